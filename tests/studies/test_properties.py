"""Features and evaluation under patterns that read properties, on several layouts."""

import pytest

import relsim_logic as rl
from tests.counting.test_properties import counted
from tests.mappings.test_property_translation import RULES, films


def on_layout(name):
    mapping = RULES.mapping(name) if name else None
    return rl.apply(mapping, films(1)) if mapping else films(1), mapping


@pytest.mark.parametrize("layout", [None, "reify", "share"])
def test_features_of_values(layout):
    (graph, via), pattern = on_layout(layout), "^.genre/^rated/rated/.genre"
    table = rl.features(graph, [("Horror", "Drama")], pattern, "count", via=via)
    assert table[pattern].to_pylist() == [counted(films(1), pattern)["Horror", "Drama"]]


@pytest.mark.parametrize("layout", [None, "reify", "share"])
def test_the_values_that_no_file_names_are_rivals_too(layout):
    graph, via = on_layout(layout)
    assert counted(films(1), "rated/.genre", ["u0"]) == {("u0", "Drama"): 2, ("u0", "Horror"): 1, ("u0", "Noir"): 1}
    result = rl.evaluate(graph, "rated/.genre", "count", answers=[("u0", "Noir")], via=via)
    assert (result.filtered.ranks.tolist(), result.mrr) == ([2.5], 1 / 3)


@pytest.mark.parametrize("layout", ["rename", "bare-turn", "bare-reify"])
def test_an_undeclared_weight_outlives_holding_out(layout):
    def ranks(graph, via):
        result = rl.evaluate(graph, "rated@extra/^rated/rated@extra", "walk", hold_out="rated", share=0.5, via=via)
        return result.filtered.ranks.tolist()

    assert ranks(*on_layout(layout)) == ranks(*on_layout(None))
