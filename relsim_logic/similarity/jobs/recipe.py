"""A query with nothing left to look up or translate: what a worker needs, and what a resumed job compares."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.counting.columns import bytes_read
from relsim_logic.counting.compile import existence_plan
from relsim_logic.counting.evaluator import Evaluator, evaluator_of
from relsim_logic.data.store import Store
from relsim_logic.language.patterns import Pattern
from relsim_logic.similarity.measures.pathsim import PathSim
from relsim_logic.similarity.measures.registry import Measure
from relsim_logic.similarity.measures.scorer import Mixture, Scorer
from relsim_logic.similarity.ranking.ranker import Ranker

if TYPE_CHECKING:
    from relsim_logic.similarity.models.placing import Placed


@dataclass(frozen=True)
class Recipe:
    """Patterns are in normal form, over the graph's own labels. A `model` takes their place."""

    measure: Measure
    patterns: tuple[Pattern | None, ...]
    weights: tuple[float, ...]
    allowed: Array | None = None
    exclude: Pattern | None = None
    mirrored: bool = False
    sampling_error: float = 0.0
    model: Placed | None = None

    def ranker(self, store: Store, scorer: Scorer | None = None) -> Ranker:
        """A recipe that differs only in its filters may lend its `scorer`."""
        evaluator = evaluator_of(store)
        exclude = existence_plan(self.exclude) if self.exclude else None
        return Ranker(evaluator, scorer or self._scorer(evaluator), self.allowed, exclude)

    def _scorer(self, evaluator: Evaluator) -> Scorer:
        if self.model:
            from relsim_logic.similarity.models.scorer import ModelScorer

            return ModelScorer(evaluator, self.model)
        members = [self.measure.scorer(evaluator, pattern) for pattern in self.patterns]
        if len(members) > 1 and self.mirrored:
            from relsim_logic.similarity.measures.mirrored import MirroredMean

            pathsims = [one for one in members if isinstance(one, PathSim)]
            return MirroredMean(pathsims, self.weights, self.sampling_error)
        if len(members) > 1 or self.sampling_error:
            return Mixture(members, self.weights, self.sampling_error)
        return members[0]

    def fingerprint(self, store: Store, k: int) -> str:
        """Equal for two jobs only where their answers are."""
        from hashlib import sha256

        label_sizes = [(label, len(sources)) for label, (sources, _) in store.edges.items()]
        type_sizes = [(name, len(nodes)) for name, nodes in store.types.items()]
        sizes = label_sizes, type_sizes
        digest = sha256(repr((self.measure, self.patterns, self.weights, self.exclude, k, sizes)).encode())
        walked = [*self.patterns, self.exclude]
        if self.model:
            digest.update(repr(self.model).encode())
            walked += [*self.model.steps, *self.model.labels, self.model.answers]
        parts = [arrays.lengths(store.ids)]
        for ends in store.edges.values():
            parts += ends
        parts += store.types.values()
        if self.allowed is not None:
            parts.append(self.allowed)
        for part in parts:
            digest.update(part.tobytes())
        for read in bytes_read(store, [one for one in walked if one is not None]):
            digest.update(read)
        digest.update(arrays.raw_bytes(store.ids))
        return digest.hexdigest()
