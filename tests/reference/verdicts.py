"""Holding a verdict and its evidence against brute force."""

import random
from dataclasses import replace

import relsim_logic as rl
from tests.reference.logic import (
    covered,
    image,
    legal,
    nodes_in,
    possible_facts,
    same_up_to_invented,
    small_databases,
    violations,
)  # fmt: skip


def sample_databases(schema, seed, tries=150, most_facts=3):
    """Every legal database of up to `most_facts` facts on two nodes, and random larger ones."""
    yield from small_databases(schema, ["1", "k"], most_facts if len(schema.labels) < 4 else 1)
    rng = random.Random(seed)
    for _ in range(tries):
        possible = possible_facts(schema, ["1", "2", "k", "3"][: rng.choice([3, 3, 4])])
        facts = set(rng.sample(possible, rng.randint(1, 5)))
        for _ in range(8):  # mend some violations, as few random sets are legal
            broken = next((rule for rule in schema.constraints if violations(rule, facts)), None)
            if broken is None:
                yield facts
                break
            before = len(violations(broken, facts))
            mends = (f for f in rng.sample(possible, len(possible)) if len(violations(broken, facts | {f})) < before)
            if (fact := next(mends, None)) is None:
                break
            facts = facts | {fact}


def assert_yes(mapping, result, seed=0, most_facts=3):
    replayed = rl.recheck(result.proof)
    assert replayed and "each node has an edge" not in replayed.reason, replayed.reason
    inverse = rl.parse_rules(result.inverse.file_text()).mapping()
    for facts in sample_databases(mapping.source, seed, 40 if most_facts > 2 else 10, most_facts):
        there = image(mapping, facts)
        assert covered(mapping, image(inverse, there)) == covered(mapping, facts)
        assert not any(violations(rule, facts) for rule in (*(result.sigma or ()), *(result.sigma_star or ())))
        assert result.target != "yes" or legal(mapping.target, there)


def assert_no(mapping, result, inverse=None, most_facts=3):
    first = set(result.counterexample)
    assert legal(mapping.source, first)
    if inverse:
        assert covered(mapping, image(inverse, image(mapping, first))) != covered(mapping, first)
    elif result.other is None:
        assert {fact for fact in image(mapping, first) if fact[1][1:] in mapping.carried_types} - first
    else:
        second = set(result.other)
        assert legal(mapping.source, second)
        assert same_up_to_invented(set(result.image), image(mapping, first))
        if result.twins:
            assert first != second and same_up_to_invented(image(mapping, first), image(mapping, second))
        else:
            _assert_confused(mapping, first, second)
    if result.missing:
        stricter = replace(mapping, source=mapping.source.requiring(result.missing))
        back = inverse and replace(inverse, target=stricter.source)
        assert_yes(stricter, rl.verify(rl.parse_rules(stricter.file_text()).mapping(), back), 0, most_facts)


def _assert_confused(mapping, first, second):
    """Some homomorphism between the images leaves a fact of the first behind."""
    one, other = sorted(image(mapping, first), key=repr), image(mapping, second)
    text = mapping.file_text()
    constants = {node: node for node in nodes_in(first | set(one)) if f'"{node}"' in text}
    if not set(nodes_in(first)) <= {*nodes_in(one), *constants}:
        return

    def extensions(moves, rest):
        if not rest:
            yield moves
            return
        fact = max(rest, key=lambda fact: (fact[0] in moves) + (fact[2] in moves))
        for s, label, t in other:
            longer = {fact[0]: s, fact[2]: t} | moves
            if (longer[fact[0]], fact[1], longer[fact[2]]) == (s, label, t):
                yield from extensions(longer, [one for one in rest if one != fact])

    assert any((moves[s], a, moves[t]) not in second for moves in extensions(constants, one) for s, a, t in first)
