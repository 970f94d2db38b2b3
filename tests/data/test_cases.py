"""A small file of each kind that other tools write, with its right answer."""

import json

import pytest

from tests.support import SHARED, shared

EXPECTED = SHARED / "cases/files/expected.json"
CASES = json.loads(EXPECTED.read_text()) if EXPECTED.exists() else {"absent": {}}


@pytest.mark.parametrize("name", CASES)
def test_each_file_gives_its_answer(relsim, name):
    case = CASES[name]
    outcome = relsim("info", shared("cases/files") / name, "--json", *case.get("flags", []))
    figures = case.keys() - {"what", "flags", "says"}
    assert figures or "says" in case
    assert case.get("says", "") in outcome.err
    assert outcome.status == (0 if figures else 2), outcome.err
    for key in figures:
        if key == "edges_in":
            assert outcome.json["edges"] in case[key]
        else:
            assert outcome.json[key] == case[key]
