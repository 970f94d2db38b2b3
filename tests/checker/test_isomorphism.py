"""`isomorphic` and `Meanings` agree with trying every renaming, on inputs that are nearly the same."""

import random
from collections import Counter
from itertools import permutations

import relsim_logic as rl
from relsim_logic.checker.isomorphism import Placeholder, isomorphic
from relsim_logic.checker.meaning import Meanings
from relsim_logic.logic.lowering import plain
from relsim_logic.logic.theory import Theory

HOLES = [Placeholder(number) for number in range(4)]


def renamed(structure, order):
    names = dict(zip(HOLES, order, strict=True))
    return frozenset(tuple(names.get(value, value) for value in fact) for fact in structure)


def random_fact(rng):
    return rng.choice("aab"), *rng.choices([*HOLES, *HOLES, "k"], k=2)


def test_structures_are_isomorphic_exactly_where_some_renaming_fits():
    outcomes = Counter()
    for seed in range(400):
        rng = random.Random(seed)
        facts = [random_fact(rng) for _ in range(rng.randint(1, 5))]
        others = facts[rng.randrange(2) :] + [random_fact(rng) for _ in range(rng.randrange(2))]
        one, other = frozenset(facts), renamed(others, rng.sample(HOLES, len(HOLES)))
        expected = any(renamed(one, order) == other for order in permutations(HOLES))
        assert isomorphic(one, other) == isomorphic(other, one) == expected, (one, other)
        outcomes[expected] += 1
    assert min(outcomes[True], outcomes[False]) > 80


def spellings(rule):
    """The rule under each renaming of the body's variables, and of each alternative's own."""
    body, *heads = rule
    for order in permutations("xy"):
        shared = dict(zip("xy", order, strict=True))
        own = [shared | dict(zip("uv", one, strict=True)) for one in permutations("uv")]
        yield spelling(body, shared), sorted(min(spelling(head, names) for names in own) for head in heads)


def spelling(atoms, names):
    found = set()
    for name, *terms in atoms:
        ends = [names.get(term, term) for term in terms]
        found.add((name, *(sorted(ends) if name == "=" else ends)))
    return sorted(found)


def text_of(atoms):
    return ", ".join(f"{s} = {t}" if name == "=" else f"({s}, {name}, {t})" for name, s, t in atoms)


def constraint_text(rule):
    body, *heads = rule
    texts = []
    for head in heads:
        invented = sorted({term for atom in head for term in atom[1:]} & set("uv"))
        texts.append((f"exists {', '.join(invented)}: " if invented else "") + text_of(head))
    return f"{text_of(body)} -> {' or '.join(texts) or 'false'}."


def random_constraint(rng):
    body = [("a", *rng.sample("xy", 2)), *rng.choice([[], [], [("a", "x", "x")], [("a+", "y", "x")]])]
    equalities = [("=", *ends) for ends in permutations(["x", "y", '"k"'], 2)]
    edges = [("a", *ends) for ends in ("xu", "xv", "yu", "yv", "uv", "vu")]
    return body, *(rng.sample(rng.choice([edges, equalities]), rng.randint(1, 2)) for _ in range(rng.randrange(3)))


def assert_same_classes(numbers, expected):
    assert len(set(numbers)) == len(set(expected)) == len(set(zip(numbers, expected, strict=True)))
    assert 20 < len(set(expected)) < len(expected) - 20


def test_constraints_share_a_number_exactly_where_some_renaming_fits():
    rules = [random_constraint(random.Random(seed)) for seed in range(250)]
    theory = Theory(rl.parse_rules(f"schema s {{ labels a. {' '.join(map(constraint_text, rules))} }}").schema())
    meanings = Meanings()
    numbers = [meanings.of_constraint(theory, rule) for rule in theory.constraints]
    assert_same_classes(numbers, [repr(min(spellings(rule))) for rule in rules])


def random_mapping(rng):
    """For each rule, its label, and the function and argument of each of the two nodes that it joins."""
    calls = [(function, argument) for function in "fg" for argument in "xy"]
    return [(label, rng.choice(calls), rng.choice([("f", "x"), ("g", "x")])) for label in rng.sample("bc", 2)]


def mapping_text(rules):
    return " ".join(f"a(x, y) -> exists n = {f}({s}), o = {g}({t}): {label}(n, o)." for label, (f, s), (g, t) in rules)


def test_mappings_share_their_numbers_exactly_where_some_renaming_of_functions_fits():
    mappings = [random_mapping(random.Random(seed)) for seed in range(80)]
    blocks = [f"mapping m{at}: s -> t {{ {mapping_text(rules)} }}" for at, rules in enumerate(mappings)]
    file = rl.parse_rules("schema s { types p. labels a. } schema t { labels b, c. } " + " ".join(blocks))
    meanings, numbers, expected = Meanings(), [], []
    for rules, mapping in zip(mappings, file.mappings.values(), strict=True):
        theory = Theory(mapping.source, mapping)
        lowered = [plain(theory.source.rule(rule, theory.target)) for rule in mapping.rules]
        numbers.append(frozenset(meanings.of_mapping(theory, lowered).items()))
        text = mapping_text(sorted(rules))
        expected.append(min(text, text.translate(str.maketrans("fg", "gf"))))
    assert_same_classes(numbers, expected)
