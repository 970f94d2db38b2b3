"""Soufflé's language, against what Soufflé itself gave."""

import re
import tarfile
import warnings
from pathlib import Path

import pytest

import relsim_logic as rl
from benchmarks import souffle_suite
from relsim_logic.language import patterns as p
from tests.support import shared

pytestmark = pytest.mark.filterwarnings("ignore::relsim_logic.base.errors.Notice")

CORNERS = re.findall(
    r"(?ms)^== (.*?)\n(.*?)^-- gives\n(.*?)(?=\n== |\Z)", Path(__file__).with_name("souffle_corners.txt").read_text()
)
NUMBERS = ".decl a(x: number) .output a a(1).\n"


def ran(text, data=None):
    return rl.run(rl.parse_rules(text, "p.dl"), data)


@pytest.mark.parametrize(("name", "program", "expected"), CORNERS, ids=[corner[0] for corner in CORNERS])
def test_corners_give_souffles_rows(name, program, expected):
    assert expected and sorted("\t".join(row) for row in ran(program).rows("o")) == expected.splitlines()


def test_a_share_of_souffles_own_tests(tmp_path):
    names = {"aggregates_nested", "comp-override2", "components", "adt-enum", "issue2532", "issue2551", "set_ops"}
    with tarfile.open(shared("data/souffle-tests.tar.gz")) as archive:
        archive.extractall(tmp_path, [one for one in archive if names & set(Path(one.name).parts)], filter="data")
    found = {test.name: souffle_suite.outcome(test) for test in souffle_suite.tests_in(tmp_path)}
    assert found == dict.fromkeys(names, ("right", ""))


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("a(autoinc()) :- a(1).", "autoinc"),
        ("a($) :- a(1).", "counter"),
        ('a(ord("x")).', "ord of a symbol"),
        ('a(as(x, number)) :- x = "a".', "cast from symbol"),
        ("a(@f(1)).", "functor @f"),
        (".decl b(x: number, y: number) choice-domain x", "choice-domain"),
        ("a(x + 1) :- a(x), x < 5. a(x) <= a(y) :- x < y.", "subsumption in a recursive"),
        (".limitsize a(n=1)", ".limitsize"),
        (".input a(IO=sqlite)", "IO=sqlite"),
        ('.pragma "fact-dir" "x"', "fact-dir"),
        ("a(3 ^ 40).", "C\\+\\+ leaves open"),
        ("a(to_number(0.0 / 0.0)).", "nan"),
        ('a(1) :- match("(a)\\\\1", "aa").', "regular expression"),
        (".decl f(x: float) f(0.1). f(0.2). f(0.4). f(1000.3). a(2) :- 0 < sum x : f(x).", "sum of floats"),
        ("a(n) :- a(x), n = sum x * 2 : a(x).", "another x"),
        ("a(y) :- _ = min y : a(y).", "aggregated variable y"),
        ("a(sum 2 : a(_) + sum 3 : { a(y), a(y + 1) }).", "lone atom"),
        ("#if 1 << 2\n#endif", "condition"),
    ],
)
def test_what_rests_on_souffles_internals_is_refused_by_name(line, name):
    with pytest.raises(rl.InputError, match=f"{name}.* not supported"):
        ran(NUMBERS + line).rows("a")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('a(1 + "x").', "2:5: the types do not fit"),
        ("a(x) :- x + 1 = 3.", "no positive atom gives x a value"),
        ("a(1 / (x - 1)) :- a(x).", "division by zero"),
        ("a(x) :- 1 = count : a(x).", "only min and max have witnesses"),
        ("b(1 + 1).", "b has no .decl"),
        (".init c = C", "no component C"),
        (".comp C : C {} .init c = C", "nested more than"),
        (".type T <: U .type U <: T a(1 + 1).", "defined by itself"),
        ("a(" + "-(" * 99 + "1" + ")" * 100 + ".", "nested more than"),
        ("#ifdef X", "has no #endif"),
        ("#define F(x) x\nF(1", "never closed"),
    ],
)
def test_faults_are_named(line, message):
    with pytest.raises(rl.RelsimError, match=message):
        ran(NUMBERS + line).rows("a")


def test_a_plain_file_gives_plain_atoms():
    text = ".decl e, o(x: number, y: number) .input e\no(x, z) :- o(x, y), e(y, z), !e(z, _), x < 07."
    (rule,) = rl.parse_rules(text, "p.dl").program.rules
    assert len(rule.body) == 4 and not any(map(p.computes, rule.literals()))


def test_includes_are_found_beside_the_file_that_has_them(write):
    write("lib/b.dl", ".once\n#define ONE 1\n" + NUMBERS)
    write("lib/a.dl", '#pragma once\n.include "b.dl"\n.include "b.dl"\n#define TWO 2')
    program = write("p.dl", '#include "lib/a.dl"\n#include "lib/a.dl"\na(TWO).')
    assert rl.run(rl.load_rules(program)).rows("a") == [("1",), ("2",)]
    with pytest.raises(rl.LimitError, match="includes are nested"):
        rl.load_rules(write("loop.dl", '#include "loop.dl"\n'))


