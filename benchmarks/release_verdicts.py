"""The verdicts and proofs of an earlier revision, held against today's code. `RELSIM_RELEASE` names the revision."""

import json
import random
from collections import Counter
from pathlib import Path

import relsim_logic as rl
from benchmarks.harness import peer, require, scratch, table
from benchmarks.release import both_versions, run_with
from tests.random_mappings import constraint, rules_text


def _compare(kind, then, now):
    """Print how the verdicts moved, and return the seeds on which a decided one has changed."""
    pairs = [(old[kind], new[kind]) for old, new in zip(then, now, strict=True)]
    counts, names = Counter(pairs), ["yes", "no", "unknown"]
    rows = ([old, *(counts[old, new] for new in names)] for old in names)
    table(f"The {kind} of {len(pairs):,} random mappings", ["release", *(f"today {name}" for name in names)], rows)
    return [seed for seed, (old, new) in enumerate(pairs) if old not in (new, "unknown")]


def _verify_with_both(texts):
    with both_versions() as versions, scratch() as name:
        (file := Path(name, "texts.json")).write_text(json.dumps(texts))
        seconds, outputs = zip(*(run_with(version, peer("verify_each", file)) for version in versions), strict=True)
    then, now = ([json.loads(line) for line in output.splitlines()] for output in outputs)
    changed = {kind: _compare(kind, then, now) for kind in ("verdict", "target")}
    proofs = {seed: result["proof"] for seed, result in enumerate(then) if result["proof"]}
    rejected = [seed for seed, proof in proofs.items() if not rl.recheck(proof)]
    header = ["the release's proofs", "pass today's `recheck`", "release, s", "today, s", "ratio"]
    row = len(proofs), len(proofs) - len(rejected), *seconds, seconds[1] / seconds[0]
    table("Proofs, and the CPU time for all the mappings", header, [row])
    require(not any(changed.values()), f"on the seeds {changed}")
    require(proofs, "the release wrote no proof")
    require(not rejected, f"recheck rejects the release's proofs for the seeds {rejected}")


def verdicts(size=2000):
    _verify_with_both([rules_text(seed) for seed in range(size)])


def targets(size=200):
    """The seeded mappings have no constraint on their target, so here each is given one."""

    def text(seed):
        return rules_text(seed).replace("labels a, b, c.", f"labels a, b, c. {constraint(random.Random(size + seed))}")

    _verify_with_both([text(seed) for seed in range(size)])


def main():
    verdicts()
    targets()
