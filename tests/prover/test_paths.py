"""Containment of paths, the growing search for counterexamples, and what an `unknown` says."""

import pytest

import relsim_logic as rl
from relsim_logic.base.limits import Budget
from relsim_logic.logic import claims
from relsim_logic.mappings.decisions import answer
from relsim_logic.mappings.documents import inverse_document
from tests.conftest import EFFORT
from tests.random_paths import compare


def ask(constraints, claim):
    return rl.implies(rl.parse_rules(f"schema s {{ types p, q. labels a, b, c. {constraints} }}"), claim)


def simulates(proof):
    return any("contained" in lemma for lemma in proof["lemmas"])


def test_random_paths_agree_with_their_languages():
    counts = compare(range(25 * EFFORT))
    assert counts["simulations"] and counts["no"] and not counts["unknown"]


def test_random_paths_that_go_back_get_no_wrong_answer():
    with rl.limited(max_steps=5000, max_nodes=3):
        counts = compare(range(15 * EFFORT), backwards=True)
    assert counts["yes"] and counts["no"]


@pytest.mark.parametrize(
    ("constraints", "claim"),
    [
        ("", "(x, a{12,}, y) -> (x, (a{4}|a{5})*, y)"),
        ("", "(x, (a/b)+/a, y) -> (y, (^a/^b)+/^a, x)"),
        ("", "(x, a+, y) -> (x, (a/a)+, y) or (x, a/(a/a)*, y)"),
        ("", "(x, b/(a|b)*/a, y) -> exists u, v: (v, ^a/^b, u)"),
        ("", "(x, (a|b)*/a/(a|b)*, y) -> exists u: (x, b*/a, u)"),
        ("", "(x, (a/:p/:q/a)+, y) -> (x, a/(:q/:p/a/a)*/:p/a, y)"),
        ("(x, a, y) -> (x, b/c, y).", "(x, (a/a)+, y) -> (x, b/(c/b/c/b)*/c/b/c, y)"),
        ("(x, a, y) -> (x, b+, y).", "(x, (a/c)+, y) -> (x, b+/(c/b+)*/c, y)"),
        ("(x, a, y) -> p(y) or q(y).", "p(x), (x, a+, y), q(y) -> exists u, v: p(u), (u, a, v), q(v)"),
        ("(x, a, y), p(x) -> q(y). (x, a, y), q(x) -> p(y).", "p(x), (x, a/(a/a)*, y) -> q(y)"),
    ],
)
def test_containments_are_proved_and_replayed(constraints, claim):
    result = ask(constraints, claim)
    assert result.verdict == "yes" and rl.recheck(result.proof)


def test_a_counterexample_may_be_long():
    result = ask("", "(x, (a{7})+, y) -> (x, (a{5})*/a{1,4}, y)")
    assert result.verdict == "no" and len(result.counterexample) == 35


def test_a_failed_simulation_is_no_refutation():
    with rl.limited(max_steps=5000, max_nodes=3):
        result = ask("", "(x, (a/b)+, y) -> (x, (a/b)+/^((a/b)+)/a/(b/a)*/b, y)")
    assert result.verdict != "no"


COPY = """
    schema s { labels a. }
    schema t { labels b. (x, b{8,}, y) -> (x, (b{3}|b{5})*, y). }
    mapping m: s -> t { (x, a, y) -> (y, b, x). }
    mapping back: t -> s { (x, b, y) -> (y, a, x). }"""


def test_a_simulation_reads_through_a_mapping():
    assert rl.verify(rl.parse_rules(COPY).mapping("m")).target == "yes"


def test_a_simulation_needs_the_second_format():
    mapping, inverse = map(rl.parse_rules(COPY).mapping, ("m", "back"))
    _, proof = answer(lambda: claims.of_target(mapping), Budget())
    document = inverse_document(mapping, inverse, proof)
    assert simulates(document) and document["version"] == 2


LONG_CYCLES = "(x, a, y) -> exists z: (y, a, z). (x, a{1,5}, x) -> false."


def test_the_search_grows_past_five_nodes():
    result = ask(LONG_CYCLES, "(x, a, y) -> false")
    assert result.verdict == "no" and len({row[0] for row in result.counterexample}) >= 6


def test_an_unknown_says_what_was_tried():
    with rl.limited(max_nodes=4, max_steps=3000):
        result = ask(LONG_CYCLES, "(x, a, y) -> false")
    assert result.verdict == "unknown"
    assert all(part in result.reason for part in ("to depth", "automata", "up to 4 nodes (--max-nodes)"))


def test_the_search_ends_where_every_counterexample_is_infinite():
    with rl.limited(max_steps=300):
        result = ask("(x, a, y) -> exists z: (y, a, z). (x, a+, x) -> false.", "(x, a, y) -> false")
    assert result.verdict == "unknown" and "nodes" in result.reason and "--max-nodes" not in result.reason
