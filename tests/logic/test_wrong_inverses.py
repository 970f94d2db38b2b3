"""Inverses that are wrong for a reason that is easily overlooked, each beside a near one that is right."""

import pytest

import relsim_logic as rl
from tests.reference.tables.equality import same_up_to_anonymous
from tests.reference.tables.graphs import database_of, graph_of
from tests.reference.tables.legality import legal


def pair(source, target, forward, back):
    schemas = f"schema s {{ {source} }} schema t {{ {target} }}"
    rules = rl.parse_rules(f"{schemas} mapping m: s -> t {{ {forward} }} mapping back: t -> s {{ {back} }}")
    return rules.mapping("m"), rules.mapping("back")


def verified(mapping, back):
    with rl.limited(max_steps=1500):
        return rl.verify(mapping, back)


ENTRIES = "key E(p). key E(id). anonymous E(id)."
# The four parts of a pair, a database that does not come back, and a change of text that makes the inverse right.
CASES = {
    "a spelled id is a constant of the inverse": (
        "labels a.",
        "labels a, c.",
        'copy a. a(x, _) -> exists n = "u{x}": c(x, n).',
        'copy a. c(x, "u1") -> a(x, x).',
        {("edge", "a", "1", "2", "_:1")},
        ('"u1"', '"v1"'),
    ),
    "the inverse spells one of its constants": (
        f"table E(id, p). {ENTRIES}",
        "table P(p), Q(p).",
        'E(i, p), i != "u1" -> P(p). E("u1", p) -> Q(p).',
        'P(p) -> exists i = "u{p}": E(i, p). Q(p) -> E("u1", p).',
        {("row", "E", "u1", "5"), ("row", "E", "7", "1")},
        ('"u{p}"', '"v{p}"'),
    ),
    "a copied type brings a property along": (
        "properties T(p?).",
        "properties T(p?). table K(a, b).",
        'T(x), x.p = v -> K(x, v). T(x), not x.p = _ -> x.p = "d".',
        "K(x, v) -> x.p = v.",
        {("type", "T", "1")},
        ('x.p = "d"', "T(x)"),
    ),
    "a new node has nothing but an optional property": (
        "types T. labels L. properties T(k, p?), L(). anonymous T. key T(k). key L(source, target)."
        '(x, L, y) -> x = "a", y = "a". T("a") -> false. T(x) -> ("a", L, "a"). (x, L, y) -> exists t: T(t).',
        "table A(k), K(k, v?).",
        "T(x) -> A(x.k). T(x) -> K(x.k, x.p).",
        'A(k) -> exists n = f(k): ("a", L, "a"), T(n), n.k = k. K(k, v) -> exists n = h(): n.p = v.',
        {("type", "T", "1"), ("property", "k", "1", "2"), ("property", "p", "1", "3"), ("edge", "L", "a", "a", "_:1")},
        ("h()", "f(k)"),
    ),
    "null is no id to rename": (
        f"table E(id?, p). {ENTRIES}",
        "table P(p).",
        "E(_, p) -> P(p).",
        "P(p) -> exists i = f(p): E(i, p).",
        {("row", "E", None, "1")},
        ("id?, p).", "id?, p). E(null, _) -> false."),
    ),
}


def comes_back(mapping, back, database):
    assert legal(mapping.source, database)
    returned = rl.apply(back, rl.apply(mapping, graph_of(mapping.source, database)), force=True)
    return same_up_to_anonymous(mapping.source, database_of(mapping.source, returned), database)


@pytest.mark.parametrize("name", CASES)
def test_a_wrong_inverse_is_not_proved_and_the_right_one_is(name):
    *parts, witness, (old, new) = CASES[name]
    assert not comes_back(*pair(*parts), witness)
    assert verified(*pair(*parts)).verdict != "yes"
    assert verified(*pair(*(part.replace(old, new) for part in parts))).verdict == "yes"


@pytest.mark.parametrize(("spelling", "holds"), [("1{x}", False), ("n{x}", True)])
def test_a_spelled_id_may_be_a_number(spelling, holds):
    target = "table R(a), S(a). S(n), n > 5 -> false."
    mapping, back = pair("table R(a).", target, f'copy R. R(x) -> exists n = "{spelling}": S(n).', "copy R.")
    assert (verified(mapping, back).target == "yes") == holds
