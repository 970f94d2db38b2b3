"""`recheck`: does a proof file show what it claims?"""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any

from relsim_logic.base.errors import InputError
from relsim_logic.base.files import FilePath, read_text
from relsim_logic.base.limits import MAX_PROOF_BYTES
from relsim_logic.checker import comparison
from relsim_logic.checker.format import FORMAT, VERSION, VERSION_OF_PLAIN_INVERSES, Json, read_proof
from relsim_logic.checker.proof import Rejected, require
from relsim_logic.checker.replay import replay
from relsim_logic.language.rules import Mapping, RuleFile
from relsim_logic.language.syntax import parse_rules, parse_statement, validation
from relsim_logic.logic import claims
from relsim_logic.logic.claims import Question
from relsim_logic.logic.core import PlainRule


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
    """Replay a proof. With `rules`, that file must still say all that the proof rests on."""
    name = "the proof" if isinstance(proof, dict) else str(proof)
    document = proof if isinstance(proof, dict) else _load(name)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{name} is not a proof file", "make one with the --proof flag of verify or implies")
    version = document.get("version")
    if version not in (VERSION_OF_PLAIN_INVERSES, VERSION):
        raise InputError(f"{name} has format version {version!r}, and this release reads 1 and 2")
    check = _of_implication if "claim" in document else _of_inverse
    try:
        return Recheck("yes", check(document, name, rules))
    except Rejected as fault:
        return Recheck("no", str(fault))


def _load(path: str) -> Json:
    try:
        return json.loads(read_text(path, MAX_PROOF_BYTES))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is cut short or damaged: {error}") from None


def _text(document: Json, key: str, name: str) -> str:
    if not isinstance(document.get(key), str):
        raise InputError(f"{name} is damaged: its '{key}' is missing")
    return document[key]


def _replayed(question: Question, document: Json) -> list[PlainRule]:
    return replay(question, read_proof(document, question.theory))


def _of_inverse(document: Json, name: str, rules: RuleFile | None) -> str:
    own = parse_rules(_text(document, "rules", name), f"{name} (its rules)")
    mapping, inverse = own.mapping(_text(document, "mapping", name)), own.mapping(_text(document, "inverse", name))
    require(claims.goes_back(mapping, inverse), "the inverse does not lead from the mapping's target to its source")
    question = claims.of_inverse(mapping, inverse)
    try:
        used = _replayed(question, document)
    except Rejected:
        # Release 0.1 took every node to have an edge. A proof that holds on those terms is finished here.
        _replayed(claims.of_inverse(mapping, inverse, other_types=False), document)
        used = _replayed(question, _proof_for_all_nodes(mapping, inverse))
    if rules:
        comparison.require_same_inverse(rules, mapping, inverse, question.theory, used)
    return f"{inverse.name} undoes {mapping.name} on every database that obeys {mapping.source.name}"


def _proof_for_all_nodes(mapping: Mapping, inverse: Mapping) -> Json:
    from relsim_logic.mappings.verification import verify

    result = verify(mapping, inverse)
    require(result, f"the proof holds only where each node has an edge; for the rest, verify says {result.verdict}")
    return result.proof


def _of_implication(document: Json, name: str, rules: RuleFile | None) -> str:
    own = parse_rules(_text(document, "rules", name), f"{name} (its rules)")
    lines = _text(document, "claim", name).split("\n")
    schema = own.schema(_text(document, "schema", name)) if "schema" in document else None
    claimed = [rule for line in lines for rule in parse_statement(line, schema=schema)]
    if schema:
        premises = schema
        for rule in claimed:
            validation.check_constraint(rule, premises)
    else:
        premises = claims.program_as_schema(own.program.rules, claimed)
    proved = claims.of_implication(premises, claimed)
    used = _replayed(proved, document)
    if rules:
        comparison.require_same_implication(rules, document.get("schema"), claimed, proved, used)
    said = " and ".join(f"'{rule}'" for rule in claimed)
    return f"every database that obeys {premises.name} obeys {said}"
