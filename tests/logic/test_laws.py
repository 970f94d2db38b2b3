"""One case for each law, small enough to read: the law is true, and a claim that needs it is proved."""

import string

import pytest

import relsim_logic as rl
from relsim_logic.logic import claims
from relsim_logic.logic.core import Kind
from tests.logic.test_theory import Model, goals_of, laws_of, spelled, value
from tests.reference.logic import covered, image, legal, pairs, same_up_to_invented, violations

DATABASES = [
    {("1", "a", "2"), ("2", "a", "3"), ("4", "a", "2"), ("3", "b", "k"), ("1", ":t", "1")},
    {("1", "a", "1"), ("1", "b", "2"), ("5", ":t", "5")},
]
LONG_PATH = {("1", ":t", "1"), ("1", "a", "2"), ("2", "a", "3"), ("3", "a", "4"), ("3", "b", "3")}
TWO_FUNCTIONS = "a(x, y) -> exists n = f(x), o = g(y): c(n, o)."
SHARED = "a(x, y) -> exists n = f(x): c(x, n). b(x, y) -> exists n = f(x): d(x, n)."
# The rules of a mapping, a constraint of its target, and whether each image obeys it.
TARGETS = [
    (TWO_FUNCTIONS, "c(x, x) -> false.", True),
    (TWO_FUNCTIONS, 'c(x, "k") -> false. c("j", y) -> false.', True),
    (TWO_FUNCTIONS, 'c(x, "_:g(2)") -> false.', False),
    (TWO_FUNCTIONS + 'b(x, y) -> d(x, "k").', "c(x, y), d(z, y) -> false.", True),
    (TWO_FUNCTIONS + "copy b.", "c(x, y), b(z, y) -> false.", True),
    (TWO_FUNCTIONS + "copy b.", "c(x, y), b(x, z) -> false.", True),
    (TWO_FUNCTIONS, "c(x, y), t(y) -> false.", True),
    (SHARED, "c(x, n), d(x, o) -> n = o.", True),
    (SHARED, "c(x, n), d(y, n) -> x = y.", True),
    (SHARED, "c(x, n), d(y, o) -> n = o.", False),
    ("a(x, y) -> exists n, o: c(x, n), d(x, o).", "c(x, n), d(y, n) -> false.", True),
    ("a(x, y) -> exists n, o: c(y, n), d(y, o).", "d(x, n), d(x, o) -> n = o.", True),
    ("a(x, y) -> exists n = f(x), o: c(n, y), d(y, o).", "d(x, n), d(x, o) -> n = o.", False),
    ('a(x, y) -> exists n: c(x, n). a(x, y) -> exists n = "r1.1"(x): d(x, n).', "c(x, n), d(y, n) -> false.", True),
    ('a(x, y) -> exists n: c(x, n). a(x, y) -> exists n = f(x), o = "r1.1"(x): d(n, o).', "c(x, n), d(y, n) -> false.",
        True),
    ("a(x, y) -> c(x, y). b(x, y) -> c(x, y), d(x, y).", "d(x, y) -> c(x, y).", True),
    ("a(x, y) -> c(x, y), d(x, y). b(x, y) -> c(x, y).", "c(x, y) -> d(x, y).", False),
    ("a(x, y) -> (x, c/d/d, y).", "d(x, y), d(y, z), t(x) -> false.", True),
    ("a(x, y) -> (x, c/d, y).", "c(x, y), c(z, y) -> x = z.", True),
    ('a(x, y), x = "j", x = "k" -> c(x, y).', "c(x, y) -> false.", True),
]  # fmt: skip


@pytest.mark.parametrize(("rules", "constraint", "holds"), TARGETS, ids=range(len(TARGETS)))
def test_the_laws_of_a_mapping_are_true_and_settle_its_target(rules, constraint, holds):
    schemas = f"schema s {{ types t. labels a, b. }} schema u {{ types t. labels b, c, d. {constraint} }}"
    mapping = rl.parse_rules(f"{schemas} mapping m: s -> u {{ {rules} }}").mapping()
    asked, outcomes = claims.of_target(mapping), []
    laws = spelled(laws_of(asked))
    for facts in DATABASES:
        model = Model(facts, asked.theory)
        model.write_image(laws)
        assert same_up_to_invented(model.sides["t"], image(mapping, facts))
        assert [law for law in laws if not model.obeys(law)] == []
        outcomes.append(legal(mapping.target, model.sides["t"]))
        assert all(map(model.obeys, spelled(goals_of(asked)))) == outcomes[-1]
    assert all(outcomes) == holds
    if holds:
        assert rl.verify(mapping).target == "yes"


