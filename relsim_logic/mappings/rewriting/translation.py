"""`translate`: a pattern for the other layout, with the same count between any two original nodes."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from relsim_logic.base.errors import Inexpressible, InputError, LimitError, ViolationError, did_you_mean, notify
from relsim_logic.base.limits import Budget
from relsim_logic.language import patterns as p
from relsim_logic.language.normal import normalise, reverse, unweighted
from relsim_logic.language.rules import Mapping, Schema, X, Y, implication
from relsim_logic.language.syntax import parse_pattern
from relsim_logic.logic import core
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.letters import arity_of, where_written, writers_of
from relsim_logic.mappings.phrasing import backwards
from relsim_logic.mappings.rewriting.bodies import path_of
from relsim_logic.mappings.rewriting.property_sources import MovedWeight
from relsim_logic.mappings.rewriting.readings import Readings
from relsim_logic.mappings.rewriting.reified import through_edge
from relsim_logic.mappings.unfolding import Unfolder
from relsim_logic.mappings.verification import inverse_of, target_verdict

_MARK = p.Bracket(p.EMPTY)
_OPEN = "{} is open, so ! also stands for labels that have no name there"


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
    translator, written = Translator(mapping), parse_pattern(pattern)
    translated = translator.translate(written)
    for letter in dict.fromkeys(one.letter for one in translator.moved_weights(written)):
        notify(f"in the translation of {letter}, an absent weight counts as 0; with --via it is an error")
    return translated


def require_declared(schema: Schema, pattern: p.Pattern) -> None:
    labels, types = p.mentioned(pattern)
    if not schema.types:
        types = []  # any is allowed
    for kind, names, known in (("label", labels, schema.labels), ("type", types, schema.types)):
        for name in names:
            if name not in known:
                raise InputError(f"the schema {schema.name} has no {kind} '{name}'", did_you_mean(name, known))


class Translator:
    """Letter for letter, so that words stay apart and HeteSim's steps stay where they are."""

    def __init__(self, mapping: Mapping) -> None:
        inverse = inverse_of(mapping)
        self.mapping, self.theory = mapping, Theory(mapping.source, mapping, inverse=inverse)
        self._inverse_mapping = inverse
        self._inverse = self.theory.inverse_rules(inverse)
        self._readings = Readings(mapping, self.theory, self._inverse, self._restored)
        self._letters: dict[p.Pattern, p.Pattern] = {}
        self._taken: set[p.Pattern] = set()

    def translate(self, pattern: p.Pattern) -> p.Pattern:
        require_declared(self.mapping.source, pattern)
        p.require_small(pattern)
        self._letters, self._taken = {}, set()
        # Labels choose first, so that a copied one keeps its plain name.
        for label in sorted(p.mentioned(pattern)[0], key=lambda name: name not in self.mapping.target.labels):
            if p.Label(label) in p.descendants(pattern):
                with suppress(Inexpressible):  # it may still be said as part of a skip
                    self._letter(p.Label(label))
        return self._words(pattern)

    def moved_weights(self, pattern: p.Pattern) -> Iterator[MovedWeight]:
        """The weights whose absence the pattern's translation would not notice."""
        if any(map(_may_count_more, p.property_letters(pattern))):
            yield from self._moved_weights(normalise(pattern, self.mapping.source.labels))

    def _moved_weights(self, pattern: p.Pattern) -> Iterator[MovedWeight]:
        steps = p.steps(pattern)
        for at, step in enumerate(steps):
            if isinstance(step, p.Skip | p.Link):
                continue  # they read no weight
            if isinstance(step, p.Total) and through_edge(step.inner, self.mapping.source, self._inverse):
                continue  # the weight is on the edge itself
            if not isinstance(step, p.EdgeTest | p.NodeTest):
                for part in p.children(step):
                    yield from self._moved_weights(part)
            elif step.weight is not None:
                for weight in self._readings.moved_weights(step):
                    if isinstance(step, p.NodeTest) and step.type is None:
                        between = self._between(steps[:at], steps[at + 1 :])
                        weight = weight._replace(to_owner=p.chain([between, weight.to_owner]))
                    yield weight

    def _between(self, before: Sequence[p.Pattern], after: Sequence[p.Pattern]) -> p.Pattern:
        """A target pattern that ends at the source's nodes which have these steps before them and after them."""
        original: p.Pattern = p.EMPTY
        with suppress(Inexpressible):  # the target lacks some nodes, so only the steps beside can narrow them
            original = self._existence(_original(self.mapping.source))
        return p.chain([original, *map(self._words, before), p.Bracket(p.chain(map(self._words, after)))])

    def _words(self, pattern: p.Pattern) -> p.Pattern:
        match pattern:
            case p.Choice(()):
                return self._nothing()
            case p.Chain() | p.Choice() | p.Reverse() | p.Repeat() | p.Bracket():
                return p.with_children(pattern, self._words)
            case p.OtherLabel() if self.mapping.source.open:
                raise Inexpressible(_OPEN.format(self.mapping.source.name))
            case p.OtherLabel():
                return self._words(p.other_labels(pattern, self.mapping.source.labels))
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
            new = self._new_sum if _may_count_more(letter) else self._new_letter
            self._letters[letter] = new(letter, is_symmetric=turned == letter)
        return self._letters[letter]

    def _new_sum(self, letter: p.Pattern, is_symmetric: bool) -> p.Pattern:
        """As `_new_letter`, for a letter with a weight or a `sum`: one step with the same counts."""
        if isinstance(letter, p.PropertyLetter):
            inner = _spliced(self._readings.said(letter), self._nothing())
        else:
            assert isinstance(letter, p.Total)
            edge = through_edge(letter.inner, self.mapping.source, self._inverse)
            inner = edge if edge and edge != unweighted(edge) else self._words(letter.inner)
        if is_symmetric and not self._is_symmetric(p.Total(inner)):
            raise Inexpressible(f"{letter} reads the same backwards, and no step of {self.mapping.target.name} does")
        while not self._fits(p.Total(inner), is_symmetric):
            inner = self._marked(inner, is_symmetric)
        step = self._normal(p.Total(inner))
        self._take(step)
        return p.Total(inner) if isinstance(step, p.Total) else step

    def _new_letter(self, letter: p.Pattern, is_symmetric: bool) -> p.Pattern:
        """One step of the target that joins the same pairs, and counts each once.

        A pattern is a set of words. So two letters must not get the same step, or two words would become
        one; and the step must be its own reverse exactly if the letter is.
        """
        inner = self._existence(letter.inner if isinstance(letter, p.Skip) else letter)
        if is_symmetric and not self._is_symmetric(p.Skip(inner)):
            inner = p.Choice((inner, p.Reverse(inner)))
        while not self._fits(p.Skip(inner), is_symmetric):
            inner = self._marked(inner, is_symmetric)
        step = self._normal(p.Skip(inner))
        # A link counts each pair once already, so it needs no skip.
        is_bare = isinstance(inner, p.Link) and isinstance(letter, p.Link | p.Label) and self._fits(inner, is_symmetric)
        self._take(step)
        if is_bare:
            self._take(self._normal(inner))
            return inner
        return p.Skip(inner) if isinstance(step, p.Skip) else step

    def _marked(self, inner: p.Pattern, is_symmetric: bool) -> p.Pattern:
        """Another word with the same paths."""
        if is_symmetric:
            return p.chain([_MARK, inner, _MARK])
        marked = p.chain([inner, _MARK])
        if all(step == _MARK for step in p.steps(self._normal(marked))):
            return p.chain([p.Bracket(_MARK), marked])  # marks alone would read the same backwards
        return marked

    def _fits(self, step: p.Pattern, is_symmetric: bool) -> bool:
        return self._normal(step) not in self._taken and self._is_symmetric(step) == is_symmetric

    def _is_symmetric(self, step: p.Pattern) -> bool:
        return self._normal(step) == reverse(self._normal(step))

    def _take(self, step: p.Pattern) -> None:
        self._taken |= {step, reverse(step)}

    def _normal(self, pattern: p.Pattern) -> p.Pattern:
        return normalise(pattern, self.mapping.target.labels)

    def _existence(self, pattern: p.Pattern) -> p.Pattern:
        """A target pattern with a path between the same original nodes."""
        source = self.mapping.source
        if source.open and any(isinstance(part, p.OtherLabel) for part in p.descendants(pattern)):
            raise Inexpressible(_OPEN.format(source.name))
        try:
            said = self._substituted(_guarded(pattern, source))
        except Inexpressible:
            if isinstance(pattern, p.Label | p.TypeTest):
                raise
            if p.property_letters(pattern):  # the core form has no such letters, so they never go there
                if edge := through_edge(pattern, source, self._inverse):
                    return edge
                raise
            said = self._as_a_whole(pattern)
        return _spliced(said, self._nothing())

    def _substituted(self, pattern: p.Pattern) -> p.Pattern:
        if isinstance(pattern, p.Label | p.TypeTest):
            return self._restored(pattern)
        if isinstance(pattern, p.PropertyLetter):
            return self._readings.said(pattern)
        if isinstance(pattern, p.OtherLabel):
            return self._substituted(p.other_labels(pattern, self.mapping.source.labels))
        return p.with_children(pattern, self._substituted)

    def _as_a_whole(self, pattern: p.Pattern) -> p.Pattern:
        """A path through nodes that the target lacks, such as those that have become edges, may be there as a whole."""
        theory = Theory(self._inverse_mapping.source, self._inverse_mapping)
        # Only the body is wanted. The head is there to make it a constraint that can be lowered.
        path = theory.lower_constraint(implication([p.PathAtom(pattern, (X, Y))], p.equal(X, Y)), theory.target)
        if path is None:
            return p.choice([])
        values = theory.target.values(implication([p.PathAtom(pattern, (X, Y))]))
        asked = core.Atom(core.scratch("the path", 2), (values[X], values[Y]))
        (cases,) = Unfolder(theory, Budget(), is_original=False).cases([core.implication(path.body, asked)])
        if any(case.inventions() for case in cases):
            raise Inexpressible(f"{pattern} ends at a node that {self.mapping.target.name} does not have")
        return where_written(asked.predicate, [core.implication(case.body, core.Atom(*case.head[0])) for case in cases])

    def _restored(self, letter: p.Label | p.TypeTest) -> p.Pattern:
        source, target = self.mapping.source, self.mapping.target
        if isinstance(letter, p.TypeTest) and not source.types and letter.name not in source.fact_types:
            if target.types:
                raise InputError(f"{source.name} declares no types, so :{letter.name} does not reach {target.name}")
            return letter  # an annotation, which follows its node
        predicate = self.theory.source.predicate(letter.name, arity_of(letter))
        writers = writers_of(predicate, self._inverse)
        try:
            return where_written(predicate, self._inverse)
        except Inexpressible:
            if not any(atom.predicate.is_property for rule, _ in writers for atom in rule.body):
                raise
        last = arity_of(letter) - 1  # not -1, since an edge's identity follows its ends
        return p.choice(path_of(letter.name, rule.body, atom.terms[0], atom.terms[last]) for rule, atom in writers)


