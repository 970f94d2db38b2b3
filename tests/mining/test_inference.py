import gzip
import json
import random

import pyarrow as pa
import pytest

import relsim_logic as rl
from relsim_logic.cli.main import run
from tests.dump_pairs import catalogue, orders, people, source_of, tables
from tests.support import shared


def graph(edges, nodes=None):
    return rl.Graph.from_arrow(pa.Table.from_pylist(edges), nodes and pa.Table.from_pylist(nodes))


def random_edges(seed=1):
    rng = random.Random(seed)
    return sorted({(f"a{rng.randrange(20)}", rng.choice("pq"), f"b{rng.randrange(20)}") for _ in range(60)})


def assert_remade(old, new):
    """The file, read again, turns one dump into the other, and the old dump obeys its constraints."""
    found = rl.infer(old, new)
    mapping = rl.parse_rules(str(found)).mapping("forward")
    assert not found.unexplained and not found.near_misses
    assert not rl.diff(rl.apply(mapping, old), new, properties=True)
    return found


# The slow ones are left to `python -m benchmarks inference`.
QUICK = [one for one in catalogue() if one.name not in ("node-to-edge", "DBLP2SIGM", "BioMedT")]


@pytest.mark.parametrize("mapping", QUICK, ids=lambda one: f"{one.source.name}-{one.name}")
def test_the_catalogue_is_found_again(mapping):
    old = source_of(mapping, seed=3)
    assert assert_remade(old, rl.apply(mapping, old)).verdict == "yes"


def test_only_the_dependency_that_the_proof_needs_is_added():
    old = orders(random.Random(0))
    found = rl.infer(old, rl.apply(rl.load_rules("example:tables").mapping("split"), old))
    assert list(map(str, found.mapping.source.shorthands)) == ["fd Order(city -> country)."]
    assert not found.mapping.source.rules


def test_a_dependency_that_the_data_breaks_is_reported_and_not_added():
    rows = orders(random.Random(0)).table("Order").to_pylist()
    rows.append(rows[0] | {"id": 99, "country": "elsewhere"})
    old = tables(Order=rows)
    found = rl.infer(old, rl.apply(rl.load_rules("example:tables").mapping("split"), old, force=True))
    assert found.verdict == "no" and rl.check(found.mapping.source, old)
    assert "A yes would need fd Order(city -> country)." in str(found)


def test_an_outer_join():
    new = people(random.Random(0))
    assert_remade(rl.apply(rl.load_rules("example:tables").mapping("side-table"), new), new)


def test_a_lookup_table_with_ids_that_other_columns_have_too():
    old = orders(random.Random(0))
    rows, ids = old.table("Order").to_pylist(), {f"land{at}": 4 - at for at in range(4)}
    new = tables(
        Order=[row | {"country": ids[row["country"]]} for row in rows],
        Land=[{"id": number, "text": name} for name, number in ids.items()],
    )
    found = rl.infer(old, new)
    assert (found.verdict, found.unexplained, found.near_misses) == ("yes", (), [])
    assert "exists n = Land(country)" in str(found)


def test_renamed_properties_of_reversed_parallel_edges():
    edges = [(s, t, at % 7) for at, (s, _, t) in enumerate(random_edges() + random_edges()[:4])]
    old = graph([{"source": s, "label": "L", "target": t, "w": w} for s, t, w in edges])
    new = graph([{"source": t, "label": "M", "target": s, "weight": w} for s, t, w in edges])
    assert assert_remade(old, new).verdict == "yes"


def test_rows_become_edges_with_properties():
    rows = [{"source": s, "target": t, "w": at % 7} for at, (s, _, t) in enumerate(random_edges())]
    assert_remade(tables(T=rows), graph([row | {"label": "L"} for row in rows]))


def test_new_nodes_need_no_type():
    edges = [edge for edge in random_edges() if edge[1] == "p"]
    new = [edge for at, (s, _, t) in enumerate(edges) for edge in ((f"n{at}", "from", s), (f"n{at}", "to", t))]
    found = rl.infer(rl.Graph.from_edges(edges), rl.Graph.from_edges(new))
    assert found.to_dict()["rules"] == [{"rule": "(x, p, y) -> exists n: (n, from, x), (n, to, y).", "confidence": 1}]
    assert not found.unexplained


