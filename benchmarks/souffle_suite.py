"""Soufflé's own tests: python -m benchmarks.souffle_suite SUITE [NAME...]

SUITE is a folder with a folder for each test, at any depth: `NAME/NAME.dl`, perhaps `facts/`, and a `.csv` for each
expected relation. A test is right, refused by name, stopped by a limit, or wrong. The exit status is 1 if any is wrong.
"""

from __future__ import annotations

import csv
import re
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import relsim_logic as rl


def outcome(test: Path) -> tuple[str, str]:
    """One of right, refused, limit and wrong, with the reason. Some tests have a folder for each of several runs."""
    runs = sorted({file.parent for file in test.glob("*/*.csv")} - {test / "facts"})
    cases = [(run, run) for run in runs] or [(test / "facts", test)]
    outcomes = [_run(test / f"{test.name}.dl", facts, answers) for facts, answers in cases]
    return next((one for one in outcomes if one[0] != "right"), outcomes[0])


def _run(program: Path, facts: Path, answers: Path) -> tuple[str, str]:
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as scratch:
        warnings.simplefilter("ignore")
        try:
            rules = rl.load_rules(program)
            model = rl.run(rules, facts if facts.is_dir() else None, show=rules.program.queries)
            model.write(written := Path(scratch, "out"))
        except rl.LimitError as error:
            return "limit", error.cause
        except rl.RelsimError as error:
            return "refused" if "not supported" in error.cause else "wrong", f"{error.place or ''} {error.cause}"
        expected = {file.name: _lines(file) for file in answers.glob("*.csv")}
        found = {file.name: _lines(file) for file in written.iterdir()}
        for name in model.answers:
            if not rules.program.dialect or rules.program.dialect.has_plain_file(name):
                found[f"{name}.csv"] = _with_tabs(written / f"{name}.csv")
    differing = [name for name, lines in expected.items() if found.get(name) != lines]
    printed = answers / f"{program.stem}.out"
    sizes = re.findall(r"(?m)^(\S+)\t(\d+)$", printed.read_text()) if printed.exists() else []
    differing += [name for name, size in sizes if model.answers.get(name, model.sizes.get(name)) != int(size)]
    return ("wrong", f"differs in {', '.join(differing)}") if differing else ("right", "")


def _lines(file: Path) -> list[bytes]:
    return sorted(file.read_bytes().splitlines())


def _with_tabs(file: Path) -> list[bytes]:
    """The lines that Soufflé writes for the rows of one of our CSV files."""
    with open(file, encoding="utf-8", newline="") as stream:
        return sorted("".join("\t".join(row) + "\n" for row in csv.reader(stream)).encode().splitlines())


def tests_in(suite: Path) -> list[Path]:
    return sorted(file.parent for file in suite.rglob("*.dl") if file.stem == file.parent.name)


def main(suite: str, *names: str) -> int:
    counts: Counter[str] = Counter()
    for test in tests_in(Path(suite)):
        if not names or test.name in names:
            verdict, reason = outcome(test)
            counts[verdict] += 1
            if verdict != "right":
                print(f"{verdict}\t{test.name}\t{reason}", flush=True)
    print(", ".join(f"{counts[verdict]} {verdict}" for verdict in ("right", "refused", "limit", "wrong")))
    return int(counts["wrong"] > 0 or not counts)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
