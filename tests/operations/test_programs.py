import json
import random
import sqlite3
from contextlib import closing

import clingo
import pandas as pd
import pyarrow as pa
import pytest

import relsim_logic as rl
from relsim_logic.engine.joins import conjunctive, few, table
from tests.conftest import EFFORT
from tests.reference import chase
from tests.support import shared

ARITIES = {"p": 1, "q": 1, "e": 2, "f": 2, "g": 2, "r": 3, "s": 4}
CLOSURE = "e(x, y) -> path(x, y). path(x, y), e(y, z) -> path(x, z)."


def ran(text, data=None, name="p.rules", **options):
    return rl.run(rl.parse_rules(text, name), data, **options)


def random_atom(rng, terms, names=tuple(ARITIES)):
    name = rng.choice(names)
    return f"{name}({', '.join(rng.choice(terms) for _ in range(ARITIES[name]))})"


def random_program(rng, existential):
    lines = [random_atom(rng, "123") + "." for _ in range(6 if existential else 25)]
    for _ in range(rng.randint(2, 6)):
        body = [random_atom(rng, "XXYYZZW1") for _ in range(rng.choice([1, 1, 2, 2, 3]))]
        bound = sorted({char for char in "".join(body) if char.isupper()}) or ["2"]
        head = random_atom(rng, [*bound * 3, "3"])
        if not existential:
            body += ["not " + random_atom(rng, [*bound, "_"])] * (rng.random() < 0.3)
            body += [f"{rng.choice(bound)} {rng.choice(['!=', '<', '>='])} {rng.choice(bound)}"] * (rng.random() < 0.3)
        elif rng.random() < 0.25:
            head = f"{bound[0]} = {bound[-1]}"
        elif "N" in (inventing := ", ".join(random_atom(rng, [*bound, "N"]) for _ in range(rng.randint(1, 2)))):
            head = f"exists N: {inventing}"
        lines.append(f"{head} :- {', '.join(body)}.")
    return "\n".join(lines)


def all_facts(model, **options):
    return {(name, row) for name in model.sizes for row in model.rows(name, **options)}


@pytest.mark.parametrize("engine", ["vectorised", "pydatalog", "in small blocks"])
def test_random_programs_give_clingos_model(monkeypatch, engine):
    if engine == "in small blocks":
        monkeypatch.setattr(conjunctive, "BLOCK_ROWS", 2)
        monkeypatch.setattr(few, "_MOST_ROWS", 0)
        monkeypatch.setattr(table, "FEW_ROWS", 0)
        monkeypatch.setattr(table, "_MIXER", 0)  # so that the hashes of wide rows collide
    compared = 0
    for seed in range(200 * EFFORT):
        text = random_program(random.Random(seed), False)
        try:
            model = ran(text, name="p.dl", engine=engine.replace("in small blocks", "vectorised"))
        except rl.InputError as error:
            assert "negation goes through a cycle" in str(error)
            continue
        control = clingo.Control(["--warn=none"])
        control.add("base", [], text)
        control.ground([("base", [])])
        with control.solve(yield_=True) as models:
            expected = {(a.name, tuple(map(str, a.arguments))) for a in next(iter(models)).symbols(atoms=True)}
        assert all_facts(model) == expected, text
        compared += 1
    assert compared > 100


@pytest.mark.parametrize("options", [{}, {"chase": "skolem"}, {"engine": "pydatalog"}], ids=str)
def test_certain_answers_equal_a_naive_chase(options):
    compared = clashes = 0
    for seed in range(200 * EFFORT):
        text = random_program(random.Random(seed), True)
        rules = rl.parse_rules(text).program.rules
        try:
            expected = chase.chase(rules, [], 30)
        except chase.Clash:
            expected = "clash"
        try:
            with rl.limited(max_rounds=6, max_facts=5000):
                model = expected and ran(text, **options)
        except rl.ViolationError:
            assert expected == "clash", text
            clashes += 1
        except rl.LimitError:
            continue
        else:
            if expected:
                assert all_facts(model, certain=True) == {f for f in expected if all(type(v) is str for v in f[1])}, (
                    text
                )
                assert not any(True for rule in rules for _ in chase.violations(rule, all_facts(model)))
                compared += 1
    assert compared > 100 and clashes > 2


@pytest.mark.parametrize("name", ["LUBM", "doctors-fd", "deep-100"])
def test_chasebench_answers(name):
    expected = json.loads(shared("data/chasebench/expected.json").read_text())[name]
    assert rl.run(rl.load_rules(shared(f"data/chasebench/{name}"))).answers == expected