def test_a_near_miss_lists_its_facts_and_noise_gets_no_rule():
    edges = [edge for edge in random_edges() if edge[1] == "p"]
    noise = [(f"a{at}", "odd\nname", f"b{at * 7 % 20}") for at in range(20)]
    turned = [(t, "r", s) for s, _, t in edges[1:]] + [("b1", "r", "b2")]
    found = rl.infer(rl.Graph.from_edges(edges), rl.Graph.from_edges(turned + noise))
    (miss,) = found.to_dict()["near_misses"]
    assert (miss["missing"], miss["extra"]) == ([["b1", "b2"]], [[edges[0][2], edges[0][0]]])
    assert miss["confidence"] == (len(edges) - 1) / (len(edges) + 1)
    assert found.unexplained == ("odd\nname",)
    assert len(rl.parse_rules(str(found)).mapping().rules) == 1


def test_a_new_column_is_unexplained_and_a_lost_row_is_no_selection():
    old = orders(random.Random(0))
    rows = old.table("Order").to_pylist()
    found = rl.infer(old, tables(Sale=[row | {"note": f"note{row['id']}"} for row in rows[1:]]))
    assert found.unexplained == ("Sale.note",)
    assert found.near_misses[0].extra == (tuple(map(str, rows[0].values())),)


def test_a_difference_that_only_running_the_rules_shows():
    edges = [{"source": "a", "label": "p", "target": "b"}]
    found = rl.infer(graph(edges, [{"id": "a", "size": 1}]), graph(edges, [{"id": "a", "size": 2}]))
    assert found.unexplained == ("size",)


def test_an_empty_dump_is_refused():
    with pytest.raises(rl.InputError, match="the new dump has no"):
        rl.infer(rl.Graph.from_edges(random_edges()), rl.Graph.from_edges([]))


def test_the_command_writes_a_file_that_verify_takes(tmp_path, capsys):
    old, new, output = (str(tmp_path / name) for name in ("old.tsv", "new.tsv", "found.rules"))
    rl.Graph.from_edges(random_edges()).write(old)
    rl.Graph.from_edges((t, label * 2, s) for s, label, t in random_edges()).write(new)
    assert run(["infer", old, new, "-o", output, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (len(result["rules"]), result["unexplained"], result["verdict"]) == (2, [], "yes")
    assert run(["verify", output]) == 0


def test_the_reversals_of_wordnet_that_are_off():
    """The smaller labels alone; the benchmark has them all."""
    labels = ("_has_part", "_part_of", "_member_of_domain_usage", "_synset_domain_usage_of")

    def edges(*files):
        lines = (line for file in files for line in gzip.decompress(shared(file).read_bytes()).decode().splitlines())
        return rl.Graph.from_edges(edge for edge in map(str.split, lines) if edge[1] in labels)

    old = edges(*(f"data/links/wn18rr/{part}.txt.gz" for part in ("train", "valid", "test")))
    found = rl.infer(old, edges("data/links/wn18-whole.tsv.gz"))
    off = {one.names[0]: len(one.missing) + len(one.extra) for one in found.near_misses}
    assert off == {"_part_of": 16, "_synset_domain_usage_of": 6}


def test_a_property_moves_along_an_edge():
    edges = [{"source": f"p{at}", "label": "in", "target": f"t{at % 4}"} for at in range(12)]

    def nodes(of_people):
        people = [{"id": f"p{at}", "type": "P", "floor": at % 4 if of_people else None} for at in range(12)]
        return people + [{"id": f"t{at}", "type": "T", "floor": None if of_people else at} for at in range(4)]

    assert_remade(graph(edges, nodes(of_people=False)), graph(edges, nodes(of_people=True)))


def test_rows_become_nodes():
    rows = [{"id": f"p{at}", "age": 20 + at % 5, "boss": f"p{at // 3}"} for at in range(12)]
    edges = [{"source": row["id"], "label": "under", "target": row["boss"]} for row in rows]
    nodes = [{"id": row["id"], "type": "Person", "years": row["age"]} for row in rows]
    assert_remade(tables(Staff=rows), graph(edges, nodes))
