"""Proofs that are forged for false claims. Each has one flaw, and would pass if the checker overlooked it."""

import pytest

import relsim_logic as rl


def atoms(text):
    """`a x y, p x` as a proof spells it. A relation is of the source unless it has its own prefix."""
    result = []
    for name, *terms in (part.split() for part in text.split(",") if part.strip()):
        if name.isalpha():
            name = f"s:{name}" if len(terms) == 1 else f"s/{name}"
        result.append([name, *(term if term[0] == "'" else f"?{term}" for term in terms)])
    return result


def law(premise, *alternatives):
    return {"if": atoms(premise), "then": [atoms(one) for one in alternatives]}


def step(number, **nodes):
    return [number, {f"?{name.replace('_', '.')}": node for name, node in nodes.items()}]


def reach(*steps, goal=None):
    return {"steps": list(steps), "goal": goal or step(0)}


def split(on, *cases, after=()):
    return {"steps": list(after), "split": on, "cases": list(cases)}


def refusal(premises, claim, laws, tree, lemmas=()):
    rules = f"schema s {{ types p, q. labels a, b, e. {premises} }}"
    assert rl.implies(rl.parse_rules(rules), claim).verdict == "no"
    about = {"format": "relsim-proof", "version": 2, "rules": rules, "schema": "s", "claim": claim}
    proofs = {"rule 1 holds": tree} if tree else {}
    answer = rl.recheck(about | {"laws": laws, "lemmas": list(lemmas), "proofs": proofs})
    assert answer.verdict == "no"
    return answer.reason


INVENTS = "(x, a, y) -> exists u, v: (u, b, v).", law("a x y", "b u v")
SYMMETRY = "(x, b, y) -> (y, b, x).", law("b x y", "b y x")
EITHER = "(x, a, y) -> p(x) or q(x).", law("a x y", "p x", "q x")
SECOND_INVENTS = "(x, a, y) -> p(x) or exists u: p(u), q(u).", law("a x y", "p x", "p u, q u")
CONSTANT = '(x, a, y) -> x = "k".', law("a x y", "= x 'k")
LOOP = "(x, a, y) -> x = y.", law("a x y", "= x y")
HALF = "(x, a, y), p(x) -> false.", law("a x y, p x")
XY = step(0, x=0, y=1)


