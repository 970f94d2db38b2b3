"""Which relations others are derived from."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from relsim_logic.base.digraphs import reachable
from relsim_logic.language.syntax.souffle.tree import Clause, atoms_read


def sources_of(names: Iterable[str], clauses: Iterable[Clause]) -> set[str]:
    """What these relations read, through any number of rules. A subsumption reading its own relation does not count."""
    reads: dict[str, set[str]] = defaultdict(set)
    for clause in clauses:
        read = {atom.name for atom in atoms_read(clause)}
        if clause.dominating:
            read.discard(clause.head.name)
        reads[clause.head.name] |= read
    direct = [source for name in names for source in reads[name]]
    return set(reachable(direct, lambda name: reads[name]))
