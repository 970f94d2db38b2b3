import copy
import json
import random
from functools import cache

import pytest

import relsim_logic as rl
from tests.reference.logic import image
from tests.support import ROOT, only_mapping

TEXTS = {
    "move": """schema s { labels a, b.
        (x, a, y), (y, b, c), (z, b, c) -> (x, a, z).
        (x, a, y) -> exists c: (y, b, c).
        } schema t { labels b, c. } mapping m: s -> t { copy b. (x, a/b, y) -> (x, c, y). }""",
    "split": """schema s { types p, q. labels a.
        (x, a, y) -> p(y) or q(y).
        } schema t { types p, q. labels b, c. }
        mapping m: s -> t { (x, a, y), p(y) -> (x, b, y). (x, a, y), q(y) -> (x, c, y). }""",
    "reify": (
        "schema s { labels a. } schema t { labels b, c. } mapping m: s -> t { (x, "
        "a, y) -> exists n: (n, b, x), (n, c, y). }"
    ),
    "star": """schema s { labels a, b.
        (x, a, y) -> (x, b+, y).
        (x, b, y) -> (x, a, y).
        (x, a/b, y) -> (x, a, y).
        } schema t { labels b. } mapping m: s -> t { copy b. }""",
}


@cache
def proof_of(name):
    return rl.verify(only_mapping(TEXTS[name])).proof


def trees(proof):
    waiting = [*proof["proofs"].values(), *(tree for lemma in proof["lemmas"] for tree in lemma["proofs"])]
    for tree in waiting:
        waiting += tree.get("cases", [])
    return waiting


def spoil(proof, rng):
    """Change one needed thing. Returns False where the proof has no such part."""
    tree, kind = rng.choice(trees(proof)), rng.randrange(7)
    if kind == 0 and tree["steps"]:
        del tree["steps"][rng.randrange(len(tree["steps"]))]
    elif kind == 1 and tree["steps"]:
        number, binding = rng.choice(tree["steps"])
        binding[rng.choice([term for atom in proof["laws"][number]["if"] for term in atom[1:] if term[0] == "?"])] = 999
    elif kind == 2 and tree.get("cases"):
        del tree["cases"][rng.randrange(len(tree["cases"]))]
    elif kind == 3:
        del rng.choice(proof["laws"])["if"][0]
    elif kind == 4:
        del proof["proofs"][rng.choice(sorted(proof["proofs"]))]
    elif kind == 5 and proof["lemmas"]:
        rng.choice(proof["lemmas"])["backward"] ^= True
    elif kind == 6:
        rng.choice(rng.choice(proof["laws"])["then"]).append(["s/a", "'1", "'2"])
    else:
        return False
    return True


@pytest.mark.parametrize("name", TEXTS)
def test_a_changed_proof_fails(name):
    assert rl.recheck(proof_of(name))
    spoiled = [proof for seed in range(150) if spoil(proof := copy.deepcopy(proof_of(name)), random.Random(seed))]
    assert len(spoiled) > 60 and {rl.recheck(proof).verdict for proof in spoiled} == {"no"}


@pytest.mark.parametrize("name", ["move", "split", "star"])
def test_a_proof_needs_each_constraint(name):
    proof, lines = proof_of(name), TEXTS[name].split("\n")
    assert rl.recheck(proof, rl.parse_rules(TEXTS[name]))
    for at in range(1, next(at for at, line in enumerate(lines) if line.strip().startswith("}"))):
        weaker = rl.parse_rules("\n".join(lines[:at] + lines[at + 1 :]))
        assert not rl.recheck(proof, weaker)
        own = proof["rules"].replace(str(rl.parse_rules(TEXTS[name]).schemas["s"]), str(weaker.schemas["s"]))
        assert not rl.recheck(proof | {"rules": own})


def test_a_proof_is_of_one_mapping():
    other = rl.parse_rules(TEXTS["move"].replace("(x, c, y)", "(y, c, x)"))
    assert "is not the mapping proved" in rl.recheck(proof_of("move"), other).reason


@pytest.mark.parametrize("file", sorted((ROOT / "tests/stored").glob("*.proof")), ids=lambda file: file.name)
def test_stored_proofs_still_hold(file):
    assert rl.recheck(file)


def test_a_proof_that_needs_each_node_to_have_an_edge_fails_where_the_claim_is_false():
    """Release 0.1 wrote it. A node that has only a type gains an edge on the round trip."""
    file = ROOT / "tests/stored/v1-every-node-has-an-edge.false"
    rules, lonely = rl.parse_rules(json.loads(file.read_text())["rules"]), {("1", ":t", "1")}
    assert ("1", "a", "1") in image(rules.mapping("back"), image(rules.mapping("m"), lonely))
    answer = rl.recheck(file)
    assert answer.verdict == "no" and "only where each node has an edge" in answer.reason


def test_a_proof_that_needs_each_node_to_have_an_edge_rests_on_what_finishes_it():
    file = ROOT / "tests/stored/v1-every-node-has-an-edge.proof"
    text = json.loads(file.read_text())["rules"]
    assert rl.recheck(file, rl.parse_rules(text))
    assert "rests on" in rl.recheck(file, rl.parse_rules(text.replace("(x, a, y) -> x = y.", ""))).reason


def test_a_damaged_file_is_refused_with_the_cause(relsim, write):
    text = json.dumps(proof_of("move"))
    for content, cause in [
        (text[:-40], "cut short"),
        ("[]", "not a proof"),
        (text.replace('"version": 1', '"version": 9'), "version 9"),
    ]:
        outcome = relsim("recheck", write("p.json", content))
        assert outcome.status == 2 and cause in outcome.err


def test_a_proof_is_of_its_own_schemas_and_inverse():
    proof, text = proof_of("reify"), TEXTS["reify"]
    wider = rl.parse_rules(text.replace("labels a.", "labels a, forgotten."))
    assert "other labels" in rl.recheck(proof, wider).reason
    wrong_way = rl.parse_rules(text + " mapping m-inverse: t -> s { (x, b, y) -> (x, a, y). }")
    assert "is not the inverse proved" in rl.recheck(proof, wrong_way).reason
    elsewhere = proof["rules"].replace("t -> s", "t -> u") + "schema u { labels a, other. }"
    assert "does not lead" in rl.recheck(proof | {"rules": elsewhere}).reason
