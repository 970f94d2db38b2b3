import pytest

import relsim_logic as rl

SCHEMA = "schema s { types T. labels L. properties T(p, q?), L(w). table R(a, b?, c), U(a, d?). %s }"


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("R(bb = x) -> false.", "no column 'bb'(.|\n)*did you mean 'b'"),
        ("R(x, y) -> false.", "R has 3 columns, and 2 are given"),
        ("R(x, b = y) -> false.", "all by position, or all by name"),
        ("RR(a = x) -> false.", "no table called RR"),
        ("(x, R/L, y) -> false.", "R is a table"),
        ("key R(e).", "no column or property 'e'"),
        ("foreign R(a) -> V(a).", "no table 'V'"),
        ("foreign R(a, b) -> U(a).", "same number of columns"),
        ("table T(a).", "already a table, a label or a type"),
        ("T(x), x.w = 1 -> false.", "no property 'w' of a node"),
        ("(x, L as r, y), T(r) -> false.", "r is an edge"),
        ("(x, L/L as r, y) -> false.", "only a label"),
        ("R(a = x), x < 1.50 -> false.", "shortest spelling"),
        ("anonymous R(a). R(a = x), U(a = x) -> false.", "joins an anonymous column"),
        ("} mapping m: s -> s { R(a = x) -> R(a = x).", "R.c is left out, but may not be null"),
        ("} mapping m: s -> s { R(..x), U(..y) -> U(..x, ..y).", "two of these supply the column a"),
        ("} mapping m: s -> s { R(..x) -> R(..y).", "no atom of the body has ..y"),
        ('} mapping m: s -> s { T(x) -> exists n = "t:{y}": T(n).', "y is in the head but not in the body"),
    ],
)
def test_a_fault_is_named_with_its_place(statement, message):
    with pytest.raises(rl.InputError, match=message) as caught:
        rl.parse_rules(SCHEMA % statement)
    assert caught.value.place


@pytest.mark.parametrize(
    "statement",
    [
        "open. key L(source, w). key T(p). fd R(a -> b, c). foreign U(d) -> R(a). anonymous T. anonymous R(a).",
        'table "odd name"("a b", null, key?). "odd name"("a b" = x, key = null) -> R(b = x).',
        "T(x), not x.q = _, x.p < 5 -> exists y: (x, L as _, y), y.q = x.p.",
        "R(a = x, ..others) -> R(a = x, b = null, ..others) or U(d = x).",
        '} mapping m: s -> s { copy *. (x, ^L as r, y), r.w != y.p -> exists n = "{{{x}}}:{y}": T(n), n.p = r.w.',
        "} mapping m: s -> s { R(a = ?null, ..rest), ?null is not invented -> U(a = ?null, ..rest).",
    ],
)
def test_the_printed_file_reads_back_the_same(statement):
    rules = rl.parse_rules(SCHEMA % statement)
    assert rl.parse_rules(str(rules)) == rules


def test_a_file_without_tables_or_properties_keeps_its_meaning():
    rules = rl.parse_rules(
        '# table T(a).\nkey(null) -> null = null.table(x) -> open(x), is(x, "table T(a)").'
    ).program.rules
    assert list(map(str, rules)) == ["key(?null) -> ?null = ?null.", 'table(x) -> open(x), (x, is, "table T(a)").']


@pytest.mark.parametrize("name", ["source", "target"])
def test_the_ends_in_a_key_are_not_the_properties_of_those_names(name):
    def key_rule(declarations):
        return rl.parse_rules(f"schema s {{ {declarations} }}").schema().constraints[-1]

    key = "key L(source, target)."
    assert key_rule(f"labels L. properties L({name}?). {key}") == key_rule(f"labels L. properties L(w?). {key}")
    assert f"x.{name} = v1" in str(key_rule(f"types T. properties T({name}?). key T({name})."))