@pytest.mark.parametrize(
    ("columns", "options", "content", "rows"),
    [
        ("x: symbol", "", "a\n\nb", [("",), ("a",), ("b",)]),
        ("x: Late", "", "07\r\n+8\r\n", [("7",), ("8",)]),
        ("x: unsigned, y: float", "", "0x10\t1e-1\n", [("16", "0.100000001")]),
        ("x: symbol, y: number", 'delimiter="::", headers=true, columns="2:0"', "h\n1::b::c\n", [("c", "1")]),
        ("x: symbol, y: symbol", "rfc4180=true", '"a,""\nb",c\n,""\n', [("", ""), ('a,"\nb', "c")]),
        ("x: Pair, y: number", 'delimiter=","', '[ a b,[ "c,d",nil]],01\n', [("[a b, [c,d, nil]]", "1")]),
    ],
)
def test_input_files(write, tmp_path, columns, options, content, rows):
    write("in/e.facts", "").write_bytes(content.encode())
    types = ".type Late <: Early .type Early <: number .type Pair = [s: symbol, rest: Pair]"
    assert ran(f"{types} .decl e({columns}) .input e({options})", tmp_path / "in").rows("e") == rows


def test_two_inputs_add_up_and_a_bad_value_has_its_line(write, tmp_path):
    text = '.decl e(x: number) .input e(filename="a") .input e(filename="b") .output e e(1 + 2).'
    write("in/a", "1\n")
    write("in/b", "2\n")
    assert ran(text, tmp_path / "in").rows("e") == [("1",), ("2",), ("3",)]
    write("in/b", "2\n3000000000\n")
    with pytest.raises(rl.InputError, match=r"b, line 2: .* 32 bits"):
        ran(text, tmp_path / "in")


def test_rows_from_python_are_typed_and_subsumed():
    model = ran(".decl e(x: number) .output e e(x) <= e(y) :- x < y.", {"e": [("09",), (3,)]})
    assert model.rows("e") == [("9",)] and model.sizes == {"e": 1}


def test_output_files(tmp_path):
    text = (
        '.decl e(x: symbol, n: number) e("a b", 1). .output e .output e(filename="q.txt", rfc4180=true, headers=true)'
    )
    ran(text).write(tmp_path / "out")
    written = {file.name: file.read_text() for file in (tmp_path / "out").iterdir()}
    assert written == {"e.csv": "a b,1\n", "q.txt": 'x,n\n"a b",1\n'}


@pytest.mark.parametrize(
    ("lines", "files"),
    [
        ("", {}),
        (".printsize e", {"e.csv": '"a,b",1\n'}),
        (".output e(IO=stdout)", {"e.csv": '"a,b",1\n'}),
        ('.output e(delimiter="\\t")', {"e.csv": "a,b\t1\n"}),
        ('.output e .output e(delimiter=";")', {"e.csv": "a,b;1\n"}),
        ('.output e(filename="e.facts")', {"e.facts": "a,b\t1\n"}),
    ],
)
def test_only_an_option_changes_the_layout_of_a_file(tmp_path, lines, files):
    ran(f'{NUMBERS} .decl e(x: symbol, n: number) e("a,b", 1). {lines}').write(tmp_path / "out")
    assert {file.name: file.read_text() for file in (tmp_path / "out").iterdir()} == {"a.csv": "1\n"} | files


def test_a_file_cannot_take_the_name_of_another(tmp_path):
    with pytest.raises(rl.InputError, match="two .output lines write a.csv"):
        ran(f'{NUMBERS} .decl e(x: number) .output e(filename="a.csv")').write(tmp_path / "out")


def test_an_output_that_we_lack_is_named_and_written_plainly(tmp_path):
    with pytest.warns(rl.Notice, match="IO=sqlite is not supported, so -o writes e.csv"):
        ran('.decl e(x: number, y: number) .output e(IO=sqlite, dbname="e.db") e(1, 2).').write(tmp_path / "out")
    assert (tmp_path / "out/e.csv").read_text() == "1,2\n"


@pytest.mark.parametrize("reading", ["", ".input e, s"])
def test_written_files_are_read_back(tmp_path, reading):
    declared = ".type R = [a: number, b: symbol] .decl e(x: symbol, r: R) .decl s(x: symbol) .output e, s "
    first = ran(declared + 'e("a,\\"b\\tc", [1, "x"]). e("", nil). s(" "). s("a;b").')
    first.write(tmp_path / "out")
    again = ran(declared + reading, tmp_path / "out")
    assert again.sizes == {"e": 2, "s": 2} and all(again.rows(name) == first.rows(name) for name in "es")


def test_a_plain_file_that_souffle_refuses_still_runs_with_a_notice():
    with pytest.warns(rl.Notice, match="Soufflé would refuse"):
        model = ran(".decl e, o(x: number) e(5000000000). e(1). o(x) :- e(x), not e(2), x > 1.")
    assert model.rows("o") == [("5000000000",)]


def test_a_whole_run_of_a_file_that_counts_on_magic_sets_names_the_way_out(relsim, write):
    program = write(
        "p.dl",
        '.pragma "magic-transform" "*"\n.decl n, o(x: number) .decl pair(x: number, y: number) .output o\n'
        "n(x) :- x = range(0, 100). pair(x, y) :- n(x), n(y). o(y) :- pair(1, y), y < 1.",
    )
    whole = relsim("run", program, "--max-facts", "2000")
    notice, _error, hint = whole.err.splitlines()
    assert whole.status == 3 and "magic sets" in notice and "--show o" in notice and "--show o" in hint
    shown = relsim("run", program, "--max-facts", "2000", "--show", "o")
    assert (shown.status, shown.out, shown.err) == (0, "0\n", "")


def test_floats_of_the_data_that_lose_digits_get_a_notice():
    text = ".decl e(x: float) .output e"
    with pytest.warns(rl.Notice, match="column 1 of e .* 32 bits"):
        assert ran(text, {"e": [("16777217",)]}).rows("e") == [("16777216",)]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert ran(text, {"e": [("2.50",), ("0.100000001",)]}).rows("e") == [("0.100000001",), ("2.5",)]
