"""Learning on link-prediction benchmarks. SciPy scores each model again from its definition, and ranks by itself."""

import gzip
import random
import resource
import sys
from collections import defaultdict
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array, diags_array

import relsim_logic as rl
from benchmarks.harness import processes, require, scratch, shared, table
from relsim_logic.language import patterns as p

DATA = ["umls", "treats", "wn18rr", "fb15k-237"]
IN_PYKEEN = ["kinships", "nations"]  # run where `pip install --no-deps pykeen` has put their files
QUERIES_AT_ONCE = 128


def triples(name, split):
    if name == "treats":
        text = shared(f"data/links/treats/{split}.txt").read_text()
    elif name in IN_PYKEEN:
        text = (Path(find_spec("pykeen").origin).parent / "datasets" / name / f"{split}.txt").read_text()
    else:
        text = gzip.decompress(shared(f"data/links/{name}/{split}.txt.gz").read_bytes()).decode()
    return [tuple(line.split("\t")) for line in text.splitlines()]


def splits(name):
    """For `treats`, the graph is the rest of Hetionet too."""
    train, valid, test = (triples(name, split) for split in ("train", "valid", "test"))
    if name == "treats":
        hetionet = rl.Graph.read(shared("data/hetionet"), undirected=["resembles"])
        train += [edge for edge in hetionet.edges() if edge[1] != "treats"]
    return train, valid, test


def with_shuffled_targets(parts):
    """Each label's targets are dealt out again among its edges in all the splits. A repeated triple stays once."""
    rng, targets = random.Random(0), defaultdict(list)
    for part in parts:
        for _, label, target in part:
            targets[label].append(target)
    for own in targets.values():
        rng.shuffle(own)
    seen, shuffled = set(), []
    for part in parts:
        dealt = {(source, label, targets[label].pop()) for source, label, _ in part}
        shuffled.append(sorted(dealt - seen))
        seen |= dealt
    return shuffled


class Reference:
    """A model's logits by the manual's formulas, with none of the product's code."""

    def __init__(self, train, others, damping):
        nodes = sorted({node for source, _, target in train + others for node in (source, target)})
        self.number, self.size, self.damping = {node: at for at, node in enumerate(nodes)}, len(nodes), damping
        self.edges = self.by_label(set(train))
        ends = np.concatenate([np.ravel(pairs) for pairs in self.edges.values()])
        self.degrees = np.bincount(ends, minlength=self.size)
        self.damped = cache(self._damped)

    def by_label(self, rows):
        pairs = defaultdict(list)
        for source, label, target in rows:
            pairs[label].append((self.number[source], self.number[target]))
        return pairs

    def counts(self, step):
        if isinstance(step, p.Reverse):
            return self.counts(step.inner).T.tocsr()
        sources, targets = np.transpose(self.edges[step.name])
        return csr_array((np.ones(len(sources)), (sources, targets)), shape=(self.size, self.size))

    def _damped(self, step):
        counts = self.counts(step)
        left, right = (diags_array(np.maximum(counts.sum(axis), 1) ** -self.damping) for axis in (1, 0))
        return (left @ counts @ right).tocsr()

    def logits(self, predictor, queries):
        frequency = self.counts(predictor.step).sum(0)
        own = np.column_stack([np.log1p(frequency), frequency > 0, frequency > 1, np.log1p(self.degrees)])
        logits = np.tile((own * predictor.answer_weights).sum(1), (len(queries), 1))
        places = np.arange(len(queries))

        @cache
        def walks(steps):
            if not steps:
                return csr_array((np.ones(len(queries)), (places, queries)), shape=logits.shape)
            return walks(steps[:-1]) @ self.damped(steps[-1])

        for one in predictor.patterns:
            found = walks(p.steps(one.pattern))
            rows, largest = np.repeat(places, np.diff(found.indptr)), np.zeros(len(queries))
            np.maximum.at(largest, rows, found.data)
            reached, amount, relative = one.weights
            evidence = amount * np.log1p(found.data / one.scale) + relative * np.sqrt(found.data / largest[rows])
            logits[rows, found.indices] += reached + evidence
        walks.cache_clear()
        logits[:, self.degrees == 0] = logits[self.degrees[queries] == 0] = -np.inf
        if not predictor.loops:
            logits[places, queries] = -np.inf
        return logits


def reference_mrr(model, train, valid, test, both_ways):
    """As in the papers: among all entities, the query too, less the other true answers. Ties share their mean rank."""
    reference = Reference(train, valid + test, model.damping)
    known, tested = reference.by_label(train + valid + test), reference.by_label(test)
    reciprocals = []
    for predictor in model.predictors:
        if predictor.backward and not both_ways:
            continue
        true, asked = (_by_query(pairs[predictor.label], predictor.backward) for pairs in (known, tested))
        queries = list(asked)
        for first in range(0, len(queries), QUERIES_AT_ONCE):
            batch = queries[first : first + QUERIES_AT_ONCE]
            for query, logits in zip(batch, reference.logits(predictor, batch), strict=True):
                wrong = np.delete(logits, true[query])
                for logit in logits[asked[query]]:
                    reciprocals.append(1 / (1 + (wrong > logit).sum() + (wrong == logit).sum() / 2))
    require(len(reciprocals) == len(test) * (1 + both_ways), "the number of tested pairs")
    return float(np.mean(reciprocals))


def _by_query(pairs, backward):
    answers = defaultdict(list)
    for pair in pairs:
        query, answer = reversed(pair) if backward else pair
        answers[query].append(answer)
    return answers


def _processor_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measured(name, train, valid, test):
    label = "treats" if name.startswith("treats") else None
    with scratch() as folder:
        edges, written = Path(folder, "edges.tsv"), Path(folder, "model.json")
        edges.write_text("".join("\t".join(edge) + "\n" for edge in train))
        command = [sys.executable, "-m", "relsim_logic", "learn", edges, "-o", written]
        before = _processor_seconds()
        [run] = processes(command + (["--label", label] if label else []), repeats=1)
        spent = _processor_seconds() - before
        graph, model = rl.Graph.read(edges), rl.load_model(written)
    result = rl.evaluate(graph, model=model, test=test, known=rl.Graph.from_edges(valid), label=label)
    ours, independent = result.filtered, reference_mrr(model, train, valid, test, both_ways=label is None)
    require(abs(ours.mrr - independent) < 0.005, f"{name}: an MRR of {ours.mrr}, and by SciPy {independent}")
    figures = (f"{value:.3f}" for value in (independent, ours.hits1, ours.hits10, result.baseline.mrr))
    return name, f"{ours.mrr:.3f} ± {ours.error:.3f}", *figures, run.seconds, spent, run.megabytes


def _report(title, cases):
    rl.learn(rl.Graph.read("example:bibliography"))  # compiles the kernels, which happens once for an installation
    header = ["data", "MRR", "by SciPy", "hits@1", "hits@10", "baseline", "seconds", "processor seconds", "MB"]
    table(title, header, (measured(name, *parts) for name, parts in cases))


def quality():
    names = DATA + IN_PYKEEN if find_spec("pykeen") else DATA
    _report("Learning with the defaults, from the training file alone", ((name, splits(name)) for name in names))


def shuffled(names=DATA[:3]):
    _report("With each label's targets shuffled", ((name, with_shuffled_targets(splits(name))) for name in names))


def main():
    quality()
    shuffled()