PATTERNS = [
    "a?", "a*", "a{2}", "a{2,}", "a{3,}", "a{1,2}", "a{0,2}", "[a]", "[a]/b", "a/[a/b]", "^a/a", "(a/a)/b", "!a",
    ":t/a", "()", "()/a", "(a|b)/()", "a|[b]/()", "(a/a)+", "(a|b)+", "link(x, y: (x, a/a, y))",
    "link(y, x: (y, a, w), (w, b, x))", 'link(u, v: (u, a, _), v = "j")', 'link(u, v: (u, a, v), w = "j")',
]  # fmt: skip


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_lowered_pattern_joins_the_pairs_that_the_written_one_does(pattern):
    rules = rl.parse_rules(f"(x, {pattern}, y) -> b(x, y).").program.rules
    asked = claims.of_implication(rl.Schema("s", ("a", "b"), ("t",)), rules)
    (goal,), laws = spelled(goals_of(asked)), spelled(laws_of(asked))
    _, source, target = goal["then"][0][0]
    for facts in [*DATABASES, LONG_PATH]:
        model = Model(facts, asked.theory)
        assert [law for law in laws if not model.obeys(law)] == []
        found = {(value(source, row), value(target, row)) for row in model.matches(goal["if"], {})}
        assert found == pairs(rl.parse_pattern(pattern), facts)


CLAIMS = [
    "(x, a+, y), (y, a+, z) -> (x, a+, z).",
    "(x, a|b, y), (y, a|b, z) -> (x, a|b, z).",
    "(x, a, y) -> a(x, y). t(x), u(x) -> (x, (), x).",
    "(x, a, y) -> a(x, y). (x, (), x) -> exists y: (x, a|^a|b|^b, y) or t(x).",
    "(x, a, y) -> a(x, y). (x, a, y) -> a(y, x).",
    '(x, a, y), x = "j", x = "k" -> false. (x, a, y) -> x = y.',
    '(x, a|link(u, v: (u, b, v), u = "j", u = "k"), y) -> a(x, y).',
    "(x, a?, x) -> t(x).",
    '(x, link(u, v: (u, a, _), v = "j"), y) -> false.',
    "a(x, _), b(_, y) -> (x, a/b, y).",
    "t(x), a(x, y) -> exists z: (x, a/a/b, z).",
    "a(x, y) -> a(y, x) or b(y, x) or a(x, y).",
    "other-type(x) -> false. (x, (), x) -> other-type(x) or exists y: (x, a|^a|b|^b, y).",
]


@pytest.mark.parametrize("text", CLAIMS, ids=range(len(CLAIMS)))
def test_each_rule_of_a_claim_has_a_goal_that_says_the_same(text):
    rules = rl.parse_rules(f"schema s {{ labels a, b. {text} }}").schema().rules
    asked = claims.of_implication(rl.Schema("s", ("a", "b")), rules)
    laws, goals = spelled(laws_of(asked)), {one.title: spelled([one.goal])[0] for one in asked.claims}
    for facts in [*DATABASES, LONG_PATH, {("1", ":u", "1"), ("1", ":t", "1")}, {("1", ":unnamed", "1")}]:
        model = Model(facts, asked.theory)
        model.stand_in = asked.theory.source.types[-1]
        assert [law for law in laws if not model.obeys(law)] == []
        for number, rule in enumerate(rules, 1):
            goal = goals.get(f"rule {number} holds")
            assert (goal is None or model.obeys(goal)) == (not violations(rule, facts))


