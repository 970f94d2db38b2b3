"""A SciPy baseline from its own saved matrices: saved_scipy.py BASELINES SAVED SCRIPT HALF [NODE] prints the top 10."""

import sys

import numpy as np
from scipy.sparse import csr_array


def main(baselines, saved, script, half, node=None):
    sys.path.insert(0, baselines)
    from scipy_expert import Expert
    from scipy_pathsim import PathSim, half_matrix

    arrays = np.load(saved)
    ids = arrays["ids"]
    matrices = {
        label: csr_array(tuple(arrays[f"{label} {part}"] for part in ("data", "indices", "indptr")), (len(ids),) * 2)
        for label in {step.lstrip("^") for step in half.split(",")}
    }
    matrix, nodes = half_matrix(matrices, half)
    ids = ids[nodes]
    if node:
        results = [PathSim(matrix).top(ids.searchsorted(node))]  # `Expert.top` gives no scores
    else:
        results = [Expert(matrix).top_all()] if script == "expert" else PathSim(matrix).top_all()
    ids = ids.tolist()
    print("query\tnode\tscore")
    for queries, answers, scores in results:
        rows = zip(queries.tolist(), answers.tolist(), scores.tolist(), strict=True)
        sys.stdout.write("".join([f"{ids[query]}\t{ids[answer]}\t{score!r}\n" for query, answer, score in rows]))


main(*sys.argv[1:])
