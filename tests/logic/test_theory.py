"""The laws that the checker accepts are true, and the goals that it demands say what was asked.

Both are read as a proof file spells them, and evaluated by nested loops on small databases.
"""

import random
from collections import Counter, defaultdict

import pytest

import relsim_logic as rl
from relsim_logic.checker.format import rule_json
from relsim_logic.logic import claims
from tests import random_questions
from tests.reference.logic import covered, image, legal, nodes_in, pairs, possible_facts, violations
from tests.reference.logic import same_up_to_invented as alike


class Model:
    """A source database and its image, with every relation that a proof may name."""

    def __init__(self, source, theory):
        self.sides = {"s": source, "t": set()}
        self.rows = defaultdict(set)
        self.stand_in = "other-type"
        self.theory = theory

    def relation(self, name):
        if name in self.rows or name[0] == "f":
            return self.rows[name]
        facts, kind, rest = self.sides[name[0]], name[1], name[2:]
        if kind == ".":
            return {(node,) for node in nodes_in(facts)}
        if kind == "~":
            return self.rows.setdefault(name, pairs(rl.parse_pattern(rest), facts))
        if kind == "/":
            return {(s, t) for s, label, t in facts if label == rest}
        types = [(node, label[1:]) for node, label, _ in facts if label[0] == ":"]
        named = (self.theory.source if name[0] == "s" else self.theory.target).types
        return {(node,) for node, one in types if rest == (one if one in named else self.stand_in)}

    def matches(self, atoms, given):
        rows = [given]
        for name, *terms in sorted(atoms, key=lambda atom: atom[0] == "="):
            if name == "=":
                rows = [row for row in rows if value(terms[0], row) == value(terms[1], row)]
            elif rows:
                found = self.relation(name)
                rows = [
                    longer for row in rows for nodes in found if (longer := extended(row, terms, nodes)) is not None
                ]
        return rows

    def obeys(self, rule):
        return all(any(self.matches(head, row) for head in rule["then"]) for row in self.matches(rule["if"], {}))

    def write_image(self, laws):
        """Run the laws that lead from the source to the target, with `_:function(arguments)` for each new node."""
        for rule in laws:
            written = [atom for head in rule["then"] for atom in head]
            if all(atom[0][0] == "s" for atom in rule["if"]) and any(atom[0][0] == "t" for atom in written):
                for row in self.matches(rule["if"], {}):
                    for atom in written:
                        self._write(atom, row)

    def _write(self, atom, row):
        name, *terms = atom
        if name[0] == "f":
            row[terms[-1]] = f"_:{name[2:]}({','.join(value(term, row) for term in terms[:-1])})"
            self.rows[name].add(tuple(value(term, row) for term in terms))
            self.rows["f.made-by"].add((row[terms[-1]], name))
        else:
            label = name[1:].removeprefix("/")
            self.sides["t"].add((value(terms[0], row), label, value(terms[-1], row)))


def value(term, row):
    return term[1:] if term[0] == "'" else row.get(term)


def extended(row, terms, nodes):
    longer = {term: node for term, node in zip(terms, nodes, strict=True) if term[0] == "?"} | row
    return longer if all(value(term, longer) == node for term, node in zip(terms, nodes, strict=True)) else None


def databases(schema, seed, count=12):
    rng, possible = random.Random(seed), possible_facts(schema, ["1", "k", "j"])
    return [set(rng.sample(possible, min(len(possible), rng.choice([1, 2, 3, 5, 8])))) for _ in range(count)]


def goals_of(question):
    return [claim.goal for claim in question.claims]


def laws_of(question):
    return question.theory.laws(goals_of(question))


def spelled(rules):
    return [rule_json(rule) for rule in rules]


BY_HAND = [
    "(x, a, y), not (y, a, x) -> false.",
    "(x, a, y), not (y, a/b, _) -> t(x).",
    "(x, a, y), x != y -> t(x).",
    '(x, a, y), x = "k", x = "j" -> false.',
    '(x, a, y) -> x = "k", x = "j" or t(y).',
    '(x, a, y) -> exists z: z = "k", z = "j" or t(y).',
    "(x, a{2,}, y) -> (x, a{0,2}, y).",
    "(x, a{2}, y) -> (x, a{3,}, y).",
    "(x, a+, y) -> (x, a{1,3}, y).",
    "(x, (), y) -> t(x).",
    '(x, a, y) -> ("k", (), "k").',
    '(x, a, y) -> exists z: (z, (), z), z = "j".',
    't(x), y = "j" -> (y, a?, y).',
    "(x, link(u, v: (u, a, w), u = v), y) -> (x, [b/a], y).",
    '(x, link(u, v: (u, a, _), v = "j"), y) -> false.',
    "(x, !(a|^b), y) -> (x, [a], x), (y, [b], y).",
    "(x, (a/b)+/(a|b), y) -> (x, (b/a)*, y).",
]


