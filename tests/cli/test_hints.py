"""Each test takes a hint as it is printed, and follows it."""

import ast
import re
import shlex

import pytest

from relsim_logic.base import limits
from tests.cli.test_cli import COMMANDS
from tests.support import ROOT

BOOKS = "example:bibliography"
COPY = " mapping m: s -> s { copy *. }"
KEY = "schema s { labels a. (x, a, y), (x, a, z) -> y = z. }"
SYMMETRY = "schema s { labels a. (x, a, y) -> (y, a, x). } schema other { labels a. }"
LOSSY = "schema s { labels a, b. } mapping m: s -> s { copy a. } mapping other: s -> s { copy *. }"
FILES = {
    "my key.rules": KEY + COPY,
    "symmetry.rules": SYMMETRY + COPY,
    "lossy.rules": LOSSY,
    "copy.rules": "schema s { labels a. }" + COPY,
    "choice.rules": "p(x) -> q(x) or r(x).",
    "path.rules": "a(x, y) -> p(x, y).",
    "both.rules": "schema s { labels a. } (x, a, y) -> (y, a, x).",
    "wider.rules": "schema s { labels a. } schema t { labels a, b. } mapping m: s -> t { copy a. }",
    "fork.tsv": "1\ta\t2\n1\ta\t3\n",
    "stranger.tsv": "1\ta\t2\n1\tc\t3\n",
    "odd.csv": "source,q,target,since\n1,a,2,2001\n",
    "wide.csv": "source,label,target,negated\n1,a,2,true\n1,a,3,\n",
    "turned.sif": "target\tlabel\tsource\n1\ta\t2\n",
    "rounds.rules": "n(1, 2). n(2, 3). n(3, 4). e(1, 1). e(x, y), n(x, w) -> exists z: e(w, z), n(z, y), f(y, z).",
    "titled.tsv": "who\thow\twhom\n1\ta\t2\n1\ta\t3\n",
    "broken.proof": "{}",
}


@pytest.fixture(autouse=True)
def files(write):
    for name, content in FILES.items():
        write(name, content)


def advice(outcome):
    return "\n".join(line for line in outcome.err.splitlines() if line.startswith(("hint:", "notice:")))


def hinted_commands(outcome, **choices):
    """The commands between backticks. What only the user can choose is in capitals."""
    choices = {"OUT/": "out/", "FILE": "file"} | choices
    commands = re.findall(r"`relsim (.*?)`", advice(outcome))
    return [[choices.get(word, word) for word in shlex.split(command)] for command in commands]


def hinted_flags(outcome):
    return re.findall(r"--[a-z-]+", re.sub(r"`.*?`", "", advice(outcome)))


@pytest.mark.parametrize(
    ("command", "status", "says"),
    [
        ("apply symmetry.rules fork.tsv -o moved/", 0, "added 2 a"),
        ("apply 'my key.rules' fork.tsv -o moved/", 0, "merged 3 into 2"),
        ("apply symmetry.rules odd.csv --columns source,q,target --drop-columns -o moved/", 0, "added 1 a"),
        ("robustness symmetry.rules fork.tsv a/^a", 0, "added 2 a"),
        ("variations symmetry.rules fork.tsv --schema s --edge-to-node", 0, "added 2 a"),
        ("apply copy.rules stranger.tsv --force --round-trip -o moved/", 1, "undeclared label c"),
        ("apply lossy.rules fork.tsv --mapping m --round-trip -o moved/", 1, "no"),
        ("translate lossy.rules a --mapping m", 1, "no"),
        ("similar fork.tsv a/^a --node 1 --rules lossy.rules --via m", 1, "no"),
        ("translate wider.rules a --reverse", 1, "no"),
        (f"similar {BOOKS} area/^area --node db --rules example:dblp --via DBLP2SIGM", 0, ""),
        (f"similar {BOOKS} --node db", 0, "writes"),
        (f"similar {BOOKS} --node db --measure rwr --rules example:wsu --expand --schema wsu", 0, "writes"),
        ("run symmetry.rules fork.tsv", 1, "2 violations"),
        ("run choice.rules", 0, "yes"),
        ("why path.rules fork.tsv 'p(1, _)'", 0, "1\t3"),
    ],
)
def test_a_hinted_command_runs(relsim, command, status, says):
    hinted = hinted_commands(relsim(*shlex.split(command)), NAME="p", RULE="p(x) -> r(x) or q(x)")
    *steps, last = [relsim(*one) for one in hinted]
    assert all(step.status == 0 for step in steps)
    assert last.status == status and says in last.out, last.err