NAMES_T, TYPED, KEEPS = "t(x) -> t(x).", "types t.", "copy a, b."
LONELY, LOOP, LOOP_B = {("1", ":t", "1")}, {("1", "a", "1")}, {("1", "b", "1")}
BOTH_WAYS = {("1", "b", "2"), ("2", "a", "1"), ("1", "a", "2")}
# The source, the target, a mapping, an inverse, and a database that does not come back, if there is one.
ROUND_TRIPS = [
    (NAMES_T, "", KEEPS, KEEPS, None),
    ("", NAMES_T, KEEPS, KEEPS, None),
    (TYPED, TYPED, KEEPS, KEEPS + 'a(x, y), x = "j", x = "k" -> b(x, y).', None),
    (TYPED, TYPED, "a(x, y) -> c(x, y). copy b.", "c(x, y), b(z, z) -> b(z, z), a(x, y). copy b.", LOOP),
    (TYPED + "a(x, y) <-> b(x, y).", TYPED, "copy a.", "a(x, y) -> a(x, y), b(x, y).", None),
    (TYPED, TYPED, KEEPS, "copy b. a(x, y) -> a(x, y), b(x, y).", LOOP),
    (TYPED, TYPED, KEEPS, "copy b. a(x, y) -> exists n: a(x, y), b(x, n).", LOOP),
    (TYPED, TYPED, KEEPS, "copy b. a(x, y) -> exists n: a(x, n).", LOOP),
    (TYPED, TYPED, KEEPS, "copy b. a(x, y) -> (x, a/a/a, y).", LOOP),
    (TYPED, TYPED, "a(x, y) -> c(x, y). b(x, y) -> b(x, y), c(x, y).", "c(x, y), b(x, y) -> b(x, y).", LOOP),
    (TYPED + "a(x, y) -> b(x, y).", TYPED, "copy b.", "b(x, y), t(x) -> a(x, y), b(x, y). copy b.", LOOP | LOOP_B),
    (TYPED + "a(x, y) -> b(x, y).", TYPED, "copy b.", "copy b.", LOOP | LOOP_B),
    (TYPED + 'a(x, y), x = "j", x = "k" -> false.', TYPED, KEEPS, KEEPS, None),
    (TYPED + "b(x, y) -> a(y, x).", TYPED, "copy b.", "b(x, y) -> b(x, y), a(y, x).", BOTH_WAYS),
    (TYPED, "types u.", KEEPS, KEEPS, LONELY),
    (NAMES_T, "types u.", KEEPS, KEEPS, LONELY),
    (TYPED, TYPED, KEEPS + "a(x, x) -> t(x).", KEEPS, LOOP),
    (NAMES_T, NAMES_T, KEEPS + "a(x, x) -> c(x, x), t(x).", KEEPS, LOOP),
    ("", NAMES_T, KEEPS + "a(x, x) -> t(x).", KEEPS, LOOP),
    (NAMES_T, "", KEEPS, KEEPS + "a(x, x) -> t(x).", LOOP),
    ("a(x, y) -> x = y. b(x, y) -> false.", "", "(x, (), x) -> c(x, x).", "c(x, y) -> a(x, y).", LONELY),
    ("a(x, y) -> x = y. b(x, y) -> false.", "", "copy a.", "(x, (), y) -> a(x, y).", LONELY),
    ("a(x, y) -> x = y. b(x, y) -> false.", "types u.", "copy a.", "(x, (), y) -> a(x, y).", None),
    ("a(x, y) -> x = y. b(x, y) -> false.", NAMES_T, "copy a.", "(x, (), y) -> a(x, y).", LONELY),
]


def round_trip(parts):
    text = "schema s {{ {} labels a, b. }} schema u {{ {} labels a, b, c. }} mapping m: s -> u {{ {} }}"
    return rl.parse_rules((text + "mapping back: u -> s {{ {} }}").format(*parts)).mappings.values()


@pytest.mark.parametrize("case", ROUND_TRIPS, ids=range(len(ROUND_TRIPS)))
def test_a_database_that_does_not_come_back_breaks_a_goal_and_no_law(case):
    *parts, witness = case
    mapping, back = round_trip(parts)
    if witness is None:
        proof = rl.verify(mapping, back).proof
        assert rl.recheck(proof, rl.parse_rules(mapping.file_text(back)))
        return
    assert legal(mapping.source, witness)
    assert covered(mapping, image(back, image(mapping, witness))) != covered(mapping, witness)
    asked = claims.of_inverse(mapping, back)
    model, laws = Model(witness, asked.theory), spelled(laws_of(asked))
    model.write_image(laws)
    assert [law for law in laws if not model.obeys(law)] == []
    assert not all(map(model.obeys, spelled(goals_of(asked))))


