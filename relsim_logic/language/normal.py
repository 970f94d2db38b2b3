"""The normal form, in which two letters are the same exactly when they are equal."""

from collections.abc import Iterable, Sequence

from relsim_logic.base.errors import LimitError
from relsim_logic.base.limits import MAX_LETTERS
from relsim_logic.language import patterns as p


def normalise(pattern: p.Pattern, labels: Sequence[str]) -> p.Pattern:
    """Spell out `+ ? {} !`, push `^` down, flatten `/`, make `|` a set, erase inner skips."""
    require_small(pattern)
    return _normal(pattern, labels, skipping=False)


def require_small(pattern: p.Pattern) -> None:
    if _letter_count(pattern) > MAX_LETTERS:
        raise LimitError(
            f"with its repetitions spelled out, the pattern has more than {MAX_LETTERS:,} letters",
            "use smaller bounds, or skip(p*) to ask whether any path exists",
        )


def _letter_count(pattern: p.Pattern) -> int:
    inside = sum(map(_letter_count, p.children(pattern))) or 1
    if isinstance(pattern, p.Repeat):
        return inside * max(1, pattern.least + 1 if pattern.most is None else pattern.most)
    return inside


def other_labels(pattern: p.OtherLabel, labels: Iterable[str]) -> p.Pattern:
    allowed: list[p.Pattern] = []
    for name in labels:
        if pattern.forwards and name not in pattern.forwards:
            allowed.append(p.Label(name))
        if pattern.backwards and name not in pattern.backwards:
            allowed.append(p.Reverse(p.Label(name)))
    return p.choice(allowed)


def _normal(pattern: p.Pattern, labels: Sequence[str], skipping: bool) -> p.Pattern:
    def inside(part: p.Pattern) -> p.Pattern:
        return _normal(part, labels, skipping)

    match pattern:
        case p.Reverse(inner):
            return reverse(inside(inner))
        case p.Chain(parts):
            return p.chain(map(inside, parts))
        case p.Choice(parts):
            return p.choice(map(inside, parts))
        case p.Repeat(inner, least, most):
            once = inside(inner)
            if most is None:
                return p.chain([once] * least + [p.Repeat(once, 0, None)])
            return p.chain([once] * least + [p.choice([p.EMPTY, once])] * (most - least))
        case p.OtherLabel():
            return other_labels(pattern, labels)
        case p.Bracket(inner):
            return p.Bracket(inside(inner))
        case p.Skip(inner):
            once = _normal(inner, labels, skipping=True)
            return once if skipping or isinstance(once, p.Label | p.Reverse | p.TypeTest) else p.Skip(once)
        case p.Link(source, target, atoms):
            return _link(source, target, [_normal_atom(atom, labels, skipping) for atom in atoms])
    return pattern


def _normal_atom(atom: p.Literal, labels: Sequence[str], skipping: bool) -> p.Literal:
    if not isinstance(atom, p.PathAtom):
        return atom
    source, target = atom.terms
    pattern = _normal(atom.pattern, labels, skipping)
    if isinstance(pattern, p.Reverse):
        return p.path_atom(target, pattern.inner, source)
    return p.path_atom(source, pattern, target)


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
        case p.Label():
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
    return pattern != p.EMPTY and all(isinstance(step, p.Label | p.Reverse) for step in p.steps(pattern))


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
    return None if len(set(lengths)) > 1 else max(lengths, default=0)