@pytest.mark.parametrize(
    ("command", "flag", "value"),
    [
        ("apply symmetry.rules fork.tsv -o out/", "--force", []),
        ("apply copy.rules stranger.tsv -o out/", "--force", []),
        ("apply symmetry.rules fork.tsv -o out/", "--exceptions", ["odd.exceptions"]),
        ("apply copy.rules stranger.tsv -o out/", "--exceptions", ["odd.exceptions"]),
        ("repair 'my key.rules' fork.tsv -o out/", "--merge-nodes", []),
        ("convert wide.csv -o out.sif", "--drop-columns", []),
        ("convert fork.tsv -o out.nt", "--base", ["http://example.org/"]),
        ("info odd.csv", "--columns", ["source,q,target"]),
        ("info wide.csv", "--where", ["negated!=true"]),
        ("info turned.sif", "--format", ["tsv"]),
        ("count fork.tsv c", "--allow-missing", []),
        ("check symmetry.rules fork.tsv --where label=b", "--schema", ["s"]),
        ("apply lossy.rules fork.tsv -o out/", "--mapping", ["m"]),
        (f"similar {BOOKS} writes --node a01", "--measure", ["hetesim"]),
        (f"similar {BOOKS} rwr --node a01", "--measure", None),
        (f"similar {BOOKS} area --node db --rules example:dblp --schema dblp --expand", "--measure", ["hetesim"]),
        ("implies both.rules '(x, a, y) -> (y, a, x)'", "--program", []),
        ("variations copy.rules", "--edge-to-node", []),
        (f"patterns {BOOKS} --limit 1", "--limit", ["9999"]),
        (f"evaluate {BOOKS} writes/^writes/writes --measure hetesim --hold-out ^writes", "--hold-out", ["writes"]),
        ("run path.rules fork.tsv --max-facts 1", "--max-facts", ["99"]),
        (f"count {BOOKS} writes/^writes --memory 1", "--memory", ["1G"]),
        ("run rounds.rules --max-rounds 1", "--max-rounds", ["99"]),
        (f"count {BOOKS} '(writes|^writes){{1,3}}' --max-states 1", "--max-states", ["999"]),
        ("verify example:wsu --timeout 0.000001", "--timeout", ["60"]),
        ("variations copy.rules", "--shortcuts", []),
        ("info titled.tsv", "--columns", ["who,how,whom"]),
        ("robustness copy.rules fork.tsv [a] --methods pathsim", "--target-pattern", ["^a/a"]),
        ("expand example:dblp area/pub-in --schema dblp --limit 1", "--limit", ["9999"]),
        ("verify example:wsu --max-steps 1", "--max-steps", ["50000"]),
    ],
)
def test_a_hinted_flag_helps(relsim, command, flag, value):
    words = shlex.split(command)
    first = relsim(*words)
    assert flag in first.err + first.out
    if value is None:  # what was given as an argument is the flag's value
        words.insert(2, flag)
    followed = relsim(*words) if value is None else relsim(*words, flag, *value)
    assert followed.status == 0 and (first.status != 0 or advice(followed) != advice(first)), followed.err