def test_a_label_is_not_taken_for_the_copied_type_of_its_name():
    source = rl.Schema("s", ("t",), rules=rl.parse_rules("t(x) -> t(x).").program.rules)
    target = rl.Schema("u", ("c",))
    asked = claims.of_inverse(rl.Mapping("m", source, target, ()), rl.Mapping("back", target, source, ()))
    assert [claim.title for claim in asked.claims] == ["label t is not lost"]


@pytest.mark.parametrize(
    ("source", "constraint"),
    [
        ("", "(x, (), x) -> exists y: (x, a|^a, y)."),
        ("types t.", "types t. (x, (), x) -> exists y: (x, a|^a, y)."),
        ("t(x) -> t(x).", "(x, (), x) -> exists y: (x, a|^a, y)."),
    ],
)
def test_a_type_that_is_carried_over_makes_a_node_of_the_image(source, constraint):
    text = f"schema s {{ {source} labels a. }} schema u {{ {constraint} labels a. }} mapping m: s -> u {{ copy a. }}"
    mapping = rl.parse_rules(text).mapping()
    assert not legal(mapping.target, image(mapping, LONELY))
    asked = claims.of_target(mapping)
    model, laws = Model(LONELY, asked.theory), spelled(laws_of(asked))
    model.write_image(laws)
    assert all(map(model.obeys, laws)) and not all(map(model.obeys, spelled(goals_of(asked))))


def test_the_type_that_stands_for_all_others_has_a_name_of_its_own():
    target = "schema u { types other-type. labels a. other-type(x) -> false. }"
    text = f"schema s {{ labels a. }} {target} mapping m: s -> u {{ a(x, y) -> a(x, y), other-type(x). }}"
    theory = claims.of_target(rl.parse_rules(text).mapping()).theory
    assert [atom.predicate.name for atom in theory.target.facts.values() if atom.predicate.kind is Kind.STORED] == [
        "a",
        "other-type",
    ]


@pytest.mark.parametrize("claim", ["(x, a+, y), (y, a+, z) -> (x, a+, z)", "(x, a|b, y) -> a(x, y) or b(x, y)"])
def test_the_laws_of_a_pattern_prove_what_it_means(claim):
    proof = rl.implies(rl.Schema("s", ("a", "b")), claim).proof
    assert rl.recheck(proof) and not proof["lemmas"]


@pytest.mark.parametrize(
    ("program", "claim"),
    [
        ("a(x, y) -> a(x, y).", "(x, !a, y) -> false"),
        ("a(x, y) -> b(x, y).", "(x, !a, y) -> b(x, y)"),
    ],
)
def test_a_program_has_labels_that_it_does_not_name(program, claim):
    assert rl.implies(rl.parse_rules(program), claim).verdict == "no"


@pytest.mark.parametrize(
    ("program", "claim"),
    [
        ("a(x, y) -> b(x, y).", "a(x, y) -> (x, !a, y)"),
        ("a(x, y) -> a(x, y).", "a(x, x), b(x, y) -> (x, !a, y)"),
    ],
)
def test_the_labels_of_a_program_and_of_its_claim_are_among_the_others(program, claim):
    assert rl.recheck(rl.implies(rl.parse_rules(program), claim).proof)


def test_no_claims_are_made_for_an_inverse_that_leads_elsewhere():
    mapping, _ = round_trip((TYPED, TYPED, KEEPS, KEEPS))
    with pytest.raises(rl.InputError, match="does not lead"):
        claims.of_inverse(mapping, mapping)


def test_a_function_that_is_given_its_name_avoids_each_of_the_users():
    for other in string.ascii_lowercase:  # the names are kept in a set, so one pair would leave the order to chance
        rules = f'a(x, y) -> exists n: c(x, n). a(x, y) -> exists n = {other}(x), o = "r1.1"(x): c(n, o).'
        mapping, _ = round_trip((TYPED, TYPED, rules, KEEPS))
        assert len(claims.of_target(mapping).theory.functions) == 3
