"""The kernels against clingo, Python's own arithmetic, and the vectorised engine."""

import itertools
import os
import random
import subprocess
import sys
import warnings
from pathlib import Path
from unittest.mock import patch

import pytest

import relsim_logic as rl
from relsim_logic.base import deadline
from relsim_logic.engine.compiled import cache, switch
from relsim_logic.engine.compiled.journal import Journal, recording
from relsim_logic.engine.compiled.report import as_list
from relsim_logic.engine.database import Database
from relsim_logic.logic.core import stored
from tests.conftest import EFFORT
from tests.engine.forcing import kernels, row_wise, small_chunks

CLOSURE = "e(x, y) -> p(x, y). p(x, y), e(y, z) -> p(x, z)."
REACH = "r(0). r(x), e(x, y) -> r(y)."
ARITIES = {"a": 1, "e": 2, "f": 2, "t": 3, "p": 2, "q": 1, "r": 3, "s": 2, "w": 4}
GIVEN, LAYERS = "aeft", ["pqr", "sw"]


def run(text, data=None):
    """The sizes and rows of the model, and which engines ran."""
    journal = Journal(is_timed=False)
    with recording(journal), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = rl.run(rl.parse_rules(text), data)
        rows = {name: set(model.rows(name)) for name in model.sizes}
    assert model.sizes == {name: len(found) for name, found in rows.items()}
    return rows, [entry.is_compiled for entry in journal.entries.values()]


def random_rule(rng, layer):
    """A rule in our syntax and in clingo's."""
    below = GIVEN + "".join(LAYERS[:layer])

    def atom(name, terms):
        return f"{name}({', '.join(rng.choice(terms) for _ in range(ARITIES[name]))})"

    body = [atom(rng.choice(below + LAYERS[layer]), "XYZUXYZV_1") for _ in range(rng.randint(1, 4))]
    bound = [name for name in "XYZUV" if name in "".join(body)] or ["2"]
    sums = []
    if rng.random() < 0.3:
        sums.append(f"K = ({rng.choice(bound)} {rng.choice('+*')} {rng.choice(bound)}) % 5")
        bound.append("K")
        if rng.random() < 0.5:
            body.append(atom(rng.choice(below + LAYERS[layer]), bound))
    if rng.random() < 0.3:
        body.append("not " + atom(rng.choice(below), [*bound, "_", "3"]))
    if rng.random() < 0.4:
        body.append(f"{rng.choice(bound)} {rng.choice(['<', '<=', '!=', '>'])} {rng.choice([*bound, '2'])}")
    heads = [atom(rng.choice(LAYERS[layer]), [*bound, *bound, "4"]) for _ in range(rng.choice([1, 1, 2]))]
    text = ", ".join([*body, *sums])
    return f"{text} -> {', '.join(heads)}.".lower(), " ".join(f"{head} :- {text}." for head in heads).replace("%", "\\")


def by_clingo(text, data):
    clingo = pytest.importorskip("clingo")
    facts = [f"{name}({', '.join(map(str, row))})." for name, rows in data.items() for row in rows]
    control = clingo.Control(["--warn=none"])
    control.add("base", [], " ".join([text, *facts]))
    control.ground([("base", [])])
    rows = {}
    with control.solve(yield_=True) as models:
        for symbol in next(iter(models)).symbols(atoms=True):
            rows.setdefault(symbol.name, set()).add(tuple(map(str, symbol.arguments)))
    return rows


@pytest.mark.parametrize("seed", range(40 * EFFORT))
def test_random_programs_give_clingos_model_on_either_engine(seed):
    rng = random.Random(seed)
    data = {
        name: [[rng.randrange(6) for _ in range(ARITIES[name])] for _ in range(3 ** ARITIES[name])] for name in GIVEN
    }
    rules = [("e(x, y) -> p(x, y).", "p(X, Y) :- e(X, Y)."), *(random_rule(rng, number % 2) for number in range(8))]
    ours, theirs = (" ".join(texts) for texts in zip(*rules, strict=True))
    expected = by_clingo(theirs, data)
    for wanted, cost in [(True, 0), (True, 20), (False, 0)]:
        with kernels(wanted, cost=cost):
            rows, compiled = run(ours, data)
        assert {name: found for name, found in rows.items() if found} == expected, ours
        assert cost or all(compiled) if wanted else not any(compiled)
    for spare in (10**9, 10):
        with row_wise(spare=spare):
            rows, _ = run(ours, data)
        assert {name: found for name, found in rows.items() if found} == expected, ours


