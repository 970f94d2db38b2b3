"""Under a mapping, a weight may be at the end of a path. Where that path is missing, the count is simply 0."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from relsim_logic.counting.compile import existence_plan
from relsim_logic.counting.evaluator import evaluator_of
from relsim_logic.counting.properties import absent_weight_error
from relsim_logic.counting.values import with_values
from relsim_logic.data.store import Store
from relsim_logic.language.normal import normalise
from relsim_logic.language.patterns import EdgeTest

if TYPE_CHECKING:
    from relsim_logic.mappings.rewriting.property_sources import MovedWeight


def require_moved_weights(store: Store, weights: Iterable[MovedWeight]) -> None:
    """Refuse an absent weight, as the mapping's source would."""
    for letter, to_owner, to_value in weights:
        to_owner, to_value = (normalise(path, list(store.edges)) for path in (to_owner, to_value))
        grown = with_values(store, [to_owner, to_value])
        evaluator = evaluator_of(grown)
        is_owner = evaluator.reached(existence_plan(to_owner))
        lacking = np.flatnonzero(is_owner & ~evaluator.starts(existence_plan(to_value)))
        if len(lacking):
            owner = f"the node '{grown.id_list[lacking[0]]}'"
            if isinstance(letter, EdgeTest):
                owner = f"the edge that has become {owner}"
            raise absent_weight_error(letter, owner, len(lacking))