def _may_count_more(letter: p.Pattern) -> bool:
    """Can the letter count a pair as anything but 0 or 1?"""
    return isinstance(letter, p.Total) or (isinstance(letter, p.EdgeTest | p.NodeTest) and letter.weight is not None)


def _original(source: Schema) -> p.Pattern:
    """A step that stays on each node of the source."""
    edges = [step for label in source.labels for step in (p.Label(label), p.Reverse(p.Label(label)))]
    return p.Bracket(p.choice([*edges, *map(p.TypeTest, source.fact_types)]))


def _guarded(pattern: p.Pattern, source: Schema) -> p.Pattern:
    """The pattern with each loose variable of a link kept to the source's nodes, since the image has others too."""
    guarded = p.with_children(pattern, lambda part: _guarded(part, source))
    if not isinstance(guarded, p.Link):
        return guarded
    atoms = guarded.atoms
    anchored = {guarded.source, *(term for atom in atoms if isinstance(atom, p.Atom) for term in atom.terms)}
    terms = [term for atom in atoms for term in atom.terms if isinstance(term, p.Var) or not p.is_equality(atom)]
    original = _original(source)
    guards = [p.PathAtom(original, (term, term)) for term in dict.fromkeys(terms) if term not in anchored]
    return replace(guarded, atoms=(*atoms, *guards))


def _spliced(pattern: p.Pattern, nothing: p.Pattern) -> p.Pattern:
    """Without the parentheses that substitution leaves, and with a text for the empty choice."""
    match spliced := p.with_children(pattern, lambda part: _spliced(part, nothing)):
        case p.Choice(()):
            return nothing
        case p.Chain(parts):
            return p.chain(parts)
        case p.Choice(parts):
            return p.choice(parts)
        case p.Reverse(inner):
            return backwards(inner)
    return spliced
