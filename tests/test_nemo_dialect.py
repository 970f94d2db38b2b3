"""Nemo's programs: against its own tests, against Nemo where it is installed, and its files."""

import gzip
import tarfile

import pytest

import relsim_logic as rl
from benchmarks.nemo_suite import outcome, without_names
from relsim_logic.language.syntax.nemo.builtins import BUILTINS
from tests.support import shared

XSD = "http://www.w3.org/2001/XMLSchema#"
PREFIX = f"@prefix xsd: <{XSD}> . "
VALUES = """0 2 -7 64 9223372036854775807 0.5 -2.5 1e300 0.1f a "abc" "bc" "12" "é" "abc"@en "b"@de true false
"1.5"^^xsd:decimal "7"^^xsd:gYear"""


def rows(text, relation="r", data=None):
    return sorted(rl.run(rl.parse_rules(PREFIX + text, "p.rls"), data).rows(relation))


def test_a_share_of_nemos_own_tests(tmp_path):
    with tarfile.open(shared("data/nemo-tests.tar.gz")) as archive:
        archive.extractall(tmp_path, filter="data")
    programs = sorted(tmp_path.rglob("*.rls"))[::3]
    assert len(programs) > 20
    assert {program.name: outcome(program) for program in programs if outcome(program)[0] != "right"} == {}


def test_the_comparison_ignores_only_the_names_of_invented_values():
    found = without_names({"r": ["a,_:n1", "b,_:n2"], "s": ["_:n1"]})
    assert found == without_names({"r": ["b,_:0", "a,_:1"], "s": ["_:1"]})
    assert found != without_names({"r": ["b,_:0", "a,_:1"], "s": ["_:0"]})
    assert found != without_names({"r": ["b,_:0", "a,_:0"], "s": ["_:0"]})


@pytest.mark.parametrize("name", [name for name in BUILTINS if name.isalpha()])
def test_each_builtin_gives_what_nemo_does(name, tmp_path):
    nemo = pytest.importorskip("nmo_python")
    variables = ["?x", "?y"] if 2 in BUILTINS[name].arities else ["?x"]
    listed, body = ", ".join(variables), ", ".join(f"v({one})" for one in variables)
    facts = "".join(f"v({value}). " for value in VALUES.split())
    text = f"{PREFIX}{facts} r({listed}, {name}({listed})) :- {body}. @export r :- csv {{}}."
    engine = nemo.NemoEngine(nemo.load_string(text))
    engine.reason()
    engine.write_result("r", nemo.NemoOutputManager(str(tmp_path)))
    rl.run(rl.parse_rules(text, "p.rls")).write(tmp_path / "ours")
    expected = (tmp_path / "r.csv").read_text().replace('""-0""', '""0""').splitlines()
    assert expected and sorted((tmp_path / "ours" / "r.csv").read_text().splitlines()) == sorted(expected)


# Each answer is that of Nemo 0.10.1.
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("r(-7 / 2, REM(-7, 2), 1 - 2 - 3, SQRT(10), LOG(9, 2), 0x10).", [("-3", "-1", "-4", "3", "3", "16")]),
        ("r(1 / 2.0, 0.1f + 0.2f).", [(f'"0.5"^^<{XSD}double>', f'"0.3"^^<{XSD}float>')]),
        ("p(9223372036854775807). p(1). p(a). r(?x + 1) :- p(?x).", [("2",)]),
        ('p(1). p(1.0). p("1"). p(<1>). p("01"^^xsd:byte). r(#count(?x)) :- p(?x).', [("4",)]),
        ('r(SUBSTR("abc", -2, 2), SUBSTR("abc", -2, 3), SUBSTR("abc", -5, 0)).', [('"abc"', '""', '""')]),
        ('n(-3). n(2). r(SUBSTR("abc", ?x, 1)) :- n(?x).', [('"b"',)]),
        ('r(SUBSTR("abc"@en, 0, 3), f"{1 + 1}{{{a}").', [('"ab"@en', '"2{a"')]),
        ("p(1). p(0). r(?x), s(1 / ?x) :- p(?x).", [("1",)]),
        ("p(1, 1). p(2, 1). p(3, 2). r(?x / 5, #count(?y) * 10) :- p(?x, ?y).", [("0", "20")]),
        ("p(1, 5). p(2, 5). r(#sum(?y), 0) :- p(?x, ?y). r(#sum(?y, ?x), 1) :- p(?x, ?y).", [("10", "1"), ("5", "0")]),
        ("p(1). r(#count(?x)) :- p(?x), ?x > 1.", []),
        ("p(1). p(2). q(1, 5). q(2, 1). r(?x) :- p(?x), ~q(?x, ?y), ?y > 3.", [("2",)]),
        ("p(1). p(2). q(1, 5, 6). q(2, 1, 1). r(?x) :- p(?x), ~q(?x, ?y, ?y).", [("1",)]),
        ("p(1). r(?x, !y) :- p(?x). @export r :- csv {}.", [("1", "_:n1")]),
        ("r($y). @parameter $y = $x + 1. @parameter $x = 1.", [("2",)]),
        ("@base <http://b/> . <r>(a, <c>, xsd:d).", [("http://b/a", "c", f"{XSD}d")]),
    ],
)
def test_rows(text, expected):
    assert rows(text) == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('@import r :- csv { resource = "https://example.org/r.csv" }.', "an address"),
        ("@import r :- turtle { resource = <https://example.org/r.ttl> }.", "an address"),
        ("@import r :- sparql { endpoint = <https://example.org/> }.", "format sparql"),
        ('@import r :- csv { resource = "" }.', "standard input"),
        ('@import r :- csv { colour = "red" }.', "option colour"),
        ("@import r :- csv { format = (int, date) }.", "option format"),
        ("@import r :- csv {}.", "how many arguments"),
        ("@import r :- csv { format = (int,) }. s(?x) :- r(?x, ?y).", "one arity"),
        ("@declare r(a: int).", "directive @declare"),
        ("r(f(1)).", "function f"),
        ("r((1, 2)).", "a tuple"),
        ("r(e:a).", "prefix 'e:'"),
        ("r(STRLEN()).", "0 arguments"),
        ('r("x"^^xsd:integer).', "not a value of its datatype"),
        ('r("a"@en-US).', "hyphen"),
        ('r("a\\"b").', "escape"),
        ("r($x). @parameter $x = $x.", "no @parameter"),
        ("p(1). r(?y) :- p(?x).", "unsafe"),
        ("p(1). r(?x) :- p(?x), ~q(_).", "negated atom"),
        ("p(1). r(#count(?x), #sum(?x)) :- p(?x).", "more than one aggregate"),
        ("p(1). r(#avg(?x)) :- p(?x).", "#avg"),
        ("p(3). p(2.5). r(#max(?x)) :- p(?x).", "numbers of one type"),
        ('r(STRLEN("e\u0301")).', "combining characters"),
        ('r(REGEX("a", "[a-z&&[^b]]")).', "regular expression"),
        ("p(1). q(!x) :- p(1). r(STR(?x)) :- q(?x).", "invented value"),
    ],
)
def test_what_we_lack_is_refused_by_name(text, words):
    with pytest.raises(rl.InputError, match=words):
        rows(text)


