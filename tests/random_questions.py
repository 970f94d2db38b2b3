"""Seeded questions that draw on the whole language, each answered and then held against brute force."""

import random
import re

import relsim_logic as rl
from tests.random_mappings import rules_text
from tests.reference.logic import image, legal, violations
from tests.reference.verdicts import assert_no, assert_yes, sample_databases

_FORMS = ["{0}/{1}", "{0}/{1}", "({0}|{1})", "({0})+", "({0})*", "({0})?", "({0}){{1,2}}", "[{0}]", "skip({0})"]
_FORMS += ["link(x, y: (x, {0}, z), (z, {1}, y), (z, {0}, _))"]


def pattern(rng, labels, depth=2):
    if depth == 0 or rng.random() < 0.6:
        label = rng.choice(labels)
        return rng.choice([label] * 10 + ["^" + label] * 4 + [":t", "!" + label, "()"])
    return rng.choice(_FORMS).format(pattern(rng, labels, depth - 1), pattern(rng, labels, depth - 1))


def body(rng, labels, negation=True):
    atoms = [f"(x, {pattern(rng, labels)}, y)"]
    extras = ["t(x)", "t(y)", "(y, {}, z)", "(z, {}, x)", "(y, {}, x)", '(x, {}, "k")', "x = y", 'y = "k"']
    if negation:
        extras += ["x != y", 'x != "k"', "not t(x)", "not (y, {}, x)", "not (y, {}, _)"]
    for _ in range(rng.choice([0, 0, 0, 1, 1, 2])):
        atoms.append(rng.choice(extras).format(pattern(rng, labels, 1)))
    return ", ".join(atoms)


def _alternative(rng):
    forms = ["(x, {0}, y)"] * 4 + ["(y, {0}, x)", "exists w: (y, {0}, w)", "exists w: (x, {0}, w), (w, {1}, y)"]
    forms += ["x = y", 'y = "k"', 'x = "j"', "t(x)", "t(y)", "x = y, t(x)", '("k", {0}, y)', "exists w: t(w)"]
    return rng.choice(forms).format(pattern(rng, "ab"), pattern(rng, "ab", 1))


def constraint(rng):
    if rng.random() < 0.06:
        return "(x, {0}, y), (x, {0}, z) -> y = z.".format(pattern(rng, "ab", 1))
    heads = [_alternative(rng) for _ in range(rng.choice([0, 1, 1, 1, 1, 1, 1, 2, 2]))]
    return f"{body(rng, 'ab')} -> {' or '.join(heads) or 'false'}."


def _weakened(rng, rule):
    """A claim that is near a premise, and so often true, and often only just false."""
    label = rng.choice("ab")
    changes = [
        (r"-> \(x, (\S+), y\)", rf"-> (x, (\1){rng.choice('+*?')}, y)"),
        (r"^\(x, (\S+), y\)", r"(x, (\1)+, y)"),
        (r"^\(x, (\S+), y\)(.*?) -> \(x, (\S+), y\)", r"(x, (\1)+, y)\2 -> (x, (\3)+, y)"),
        (r" ->", f", (y, {label}, u) ->"),
        (r"(?<!false)\.$", f" or {_alternative(rng)}."),
    ]
    for old, new in rng.sample(changes, 2):
        rule = re.sub(old, new, rule, count=1)
    return rule


def implication(seed):
    rng = random.Random(seed)
    premises = [constraint(rng) for _ in range(rng.randint(1, 3))]
    claim = _weakened(rng, rng.choice(premises)) if rng.random() < 0.6 else constraint(rng)
    schema = rl.parse_rules(f"schema s {{ {rng.choice(['types t.', ''])} labels a, b. {' '.join(premises)} }}").schema()
    answer = rl.implies(schema, claim)
    rule = rl.parse_rules(f"schema s {{ labels a, b. {claim} }}").schema().rules[0]
    if answer:
        assert rl.recheck(answer.proof)
        assert not any(violations(rule, facts) for facts in sample_databases(schema, seed, 10, most_facts=2))
    elif answer.verdict == "no":
        assert legal(schema, set(answer.counterexample)) and violations(rule, set(answer.counterexample))
    return answer.verdict


def _mapping_text(seed):
    """A known refactoring or an arbitrary mapping, with a few rules from the whole language put in."""
    rng = random.Random(seed)
    text = rules_text(seed)
    if rng.random() < 0.4:
        text = text.replace("labels a, b.\n", f"labels a, b.\n{constraint(rng)}\n")
    if rng.random() < 0.3:
        text = text.replace("labels a, b, c.", f"labels a, b, c. {constraint(rng)}")
    if rng.random() < 0.3:
        head = rng.choice(["(x, c, y)", "exists n = g(y): (x, c, n)", "exists n: (x, c, n), (n, c, y)", "t(y)"])
        text = text.removesuffix("}\n") + f"{body(rng, 'ab', negation=False)} -> {head}.\n}}\n"
    for schema in ("s", "u"):
        if rng.random() < 0.3:
            untyped = text.replace(f"schema {schema} {{ types t.", f"schema {schema} {{")
            text = untyped if _parses(untyped) else text
    return text


def _parses(text):
    try:
        return rl.parse_rules(text)
    except rl.InputError:
        return None


def _checked(mapping, inverse, seed):
    result = rl.verify(mapping, inverse)
    if result.verdict == "yes":
        assert_yes(mapping, result, seed, most_facts=2)
    elif result.verdict == "no":
        assert_no(mapping, result, inverse, most_facts=2)
    if result.target == "no":
        assert legal(mapping.source, set(result.target_counterexample))
        assert not legal(mapping.target, image(mapping, set(result.target_counterexample)))
    return result


def inversion(seed):
    return _checked(rl.parse_rules(_mapping_text(seed)).mapping(), None, seed).verdict


def near_inverse(seed):
    """The derived inverse of a refactoring with one thing changed, which sometimes leaves it right."""
    rng = random.Random(seed)
    text = _mapping_text(2 * seed + 1)
    derived = rl.verify(rl.parse_rules(text).mapping()).inverse
    rules = [str(rule) for rule in derived.rules] if derived else ["copy a, b."]
    at = rng.randrange(len(rules)) if rules else 0
    changed = "".join(rules[at : at + 1])
    rules[at : at + 1] = [
        rng.choice([
            "",
            changed.replace("^", "", 1),
            changed.replace("-> (x, a, y)", "-> (y, a, x)"),
            changed.replace(" ->", f", (x, {pattern(rng, 'abc', 1)}, _) ->"),
            re.sub(r"^\(x, (\S+), y\)", rf"(x, (\1){rng.choice('+*?')}, y)", changed),
            f"{changed} {body(rng, 'abc', negation=False)} -> (x, {rng.choice('ab')}, y).",
            f"{changed} (x, c, y) -> exists n: (x, a, n).",
        ])
    ]  # fmt: skip
    file = _parses(f"{text} mapping back: u -> s {{ {' '.join(rules)} }}")
    return _checked(file.mapping("m"), file.mapping("back"), seed).verdict if file else "refused"


KINDS = {"implication": implication, "inversion": inversion, "near inverse": near_inverse}


def answer(kind, seed):
    with rl.limited(max_steps=1500, max_nodes=4):
        return KINDS[kind](seed)
