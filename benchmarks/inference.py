"""`infer` on generated pairs of dumps for the catalogue's mappings, and on two releases of WordNet."""

import gzip
import time
from pathlib import Path

import relsim_logic as rl
from benchmarks.harness import require, shared, table
from tests.dump_pairs import catalogue, source_of

SEEDS = 3


def main():
    found, started = [], time.process_time()
    for mapping in catalogue():
        for seed in range(SEEDS):
            old = source_of(mapping, seed)
            new = rl.apply(mapping, old)
            result = rl.infer(old, new)
            require(not rl.diff(rl.apply(result.mapping, old), new, properties=True), mapping.name)
            found.append(result)
    rows = [_row("the catalogue", found, started)]
    files = [Path(shared(f"data/links/wn18rr/{part}.txt.gz")) for part in ("train", "valid", "test")]
    lines = [line for file in files for line in gzip.decompress(file.read_bytes()).decode().splitlines()]
    old, new = rl.Graph.from_edges(map(str.split, lines)), rl.Graph.read(shared("data/links/wn18-whole.tsv.gz"))
    started = time.process_time()
    rows.append(_row("WN18RR to WN18", [rl.infer(old, new)], started))
    table("infer", ["dumps", "pairs", "yes", "unexplained", "near misses", "facts off", "CPU s"], rows)


def _row(name, found, started):
    misses = [miss for one in found for miss in one.near_misses]
    proved, unexplained = sum(one.verdict == "yes" for one in found), sum(len(one.unexplained) for one in found)
    off = sum(len(miss.missing) + len(miss.extra) for miss in misses)
    return name, len(found), proved, unexplained, len(misses), off, time.process_time() - started
