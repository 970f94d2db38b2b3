"""Seeded random rules files: half of them known refactorings with random changes, half arbitrary."""

import random

_REFACTORINGS = [
    (
        ["(x, a, y), (y, b, c), (z, b, c) -> (x, a, z).", "(x, a, y) -> exists c: (y, b, c)."],
        ["copy b.", "(x, a/b, y) -> (x, c, y)."],
    ),
    (["(x, a, y) <-> (x, b/b, y)."], ["copy b."]),
    (["(x, a, y) <-> (x, b/^b, y) or (y, b, x)."], ["copy b."]),
    ([], ["copy b.", "(x, a, y) -> exists n: (n, c, x), (n, a, y)."]),
    (["(x, a, y) -> t(x).", "(x, b, y), t(x) -> false."], ["(x, a|b, y) -> (x, c, y)."]),
    (["(x, a, y) -> (y, a, x)."], ["copy b.", "(x, a, y) -> (y, c, x), (x, c, y)."]),
    (
        ["(x, a, y), (x, a, z) -> y = z.", "(x, b, y) -> exists z: (x, a, z).", "(x, a, y), (z, a, y) -> x = z."],
        ["copy a.", "(x, ^a/b, y) -> (x, c, y)."],
    ),
    (["(x, a, y) <-> (x, b+, y)."], ["copy b."]),
    (['(x, a, y) -> y = "k".'], ["copy b.", "(x, a, y) -> (x, c, x)."]),
    ([], ["copy a, b."]),
    ([], ["(x, a, y) -> (y, b, x).", "(x, b, y) -> (x, c/a, y)."]),
]


def _path(rng, labels, rich):
    steps = [rng.choice(["", "", "^"]) + rng.choice(labels) for _ in range(rng.choice([1, 1, 1, 2]))]
    if rich and rng.random() < 0.12:
        return rng.choice(["({})+", "{}|" + rng.choice(labels), "{}/[" + rng.choice(labels) + "]"]).format(
            "/".join(steps)
        )
    return "/".join(steps)


def _body(rng, labels):
    atoms = [f"(x, {_path(rng, labels, True)}, y)"]
    extra = ["t(x)", "t(y)", f"(y, {rng.choice(labels)}, z)", f"(y, {rng.choice(labels)}, x)", '(x, a, "k")']
    return ", ".join(atoms + [rng.choice(extra)] * (rng.random() < 0.3))


def constraint(rng):
    head = rng.choice([
        "(x, {p}, y)", "(x, {p}, y)", "(y, {p}, x)", "exists w: (y, {p}, w)", "exists w: (x, {p}, w), (w, {q}, y)",
        "x = y", "false", "t(x)", "t(y)", "(x, {p}, y) or (x, {q}, y)", "t(x) or x = y",
    ])  # fmt: skip
    if rng.random() < 0.1:
        return "(x, {0}, y), (x, {0}, z) -> y = z.".format(rng.choice("ab"))
    return f"{_body(rng, 'ab')} -> {head.format(p=_path(rng, 'ab', False), q=_path(rng, 'ab', False))}."


def mapping_rule(rng, reads="ab", writes="abc"):
    head = rng.choice([
        "(x, {p}, y)", "(x, {p}, y)", "(x, {p}, y)", "(y, {p}, x)", "(x, {p}, x)", "exists n: (n, {p}, x), (n, {q}, y)",
        "exists n = f(x): (x, {p}, n), (n, {q}, y)", "exists n: (x, {p}, n)", '(x, {p}, "k")',
    ])  # fmt: skip
    return f"{_body(rng, reads)} -> {head.format(p=_path(rng, writes, False), q=rng.choice(writes))}."


def rules_text(seed):
    rng = random.Random(seed)
    constraints, rules = map(list, rng.choice(_REFACTORINGS)) if seed % 2 else ([], [f"copy {rng.choice('ab')}."])
    constraints = [rule for rule in constraints if rng.random() < 0.9]
    constraints += [constraint(rng) for _ in range(rng.choice([0, 1, 1, 2]))]
    rules += [mapping_rule(rng) for _ in range(rng.choice([0, 0, 1] if seed % 2 else [1, 1, 2]))]
    return (
        "schema s { types t. labels a, b.\n" + "\n".join(constraints) + "\n}\nschema u { types t. labels a, b, c. }\n"
        "mapping m: s -> u {\n" + "\n".join(rules) + "\n}\n"
    )
