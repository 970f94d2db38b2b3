"""What a mapping has to add to a graph, and to take from it, to turn it into its image in place."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from relsim_logic.base.errors import Inexpressible, listed
from relsim_logic.export.conjunctions import Production, Selection
from relsim_logic.export.cypher_clauses import Writer
from relsim_logic.language.rules import Mapping, copied_edge
from relsim_logic.logic.core import Atom, Constant, Invention, Kind, Predicate, Side, Term, stored, variables
from relsim_logic.logic.lifting import shown
from relsim_logic.logic.lowering import lowering_of
from relsim_logic.logic.mappings import SHARED, carried_identity, identified_labels, lowered_groups


def in_database(predicate: Predicate) -> Predicate:
    """The label or type in the one database, whichever side it is of and whether or not its edges are named."""
    return stored(predicate.name, min(predicate.arity, 2))


def facts_among(atoms: tuple[Atom, ...]) -> list[Atom]:
    return [atom for atom in atoms if not atom.predicate.is_property]


def _fact(atom: Atom) -> Atom:
    return Atom(in_database(atom.predicate), atom.terms[:2])


@dataclass(frozen=True)
class Step(Production):
    """A rule that adds something."""

    @property
    def inventions(self) -> list[Invention]:
        """Those of `exists`, without the identities of edges."""
        return [one for one in self.head.exists if one.function and one.function.kind is not Kind.IDENTITY]

    @property
    def old_edges(self) -> dict[Term, Atom]:
        return {atom.terms[2]: atom for atom in self.body.atoms if atom.predicate.kind is Kind.EDGE}

    @property
    def carried(self) -> dict[Term, Term]:
        """For each new edge that takes the place of something, what that is."""
        function = carried_identity(Side.TARGET)
        return {one.variable: one.arguments[1] for one in self.head.exists if one.function is function}

    @property
    def shared(self) -> list[Atom]:
        """The new edges with `as`, which other rules may make too."""
        carrying = [one for one in self.head.exists if one.variable in self.carried]
        named = {one.variable for one in carrying if one.arguments[0] == SHARED}
        return [atom for atom in self.head.atoms if atom.predicate.kind is Kind.EDGE and atom.terms[2] in named]

    @property
    def head_nodes(self) -> list[Term]:
        terms = (atom.terms[at] for atom in self.head.atoms for at in atom.predicate.node_positions)
        return list(dict.fromkeys(terms))

    @property
    def reified(self) -> list[Term]:
        """The edges that become nodes."""
        return [term for term in self.head_nodes if term in self.old_edges]

    @property
    def origins(self) -> list[Term]:
        """The old edges and nodes whose properties move to something new."""
        terms = dict.fromkeys([*self.reified, *self.carried.values()])
        return [term for term in terms if term not in self.head.invented]

    @property
    def collapsed(self) -> list[Term]:
        """The nodes that become edges."""
        return [term for term in self.origins if term not in self.old_edges]

    @property
    def settings(self) -> list[Atom]:
        return [atom for atom in self.head.atoms if atom.predicate.is_property]

    @property
    def used_terms(self) -> list[Term]:
        """The terms of the body that the head needs. A plain new edge needs only its ends."""
        return list(self.head.free_variables())

    def is_old_node(self, term: Term) -> bool:
        return term not in self.head.invented and term not in self.old_edges


class Plan:
    """`copied` stay where they are, `steps` write the `written`, and the `dropped` go last."""

    def __init__(self, mapping: Mapping, key: str) -> None:
        self.mapping = mapping
        # A renamed edge keeps its properties and parallels, whether or not the schema declares any.
        renamed = [old for old, new in filter(None, map(copied_edge, mapping.rules)) if old != new]
        of_source, of_target = identified_labels(mapping, also=renamed)
        self.writer = Writer(mapping.source, key, of_source)
        lowering = self.writer.flattener.lowering
        target = lowering_of(mapping.target, Side.TARGET, identified=of_target)
        # The rest of each group only keeps properties, which move as a whole here.
        lowered = [group[0] for group in lowered_groups(mapping.all_rules, lowering, target) if group]
        rules = [Step(one.body, one.head) for rule in lowered for one in self.writer.flattener.with_plain_bodies(rule)]
        self._with_parallels = identified_labels(mapping)[1]
        self.copied: set[Predicate] = set()
        rules = [self._without_copy(rule) for rule in rules]  # this fills `copied`, which the next line needs whole
        remainders = [self._without_known_facts(rule) for rule in rules]
        steps = [self._with_owners(rule) for rule in remainders if rule.head.atoms]
        # A plain new edge is merged, and must not be taken for one that carries properties.
        self.steps = sorted(steps, key=lambda step: bool(step.carried))
        self.written = {in_database(atom.predicate) for step in steps for atom in facts_among(step.head.atoms)}
        old = (in_database(one) for one in lowering.facts if not one.is_property)
        self.dropped = [one for one in old if one not in self.copied]
        self._refuse_rewriting()
        for step in steps:
            self._refuse_unsafe(step)

    def _without_copy(self, rule: Step) -> Step:
        """Notes a label or a type that the rule copies whole, and leaves whatever else it writes."""
        atoms = rule.body.atoms
        if rule.body.has_conditions or len(atoms) != 1 or atoms[0].terms != tuple(variables(atoms)):
            return rule
        for atom in facts_among(rule.head.atoms):
            if atoms[0].predicate.is_property or _fact(atom) != _fact(atoms[0]):
                continue
            if atom.predicate.name not in self._with_parallels or len(atom.terms) == 1:
                self.copied.add(in_database(atom.predicate))
            elif len(rule.head.atoms) == 1 and in_database(atom.predicate) not in self.copied:
                self.copied.add(in_database(atom.predicate))
                return replace(rule, head=rule.head._replace(atoms=()))
        return rule

    def _without_known_facts(self, rule: Step) -> Step:
        """The rule without the conclusions that its body has just found, and that stay."""
        found = [_fact(atom) for atom in facts_among(rule.body.atoms) if in_database(atom.predicate) in self.copied]
        known = [atom for atom in facts_among(rule.head.atoms) if _fact(atom) in found]
        known = [atom for atom in known if len(atom.terms) == 1 or atom.predicate.name not in self._with_parallels]
        gone = {term for atom in known for term in atom.terms[2:]}
        exists = tuple(one for one in rule.head.exists if one.variable not in gone)
        atoms = tuple(atom for atom in rule.head.atoms if atom not in known)
        return replace(rule, head=rule.head._replace(atoms=atoms, exists=exists))

    def _with_owners(self, rule: Step) -> Step:
        """A node that only its property finds gets its type, so that no new node is found in its place."""
        placed = {term for atom in facts_among(rule.body.atoms) for term in atom.terms}
        typings = []
        for atom in rule.body.atoms:
            if atom.predicate.kind is Kind.NODE_PROPERTY and atom.terms[0] not in placed:
                owner, *others = self.mapping.source.owners_of(atom.predicate.name, of_edges=False)
                if others:
                    cause = f"in place, Cypher cannot say a node that only its {atom.predicate.name} finds"
                    raise Inexpressible(cause, "give the node's type in the rule")
                typings.append(Atom(stored(owner, 1), atom.terms[:1]))
        return replace(rule, body=replace(rule.body, atoms=(*rule.body.atoms, *typings)))

    def _read(self, body: Selection) -> Iterator[Predicate]:
        flattener = self.writer.flattener
        for atom in facts_among((*body.atoms, *(atom for head in body.excluded for atom in head.atoms))):
            if repetition := flattener.repetition(atom):
                yield from (one for step in flattener.steps(repetition) for one in self._read(step.body))
            else:
                yield in_database(atom.predicate)

    def _refuse_rewriting(self) -> None:
        """New facts could not be told from the old ones, which a rule still has to read or the script to delete."""
        read = {one for step in self.steps for one in self._read(step.body)}
        with_parallels = {stored(label, 2) for label in self._with_parallels} & self.copied
        names = set(map(shown, self.written & {*self.dropped, *read, *with_parallels}))
        declared = self.mapping.source.property_names(of_edges=False)
        on_old_nodes = [atom for step in self.steps for atom in step.settings if step.is_old_node(atom.terms[0])]
        names |= {f".{atom.predicate.name}" for atom in on_old_nodes if atom.predicate.name in declared}
        if names:
            cause = f"in place, Cypher cannot write {listed(sorted(names))} while the old facts of that name are there"
            raise Inexpressible(cause, "give it a new name in the target, or leave out --in-place")
        if on_old_nodes and any(step.collapsed for step in self.steps):
            cause = f"in place, Cypher cannot write .{on_old_nodes[0].predicate.name} while nodes become edges"
            raise Inexpressible(cause, "migrate in two steps")

    def _refuse_unsafe(self, step: Step) -> None:
        values = {atom.terms[1] for atom in step.body.atoms if atom.predicate.is_property}
        for term in (*step.head_nodes, *step.origins):
            if term in values and not isinstance(term, Constant):
                cause = f"in place, Cypher cannot say that the value {term} becomes a node or an edge"
                raise Inexpressible(cause, f"invent one: exists n = f({term})")
            if isinstance(term, Constant) and (self.writer.typed_keys or term in step.origins):
                cause = f'in place, Cypher cannot write the constant "{term.value}" as an edge, or with keys by type'
                raise Inexpressible(cause)
        for atom in step.settings:
            if atom.terms[1] in step.old_edges or atom.terms[1] in step.head.invented:
                raise Inexpressible(
                    f"in place, Cypher cannot write an invented id as the value of {atom.predicate.name}"
                )
