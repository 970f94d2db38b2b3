"""The laws and claims of the table cases are exactly those of `pinned-laws.txt`.

A further law, or a claim less, lets the checker accept more, so each such change has to show in a diff.
`python -m tests.logic.test_pinned_laws` writes the file anew. `test_table_laws.py` tries its rules on databases.
"""

from functools import cache
from pathlib import Path

import pytest

from relsim_logic.checker.format import rule_json
from relsim_logic.logic import claims
from tests.logic.table_cases import CASES, pair

PINNED = Path(__file__).with_name("pinned-laws.txt")


def text_of(rule):
    def joined(atoms):
        return ", ".join(f"{name}({' '.join(terms)})" for name, *terms in atoms) or "true"

    spelled = rule_json(rule)
    return f"{joined(spelled['if'])} -> {' or '.join(map(joined, spelled['then'])) or 'false'}"


def lines_of(name):
    asked = claims.of_inverse(*pair(name))
    laws = asked.theory.laws(claim.goal for claim in asked.claims)
    lines = [f"{claim.title} [{claim.purpose.name}]: {text_of(claim.goal)}" for claim in asked.claims]
    return lines + sorted(set(map(text_of, laws)))


@cache
def pinned():
    sections = (section.split("\n") for section in PINNED.read_text().strip().split("\n\n"))
    return {title.removeprefix("# "): lines for title, *lines in sections}


@pytest.mark.parametrize("name", CASES)
def test_the_laws_and_claims_are_the_pinned_ones(name):
    assert lines_of(name) == pinned()[name]


if __name__ == "__main__":
    PINNED.write_text("\n\n".join("\n".join([f"# {name}", *lines_of(name)]) for name in CASES) + "\n")
