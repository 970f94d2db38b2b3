"""`verify --program`: each claim about an inverse as a Datalog program, which derives `holds` if it is true.

The claim's premise is frozen into invented values and chased with the constraints. Where that ends, its result
maps into every legal database that has the premise, and rules without negation keep their matches under such a
map. So the conclusion holds in all those databases exactly if it holds in this one.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from relsim_logic.analysis.relevance import Relevance
from relsim_logic.base import files
from relsim_logic.base.digraphs import reachable
from relsim_logic.base.errors import Inexpressible, InputError, listed, notify
from relsim_logic.base.limits import Budget
from relsim_logic.base.names import unused_name
from relsim_logic.language import patterns as p
from relsim_logic.language.printing import program_text, quoted
from relsim_logic.language.rules import Mapping
from relsim_logic.language.syntax import admission
from relsim_logic.logic import claims
from relsim_logic.logic.alternatives import Alternatives
from relsim_logic.logic.core import (
    NULL,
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
from relsim_logic.mappings.round_trips import as_constraint
from relsim_logic.mappings.settling import is_test
from relsim_logic.mappings.unfolding import Unfolder
from relsim_logic.mappings.verification import inverse_of

_HOLDS = Atom(stored("holds", 0), ())
_SAME = scratch("same", 2)
_PREFIXES = {Side.SOURCE: "source", Side.TARGET: "target", Side.BEYOND: "back"}


class _Claim(NamedTuple):
    """Where the `premise` holds, the `inverse` rules write facts of the source: the `conclusion`, if there is one."""

    title: str
    premise: tuple[Atom, ...]
    inverse: list[PlainRule]
    conclusion: tuple[Atom, ...] | None


def write_claims(mapping: Mapping, folder: files.FilePath, inverse: Mapping | None = None) -> list[str]:
    """Write a rules file for each claim that `inverse`, or the derived one, undoes the mapping. Returns their names."""
    admission.require_mapping(mapping)
    inverse = inverse or inverse_of(mapping)
    admission.require_mapping(inverse)
    if not claims.goes_back(mapping, inverse):
        raise InputError(f"{inverse.name} does not lead from {mapping.target.name} back to {mapping.source.name}")
    theory = Theory(mapping.source, mapping, inverse=inverse)
    found, relevance = list(_claims(theory, mapping, inverse)), Relevance(theory)
    width, texts = len(str(len(found))), {}
    for number, claim in enumerate(found, 1):
        texts[f"claim-{number:0{width}}.rules"] = _Writer(theory).text(claim, relevance)
    with files.atomic_folder(folder) as temporary:
        for name, text in texts.items():
            (temporary / name).write_text(text, encoding="utf-8")
    if older := sorted(file.name for file in Path(folder).glob("claim-*.rules") if file.name not in texts):
        notify(f"{folder} also has {listed(older)}, which are not of this mapping and inverse")
    return list(texts)


def _claims(theory: Theory, mapping: Mapping, inverse: Mapping) -> Iterator[_Claim]:
    rules = theory.inverse_rules(inverse)
    _require_frozen_facts_suffice(theory, rules)
    alternatives, unfolder = Alternatives(theory.source.definitions), Unfolder(theory, Budget())
    for claim in claims.storage_claims(theory):
        yield from _of_storage(claim, unfolder, alternatives)
    for claim in claims.round_trip_claims(theory, mapping, inverse):
        if claim.restores:
            writers = [rule for rule in rules if any(atom.predicate is claim.restores for atom in rule.head.atoms)]
            fact = (theory.source.facts[claim.restores],)
            yield _Claim(claim.title, fact, [rule for rule in writers if not claims.invents(rule)], fact)
    # A fact of the target cannot be frozen, so there is a claim for each way in which the mapping can write it.
    for rule, cases in zip(rules, unfolder.cases(rules), strict=True):
        goals = [one for case in cases for one in alternatives.rules(as_constraint(case))]
        for number, goal in enumerate(goals, 1):
            title = f"'{rule.origin}' gains nothing, in case {number} of {len(goals)}"
            yield _Claim(title, goal.body, [rule], goal.head.atoms if goal.heads else None)


def _require_frozen_facts_suffice(theory: Theory, inverse: Sequence[PlainRule]) -> None:
    rules = [*theory.constraints, *theory.mapping_rules, *inverse]
    hint = "`verify --proof` writes a proof that `recheck` replays"
    if any(is_test(atom.predicate) for rule in rules for atom in rule.body):
        cause = "a condition that holds of frozen values need not hold of real ones"
        raise Inexpressible(f"{cause}, so no program shows a claim with one, or with a property that may be null", hint)
    has_identities = any(one.kind is Kind.EDGE for one in (*theory.source.facts, *theory.target.facts))
    if has_identities or theory.schema.anonymous:
        raise Inexpressible("no program shows that anonymous ids or edges' identities come back renamed", hint)


def _of_storage(claim: claims.Claim, unfolder: Unfolder, alternatives: Alternatives) -> Iterator[_Claim]:
    """Each way to get a stray null is impossible, and each way to get two values for a property gives equal ones."""
    values = tuple(term for head in claim.goal.heads for one in head.equalities for term in one.terms)
    (cases,) = unfolder.cases([implication(claim.goal.body, Atom(_SAME, values or (NULL, NULL)))])
    for case in cases:
        one, other = case.head_terms()
        if values and one == other:
            continue
        if values and case.inventions():
            raise Inexpressible(f"no program shows that {claim.title}, since it may be an invented one")
        for goal in alternatives.rules(closed(case.body, [[Atom(*case.head[0])]] if values else [])):
            yield _Claim(claim.title, goal.body, [], goal.head.atoms if goal.heads else None)


class _Writer:
    """Puts the source, the image and the round trip side by side, as the relations of one program."""

    def __init__(self, theory: Theory) -> None:
        self.theory = theory
        self._relations: dict[Predicate, Predicate] = {}
        self._constants: dict[Constant, Predicate] = {}

    def text(self, claim: _Claim, relevance: Relevance) -> str:
        bears = relevance.to(Rule(claim.premise, ()))
        shared = tuple(variables(claim.conclusion or ()))
        frozen = Atom(Predicate(Side.SOURCE, Kind.SCRATCH, "frozen", len(shared)), shared)
        start = closed([], [[frozen, *claim.premise]])
        constraints = list(filter(bears, self.theory.constraints))
        mapping = list(filter(bears, self.theory.mapping_rules))
        present = dict.fromkeys(atom.predicate for rule in (start, *constraints) for atom in rule.conclusions())
        constraints += self.theory.disjointness.laws_among(reachable(present, self.theory.parts))
        inverse = [Rule(one.body, (one.head._replace(atoms=_back(one.head.atoms)),)) for one in claim.inverse]
        # Without a conclusion, the claim is that the premise contradicts the constraints.
        goal = [frozen, *_back(claim.conclusion), *claim.conclusion] if claim.conclusion else [_HOLDS]
        needs = [implication(goal, _HOLDS)]
        if claim.conclusion and claim.conclusion[0].predicate is _SAME:
            same = from_premise(Head((frozen,), (equal(*claim.conclusion[0].terms),)), [Head((_HOLDS,))])
            needs = [same or implication([_HOLDS], _HOLDS)]
        sections = {
            "The premise, frozen": [start],
            "The constraints that bear on it. If they cannot hold, no database has the premise": constraints,
            "The mapping": mapping,
            "The inverse": inverse,
            "What the patterns mean": self._definitions([start, *constraints, *mapping, *inverse]),
            "The conclusion": needs,
        }
        said = {title: list(map(self._rule, rules)) for title, rules in sections.items()}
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
            lines.append(_text(implication([_HOLDS], _HOLDS)))  # so that the relation is there to be shown
        return "\n".join(lines) + "\n"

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
    single = [one for one in p.variables(rule.body) if uses[one] == 1 and one not in rule.frontier()]
    rule = renamed(rule, [one for one in p.variables(rule.body) if one not in single])
    return program_text(rule)
