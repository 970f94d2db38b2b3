"""Random patterns and small graphs for property tests."""

from hypothesis import strategies as st

import relsim_logic as rl
from relsim_logic.language import patterns as p

LINKS = [
    "link(x, y: (x, a, z), (z, b, y), (x, b, y))",
    "link(x, y: (x, a+, y), t(y))",
    "link(x, y: (x, b, _), (y, a, _))",
    'link(x, y: (x, a, "1"), x = y)',
]


def patterns(labels="ab", types="t", links=LINKS, leaves=6):
    names = st.sampled_from(list(labels))
    barred = st.lists(names, max_size=2).map(tuple)
    letters = [names.map(p.Label)] * 4 + [st.just(p.EMPTY)]
    letters += [st.tuples(barred, barred).filter(any).map(lambda sides: p.OtherLabel(*sides))]
    letters += [st.sampled_from(list(types)).map(p.TypeTest)] if types else []
    letters += [st.sampled_from([rl.parse_pattern(text) for text in links])] if links else []
    bounds = st.sampled_from([(0, 1), (0, 1), (0, None), (1, None), (2, 2), (1, 2), (0, 2), (2, None)])

    def around(inner):
        several = st.lists(inner, min_size=2, max_size=3).map(tuple)
        return st.one_of(
            several.map(p.Chain), several.map(p.Choice), inner.map(p.Reverse), inner.map(p.Bracket), inner.map(p.Skip),
            st.builds(lambda part, limits: p.Repeat(part, *limits), inner, bounds),
        )  # fmt: skip

    return st.recursive(st.sampled_from(letters).flatmap(lambda letter: letter), around, max_leaves=leaves)


@st.composite
def fact_sets(draw, labels="ab", types="t", nodes="1234"):
    node = st.sampled_from(list(nodes))
    edges = draw(st.sets(st.tuples(node, st.sampled_from(list(labels)), node), min_size=2, max_size=9))
    if draw(st.booleans()):  # without cycles, stars have finite counts
        edges = {(min(s, t), label, max(s, t)) for s, label, t in edges if s != t}
    return edges | {(n, ":" + name, n) for name in types for n in draw(st.sets(node, max_size=2))}
