"""Random pairs of paths, and a comparison of their languages by derivatives that shares nothing with the prover.

A path is a tuple: a letter, `other`, `chain`, `choice` or `repeat`. A capital letter is an edge walked backwards.
"""

import random
from collections import Counter, deque
from functools import cache

import relsim_logic as rl

LABELS = "abc"
EMPTY = ("chain",)
SCHEMAS = ["schema s { labels a, b, c. }", "schema s { types t. labels a, b, c. properties a(weight). }"]
COUNTS = [(0, None), (0, None), (1, None), (1, None), (0, 1), (2, None), (2, 2), (3, 3), (5, 5), (1, 3)]


def random_path(rng, size, letters):
    if size <= 1:
        rare = rng.random()
        if rare < 0.12:
            return EMPTY if rare < 0.06 else ("other", rng.choice(LABELS))
        return ("letter", rng.choice(letters))
    kind = rng.choice(["chain", "choice", "repeat"])
    if kind == "repeat":
        return (kind, random_path(rng, size - 1, letters), *rng.choice(COUNTS))
    left = rng.randint(1, size - 1)
    return (kind, random_path(rng, left, letters), random_path(rng, size - left, letters))


def varied(rng, path, letters):
    """A path much like this one, since two that are unrelated seldom contain each other."""
    match path:
        case ("repeat", inner, 1, None) if rng.random() < 0.5:
            return ("chain", ("repeat", varied(rng, inner, letters), 0, None), inner)
        case ("repeat", inner, least, most):
            return ("repeat", varied(rng, inner, letters), *rng.choice([(least, most), (0, None), rng.choice(COUNTS)]))
        case (("chain" | "choice") as kind, one, other):
            parts = varied(rng, one, letters), varied(rng, other, letters)
            return (kind, *parts) if rng.random() < 0.8 else ("repeat", ("choice", *parts), 1, None)
    return path if rng.random() < 0.8 else ("choice", path, random_path(rng, 2, letters))


def text(path):
    match path:
        case ("letter", letter):
            return letter if letter.islower() else f"(^{letter.lower()})"
        case ("other", label):
            return f"(!{label})"
        case ("repeat", inner, least, most):
            return f"({text(inner)}){{{least},{most or ''}}}"
    return "(" + ("/" if path[0] == "chain" else "|").join(map(text, path[1:])) + ")"


@cache
def may_be_empty(path):
    if path[0] == "repeat":
        return path[2] == 0 or may_be_empty(path[1])
    if path[0] in ("letter", "other"):
        return False
    return (all if path[0] == "chain" else any)(map(may_be_empty, path[1:]))


@cache
def after(path, letter):
    """The paths that may be left once the letter has been read."""
    match path:
        case ("letter", own):
            return frozenset([EMPTY] if letter == own else [])
        case ("other", label):
            return frozenset([EMPTY] if letter != label and letter.islower() else [])
        case ("choice", one, other):
            return after(one, letter) | after(other, letter)
        case ("chain", one, other):
            begun = frozenset(other if rest == EMPTY else ("chain", rest, other) for rest in after(one, letter))
            return begun | after(other, letter) if may_be_empty(one) else begun
        case ("repeat", inner, least, most) if most != 0:
            again = ("repeat", inner, max(least - 1, 0), most and most - 1)
            return frozenset(("chain", rest, again) for rest in after(inner, letter))
    return frozenset()


def word_outside(one, other, letters=LABELS):
    """A shortest word of the first path that the second lacks, or None."""
    waiting, seen = deque([(one, frozenset([other]), "")]), set()
    while waiting:
        left, rights, word = waiting.popleft()
        if may_be_empty(left) and not any(map(may_be_empty, rights)):
            return word
        for letter in letters:
            followed = frozenset(rest for right in rights for rest in after(right, letter))
            for rest in after(left, letter):
                if (rest, followed) not in seen:
                    seen.add((rest, followed))
                    waiting.append((rest, followed, word + letter))
    return None


def ends(path, start, edges):
    """Where the path leads from a node."""
    steps = [*edges, *((target, label.upper(), source) for source, label, target in edges)]
    waiting, seen = [(start, path)], {(start, path)}
    while waiting:
        node, rest = waiting.pop()
        more = {(to, one) for source, letter, to in steps if source == node for one in after(rest, letter)} - seen
        seen |= more
        waiting += more
    return {node for node, rest in seen if may_be_empty(rest)}


def refutes(rows, one, other):
    edges = [tuple(row[:3]) for row in rows if row[1] in tuple(LABELS)]
    nodes = {row[at] for row in rows if not row[1].startswith(".") for at in (0, 2)}
    return any(ends(one, node, edges) - ends(other, node, edges) for node in nodes)


def words(path, letters, longest):
    level = [("", frozenset([path]))]
    for _ in range(longest + 1):
        yield from (word for word, rests in level if any(map(may_be_empty, rests)))
        grown = ((w + x, frozenset(r for one in rests for r in after(one, x))) for w, rests in level for x in letters)
        level = [(word, rests) for word, rests in grown if rests][:200]


def line(word):
    return [(at, x, at + 1) if x.islower() else (at + 1, x.lower(), at) for at, x in enumerate(word)]


def compare(seeds, backwards=False, may_be_unknown=False):
    """Ask about a pair for each seed, and fail on a wrong answer. Counts the verdicts, and the simulations."""
    counts = Counter()
    for seed in seeds:
        rng = random.Random(seed)
        letters = rng.choice(["aA", "abAB"] if backwards else ["a", "ab", "ab", "abc"])
        one = random_path(rng, rng.randint(2, 8), letters)
        other = varied(rng, one, letters) if rng.random() < 0.7 else random_path(rng, rng.randint(2, 8), letters)
        if rng.random() < 0.3:
            one, other = other, one
        claim = f"(x, {text(one)}, y) -> (x, {text(other)}, y)"
        result = rl.implies(rl.parse_rules(rng.choice(SCHEMAS)), claim)
        counts[result.verdict] += 1
        if may_be_unknown and result.verdict == "unknown":
            continue
        alphabet = LABELS + LABELS.upper()
        if word_outside(one, other, alphabet) is None:
            assert result.verdict == "yes", (seed, claim, result.reason)
        elif not backwards:
            assert result.verdict == "no", (seed, claim, result.reason)
        if result.verdict == "no":
            assert refutes(result.counterexample, one, other), (seed, claim)
        if result.verdict == "yes":
            assert rl.recheck(result.proof), (seed, claim)
            counts["simulations"] += any("contained" in lemma for lemma in result.proof["lemmas"])
            for word in words(one, alphabet, 8) if backwards else ():
                assert len(word) in ends(other, 0, line(word)), (seed, claim, word)
    return counts
