"""The text of the Datalog program for one claim of `claim_programs.py`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from relsim_logic.analysis.relevance import Relevance
from relsim_logic.base.digraphs import reachable
from relsim_logic.base.names import unused_name
from relsim_logic.language import patterns as p
from relsim_logic.language.printing import program_text, quoted
from relsim_logic.logic.core import (
    Atom,
    Constant,
    Head,
    Invention,
    Kind,
    PlainRule,
    Predicate,
    Role,
    Rule,
    Side,
    Term,
    Variable,
    X,
    closed,
    constants,
    equal,
    implication,
    scratch,
    stored,
    variables,
)
from relsim_logic.logic.equalities import from_premise
from relsim_logic.logic.lifting import lifted, shown
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.phrasing import renamed

_HOLDS = Atom(stored("holds", 0), ())
_IDLE = implication([_HOLDS], _HOLDS)  # derives nothing, but makes the relation there to be shown
SAME = scratch("same", 2)
_PREFIXES = {Side.SOURCE: "source", Side.TARGET: "target", Side.BEYOND: "back"}


class FrozenClaim(NamedTuple):
    """Where the `premise` holds, the `inverse` rules write facts of the source: the `conclusion`, if there is one."""

    title: str
    premise: tuple[Atom, ...]
    inverse: list[PlainRule]
    conclusion: tuple[Atom, ...] | None


class ClaimWriter:
    """Puts the source, the image and the round trip side by side, as the relations of one program."""

    def __init__(self, theory: Theory) -> None:
        self.theory = theory
        self._relations: dict[Predicate, Predicate] = {}
        self._constants: dict[Constant, Predicate] = {}

    def text(self, claim: FrozenClaim, relevance: Relevance) -> str:
        said = {title: list(map(self._rule, rules)) for title, rules in self._sections(claim, relevance).items()}
        said["The constants, as values that can be merged"] = self._constant_rules()
        lines = [f"# The claim: {claim.title}.", "# relsim run THIS-FILE --show holds"]
        lines += [f"# {shown(new)} is {shown(old)}" for old, new in self._relations.items() if old.pattern]
        lines += [f"# {one.name} is {_constant_text(constant)}" for constant, one in self._constants.items()]
        live = _live([rule for rules in said.values() for rule in rules])
        for title, rules in said.items():
            if rules:
                lines += ["", f"# {title}."]
                lines += [_text(rule) if rule in live else f"# never applies: {_text(rule)}" for rule in rules]
        if not any(_HOLDS in rule.conclusions() for rule in live):
            lines.append(_text(_IDLE))
        return "\n".join(lines) + "\n"

    def _sections(self, claim: FrozenClaim, relevance: Relevance) -> dict[str, list[PlainRule]]:
        """The program's rules under their headings, still over the theory's predicates."""
        bears = relevance.to(Rule(claim.premise, ()))
        shared = tuple(variables(claim.conclusion or ()))
        frozen = Atom(Predicate(Side.SOURCE, Kind.SCRATCH, "frozen", len(shared)), shared)
        start = closed([], [[frozen, *claim.premise]])
        constraints = list(filter(bears, self.theory.constraints))
        mapping = list(filter(bears, self.theory.mapping_rules))
        present = dict.fromkeys(atom.predicate for rule in (start, *constraints) for atom in rule.conclusions())
        constraints += self.theory.disjointness.laws_among(reachable(present, self.theory.parts))
        inverse = [Rule(one.body, (one.head._replace(atoms=_back(one.head.atoms)),)) for one in claim.inverse]
        return {
            "The premise, frozen": [start],
            "The constraints that bear on it. If they cannot hold, no database has the premise": constraints,
            "The mapping": mapping,
            "The inverse": inverse,
            "What the patterns mean": self._definitions([start, *constraints, *mapping, *inverse]),
            "The conclusion": [_concluding(claim, frozen)],
        }

    def _definitions(self, rules: Sequence[PlainRule]) -> list[PlainRule]:
        """A pattern that is read needs the rules that derive it, and one that is concluded needs its reasons."""
        theory = self.theory
        read = reachable((atom.predicate for rule in rules for atom in rule.body), theory.parts)
        concluded = reachable((atom.predicate for rule in rules for atom in rule.conclusions()), theory.parts)
        found = [rule for one in read if (definition := theory.definition(one)) for rule in definition.rules]
        return found + [rule for one in concluded if theory.definition(one) and (rule := theory.elimination(one))]

    def _relation(self, predicate: Predicate) -> Predicate:
        if predicate is _HOLDS.predicate:
            return predicate
        if predicate not in self._relations:
            name = predicate.name or ("node" if predicate.kind is Kind.NODE else "path")
            if predicate.kind is not Kind.SCRATCH:
                name = f"is-{name}" if predicate.arity == 1 else name
                name = f"{_PREFIXES[predicate.side]}:{name}"
            taken = {one.name for one in self._relations.values()}
            self._relations[predicate] = stored(unused_name(name, taken), predicate.arity)
        return self._relations[predicate]

    def _rule(self, rule: PlainRule) -> PlainRule:
        """The rule over the program's relations, with `holds` for `false`, and a variable for each constant."""
        values: dict[Term, Term] = {}
        body = []
        for constant in constants([rule]):
            relation = self._constants.setdefault(constant, stored(f"constant-{len(self._constants) + 1}", 1))
            values[constant] = Variable(relation.name, Role.INNER)
            body.append(Atom(relation, (values[constant],)))

        def terms(old: Sequence[Term]) -> tuple[Term, ...]:
            return tuple(values.get(term, term) for term in old)

        def atoms(old: Sequence[Atom]) -> tuple[Atom, ...]:
            return tuple(Atom(self._relation(atom.predicate), terms(atom.terms)) for atom in old)

        heads = []
        for head in rule.heads or [Head((_HOLDS,))]:
            equalities = tuple(equal(*terms(one.terms)) for one in head.equalities)
            exists = tuple(
                Invention(one.variable, _unspelled(one.function), terms(one.arguments)) for one in head.exists
            )
            heads.append(Head(atoms(head.atoms), equalities, exists))
        return Rule((*atoms(rule.body), *body), tuple(heads))

    def _constant_rules(self) -> list[PlainRule]:
        """A run stops where two constants are made equal. Here that must show the claim instead."""
        tests = [Atom(relation, (X,)) for relation in self._constants.values()]
        clashes = [implication(pair, _HOLDS) for pair in combinations(tests, 2)]
        return [*(closed([], [[test]]) for test in tests), *clashes]


