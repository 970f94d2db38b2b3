"""A cold start with pyarrow and SciPy: arrow_scipy.py EDGES [NODE LABEL…] reads, and ranks one node by PathSim."""

import sys

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv
from scipy.sparse import csr_array


def numbers(column):
    """`to_numpy` would import pandas where it is installed."""
    return np.frombuffer(column.buffers()[1], np.int32, len(column), 4 * column.offset)


def read(path, needed):
    """Only the labels that are `needed`, if any are named."""
    text = csv.ConvertOptions(column_types=dict.fromkeys(["source", "label", "target"], pa.string()))
    table = csv.read_csv(path, parse_options=csv.ParseOptions(delimiter="\t", quote_char=False), convert_options=text)
    if needed:
        table = table.filter(pc.match_substring_regex(table["label"], f"^({'|'.join(needed)})$"))
    ends = pc.dictionary_encode(pa.concat_arrays(table["source"].chunks + table["target"].chunks))
    labels = pc.dictionary_encode(table["label"].combine_chunks())
    (sources, targets), size, matrices = numbers(ends.indices).reshape(2, -1), len(ends.dictionary), {}
    for code, label in enumerate(labels.dictionary.to_pylist()):
        rows = numbers(labels.indices) == code
        matrices[label] = csr_array((np.ones(rows.sum()), (sources[rows], targets[rows])), (size, size))
        matrices[label].data[:] = 1
    return ends.dictionary, matrices


def main(path, node=None, *labels):
    ids, matrices = read(path, labels)
    if node is None:
        return print(sum(matrix.nnz for matrix in matrices.values()))
    half = matrices[labels[0]]
    for label in labels[1:]:
        half = half @ matrices[label]
    matching = pc.match_substring_regex(ids, f"^{node}$").cast(pa.int32())
    query = int(numbers(matching).argmax())
    counts, returns = half @ half[[query]].toarray()[0], half.power(2).sum(axis=1)
    scores = 2 * counts / (returns + returns[query])
    scores[query] = 0
    best = np.flatnonzero((scores >= np.partition(scores, -10)[-10]) & (scores > 0))
    print("query\tnode\tscore")
    for score, answer in sorted((-scores[at], ids[at].as_py()) for at in best.tolist())[:10]:
        print(node, answer, -score, sep="\t")


main(*sys.argv[1:])