@pytest.mark.parametrize(
    "body",
    [
        "p(X, Y), e(Y, Z)",
        "p(X, Y), p(Y, Z), X != Z",
        "p(X, Y), e(Y, Z), e(Z, _), not f(Z, _), not f(3, X)",
        "p(X, Y), e(Y, Z), f(X, Z)",
        "p(X, Y), t(Y, Z, Z)",
        "p(X, X), e(1, Z)",
        "p(2, X), p(Z, _)",
    ],
)
def test_the_row_wise_engine_gives_clingos_model(body):
    rng = random.Random(4)
    shapes = {"e": (30, 2, 60), "f": (24, 2, 40), "t": (6, 3, 60)}
    data = {name: [rng.choices(range(n), k=arity) for _ in range(size)] for name, (n, arity, size) in shapes.items()}
    data["e"] += [[1, 1], [2, 5]]
    data["f"] += [[x, z] for x, y in data["e"] for also_y, z in data["e"] if y == also_y and x < 4 and x != 3]
    journal = Journal(is_timed=False)
    with row_wise(), recording(journal), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = rl.run(rl.parse_rules(f"e(x, y) -> p(x, y). {body.lower()} -> p(x, z)."), data)
    assert set(model.rows("p")) == by_clingo(f"p(X, Y) :- e(X, Y). p(X, Z) :- {body}.", data)["p"]
    assert any(entry.is_row_wise for entry in journal.entries.values())


def engines_of(text, data):
    journal = Journal(is_timed=False)
    with recording(journal):
        sizes = rl.run(rl.parse_rules(text), data).sizes
    return sizes, [plan["engine"] for plan in as_list(journal)]


def test_thin_rounds_go_on_in_the_kernels_once_these_pay():
    with patch.multiple(switch, COST_OF_LOADING=40_000, COST_OF_A_PYTHON_ROW=0, SECONDS_BEFORE_COMPILING=0):
        sizes, engines = engines_of(REACH, {"e": [(n, n + 1) for n in range(40_000)]})
    assert sizes["r"] == 40_001 and engines == ["compiled"]


def test_a_thin_recursion_that_widens_goes_back_to_the_vectorised_engine():
    edges = [*((n, n + 1) for n in range(200)), *((200, n) for n in range(201, 60_000))]
    with patch.multiple(switch, COST_OF_A_PYTHON_ROW=0):
        sizes, engines = engines_of(REACH, {"e": edges})
    assert sizes["r"] == 60_000 and engines == ["vectorised"]