@pytest.mark.parametrize("first", range(0, 120, 20))
def test_a_lowered_constraint_holds_exactly_where_the_written_one_does(first):
    outcomes = Counter()
    for seed in range(first, first + 20):
        text = BY_HAND[seed] if seed < len(BY_HAND) else random_questions.constraint(random.Random(seed))
        schema = rl.parse_rules(f"schema s {{ {'types t.' if seed % 2 else ''} labels a, b. {text} }}").schema()
        asked = claims.of_implication(rl.Schema("s", schema.labels, schema.types), schema.rules)
        laws, premises = spelled(laws_of(asked)), spelled(claims.of_implication(schema, []).theory.constraints)
        for facts in databases(schema, seed, 60 if seed < len(BY_HAND) else 10):
            model, holds = Model(facts, asked.theory), not violations(schema.rules[0], facts)
            assert all(map(model.obeys, laws)), (text, facts)
            assert all(map(model.obeys, spelled(goals_of(asked)))) == holds, (text, facts)
            assert all(map(model.obeys, premises)) == holds, (text, facts)
            outcomes[holds] += 1
    assert min(outcomes[True], outcomes[False]) > 20


COPY, TYPED = "copy a, b.", "types t."
PAIRS = [
    (TYPED, TYPED, "copy a. (x, b, y) -> exists n: (n, b, x), (n, c, y).", "copy a. (x, ^b/c, y) -> (x, b, y)."),
    (TYPED, TYPED, "a(x, y) -> exists n = g(x): a(n, x), c(n, y). copy b.", "(x, ^a/c, y) -> (x, a, y). copy b."),
    (TYPED, TYPED, "a(x, y) -> exists n = g(x), o = h(n, y): c(n, o). b(x, y) -> exists n = g(y): c(x, n).", COPY),
    (TYPED, TYPED, 'copy a, b. t(x) -> exists n = g(): c(n, x). a(x, _) -> c(x, "k").', "copy a, b. c(x, y) -> t(y)."),
    (TYPED, TYPED, "copy a, b. a(x, y) -> (x, c/c, y). b(x, y) -> (x, c/c, y).", "copy b. (x, a|c/c, y) -> a(x, y)."),
    (TYPED, TYPED, "copy a, b. (x, a+, y) -> (x, c, y).", "copy a, b. (x, c, x) -> exists n: (x, a, n)."),
    (TYPED, TYPED, "copy a, b. (x, a, x) -> (x, c, x).", "copy a, b. (x, c, x) -> (x, a/a, x)."),
    (TYPED, TYPED, "copy a, b. (x, a, x) -> t(x).", COPY),
    (TYPED, TYPED, COPY, 'copy a. (x, b, "k") -> (x, b, "k"). (x, b, x) -> (x, b, x).'),
    (TYPED, "types u.", COPY, COPY),
    (TYPED, "", COPY, COPY),
    ("", TYPED, "copy a, b. (x, (), x) -> t(x).", "copy a, b. t(x), (x, b, x) -> (x, a, x)."),
    ("", "", "copy a, b. (x, (), x) -> (x, c, x).", "copy a. (x, (), x) -> (x, b, x)."),
    ("", "", COPY, "copy a. (x, (), x), (x, b, y) -> (x, b, y)."),
    ("t(x) -> t(x).", "t(x) -> t(x).", "copy a, b. (x, a, x) -> t(x).", COPY),
    ("t(x) -> t(x).", "", "copy a, b. t(x) -> (x, c, x).", "copy a, b. (x, a, x) -> t(x)."),
    ("", "t(x) -> t(x).", "copy a, b. (x, a, x) -> t(x).", COPY),
    ("t(x) -> t(x).", "types u.", COPY, COPY),
    ("a(x, y) -> b(x, y).", "c(x, y) -> (y, b|c, x).", "copy b. a(x, y) -> c(x, y).", "copy b. c(x, y) -> a(x, y)."),
]  # fmt: skip


@pytest.mark.parametrize("parts", PAIRS, ids=range(len(PAIRS)))
def test_the_goals_of_an_inverse_hold_exactly_where_the_round_trip_does(parts):
    text = "schema s {{ {} labels a, b. }} schema u {{ {} labels a, b, c. }} mapping m: s -> u {{ {} }}"
    rules = rl.parse_rules((text + "mapping back: u -> s {{ {} }}").format(*parts))
    mapping, back = rules.mapping("m"), rules.mapping("back")
    asked, of_target = claims.of_inverse(mapping, back), claims.of_target(mapping)
    laws = spelled([*laws_of(asked), *laws_of(of_target)])
    legal_ones = [facts for facts in databases(mapping.source, 0, 60) if legal(mapping.source, facts)]
    for facts in legal_ones:
        model, there = Model(facts, asked.theory), image(mapping, facts)
        model.write_image(laws)
        assert alike(covered(mapping, model.sides["t"]), covered(mapping, there)), facts
        assert [law for law in laws if not model.obeys(law)] == [], facts
        returns = covered(mapping, image(back, there)) == covered(mapping, facts)
        assert all(map(model.obeys, spelled(goals_of(asked)))) == returns, facts
        assert all(map(model.obeys, spelled(goals_of(of_target)))) == legal(mapping.target, there), facts
    assert len(legal_ones) > 10
