"""The measures by name. A new one is a `Scorer` in a file of its own, and a line here."""

from __future__ import annotations

from dataclasses import dataclass

from relsim_logic.base.errors import InputError, did_you_mean
from relsim_logic.counting.evaluator import Evaluator
from relsim_logic.language.patterns import Pattern
from relsim_logic.similarity.measures.count import Count
from relsim_logic.similarity.measures.dwpc import DampedPaths
from relsim_logic.similarity.measures.hetesim import HeteSim
from relsim_logic.similarity.measures.pathsim import PathSim
from relsim_logic.similarity.measures.rwr import RandomWalk
from relsim_logic.similarity.measures.scorer import Scorer
from relsim_logic.similarity.measures.simrank import simrank
from relsim_logic.similarity.measures.steps import DampedWalks, Walk

MEASURES = ("pathsim", "hetesim", "count", "dwpc", "walk", "rwr", "simrank")
_LARGEST_EXPONENT = 4


@dataclass(frozen=True)
class Measure:
    name: str
    restart: float = 0.8
    decay: float = 0.8
    damping: float = 0.4
    popularity: float = 0.0
    walks: bool = False

    def __post_init__(self) -> None:
        if self.name not in MEASURES:
            raise InputError(f"there is no measure called '{self.name}'", did_you_mean(self.name, MEASURES))
        if not 0.001 <= self.restart <= 1:
            raise InputError(f"--restart must be between 0.001 and 1, not {self.restart}")
        if not 0 < self.decay <= 0.99:
            raise InputError(f"--decay must be above 0 and at most 0.99, not {self.decay}")
        for flag, exponent in (("--damping", self.damping), ("--popularity", self.popularity)):
            if not 0 <= exponent <= _LARGEST_EXPONENT:
                raise InputError(f"{flag} must be between 0 and {_LARGEST_EXPONENT}, not {exponent}")
        if self.name != "dwpc" and (self.walks or self.damping != Measure.damping):
            raise InputError(f"--damping and --walks are for dwpc, and not for {self.name}", "give --measure dwpc")
        if self.name != "walk" and self.popularity:
            raise InputError(f"--popularity is for walk, and not for {self.name}", "give --measure walk")

    def scorer(self, evaluator: Evaluator, pattern: Pattern | None) -> Scorer:
        """The scores along a pattern in normal form, or over the whole graph."""
        if self.name == "rwr":
            return RandomWalk(evaluator, pattern, self.restart)
        if self.name == "simrank":
            return simrank(evaluator, pattern, self.decay)
        if pattern is None:
            hint = "`relsim patterns GRAPH` lists some; rwr and simrank need none"
            raise InputError(f"{self.name} needs a pattern", hint)
        if self.name == "pathsim":
            return PathSim(evaluator, pattern)
        if self.name == "count":
            return Count(evaluator, pattern)
        if self.name == "walk":
            return Walk(evaluator, pattern, self.popularity)
        if self.name == "dwpc":
            kind = DampedWalks if self.walks else DampedPaths
            return kind(evaluator, pattern, self.damping)
        return HeteSim(evaluator, pattern)
