"""A proof as JSON, both ways. `docs/reasoning.md` describes the file.

A file spells predicates and variables as text, such as `s~b+` and `?.0`, and only this module knows those
spellings. It need not be trusted: whatever it reads is replayed against the checker's own laws and claims.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from relsim_logic.checker.proof import Arrival, Derivation, Lemma, Node, Proof, Rejected, Simulation, Step, require
from relsim_logic.logic.conditions import LESS, NUMBER, absent_from
from relsim_logic.logic.core import (
    NULL,
    Atom,
    Comparison,
    Constant,
    Head,
    Kind,
    PlainRule,
    Predicate,
    Role,
    Rule,
    Side,
    Term,
    Variable,
    conjunction,
    equal,
    scratch,
)
from relsim_logic.logic.induction import Induction
from relsim_logic.logic.simulation import Containment
from relsim_logic.logic.theory import MADE_BY, Theory

Json = Any
FORMAT = "relsim-proof"
# A proof says the first version that can hold it.
VERSION_OF_PLAIN_INVERSES, VERSION = 1, 2


def predicate_text(predicate: Predicate) -> str:
    side = "s" if predicate.side is Side.SOURCE else "t"
    match predicate.kind:
        case Kind.STORED | Kind.OTHERS:
            return f"{side}{':' if predicate.arity == 1 else '/'}{predicate.name}"
        case Kind.NODE:
            return f"{side}.node"
        case Kind.PATTERN:
            return f"{side}~{predicate.pattern}"
        case Kind.FUNCTION:
            return f"f!{predicate.name}"
        case Kind.SCRATCH:
            return predicate.name
        case Kind.MADE_BY:
            return "f.made-by"
        case Kind.ABSENT:
            inner, given = absent_from(predicate)
            return f"no {predicate_text(inner)} at {','.join(map(str, given))}"
    return f"{side} {predicate.kind.name.lower()} {predicate.name}".rstrip()


def _term_json(term: Term) -> str:
    if isinstance(term, Variable):
        return f"?{term}"
    return "null" if term.is_null else f"'{term.value}"


def _head_json(head: Head) -> Json:
    atoms = [[predicate_text(atom.predicate), *map(_term_json, atom.terms)] for atom in head.atoms]
    return atoms + [["=", *map(_term_json, one.terms)] for one in head.equalities]


def rule_json(rule: PlainRule) -> Json:
    return {"if": _head_json(Head(rule.body)), "then": list(map(_head_json, rule.heads))}


def _nodes_json(nodes: Mapping[Variable, Node]) -> Json:
    return {_term_json(key): node if isinstance(node, int) else _term_json(node) for key, node in nodes.items()}


def proof_json(proof: Proof) -> dict[str, Json]:
    writer = _Writer()
    lemmas = list(map(writer.lemma, proof.lemmas))
    trees = {title: writer.derivation(derivation) for title, derivation in proof.derivations.items()}
    return {"lemmas": lemmas, "proofs": trees, "laws": list(map(rule_json, writer.laws))}


class _Writer:
    """A step names its law by a number. `laws` collects those numbers."""

    def __init__(self) -> None:
        self.laws: dict[PlainRule, int] = {}

    def _step(self, step: Step) -> Json:
        return [self.laws.setdefault(step.law, len(self.laws)), _nodes_json(step.nodes)]

    def derivation(self, derivation: Derivation) -> Json:
        tree: Json = {"steps": list(map(self._step, derivation.steps))}
        if derivation.split:
            tree["split"] = self._step(derivation.split)
            tree["cases"] = list(map(self.derivation, derivation.cases))
        elif derivation.arrival:
            tree["goal"] = [derivation.arrival.alternative, _nodes_json(derivation.arrival.nodes)]
        return tree

    def _simulation(self, simulation: Simulation) -> Json:
        containment, positions = simulation.containment, []
        for state, of_state in simulation.positions.items():
            positions += [[state, *map(predicate_text, position)] for position in of_state]
        return {
            "contained": rule_json(containment.rule),
            "ends": [list(map(_term_json, ends)) for ends in (containment.ends, *containment.head_ends)],
            "positions": positions,
            "proofs": list(map(self.derivation, simulation.derivations)),
        }

    def lemma(self, lemma: Lemma | Simulation) -> Json:
        if isinstance(lemma, Simulation):
            return self._simulation(lemma)
        induction = lemma.induction
        return {
            "statement": list(map(_head_json, induction.statement)),
            "free": list(map(_term_json, induction.free)),
            "moving": _term_json(induction.moving),
            "closure": predicate_text(induction.closure),
            "backward": induction.backward,
            "proofs": list(map(self.derivation, lemma.derivations)),
        }


def read_proof(document: Json, theory: Theory) -> Proof:
    """The theory must have lowered the claims already, so that it knows every predicate that they need."""
    try:
        reader = _Reader(document, theory)
        derivations = {title: reader.derivation(tree) for title, tree in document["proofs"].items()}
        return Proof(list(map(reader.lemma, document["lemmas"])), derivations)
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as fault:
        raise Rejected(f"a part of the proof is missing or malformed ({type(fault).__name__}: {fault})") from None


class _Reader:
    def __init__(self, document: Json, theory: Theory) -> None:
        known = [MADE_BY, NUMBER, LESS, *theory.functions, *theory.conditions.predicates]
        for side in (theory.source, theory.target):
            known += [*side.facts, *side.definitions]
        self.predicates = {(predicate_text(one), one.arity): one for one in known}
        self.laws = [self._law(law) for law in document["laws"]]

    def _predicate(self, text: str, arity: int) -> Predicate:
        if (text, arity) in self.predicates:
            return self.predicates[text, arity]
        if text.startswith("s/") and arity not in (1, 2):  # a relation of a program
            return Predicate(Side.SOURCE, Kind.STORED, text[2:], arity)
        return scratch(text, arity)  # of which no law speaks

    def _literal(self, name: str, *terms: str) -> Atom | Comparison:
        if name == "=":
            return equal(*map(_term, terms))
        return Atom(self._predicate(name, len(terms)), tuple(map(_term, terms)))

    def _head(self, literals: Json) -> Head:
        return conjunction(self._literal(*parts) for parts in literals)

    def _law(self, law: Json) -> PlainRule:
        body = self._head(law["if"])
        require(not body.equalities, "a law has an equality in its premise")
        return Rule(body.atoms, tuple(map(self._head, law["then"])))

    def derivation(self, tree: Json) -> Derivation:
        result = Derivation([Step(self.laws[number], _nodes(nodes)) for number, nodes in tree["steps"]])
        if "split" in tree:
            number, nodes = tree["split"]
            result.split = Step(self.laws[number], _nodes(nodes))
            result.cases = list(map(self.derivation, tree["cases"]))
        elif "goal" in tree:
            alternative, nodes = tree["goal"]
            require(type(alternative) is int, f"{alternative!r} is not the number of an alternative")
            result.arrival = Arrival(alternative, _nodes(nodes))
        return result

    def _simulation(self, lemma: Json) -> Simulation:
        ends, *head_ends = ((_variable(first), _variable(last)) for first, last in lemma["ends"])
        positions: dict[int, list[tuple[Predicate, ...]]] = {}
        for state, *names in lemma["positions"]:
            positions.setdefault(state, []).append(tuple(self._predicate(name, 1) for name in names))
        containment = Containment(self._law(lemma["contained"]), ends, tuple(head_ends))
        return Simulation(containment, positions, list(map(self.derivation, lemma["proofs"])))

    def lemma(self, lemma: Json) -> Lemma | Simulation:
        if "contained" in lemma:
            return self._simulation(lemma)
        induction = Induction(
            tuple(map(self._head, lemma["statement"])),
            tuple(map(_variable, lemma["free"])),
            _variable(lemma["moving"]),
            self._predicate(lemma["closure"], 2),
            bool(lemma["backward"]),
        )
        return Lemma(induction, list(map(self.derivation, lemma["proofs"])))


def _variable(text: str) -> Variable:
    role = {"?#": Role.BLANK, "?.": Role.INNER}.get(text[:2])
    return Variable(text[1:]) if role is None else Variable(text[2:], role)


def _term(text: str) -> Term:
    return _variable(text) if text[0] == "?" else _constant(text)


def _constant(text: str) -> Constant:
    require(text == "null" or text[0] == "'", f"{text!r} is not a node")
    return NULL if text == "null" else Constant(text[1:])


def _nodes(chosen: Json) -> dict[Variable, Node]:
    return {_variable(variable): node if type(node) is int else _constant(node) for variable, node in chosen.items()}
