"""A model gives the same scores, to the last digit, on the image of each mapping of the catalogue."""

import pytest

import relsim_logic as rl
from tests.mining.test_discovery import legal_databases
from tests.reference.models import random_document
from tests.similarity.test_models import loaded
from tests.support import catalogue, graph_of, plain_catalogue

FILMS = ["edge-to-node", "property-to-node", "reversal"]


def model_for(graph, folder):
    labels = sorted(graph.info()["labels"])
    first = f'"{labels[0]}"'
    return loaded(random_document(0, labels, [f"skip({first}/^{first})", f"[{first}]"]), folder)


def require_same(model, before, mapping):
    after = rl.apply(mapping, before)
    for predictor in model.predictors[:2] + model.predictors[-2:]:
        here = rl.Similarity(before, model=model, label=predictor.title).top_all(1000)
        there = rl.Similarity(after, model=model, label=predictor.title, via=mapping).top_all(1000)
        assert len(here) > 10 and here.equals(there)
    query, other = here["query"][0].as_py(), here["node"][0].as_py()
    asked = {"node": query, "other": other, "model": model, "label": predictor.title}
    one, two = rl.explain(before, **asked), rl.explain(after, via=mapping, **asked)
    assert [reason[:4] for reason in one.patterns] == [reason[:4] for reason in two.patterns]
    assert (one.score, one.prior, one.candidates) == (two.score, two.prior, two.candidates)


@pytest.mark.parametrize("name", plain_catalogue())
def test_mappings_of_edges(name, tmp_path):
    mapping = catalogue()[name]
    facts = next(legal_databases(mapping.source))
    before = graph_of({tuple(part.replace("_:", "new") for part in fact) for fact in facts})
    require_same(model_for(before, tmp_path), before, mapping)


@pytest.mark.parametrize("name", FILMS)
def test_mappings_of_properties(name, tmp_path):
    """Two edges are parallel, and one film has no year."""
    (tmp_path / "films").mkdir()
    people = "".join(f"p{number},Person,P{number},,\n" for number in range(3))
    films = "f0,Film,,A,1999\nf1,Film,,B,1999\nf2,Film,,C,\n"
    (tmp_path / "films/nodes.csv").write_text(f"id,type,name,title,year\n{people}{films}")
    parts = ["p0,f0,x", "p0,f0,y", "p0,f1,", "p1,f1,z", "p1,f2,x", "p2,f2,w"]
    edges = "".join(f"ACTED_IN,{part}\n" for part in parts)
    (tmp_path / "films/edges.csv").write_text(f"label,source,target,role\n{edges}")
    before = rl.Graph.read(tmp_path / "films")
    require_same(model_for(before, tmp_path), before, catalogue()[f"properties/{name}"])


def test_an_evaluation_is_the_same_where_the_tested_label_has_moved(tmp_path):
    mapping, before = catalogue()["dblp/DBLP2SIGMX"], rl.Graph.read("example:bibliography")
    model, after = model_for(before, tmp_path), rl.apply(mapping, before)
    edges = set(before.edges())
    papers, areas = ({edge[end] for edge in edges if edge[1] == "area"} for end in (0, 2))
    tested = sorted({(paper, "area", area) for paper in papers for area in areas} - edges)[::7]
    here = rl.evaluate(before, model=model, test=tested)
    there = rl.evaluate(after, model=model, test=tested, via=mapping)
    assert here == there and len(here.filtered.ranks) == 2 * len(tested) > 10
    with pytest.raises(rl.InputError, match=r"learnt with: area\nhint: .*--via"):
        rl.evaluate(after, model=model, test=tested)


def test_a_mapping_from_another_layout_is_refused(tmp_path):
    mapping = catalogue()["dblp/DBLP2SIGM"]
    after = rl.apply(mapping, rl.Graph.read("example:bibliography"))
    with pytest.raises(rl.InputError, match=r"dblp does not declare\nhint: .*leave out --via"):
        rl.Similarity(after, model=model_for(after, tmp_path), label="writes", via=mapping)
