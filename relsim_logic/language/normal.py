"""The normal form, in which two letters are the same exactly when they are equal."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from relsim_logic.language import patterns as p

# The letters that join a pair at most once, and those that are one letter whatever they count.
_AT_MOST_ONCE = p.Label | p.Reverse | p.TypeTest | p.PropertyLetter
_ONE_LETTER = _AT_MOST_ONCE | p.Skip | p.Link | p.Total


def normalise(pattern: p.Pattern, labels: Sequence[str]) -> p.Pattern:
    """Spell out `+ ? {} !`, push `^` down, flatten `/`, make `|` a set, erase inner skips."""
    p.require_small(pattern)
    return _normal(pattern, labels, skipping=False)


def _normal(pattern: p.Pattern, labels: Sequence[str], skipping: bool) -> p.Pattern:
    if isinstance(pattern, p.Skip | p.Link):
        pattern = unweighted(pattern)
    skipping_inside = skipping or isinstance(pattern, p.Skip)
    pattern = p.with_children(pattern, lambda part: _normal(part, labels, skipping_inside))
    match pattern:
        case p.Reverse(inner):
            return reverse(inner)
        case p.Chain(parts):
            return p.chain(parts)
        case p.Choice(parts):
            return p.choice(parts)
        case p.Repeat(once, least, None):
            return p.chain([once] * least + [p.Repeat(once, 0, None)])
        case p.Repeat(once, least, int(most)):
            return p.chain([once] * least + [p.choice([p.EMPTY, once])] * (most - least))
        case p.OtherLabel():
            return p.other_labels(pattern, labels)
        case p.Skip(inner) if skipping or isinstance(inner, _AT_MOST_ONCE):
            return inner
        case p.Total(inner) if isinstance(inner, _ONE_LETTER):
            return inner
        case p.EdgeTest(_, conditions) | p.NodeTest(_, conditions):
            return replace(pattern, conditions=tuple(sorted(set(conditions))))
        case p.Link(source, target, atoms):
            return _link(source, target, map(_forwards, atoms))
    return pattern


def unweighted(pattern: p.Pattern) -> p.Pattern:
    """The pattern as it is read where only the existence of a path matters: without `@` and `sum`."""
    match pattern:
        case p.Total(inner):
            return unweighted(inner)
        case p.EdgeTest(label, conditions):
            return p.EdgeTest(label, conditions) if conditions else p.Label(label)
        case p.NodeTest(name, conditions) if conditions:
            return p.NodeTest(name, conditions)
        case p.NodeTest(name):
            return p.EMPTY if name is None else p.TypeTest(name)
    return p.with_children(pattern, unweighted)


def _forwards(atom: p.Literal) -> p.Literal:
    match atom:
        case p.PathAtom(p.Reverse(inner), (source, target)):
            return p.path_atom(target, inner, source)
    return atom


def _link(source: p.Var, target: p.Var, atoms: Iterable[p.Literal]) -> p.Link:
    """The link with its atoms in order and its variables named by position."""
    ordered = sorted(dict.fromkeys(atoms), key=lambda atom: str(p.as_pattern(atom)))
    names = {target: p.Var("y"), source: p.Var("x")}
    for variable in p.variables(ordered):
        names.setdefault(variable, p.Var(f"z{len(names) - 1}"))
    return p.Link(names[source], names[target], tuple(p.substitute(atom, names) for atom in ordered))


def reverse(pattern: p.Pattern) -> p.Pattern:
    """The normal form of `^pattern`, for a pattern in normal form."""
    match pattern:
        case p.Label() | p.EdgeTest() | p.Value():
            return p.Reverse(pattern)
        case p.Reverse(inner):
            return inner
        case p.Chain(parts):
            return p.Chain(tuple(map(reverse, reversed(parts))))
        case p.Choice(parts):
            return p.choice(map(reverse, parts))
        case p.Repeat(inner, least, most):
            return p.Repeat(reverse(inner), least, most)
        case p.Skip(inner):
            return p.Skip(reverse(inner))
        case p.Total(inner):
            return p.Total(reverse(inner))
        case p.Link(source, target, atoms):
            return _link(target, source, atoms)
    return pattern


def mirror_half(pattern: p.Pattern) -> p.Pattern | None:
    """The `p` of a pattern in normal form that has the shape `p/^p`."""
    parts = p.steps(pattern)
    half = p.chain(parts[: len(parts) // 2])
    return half if p.chain([half, reverse(half)]) == pattern else None


def is_simple(pattern: p.Pattern) -> bool:
    """Is a pattern in normal form one or more labels and reversed labels?"""
    forwards = (step.inner if isinstance(step, p.Reverse) else step for step in p.steps(pattern))
    return pattern != p.EMPTY and all(isinstance(step, p.Label) for step in forwards)


def fixed_length(pattern: p.Pattern) -> int | None:
    """The length that all words of a pattern in normal form share, if they do."""
    if isinstance(pattern, p.Repeat):
        return None
    if not isinstance(pattern, p.Chain | p.Choice):
        return 1
    lengths = [length for length in map(fixed_length, pattern.parts) if length is not None]
    if len(lengths) < len(pattern.parts):
        return None
    if isinstance(pattern, p.Chain):
        return sum(lengths)
    if len(set(lengths)) > 1:
        return None
    return lengths[0] if lengths else 0
