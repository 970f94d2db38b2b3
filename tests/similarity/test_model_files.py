import copy
import json
import re
import warnings

import pytest

import relsim_logic as rl
from tests.reference.models import DenseModel, random_document
from tests.similarity.test_models import loaded
from tests.support import ROOT

SMALL = random_document(0, ["a"], patterns=0)
SMALL["predictors"] = [SMALL["predictors"][0] | {"patterns": SMALL["predictors"][0]["patterns"][1:2]}]
SMALL["predictors"][0]["patterns"][0]["example"] = ["u", "v"]


def test_a_model_comes_back_from_its_file(tmp_path):
    model = loaded(random_document(1, ["a", "/film/é b"], ["skip(a/a)", "[^a]"]), tmp_path)
    model.write(tmp_path / "again.json")
    assert rl.load_model(tmp_path / "again.json") == model
    assert json.loads((tmp_path / "again.json").read_text()) == model.to_dict()
    assert model.only("^/film/é b") == model.only('^"/film/é b"') != model.only("/film/é b")


def test_the_stored_model_opens_and_scores_as_its_numbers_say(tmp_path):
    path, graph = ROOT / "tests/stored/v1.model.json", rl.Graph.read("example:bibliography")
    model, document = rl.load_model(path), json.loads(path.read_text())
    model.write(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == path.read_bytes()
    assert str(model).startswith("writes: 3 patterns, from 42 pairs\n") and "% " in str(model)
    predictor = document["predictors"][0]
    for one in predictor["patterns"]:
        one["pattern"] = re.sub(r"[\w-]+", r'"\g<0>"', one["pattern"]).replace("/", " / ")
    expected = DenseModel(document, set(graph.edges())).scores(predictor)
    assert rl.Similarity(graph, model=model).scores(list(expected)) == pytest.approx(list(expected.values()), rel=1e-8)


def places(value, path=()):
    keys = list(value) if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    for key in keys:
        yield *path, key
        yield from places(value[key], (*path, key))


def changed(path, change):
    document = holder = copy.deepcopy(SMALL)
    for key in path[:-1]:
        holder = holder[key]
    change(holder, path[-1])
    return document


def test_a_wrong_or_absent_value_is_refused_anywhere(tmp_path):
    every = list(places(SMALL))
    assert len(every) > 25
    for path in every:
        for wrong in ({}, [[]], float("nan"), -(10**400), "\ud800"):
            with pytest.raises(rl.InputError, match=r"model\.json"):
                loaded(changed(path, lambda holder, key, wrong=wrong: holder.__setitem__(key, wrong)), tmp_path)
        if path != ("predictors", 0, "patterns", 0):  # a predictor needs no pattern
            with pytest.raises(rl.InputError, match=r"model\.json"):
                loaded(changed(path, lambda holder, key: holder.pop(key)), tmp_path)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (["version"], 2, "format version 2, and this release reads version 1"),
        (["format"], "relsim-proof", "is not a model"),
        (["undirected"], ["b"], "undirected must list only labels"),
        (["bias"], 1, 'unknown key "bias"'),
        (["predictors"], SMALL["predictors"] * 2, r"predictors\[1\] is a second one for a"),
        (["predictors", 0, "label"], "b", r"predictors\[0\].label is 'b'"),
        (["predictors", 0, "patterns", 0, "pattern"], "a/", r"patterns\[0\].pattern is not a pattern"),
        (["predictors", 0, "patterns", 0, "pattern"], "a/b", "walks 'b'"),
        (["predictors", 0, "patterns", 0, "scale"], 0, "scale must be a number from 1e-100"),
    ],
)
def test_an_error_names_the_place(path, value, message, tmp_path):
    with pytest.raises(rl.InputError, match=message):
        loaded(changed(path, lambda holder, key: holder.__setitem__(key, value)), tmp_path)


@pytest.mark.parametrize(
    "data", [b"", json.dumps(SMALL).encode()[:-9], b"[" * 10**5, b"9" * 5000, b"\x80\x04\x95"], ids=len
)
def test_a_file_that_is_no_json(data, tmp_path):
    (tmp_path / "model.json").write_bytes(data)
    with pytest.raises(rl.InputError, match=r"model\.json.* not a model"), warnings.catch_warnings():
        warnings.simplefilter("ignore", rl.Notice)  # of the guessed encoding
        rl.load_model(tmp_path / "model.json")


def test_a_key_that_stands_twice_is_refused(tmp_path):
    (tmp_path / "model.json").write_text(json.dumps(SMALL).replace('"scale":', '"scale": 7, "scale":'))
    with pytest.raises(rl.InputError, match='has the key "scale" twice'):
        rl.load_model(tmp_path / "model.json")