@pytest.mark.parametrize(
    ("premise", "claim", "tree", "cause"),
    [
        (INVENTS, "(x, a, y) -> (x, b, y)", None, "nothing shows"),
        (INVENTS, "(x, a, y) -> (x, b, y)", reach(), "without the goal"),
        (INVENTS, "(x, a, y) -> (x, a, y), p(x)", reach(), "without the goal"),
        (INVENTS, "(x, a, y) -> x = y", reach(), "without the goal"),
        (INVENTS, "(x, a, y) -> (x, a, x)", reach(), "without the goal"),
        (INVENTS, "(x, a, y) -> (y, a, x)", reach(goal=step(0, x=1, y=0)), "without the goal"),
        (INVENTS, "(x, a, y) -> false", reach(), "without the goal"),
        (INVENTS, "(x, a, y) -> (x, b, y)", reach(step(0, x=0, y=1, u=0, v=1)), "not new"),
        (INVENTS, "(x, a, y) -> exists z: (x, b, z)", reach(step(0, x=0, y=1, u=0, v=5), goal=step(0, z=5)), "not new"),
        (INVENTS, "(x, a, y) -> exists z: (z, b, y)", reach(step(0, x=0, y=1, u=5, v=1), goal=step(0, z=5)), "not new"),
        (INVENTS, "(x, a, y) -> exists z: (z, b, z)", reach(step(0, x=0, y=1, u=5, v=5), goal=step(0, z=5)), "not new"),
        (INVENTS, '(x, a, y) -> ("j", b, "k")', reach(step(0, x=0, y=1, u="'j", v="'k")), "not new"),
        (INVENTS, "(x, a, y) -> (x, b, y)", reach(step(0, x=0, y=1, u=False, v=True)), "malformed"),
        (
            INVENTS,
            "(x, a, y) -> exists u, v, w: (u, b, v), (v, b, w)",
            reach(step(0, x=0, y=1, u=5, v=6), step(0, x=0, y=1, u=6, v=7), goal=step(0, u=5, v=6, w=7)),
            "not new",
        ),
        (INVENTS, "(x, a, y) -> (x, b, y)", {"steps": []}, "without the goal"),
        (INVENTS, "(x, a, y) -> exists z: (z, b, z)", reach(), "no node"),
        (INVENTS, "(x, a, y), p(z) -> exists v: (z, b, v)", reach(step(0, x=0, y=1, u=2, v=5), goal=step(0, v=5)),
            "not new"),
        (LOOP, "(x, a, y), p(z) -> x = y, x = z", reach(XY), "without the goal"),
        (SYMMETRY, "(x, a, y) -> (y, b, x)", reach(XY), "not known"),
        (HALF, "(x, a, y) -> false", split(XY), "not known"),
        (EITHER, "(x, a, y) -> p(x)", reach(XY), "several alternatives"),
        (EITHER, "(x, a, y) -> p(x)", split(XY, reach()), "every case"),
        (EITHER, "(x, a, y) -> false", split(XY), "every case"),
        (EITHER, "(x, a, y) -> p(x)", split(XY, reach(), reach()), "without the goal"),
        (EITHER, "(x, a, y) -> q(x)", split(XY, reach(), reach()), "without the goal"),
        (EITHER, "(x, a, y) -> p(x), q(x)", split(XY, reach(), reach()), "without the goal"),
        (SECOND_INVENTS, "(x, a, y) -> p(x)", split(step(0, x=0, y=1, u=0), reach(), reach()), "not new"),
        (CONSTANT, "(x, a, y) -> p(x)", reach(XY), "without the goal"),
        (CONSTANT, "(x, a, y) -> p(x)", reach(XY, XY), "without the goal"),
        (LOOP, "(x, a, y) -> p(x)", reach(XY), "without the goal"),
        (LOOP, '("k", a, y) -> p(y)', reach(step(0, x="'k", y=0)), "without the goal"),
        (LOOP, "(x, a, y), (z, b, z) -> (z, a, z)", reach(XY), "without the goal"),
        (LOOP, "(x, a, y), (z, b, z) -> (x, b, x)", reach(XY), "without the goal"),
        ((INVENTS[0], law("a x y", "b x y")), "(x, a, y) -> (x, b, y)", reach(XY), "does not follow"),
        ((INVENTS[0], law("e x y", "b u v")), "(x, e, y) -> exists u, v: (u, b, v)",
            reach(step(0, x=0, y=1, u=5, v=6), goal=step(0, u=5, v=6)), "does not follow"),
        ((EITHER[0], law("a x y", "p x")), "(x, a, y) -> p(x)", reach(XY), "does not follow"),
        ((HALF[0], law("a x y")), "(x, a, y) -> false", split(XY), "does not follow"),
    ],
)  # fmt: skip
def test_a_forged_step_is_refused(premise, claim, tree, cause):
    assert cause in refusal(premise[0], claim, [premise[1]], tree)


def test_a_case_remembers_the_nodes_from_before_its_split():
    premises, laws = (
        "(x, a, y) -> p(x) or p(x). p(x) -> exists u: q(u).",
        [law("a x y", "p x", "p x"), law("p x", "q u")],
    )
    case = reach(step(1, x=0, u=1))
    assert "not new" in refusal(premises, "(x, a, y) -> q(y)", laws, split(XY, case, case))


def test_a_case_does_not_share_the_nodes_that_another_made_equal():
    premises, laws = "(x, a, y) -> x = y or p(x).", [law("a x y", "= x y", "p x")]
    assert "without the goal" in refusal(premises, "(x, a, y) -> x = y", laws, split(XY, reach(), reach()))


def test_a_node_that_was_merged_away_is_not_new():
    premises, laws = LOOP[0] + "(x, a, y) -> exists u: q(u).", [LOOP[1], law("a x y", "q u")]
    for node in (0, 1):
        assert "not new" in refusal(premises, "(x, a, y) -> q(y)", laws, reach(XY, step(1, x=0, y=1, u=node)))