def test_a_steep_recursion_that_keeps_its_rows_stays_vectorised():
    text = "s(0, 0). e(a, x), s(a, b), e(b, y) -> s(x, y)."
    with patch.multiple(switch, SECONDS_BEFORE_COMPILING=0):
        sizes, engines = engines_of(text, {"e": [((n - 1) // 2, n) for n in range(1, 1023)]})
    assert sizes["s"] == sum(4**depth for depth in range(10)) and engines == ["vectorised"]


@pytest.mark.parametrize(("limit", "message"), [({"max_facts": 60_000}, "max-facts"), ({"timeout": 0.2}, "timeout")])
def test_limits_hold_in_the_row_wise_engine(limit, message):
    with row_wise(), rl.limited(**limit), deadline.timed(), pytest.raises(rl.LimitError, match=message):
        run(CLOSURE, {"e": [(n, n + 1) for n in range(3000)]})


def test_without_a_cache_a_deep_recursion_and_a_mid_size_one_load_no_numba(write, tmp_path):
    chain = " ".join(f"e({n}, {n + 1})." for n in range(3000))
    doubling = "e(x, y), x < 200 -> p(x, y). p(x, y), p(y, z) -> p(x, z)."
    script = (
        "import sys; from relsim_logic.cli.main import run; from relsim_logic.engine.compiled import switch;"
        "switch.SECONDS_BEFORE_COMPILING = 1000; run(sys.argv[1:]); print(*sys.modules)"  # whatever the machine's speed
    )
    command = [sys.executable, "-c", script, "run", write("p.rules", f"{chain} {REACH} {doubling}"), "--explain"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "empty"), "PYTHONPATH": os.pathsep.join(sys.path)}
    words = subprocess.run(command, capture_output=True, text=True, check=True, env=environment).stdout.split()
    assert {"3001", "20100", "row-wise"} <= set(words) and "numba" not in words


def test_a_run_waits_longer_before_compiling_what_it_cannot_keep(tmp_path):
    def seconds_waited(folder):
        with patch.multiple(cache, _folder=lambda: folder, _is_compiled_here=False):
            return switch.Switch(Database.of_tables([]), [])._seconds_before_compiling

    assert 0 < seconds_waited(tmp_path / "new") < seconds_waited(Path(__file__, "no folder"))


def test_the_cache_is_looked_for_where_numba_writes_it():
    from relsim_logic.engine.compiled.kernels.rounds import gather

    cache.compile_kernels()
    with patch.object(cache, "_is_compiled_here", False):
        assert cache.is_compiled() and cache._folder() == Path(gather.stats.cache_path)


@pytest.mark.parametrize(
    "text",
    [
        CLOSURE,
        "e(x, y) -> p(x, y). p(x, y), p(y, z), x < 12 -> p(x, z).",
        "e(x, y), e(y, z), e(z, u), u < 150, not e(x, u) -> p(x, u).",
        "e(x, y), e(y, z), e(z, u), e(u, x) -> p(x, y, z).",
    ],
)
def test_threads_change_neither_the_rows_nor_their_order(text):
    rng = random.Random(1)
    data = {"e": [(rng.randrange(200), rng.randrange(200)) for _ in range(1200)]}

    def stored_rows(threads):
        with kernels(), small_chunks(), rl.limited(threads=threads):
            model = rl.run(rl.parse_rules(text), data)
        return model._database.table(stored("p", model._arities["p"])).rows(), set(model.rows("p"))

    with kernels(False):
        expected = run(text, data)[0]["p"]
    assert len(expected) > 1000
    assert stored_rows(1) == stored_rows(3) == (stored_rows(2)[0], expected)


def test_a_triangle_query_does_not_try_every_pair_at_a_hub():
    spokes = range(1, 3001)
    data = {"e": [*((0, n) for n in spokes), *((n, 0) for n in spokes), (1, 2)]}
    journal = Journal(is_timed=True)
    with kernels(), recording(journal):
        model = rl.run(rl.parse_rules("e(x, y), e(y, z), e(z, x) -> t(x, y, z)."), data)
    assert model.rows("t") == [("0", "1", "2"), ("1", "2", "0"), ("2", "0", "1")]
    (entry,) = journal.entries.values()
    assert entry.is_compiled and entry.added == 3 and entry.tries < 20_000


def test_columns_that_nothing_reads_are_not_multiplied():
    journal = Journal(is_timed=True)
    with kernels(), recording(journal):
        model = rl.run(rl.parse_rules("e(x, _), e(y, _) -> p(x, y)."), {"e": [(n % 30, n) for n in range(3000)]})
    (entry,) = journal.entries.values()
    assert model.sizes["p"] == 900 and entry.is_compiled and entry.tries < 5000


def test_a_head_that_always_holds_adds_nothing():
    with kernels():
        assert run("e(1, 2). e(x, y) -> x = x.")[0] == {"e": {("1", "2")}}


def test_arithmetic_is_pythons():
    numbers = [-7, -2, -1, 1, 3, 6, 999_999_999]
    terms = ["x + y", "x - y", "x * y", "x // y", "x % y", "-x", "abs(x)", "least(x, y)", "greatest(x, y)"]
    with kernels():
        rows, compiled = run(f"n(x), n(y) -> r(x, y, {', '.join(terms)}).", {"n": [(n,) for n in numbers]})
    pairs = [(x, y) for x in numbers for y in numbers]
    expected = [(x, y, x + y, x - y, x * y, x // y, x % y, -x, abs(x), min(x, y), max(x, y)) for x, y in pairs]
    assert compiled == [True] and rows["r"] == {tuple(map(str, row)) for row in expected}


@pytest.mark.parametrize("kind", ["number", "unsigned"])
def test_arithmetic_in_32_bits_wraps_and_truncates_on_either_engine(write, kind):
    numbers = [1, 2, 7, 65537, 2**31 - 1, *([-7, -(2**31)] if kind == "number" else [2**32 - 1])]
    columns = ", ".join(f"c{at}: {kind}" for at in range(7))
    text = f".decl n(x: {kind})\n.decl r({columns})\n.output r\n" + " ".join(f"n({n})." for n in numbers)
    program = rl.load_rules(write("p.dl", text + "\nr(x, y, x + y, x - y, x * y, x / y, x % y) :- n(x), n(y)."))
    least = -(2**31) if kind == "number" else 0
    expected = set()
    for x, y in itertools.product(numbers, numbers):
        row = x, y, x + y, x - y, x * y, int(x / y), x - int(x / y) * y
        expected.add(tuple(str((n - least) % 2**32 + least) for n in row))
    for wanted in (True, False):
        journal = Journal(is_timed=False)
        with kernels(wanted), recording(journal):
            assert set(rl.run(program).rows("r")) == expected
        assert any(entry.is_compiled for entry in journal.entries.values()) == wanted


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("n(1). n(x), x < 100000000000000000000000 -> n(x * 1000).", {str(1000**n) for n in range(9)}),
        ("n(12). n(x), x > 1 -> n(x / 2).", {"12", "6", "3", "1.5", "0.75"}),
        ('n("007"). n(x), x < 9 -> n(x + 1).', {"007", "8", "9"}),
    ],
)
def test_what_is_no_small_integer_goes_back_to_the_vectorised_engine(text, expected):
    with kernels():
        rows, compiled = run(text)
    assert compiled == [False] and rows["n"] == {(value,) for value in expected}


def test_a_division_by_zero_is_named_after_any_number_of_rounds():
    with pytest.raises(rl.InputError, match='x = "50000"'):
        run("n(0). n(x), y = 1 // (50000 - x), y >= 0 -> n(x + 1).")


def test_a_deep_recursion_switches_by_itself():
    rows, compiled = run("n(0). n(x), x < 60000 -> n(x + 1).")
    assert compiled == [True] and rows["n"] == {(str(n),) for n in range(60001)}


def test_inventions_merges_and_constraints_see_what_the_kernels_derive():
    text = CLOSURE + "p(x, x) -> exists k: ring(x, k). ring(x, k), p(x, y), ring(y, m), p(y, x) -> k = m."
    data = {"e": [(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 4)]}
    with kernels():
        rings = dict(run(text, data)[0]["ring"])
        with pytest.raises(rl.ViolationError):
            run(CLOSURE + "p(1, 5) -> false.", data)
    assert rings["1"] == rings["2"] == rings["3"] != rings["4"] == rings["5"]


@pytest.mark.parametrize(
    ("text", "limit", "message"),
    [
        ("e(x, _), e(y, _), e(z, _) -> p(x, y, z).", {"max_facts": 50_000}, "max-facts"),
        ("e(x, _), e(y, _), e(z, _) -> p(x, y, z).", {"memory": "20M"}, "memory"),
        ("e(x, _), e(y, _), e(z, _), e(u, _), x + y + z + u < 0 -> p(x).", {"timeout": 0.1}, "timeout"),
        ("n(0). n(x) -> n(x + 1).", {"max_facts": 1_000_000}, "may never end"),
        ("n(1). n(x), n(y) -> n(x + y).", {"max_facts": 1_000_000}, "may never end"),
        ("n(0). n(x) -> n(x + 1).", {"max_rounds": 100}, "max-rounds"),
    ],
)
def test_limits_hold_in_the_kernels(text, limit, message):
    with kernels(), rl.limited(**limit), deadline.timed(), pytest.raises(rl.LimitError, match=message):
        run(text, {"e": [(n, n) for n in range(1000)]})


def test_a_small_program_loads_no_numba():
    script = (
        "import sys; from relsim_logic.cli.main import run; from relsim_logic.engine.compiled import switch;"
        "switch.SECONDS_BEFORE_COMPILING = 1000; run(sys.argv[1:]); print(*sys.modules)"  # whatever the machine's speed
    )
    command = [sys.executable, "-c", script, "run", "example:coauthors", "example:bibliography", "--profile"]
    words = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "relsim_logic.engine.chase" in words and "numba" not in words


def test_explain_prints_each_rules_plan(relsim, write):
    write(
        "p.rules",
        "e(1, 2). e(2, 3).\ne(x, y) -> p(x, y).\np(x, y), e(y, z), x != z -> p(x, z).\np(x, _) -> exists k: q(x, k).",
    )
    lines = relsim("run", "p.rules", "--explain").out.splitlines()
    start = lines.index("  for each new p(x, y)")
    assert lines[start + 1 : start + 3] == ["    join e(y, z) by y", "    check x != z"]
    assert "  engine: vectorised, since it invents values" in lines and "time" not in "".join(lines)
    shown = relsim("run", "p.rules", "--explain", "--show", "p")
    assert shown.out == "1\t2\n1\t3\n2\t3\n" and "for each new p(x, y)" in shown.err


def test_the_command_holds_compiled_rounds_only_to_a_limit_that_is_given(relsim, write):
    write("p.rules", "n(0). n(x), y = x + 1, y * y < 900000000 -> n(y).")
    assert relsim("run", "p.rules", "--json").json["sizes"] == {"n": 30000}
    assert relsim("run", "p.rules", "--max-rounds", 5000).status == 3


@pytest.mark.parametrize("wanted", [True, False])
def test_profile_counts_each_rules_rows(relsim, write, wanted):
    write("p.rules", " ".join(f"e({n}, {n + 1})." for n in range(10)) + CLOSURE)
    with kernels(wanted):
        plans = relsim("run", "p.rules", "--profile", "--json").json["plans"]
    assert [plan["rows"] for plan in plans] == [10, 45] and all(plan["seconds"] > 0 for plan in plans)
    assert {plan["engine"] for plan in plans} == {"compiled" if wanted else "vectorised"}
