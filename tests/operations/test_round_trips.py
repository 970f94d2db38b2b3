"""No command changes or drops data without saying so."""

import random

import pytest

import relsim_logic as rl
from tests.support import only_mapping

STATUS = """schema s { labels status. (_, status, s) -> s = "active" or s = "closed". }
    schema t { types Active, Closed. labels none. }
    mapping m: s -> t { (x, status, "active") -> Active(x). (x, status, "closed") -> Closed(x). }"""
REIFY = """schema s { TYPES labels acted. } schema t { types Role. TYPES labels played, in. }
    mapping m: s -> t { (p, acted, m) -> exists r: Role(r), (p, played, r), (r, in, m). }"""
RENAME = "schema s { labels a. } schema t { labels b. } mapping m: s -> t { (x, a, y) -> (x, b, y). }"
EMAIL = "schema s { labels email. (x, email, e), (y, email, e) -> x = y. }"
FILMS = rl.Graph.from_edges([("0", "acted", "1")], types={"0": "Person", "1": "Movie", "2": "Person"})


def test_columns_that_do_not_come_back_are_named(relsim, write, tmp_path):
    write("g/edges.csv", "source,label,target\nu1,status,active\nu2,status,closed\n")
    write("g/nodes.csv", "id,name,days\nu1,A,\nactive,,3\nclosed,Closed,30\n")
    rules = write("m.rules", STATUS)
    outcome = relsim("apply", rules, "g", "--round-trip", "-o", "out/")
    assert outcome.status == 1 and "name (of closed), days (of active, closed)" in outcome.err
    assert not (tmp_path / "out").exists()
    plain = relsim("apply", rules, "g", "-o", "out/")
    assert plain.status == 0 and "days (of active, closed)" in plain.err
    write("g/nodes.csv", "id,name\nu1,A\n")
    assert relsim("apply", rules, "g", "--round-trip", "-o", "out/").status == 0


def test_types_and_nodes_that_do_not_come_back_are_named():
    with pytest.raises(rl.ViolationError, match="(?s)loses 1 :Movie, 2 :Person; loses the node 2\n.*in both schemas"):
        rl.apply(only_mapping(REIFY.replace("TYPES", "")), FILMS, round_trip=True)
    declared = only_mapping(REIFY.replace("TYPES", "types Movie, Person."))
    assert rl.apply(declared, FILMS, round_trip=True).nodes("Person") == ["0", "2"]


def test_a_type_that_only_a_constraint_names_is_compared():
    mapping = only_mapping(REIFY.replace("TYPES", "").replace("labels acted.", "labels acted: Person -> Movie."))
    with pytest.raises(rl.ViolationError):
        rl.apply(mapping, FILMS, round_trip=True)


def test_types_and_columns_that_follow_their_nodes_pass():
    graph = rl.Graph.from_edges([("1", "a", "2")], types={"1": "T", "3": "T"}, names={"1": "One", "3": "Three"})
    assert rl.apply(only_mapping(RENAME), graph, round_trip=True).name("3") == "Three"


@pytest.mark.parametrize("output", [["-"], ["out.nt", "--base", "urn:x:"]], ids=str)
def test_an_output_that_cannot_hold_the_columns_fails_the_round_trip(relsim, write, output):
    write("g/edges.tsv", "1\ta\t2\n")
    write("g/nodes.csv", "id,name\n1,One\n")
    outcome = relsim("apply", write("m.rules", RENAME), "g", "--round-trip", "-o", *output)
    assert outcome.status == 1 and "would lose name" in outcome.err and not outcome.out


def test_force_counts_what_the_schema_lacks():
    graph = rl.Graph.from_edges([("1", "a", "2"), ("1", "c", "2"), ("2", "c", "3")], types={"1": ["T", "U"]})
    with pytest.warns(rl.Notice, match="dropped: 2 c, 1 :U$"):
        rl.apply(only_mapping(RENAME.replace("labels", "types T. labels")), graph, force=True)