@pytest.mark.parametrize("name", ["tgds", "tgds5", "tgdsEgds", "tgdsEgdsLarge", "vldb2010", "weak"])
def test_small_scenarios_end_in_a_model_or_a_rightful_clash(name):
    import csv

    folder = shared(f"data/chasebench/{name}")
    rules = rl.load_rules(folder)
    given = {
        (f.stem, tuple(row))
        for f in (folder / "data").iterdir()
        for row in csv.reader(f.read_text().splitlines())
        if row
    }
    assert given and rules.program.rules
    try:
        found = all_facts(rl.run(rules))
    except rl.ViolationError:
        with pytest.raises(chase.Clash):
            chase.chase(rules.program.rules, given, 10_000)
        return
    assert given <= found and not any(True for rule in rules.program.rules for _ in chase.violations(rule, found))
    certain = {fact for fact in chase.chase(rules.program.rules, given, 500) if all(type(v) is str for v in fact[1])}
    assert all_facts(rl.run(rules), certain=True) == certain


@pytest.mark.parametrize(
    ("text", "name", "rows"),
    [
        ('s("1"). t("2"). t(_) -> exists v: s(v).', "s", ["1"]),
        ('p("1"). p(_) -> exists z: p(z), e(z, z).', "p", ["1", "_:n1"]),
        ("n(1). n(2). e(1, 3). n(x), not e(x, _), not e(_, x) -> out(x).", "out", ["2"]),
        ("s(1, 2, 3). t(1, 1, 3). s(x, _, z), t(x, x, z) -> out(x).", "out", ["1"]),
        ("a(1, 3). a(1, 4). a(2, 3). (x, a+, y) -> out(x, y).", "out", ["1 3", "1 4", "2 3"]),
        ("w(1, 2, 5). w(1, 3, 5). w(2, 3, 0.25). w(x, y, n) -> out(x, count(y), sum(n), min(y), max(y)).", "out",
         ["1 2 10 2 3", "2 1 0.25 3 3"]),
        ("n(9). n(10). n(x), x > 9.5 -> out(x).", "out", ["10"]),
        ("p(1). p(x) -> exists z: e(x, z), f(z). e(x, z) -> x = z.", "f", ["1"]),
        ("p(1). p(x) -> exists z = k(x): a(z). p(x) -> exists z = k(x): b(z). a(x), b(x) -> both().", "both", [""]),
    ],
)  # fmt: skip
def test_known_answers(text, name, rows):
    assert [" ".join(row) for row in ran(text).rows(name)] == rows


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("f(5). f(6). p(x) -> exists z: e(x, z), f(z). e(x, z) -> x = z. f(z) -> out(z).", "156"),
        ("p(x) -> exists z: e(x, z), f(z). e(x, z) -> exists w: k(x, z, w). k(x, z, _) -> x = z. "
         "f(z), p(z) -> out(z).", "1"),
        ("p(x) -> exists z: e(x, z). p(x) -> exists u = k(x): a(u). e(_, z) -> exists u = k(z): b(u). "
         "b(_), e(x, z) -> x = z. a(u), b(u), p(x) -> out(x).", "1"),
        ("p(x) -> exists z: e(x, z). p(x), not e(x, _) -> out(x).", ""),
        ("a(2). a(3). a(4). b(5). b(6). b(7). p(_) -> exists z: a(5), b(2), w(z). a(x), b(x) -> out(x).", "25"),
    ],
    ids=["waiting rows", "a join after a merge", "terms of equal values", "not after exists", "two atoms gain"],
)  # fmt: skip
def test_what_comes_late_still_reaches_every_rule(text, rows):
    assert ran(f"p(1). {text}").rows("out") == [(value,) for value in rows]


def test_a_satisfied_head_of_several_atoms_stops():
    with rl.limited(max_rounds=5):
        assert ran('p("1"). p(x) -> exists z: p(z), e(x, z), e(z, z).').sizes == {"e": 2, "p": 2}


def test_the_skolem_chase_invents_regardless():
    assert ran('s("1"). t("2"). t(_) -> exists v: s(v).', chase="skolem").sizes["s"] == 2


