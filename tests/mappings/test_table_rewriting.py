"""`translate`, σ and `verify --program` for tables, properties and parallel edges."""

from collections import Counter

import pytest

import relsim_logic as rl
from tests.mappings.test_claim_programs import all_hold
from tests.random_tables import rules_text
from tests.reference.tables.graphs import graph_of
from tests.reference.tables.images import image, source_identities
from tests.reference.tables.samples import sample_databases
from tests.support import only_mapping

_EDGES = "labels to. properties to(p?)."
_NODES = """types F. labels from, dest. properties F(p?). anonymous F.
    F(f) -> exists a, b: (f, from, a), (f, dest, b). (f, from|dest, _) -> F(f). (_, from|dest, f), F(f) -> false.
    (f, from, a), (f, from, b) -> a = b. (f, dest, a), (f, dest, b) -> a = b."""
_TO_EDGE = "F(f), (f, from, a), (f, dest, b) -> (a, to as f, b)."


def mapping_of(source, target, rules):
    return only_mapping(f"schema s {{ {source} }} schema t {{ {target} }} mapping m: s -> t {{ {rules} }}")


@pytest.mark.parametrize(
    ("source", "target", "rules", "pattern"),
    [
        (_EDGES, _NODES, "(a, to as r, b) -> F(r), (r, from, a), (r, dest, b).", "to/^to"),
        (_EDGES, "labels of. properties of(p?).", "(a, to, b) -> (b, of, a).", "to/to|^to"),
        (
            "labels to. properties to(p).",
            "labels of. properties of(q).",
            "(a, to as r, b) -> (b, of as r, a), r.q = r.p.",
            "to/^to",
        ),
        (_NODES, _EDGES, _TO_EDGE, "skip(^from/dest)/skip(^dest/from)"),
    ],
)
def test_a_translation_keeps_every_count(source, target, rules, pattern):
    mapping, seen = mapping_of(source, target, rules), 0
    translated = rl.translate(mapping, pattern)
    for database in list(sample_databases(mapping, source_identities(mapping), 0, chains=4))[-12:]:
        if database:
            expected = sorted(rl.count(graph_of(mapping.source, database), pattern))
            assert sorted(rl.count(graph_of(mapping.target, image(mapping, database)), translated)) == expected
            seen += bool(expected)
    assert seen


@pytest.mark.parametrize(
    ("source", "target", "rules", "pattern", "reason"),
    [
        (_NODES, _EDGES, _TO_EDGE, "^from/dest", "parallel edges"),
        ("labels a.", "table T(x, y).", "(x, a, y) -> T(x, y).", "a", "cannot read a table"),
        (
            "labels a.",
            "labels c. table T(x, y).",
            "(x, a, y), x = y -> (x, c, y). (x, a, y), x != y -> T(x, y).",
            "a",
            "pattern cannot",
        ),
    ],
)
def test_what_no_pattern_can_say_is_refused(source, target, rules, pattern, reason):
    with pytest.raises(rl.LimitError, match=reason):
        rl.translate(mapping_of(source, target, rules), pattern)


def test_sigma_of_a_split_is_its_join_dependency():
    mapping = mapping_of(
        "table R(a, b, c). fd R(a -> b).", "table S(a, b). table T(a, c).", "R(x, y, z) -> S(x, y), T(x, z)."
    )
    result = rl.verify(mapping)
    assert [len(rule.body) for rule in result.sigma] == [2]
    assert all(rl.implies(mapping.source, rule) for rule in (*result.sigma, *result.sigma_star))


def test_sigma_star_names_the_edge_of_a_property():
    source = "labels a. properties a(k). (x, a as r, y), r.k = v -> v = 1 or v = 2."
    rules = "(x, a as r, y), r.k = 1 -> (x, b as r, y). (x, a as r, y), r.k = 2 -> (x, c as r, y)."
    mapping = mapping_of(source, "labels b, c.", rules)
    star = rl.verify(mapping).sigma_star
    assert star and all(rl.implies(mapping.source, rule) for rule in star)


def test_the_programs_agree_with_the_prover(tmp_path):
    agreed = Counter()
    for seed in range(1, 90, 2):
        mappings = rl.parse_rules(rules_text(seed)).mappings
        if "back" not in mappings:
            continue
        forward, back, folder = mappings["forward"], mappings["back"], tmp_path / str(seed)
        with rl.limited(max_steps=3000, max_rounds=10):
            try:
                holds = all_hold(folder, rl.write_claims(forward, folder, back))
            except (rl.LimitError, rl.InputError) as error:
                assert any(reason in str(error) for reason in ("no program shows", "a choice", "never end"))
                continue
            assert rl.verify(forward, back).verdict == ("yes" if holds else "no"), seed
        agreed[holds] += 1
    assert agreed[True] and agreed[False]
