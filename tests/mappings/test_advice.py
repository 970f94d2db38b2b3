"""Advice is pasted into the text of the schema, as a user would, and must then give `yes`."""

import pytest

import relsim_logic as rl


def mapping_of(before, after, rules, more=()):
    pasted = " ".join(map(str, more))
    return rl.parse_rules(
        f"schema a {{ {before} {pasted} }} schema b {{ {after} }} mapping m: a -> b {{ {rules} }}"
    ).mapping()


def advice(*parts, **options):
    result = rl.verify(mapping_of(*parts), **options)
    assert result.verdict == "no"
    missing = result.to_dict()["missing"]
    if missing:
        assert rl.verify(mapping_of(*parts, missing))
    for spare in missing:
        assert not rl.verify(mapping_of(*parts, [one for one in missing if one != spare]))
    return result


HEATH = "table R(a, b, c).", "table S(a, b). table T(a, c).", "R(x, y, z) -> S(x, y), T(x, z)."
JUNCTION = "table E(id, p, t).", "labels has.", "E(_, p, t) -> (p, has, t)."
PARALLELS = "labels TO. properties TO().", "labels A, B.", "(a, TO, b) -> exists f: (f, A, a), (f, B, b)."
FRIEND = "types P. labels k: P -> P.", "types P. properties P(f?).", "(x, k, y) -> x.f = y."
GAP = "table S(i, t).", "table A(i, t). table B(i, t).", "S(i, t), t < 5 -> A(i, t). S(i, t), t > 5 -> B(i, t)."
JOIN = (
    "table E(id, d?). table D(id, n). key D(id).",
    "table J(id, d, n). table D(id, n).",
    "copy D. E(e, d), D(d, n) -> J(e, d, n).",
)
SIDE = "table P(id, n?).", "table P(id). table N(p, n).", "P(i, _) -> P(i). P(i, n), n != null -> N(i, n)."
TITLE = "types M. properties M(t?).", "table T(m, t).", "M(m), m.t = t -> T(m, t)."
ROWS = "labels k. properties k(w).", "table K(s, t, w).", "(x, k as r, y) -> K(x, y, r.w)."
MERGE = (
    "table P(i, n), F(i, f?). key P(i). key F(i). foreign F(i) -> P(i).",
    "table P(i, n, f?).",
    "P(i, n), F(i, f) -> P(i, n, f). P(i, n), not F(i, _) -> P(i, n, null).",
)
LOOKUP = "table G(id, n), T(t, g). key G(id). key T(t). foreign T(g) -> G(id)."
INLINE = LOOKUP, "table G(n), T(t, n).", "G(_, n) -> G(n). T(t, g), G(g, n) -> T(t, n)."


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        (HEATH, {"fd R(a -> b)."}),
        (JUNCTION, {"anonymous E(id).", "key E(id).", "key E(p, t)."}),
        (PARALLELS, {"key TO(source, target)."}),
        (FRIEND, {"(x, k, y), (x, k, z) -> y = z."}),
        (GAP, {'S(_, "5") -> false.'}),
        (JOIN, {"foreign E(d) -> D(id).", "E(_, null) -> false."}),
        (SIDE, {"key P(id)."}),
        (TITLE, {"M(x) -> exists v: x.t = v."}),
        (ROWS, {"key k(source, target, w)."}),
        (MERGE, {"F(_, null) -> false."}),
        (INLINE, {"anonymous G(id).", "key G(n)."}),
    ],
)
def test_missing_is_what_a_schema_usually_declares(parts, expected):
    assert set(map(str, advice(*parts).missing)) == expected


@pytest.mark.parametrize(
    ("path", "edges"),
    [
        ("i/t", "k i c, k i e, c t d, e t d"),
        ("^i/t", "c i k, e i k, c t d, e t d"),
        ("i/^t", "k i c, k i e, d t c, d t e"),
        ("i/j/t", "k i m, m j c, m j e, c t d, e t d"),
        ("i/t/j", "k i c, k i e, c t d, e t d, d j f"),
    ],
)
def test_data_without_cycles_obeys_the_advice_for_a_moved_edge(tmp_path, path, edges):
    parts = "labels i, j, t.", "labels i, j, u.", f"copy i, j. (k, {path}, d) -> (k, u, d)."
    missing = advice(*parts).missing
    assert missing and all(isinstance(one, rl.Rule) for one in missing)
    file = tmp_path / "edges.tsv"
    file.write_text(edges.replace(", ", "\n").replace(" ", "\t") + "\n")
    assert rl.check(mapping_of(*parts, missing).source, rl.Graph.read(file))


