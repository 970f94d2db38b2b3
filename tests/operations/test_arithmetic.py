import random
import re
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import relsim_logic as rl
from relsim_logic.base import arrays
from relsim_logic.engine import applying, values
from relsim_logic.engine.integers import TESTS
from relsim_logic.language import patterns as p
from relsim_logic.language.arithmetic import OPERATORS
from relsim_logic.language.functions import Fold, Function, Integer, Undefined
from relsim_logic.language.rules import Program, implication
from relsim_logic.logic.core import Side
from relsim_logic.logic.lowering import Lowering, plain
from tests.conftest import EFFORT
from tests.reference import arithmetic as reference

X, Y, Z, C = map(p.Var, "xyzc")


def ran(text, data=None, **options):
    return rl.run(rl.parse_rules(text, "p.rules"), data, **options)


def random_expression(rng, depth):
    if not depth or rng.random() < 0.3:
        return rng.choice(["x", "y", "x", "y", "1", "2", "-3", "0.5"])
    operation = rng.choice([*reference.NUMERIC, "+", "-", "concat"])
    return operation, *(random_expression(rng, depth - 1) for _ in range(1 if operation == "abs" else 2))


@pytest.mark.parametrize("seed", range(4 * EFFORT))
def test_random_rules_give_the_rows_and_the_faults_of_brute_force(seed, monkeypatch):
    rng, with_rows, with_faults = random.Random(seed), 0, 0
    if seed % 2:  # so that these few rows go the way of whole columns
        monkeypatch.setattr(applying, "FEW", 0)
        monkeypatch.setattr(applying, "_BLOCK_ROWS", 7)
        monkeypatch.setattr(values, "FEW", 0)
    for number in range(40):
        domain = ["0", "1", "2", "3", "-1", "-4", "07", "1.5", *["a"] * (number % 4 == 0)]
        facts = {"n": {(one,) for one in rng.sample(domain, 6)}, "e": set(rng.sample([*product(domain, domain)], 20))}
        body = rng.choice([[("n", "x"), ("n", "y")], [("e", "x", "y")], [("e", "y", "x"), ("n", "x")]])
        for name in rng.choices(["=", "!=", "!=", "<", ">=", "n", "not n"], k=rng.randint(0, 3)):
            body.append((name, *(random_expression(rng, 2) for _ in range(1 if name.endswith("n") else 2))))
        head = random_expression(rng, 2), "y"
        expected = reference.consequences(body, head, "xy", facts)
        rng.shuffle(body)
        text = f"{', '.join(map(reference.literal_text, body))} -> {reference.literal_text(('r', *head))}."
        program = rl.parse_rules(text).program
        assert rl.parse_rules(str(program)).program == program
        engine = "pydatalog" if number % 10 == 9 else "vectorised"
        if expected is None:
            with_faults += 1
            with pytest.raises(rl.InputError, match=r"division by zero|is not a number"):
                rl.run(program, facts, engine=engine)
        else:
            with_rows += bool(expected)
            assert set(rl.run(program, facts, engine=engine).rows("r")) == expected, text
    assert with_rows > 5 and with_faults > 2


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("1 + 2 * 3 - 4", "3"), ("10 - 4 - 3", "3"), ("2*(3+4)-1", "13"), ("-(1 - 3)", "2"), ("5 -1", "4"),
        ("0.1 + 0.2", "0.3"), ("1 / 8", "0.125"), ("-1 / 80", "-0.0125"), ("1e3 + 007", "1007"), ("0 * -1.5", "0"),
        ("-7 // 2", "-4"), ("-7 % 3", "2"), ("7.5 % 2", "1.5"), ("9223372036854775807 + 1", str(2**63)),
        ("power(2, 100)", str(2**100)), ("power(2, -2)", "0.25"), ("round(2.5)", "3"), ("round(-2.345, 2)", "-2.35"),
        ("round(1250, -2)", "1300"), ("divide(2, 3, 3)", "0.667"), ("floor(-1.5)", "-2"),
        ("1 / power(2, 200) * power(2, 200)", "1"), ("power(0, 0)", "1"), ("power(-1.5, 3)", "-3.375"),
        ("abs(-(power(3, 99)))", str(3**99)), ("ceil(power(3, 99) + 0.5)", str(3**99 + 1)),
        ("ceil(1.2)", "2"),
        ("least(10, 9, 11)", "9"), ("greatest(10, 9.0)", "10"), ('concat("a", 1 + 1, "é")', "a2é"),
        ('length("héé")', "3"), ('substring("wheel", 2, 3)', "hee"), ('substring("wheel", 4)', "el"),
        ('position("wheel", "e")', "3"), ('position("wheel", "x")', "0"), ('replace("a-b-c", "-", "")', "abc"),
        ('upper("é")', "É"), ('lower("AB")', "ab"), ('trim(" a ")', "a"),
    ],
)  # fmt: skip
def test_what_each_function_gives(expression, expected):
    program = rl.parse_rules(f"r({expression}).").program
    assert rl.run(program).rows("r") == [(expected,)]
    assert rl.parse_rules(str(program)).program == program


