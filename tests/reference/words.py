"""Counts by listing every word of a pattern, and multiplying dense matrices for each."""

from itertools import product

import numpy as np

from relsim_logic.language import patterns as p
from tests.reference.logic import matches, nodes_in, pairs

LONGEST = 9


class TooLong(Exception):
    """Some word with paths is longer than we list, so the count may be infinite."""


def normal(pattern, labels, back=False, skipping=False):
    """The normal form as nested tuples."""

    def inside(part, turn=False):
        return normal(part, labels, back != turn, skipping)

    def chain(parts):
        flat = [step for part in parts for step in (part[1] if part[0] == "/" else [part])]
        return flat[0] if len(flat) == 1 else ("/", tuple(flat))

    def choice(parts):
        flat = frozenset(one for part in parts for one in (part[1] if part[0] == "|" else [part]))
        return next(iter(flat)) if len(flat) == 1 else ("|", flat)

    match pattern:
        case p.Label(name):
            return "edge", name, back
        case p.TypeTest(name):
            return "type", name
        case p.Reverse(inner):
            return inside(inner, True)
        case p.Chain(parts):
            return chain([inside(part) for part in parts][:: -1 if back else 1])
        case p.Choice(parts):
            return choice(map(inside, parts))
        case p.Repeat(inner, least, most):
            once = inside(inner)
            rest = [("*", once)] if most is None else [choice([once, ("/", ())])] * (most - least)
            return chain(([once] * least + rest)[:: -1 if back else 1])
        case p.OtherLabel(forwards, backwards):
            sides = (forwards, back), (backwards, not back)
            return choice(("edge", a, turn) for barred, turn in sides for a in labels if barred and a not in barred)
        case p.Bracket(inner):
            return "[]", normal(inner, labels, False, skipping)
        case p.Skip(inner):
            once = normal(inner, labels, back, True)
            return once if skipping or once[0] in ("edge", "type") else ("skip", once)
    return "link", pattern, back


class Words:
    def __init__(self, facts):
        self.facts, self.nodes = facts, nodes_in(facts)
        self.labels = sorted({label for _, label, _ in facts if label[0] != ":"})
        self.one = np.identity(len(self.nodes), dtype=object)

    def matrix(self, found):
        return np.array([[int((u, v) in found) for v in self.nodes] for u in self.nodes], object).reshape(
            self.one.shape
        )

    def counts(self, pattern):
        return sum(self.words(normal(pattern, self.labels)).values(), self.one * 0)

    def words(self, form):
        """Each word that has a path, with its matrix."""
        match form:
            case "/", parts:
                result = {(): self.one}
                for part in parts:
                    result = self._joined(result, self.words(part))
                return result
            case "|", parts:
                return {word: matrix for part in parts for word, matrix in self.words(part).items()}
            case "*", inner:
                result, step = {(): self.one}, self.words(inner)
                while (longer := self._joined(result, step)).keys() - result.keys():
                    result |= longer
                return result
            case "[]", inner:
                return {(("[]", word),): np.diag(matrix.sum(axis=1)) for word, matrix in self.words(inner).items()}
        return {(form,): matrix} if (matrix := self._exists(form)).any() else {}

    def _joined(self, left, right):
        if len(left) * len(right) > 3000:
            raise TooLong
        result = {u + v: matrix for u, v in product(left, right) if (matrix := left[u] @ right[v]).any()}
        if any(len(word) > LONGEST for word in result):
            raise TooLong
        return result

    def _exists(self, form):
        match form:
            case "edge", name, back:
                return self.matrix(pairs(p.Reverse(p.Label(name)) if back else p.Label(name), self.facts))
            case "type", name:
                return self.matrix(pairs(p.TypeTest(name), self.facts))
            case "link", link, back:
                found = {(row[link.source], row[link.target]) for row in matches(link.atoms, self.facts)}
                return self.matrix(found).T if back else self.matrix(found)
            case "skip", inner:
                return self._exists(inner)
            case "[]", inner:
                total = np.diag(self._exists(inner).sum(axis=1))
            case "|", parts:
                total = sum(map(self._exists, parts), self.one * 0)
            case "*", inner:
                total = np.linalg.matrix_power(self.one + self._exists(inner), len(self.nodes))
            case "/", parts:
                total = self.one
                for part in parts:
                    total = total @ self._exists(part)
        return np.minimum(total, 1)
