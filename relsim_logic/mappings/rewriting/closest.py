"""The simple pattern that a PathSim user would write on the other layout."""

from __future__ import annotations

from relsim_logic.base.errors import InputError
from relsim_logic.language import patterns as p
from relsim_logic.language.normal import mirror_half, normalise, reverse
from relsim_logic.language.rules import Mapping
from relsim_logic.mappings.rewriting.translation import Translator


def closest_simple(mapping: Mapping, pattern: p.Pattern) -> p.Pattern:
    """The translation without brackets and skips, and without the steps back that translating brought in."""
    normal, translator = normalise(pattern, mapping.source.labels), Translator(mapping)
    half = mirror_half(normal)
    everything: list[p.Pattern] = []
    kept: list[tuple[p.Pattern, bool]] = []
    for step in p.steps(half or normal):
        said = _labels_along(normalise(translator.translate(step), mapping.target.labels))
        everything += said
        is_new = said != [step]
        for label in said:
            last, last_is_new = kept[-1] if kept else (None, False)
            if last == reverse(label) and (is_new or last_is_new):
                kept.pop()
            else:
                kept.append((label, is_new))
    if not everything:
        raise _none_found(pattern)
    result = p.chain([label for label, _ in kept] or everything)
    return p.chain([result, reverse(result)]) if half else result


def _none_found(pattern: p.Pattern) -> InputError:
    return InputError(f"no simple pattern on the target is close to {pattern}", "give one with --target-pattern")


def _labels_along(pattern: p.Pattern) -> list[p.Pattern]:
    match pattern:
        case p.Label() | p.Reverse() | p.EdgeTest() | p.Value():
            return [pattern]
        case p.Chain(parts):
            return [label for part in parts for label in _labels_along(part)]
        case p.Choice(parts):
            return min(filter(None, map(_labels_along, parts)), key=len, default=[])
        case p.Skip(inner) | p.Repeat(inner) | p.Total(inner):
            return _labels_along(inner)
        case p.Link():
            return _through_link(pattern)
    return []


def _through_link(link: p.Link) -> list[p.Pattern]:
    steps = [(atom.terms, pattern) for atom in link.atoms if len(atom.terms) == 2 and (pattern := p.as_pattern(atom))]
    steps += [(terms[::-1], reverse(pattern)) for terms, pattern in steps]
    ways: dict[p.Term, list[p.Pattern]] = {link.source: []}
    reached = list(ways)
    for here in reached:  # the list grows
        for (source, target), pattern in steps:
            if source == here and target not in ways:
                ways[target] = ways[here] + _labels_along(pattern)
                reached.append(target)
    if link.target not in ways:
        raise _none_found(link)
    return ways[link.target]