def _concluding(claim: FrozenClaim, frozen: Atom) -> PlainRule:
    """The rule that derives `holds` from the conclusion."""
    if not claim.conclusion:
        return _IDLE  # the claim is that the premise contradicts the constraints, and then they derive it
    if claim.conclusion[0].predicate is SAME:
        are_equal = Head((frozen,), (equal(*claim.conclusion[0].terms),))
        return from_premise(are_equal, [Head((_HOLDS,))]) or _IDLE
    return implication([frozen, *_back(claim.conclusion), *claim.conclusion], _HOLDS)


def _constant_text(constant: Constant) -> str:
    return "null" if constant.is_null else quoted(constant.value)


def _unspelled(function: Predicate | None) -> Predicate | None:
    """A frozen value has no text to spell an id with."""
    if function is None or function.kind is not Kind.SPELLED:
        return function
    return Predicate(function.side, Kind.FUNCTION, f"{_PREFIXES[function.side]}:{function.name}", function.arity)


def _live(rules: Sequence[PlainRule]) -> set[PlainRule]:
    """The rules that read only what such rules write."""
    live: set[PlainRule] = set()
    present: set[Predicate] = set()
    while more := {rule for rule in rules if all(atom.predicate in present for atom in rule.body)} - live:
        live |= more
        present.update(atom.predicate for rule in more for atom in rule.conclusions())
    return live


def _back(atoms: Sequence[Atom]) -> tuple[Atom, ...]:
    return tuple(Atom(atom.predicate.on(Side.BEYOND), atom.terms) for atom in atoms)


def _text(core: PlainRule) -> str:
    """The rule with short names, and with `_` for each variable that it uses once."""
    rule = lifted(core)
    uses = Counter(term for literal in rule.body for term in literal.terms)
    named = [one for one in p.variables(rule.body) if uses[one] != 1 or one in rule.frontier()]
    return program_text(renamed(rule, named))
