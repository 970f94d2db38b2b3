"""clingo's stratified core, against clingo itself."""

import subprocess
import sys

import pytest

import relsim_logic as rl

VALUES = """v(-7;-1;0;1;2;3;31;2147483647; a;b;-a;-b;ab; "";"a";"B";"a\\"";"a#";"é"; ();(1,);(1,2);(a,1);-(1,2);
f(1);f(a);f(1,2);-f(1);g(0);f(f("),"));#inf;#sup)."""
GRAPH = "e(1,2;2,3;3,1;3,4;5,5). w(1,5;2,5;3,-2;4,a). n(1..6). "
PROGRAMS = [
    *(f"{VALUES} r(X,Y,X{sign}Y) :- v(X), v(Y)." for sign in ["+", "-", "*", "/", "\\", "&", "?", "^"]),
    *(f"{VALUES} r(X,Y) :- v(X), v(Y), {test}." for test in ["X < Y", "not X <= Y", "not X != Y", "not not X >= Y"]),
    *(f"{VALUES} r(X,{term}) :- v(X)." for term in ["-X", "|X|", "~X", "X**2", "X+0", "1*X", "0*X", "--X", "X-X"]),
    *(f"{VALUES} r(X) :- v({term})." for term in ["f(X)", "(X,_)", "-X", "X+1", "3-X", "2*X+1", "-f(X)", "f(X,X+1)"]),
    "r(X,Y,X**Y) :- X = -2..2, Y = -2..3.",
    "r(-2**2, 2**3**2, 1+2*3-4, 7/2*2, 1^2?4&5, 0x1F, 0b11, 0o17, (1), ((1,2)), f()).",
    "r(1..2,1..2). s(3..1). t(a..b). u(1..2+1). x((1..2)*2). y(f(1..2;a)).",
    "node(a). node(b). node(c). red(a). red(b). big(b). big(c). both(X) :- red(X); big(X). #show both/1.",
    "p. q :- p. r :- not q. s :- not r, #true. t :- #false. u :- not #false. p(1). p(1,2). z :- . y(1/0).",
    "#const k = j+1. #const j = 2. p(1..k). k. q(k(1)). #program base. #defined z/1. %* p(9). *% % p(8).",
    "-p(1). p(2). q(X) :- -p(X), not p(X). r(X) :- p(X), not -p(X).",
    "p(1). q(X',_Y) :- p(X'), _Y = X'+1. a'(_b).",
    "p(1). #show. #show q/2.",
    "n(0..3). e(1,f(a,6);2,g(1);3,f(b,1)). r(X) :- n(X), not e(X,f(_,_)). s(X) :- n(X), not e(_,f(_,6/X)).",
    GRAPH + "t(X,Y) :- e(X,Y). t(X,Z) :- t(X,Y), e(Y,Z). u(X,Y) :- n(X), n(Y), not t(X,Y). :- t(6,_).",
    GRAPH + "r(X) :- n(X), not e(X,_). s(X) :- n(X), not e(X,X+1). t(X) :- n(X), not e(X,1..2).",
    GRAPH + "r(X) :- n(X), not e(X,(1;2)). s(X) :- n(X), 1 < X < 4. t(X) :- n(X), not X = 2..3. u(X) :- e(X,1;1,X).",
    GRAPH
    + "r(Y) :- n(X), X = Y+1. s(A,B) :- e(X,Y), (A,B) = (Y,X). t(X) :- n(X), X = 2..4. u(X) :- n(X), not n(1/(X-1)).",
    "n(0). n(X+1) :- n(X), X < 20. s(z,0). s(s(X),N+1) :- s(X,N), N < 5. p(X) :- s(s(s(X)),_).",
    *(
        f"{GRAPH} r(X,N) :- n(X), N = {fold}{{ W,Y : e(X,Y), w(Y,W) }}. s(N) :- {fold}{{ W : w(_,W) }} = N."
        f"t(N) :- N = {fold}{{ X : e(X,_); Y : e(_,Y); 9,a; X+1,b : n(X), not w(X,_) }}. u(N) :- N = {fold}{{}}."
        for fold in ["#count", "#sum", "#sum+", "#min", "#max"]
    ),
    GRAPH + "r(X) :- n(X), 1 <= #count{ Y : e(X,Y) } < 2. s(X) :- n(X), not #count{ Y : e(Y,X) } > 0.",
    GRAPH
    + "r(N) :- N = #count{ : n(_) }. s(N) :- N = #sum{ 1..3; (7;8) }. t(X,N) :- n(X), N = #count{ Y : n(Y), Y < X }.",
    GRAPH + "r(X,N) :- n(X), N = #sum{ X }. s(A,B) :- A = #max{ X : n(X) }, B = #count{ X : n(X), X < A }.",
    GRAPH + "r(N) :- N = #count{ X : n(X+3) }. s(N) :- N = #sum{ 6/(X-1) : n(X) }. t(N) :- N+1 = #count{ X : n(X) }.",
]