def exactly(kind, *numbers):
    """What an `Integer` promises, with Python's own integers."""
    left, right = numbers[0], numbers[-1]
    if kind.operation in TESTS:
        return [()] * TESTS[kind.operation](left, right)
    if kind.operation in "/%":
        if not right or (kind.rounding == "exact" and left % right):
            return []
        quotient = abs(left) // abs(right) * (1 if left * right > 0 else -1)
        quotient = left // right if kind.rounding == "floor" else quotient
        result = quotient if kind.operation == "/" else left - quotient * right
    else:
        result = {"+": left + right, "-": left - right, "*": left * right, "neg": -left, "abs": abs(left)}
        result = (result | {"min": min(numbers), "max": max(numbers)})[kind.operation]
    if kind.bits:
        lowest = -(2 ** (kind.bits - 1)) if kind.signed else 0
        wrapped = (result - lowest) % 2**kind.bits + lowest
        return [(str(wrapped),)] if kind.wraps or wrapped == result else []
    return [(str(result),)]


@pytest.mark.parametrize("operation", ["+", "-", "*", "/", "%", "neg", "abs", "min", "max", "<", "!="])
def test_whole_columns_give_what_the_function_itself_does(operation):
    edges = [0, 1, 2, 7, 2**31 - 1, 2**31, 2**32 - 1, 10**9 + 7, 10**18 - 1, 10**18, 2**63 - 1, 2**63]
    widths = [(None, True), (32, True), (32, False), (64, True), (64, False)]
    for (bits, signed), wraps, rounding in product(widths, (False, True), ("truncate", "floor", "exact")):
        kind, calls = Integer(operation, bits, signed, wraps, rounding), []
        lowest = -(2 ** ((bits or 99) - 1)) if signed else 0
        numbers = [one for one in {*edges, *(-edge for edge in edges)} if 0 <= one - lowest < 2 ** (bits or 99)]
        rows = list(product(numbers, repeat=1 if operation in ("neg", "abs") else 2)) * 5

        def apply(*texts, kind=kind, calls=calls):
            calls.append(texts)
            return exactly(kind, *map(int, texts))

        known, columns = values.numbered_texts([arrays.texts(map(str, column)) for column in zip(*rows, strict=True)])
        width = int(operation not in TESTS)
        outcome = applying.applied(known, Function("f", apply, kind), columns, len(rows), width)
        texts = [arrays.take(known.texts(), column).to_pylist() for column in outcome.results]
        found = sorted(zip(outcome.owners.tolist(), *texts, strict=True))
        assert found == [(at, *result) for at, row in enumerate(rows) for result in exactly(kind, *row)], kind
        assert len(calls) == len(set(calls)) < len(set(rows))
        assert len(set(known.texts().to_pylist())) == known.size


def test_a_later_atom_is_looked_up_by_its_computed_value():
    data = {"n": [(number,) for number in range(20_000)]}
    with rl.limited(max_facts=100_000):  # all pairs would be 400 million
        assert ran("n(x), n(y), y = x * 2 + 1 -> r(x, y).", data).sizes["r"] == 10_000


def test_recursion_computes_and_joins_on_its_results():
    text = "fib(0, 0). fib(1, 1). fib(i, a), fib(i + 1, b), i < 99 -> fib(i + 2, a + b)."
    assert ("100", "354224848179261915075") in ran(text).rows("fib")