@pytest.mark.parametrize(
    ("text", "status", "message"),
    [
        ("e(1, 2). e(1, 3). key: e(x, y), e(x, z) -> y = z.", 1, 'the rule key makes the constants "2" and "3" equal'),
        ("e(1, 1). e(x, x) -> false.", 1, 'violated by x = "1"'),
        ("n(x), not q(x) -> p(x). p(x) -> q(x).", 2, "cycle: p <- not q <- p"),
        ('n("many"). n(x) -> total(sum(x)).', 2, "'many' is not a number"),
        ("n(x) -> p(x) or q(x).", 2, "head with a choice"),
        ("e(1, 2). e(_, y) -> exists z: e(y, z).", 3, "may not end"),
    ],
)
def test_faults_are_named(relsim, write, text, status, message):
    outcome = relsim("run", write("p.rules", text), "--max-rounds", 50, "-o", "out")
    assert outcome.status == status and message in outcome.err and not outcome.out


def test_souffle_with_its_facts(relsim, write):
    write("in/edge.facts", '1\t"a b"\n02\tc\n')
    program = write(
        "p.dl",
        """.decl edge(x: number, y: symbol) .input edge
        .decl out(y: symbol) .output out   // a comment
        out(y) :- (edge(2, y); edge(1, y)), !edge(3, y).""",
    )
    outcome = relsim("run", program, "in", "--show", "out", "--json")
    assert outcome.json == {"sizes": {"edge": 2, "out": 2}, "answers": {"out": 2}, "rows": {"out": [['"a b"'], ["c"]]}}


@pytest.mark.parametrize(
    "rows",
    [[(1, 2), (2, 3)], pa.table({"a": [1, 2], "b": ["2", "3"]}), pd.DataFrame({"a": [1.0, 2.0], "b": [2, "3"]})],
    ids=["list", "arrow", "pandas"],
)
def test_rows_from_python(rows):
    assert ran(CLOSURE, {"e": rows}).to_arrow("path").to_pydict() == {"c1": ["1", "1", "2"], "c2": ["2", "3", "3"]}


@pytest.mark.parametrize(
    ("name", "content"),
    [("e.csv", "007,NA\n"), ("E.CSV", "\r\n007; NA\r\n"), ("e.tsv", "007\tNA"), ("e.csv", "sep=;\n007;NA")],
)
def test_a_folder_in_and_out(relsim, write, tmp_path, name, content):
    write(f"data/{name}", content)
    assert relsim("run", write("p.rules", CLOSURE), "data", "-o", "out").status == 0
    assert (tmp_path / "out/path.csv").read_text() == "007,NA\n"


def test_a_file_of_the_wrong_width_is_refused(relsim, write):
    write("data/e.csv", "1,2,3\n")
    assert "e.csv, line 1: found 3 columns, and e has 2" in relsim("run", write("p.rules", CLOSURE), "data").err


def test_a_title_is_not_taken_for_a_row(relsim, write):
    write("data/e.csv", "My edges,\n1,2\n")
    assert "line 1: this looks like a title" in relsim("run", write("p.rules", CLOSURE), "data").err


def test_triangles_of_a_star_do_not_list_every_pair():
    star = [pair for n in range(1, 30_000) for pair in ((0, n), (n, 0))] + [(1, 2)]
    with rl.limited(max_facts=1_000_000):
        assert ran("e(x, y), e(y, z), e(z, x) -> t(x, y, z).", {"e": star}).sizes["t"] == 3


def test_why_gives_a_shortest_derivation():
    rules = rl.parse_rules("e(x, y) -> path(x, y). path(x, y), path(y, z) -> path(x, z).")
    found = rl.why(rules, "path(0, 8)", {"e": [(n, n + 1) for n in range(8)]})

    def height(fact):
        return max((1 + height(premise) for premise in found.steps[fact].premises), default=0)

    assert height(found.fact) == 4
    assert sum(step.rule is None for step in found.steps.values()) == 8


def test_why_passes_through_invention_negation_and_aggregates(relsim, write):
    path = write(
        "p.rules", "p(1). p(x) -> exists z: e(x, z). e(x, y) -> d(x, count(y)). e(x, _), d(x, 1), not q(x) -> ok(x)."
    )
    lines = [
        line.split("   ")[0 if line[0] != " " or line[2] != " " else 1].strip()
        for line in relsim("why", path, "ok(1)").out.splitlines()
    ]
    assert lines == ['ok("1")', 'e("1", "_:n1")', 'p("1")', 'd("1", "1")', 'e("1", "_:n1")', 'not q("1")']
    assert relsim("why", path, "ok(2)").status == 1


def test_every_derived_fact_has_a_derivation():
    programs = derived = 0
    for seed in range(25 * EFFORT):
        rules = rl.parse_rules(random_program(random.Random(seed), True))
        try:
            with rl.limited(max_rounds=3):
                facts = sorted(all_facts(rl.run(rules)))
        except (rl.ViolationError, rl.LimitError):
            continue
        programs += 1
        for name, row in facts[::3]:
            found = rl.why(rules, f"{name}({', '.join(map(json.dumps, row))})")
            assert all(premise in found.steps for step in found.steps.values() for premise in step.premises)
            derived += found.steps[found.fact].rule is not None
    assert programs > 15 and derived > 5