SAME_SHAPE = (
    "labels t, p.",
    "labels a, b.",
    "(c, t, d) -> exists i: (i, a, c), (i, b, d). (c, p, d) -> exists i: (i, b, c), (i, a, d).",
)
ROLE = "labels A. properties A(role?).", "labels F. properties F().", "(p, A, m) -> (m, F, p)."


@pytest.mark.parametrize(
    ("parts", "words", "has_missing"),
    [
        (SAME_SHAPE, "a type of its own on the new node", False),
        (ROLE, "drops the property role", False),
        (("table R(a, b). key R(a).", "table S(a).", "R(x, _) -> S(x)."), "drops R.b", False),
        (("labels a, b.", "labels c.", "(x, a|b, y) -> (x, c, y)."), "cannot tell the alternatives", True),
        (
            ("labels a, b.", "labels c.", "(x, a, y) -> (x, c, y). (x, b, y) -> (y, c, x)."),
            "cannot tell the rules",
            True,
        ),
        (PARALLELS, "merges parallel TO edges", True),
        (GAP, "t <= 5", True),
        (FRIEND, "two values for f", True),
        (
            ("table A(i), B(i), C(i).", "table A(i), B(i).", "copy A."),
            "declare C in b too, and write 'copy B, C'",
            False,
        ),
        (("labels a, b.", "labels a, b.", "copy a."), "No rule reads b; write 'copy b'", False),
        (("types P, Q.", "types P.", ""), "No rule reads Q", False),
        (("table T(i, v?).", "table V(i, v).", "T(i, v) -> V(i, v)."), "declare it as 'v?'", True),
        (("table A(i), B(i).", "table C(i).", "A(i) -> C(i). B(i) -> C(i)."), "a column such as C.kind", False),
        (ROWS, "add r as a column of K", True),
        (INLINE, "drops G.id", True),
    ],
)
def test_a_fault_of_the_mapping_is_mended_there(parts, words, has_missing):
    result = advice(*parts)
    (sentence,) = result.mends
    assert words in sentence and bool(result.missing) == has_missing
    assert not has_missing or str(result).index(sentence) < str(result).index("missing:")
    assert rl.verify(rl.parse_rules(result.to_dict()["mended"]).mapping())


def test_emptying_is_never_disguised():
    parts = "table R(a, b?). labels l.", "table R(a, b?). labels l.", "copy l, R."
    back = "mapping back: b -> a { copy l. }"
    file = rl.parse_rules(mapping_of(*parts).file_text() + back)
    assert list(map(str, rl.verify(file.mapping("m"), file.mapping("back")).missing)) == ["R(a = _) -> false."]


def test_a_forgotten_table_is_named_beside_other_faults_and_never_emptied():
    result = advice("table R(a, b, c), F(x).", *HEATH[1:])
    assert any("copy F" in one for one in result.mends) and not result.missing


def test_a_null_in_a_gap_is_named_and_nothing_is_promised():
    result = advice("table S(i, t?).", *GAP[1:])
    assert "takes S.t = null" in " ".join(result.mends) and 'takes S.t = "5"' in " ".join(result.mends)
    assert result.mended is None


def test_rules_with_different_constants_are_not_called_alike():
    rules = 'C(i, h, _) -> P(i, "home", h). C(i, _, w) -> P(i, "work", w).'
    result = advice("table C(i, h, w).", "table P(i, k, n).", rules)
    assert "cannot tell" not in str(result)


def test_twins_never_take_a_node_for_an_identity():
    before = "labels h. properties h(). (x, h, y), (x, h, z) -> y = z. (x, h, y) -> (x, h, x)."
    rules = "(x, h as r, y) -> A(r), r.p = x, C(y). (x, h, y), (x, h, x) -> A(x), x.p = y."
    assert rl.verify(mapping_of(before, "types A, C. properties A(p).", rules))


