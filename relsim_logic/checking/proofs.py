"""`recheck`: does a proof file show that its inverse undoes its mapping?"""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from relsim_logic.checking.derivations import Json, Rejected, check_derivation, require
from relsim_logic.errors import InputError
from relsim_logic.files import FilePath, read_text
from relsim_logic.limits import MAX_PROOF_BYTES
from relsim_logic.model import patterns as p
from relsim_logic.model.proofs import FORMAT, VERSION, rule_json
from relsim_logic.model.rules import Mapping, Rule, RuleFile
from relsim_logic.model.theory import Induction, Theory, constants_of
from relsim_logic.syntax import parse_rules


@dataclass(frozen=True)
class Recheck:
    """`verdict` is `yes` where the proof holds, and `no`, with the reason, where it does not."""

    verdict: str
    reason: str

    def __bool__(self) -> bool:
        return self.verdict == "yes"

    def to_dict(self) -> dict[str, Any]:
        return {"verdict": self.verdict, "reason": self.reason}

    def __str__(self) -> str:
        return f"{self.verdict}: {self.reason}"


def recheck(proof: FilePath | dict[str, Any], rules: RuleFile | None = None) -> Recheck:
    """Replay a proof. With `rules`, it must also hold for the mapping as that file has it."""
    name = "the proof" if isinstance(proof, dict) else str(proof)
    document = proof if isinstance(proof, dict) else _load(name)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{name} is not a proof file", "make one with 'relsim verify --proof FILE'")
    if document.get("version") != VERSION:
        raise InputError(f"{name} has format version {document.get('version')!r}, and this release reads {VERSION}")
    if not all(isinstance(document.get(key), str) for key in ("rules", "mapping", "inverse")):
        raise InputError(f"{name} is damaged: its rules or the names of its mappings are missing")
    own = parse_rules(document["rules"], f"{name} (its rules)")
    mapping, inverse = own.mapping(document["mapping"]), own.mapping(document["inverse"])
    try:
        _replay(document, mapping, inverse)
        if rules:
            _replay_for_file(document, mapping, inverse, rules)
    except Rejected as fault:
        return Recheck("no", str(fault))
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as fault:
        return Recheck("no", f"a part of the proof is missing or malformed ({type(fault).__name__}: {fault})")
    return Recheck("yes", f"{inverse.name} undoes {mapping.name} on every database that obeys {mapping.source.name}")


def _load(path: str) -> Json:
    try:
        return json.loads(read_text(path, MAX_PROOF_BYTES))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is cut short or damaged: {error}") from None


def _replay_for_file(document: Json, proved: Mapping, inverse: Mapping, rules: RuleFile) -> None:
    require(proved.name in rules.mappings, f"{rules.name} has no mapping called {proved.name}")
    mapping = rules.mappings[proved.name]
    for theirs, ours in ((mapping.source, proved.source), (mapping.target, proved.target)):
        same = (set(theirs.labels), set(theirs.types)) == (set(ours.labels), set(ours.types))
        require(same, f"the schema {theirs.name} of {rules.name} has other labels or types than the proof's")
    require(set(mapping.rules) == set(proved.rules), f"{mapping.name} in {rules.name} is not the mapping proved")
    written = rules.mappings.get(inverse.name, inverse)
    require(set(written.rules) == set(inverse.rules), f"{inverse.name} in {rules.name} is not the inverse proved")
    try:
        _replay(
            document,
            replace(proved, source=replace(mapping.source, labels=proved.source.labels, types=proved.source.types)),
            inverse,
            strict=False,
        )
    except Rejected as fault:
        raise Rejected(f"held against {rules.name}, {fault}") from None


def _replay(document: Json, mapping: Mapping, inverse: Mapping, strict: bool = True) -> None:
    goes_back = not strict or (inverse.source, inverse.target) == (mapping.target, mapping.source)
    require(goes_back, "the inverse does not lead from the mapping's target to its source")
    theory = Theory(mapping.source, mapping)
    goals = theory.obligations(inverse)
    accepted = {_key(rule_json(rule)) for rule in _laws(theory, list(goals.values()))}
    keys = [_key(rule) for rule in document["laws"]]

    def rule_at(number: int) -> Json:
        require(type(number) is int and keys[number] in accepted, f"law {number} does not follow from the rules")
        return document["laws"][number]

    for number, lemma in enumerate(document["lemmas"], 1):
        induction = _induction(lemma)
        step = theory.definition(induction.closure).closure_of  # type: ignore[union-attr]
        require(step, f"lemma {number} is not about a repetition")
        for claim, tree in zip(induction.along(step or ""), lemma["proofs"], strict=True):
            _check(f"lemma {number}", claim, tree, rule_at)
        accepted.update(_key(rule_json(rule)) for rule in induction.along(induction.closure))
    for title, goal in goals.items():
        require(title in document["proofs"], f"nothing shows that {title}")
        _check(title, goal, document["proofs"][title], rule_at)


def _check(title: str, goal: Rule, tree: Json, rule_at: Any) -> None:
    try:
        check_derivation(rule_json(goal), tree, rule_at)
    except Rejected as fault:
        raise Rejected(f"in showing that {title}: {fault}") from None


def _key(rule: Json) -> str:
    return json.dumps([rule["if"], rule["then"]])


def _laws(theory: Theory, goals: list[Rule]) -> Iterator[Rule]:
    assert theory.mapping
    targets = [theory.target.atom(fact).relation for fact in theory.mapping.target.generic_facts()]
    laws = list(theory.constraints)
    for name in (*theory.source.definitions, *theory.target.definitions, *targets):
        laws += [*theory.introductions(name), *filter(None, [theory.elimination(name)])]
    yield from laws
    yield from theory.invention_laws(constants_of([*laws, *goals]))


def _induction(lemma: Json) -> Induction:
    def term(text: str) -> p.Term:
        return p.Var(text[1:]) if text[0] == "?" else p.Const(text[1:])

    def atom(name: str, *terms: str) -> p.Literal:
        return p.equal(*map(term, terms)) if name == "=" else p.Atom(name, tuple(map(term, terms)))

    statement = tuple(tuple(atom(*parts) for parts in atoms) for atoms in lemma["statement"])
    free = tuple(p.Var(name[1:]) for name in lemma["free"])
    return Induction(statement, free, p.Var(lemma["moving"][1:]), lemma["closure"], bool(lemma["backward"]))
