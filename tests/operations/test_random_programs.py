"""A share of what `python -m benchmarks programs` compares."""

import pytest

from tests.conftest import EFFORT
from tests.random_programs import random_program
from tests.spelled_programs import ENGINES, LANGUAGES, clingos_rows, is_narrowed, our_rows, parsed

pytestmark = pytest.mark.filterwarnings("ignore::relsim_logic.Notice")
CASES = [(language, engine) for language in LANGUAGES for engine in ENGINES]
SIZE = 4 * EFFORT


@pytest.mark.parametrize(("language", "engine"), CASES)
def test_the_rows_are_clingos(language, engine):
    first = CASES.index((language, engine)) * SIZE
    for seed in range(first, first + SIZE):
        program = random_program(seed)
        rules, expected = parsed(program, language), clingos_rows(program)
        for magic in (False, True):
            assert our_rows(program, rules, magic, engine) == expected, LANGUAGES[language].text(program)


def test_magic_sets_change_many_programs_that_have_answers():
    programs = [program for program in map(random_program, range(20)) if clingos_rows(program)["q0"]]
    assert sum(is_narrowed(program, parsed(program, "ours")) for program in programs) > 3