def test_a_hyphen_still_belongs_to_its_name():
    assert ran("e(x, x-1) -> r(x-1, x - 1).", {"e": [(5, 9)]}).rows("r") == [("9", "4")]
    for text in ("n(x) -> m(x-1).", "n(x), y = x-1 + 2 -> m(y)."):
        with pytest.raises(rl.InputError, match="to subtract, write x - 1"):
            rl.parse_rules(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n(0). n(x) -> m(6 / x).", r"p.rules:1:7: division by zero, in 6 / 0, where x = \"0\""),
        ("m(1 / 3).", "no exact decimal spelling"),
        ('m("a" + 1).', "'a' is not a number"),
        ("n(1). n(x) -> exists z: e(x, z). e(_, z) -> m(length(z)).", "an invented value has no text"),
        ("n(x + 1) -> m(x).", "unsafe: no positive atom gives x a value"),
        ("n(x), not n(_ + 1) -> m(x).", "unsafe"),
        ("n(x) -> exists z: m(z + x).", "computes with a value that 'exists' invents"),
        ("n(x) -> m(sum(x) + 1).", "computes with an aggregate"),
        ("n(x) -> m(lenght(x)).", "length"),
        ("n(x) -> m(length(x, x)).", "at most 1 argument"),
        ("n(x) -> m(power(x)).", "needs 2 arguments"),
        ("n(x), (x, link(a, b: e(a, b), b = a + 1), y) -> m(y).", "a link holds only"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(rl.InputError, match=message):
        ran(text)


def test_computed_values_can_be_grouped_summed_and_equated():
    data = {"e": [("a", 2, 3), ("b", 3, 2), ("c", 1, 1)]}
    assert ran("e(_, n, m), t = n * m -> r(n % 2, sum(t)).", data).rows("r") == [("0", "6"), ("1", "7")]
    text = "n(1). n(x) -> exists z: e(x, z). e(x, z) -> z = x + 1."
    assert ran(text).rows("e") == ran(text, chase="skolem").rows("e") == [("1", "2")]


def test_mappings_constraints_and_claims_have_no_arithmetic():
    schemas = "schema s { labels a. table T(v). } schema t { labels a. }"
    for text in (
        "schema s { labels a. (x, a, y) -> y = x + 1. }",
        "schema s { table T(v). T(v = 1 + 1) -> false. }",
        "schema s { types u. properties u(p). u(x), x.p * 2 > 3 -> false. }",
        schemas + "mapping m: s -> t { (x, a, y) -> (x, a, upper(y)). }",
    ):
        with pytest.raises(rl.InputError, match="have no arithmetic"):
            rl.parse_rules(text)
    rules = rl.parse_rules("schema s { labels a. } a(x, y) -> a(x, y + 1).")
    (rule,) = rules.program.rules
    by_hand = replace(rules.schema(), rules=(rule,))
    for premises, claim in (
        (rules.program, "a(x, y) -> a(y, x)"),
        (rules.schema(), rule),
        (by_hand, "a(x, x) -> false"),
    ):
        with pytest.raises(rl.InputError, match="have no arithmetic"):
            rl.implies(premises, claim)
    with pytest.raises(rl.InputError, match="arithmetic and functions are for programs"):
        plain(Lowering(Side.SOURCE, ["a"], []).rule(rule))


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("n(x) -> n(x + 1).", "more than 50 rounds"),
        ("n(x) -> n(2 * x), n(2 * x + 1).", "still computes new values"),
        ("n(x) -> n(x * x + 1).", "more than 4,000 digits"),
        ("n(x) -> n(x * x / 2).", "more than 4,000 digits"),
        ("n(x) -> n(power(x + 8, 1e99)).", "more than 4,000 digits"),
        ("n(x) -> n(concat(x, x)).", "still computes new values"),
    ],
)
def test_computing_without_end_meets_a_limit(rule, message):
    with rl.limited(max_rounds=50, max_facts=200_000), pytest.raises(rl.LimitError, match=message) as caught:
        ran(f"n(1). {rule}")
    assert caught.value.place.column == 7


def test_a_text_cannot_grow_without_end():
    with pytest.raises(rl.LimitError, match="1,000,000 characters"):
        ran("n(1). n(x) -> n(concat(x, x)).")


@pytest.mark.parametrize(
    ("text", "ends"),
    [
        ("n(x) -> m(x + 1).", True),
        ("n(x), x < 9 -> n(x + 1).", True),
        ("n(x), top(t), y = x - 2, t <= y -> n(y).", True),
        ("n(x), small(x) -> n(x * 2).", True),
        ("n(x), y = x * 2, small(y) -> n(y).", True),
        ("r(x, _), e(x, y) -> r(y, length(y)).", True),
        ("n(x) -> n(x + 1).", False),
        ("n(x), x < 9 -> n(x - 1).", False),
        ("n(x), x < 9 -> n(x + -1).", False),
        ("n(x), x < 9 -> n(x / 2).", False),
        ("n(x), n(t), x <= t -> n(x + 1).", False),
        ("n(x) -> m(x + 1). m(x) -> n(x).", False),
        ("(x, e+, y) -> e(y, x + y).", False),
    ],
)
def test_analyse_tells_which_recursions_end(text, ends):
    termination = rl.analyse(rl.parse_rules(text)).termination["(program)"]
    assert termination.ends == ("yes" if ends else "unknown")
    assert ends or re.search(r"computed values can breed.*\n +a computed value from", str(termination))


