"""python -m benchmarks.nemo_suite FOLDER: run Nemo's own tests, unpacked there, and count the outcomes.

`NAME/` holds what `NAME.rls` exports. Rows are compared in any order, and invented values up to their names.
"""

import re
import sys
import tempfile
import warnings
from collections import Counter, defaultdict
from pathlib import Path

import relsim_logic as rl

_NULL = re.compile(r"_:\w+")


def without_names(files):
    """Each file's lines, with each invented value called after the lines that it is in, by colour refinement."""
    lines = [(name, line) for name, rows in files.items() for line in rows]
    colours = {null: 0 for _, line in lines for null in _NULL.findall(line)}

    def coloured(line, own=None):
        return _NULL.sub(lambda null: "_:self" if null[0] == own else f"_:{colours[null[0]]}", line)

    while True:
        places = defaultdict(list)
        for name, line in lines:
            for null in set(_NULL.findall(line)):
                places[null].append((name, coloured(line, null)))
        before = len(set(colours.values()))
        colours = {null: hash((colours[null], *sorted(found))) for null, found in places.items()}
        if len(set(colours.values())) == before:
            return {name: sorted(map(coloured, rows)) for name, rows in files.items()}


def _lines(files):
    return {file.name: file.read_text(encoding="utf-8").splitlines() for file in files}


def outcome(program):
    """`right`, `wrong` or `refused`, and why."""
    expected = _lines(program.with_suffix("").iterdir())
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            rl.run(rl.load_rules(program)).write(folder)
        except rl.RelsimError as error:
            return "refused", error.cause
        found = _lines(file for file in Path(folder).iterdir() if file.name in expected)
    expected, found = without_names(expected), without_names(found)
    differing = [name for name in expected if expected[name] != found.get(name)]
    return ("wrong", ", ".join(differing)) if differing or not expected else ("right", "")


def main(folder):
    counts = Counter()
    for program in sorted(Path(folder).rglob("*.rls")):
        verdict, cause = outcome(program)
        counts[verdict] += 1
        if cause:
            print(program.relative_to(folder), verdict, cause, sep="\t")
    print(dict(counts))
    return int(counts["wrong"] > 0 or not counts)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
