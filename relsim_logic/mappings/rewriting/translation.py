"""`translate`: a pattern for the other layout, with the same count between any two original nodes."""

from __future__ import annotations

import shlex
from dataclasses import replace

from relsim_logic.base.errors import InputError, LimitError, ViolationError, did_you_mean
from relsim_logic.language import patterns as p
from relsim_logic.language.normal import normalise, other_labels, require_small, reverse
from relsim_logic.language.rules import Mapping, Schema
from relsim_logic.language.syntax import parse_pattern
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.letters import premises, substituted
from relsim_logic.mappings.phrasing import backwards
from relsim_logic.mappings.verification import inverse_of, target_verdict

_MARK = p.Bracket(p.EMPTY)


def translate(mapping: Mapping, pattern: str | p.Pattern, *, reverse: bool = False) -> p.Pattern:
    """Say a pattern for the mapping's source in its target's labels; with `reverse`, the other way."""
    if reverse:
        obeys = target_verdict(mapping)
        if not obeys:
            error = ViolationError if obeys.verdict == "no" else LimitError
            raise error(f"translating back needs every image to obey {mapping.target.name}: {obeys.reason}")
        inverse = inverse_of(mapping)
        try:
            inverse_of(inverse)
        except ViolationError:
            cause = f"the inverse of {mapping.name} is not itself invertible under {mapping.target.name}'s constraints"
            hint = (
                f"`relsim verify RULES --mapping {shlex.quote(mapping.name)} --write-inverse FILE` writes it, and "
                f"`relsim verify FILE --mapping {shlex.quote(inverse.name)}` shows what it loses"
            )
            raise ViolationError(cause, hint) from None
        mapping = inverse
    return Translator(mapping).translate(parse_pattern(pattern))


def require_declared(schema: Schema, pattern: p.Pattern) -> None:
    labels, types = p.mentioned(pattern)
    for kind, names, known in (("label", labels, schema.labels), ("type", types * bool(schema.types), schema.types)):
        for name in names:
            if name not in known:
                raise InputError(f"the schema {schema.name} has no {kind} '{name}'", did_you_mean(name, known))


class Translator:
    """Letter for letter, so that words stay apart and HeteSim's steps stay where they are."""

    def __init__(self, mapping: Mapping) -> None:
        inverse = inverse_of(mapping)
        self.mapping, self.theory = mapping, Theory(mapping.source, mapping)
        self._inverse = [rule for rule in map(self.theory.lower_inverse, inverse.all_rules) if rule]
        self._letters: dict[p.Pattern, p.Pattern] = {}
        self._taken: set[p.Pattern] = set()

    def translate(self, pattern: p.Pattern) -> p.Pattern:
        require_declared(self.mapping.source, pattern)
        require_small(pattern)
        self._letters, self._taken = {}, set()
        # Labels choose first, so that a copied one keeps its plain name.
        for label in sorted(p.mentioned(pattern)[0], key=lambda name: name not in self.mapping.target.labels):
            if p.Label(label) in p.descendants(pattern):
                self._letter(p.Label(label))
        return self._words(pattern)

    def _words(self, pattern: p.Pattern) -> p.Pattern:
        match pattern:
            case p.Choice(()):
                return self._nothing()
            case p.Chain(parts) | p.Choice(parts):
                return replace(pattern, parts=tuple(map(self._words, parts)))
            case p.Reverse(inner) | p.Repeat(inner) | p.Bracket(inner):
                return replace(pattern, inner=self._words(inner))
            case p.OtherLabel():
                return self._words(other_labels(pattern, self.mapping.source.labels))
        return self._letter(normalise(pattern, self.mapping.source.labels))

    def _nothing(self) -> p.Pattern:
        labels = self.mapping.target.labels
        return p.OtherLabel(labels, ()) if labels else p.NOTHING

    def _letter(self, letter: p.Pattern) -> p.Pattern:
        """A letter of its own for each letter, and its reverse for the reverse."""
        turned = reverse(letter)
        if isinstance(letter, p.Reverse) or (letter not in self._letters and turned in self._letters):
            return p.Reverse(self._letter(turned))
        if letter not in self._letters:
            inner = self._existence(letter.inner if isinstance(letter, p.Skip) else letter)
            if turned == letter and self._normal(p.Skip(inner)) != reverse(self._normal(p.Skip(inner))):
                inner = p.Choice((inner, p.Reverse(inner)))
            result = self._normal(p.Skip(inner))
            while result in self._taken or (reverse(result) == result) != (turned == letter):
                inner = p.chain([_MARK, inner, _MARK] if turned == letter else [inner, _MARK])
                if turned != letter and all(step == _MARK for step in p.steps(self._normal(inner))):
                    inner = p.chain([p.Bracket(_MARK), inner])
                result = self._normal(p.Skip(inner))
            self._taken |= {result, reverse(result)}
            is_one = isinstance(inner, p.Link) and self._normal(inner) not in self._taken
            self._letters[letter] = result if not isinstance(result, p.Skip) else p.Skip(inner)
            if (
                is_one
                and isinstance(letter, p.Link | p.Label)
                and (reverse(self._normal(inner)) == self._normal(inner)) == (turned == letter)
            ):
                self._taken |= {self._normal(inner), reverse(self._normal(inner))}
                self._letters[letter] = inner
        return self._letters[letter]

    def _normal(self, pattern: p.Pattern) -> p.Pattern:
        return normalise(pattern, self.mapping.target.labels)

    def _existence(self, pattern: p.Pattern) -> p.Pattern:
        """A target pattern with a path between the same original nodes."""
        said = substituted(_guarded(pattern, self.mapping.source), self.mapping.source.labels, self._restored)
        return _spliced(said, self._nothing())

    def _restored(self, letter: p.Label | p.TypeTest) -> p.Pattern:
        source, target = self.mapping.source, self.mapping.target
        if isinstance(letter, p.TypeTest) and not source.types and letter.name not in source.fact_types:
            if target.types:
                raise InputError(f"{source.name} declares no types, so :{letter.name} does not reach {target.name}")
            return letter  # an annotation, which follows its node
        name = self.theory.source.atom(p.Atom(letter.name, (p.Var("x"),) * (2 if isinstance(letter, p.Label) else 1)))
        return premises(self.theory, name.relation, self._inverse)