def answer_set(text):
    clingo = pytest.importorskip("clingo")
    control = clingo.Control(["0"], logger=lambda *_: None)
    control.add("base", [], text)
    control.ground([("base", [])])
    with control.solve(yield_=True) as models:
        (atoms,) = [sorted(map(str, model.symbols(shown=True))) for model in models]
    return atoms


def our_atoms(text):
    model = rl.run(rl.parse_rules(text, "p.lp"))
    return sorted(
        name.partition("/")[0] + (f"({','.join(row)})" if row else "")
        for name in model.answers
        for row in model.rows(name)
    )


@pytest.mark.parametrize("text", PROGRAMS, ids=range(len(PROGRAMS)))
def test_the_model_is_the_answer_set(text):
    assert our_atoms(text) == answer_set(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("{ p(1..3) }.", "a choice"),
        ("1 { p; q } 1.", "a choice"),
        ("p ; q.", "disjunctive head"),
        ("p | q :- r.", "disjunctive head"),
        ("p :- q(X) : r(X).", "conditional literal"),
        ("#minimize { 1 : p }.", "optimisation"),
        (":~ p. [1]", "optimisation"),
        ('#include "x.lp".', "#include"),
        ("#script (python) x #end.", "#script"),
        ("#program step(t).", "#program"),
        ("#external p.", "#external"),
        ("p(1). #show X : p(X).", "#show of a term"),
        ("p(1). #show q(X) : p(X).", "#show of a term"),
        ("p(@f(1)).", "external function"),
        ("p :- not q. q :- not p.", "negation goes through a cycle"),
        ("p(1). p(2) :- #count{ X : p(X) } > 0.", "aggregate goes through a cycle"),
        ("p :- not not q.", "'not not'"),
        ("not p :- q.", "'not' in a head"),
        ("p(X) :- not q(X).", "unsafe"),
        ("p(X).", "unsafe"),
        ("p(X) :- q(X*X).", "unsafe"),
        ("p(3000000000).", "32 bits"),
        ("p(1). #show p/12345678901234567890.", "32 bits"),
        ("#const a = a. p(a).", "defined by itself"),
        ("1.", "an atom"),
    ],
)
def test_what_we_lack_is_refused_by_name(text, words):
    with pytest.raises(rl.InputError, match=words):
        rl.run(rl.parse_rules(text, "p.lp"))


@pytest.mark.parametrize("text", ["p(1). :- p(X), X > 0.", "p(1). -p(1)."])
def test_a_program_without_an_answer_set_is_violated(text):
    with pytest.raises(rl.ViolationError):
        rl.run(rl.parse_rules(text, "p.lp"))


def test_relations_are_read_and_written_as_terms(tmp_path):
    (tmp_path / "p.csv").write_text('1\na\nNew York\n"f(1,2)"\n007\n')
    model = rl.run(rl.parse_rules("q(X) :- p(X), X > 1. q. #show q/1.", "p.lp"), tmp_path)
    assert sorted(model.rows("q/1")) == [('"007"',), ('"New York"',), ("a",), ("f(1,2)",)]
    model.write(tmp_path / "out")
    assert (tmp_path / "out" / "q.1.csv").read_text() == '"""007"""\n"""New York"""\na\n"f(1,2)"\n'


def test_a_semicolon_is_or_with_a_notice_unless_the_dialect_is_clingo(tmp_path):
    program = tmp_path / "p.dl"
    program.write_text("red(a). red(b). big(b). big(c). both(X) :- red(X); big(X).")
    with pytest.warns(rl.Notice, match="--dialect clingo"):
        assert rl.run(rl.load_rules(program)).rows("both") == [("a",), ("b",), ("c",)]
    command = [sys.executable, "-m", "relsim_logic", "run", program, "--show", "both", "--dialect", "clingo"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("b\n", "")


@pytest.mark.filterwarnings("error")
def test_a_semicolon_that_clingo_could_not_read_gets_no_notice():
    program = rl.parse_rules('p(a). q("x;y"). r(X) :- (p(X); q(X)). % a; b', "p.dl")
    assert rl.run(program).sizes["r"] == 2


def test_an_unknown_dialect_is_refused():
    with pytest.raises(rl.InputError, match="did you mean 'clingo'"):
        rl.parse_rules("p.", dialect="klingo")


def test_why_takes_and_shows_facts_as_clingo_writes_them():
    program = rl.parse_rules('p(1..2). q. q(f(X), "s") :- p(X).', "p.lp")
    assert "p(2)" in rl.why(program, 'q(f(2),"s")').steps['q(f(2), "s")'].premises
    with pytest.raises(rl.ViolationError):
        rl.why(program, "q(f(2),s)")
