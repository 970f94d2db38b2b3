"""Replacing the target atoms of a rule by the mapping's reasons for them, with Skolem unification."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count

from relsim_logic.analysis.facts import analysis, lowered_rule_facts
from relsim_logic.base.errors import LimitError
from relsim_logic.base.limits import Budget
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Rule, X, Y, implication
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.letters import premises
from relsim_logic.prover.databases import Call, Fact, conclusions, instantiate
from relsim_logic.prover.homomorphisms import as_facts, core, grouped, homomorphism

Substitution = dict[Hashable, Hashable]


@dataclass(frozen=True)
class Case:
    """One way for a rule to apply: source atoms, and what it then writes. Invented nodes are `Call`s."""

    body: tuple[Fact, ...]
    head: tuple[Fact, ...]

    def invents(self) -> bool:
        return any(isinstance(term, Call) for _, row in self.head for term in row)

    def head_variables(self) -> list[Hashable]:
        return list(dict.fromkeys(leaf for _, row in self.head for term in row for leaf in leaves(term)))


def leaves(term: Hashable) -> Iterator[Hashable]:
    if isinstance(term, Call):
        for argument in term.arguments:
            yield from leaves(argument)
    elif isinstance(term, p.Var):
        yield term


def resolved(term: Hashable, known: Substitution) -> Hashable:
    while term in known:
        term = known[term]
    return Call(term.function, tuple(resolved(a, known) for a in term.arguments)) if isinstance(term, Call) else term


def _unified(pairs: Iterable[tuple[Hashable, Hashable]], known: Substitution) -> Substitution | None:
    known, waiting = dict(known), list(pairs)
    while waiting:
        one, other = (resolved(term, known) for term in waiting.pop())
        if isinstance(other, p.Var):
            one, other = other, one
        if one == other:
            continue
        if isinstance(one, p.Var) and one not in leaves(other):
            known[one] = other
        elif isinstance(one, Call) and isinstance(other, Call) and one.function == other.function:
            waiting += zip(one.arguments, other.arguments, strict=True)
        else:
            return None
    return known


class Unfolder:
    """Unfolds lowered rules over the target. `rules/programs/feeds.dl` says which heads can feed which atoms."""

    def __init__(self, theory: Theory, rules: Sequence[Rule], budget: Budget) -> None:
        self.theory, self.budget = theory, budget
        self._fresh = count()
        self._closures: dict[str, str | None] = {}
        readers = [*rules, *theory.target.definition_rules()]
        facts = lowered_rule_facts(
            {f"w{n}": rule for n, rule in enumerate(theory.mapping_rules)}, {f"r{n}": r for n, r in enumerate(readers)}
        )
        self._feeders: dict[str, list[tuple[Rule, int]]] = defaultdict(list)
        feeding = {
            (name, int(rule[1:]), int(atom.rpartition("h")[2]))
            for name, rule, atom in analysis("feeds", facts)["feeder"]
        }
        for name, number, position in sorted(feeding):
            self._feeders[name].append((theory.mapping_rules[number], position - 1))

    def cases(self, rule: Rule, tag: str = "") -> list[Case]:
        """The rule over source atoms. `tag` keeps its own functions apart from the mapping's."""
        own: dict[p.Var, Hashable] = {variable: variable for variable in p.variables(rule.body)}
        for one in rule.heads[0].exists:
            own[one.variable] = Call(f"{tag}:{one.function}", instantiate(one.arguments, own))
        head = [(name, instantiate(row, own)) for name, row in as_facts(rule.heads[0].atoms)]
        found = []
        for body, known, _ in self._ways(as_facts(rule.body)):
            case = Case(
                tuple(body), tuple(dict.fromkeys((n, tuple(resolved(t, known) for t in row)) for n, row in head))
            )
            found.append(Case(tuple(core(case.body, case.head_variables(), self.budget)), case.head))
        return without_subsumed(found, self.budget)

    def _ways(self, atoms: list[Fact]) -> Iterator[tuple[list[Fact], Substitution, bool]]:
        """Source atoms, the unifier, and whether an invented node was met on the way."""
        stack: list[tuple[list[Fact], list[Fact], Substitution, bool]] = [(atoms, [], {}, False)]
        while stack:
            self.budget.spend()
            waiting, body, known, invented = stack.pop()
            body = [(name, tuple(resolved(term, known) for term in row)) for name, row in body]
            if any(isinstance(term, Call) for _, row in body for term in row):
                continue  # a source has no invented nodes
            if not waiting:
                yield body, known, invented
                continue
            name, row = waiting[0]
            for more, reasons, ends in reversed(list(self._reasons(name))):
                if (unifier := _unified(zip(row, ends, strict=True), known)) is not None:
                    met = invented or any(isinstance(end, Call) for end in ends)
                    stack.append(([*more, *waiting[1:]], body + reasons, unifier, met))

    def _reasons(self, name: str) -> Iterator[tuple[list[Fact], list[Fact], tuple[Hashable, ...]]]:
        """Each reason for a predicate: the target atoms and the source atoms it needs, and the row it gives."""
        definition = self.theory.definition(name)
        if definition and definition.closure_of:
            ends = self._renaming([X, Y])
            if repeated := self._closure(definition.closure_of):
                yield [], [(repeated, (ends[X], ends[Y]))], (ends[X], ends[Y])
            return
        for rule, position in [(rule, 0) for rule in definition.rules()] if definition else self._feeders[name]:
            names = self._renaming(p.variables(rule.body))
            body = [(relation, instantiate(row, names)) for relation, row in as_facts(rule.body)]
            row = list(conclusions(rule.heads[0], names))[position][1]
            yield (body, [], row) if definition else ([], body, row)

    def _renaming(self, variables: Iterable[p.Var]) -> dict[p.Var, Hashable]:
        return {variable: p.Var(f"u.{next(self._fresh)}") for variable in variables}

    def _closure(self, step: str) -> str | None:
        """The source predicate for one or more target steps; None if there can be no step."""
        if step not in self._closures:
            rules = []
            for body, known, invented in self._ways([(step, (X, Y))]):
                if invented:
                    cause = f"the repetition of {step[2:]} passes through invented nodes"
                    raise LimitError(f"{cause}, which no rule over the source can say")
                head = p.Atom(step, (resolved(X, known), resolved(Y, known)))  # type: ignore[arg-type]
                rules.append(implication([p.Atom(*fact) for fact in body], head))
            pattern = p.Repeat(premises(self.theory, step, rules), 1, None)
            self._closures[step] = self.theory.source.named(pattern) if rules else None
        return self._closures[step]


def without_subsumed(cases: list[Case], budget: Budget) -> list[Case]:
    """Leave out each case that another one covers."""
    kept = list(dict.fromkeys(cases))
    for case in kept[::-1]:
        if any(other is not case and _covers(other, case, budget) for other in kept):
            kept.remove(case)
    return kept


def _covers(general: Case, special: Case, budget: Budget) -> bool:
    def flattened(case: Case) -> list[Fact]:
        return [*case.body, ("head", tuple(leaf for _, row in case.head for term in row for leaf in _atoms_of(term)))]

    if _shape(general.head) != _shape(special.head):
        return False
    return homomorphism(flattened(general), grouped(flattened(special)), {}, budget) is not None


def _atoms_of(term: Hashable) -> Iterator[Hashable]:
    if isinstance(term, Call):
        for argument in term.arguments:
            yield from _atoms_of(argument)
    else:
        yield term


def _shape(value: object) -> object:
    """A head with its variables and constants blanked out."""
    if isinstance(value, Call):
        return value.function, _shape(value.arguments)
    return tuple(map(_shape, value)) if isinstance(value, tuple) else value if isinstance(value, str) else None