def test_each_case_may_use_the_same_new_node_and_keeps_an_earlier_clash():
    """These proofs are honest. They show that the forgeries above are not refused for their form."""
    rules = f"schema s {{ types p, q. labels a, b. {EITHER[0]} {INVENTS[0]} {CONSTANT[0]} }}"
    about = {"format": "relsim-proof", "version": 2, "rules": rules, "schema": "s", "lemmas": []}
    invents, clash = reach(step(1, x=0, y=1, u=5, v=6), goal=step(0, u=5, v=6)), {"x": "'j", "y": 0}
    for claim, tree in [
        ("(x, a, y) -> exists u, v: (u, b, v)", split(XY, invents, invents)),
        ('("j", a, y) -> false', split(step(0, **clash), reach(), reach(), after=[step(2, **clash)])),
    ]:
        laws = [EITHER[1], INVENTS[1], CONSTANT[1]]
        assert rl.recheck(about | {"claim": claim, "laws": laws, "proofs": {"rule 1 holds": tree}})


def lemma(statement, free, *proofs, closure="s~e+", backward=False):
    choices = [atoms(one) for one in statement]
    names = [f"?{name}" for name in free.split()]
    about = {"statement": choices, "free": names, "moving": "?m", "closure": closure, "backward": backward}
    return about | {"proofs": list(proofs)}


SPREADS = law("p before.m, s~e+ before.m moved", "p moved")
ALONG = step(0, before_m=0, moved=1)
CLAIM = "p(x), (x, e+, y) -> p(y)"


@pytest.mark.parametrize(
    ("lemmas", "cause"),
    [
        ([], "does not follow"),
        ([lemma(["p m"], "m")], "one proof for each"),
        ([lemma(["p m"], "m", reach())], "without the goal"),
        ([lemma(["p m"], "m", reach(step(1, x=0, y=1), ALONG))], "does not follow"),  # it cites itself
        ([lemma(["p m"], "m", reach(step(2, x=0, y=1)))], "not known"),
        ([lemma(["p m"], "m", reach(step(2, x=1, y=0)), backward=True)], "does not follow"),  # true, but another
        ([lemma(["p m"], "m", reach(), closure="s/e")], "not about a repetition"),
    ],
)
def test_a_forged_induction_is_refused(lemmas, cause):
    laws = [SPREADS, law("e x y", "s~e+ x y"), law("e x y, p y", "p x")]
    assert cause in refusal("(x, e, y), p(y) -> p(x).", CLAIM, laws, reach(ALONG), lemmas)


def test_an_induction_needs_a_step_for_each_of_its_choices():
    laws = [law("q before.m, s~e+ before.m moved", "p moved", "q moved"), law("p x, e x y", "p y")]
    tree, by_p = split(ALONG, reach(), reach(goal=step(1))), reach(step(1, x=0, y=1))
    for proofs, cause in [([by_p], "one proof for each"), ([by_p, reach()], "without the goal")]:
        lemmas = [lemma(["p m", "q m"], "m", *proofs)]
        assert cause in refusal("p(x), (x, e, y) -> p(y).", "q(x), (x, e+, y) -> p(y) or q(y)", laws, tree, lemmas)


def test_an_induction_is_not_about_a_choice_of_labels():
    laws = [law("p before.m, s~a|b before.m moved", "p moved")]
    lemmas = [lemma(["p m"], "m", reach(), closure="s~a|b")]
    assert "not about a repetition" in refusal("", "p(x), (x, a|b, y) -> p(y)", laws, reach(ALONG), lemmas)


@pytest.mark.parametrize("first", ["p m", "= x x, p m"])
def test_a_free_variable_cannot_leave_the_premise_of_a_lemma(first):
    """Each step is true if `x` may be chosen anew. Along a path it may not, since the other choice keeps it."""
    premises = "disjoint p, q. (x, b, m), (m, e, n) -> p(n). p(m), (m, e, n) -> exists x: (x, b, n)."
    laws = [
        law("b before.x before.m, s~e+ before.m moved", "p moved", "b before.x moved"),
        law("p m, e m n", "b x n"),
        law("b x m, e m n", "p n"),
        law("p x, q x"),
    ]
    steps = reach(step(1, m=0, n=1, x=2), goal=step(1, before_x=2)), reach(step(2, x=0, m=1, n=2))
    tree = split(step(0, before_x=0, before_m=1, moved=2), split(step(3, x=2)), reach())
    claim = "(x, b, m), (m, e+, n), q(n) -> (x, b, n)"
    assert "gives no value" in refusal(premises, claim, laws, tree, [lemma([first, "b x m"], "x m", *steps)])