@pytest.mark.parametrize(
    ("command", "flag"),
    [
        (f"similar {BOOKS} [area]/[area] --node db --rules example:dblp --schema dblp --expand", "--expand"),
        ("export symmetry.rules --to cypher --in-place", "--in-place"),
        ("apply copy.rules named --round-trip -o -", "--round-trip"),
    ],
)
def test_leaving_out_a_hinted_flag_helps(relsim, write, command, flag):
    write("symmetry.rules", "schema s { labels a. } mapping m: s -> s { (x, a, y) -> (y, a, x). }")
    write("named/edges.tsv", FILES["fork.tsv"])
    write("named/nodes.csv", "id,name\n1,One\n")
    words = shlex.split(command)
    assert f"leave out {flag}" in advice(relsim(*words))
    assert relsim(*(word for word in words if word != flag)).status == 0


@pytest.mark.parametrize(
    "constraint",
    [
        "(x, a, y) -> (y, a, x) or (x, a, x).",
        "(x, a, y) -> false.",
        "(x, a, y) -> exists z: (y, a, z), (z, a, x) or x = y.",
    ],
)
def test_repair_is_not_offered_where_it_would_refuse(relsim, write, constraint):
    outcome = relsim("apply", write("r.rules", f"schema s {{ labels a. {constraint} }}" + COPY), "fork.tsv", "-o", "o/")
    assert outcome.status == 1 and "repair" not in outcome.err


def test_an_undeclared_label_is_not_sent_to_repair(relsim):
    assert advice(relsim("apply", "copy.rules", "stranger.tsv", "-o", "o/")).startswith("hint: declare in s")


@pytest.mark.parametrize(
    "constraints",
    [
        '"not equal": (x, a, y) -> false.',
        '(x, a, y) -> y = "2". (x, a, y) -> y = "3".',
        "(x, a, y), (x, a, z) -> y = z. (x, a, y) -> (y, a, x) or x = y.",
    ],
)
def test_merging_is_not_offered_where_it_would_not_help(relsim, write, constraints):
    outcome = relsim("repair", write("r.rules", f"schema s {{ labels a. {constraints} }}"), "fork.tsv", "-o", "o/")
    assert outcome.status == 1 and "--merge-nodes" not in outcome.err


@pytest.mark.parametrize(
    "command",
    ["robustness symmetry.rules fork.tsv a/^a", "robustness copy.rules fork.tsv c/^c", "expand copy.rules [a]"],
)
def test_a_flag_of_another_command_is_not_offered(relsim, command):
    outcome = relsim(*command.split())
    assert outcome.status in (1, 2) and advice(outcome) and not hinted_flags(outcome)


def test_a_program_gets_its_reading_flags_through_convert(relsim, write):
    outcome = relsim("run", "path.rules", write("g.csv", "source,q,target\n1,a,2\n"))
    (convert,) = hinted_commands(outcome)
    assert relsim(*convert, *hinted_flags(outcome), "source,q,target").status == 0
    assert relsim("run", "path.rules", "out", "--show", "p").out == "1\t2\n"


def test_the_hint_for_a_broken_proof_makes_one(relsim):
    (flag,) = hinted_flags(relsim("recheck", "broken.proof"))
    assert relsim("verify", "copy.rules", flag, "good.proof").status == 0
    assert relsim("recheck", "good.proof").status == 0


def test_types_that_went_to_rdf_come_back_as_the_notice_says(relsim):
    flags = hinted_flags(relsim("convert", BOOKS, "-o", "g.nt", "--base", "urn:x:"))
    assert relsim("info", "g.nt", "--json", *flags).json["types"]["urn:x:author"] == 12


def flags_of(name):
    return {flag for one in COMMANDS[name].params for flag in one.opts}


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_takes_the_flag_of_every_limit(name):
    assert set(map(limits.flag, vars(limits.Limits()))) <= flags_of(name)


def test_every_flag_and_command_in_a_message_exists():
    known, commands = set().union(*map(flags_of, COMMANDS)) | {"--version", "--help"}, 0
    for file in (ROOT / "relsim_logic").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Constant) and isinstance(node.value, str) and "(?:" not in node.value:
                assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", node.value)) <= known, file
                for name, rest in re.findall(r"(?:`|^)relsim ([a-z]+) ([A-Z][^`]*)", node.value):
                    assert set(re.findall(r"--[a-z-]+", rest)) <= flags_of(name), file
                    commands += 1
    assert commands > 10
