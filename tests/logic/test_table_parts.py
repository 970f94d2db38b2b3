"""What the laws of a pair do not show: the parts that other callers use, and what is refused."""

import pickle

import pytest

import relsim_logic as rl
from relsim_logic.language.declarations import Columns
from relsim_logic.logic import claims, core, ids
from relsim_logic.logic.conditions import LESS, Conditions, absence_of
from relsim_logic.logic.core import INVENTED, Atom, Kind, Predicate, Rule, Side, X, Y
from relsim_logic.logic.lowering import Lowering, identified_in, plain
from relsim_logic.logic.mappings import doubling_copies, merged_labels
from relsim_logic.logic.theory import Theory
from tests.logic.table_cases import pair
from tests.logic.test_core import lowered


def schema(text):
    return rl.parse_rules(f"schema s {{ {text} }}").schema()


def mappings(source, target, forward, back=""):
    schemas = f"schema s {{ {source} }} schema t {{ {target} }}"
    text = f"{schemas} mapping m: s -> t {{ {forward} }} mapping back: t -> s {{ {back} }}"
    return list(rl.parse_rules(text).mappings.values())


def test_tables_of_one_name_are_apart_by_their_columns():
    tables = [core.table_of(Columns("R", names)) for names in (("a", "b"), ("b", "a"))]
    assert tables[0].order != tables[1].order
    assert pickle.loads(pickle.dumps(tables)) == tables  # noqa: S301


def test_the_order_of_numbers_is_held_like_a_fact_and_unnamed_labels_join_nodes():
    assert LESS.is_stored and not Predicate(Side.SOURCE, Kind.NODE, "", 1).is_stored
    assert list(Predicate(Side.SOURCE, Kind.OTHERS, "other-label", 2).node_positions) == [0, 1]


def test_a_label_has_identities_and_a_table_nulls_but_no_type_of_their_name():
    side = Lowering(Side.SOURCE, ["a"], ["a", "R"], schema("table R(x?)."), identified=["a"])
    assert side.predicate("a", 1) is core.stored("a", 1)
    assert not side.allows_null(side.predicate("R", 1), 0)


def test_an_edge_cannot_be_named_where_it_has_no_identity():
    (rule,) = schema("labels a. (x, a as r, y) -> a(y, x).").rules
    with pytest.raises(rl.InputError, match="have no identities here"):
        Lowering(Side.SOURCE, ["a"], []).rule(rule)


def test_only_labels_have_identities():
    text = "types T. labels a, b, c. properties T(p), a(). T(x) -> exists r: (x, b as r, x)."
    assert identified_in(schema(text)) == {"a", "b"}


def test_the_reasoner_passes_over_no_test_for_an_invented_id_and_no_aggregate():
    with pytest.raises(rl.InputError, match="cannot take the conditions"):
        plain(Rule((Atom(core.stored("a", 2), (X, Y)), Atom(INVENTED, (X,))), ()))
    with pytest.raises(rl.InputError, match="does not handle the aggregate"):
        Conditions().plain(lowered("a(x, y) -> b(x, count(y))."))


def test_what_a_later_claim_names_is_in_the_theory():
    asked = schema("labels a. a(x, y) -> a(y, x). t(x), (x, a as r, y), y < 1 -> false.").rules
    theory = Theory(schema("labels a."), claims=asked, other_types=False)
    assert theory.has_order
    assert list(theory.source.facts) == [core.edges_of("a"), core.stored("t", 1)]


@pytest.mark.parametrize("labels", [("other-label", "b"), ("a", "other-label")])
def test_the_label_that_stands_for_all_others_has_a_name_of_its_own(labels):
    mapping, _ = mappings(f"open. labels {labels[0]}.", f"open. labels {labels[1]}.", "")
    assert Theory(mapping.source, mapping).source.labels[-1] not in labels


def test_an_inverse_has_a_rule_for_each_property_that_it_keeps():
    mapping, back = pair("copies of edges")
    rules = Theory(mapping.source, mapping, inverse=back).inverse_rules(back)
    assert [atom.predicate.name for rule in rules for atom in rule.head.atoms] == ["a", "w"]


def test_the_laws_of_a_condition_are_found_from_its_predicate():
    theory, label = claims.of_inverse(*pair("invented ids")).theory, core.stored("a", 2)
    assert theory.parts(absence_of(label, (0,))) == [label]
    assert {law.head.atoms[0].predicate for law in theory.introductions(INVENTED)} == {INVENTED}


def test_a_spelling_is_matched_in_all_its_pieces():
    assert ids.pieces("a{{{}b{}") == ["a{", "b", ""]
    texts = ["u.v", "u.1\nv", "ux1v", "u.1vw"]
    assert [text for text in texts if ids.may_spell("u.{}v", text)] == texts[:2]


