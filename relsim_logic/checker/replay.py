"""Replaying a proof: each law must come from the theory or from a lemma, and each claim needs a derivation."""

from __future__ import annotations

import json
from collections.abc import Iterator

from relsim_logic.base.errors import InternalError
from relsim_logic.checker.derivations import Json, Rejected, check_derivation, require
from relsim_logic.checker.format import rule_json
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Rule
from relsim_logic.logic.claims import Claims
from relsim_logic.logic.theory import Induction, constants_of


def confirm(claims: Claims, proof: Json) -> None:
    """Replay a proof that our own prover has just found."""
    try:
        replay(claims, proof)
    except Rejected as fault:
        raise InternalError(f"the prover's proof fails its replay: {fault}") from None


def replay(claims: Claims, proof: Json) -> list[Rule]:
    """Raise `Rejected` unless the proof shows every claim. Returns the constraints that it rests on."""
    try:
        return _Replay(claims, proof).run()
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as fault:
        raise Rejected(f"a part of the proof is missing or malformed ({type(fault).__name__}: {fault})") from None


class _Replay:
    def __init__(self, claims: Claims, proof: Json) -> None:
        self.claims, self.proof = claims, proof
        self.constraints = {_key(rule_json(rule)): rule for rule in claims.theory.constraints}
        self.accepted = {*self.constraints, *(_key(rule_json(rule)) for rule in laws_of(claims))}
        self.keys = [_key(law) for law in proof["laws"]]
        self.used: set[str] = set()

    def run(self) -> list[Rule]:
        for number, lemma in enumerate(self.proof["lemmas"], 1):
            self._accept_lemma(f"lemma {number}", lemma)
        for title, goal in self.claims.goals.items():
            require(title in self.proof["proofs"], f"nothing shows that {title}")
            self._check(title, goal, self.proof["proofs"][title])
        return [rule for key, rule in self.constraints.items() if key in self.used]

    def _accept_lemma(self, title: str, lemma: Json) -> None:
        induction = _induction(lemma)
        definition = self.claims.theory.definition(induction.closure)
        if definition is None or definition.closure_of is None:
            raise Rejected(f"{title} is not about a repetition")
        require(induction.is_safe(), f"{title} has a free variable to which one of its choices gives no value")
        steps = induction.along(definition.closure_of)
        require(len(steps) == len(lemma["proofs"]), f"{title} needs one proof for each of its choices")
        for claim, tree in zip(steps, lemma["proofs"], strict=True):
            self._check(title, claim, tree)
        # Only now may steps use it: a lemma that could cite itself would prove anything.
        self.accepted.update(_key(rule_json(rule)) for rule in induction.along(induction.closure))

    def _check(self, title: str, goal: Rule, tree: Json) -> None:
        try:
            check_derivation(rule_json(goal), tree, self._law)
        except Rejected as fault:
            raise Rejected(f"in showing that {title}: {fault}") from None

    def _law(self, number: int) -> Json:
        require(self.keys[number] in self.accepted, f"law {number} does not follow from the rules")
        self.used.add(self.keys[number])
        return self.proof["laws"][number]


def _key(rule: Json) -> str:
    return json.dumps([rule["if"], rule["then"]])


def laws_of(claims: Claims) -> Iterator[Rule]:
    """What the definitions and the mapping say, and what holds of invented nodes."""
    theory, laws = claims.theory, []
    for name in (*theory.source.definitions, *theory.target.definitions, *theory.target_facts):
        laws += theory.introductions(name)
        laws += filter(None, [theory.elimination(name)])
    yield from laws
    yield from theory.invention_laws(constants_of([*theory.constraints, *laws, *claims.goals.values()]))


def _induction(lemma: Json) -> Induction:
    def term(text: str) -> p.Term:
        return p.Var(text[1:]) if text[0] == "?" else p.Const(text[1:])

    def atom(name: str, *terms: str) -> p.Literal:
        return p.equal(*map(term, terms)) if name == "=" else p.Atom(name, tuple(map(term, terms)))

    statement = tuple(tuple(atom(*parts) for parts in atoms) for atoms in lemma["statement"])
    free = tuple(p.Var(name[1:]) for name in lemma["free"])
    return Induction(statement, free, p.Var(lemma["moving"][1:]), lemma["closure"], bool(lemma["backward"]))