def test_every_rule_of_a_claim_needs_its_proof():
    proof = rl.implies(rl.parse_rules("schema s { labels a, b. (x, a, y) -> (x, b, y). }"), "a(x, y) -> b(x, y)").proof
    assert rl.recheck(proof) and not rl.recheck(proof | {"claim": proof["claim"] + "\nb(x, y) -> a(x, y)."})


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("schema t {\n  types p.", "schema t {\n  types q."),  # the type does not come back
        ("labels a.", "labels a, forgotten."),
        ("(x, b, y) -> (x, a, y).", "(x, b, y) -> (x, a, y).\n(x, b, y) -> (y, a, x)."),
        ("(x, b, y) -> (x, a, y).", "(x, b, y) -> exists n: (x, a, y), (x, a, n)."),
        ("(x, b, y) -> (x, a, y).", "(x, b, y) -> exists n: (x, a, n)."),
        ("(x, b, y) -> (x, a, y).", "(x, b, y) -> (x, a, y), p(x)."),
        ("(x, a, y) -> (x, b, y).", "(x, a, y) -> (x, b, y).\n(x, a, y) -> (y, b, x)."),
        ("(x, a, y) -> (x, b, y).", "(x, a, y) -> (x, b, y).\n(x, a, y) -> p(x)."),
        ("(x, a, y) -> (x, b, y).", "(x, a, y), p(x) -> (x, b, y)."),
    ],
)
def test_a_proof_does_not_fit_a_pair_that_is_nearly_the_same(old, new):
    text = "schema s { types p. labels a. } schema t { types p. labels b. } mapping m: s -> t { a(x, y) -> b(x, y). }"
    proof = rl.verify(rl.parse_rules(text).mapping()).proof
    rules = rl.parse_rules(proof["rules"].replace(old, new))
    assert rl.verify(rules.mapping("m"), rules.mapping("m-inverse")).verdict == "no"
    assert rl.recheck(proof) and not rl.recheck(proof | {"rules": proof["rules"].replace(old, new)})


@pytest.mark.parametrize(
    ("file", "name", "old", "new"),
    [
        ("tables", "partition", "t >= 100", "t > 100"),
        ("tables", "partition", "t < 100", "t < 99"),
        ("tables", "partition", "country, total).\n  key Order", "country, total?).\n  key Order"),
        ("tables", "side-table", ", not Fax(id, _)", ""),
        ("tables", "side-table", ", f != null", ""),
        ("tables", "side-table", "fax?).\n  key Person(id).", "fax?)."),
        ("tables", "junction", "  anonymous Enrolment(id).\n", ""),
        ("tables", "junction", "  key Enrolment(id).\n", ""),
        ("tables", "junction", "  key Enrolment(student, course).\n", ""),
        ("tables", "junction", "Enrolment(student, course):", "Enrolment(student):"),
        ("properties", "edge-to-node", "(x, ACTED_IN as r, y)", "(x, ACTED_IN, y)"),
        ("properties", "edge-to-node", "Part(role?)", "Part()"),
        ("properties", "node-to-edge", "  anonymous Part.\n", ""),
        ("properties", "node-to-edge", "  (r, PART_OF, f), (r, PART_OF, g) -> f = g.\n", ""),
        (
            "properties",
            "reversal",
            "(x, FEATURES, y) -> (y, ACTED_IN, x).",
            "(x, FEATURES, y) -> (y, ACTED_IN, x)." * 2,
        ),
        ("properties", "property-to-node", '"year:{y}"', '"year"'),
    ],
)
def test_a_proof_with_conditions_or_renamed_ids_does_not_fit_a_pair_that_is_nearly_the_same(file, name, old, new):
    rules = rl.load_rules(f"example:{file}")
    proof = rl.verify(rules.mapping(name)).proof
    assert proof["version"] == 2 and rl.recheck(proof, rules) and old in proof["rules"]
    text = proof["rules"].replace(old, new)
    near = rl.parse_rules(text)
    assert rl.verify(near.mapping(name), near.mapping(proof["inverse"])).verdict == "no"
    assert not rl.recheck(proof | {"rules": text}) and not rl.recheck(proof, near)
