"""From a pattern in normal form to a plan that counts each of its words once."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Sequence

from relsim_logic.base.errors import InputError
from relsim_logic.counting import plan as m
from relsim_logic.counting.alphabet import Alphabet
from relsim_logic.counting.property_checks import require_present
from relsim_logic.data.store import Store
from relsim_logic.language import automata
from relsim_logic.language import patterns as p
from relsim_logic.language.normal import fixed_length, mirror_half, normalise, unweighted

_MOST_SPLITS_TRIED = 12
_LONGEST_SPLIT = 48
_MOST_NEIGHBOURS = 4


def normal_on(store: Store, pattern: p.Pattern, allow_missing: bool = False) -> p.Pattern:
    """The normal form over a graph's labels, once its names are known to be the graph's."""
    if allow_missing:
        return normalise(pattern, list(store.edges))
    try:
        for kind, names in zip(("label", "type"), p.mentioned(pattern), strict=True):
            for name in names:
                store.require(kind, name)
        for letter in p.property_letters(pattern):
            require_present(store, letter)
    except InputError as error:
        raise InputError(error.cause, f"{error.hint} (--allow-missing reads it as empty)") from None
    return normalise(pattern, list(store.edges))


def counting_plan(pattern: p.Pattern) -> m.Plan:
    """Products and sums where no word can be made in two ways, and an automaton elsewhere."""
    match pattern:
        case p.Chain(parts):
            return _chain_plan(parts)
        case p.Choice(parts) if automata.disjoint(Alphabet(parts).patterns):
            return m.Sum(frozenset(map(counting_plan, parts)))
        case p.Choice() | p.Repeat():
            return _walk_of(pattern)
        case p.Bracket(inner):
            return m.RowSums(counting_plan(inner))
        case p.Skip(inner):
            return m.Support(existence_plan(inner))
        case p.Total(inner):
            return m.Total(counting_plan(inner))
    return _letter(pattern)


def existence_plan(pattern: p.Pattern) -> m.Plan:
    """A plan that is right about which pairs have a path, though not about how many."""
    match pattern:
        case p.Chain(parts):
            return _product(parts, existence_plan)
        case p.Choice(parts):
            return m.Sum(frozenset(map(existence_plan, parts)))
        case p.Repeat(inner):
            return m.Closure(existence_plan(inner))
        case p.Bracket(inner):
            return m.RowSums(m.Support(existence_plan(inner)))
        case p.Skip(inner) | p.Total(inner):
            return existence_plan(inner)
        case p.Reverse(inner):
            return m.transposed(existence_plan(inner))
        case p.EdgeTest() | p.NodeTest() if pattern.weight is not None:
            return existence_plan(unweighted(pattern))
    return _letter(pattern)


def _letter(pattern: p.Pattern) -> m.Plan:
    match pattern:
        case p.Label(name):
            return m.Edge(name)
        case p.Reverse(p.Label(name)):
            return m.Edge(name, backward=True)
        case p.TypeTest(name):
            return m.Mask(name)
        case p.EdgeTest() | p.NodeTest() | p.Value():
            return m.Reading(pattern)
        case p.Reverse(p.EdgeTest() | p.Value() as letter):
            return m.Reading(letter, backward=True)
        case p.Link():
            return m.Join(pattern)
    raise TypeError(f"{pattern} is not in normal form")


def step_plans(pattern: p.Pattern) -> list[m.Plan]:
    """A plan for each step, for the measures that scale them one by one."""
    return _in_sequence(p.steps(pattern), counting_plan)


def _product(parts: Sequence[p.Pattern], plan_of: Callable[[p.Pattern], m.Plan]) -> m.Plan:
    return m.product(_in_sequence(parts, plan_of))


def _in_sequence(parts: Sequence[p.Pattern], plan_of: Callable[[p.Pattern], m.Plan]) -> list[m.Plan]:
    """A test without a type learns of its neighbours, so that a node which is not between them needs no weight."""
    plans = list(map(plan_of, parts))
    others = [at for at, part in enumerate(parts) if not _tests_any_node(part)]
    for at, plan in enumerate(plans):
        if isinstance(plan, m.Reading) and _tests_any_node(plan.letter):
            cut = bisect_left(others, at)
            before = m.product(existence_plan(parts[one]) for one in others[:cut][-_MOST_NEIGHBOURS:])
            after = m.product(existence_plan(parts[one]) for one in others[cut:][:_MOST_NEIGHBOURS])
            plans[at] = m.Reading(plan.letter, arrivals=frozenset([before, m.transposed(after)]) - {m.IDENTITY})
    return plans


def _tests_any_node(pattern: p.Pattern) -> bool:
    return isinstance(pattern, p.NodeTest) and pattern.type is None


def _chain_plan(parts: Sequence[p.Pattern]) -> m.Plan:
    """A product counts a word once for each way to cut it, so parts of varying length may need an automaton."""
    varying = [at for at, part in enumerate(parts) if fixed_length(part) is None]
    if len(varying) < 2:
        return _product(parts, counting_plan)
    whole = p.chain(parts)
    half = mirror_half(whole)
    if half and _splits_once(half, p.chain(parts[len(parts) // 2 :])):
        plan = counting_plan(half)
        return m.product([plan, m.transposed(plan)])
    first, last = varying[0], varying[-1] + 1
    if last - first <= _LONGEST_SPLIT:
        for cut in range(first + 1, last)[:_MOST_SPLITS_TRIED]:
            if _splits_once(p.chain(parts[first:cut]), p.chain(parts[cut:last])):
                return m.product([_chain_plan(parts[:cut]), _chain_plan(parts[cut:])])
    walk = _walk_of(p.chain(parts[first:last]))
    return m.product([_chain_plan(parts[:first]), walk, _chain_plan(parts[last:])])


def _splits_once(left: p.Pattern, right: p.Pattern) -> bool:
    return automata.splits_once(*Alphabet([left, right]).patterns)


def _walk_of(pattern: p.Pattern) -> m.Walk:
    alphabet = Alphabet([pattern])
    return _walk(automata.words_of(alphabet.patterns[0]), alphabet, str(pattern))


def _walk(automaton: automata.Automaton, alphabet: Alphabet, text: str) -> m.Walk:
    plans: dict[automata.Letter, m.Plan] = {}
    for letter in {letter for moves in automaton.moves for letter, _ in moves}:
        if isinstance(letter, automata.BracketGroup):
            plans[letter] = m.RowSums(_walk(letter.words, alphabet, "some bracketed words"))
        elif len(members := alphabet.members(letter)) > 1:
            plans[letter] = m.Sum(frozenset(map(_letter, members)))
        else:
            plans[letter] = counting_plan(letter)
    moves = []
    for state, leaving in enumerate(automaton.moves):
        moves += [(state, plans[letter], target) for letter, target in leaving]
    finals = frozenset(state for state, accepts in enumerate(automaton.accepts) if accepts)
    return m.Walk(tuple(moves), frozenset([0]), finals, f"({text})")