def test_a_claim_says_what_it_restores_and_a_constraint_has_its_own_name():
    asked = claims.of_inverse(*pair("a side table"))
    assert [claim.restores and claim.restores.name for claim in asked.claims] == [None, "R", None, None]
    (claim,) = claims.of_target(pair("a side table")[0]).claims[-1:]
    assert claim.subject == "foreign T(id) -> S(id)"
    assert claims.Claim("title", claim.goal, claims.Purpose.RENAMING).subject == "title"
    assert claims.Claim("title", Rule((), ())).subject == "title"


BASE = "types T, U. labels a. properties T(p), U(q). table R(x), S(x). anonymous T. anonymous U. anonymous R(x)."


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("types T.", "T(x) -> T(x)."),
        ("T(x) -> T(x).", "U(x) -> U(x)."),
        (BASE, BASE + "open."),
        (BASE, BASE.replace("T(p), U(q)", "T(q), U(p)")),
        (BASE, BASE.replace("U(q)", "U(r)")),
        (BASE, BASE.replace("S(x)", "S(x?)")),
        (BASE, BASE.replace("anonymous U.", "")),
        (BASE, BASE.replace("anonymous R(x).", "")),
    ],
)
def test_schemas_that_allow_or_rename_other_things_have_other_names(one, other):
    assert not claims.same_names(schema(one), schema(other))


def test_the_order_of_declarations_does_not_matter():
    turned = "types U, T. labels a. properties U(q), T(p). table S(x), R(x). anonymous U. anonymous T. anonymous R(x)."
    assert claims.same_names(schema(BASE), schema(turned))


@pytest.mark.parametrize(
    ("forward", "merged"),
    [
        ("a(x, y) -> c(x, y). a(x, y) -> d(x, y). a(x, y) -> b(x, x), c(x, x), d(y, y).", ["c", "d"]),
        ("a(x, y) -> c(x, y). a(x, y) -> d(x, x). a(x, y) -> d(y, y).", []),
    ],
)
def test_a_label_is_merged_if_a_copy_and_another_rule_write_it(forward, merged):
    mapping, back = mappings("labels a.", "labels b, c, d.", forward, "(x, c as r, y), (x, d as s, y) -> a(x, y).")
    assert merged_labels(mapping, back) == merged
    if merged:
        with pytest.raises(rl.InputError, match="tells parallel edges of c apart"):
            claims.of_inverse(mapping, back)


@pytest.mark.parametrize(
    ("forward", "back", "doubling"),
    [
        ("a(x, y) -> c(x, y).", "c(x, y) -> a(x, y).", 0),
        ("a(x, y) -> c(x, y).", "c(x, y) -> a(x, y). c(x, y) -> a(y, x). d(x, y) -> a(x, y). c(x, _) -> a(x, x).", 2),
        ("b(x, y) -> c(x, y).", "d(x, y) -> b(x, y). c(x, y) -> a(x, y).", 1),
        ("b(x, y) -> c(x, y).", "c(x, y) -> b(x, y).", 0),
        ("a(x, _) -> c(x, x). a(x, y) -> c(x, y).", "c(x, y) -> a(x, y).", 1),
        ("a(x, _) -> c(x, x). a(_, y) -> c(y, y).", "c(x, y) -> a(x, y).", 0),
        ("a(x, _) -> c(x, x). a(x, y) -> (x, c as y, x).", "c(x, y) -> a(x, y).", 1),
        ("a(x, y) -> d(x, y). a(x, y) -> c(x, y).", "c(x, y) -> a(x, y).", 0),
    ],
)
def test_an_inverse_may_not_copy_parallel_edges_into_a_set(forward, back, doubling):
    mapping, inverse = mappings("labels a, b. properties b().", "labels c, d. properties c().", forward, back)
    assert len(doubling_copies(mapping, inverse)) == doubling
    if doubling:
        with pytest.raises(rl.InputError, match="may copy parallel edges into a"):
            claims.of_inverse(mapping, inverse)


@pytest.mark.parametrize("term", ['"r1.1"(x)', '"rr1.1"(x), p = "r1.1"(x)'])
def test_a_plain_exists_never_gets_a_function_of_the_users(term):
    rules = f"a(x, y) -> exists n: a(x, n). a(x, y) -> exists n = f(x), o = {term}: a(n, o)."
    mapping, _ = mappings("labels a.", "labels a.", rules)
    assert len(Theory(mapping.source, mapping).functions) == 2 + term.count("(")


def test_the_theory_knows_each_negated_predicate():
    rules = rl.parse_rules("""schema s { labels a, b, c. } mapping m: s -> s {
        a(x, y), x != y -> a(x, y). a(x, y), not b(x, _), not c(y, x) -> b(x, y). }""")
    negated = Theory(rules.schema(), rules.mapping()).conditions.negated
    assert [predicate.name for predicate in negated] == ["b", "c"]


def test_an_open_schema_has_other_labels_with_no_mapping_too():
    source = Theory(rl.Schema("s", ("a",), open=True)).source
    assert source.labels == ["a", "other-label"] and source.types == ["other-type"]
