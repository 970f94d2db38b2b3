"""A proof together with the question that it answers, as the JSON that `recheck` takes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from relsim_logic.checker.format import FORMAT, VERSION, VERSION_OF_PLAIN_INVERSES, proof_json
from relsim_logic.checker.proof import Proof, Simulation
from relsim_logic.language.rules import Mapping, Program, Rule, Schema, is_plain


def inverse_document(mapping: Mapping, inverse: Mapping, proof: Proof) -> dict[str, Any]:
    inverse = Mapping(inverse.name, mapping.target, mapping.source, inverse.rules)
    rules = mapping.file_text() if inverse == mapping else mapping.file_text(inverse)
    about = {"rules": rules, "mapping": mapping.name, "inverse": inverse.name}
    simulates = any(isinstance(lemma, Simulation) for lemma in proof.lemmas)
    version = VERSION_OF_PLAIN_INVERSES if is_plain(mapping) and is_plain(inverse) and not simulates else VERSION
    return {"format": FORMAT, "version": version, **about, **proof_json(proof)}


def implication_document(premises: Schema | Program, claimed: Sequence[Rule], proof: Proof) -> dict[str, Any]:
    about = {"rules": f"{premises}\n", "claim": "\n".join(map(str, claimed))}
    if isinstance(premises, Schema):
        about["schema"] = premises.name
    return {"format": FORMAT, "version": VERSION, **about, **proof_json(proof)}
