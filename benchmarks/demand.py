"""A query that needs magic sets, as a whole process from a file of edges to its rows, beside Soufflé's interpreter."""

from pathlib import Path

from benchmarks import souffle
from benchmarks.harness import RELSIM, processes, require, scratch, table

CLOSURES = {"left": "path(x, y), e(y, z)", "right": "e(x, y), path(y, z)"}


def main(size=45_000):
    """The peer gets the left recursion both times, since its magic sets leave the right one quadratic."""
    with scratch() as name:
        folder = Path(name)
        (data := folder / "data").mkdir()
        (data / "e.facts").write_text("".join(f"{node or 'a'}\t{node + 1}\n" for node in range(size)))
        (folder / "p.dl").write_text(
            ".decl e, path(x: symbol, y: symbol) .input e .decl reached(y: symbol) .output reached\n"
            f'path(x, y) :- e(x, y). path(x, z) :- {CLOSURES["left"]}. reached(y) :- path("a", y).'
        )
        commands = [
            [souffle.unpacked(folder), "--no-preprocessor", "-m", "*", "-F", data, "-D", folder, folder / "p.dl"]
        ]
        for side, body in CLOSURES.items():
            (folder / f"{side}.rules").write_text(
                f'e(x, y) -> path(x, y). {body} -> path(x, z). path("a", y) -> reached(y).'
            )
            commands.append([*RELSIM, "run", folder / f"{side}.rules", data, "--show", "reached"])
        peer, *ours = processes(*commands)
        expected = sorted((folder / "reached.csv").read_text().split())
    require(len(expected) == size and all(sorted(one.output.split()) == expected for one in ours), "the chain")
    rows = [
        [side, one.seconds, peer.seconds, one.seconds / peer.seconds, one.megabytes]
        for side, one in zip(CLOSURES, ours, strict=True)
    ]
    table(
        f"What one node reaches in a chain of {size:,}",
        ["recursion", "ours", "Soufflé", "our time over its", "our MB"],
        rows,
    )