def test_a_fact_has_no_aggregate():
    with pytest.raises(rl.InputError, match="a fact has no aggregates"):
        rows("r(#count(?x)).")


def test_a_string_that_doubles_for_ever_meets_a_limit():
    with pytest.raises(rl.LimitError, match="longer than"):
        rows('r("a"). r(CONCAT(?x, ?x)) :- r(?x).')


def test_a_row_that_nemo_drops_gets_a_notice(tmp_path):
    (tmp_path / "r.csv.gz").write_bytes(gzip.compress(b'n;name\n1;Ann\n2;Bo Lee\nx;Cy\n4\n05;"""Di""@EN"\n'))
    line = '@import r :- dsv { resource = "r.csv.gz", delimiter = ";", ignore_headers = true, format = (int, any) }.'
    with pytest.warns(rl.Notice, match="2 rows of 5 left out"):
        assert rows(line, data=tmp_path) == [("1", "Ann"), ("2", '"Bo Lee"'), ("5", '"Di"@en')]


def test_each_rdf_file_has_its_own_blank_nodes(tmp_path):
    (tmp_path / "a.ttl").write_text("_:x <http://e/p> 1 .")
    imports = '@import t :- rdf { resource = "a.ttl" }. ' * 2
    assert rows(imports + "r(#count(?s)) :- t(?s, _, 1), isNull(?s).", data=tmp_path) == [("2",)]


def test_exports_are_written_only_into_the_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    facts = 'r(<http://e/s>, <http://e/p>, "a,b"). '
    exports = '@export r :- ntriples {}. @export r :- tsv { resource = "t/r.tsv", format = (skip, any, string) }.'
    model = rl.run(rl.parse_rules(facts + exports, "p.rls"))
    assert model.answers == {"r": 1} and not list(tmp_path.iterdir())
    model.write("out")
    assert (tmp_path / "out/r.nt").read_text() == '<http://e/s> <http://e/p> "a,b" .\n'
    assert (tmp_path / "out/t/r.tsv").read_text() == "http://e/p\ta,b\n"
    for file in ["../r.csv", tmp_path / "r.csv"]:
        with pytest.raises(rl.InputError, match="outside the folder"):
            rl.run(rl.parse_rules(f'{facts} @export r :- csv {{ resource = "{file}" }}.', "p.rls")).write("other")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_why_takes_and_shows_facts_as_nemo_writes_them():
    program = rl.parse_rules(
        '@prefix e: <http://e/> . p(a, "a", e:b, 1.5). q(?x, ?y, ?z) :- p(_, ?x, ?y, ?z).', "p.rls"
    )
    derivation = rl.why(program, 'q("a", e:b, 1.5)')
    assert derivation.steps['q("a", <http://e/b>, 1.5)'].premises == ('p(a, "a", <http://e/b>, 1.5)',)
    with pytest.raises(rl.ViolationError):
        rl.why(program, "q(a, e:b, 1.5)")
