"""From what a user asks for, to tasks: which labels, which examples, and their validation pairs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, listed, notify, plural
from relsim_logic.data.store import grouped
from relsim_logic.mining.learning.network import Network
from relsim_logic.mining.learning.tasks import NO_PAIRS, Task
from relsim_logic.studies.numbering import ENDS, numbered
from relsim_logic.studies.pairs import judge_unknown_nodes, read_pairs, read_triples

FEWEST_PAIRS = 3


def tasks_of(
    network: Network, labels: str | Iterable[str] | None, examples: Any, valid: Any, reading: Mapping[str, Any]
) -> list[Task]:
    asked = [labels] if isinstance(labels, str) else list(labels or ())
    if examples is not None:
        if asked:
            raise InputError("learn either from labels or from examples", "make a model for each")
        return [_of_examples(network, examples, valid)]
    if asked:
        directions = [one for text in asked for one in _directions(network, text)]
    else:
        directions = [(label, backward) for label in network.labels for backward in (False, True)]
    held = {}
    if valid is not None:
        held = _validation_triples(network, valid, reading)
        if not any(label in held for label, _ in directions):
            cause = "no validation triple has a label that is learnt"
            raise InputError(cause, "give triples of source, label and target")
    tasks = [
        Task.of_label(network, label, backward, held.get(label, NO_PAIRS))
        for label, backward in sorted(set(directions))
    ]
    if max(len(task.pairs) for task in tasks) < FEWEST_PAIRS:
        raise InputError(f"too few edges to learn from: no label has {FEWEST_PAIRS}")
    return tasks


def _directions(network: Network, text: str) -> list[tuple[str, bool]]:
    store = network.store
    if not isinstance(text, str):
        raise InputError(f"a label is given by its name, not as a {type(text).__name__}")
    only_backward = text.startswith("^") and text not in store.edges
    label = text[1:] if only_backward else text
    store.require("label", label)
    count = len(store.edges[label][0])
    if count < FEWEST_PAIRS:
        raise InputError(f"{label} has {plural(count, 'edge')}, and learning needs at least {FEWEST_PAIRS}")
    return [(label, True)] if only_backward else [(label, False), (label, True)]


def _of_examples(network: Network, examples: Any, valid: Any) -> Task:
    pairs = _example_pairs(network, examples, "the examples")
    if len(pairs) < FEWEST_PAIRS:
        cause = f"too few examples: there are {len(pairs)} different pairs, and learning needs at least {FEWEST_PAIRS}"
        raise InputError(cause, "ten or more work better")
    held = NO_PAIRS if valid is None else _example_pairs(network, valid, "the validation pairs")
    return Task(network, None, False, pairs, _unseen(network, held, pairs))


def _example_pairs(network: Network, given: Any, name: str) -> Array:
    sheet = read_pairs(network.store, given, name)
    if others := [title for title in sheet.table.column_names if title not in ENDS]:
        notify(f"{sheet.name}: every row counts as a pair that should rank high, whatever {listed(others)} may say")
    pairs = np.column_stack(numbered(sheet.table, network.store.ids))
    is_unreachable = (pairs < 0) | (network.degrees[pairs] == 0)
    if is_unreachable.any():
        row, column = np.argwhere(is_unreachable)[0].tolist()
        node = sheet.table[ENDS[column]][row].as_py()
        try:
            network.store.node(node)
        except InputError as error:
            raise sheet.error(row, error.cause, error.hint) from None
        raise sheet.error(row, f"'{node}' has no edge, so no pattern can reach it")
    return np.unique(pairs, axis=0)


def _validation_triples(network: Network, given: Any, reading: Mapping[str, Any]) -> dict[str, Array]:
    triples, name = read_triples(given, "the validation triples", {}, reading)
    judge_unknown_nodes(network.store, triples, name)
    pairs = np.column_stack(numbered(triples, network.store.ids))
    held, leaked = {}, 0
    for label, rows in grouped(triples["label"]).items():
        if label in network.labels:
            trained = np.column_stack(network.edges[network.step_of(label, False)])
            leaked += int(_is_among(network, pairs[rows], trained).sum())
            held[label] = _unseen(network, pairs[rows], trained)
    if leaked:
        notify(f"{name}: left out {plural(leaked, 'triple')} that the graph has too")
    return held


def _is_among(network: Network, pairs: Array, others: Array) -> Array:
    keys, other_keys = (one[:, 0] * network.size + one[:, 1] for one in (pairs, others))
    return (pairs >= 0).all(axis=1) & np.isin(keys, other_keys)


def _unseen(network: Network, pairs: Array, trained: Array) -> Array:
    """The pairs that can judge a model: it is not trained on them, and both of their nodes have edges."""
    is_ranked = ((pairs >= 0) & (network.degrees[pairs] > 0)).all(axis=1)
    return pairs[is_ranked & ~_is_among(network, pairs, trained)]
