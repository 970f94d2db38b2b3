"""What is learnt for one question, such as "what does this compound treat?": patterns and their weights.

A candidate's logit is a sum of weights times features, which `kernels` defines. The scores are the
softmax of the logits over the query's candidates.
"""

from __future__ import annotations

from dataclasses import dataclass

from relsim_logic.language import patterns as p

PATTERN_FEATURES = ("reached", "amount", "relative")
ANSWER_FEATURES = ("frequency", "once", "twice", "degree")


@dataclass(frozen=True)
class WeightedPattern:
    """A pattern in normal form, with a weight for each of the `PATTERN_FEATURES`.

    `scale` is a typical value of its damped count. `share` and `example` are only for readers: its part
    of the evidence for the training pairs, and the ids of one such pair that it joins.
    """

    pattern: p.Pattern
    scale: float
    weights: tuple[float, ...]
    share: float = 0.0
    example: tuple[str, str] | None = None


@dataclass(frozen=True)
class Predictor:
    """For one label in one direction, or without a label, for example pairs.

    `answer_weights` go with the `ANSWER_FEATURES`. A query is its own candidate only with `loops`, which
    says that some training pair joined a node to itself. `pairs` counts the training pairs.
    """

    label: str | None
    backward: bool
    patterns: tuple[WeightedPattern, ...]
    answer_weights: tuple[float, ...]
    loops: bool = False
    pairs: int = 0

    @property
    def step(self) -> p.Pattern | None:
        """The step from a query to the answers that the graph already has."""
        if self.label is None:
            return None
        return p.Reverse(p.Label(self.label)) if self.backward else p.Label(self.label)

    @property
    def title(self) -> str:
        return "the examples" if self.step is None else str(self.step)
