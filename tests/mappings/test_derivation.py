"""Everyday migrations for which `verify` must find the inverse, or the twins, by itself."""

import relsim_logic as rl


def verified(source, target, forward, **options):
    rules = rl.parse_rules(f"schema s {{ {source} }} schema t {{ {target} }} mapping m: s -> t {{ {forward} }}")
    result = rl.verify(rules.mapping("m"), **options)
    assert not result or rl.recheck(result.proof, rules)
    return result


def test_a_lookup_table_is_inlined_through_a_nullable_foreign_key():
    source = "table G(id, n), T(t, g?). key G(id). key G(n). key T(t). foreign T(g) -> G(id). anonymous G(id)."
    forward = "G(_, n) -> G(n). T(t, g), G(g, n) -> T(t, n). T(t, null) -> T(t, null)."
    assert verified(source, "table G(n), T(t, g?).", forward).verdict == "yes"


BY_CODE = "types A. labels k: A -> A. properties A(code). key A(code). anonymous A."
TO_CODES = "table As(code), K(s, t).", "A(x) -> As(x.code). (x, k, y) -> K(x.code, y.code)."


def test_both_ends_of_an_edge_are_found_by_their_keys():
    assert verified(BY_CODE, *TO_CODES).verdict == "yes"


def test_a_node_with_two_keyed_edges_becomes_an_edge():
    source = """types P, K. labels f: K -> P, t: K -> P. properties K(w?). anonymous K. K(x), P(x) -> false.
        K(r) -> exists a, b: (r, f, a), (r, t, b). key f(source). key t(source)."""
    forward = "(r, f, a), (r, t, b) -> (a, k as r, b)."
    assert verified(source, "types P. labels k. properties k(w?).", forward).verdict == "yes"


def test_an_edge_is_keyed_by_ends_that_are_keyed_themselves():
    assert verified(BY_CODE + "key k(source, target).", *TO_CODES).verdict == "yes"


def rows_to_nodes(columns):
    declared, settings = ", ".join(f"{c}?" for c in columns), ", ".join(f"t.{c} = {c}" for c in columns)
    forward = f'T(i, {", ".join(columns)}) -> exists t = "t:{{i}}": N(t), t.id = i, {settings}.'
    return verified(f"table T(id, {declared}). key T(id).", f"types N. properties N(id, {declared}).", forward)


def test_rows_become_nodes_with_a_rule_back_for_each_pattern_of_nulls():
    result = rows_to_nodes("abcd")
    assert (result.verdict, len(result.inverse.rules)) == ("yes", 16)


def test_too_many_patterns_of_nulls_are_named_as_the_cause():
    result = rows_to_nodes("abcdef")
    assert result.verdict == "unknown"
    assert "6 columns" in result.reason and "64 rules" in result.reason


def test_nullable_columns_become_rows_of_one_table():
    forward = """C(i, _, _) -> C(i).
        C(i, h, _), h != null -> Phone(i, "home", h). C(i, _, w), w != null -> Phone(i, "work", w)."""
    result = verified("table C(i, home?, work?). key C(i).", "table C(i), Phone(i, kind, no).", forward)
    assert (result.verdict, len(result.inverse.rules)) == ("yes", 4)


def test_a_wide_table_that_is_split_without_its_dependency_has_twins():
    rest = "id, a, b, c?, d?, e?, f?, g, city?"
    source, target = f"table C({rest}, state?, land?). key C(id).", f"table C({rest}), City(city?, state?, land?)."
    result = verified(source, target, "C(..r) -> C(..r), City(..r).")
    assert (result.verdict, result.twins) == ("no", True)
    assert list(map(str, result.missing)) == ["fd C(city -> state, land)."]


def test_a_plain_no_does_not_deny_an_inverse_with_conditions():
    parts = "table T(id, v?). key T(id).", "table T(id), V(id, v).", "T(i, _) -> T(i). T(i, v), v != null -> V(i, v)."
    assert verified(*parts).verdict == "yes"
    assert verified(*parts, plain=True).reason.startswith("m has no inverse without conditions:")
