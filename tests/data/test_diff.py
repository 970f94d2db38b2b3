import random
from collections import Counter

import pytest

import relsim_logic as rl
from relsim_logic.data.comparison import Comparison, counts
from relsim_logic.data.graph import stored
from tests.reference.logic import same_up_to_invented
from tests.support import graph_of, random_facts


def with_invented(facts, seed):
    numbers = random.Random(seed).sample(range(100), 20)
    return {
        tuple(f"_:{numbers[int(x[1:])]}" if x[1:].isdigit() and int(x[1:]) > 1 else x for x in fact) for fact in facts
    }


@pytest.mark.parametrize("edges", [3, 6, 14])
def test_diff_agrees_with_an_isomorphism_test(edges):
    verdicts = []
    for seed in range(60):
        facts = random_facts(seed, 9, edges)
        changed = facts - {min(facts)} | random_facts(seed + 1, 9, 1)
        for other in (with_invented(facts, 2), with_invented(changed, 2)):
            one = with_invented(facts, 1)
            verdicts.append(same_up_to_invented(one, other))
            assert bool(rl.diff(graph_of(one), graph_of(other))) != verdicts[-1]
    assert verdicts.count(True) >= 60 and verdicts.count(False) > 30


def test_the_comparison_by_id_agrees_with_sets():
    def graph(edges, typed):
        return rl.Graph.from_edges(edges, types=dict.fromkeys(typed, "t"))

    def sizes(edges, typed):
        return Counter([label for _, label, _ in edges] + [":t" for _ in typed])

    pool = [("1", "a", "2"), ("2", "a", "1"), ("1", ":t", "1"), ("_:x", "a", "2"), ("_:y", "a", "2")]
    chance, verdicts = random.Random(0), set()
    for _ in range(200):
        edges, later_edges = (set(chance.sample(pool, chance.randint(3, 5))) for _ in range(2))
        typed, later_typed = (set(chance.sample("12", chance.randint(0, 1))) for _ in range(2))
        first, second = graph(edges, typed), graph(later_edges, later_typed)
        unshared = Comparison(stored(first), stored(second)).by_id()
        assert counts(unshared.lost) == sizes(edges - later_edges, typed - later_typed)
        assert counts(unshared.gained) == sizes(later_edges - edges, later_typed - typed)
        assert (first == second) == (edges == later_edges and typed == later_typed)
        verdicts.add(first == second)
    assert verdicts == {True, False}


def test_cycles_that_colours_cannot_tell_apart():
    def rings(*sizes):
        return graph_of(
            [(f"_:{at}-{n}", "a", f"_:{at}-{(n + 1) % size}") for at, size in enumerate(sizes) for n in range(size)]
        )

    assert rl.diff(rings(6), rings(3, 3)) and not rl.diff(rings(3, 4, 3), rings(4, 3, 3))


def test_the_command_lists_facts_by_label(relsim, write):
    one, other = write("a.tsv", "1\ta\t2\n_:x\tb\t1\n"), write("b.tsv", "1\ta\t3\n_:y\tb\t1\n")
    outcome = relsim("diff", one, other, "--json")
    assert outcome.status == 1
    assert outcome.json == {"equal": False, "only_first": {"a": [["1", "2"]]}, "only_second": {"a": [["1", "3"]]}}
    assert relsim("diff", one, one).status == 0


def test_a_type_is_not_a_label_that_looks_like_one():
    assert rl.diff(rl.Graph.from_edges([("1", ":t", "1")]), rl.Graph.from_edges([], types={"1": "t"}))
