"""What is true of every legal database together with its image, as plain rules.

The prover searches with these rules and the checker replays proofs against them, so this file and
`lowering.py` are what both have to trust. Source predicates start with `s` and target predicates
with `t`. `f!name(arguments, node)` says that the node is that term's value.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from relsim_logic.base.errors import InputError
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Head, Invention, Mapping, Rule, Schema, X, Y, copy_rule, implication
from relsim_logic.logic.lowering import (
    Definition,
    Lowering,
    predicate,
    with_named_terms,
    without_equalities,
    without_negation,
)

_MADE_BY = "f.made-by"


def term_relation(function: str) -> str:
    return f"f!{function}"


def lower_mapping(mapping: Mapping | Sequence[Rule], source: Lowering, target: Lowering) -> list[Rule]:
    """The mapping's rules over plain atoms, with a term for every invented node."""
    rules = mapping.all_rules if isinstance(mapping, Mapping) else mapping
    taken = {one.function for rule in rules for one in rule.heads[0].exists if one.function}
    stem = "r"
    while any(name.startswith(stem) and "." in name for name in taken):
        stem += "r"
    lowered = [(number, source.rule(rule, target)) for number, rule in enumerate(rules, 1)]
    return [with_named_terms(rule, f"{stem}{number}") for number, rule in lowered if rule]


def side_of(schema: Schema, side: str, present_types: Iterable[str] = ()) -> Lowering:
    """Where the schema allows any type, the `present_types` of the data make nodes too."""
    types = schema.types or tuple(dict.fromkeys([*schema.fact_types, *present_types]))
    return Lowering(side, schema.labels, types)


