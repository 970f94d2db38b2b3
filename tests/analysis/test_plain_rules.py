"""The short ways for plain rules agree with the general ones."""

import random
from collections import Counter, defaultdict

import pytest

import relsim_logic as rl
from relsim_logic.analysis.acyclicity import is_plainly_acyclic
from relsim_logic.analysis.facts import add_rule
from relsim_logic.analysis.programs import derived
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Head, Invention, Rule
from relsim_logic.language.syntax.admission import require_program_rule
from relsim_logic.language.tgds import is_constant_free_tgd
from relsim_logic.logic import lowering
from relsim_logic.logic.core import Side


def random_rule(rng):
    """It may be unsafe, or invent what it should not."""

    def atoms(names):
        arities = rng.choices([1, 2, 3], k=rng.randint(1, 2))
        return tuple(p.Atom(f"r{arity}", tuple(map(p.Var, rng.choices(names, k=arity)))) for arity in arities)

    exists = tuple(Invention(p.Var(name)) for name in rng.choices("zzzzx", k=rng.choice([0, 1, 1, 2])))
    return Rule(atoms("xy"), (Head(atoms("xyz"), exists),))


def is_admitted(rule):
    try:
        require_program_rule(rule)
    except rl.InputError:
        return False
    return True


def test_plain_rules_are_admitted_and_lowered_as_any_other(monkeypatch):
    rng = random.Random(0)
    rules = [random_rule(rng) for _ in range(1000)]
    plain = list(filter(is_constant_free_tgd, rules))
    assert plain == list(filter(is_admitted, rules))
    assert 100 < len(plain) < 900
    quick = list(map(lowering.Lowering(Side.SOURCE, (), ()).rule, plain))
    monkeypatch.setattr(lowering, "is_constant_free_tgd", lambda rule: False)
    assert quick == list(map(lowering.Lowering(Side.SOURCE, (), ()).rule, plain))


X, Y, Z = map(p.Var, "xyz")
EDGE = p.Atom("e", (X, Y))


def inventing(*exists):
    return Head((p.Atom("e", (X, Z)),), exists)


@pytest.mark.parametrize(
    ("body", "heads"),
    [
        ((EDGE,), ()),
        ((EDGE,), (Head((EDGE,)), Head((EDGE,)))),
        ((), (Head((p.Atom("n", (Z,)),), (Invention(Z),)),)),
        ((EDGE,), (Head(()),)),
        ((EDGE, p.Not(EDGE)), (Head((EDGE,)),)),
        ((EDGE,), (Head((EDGE, p.equal(X, Y))),)),
        ((EDGE, p.Atom("e", (X, p.Const("a")))), (Head((EDGE,)),)),
        ((EDGE, p.Atom("e", (X, p.Var("1", anonymous=True)))), (Head((EDGE,)),)),
        ((EDGE, p.Atom("e", (X, p.Var("y", group="g")))), (Head((EDGE,)),)),
        ((EDGE, p.Atom("e", (X, p.Var("y-1")))), (Head((EDGE,)),)),
        ((EDGE,), (inventing(Invention(Z, "f")),)),
        ((EDGE,), (inventing(Invention(Z, None, (X,))),)),
        ((EDGE,), (inventing(Invention(p.Var("z", group="g"))),)),
        ((EDGE,), (Head((p.Atom("e", (Z, p.Var("w"))),), (Invention(Z), Invention(p.Var("w"), "f"))),)),
        ((EDGE,), (Head((p.Atom("e", (Z, p.Var("w"))),), (Invention(Z), Invention(p.Var("w", group="g")))),)),
    ],
)
def test_any_other_feature_takes_the_general_way(body, heads):
    assert is_constant_free_tgd(Rule((EDGE,), (inventing(Invention(Z)),)))
    assert not is_constant_free_tgd(Rule(body, heads))


def test_weak_acyclicity_is_what_the_datalog_program_finds():
    rng, facts, verdicts = random.Random(1), defaultdict(set), {}
    for block in map(str, range(150)):
        written = filter(is_constant_free_tgd, [random_rule(rng) for _ in range(10)])
        rules = list(map(lowering.Lowering(Side.SOURCE, (), ()).rule, written))
        verdicts[block] = is_plainly_acyclic(rules)
        for number, rule in enumerate(rules):
            facts["member"].add((block, f"{block}.{number}"))
            add_rule(facts, f"{block}.{number}", rule)
    cyclic = derived("termination", facts, "vectorised")["cyclic"]
    assert verdicts == {block: ("weak", block) not in cyclic for block in verdicts}
    assert min(Counter(verdicts.values())[verdict] for verdict in (True, False)) > 20
