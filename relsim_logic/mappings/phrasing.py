"""Core rules, said as a person would write them: with paths, and with short names."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, count

from relsim_logic.base.digraphs import reachable
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Head, Rule
from relsim_logic.logic.core import AnyRule
from relsim_logic.logic.lifting import lifted

_UNFIT_NAMES = {"null", "is", "as", "open", "table", "properties", "key", "fd", "foreign", "anonymous"}


def backwards(pattern: p.Pattern) -> p.Pattern:
    """`^pattern`, without needless carets."""
    match pattern:
        case p.Reverse(inner):
            return inner
        case p.Chain(parts):
            return p.Chain(tuple(map(backwards, reversed(parts))))
        case p.TypeTest() | p.Bracket():
            return pattern
    return p.Reverse(pattern)


def _leaving(atom: p.Literal, term: p.Term) -> tuple[p.Pattern, p.Term]:
    """The atom as a step from one of its ends, and the other end."""
    pattern = p.as_pattern(atom)
    assert pattern is not None
    return (pattern, atom.terms[-1]) if atom.terms[0] == term else (backwards(pattern), atom.terms[0])


def _is_step(atom: p.Literal) -> bool:
    return isinstance(atom, p.Atom | p.PathAtom) and len(atom.terms) == 2 and atom.terms[0] != atom.terms[1]


def with_paths(atoms: Iterable[p.Literal], kept: Sequence[p.Term]) -> list[p.Literal]:
    """Join two steps into a path wherever nothing else needs the node between them."""
    result = list(atoms)
    for variable in p.variables(result):
        touching = [atom for atom in result if variable in atom.terms]
        if variable not in kept and len(touching) == 2 and all(map(_is_step, touching)):
            (back, start), (onward, end) = (_leaving(atom, variable) for atom in touching)
            path = p.chain([backwards(back), onward])
            if start in kept and end in kept and kept.index(end) < kept.index(start):
                start, path, end = end, backwards(path), start
            result[result.index(touching[0])] = p.PathAtom(path, (start, end))
            result.remove(touching[1])
    return result


def _short_names() -> Iterator[p.Var]:
    yield from map(p.Var, "xyzuvw")
    yield from (p.Var(f"x{number}") for number in count(1))


def tidied(rule: Rule) -> Rule:
    """The same rule with paths where it has them, and variables named in order of use."""
    in_heads = p.variables(atom for head in rule.heads for atom in head.atoms)
    frontier = [variable for variable in in_heads if variable in rule.frontier()]
    frontier += [variable for variable in rule.frontier() if variable not in frontier]
    body = with_paths(rule.body, frontier)
    heads = []
    for head in rule.heads:
        if all(one.function is None for one in head.exists):
            atoms = with_paths(head.atoms, frontier)
            head = Head(tuple(atoms), tuple(one for one in head.exists if one.variable in p.variables(atoms)))
        heads.append(head)
    in_order = [*p.variables(body), *frontier] if len(body) == 1 else [*frontier, *p.variables(body)]
    if not all(isinstance(literal, p.Atom | p.PathAtom | p.Comparison) for literal in body):
        uses = Counter(term for literal in body for term in literal.terms)
        in_order = [variable for variable in p.variables(body) if uses[variable] > 1 or variable in frontier]
    return renamed(Rule(tuple(body), tuple(heads), rule.name), in_order)


def renamed(rule: Rule, in_order: Iterable[p.Var]) -> Rule:
    """The rule with short names for these variables of its body and for its inventions, and `_` for the others."""
    telling, names = _telling_names(rule), dict[p.Var, p.Var]()

    def name_for(variable: p.Var, taken: Collection[p.Var]) -> p.Var:
        return next(name for name in chain(telling.get(variable, ()), _short_names()) if name not in taken)

    for variable in dict.fromkeys(in_order):
        names[variable] = name_for(variable, set(names.values()))
    others = [variable for variable in p.variables(rule.body) if variable not in names]
    names |= {variable: p.Var(str(at), anonymous=True) for at, variable in enumerate(others)}
    heads = []
    for head in rule.heads:
        own = dict(names)
        for one in head.exists:
            own[one.variable] = name_for(one.variable, set(own.values()))
        exists = []
        for one in head.exists:
            exists.append(replace(one, variable=own[one.variable], arguments=p.substitute_terms(one.arguments, own)))
        heads.append(Head(tuple(p.substitute(atom, own) for atom in head.atoms), tuple(exists)))
    return Rule(tuple(p.substitute(atom, names) for atom in rule.body), tuple(heads), rule.name)


def _telling_names(rule: Rule) -> dict[p.Term, list[p.Var]]:
    """For a variable that holds a column, a property or an edge, names that say so."""
    found: dict[p.Term, list[p.Var]] = defaultdict(list)
    for literal in rule.literals():
        match literal:
            case p.Row(_, columns, terms):
                pairs = list(zip(terms, columns, strict=True))
            case p.Property(name, (_, value)):
                pairs = [(value, name)]
            case p.Edge(_, (_, _, identity)):
                pairs = [(identity, "r"), (identity, "s")]
            case _:
                pairs = []
        for term, name in pairs:
            if re.fullmatch(r"[^\W\d_]\w*(-\w+)*", name) and name.lower() not in _UNFIT_NAMES:
                found[term] += [p.Var(name.lower()), p.Var(f"{name.lower()}2")]
    return found


def rephrased(rule: AnyRule) -> Rule:
    return tidied(lifted(rule))


def traversal(atoms: Sequence[p.Literal], source: p.Term, target: p.Term) -> p.Pattern:
    """A pattern with a path from `source` to `target` exactly where the atoms match.

    A connected tree is walked, with its side branches as brackets; anything else is a `link`.
    """
    terms = {term for atom in atoms for term in atom.terms}
    steps = list(filter(_is_step, atoms))
    plain = all(_is_step(atom) or len(atom.terms) == 1 for atom in atoms)
    is_tree = plain and len(steps) == len(terms) - 1 and all(isinstance(term, p.Var) for term in terms)
    if is_tree and {source, target} <= terms and len(_reachable(steps, source)) == len(terms):
        return p.chain(_walk(list(atoms), source, target))
    return _link(atoms, source, target)


def _reachable(steps: Collection[p.Literal], start: p.Term) -> list[p.Term]:
    return reachable([start], lambda here: (term for atom in steps if here in atom.terms for term in atom.terms))


def _walk(atoms: list[p.Literal], here: p.Term, target: p.Term | None) -> list[p.Pattern]:
    """From `here` to the target; without one, along the only branch, or nowhere at a fork."""
    tests: list[p.Pattern] = [p.as_pattern(atom) or p.EMPTY for atom in atoms if atom.terms == (here,)]
    rest = [atom for atom in atoms if here not in atom.terms]
    branches = [_leaving(atom, here) for atom in atoms if here in atom.terms and len(atom.terms) == 2]
    onward: list[p.Pattern] = []
    for step, there in branches:
        if target in _reachable(rest, there) or (target is None and len(branches) == 1):
            onward = [step, *_walk(rest, there, target)]
        else:
            tests.append(p.Bracket(p.chain([step, *_walk(rest, there, None)])))
    return [*sorted(tests, key=str), *onward]


def _link(atoms: Sequence[p.Literal], source: p.Term, target: p.Term) -> p.Link:
    start, end = p.Var("x"), p.Var("y")
    names: dict[p.Var, p.Term] = {}
    for term, name in (source, start), (target, end):
        if isinstance(term, p.Var):
            names.setdefault(term, name)
    others = [variable for variable in p.variables(atoms) if variable not in names]
    uses = Counter(term for atom in atoms for term in atom.terms)
    blanks, numbers = count(), count(1)
    for variable in others:
        if uses[variable] == 1:
            names[variable] = p.Var(str(next(blanks)), anonymous=True)
        else:
            names[variable] = p.Var(f"z{next(numbers)}")
    ends = zip((start, end), p.substitute_terms((source, target), names), strict=True)
    equalities = [p.equal(name, value) for name, value in ends if name != value]
    return p.Link(start, end, (*(p.substitute(atom, names) for atom in atoms), *equalities))
