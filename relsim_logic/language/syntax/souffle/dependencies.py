"""Which relations others are derived from."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from relsim_logic.language.syntax.souffle.tree import Clause, all_literals


def sources_of(names: Iterable[str], clauses: Iterable[Clause]) -> set[str]:
    """What these relations read, through any number of rules. A subsumption reading its own relation does not count."""
    reads: dict[str, set[str]] = defaultdict(set)
    for clause in clauses:
        literals = all_literals((replace(clause.head, is_atom=False), *clause.body))
        own = {literal.name for literal in literals if literal.is_atom}
        reads[clause.head.name] |= own - {clause.head.name} if clause.dominating else own
    reached: set[str] = set()
    waiting = list(names)
    while waiting:
        new = reads[waiting.pop()] - reached
        reached |= new
        waiting += new
    return reached
