import pytest

import relsim_logic as rl
from relsim_logic.analysis import facts, programs
from tests.support import ROOT, only_mapping


@pytest.mark.parametrize(
    ("text", "ends", "weakly", "jointly"),
    [
        ("e(x, y) -> exists z: f(y, z). f(x, _) -> e(x, x).", "yes", True, True),
        ("e(_, y) -> exists z: e(y, z).", "unknown", False, False),
        ("e(_, y), c(y) -> exists z: e(y, z).", "yes", False, True),
        ("e(_, y), c(y) -> exists z: e(y, z). e(x, y), e(x, z) -> y = z.", "unknown", False, True),
        ("p(x) -> exists z: e(x, z). e(_, y) -> exists z: f(y, z). f(_, y) -> p(y).", "unknown", False, False),
        ("e(x, _) -> exists z: (x, e+, z).", "unknown", True, True),
    ],
)
def test_termination(text, ends, weakly, jointly):
    (found,) = rl.analyse(rl.parse_rules(text)).termination.values()
    assert (found.ends, found.weakly_acyclic, found.jointly_acyclic) == (ends, weakly, jointly)
    assert bool(found.cycle) == (ends == "unknown" and not weakly)


def test_labels_and_dependencies():
    found = rl.analyse(rl.load_rules("example:dblp"))
    fates = found.labels["DBLP2SIGMX"]
    assert (fates["dropped"], fates["invented"]) == (["area"], [":attendance", "field", "where", "who"])
    assert "writes" in fates["kept"] and not fates["unread"]
    assert found.dependencies["DBLP2SIGM"]["field"] == ["area", "pub-in"]
    assert found.recursive["dblp"] == ["area", "pub-in"]


@pytest.mark.parametrize("name", ["labels", "dependencies", "termination", "feeds"])
def test_both_engines_give_our_programs_one_model(name):
    given = facts.file_facts(rl.load_rules("example:refactorings"))
    one, other = (
        {k: rows for k, rows in programs.derived(name, given, e).items() if rows} for e in ("pydatalog", "vectorised")
    )
    assert one == other and one.keys() - given.keys()


def test_users_can_query_the_facts(relsim, write):
    query = write("q.dl", "inventing(Name) :- existential(Rule, _), constraint(dblp, Rule), rule_name(Rule, Name).")
    assert relsim("analyse", "example:dblp", "--query", query).out == "published\n"


def test_analyse_tells_of_negation_through_a_cycle():
    with pytest.warns(rl.Notice, match="negation goes through a cycle"):
        rl.analyse(rl.parse_rules("p(x), not q(x) -> q(x)."))


DBLP = rl.load_rules("example:dblp")
MOVE = DBLP.mapping("DBLP2SIGM")
LOSSY = "schema s { labels a, b. } schema t { labels b, c. } mapping m: s -> t { copy b. (x, a/b, y) -> (x, c, y). }"
USES = {
    "relevance": lambda: rl.verify(MOVE).verdict == "yes",
    "unification": lambda: rl.compose(MOVE, rl.Mapping("same", MOVE.target, MOVE.target, MOVE.rules[:1])).rules,
    "variations": lambda: rl.variations(rl.load_rules("example:wsu").schema("wsu")),
    "advice": lambda: rl.verify(only_mapping(LOSSY)).missing,
    "expansion": lambda: rl.expand(MOVE.source, "area/pub-in").count > 1,
    "labels": lambda: rl.analyse(DBLP).labels["DBLP2SIGM"]["dropped"],
    "dependencies": lambda: rl.analyse(DBLP).recursive["dblp"],
    "termination": lambda: rl.analyse(rl.parse_rules("p(x) -> q(x).")).termination["(program)"].ends == "yes",
    "feeds": lambda: rl.analyse(rl.load_rules("example:refactorings")).facts["feeds"],
}


@pytest.mark.parametrize("name", sorted(file.stem for file in (ROOT / "rules/programs").iterdir()))
def test_without_its_program_a_job_finds_nothing(monkeypatch, name):
    assert USES[name]()
    program = programs.program
    monkeypatch.setattr(programs, "program", lambda wanted: rl.Program() if wanted == name else program(wanted))
    with rl.limited(max_steps=1000):
        if name == "unification":
            with pytest.raises(rl.InternalError, match="unification.dl"):
                USES[name]()
        else:
            assert not USES[name]()