def _guarded(pattern: p.Pattern, source: Schema) -> p.Pattern:
    """The pattern with each loose variable of a link kept to the source's nodes."""
    match pattern:
        case p.Chain(parts) | p.Choice(parts):
            return replace(pattern, parts=tuple(_guarded(part, source) for part in parts))
        case p.Reverse(inner) | p.Repeat(inner) | p.Bracket(inner) | p.Skip(inner):
            return replace(pattern, inner=_guarded(inner, source))
        case p.Link(start, _, atoms):
            anchored = {start, *(term for atom in atoms if isinstance(atom, p.Atom) for term in atom.terms)}
            terms = [t for atom in atoms for t in atom.terms if isinstance(t, p.Var) or not p.is_equality(atom)]
            edges = [step for label in source.labels for step in (p.Label(label), p.Reverse(p.Label(label)))]
            original = p.Bracket(p.choice([*edges, *map(p.TypeTest, source.fact_types)]))
            guards = [p.PathAtom(original, (term, term)) for term in dict.fromkeys(terms) if term not in anchored]
            inside = [
                p.PathAtom(_guarded(a.pattern, source), a.terms) if isinstance(a, p.PathAtom) else a for a in atoms
            ]
            return replace(pattern, atoms=(*inside, *guards))
    return pattern


def _spliced(pattern: p.Pattern, nothing: p.Pattern) -> p.Pattern:
    """Without the parentheses that substitution leaves, and with a text for the empty choice."""
    match pattern:
        case p.Choice(()):
            return nothing
        case p.Chain(parts):
            return p.chain(_spliced(part, nothing) for part in parts)
        case p.Choice(parts):
            return p.choice(_spliced(part, nothing) for part in parts)
        case p.Reverse(inner):
            return backwards(_spliced(inner, nothing))
        case p.Repeat(inner) | p.Bracket(inner) | p.Skip(inner):
            return replace(pattern, inner=_spliced(inner, nothing))
        case p.Link(_, _, atoms):
            said = (
                p.path_atom(a.terms[0], _spliced(a.pattern, nothing), a.terms[1]) if isinstance(a, p.PathAtom) else a
                for a in atoms
            )
            return replace(pattern, atoms=tuple(said))
    return pattern