def test_a_merge_keeps_columns_and_names_each_conflict(relsim, write, tmp_path):
    write("g/edges.tsv", "c1\temail\te\nc2\temail\te\n")
    write("g/nodes.csv", "id,name,phone,vip\nc1,Ann,111,\nc2,Ann,222,yes\n")
    command = "repair", write("s.rules", EMAIL), "g", "--merge-nodes", "-o", "out/"
    assert "conflict in phone: kept '111', dropped '222' of c2" in relsim(*command).out
    conflict = {"node": "c2", "column": "phone", "kept": "111", "dropped": "222"}
    assert relsim(*command, "--json").json["conflicts"] == [conflict]
    row = rl.Graph.read(tmp_path / "out").to_arrow("nodes").to_pylist()[0]
    assert row == {"id": "c1", "type": "", "name": "Ann", "phone": "111", "vip": "yes"}


def test_after_any_merges_each_value_is_kept_or_listed():
    conflicts = inherited = 0
    for seed in range(40):
        rng = random.Random(seed)
        nodes = [rng.choice(["n", "_:"]) + str(number) for number in range(6)]
        names = {node: rng.choice("AB") for node in nodes if rng.random() < 0.6}
        edges = [(node, "email", f"e{rng.randrange(4)}") for node in [*nodes, rng.choice(nodes)]]
        result = rl.repair(rl.parse_rules(EMAIL).schema(), rl.Graph.from_edges(edges, names=names), merge_nodes=True)
        final = {node: result.graph.name(result.merged.get(node, node)) for node in names}
        differing = {(node, name, final[node]) for node, name in names.items() if final[node] != name}
        assert {(one["node"], one["dropped"], one["kept"]) for one in result.conflicts} == differing
        assert all(node in result.merged and kept for node, _, kept in differing)
        conflicts += len(differing)
        inherited += sum(gone in names and kept not in names for gone, kept in result.merged.items())
    assert conflicts > 10 and inherited > 10


@pytest.mark.parametrize("ids", [("_:b1", "_:b2"), ("_:n1", "bob"), ("ann", "bob")])
def test_nodes_of_the_input_merge_only_on_request(ids):
    schema, graph = rl.parse_rules(EMAIL).schema(), rl.Graph.from_edges([(node, "email", "e") for node in ids])
    with pytest.raises(rl.ViolationError, match="--merge-nodes"):
        rl.repair(schema, graph)
    assert len(rl.repair(schema, graph, merge_nodes=True).merged) == 1


@pytest.mark.parametrize("command", [["check"], ["repair", "-o", "out/"], ["apply", "-o", "out/"]], ids=str)
def test_a_rule_outside_the_schema_gets_a_notice(relsim, write, command):
    rules = write("m.rules", "schema s { labels a. } mapping m: s -> s { copy a. }\n(x, a, y) -> (y, a, x).")
    notice = relsim(*command, rules, write("g.tsv", "x\ta\ty\n")).err
    assert "m.rules:2:" in notice and "a rule stands outside" in notice


@pytest.mark.parametrize(
    ("constant", "literal"), [('"Al"', '"Al"'), ("10", "10"), ('"Al"', '"Al"@en'), (r'"a\"b"', r'"a\"b"')]
)
def test_a_notice_spells_the_literal_that_a_constant_misses(relsim, write, constant, literal):
    graph = write("g.ttl", f"<urn:u> <urn:p> {literal} .")

    def checked(written):
        return relsim(
            "check", write("s.rules", f"schema s {{ labels <urn:p>. (_, <urn:p>, {written}) -> false. }}"), graph
        )

    followed = checked(checked(constant).err.partition("for the data's, write ")[2].strip())
    assert followed.status == 1 and not followed.err


@pytest.mark.parametrize("command", [["run"], ["repair", "-o", "out/"], ["apply", "-o", "out/"]], ids=str)
def test_other_commands_tell_of_a_missed_literal(relsim, write, command):
    rule = '(x, <urn:p>, "Al") -> (x, <urn:p>, x).'
    text = {
        "run": rule,
        "repair": f"schema s {{ labels <urn:p>. {rule} }}",
        "apply": f"schema s {{ labels <urn:p>. }} mapping m: s -> s {{ {rule} }}",
    }[command[0]]
    assert "RDF literal" in relsim(*command, write("r.rules", text), write("g.nt", '<urn:u> <urn:p> "Al" .')).err