def test_a_count_towards_a_bound_meets_no_limit_on_rounds():
    with rl.limited(max_rounds=5):
        assert ran("n(0). n(x), x < 100 -> n(x + 1).").sizes == {"n": 101}


def atom(name, *terms):
    return p.Atom(name, terms)


TOTAL = Fold("total", lambda rows: str(sum(int(row[0]) for row in rows)))
GREATEST = Fold("greatest", lambda rows: max((row[0] for row in rows), key=int, default=None))


@pytest.mark.parametrize("engine", ["vectorised", "pydatalog"])
def test_an_aggregation_folds_for_each_key_with_variables_of_its_own(engine):
    rng = np.random.default_rng(1)
    edges, nodes = {tuple(row) for row in rng.integers(0, 40, (60, 2)).tolist()}, range(45)
    doubled = p.Call(OPERATORS["*"], (Z, p.Const("2")))
    inner = (atom("e", X, Y), p.equal(Z, Y), p.Not(atom("e", Y, X)))
    largest = p.Aggregation(GREATEST, (X,), (atom("e", Y, Z), p.Comparison("<", (Y, X))), (Z,), C)
    rules = (
        implication([atom("n", X), atom("top", Y), p.Aggregation(TOTAL, (X,), inner, (doubled,), C)], atom("t", X, C)),
        implication([atom("n", X), largest], atom("g", X, C)),
        implication([atom("e", X, Y)], atom("h", X, p.Aggregate("total", (Y,), TOTAL))),
    )
    model = rl.run(Program(rules), {"e": edges, "n": [(x,) for x in nodes], "top": [(1,)]}, engine=engine)
    found = {name: {int(x): int(y) for x, y in model.rows(name)} for name in "tgh"}
    assert found["t"] == {x: sum(2 * b for a, b in edges if a == x and (b, a) not in edges) for x in nodes}
    assert found["g"] == {x: max(b for a, b in edges if a < x) for x in nodes if x > min(edges)[0]}
    assert found["h"] == {x: sum(b for a, b in edges if a == x) for x, _ in edges}
    cyclic = implication([atom("n", X), largest], atom("e", X, C))
    with pytest.raises(rl.InputError, match="an aggregate goes through a cycle"):
        rl.run(Program((cyclic,)))


def test_a_fault_inside_an_aggregation_counts_only_for_a_key_that_is_let_through():
    shares = p.Aggregation(TOTAL, (X,), (atom("n", Y),), (p.Call(OPERATORS["//"], (Y, X)),), C)
    nonzero = p.Comparison("!=", (p.Call(OPERATORS["*"], (X, X)), p.Const("0")))
    data = {"n": [(0,), (1,), (2,)]}
    guarded = Program((implication([atom("n", X), shares, nonzero], atom("r", X, C)),))
    assert rl.run(guarded, data).rows("r") == [("1", "3"), ("2", "1")]
    with pytest.raises(rl.InputError, match="division by zero"):
        rl.run(Program((implication([atom("n", X), shares], atom("r", X, C)),)), data)


def test_a_function_may_give_many_rows_and_several_results():
    def factors(text):
        if int(text) < 0:
            raise Undefined("it is negative")
        return ((str(one), str(int(text) // one)) for one in range(1, int(text) + 1) if int(text) % one == 0)

    body = [atom("n", X, p.Var("w")), p.Computed(Function("factors", factors), (X,), (Y, Y))]
    squares = Program((implication(body, atom("r", p.Var("w"), Y)),))
    rows = rl.run(squares, {"n": [(number % 50, number) for number in range(100)]}).rows("r")
    assert set(rows) == {(str(root * root + shift), str(root)) for root in range(1, 8) for shift in (0, 50)}
    with pytest.raises(rl.InputError, match=r"it is negative, in factors\(-1\)"):
        rl.run(squares, {"n": [(-1, 0)]})
