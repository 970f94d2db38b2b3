"""A prover's derivations as a proof document."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from relsim_logic.checker.format import (
    FORMAT,
    VERSION_OF_IMPLICATIONS,
    VERSION_OF_INVERSES,
    atoms_json,
    rule_json,
    term_json,
)
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Mapping, Program, Rule, Schema
from relsim_logic.prover.prover import Lemma, Prover
from relsim_logic.prover.state import Binding, Law
from relsim_logic.prover.tableau import Derivation, Step

Proof = dict[str, Any]


def inverse_document(mapping: Mapping, inverse: Mapping, proof: Proof) -> Proof:
    inverse = Mapping(inverse.name, mapping.target, mapping.source, inverse.rules)
    rules = mapping.file_text() if inverse == mapping else mapping.file_text(inverse)
    about = {"rules": rules, "mapping": mapping.name, "inverse": inverse.name}
    return {"format": FORMAT, "version": VERSION_OF_INVERSES, **about, **proof}


def implication_document(premises: Schema | Program, claimed: Sequence[Rule], proof: Proof) -> Proof:
    about = {"rules": f"{premises}\n", "claim": "\n".join(map(str, claimed))}
    if isinstance(premises, Schema):
        about["schema"] = premises.name
    return {"format": FORMAT, "version": VERSION_OF_IMPLICATIONS, **about, **proof}


def proof_of(prover: Prover, derivations: dict[str, Derivation]) -> Proof:
    """The derivations, with the laws and the lemmas that they use."""
    used = {law for derivation in derivations.values() for law in _laws(derivation)}
    lemmas: list[Lemma] = []
    for lemma in reversed(prover.lemmas):  # a lemma rests only on earlier ones
        if not used.isdisjoint(lemma.laws):
            lemmas.insert(0, lemma)
            used.update(law for proof in lemma.proofs for law in _laws(proof))
    numbers: dict[Law, int] = {}

    def step(law: Law, binding: Binding) -> list[Any]:
        return [numbers.setdefault(law, len(numbers)), _binding(binding)]

    def tree(derivation: Derivation) -> dict[str, Any]:
        result: dict[str, Any] = {"steps": [step(*one) for one in derivation.steps]}
        if derivation.split:
            result |= {"split": step(*derivation.split), "cases": [tree(case) for case in derivation.cases]}
        elif derivation.goal:
            result["goal"] = [derivation.goal[0], _binding(derivation.goal[1])]
        return result

    return {
        "lemmas": [
            {
                "statement": [atoms_json(atoms) for atoms in lemma.induction.statement],
                "free": [term_json(variable) for variable in lemma.induction.free],
                "moving": term_json(lemma.induction.moving),
                "closure": lemma.induction.closure,
                "backward": lemma.induction.backward,
                "proofs": [tree(proof) for proof in lemma.proofs],
            }
            for lemma in lemmas
        ],
        "proofs": {title: tree(proof) for title, proof in derivations.items()},
        "laws": [rule_json(law.rule) for law in numbers],
    }


def _binding(binding: Binding) -> dict[str, int | str]:
    return {term_json(var): term_json(node) if isinstance(node, p.Const) else node for var, node in binding.items()}


def _laws(derivation: Derivation) -> Iterator[Law]:
    steps: list[Step] = [*derivation.steps, *([derivation.split] if derivation.split else [])]
    yield from (law for law, _ in steps)
    for case in derivation.cases:
        yield from _laws(case)