@pytest.mark.parametrize(
    "rule", ["r(x, y) -> c(x, count(y)).", "r(x, y), not k(y) -> c(x).", "r(x, y), x != y -> c(x)."]
)
def test_answers_that_depend_on_the_chase_get_a_notice(rule):
    with pytest.warns(rl.Notice, match="depends on the chase"):
        ran(f"p(1). k(2). p(x) -> exists y: r(x, y). {rule}")


def test_souffles_numbers_and_symbols(write, tmp_path):
    write("in/e.facts", "1.0\n2e0\n-0\n")
    text = ".decl e, p(x: float) .input e\ne(01). e(3.50). p(x) :- e(x), x != 1."
    assert ran(text, tmp_path / "in", "p.dl").rows("p") == [("-0",), ("2",), ("3.5",)]


def test_why_in_a_chase_that_never_ends():
    rules = rl.parse_rules("e(1, 2). e(_, y) -> exists z: e(y, z). e(x, _) -> p(x).")
    with rl.limited(max_rounds=9):
        assert len(rl.why(rules, "p(2)").steps) == 3
        with pytest.raises(rl.LimitError):
            rl.why(rules, "p(3)")


@pytest.mark.parametrize("name", ["p.lp", "p.rls"])
def test_our_own_rules_keep_their_meaning_under_another_engines_extension(name):
    text = 'e("a"). e(x) -> o(x).'
    assert ran(text, name=name).rows("o") == [("a",)]
    with pytest.raises(rl.InputError, match="unexpected"):
        rl.parse_rules(text, name, dialect="clingo")


def test_a_written_row_that_cannot_be_read_back_gets_a_notice(tmp_path):
    with pytest.warns(rl.Notice, match="o.csv has a row of empty texts"):
        ran('e("", ""). e("", "a"). e(x, y) -> o(x, y).').write(tmp_path / "out")


@pytest.mark.parametrize("holds", [False, True])
@pytest.mark.parametrize(
    ("name", "text"),
    [("p.dl", ".decl on()\n.input on\n.decl r(x: number)\n.output r\nr(1) :- on()."), ("p.lp", "r(1) :- on.")],
)
def test_a_relation_without_arguments_can_be_given(tmp_path, name, text, holds):
    (tmp_path / "on.facts").write_text("()\n" if holds else "")
    for data in (tmp_path, {"on": [()] if holds else []}):
        assert ran(text, data, name).rows("r") == ([("1",)] if holds else [])


@pytest.mark.parametrize("row", [(None, 1), ("x", None)])
def test_a_null_never_becomes_another_value_in_souffle(tmp_path, row):
    with closing(sqlite3.connect(tmp_path / "d.sqlite")) as database, database:
        database.execute("CREATE TABLE t(a TEXT, b INTEGER)")
        database.executemany("INSERT INTO t VALUES (?, ?)", [row, ("y", 2)])
    copying = ".decl t, r(a: symbol, b: number)\n.output r\nr(a, b) :- t(a, b)."
    with pytest.raises(rl.InputError, match="t has a null in"):
        ran(copying, tmp_path / "d.sqlite", "p.dl")
    beside = ran(copying.replace(" t", " u"), tmp_path / "d.sqlite", "p.dl")
    assert set(beside.rows("t")) == {(row[0], row[1] and "1"), ("y", "2")}


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([(1, 2)], "cannot read a list as a program's data"),
        ({"e": None}, "e: expected a list of rows"),
        ({"node": "nodes.csv"}, "node: expected a list of rows"),
        ({"node": {"id": ["a", "b"]}}, "node: expected a list of rows"),
        ({5: [(1, 2)]}, "the name of a relation must be a text"),
        ({"e": pa.table([["a"], [None]], ["x", "x"])}, "row 1: the x is empty"),
    ],
)
def test_data_of_the_wrong_kind_is_refused(data, cause):
    with pytest.raises(rl.InputError, match=cause):
        ran(CLOSURE, data)
    with pytest.raises(rl.InputError, match=cause):
        rl.why(rl.parse_rules(CLOSURE), "path(1, 2)", data)


def test_columns_of_one_title_stay_apart():
    data = {"e": pa.table([["a"], ["b"]], ["x", "x"])}
    assert ran("p(X, Y) :- e(X, Y).", data, "p.lp").rows("p") == [("a", "b")]
