"""A program reads the properties of a graph's nodes."""

import warnings

import pytest

import relsim_logic as rl

SCHEMA = "schema s { types land. labels borders. properties land(area?). }\n"


@pytest.fixture
def lands(write):
    write("lands.nodes.csv", "id,type,area\na,land,2.5\nb,land,\nc,land,40\nd,land,40\n")
    return write("lands.csv", "source,label,target\na,borders,b\nc,borders,b\nd,borders,b\nb,borders,c\n")


def program(text):
    return rl.parse_rules(SCHEMA + text)


@pytest.mark.parametrize("engine", ["vectorised", "pydatalog"])
@pytest.mark.parametrize(
    ("rule", "rows"),
    [
        ("x.area = a -> found(x, a).", [("a", "2.5"), ("c", "40"), ("d", "40")]),
        ("land(x), not x.area = _ -> found(x).", [("b",)]),
        ("land(x), x.area * 2 < 6 -> found(x).", [("a",)]),
        ("borders(x, y), x.area = a -> found(y, sum(a)).", [("b", "82.5")]),
    ],
)
def test_a_body_reads_properties(lands, engine, rule, rows):
    with warnings.catch_warnings():
        warnings.simplefilter("error", rl.Notice)
        assert rl.run(program(rule), lands, engine=engine).rows("found") == rows
        assert rl.run(program(rule), rl.Graph.read(lands), engine=engine, show="found").rows("found") == rows


def test_a_relation_and_a_property_may_share_a_name(lands):
    model = rl.run(program('area("a", 7). area(x, own), x.area = a -> found(own, a).'), lands)
    assert model.rows("found") == [("7", "2.5")]


def test_why_shows_the_property(lands):
    rules = program("land(x), x.area = a -> found(x, a). land(x), not x.area = _ -> bare(x).")
    assert rl.why(rules, "found(c, 40)", lands).steps['"c".area = "40"'].rule is None
    with pytest.raises(rl.ViolationError) as refused:
        rl.why(rules, "bare(c)", lands)
    assert '"c".area = "40"' in refused.value.to_dict()["rules"][0]["remark"]


def test_a_property_that_the_data_lacks_gets_a_notice():
    with pytest.warns(rl.Notice, match="no node of the data has the property area"):
        assert rl.run(program("x.area = a -> found(x, a)."), {"land": [("a",)]}).rows("found") == []


@pytest.mark.parametrize("rule", ["land(x) -> found(x.area).", "land(x) -> x.area = 5."])
def test_a_property_in_a_head_is_refused(lands, rule):
    with pytest.raises(rl.InputError, match="a property in a head"):
        rl.run(program(rule), lands)