def test_a_mend_that_is_not_enough_promises_nothing():
    result = rl.verify(mapping_of("table R(a, b, c, d).", *HEATH[1:2], "R(x, y, z, _) -> S(x, y), T(x, z)."))
    assert "drops R.d" in result.mends[0] and result.mended is None
    assert "mend the mapping:" in str(result)


@pytest.mark.parametrize(("for_b", "for_c", "expected"), [(4, 0, "c"), (0, 4, "b"), (4, 2, "c")])
def test_the_data_chooses_among_constraints(for_b, for_c, expected):
    counts = {"fd R(a -> b).": for_b, "fd R(a -> c).": for_c}
    result = advice(*HEATH, violations=lambda one: counts.get(str(one), 9))
    assert list(map(str, result.missing)) == [f"fd R(a -> {expected})."]
    assert result.missing_violations == (min(for_b, for_c),)


def test_violations_are_counted_in_the_data(tmp_path):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables/E.csv").write_text("id,d\n1,\n2,\n3,x\n4,\n")
    (tmp_path / "tables/D.csv").write_text("id,n\nx,sales\n")
    mapping = mapping_of(*JOIN)
    result = rl.verify(mapping, violations=rl.violations_in(mapping.source, rl.Graph.read(tmp_path)))
    assert "E(_, null) -> false.  # 3 violations in the data" in str(result)
    assert "foreign E(d) -> D(id).  # the data obeys it" in str(result)


@pytest.mark.parametrize(
    "constraints",
    [
        "(x, i/t, y) -> (x, t, y). (x, t, y) -> (x, i/t, y).",
        "(x, t/^j, y) -> (x, t, y). (x, t, y) -> (x, t/^j, y).",
        "(x, t, y) -> (x, i/i/t, y).",
        "(x, t, y) -> exists z: (y, j, z). (x, j, y) -> exists z: (y, t, z).",
    ],
)
def test_repair_says_that_a_chase_cannot_end(tmp_path, constraints):
    file = tmp_path / "edges.tsv"
    file.write_text("k\ti\tc\nc\tt\td\n")
    schema = rl.parse_rules(f"schema s {{ labels i, j, t. {constraints} }}").schema()
    with rl.limited(max_rounds=20), pytest.warns(rl.Notice), pytest.raises(rl.LimitError, match="cannot end"):
        rl.repair(schema, rl.Graph.read(file))


@pytest.mark.filterwarnings("ignore::relsim_logic.Notice")
@pytest.mark.parametrize(
    ("constraints", "edges"),
    [
        ("(x, t, y) -> exists z: (y, t, z).", "c\tt\td\nd\tt\tc\n"),
        ("(x, t, y) -> exists z: (y, t, z). (x, t, y) -> (y, t, x).", "c\tt\td\n"),
        ("(x, t, y) -> exists z: (y, t, z). (x, t/t, y) -> (y, t, y).", "c\tt\td\n"),
        ("(x, t, y) -> exists z: (y, t, z). (x, t/t, y) -> x = y.", "c\tt\td\n"),
    ],
)
def test_repair_finishes_a_chain_that_closes(tmp_path, constraints, edges):
    file = tmp_path / "edges.tsv"
    file.write_text(edges)
    schema = rl.parse_rules(f"schema s {{ labels t. {constraints} }}").schema()
    assert rl.check(schema, rl.repair(schema, rl.Graph.read(file)).graph)


def test_an_edge_that_vanishes_with_its_property_is_no_fault_of_the_input():
    mapping = rl.parse_rules("""
        schema s { open. table R(a, b?, c?). }
        schema t { open. types U. labels rated. properties U(number), rated(c?). }
        mapping m: s -> t { R(x, y, z) -> exists u = "u:{x}", r: U(u), u.number = x, (u, rated as r, y), r.c = z. }
    """).mapping()
    result = rl.verify(mapping)
    assert result.verdict == "no"
    assert list(map(str, result.missing)) == ["R(b = null) -> false."]
