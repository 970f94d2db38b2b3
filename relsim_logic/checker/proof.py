"""What a proof is. The prover builds one, or `format.py` reads one from a file; neither is believed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from relsim_logic.logic.core import Constant, PlainRule, Variable
from relsim_logic.logic.induction import Induction
from relsim_logic.logic.simulation import Containment, Positions

# A number is any node at all, which may be the same as another. Two constants are never the same.
Node = int | Constant


class Step(NamedTuple):
    """A law, with a node for each of its variables."""

    law: PlainRule
    nodes: Mapping[Variable, Node]


class Arrival(NamedTuple):
    """Which of the goal's alternatives holds, with a node for each of its existential variables."""

    alternative: int
    nodes: Mapping[Variable, Node]


@dataclass
class Derivation:
    """Steps, and then a split into cases, or the arrival at the goal, or (with neither) a clash of constants."""

    steps: list[Step] = field(default_factory=list)
    split: Step | None = None
    cases: list[Derivation] = field(default_factory=list)
    arrival: Arrival | None = None


@dataclass
class Lemma:
    """An induction, with a derivation for each rule that its step has to obey."""

    induction: Induction
    derivations: list[Derivation]


@dataclass
class Simulation:
    """A containment, the positions that show it, and a derivation for each of their goals."""

    containment: Containment
    positions: Positions
    derivations: list[Derivation]


@dataclass
class Proof:
    """Lemmas, each resting only on earlier ones, and a derivation for each claim by its title."""

    lemmas: list[Lemma | Simulation]
    derivations: dict[str, Derivation]


class Rejected(Exception):
    """The proof does not show what it claims."""


def require(condition: object, fault: str) -> None:
    if not condition:
        raise Rejected(fault)
