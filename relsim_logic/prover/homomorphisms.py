"""Finding one homomorphism between sets of facts, which minimising and comparing both need."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping

from relsim_logic.base.limits import Budget
from relsim_logic.engine.pydatalog import Row
from relsim_logic.language import patterns as p
from relsim_logic.prover.databases import Fact

Map = dict[Hashable, Hashable]
_CHOICES_PER_STEP = 20
_FITS_PER_STEP = 40


def homomorphism(
    facts: Iterable[Fact], into: Mapping[str, Collection[Row]], fixed: Map, budget: Budget,
    accept: Callable[[Map], bool] | None = None,
) -> Map | None:  # fmt: skip
    """A map of nodes that extends `fixed`, keeps constants, and takes every fact into `into`."""
    sources = list(facts)
    places: dict[Hashable, list[tuple[int, int]]] = defaultdict(list)
    options: list[list[Row]] = []
    for number, (name, row) in enumerate(sources):
        wanted = [node if isinstance(node, p.Const) else fixed.get(node) for node in row]
        options.append([to for to in into.get(name, ()) if _fits(row, wanted, to)])
        for at, node in enumerate(row):
            places[node].append((number, at))
    budget.spend(sum(len(into.get(name, ())) for name, _ in sources) // _FITS_PER_STEP)
    choices = 0
    waiting = [(options, list(places))]
    while waiting:
        options, touched = waiting.pop()
        if (choices := choices + 1) % _CHOICES_PER_STEP == 0:
            budget.spend(1 + len(sources) // 8)
        if not all(options) or not _narrow(options, sources, places, touched):
            continue
        undecided = [number for number, rows in enumerate(options) if len(rows) > 1]
        if undecided:
            number = min(undecided, key=lambda at: len(options[at]))
            for rows in (options[number][1:], options[number][:1]):
                waiting.append(([*options[:number], rows, *options[number + 1 :]], list(sources[number][1])))
            continue
        found = fixed | {node: options[number][0][at] for node, ((number, at), *_) in places.items()}
        if accept is None or accept(found):
            return found
    return None


def _fits(row: Row, wanted: list[Hashable | None], to: Row) -> bool:
    return all((want is None or want == to[at]) and to[at] == to[row.index(row[at])] for at, want in enumerate(wanted))


def _narrow(
    options: list[list[Row]],
    sources: list[Fact],
    places: dict[Hashable, list[tuple[int, int]]],
    touched: list[Hashable],
) -> bool:
    """Drop the options that disagree with every option of a neighbouring fact."""
    queue = deque(touched)
    while queue:
        uses = places[queue.popleft()]
        possible = set.intersection(*({row[at] for row in options[number]} for number, at in uses))
        if not possible:
            return False
        for number, at in uses:
            kept = [row for row in options[number] if row[at] in possible]
            if len(kept) < len(options[number]):
                options[number] = kept
                queue.extend(sources[number][1])
    return True


def as_facts(atoms: Iterable[p.Literal]) -> list[Fact]:
    return [(atom.relation, atom.terms) for atom in atoms if isinstance(atom, p.Atom)]


def grouped(facts: Iterable[Fact]) -> dict[str, list[Row]]:
    found = defaultdict(list)
    for name, row in facts:
        found[name].append(row)
    return found


def core(facts: Iterable[Fact], kept: Iterable[Hashable], budget: Budget) -> list[Fact]:
    """The fewest of the facts that say as much about the kept nodes."""
    result, fixed = list(dict.fromkeys(facts)), {node: node for node in kept}
    for fact in reversed(result[:]):
        rest = [other for other in result if other != fact]
        if any(name == fact[0] for name, _ in rest) and homomorphism(result, grouped(rest), fixed, budget) is not None:
            result = rest
    return result
