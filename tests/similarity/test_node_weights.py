"""A test without a type, such as `:@year`, between the steps of a measure."""

import warnings

import pytest

import relsim_logic as rl
from relsim_logic.base.errors import InputError
from tests.mappings.test_property_translation import RULES, films

ALONG_STEPS = ["pathsim", "hetesim", "count", "dwpc", "walk"]


def ranked(graph, pattern, measure, **options):
    return rl.Similarity(graph, pattern, measure, **options).top_all(20).to_pylist()


@pytest.mark.parametrize("measure", ALONG_STEPS)
@pytest.mark.parametrize("pattern", ["rated/{}@year/^rated", "rated/{}@year/^rated{{rating > 3, day}}/rated/^rated"])
def test_only_the_nodes_between_the_steps_need_a_weight(measure, pattern):
    graph, mapping = films(1), RULES.mapping("reify")
    wanted = ranked(graph, pattern.format(":Movie"), measure)
    assert wanted
    assert ranked(graph, pattern.format(":"), measure) == wanted
    assert ranked(rl.apply(mapping, graph), pattern.format(":"), measure, via=mapping) == wanted


@pytest.mark.parametrize("measure", ALONG_STEPS)
def test_a_node_between_the_steps_does_need_one(measure):
    with pytest.raises(InputError, match="the node 'u0' has no year"):
        ranked(films(1), "^rated/:@year/rated", measure)


@pytest.mark.parametrize("measure", ALONG_STEPS)
@pytest.mark.parametrize("test", ["@year", "{year > 2000}"])
def test_such_a_pattern_has_a_p_value(measure, test):
    def p_value(kind):
        pattern = f"rated{{rating > 1}}/{kind}{test}/^rated{{rating > 1}}"
        return rl.explain(films(1), pattern, measure=measure, node="u0", other="u1", permutations=8).p_value

    assert p_value(":") == p_value(":Movie")


def test_a_middle_step_that_stays_keeps_pathsim_within_one():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        rows = ranked(films(1), "rated@rating/:Movie@year/^rated@rating", "pathsim")
    assert 0 < max(row["score"] for row in rows) <= 1