def unused_name(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "-other"
    return name


def require_plain(rule: Rule) -> Rule:
    """The prover and the checker know atoms and equalities. To pass over anything else would change the rule."""
    for literal in rule.literals():
        is_known = type(literal) is p.Atom or p.is_equality(literal)
        if not is_known or not all(isinstance(term, p.Var | p.Const) for term in literal.terms):
            raise InputError(f"the reasoner does not handle '{literal}'", place=rule.place)
    return rule


def closed(body: Iterable[p.Literal], alternatives: Iterable[Iterable[p.Literal]], name: str | None = None) -> Rule:
    """A rule in which each variable that the body lacks is existential."""
    body = tuple(body)
    known, heads = set(p.variables(body)), []
    for atoms in map(tuple, alternatives):
        heads.append(Head(atoms, tuple(Invention(v) for v in p.variables(atoms) if v not in known)))
    return Rule(body, tuple(heads), name)


def _term_atoms(rule: Rule) -> list[p.Atom]:
    inventions = rule.heads[0].exists
    return [p.Atom(term_relation(one.function or ""), (*one.arguments, one.variable)) for one in inventions]


def _explanation(fact: p.Atom, reasons: Iterable[tuple[Sequence[p.Literal], Sequence[p.Term]]], name: str) -> Rule:
    """`fact -> reason or reason`, where each reason is atoms and the terms of the fact they give."""
    ends = tuple(p.Var(f"end.{at}") for at in range(len(fact.terms)))
    alternatives = [[*atoms, *map(p.equal, terms, ends)] for atoms, terms in reasons]
    return without_equalities(closed([p.Atom(fact.relation, ends)], alternatives, name))  # type: ignore[return-value]


class Theory:
    """`claims` are the rules that will be asked about; the types that they name count as facts.

    A schema without a `types` line also allows types that nothing names. All that a rule can learn of
    those is that their nodes are nodes, so the one type `annotation` stands for them all.
    """

    def __init__(
        self, schema: Schema, mapping: Mapping | None = None, claims: Iterable[Rule] = (), annotated: bool = True
    ) -> None:
        self.mapping = mapping
        target = mapping.target if mapping else Schema("")
        carried = mapping.carried_types if mapping else ()
        claimed = p.names_in(literal for claim in claims for literal in claim.literals())[1]
        source_types = tuple(dict.fromkeys([*schema.fact_types, *carried, *claimed]))
        target_types = tuple(dict.fromkeys([*target.fact_types, *carried]))
        self.schema = replace(schema, types=source_types)
        self.annotation = unused_name("other-type", source_types + target_types)
        rules = mapping.all_rules if mapping else ()
        if annotated and not schema.types:
            source_types += (self.annotation,)
            if mapping and mapping.keeps_annotations:
                target_types += (self.annotation,)
                rules += (copy_rule(self.annotation, 1),)
        self.source = Lowering("s", schema.labels, source_types)
        self.target = Lowering("t", target.labels, target_types)
        lowered = (self.lower_constraint(rule) for rule in schema.constraints)
        self.constraints = [rule for rule in lowered if rule]
        self.mapping_rules = [require_plain(rule) for rule in lower_mapping(rules, self.source, self.target)]
        self.producers: dict[str, list[tuple[Rule, p.Atom]]] = defaultdict(list)
        for rule in self.mapping_rules:
            for atom in rule.heads[0].atoms:
                self.producers[atom.relation].append((rule, atom))  # type: ignore[union-attr,arg-type]
        self.functions = {a.relation: len(a.terms) for rule in self.mapping_rules for a in _term_atoms(rule)}
        self.target_facts = {atom.relation: atom for atom in self.target.stored_facts()}

    def lower_constraint(self, rule: Rule, side: Lowering | None = None) -> Rule | None:
        """A constraint of the source, or of the given side, over plain atoms. None if it can never apply."""
        lowered = (side or self.source).rule(without_negation(rule))
        return lowered and require_plain(lowered)

    def definition(self, name: str) -> Definition | None:
        return self.source.definitions.get(name) or self.target.definitions.get(name)

    def introductions(self, name: str) -> list[Rule]:
        """The rules that derive a defined or a target predicate."""
        if definition := self.definition(name):
            rules = definition.rules()
            if definition.closure_of:
                middle = p.Var("w")
                rules.append(implication([p.Atom(name, (X, middle)), p.Atom(name, (middle, Y))], definition.atom))
            return rules
        producers = dict.fromkeys(rule for rule, _ in self.producers.get(name, ()))
        return [closed(rule.body, [(*_term_atoms(rule), *rule.heads[0].atoms)], "mapping") for rule in producers]

    def elimination(self, name: str) -> Rule | None:
        """The rule that gives every possible reason for a defined or a target predicate."""
        definition = self.definition(name)
        if definition and (step := definition.closure_of):
            first, last = p.Var("u"), p.Var("w")
            paths = [
                [p.Atom(step, (X, Y))],
                [p.Atom(step, (X, first)), p.Atom(step, (first, Y))],
                [p.Atom(step, (X, first)), p.Atom(name, (first, last)), p.Atom(step, (last, Y))],
            ]
            return closed([definition.atom], paths, "one step, two, or more")
        if definition:
            cases = [(case, definition.atom.terms) for case in definition.cases]
            return _explanation(definition.atom, cases, "by definition")
        if name in self.target_facts:
            reasons = [((*rule.body, *_term_atoms(rule)), a.terms) for rule, a in self.producers.get(name, ())]
            return _explanation(self.target_facts[name], reasons, "only the mapping writes it")
        return None

    def invention_laws(self, constants: Iterable[p.Const]) -> Iterator[Rule]:
        """Equal terms are one node, different terms are different nodes, and no source has them."""
        if not self.functions:
            return
        for name, arity in self.functions.items():
            some, others = (tuple(p.Var(f"{letter}{at}") for at in range(arity - 1)) for letter in "ab")
            yield implication([p.Atom(name, (*some, X))], p.Atom(_MADE_BY, (X, p.Const(name))))
            yield implication([p.Atom(name, (*some, X)), p.Atom(name, (*some, Y))], p.equal(X, Y))
            if some:
                yield implication([p.Atom(name, (*some, X)), p.Atom(name, (*others, X))], *map(p.equal, some, others))
        maker, other = p.Var("f"), p.Var("g")
        yield implication([p.Atom(_MADE_BY, (X, maker)), p.Atom(_MADE_BY, (X, other))], p.equal(maker, other))
        for fact in self.source.stored_facts():
            yield from (Rule((p.Atom(_MADE_BY, (end, maker)), fact), ()) for end in fact.terms)
        for constant in constants:
            if not constant.value.startswith("_:"):
                yield Rule((p.Atom(_MADE_BY, (constant, maker)),), ())

    def lower_inverse(self, rule: Rule) -> Rule | None:
        lowered = self.target.rule(rule, self.source)
        return lowered and require_plain(lowered)

    def nothing_gained(self, rule: Rule) -> Rule:
        """A lowered inverse rule concludes only source facts; none of them has an invented node."""
        head = rule.heads[0]
        invents = {one.variable for one in head.exists}.intersection(p.variables(head.atoms))
        return Rule(rule.body, () if invents else (Head(head.atoms),))

    def nothing_lost(self, fact: p.Atom, inverse: Iterable[Rule]) -> Rule:
        """Each source fact of one label or type has a lowered inverse rule that restores it."""
        name = predicate("s", fact.relation, len(fact.terms))
        reasons = [
            (rule.body, atom.terms)
            for rule in inverse
            for atom in rule.heads[0].atoms
            if isinstance(atom, p.Atom) and atom.relation == name and self.nothing_gained(rule).heads
        ]
        return _explanation(self.source.atom(fact), reasons, "nothing is lost")

    def obligations(self, inverse: Mapping) -> dict[str, Rule]:
        """What has to be shown for `inverse` to be the mapping's inverse."""
        # Between schemas that declare no types, a type that no rule writes is only copied there and back.
        untouched = self._untouched_types(inverse)
        rules = [*inverse.rules, *(copy_rule(name, 1) for name in inverse.carried_types if name not in untouched)]
        numbered = [(n, rule) for n, one in enumerate(rules, 1) if (rule := self.lower_inverse(one))]
        writers = defaultdict(list)
        for _, rule in numbered:
            for name in dict.fromkeys(atom.relation for atom in rule.heads[0].atoms if isinstance(atom, p.Atom)):
                writers[name].append(rule)
        goals = {}
        for fact in self.schema.generic_facts():
            kind = "label" if len(fact.terms) == 2 else "type"
            if kind == "type" and fact.relation in untouched:
                continue
            restoring = writers[self.source.atom(fact).relation]
            goals[f"{kind} {fact.relation} is not lost"] = self.nothing_lost(fact, restoring)
        return goals | {f"rule {number} gains nothing": self.nothing_gained(rule) for number, rule in numbered}

    def _untouched_types(self, inverse: Mapping) -> set[str]:
        if not self.mapping or not self.mapping.keeps_annotations:
            return set()
        heads = (atom for rule in (*self.mapping.rules, *inverse.rules) for atom in rule.heads[0].atoms)
        return set(self.mapping.carried_types).difference(p.names_in(heads)[1])


@dataclass(frozen=True)
class Induction:
    """If one step keeps a statement about `moving` true, so does any path of such steps.

    The statement is a choice of conjunctions; its variables outside `free` are existential.
    """

    statement: tuple[tuple[p.Literal, ...], ...]
    free: tuple[p.Var, ...]
    moving: p.Var
    closure: str
    backward: bool

    def along(self, step: str) -> list[Rule]:
        """The claim that the statement survives the predicate `step`, as one rule for each choice."""
        everything = p.variables(atom for atoms in self.statement for atom in atoms)
        before = {var: p.Var(f"before.{var.name}") for var in (*everything, *self.free, self.moving)}
        moved = p.Var("moved")
        after = {var: p.Var(f"after.{var.name}") for var in everything}
        unshared = set(after.values())
        after |= {var: before[var] for var in self.free} | {self.moving: moved}
        link = p.Atom(step, (before[self.moving], moved)[:: -1 if self.backward else 1])
        later = [[p.substitute(atom, after) for atom in atoms] for atoms in self.statement]
        claims = []
        for atoms in self.statement:
            body = [*(p.substitute(atom, before) for atom in atoms), link]
            heads = [Head(tuple(choice), _inventions(choice, unshared)) for choice in later]
            if claim := without_equalities(Rule(tuple(body), tuple(heads))):
                claims.append(claim)
        return claims

    def is_safe(self) -> bool:
        """Does each choice give every free variable a value, once its equalities are solved?

        A proof spells out no quantifiers, so a free variable that left the premise would be read as existential.
        """
        for claim in self.along(self.closure):
            known = set(p.variables(claim.body))
            if not all(known.issuperset(head.free_variables()) for head in claim.heads):
                return False
        return True


def _inventions(atoms: Iterable[p.Literal], candidates: Collection[p.Var]) -> tuple[Invention, ...]:
    return tuple(Invention(variable) for variable in p.variables(atoms) if variable in candidates)


def constants_of(rules: Iterable[Rule]) -> list[p.Const]:
    """The constants of lowered rules."""
    found: dict[p.Const, None] = {}
    for rule in rules:
        terms = [term for literal in rule.literals() for term in literal.terms]
        terms += [term for head in rule.heads for one in head.exists for term in one.arguments]
        found.update(dict.fromkeys(term for term in terms if isinstance(term, p.Const)))
    return list(found)
