"""A prover's derivations as a proof document."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from relsim_logic.model import patterns as p
from relsim_logic.model.proofs import FORMAT, VERSION, atoms_json, rule_json, term_json
from relsim_logic.reasoning.attempts import Attempt, Proved
from relsim_logic.reasoning.prover import Lemma
from relsim_logic.reasoning.state import Binding, Law
from relsim_logic.reasoning.tableau import Derivation, Step


def proof_document(attempt: Attempt, proved: Proved) -> dict[str, Any]:
    used = {law for proof in proved.proofs.values() for law in _laws(proof)}
    lemmas: list[Lemma] = []
    for lemma in reversed(attempt.prover.lemmas):  # a lemma rests only on earlier ones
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

    mapping, inverse = attempt.mapping, proved.inverse
    inverse = type(inverse)(inverse.name, mapping.target, mapping.source, inverse.rules)
    return {
        "format": FORMAT,
        "version": VERSION,
        "rules": mapping.file_text(*[inverse] * (inverse != mapping)),
        "mapping": mapping.name,
        "inverse": inverse.name,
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
        "proofs": {title: tree(proof) for title, proof in proved.proofs.items()},
        "laws": [rule_json(law.rule) for law in numbers],
    }


def _binding(binding: Binding) -> dict[str, int | str]:
    return {term_json(var): term_json(node) if isinstance(node, p.Const) else node for var, node in binding.items()}


def _laws(derivation: Derivation) -> Iterator[Law]:
    steps: list[Step] = [*derivation.steps, *([derivation.split] if derivation.split else [])]
    yield from (law for law, _ in steps)
    for case in derivation.cases:
        yield from _laws(case)
