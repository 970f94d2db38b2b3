import random
import warnings

import pytest

import relsim_logic as rl
from tests.conftest import EFFORT
from tests.operations.test_programs import all_facts, random_program

LEFT = "e(x, y) -> path(x, y). path(x, y), e(y, z) -> path(x, z)."
RIGHT = "e(x, y) -> path(x, y). e(x, y), path(y, z) -> path(x, z)."
CHAIN = {"e": [(n, n + 1) for n in range(100)]}


def shown(text, name, data=None):
    return rl.run(rl.parse_rules(text), data, show=[name])


@pytest.mark.parametrize(
    ("text", "size"),
    [
        (f"{LEFT} path(0, y) -> out(y).", 100),
        (f"{RIGHT} path(x, 100) -> out(x).", 100),
        (f"{RIGHT} path(0, y) -> out(y).", 100),
        (f"{LEFT} path(x, 100) -> out(x).", 100),
        (f"{RIGHT} path(90, y), not path(95, y) -> out(y).", 5),
        (f"{LEFT} path(0, 100) -> out().", 1),
        (f"{RIGHT} path(0, 100) -> out().", 1),
        (f"{LEFT} e(0, x), path(x, y) -> out(y).", 99),
        (f"{LEFT} e(x, _), not path(50, x) -> out(x).", 51),
        (f"{LEFT} path(0, y) -> out(count(y)).", 1),
        ("(0, e+, y) -> out(y).", 100),
    ],
)
def test_a_constant_spares_the_closure(text, size):
    with rl.limited(max_facts=700):
        assert len(shown(text, "out", CHAIN).rows("out")) == size
        with pytest.raises(rl.LimitError):
            rl.run(rl.parse_rules(text), CHAIN)


@pytest.mark.parametrize(
    "rule",
    [
        "e(x, y), p(y, z, w) -> p(x, z, w).",
        "e(x, y), p(y, z, w) -> p(x, w, z).",
        "e(x, y), p(y, z, z) -> p(x, z, z).",
        "e(x, y), p(y, z, w), z != y -> p(x, z, w).",
        "e(x, y), p(y, z, w), not e(y, x) -> p(x, z, w).",
        "e(x, _), p(y, z, w), not e(x, y) -> p(x, z, w).",
        "e(x, z), p(z, z, w) -> p(x, z, w).",
        "e(z, y), p(y, z, w) -> p(z, z, w).",
        "e(x, y), p(y, z, w) -> p(x, z, w). e(x, y) -> p(x + 1, y, 7).",
        "e(x, y), p(y, z, w) -> p(x, z, w). p(x, z, w), e(w, y) -> p(x, z, y).",
        "e(x, y), p(y, z, w) -> p(x, z, w). p(0, z, w), e(x, w) -> p(x, w, z).",
        "e(x, y), p(y, z, w) -> p(x, z, w). p(0, z, w) -> p(0, w, z).",
    ],
)
def test_recursions_that_hand_the_question_on_and_those_that_nearly_do(rule):
    rules = rl.parse_rules(f"{rule} p(0, z, w) -> out(z, w).")
    answers = 0
    for seed in range(4 * EFFORT):
        rng = random.Random(seed)
        data = {name: [rng.choices(range(5), k=arity) for _ in range(6)] for name, arity in (("e", 2), ("p", 3))}
        expected = rl.run(rules, data).rows("out")
        assert rl.run(rules, data, show=["out"]).rows("out") == expected
        answers += len(expected)
    assert answers


def test_other_relations_come_on_demand_even_after_a_limit():
    model = shown(f"{LEFT} path(0, y) -> out(y).", "out", CHAIN)
    assert repr(model) == "<Model: 200 facts in 3 relations>"
    with rl.limited(max_facts=700), pytest.raises(rl.LimitError):
        model.rows("path")
    assert model.sizes == {"e": 100, "out": 100, "path": 5050}


def test_a_rule_that_is_not_needed_has_its_fault_only_when_it_is_read(relsim, write):
    path = write("p.rules", "n(0). n(x) -> m(x). n(x) -> bad(1 / x).")
    assert relsim("run", path, "--show", "m").out == "0\n"
    assert "division by zero" in relsim("run", path, "--show", "m", "--json").err
    assert "did you mean 'bad'" in relsim("run", path, "--show", "bad2").err


def test_no_function_meets_a_value_that_was_only_asked_for():
    assert shown('n(1). n(x), y = x + 1 -> m(y, y * 2). m("a", z) -> out(z).', "out").rows("out") == []


def test_constraints_and_equalities_always_run():
    with pytest.raises(rl.ViolationError):
        shown("n(1). n(x) -> m(x). n(x) -> k(x). k(1) -> false.", "m")
    assert shown("p(1). p(x) -> exists z: f(z), e(x, z). e(x, z) -> g(x, z). g(x, z) -> x = z.", "f").rows("f") == [
        ("1",)
    ]


def test_a_head_that_holds_already_invents_nothing():
    assert shown("p(1). p(x) -> a(x), b(x). p(_) -> exists z: a(z), b(z).", "a").rows("a") == [("1",)]


def test_relations_on_demand_share_their_invented_values():
    model = shown("p(1). p(x) -> exists z: a(z). a(z) -> b(z). p(x) -> exists z: c(z).", "a")
    assert model.rows("a") == model.rows("b") != model.rows("c")


def test_what_is_asked_under_not_does_not_depend_on_that_not():
    text = f"{LEFT} path(0, y) -> near(y). e(x, _), not near(x) -> far(x). far(x), e(x, 1), path(x, y) -> out(y)."
    assert len(shown(text, "out", CHAIN).rows("out")) == 100


@pytest.mark.parametrize("chase", ["restricted", "skolem"])
def test_certain_answers_and_clashes_are_those_of_a_whole_run(chase):
    def outcome(rules, **options):
        try:
            with rl.limited(max_rounds=4, max_facts=5000), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                model = rl.run(rules, chase=chase, **options)
                return [model.rows(name, certain=True) for name in "qe"], all_facts(model, certain=True)
        except rl.ViolationError:
            return "clash"

    compared = 0
    for seed in range(20 * EFFORT):
        text = random_program(random.Random(seed), True)
        rules = rl.parse_rules(f"{text} e(1, x) -> q(x). r(x, 2, _), f(x, y) -> q(y).")
        try:
            assert outcome(rules) == outcome(rules, show=["q"]), text
        except rl.LimitError:
            continue
        compared += 1
    assert compared > 12
