"""`verify --program`: the programs derive `holds` for every claim exactly when the inverse is one."""

import random
from collections import Counter

import pytest

import relsim_logic as rl
from tests.random_mappings import rules_text
from tests.support import SHARED, shared

CASES = [file.name for file in sorted(SHARED.glob("cases/invertibility/*.rules")) if "mapping back" in file.read_text()]


def all_hold(folder, names, engine="vectorised"):
    answers = [rl.run(rl.load_rules(folder / name), engine=engine).rows("holds") for name in names]
    return all(answers)


@pytest.mark.parametrize("engine", ["vectorised", "pydatalog"])
@pytest.mark.parametrize("name", CASES or ["absent"])
def test_published_cases(relsim, tmp_path, name, engine):
    path = shared(f"cases/invertibility/{name}")
    outcome = relsim("verify", path, "--mapping", "forward", "--inverse", "back", "--program", "claims")
    files = sorted((tmp_path / "claims").iterdir())
    runs = [relsim("run", file, "--show", "holds", "--engine", engine, "--json", "--max-rounds", 20) for file in files]
    if name.startswith("endless"):
        assert 3 in {run.status for run in runs}
    elif name in ("closure.rules", "derived-both-ways.rules"):
        assert any(run.status == 2 and "a head with a choice" in run.err for run in runs)
    else:
        assert {run.err for run in runs} == {""}
        assert all(run.json["rows"]["holds"] for run in runs) == (outcome.status == 0)


def test_random_inverses_agree_with_the_prover(tmp_path):
    agreed = Counter()
    for seed in range(1, 120, 2):
        mapping = rl.parse_rules(rules_text(seed)).mapping()
        with rl.limited(max_steps=2000, max_rounds=10):
            derived = rl.verify(mapping, plain=True).inverse
            if derived is None:
                continue
            spoiled = random.Random(seed).sample(derived.rules, max(len(derived.rules) - 1, 0))
            loose = rl.Schema("s", mapping.source.labels, mapping.source.types)
            pairs = [(mapping, derived.rules), (mapping, tuple(spoiled))]
            pairs.append((rl.Mapping("m", loose, mapping.target, mapping.rules), derived.rules))
            for number, (forward, rules) in enumerate(pairs):
                back, folder = rl.Mapping("back", forward.target, forward.source, rules), tmp_path / f"{seed}-{number}"
                try:
                    holds = all_hold(folder, rl.write_claims(forward, folder, back))
                except (rl.LimitError, rl.InputError) as error:
                    assert "never end" in str(error) or "a choice" in str(error) or "invented nodes" in str(error)
                    continue
                assert rl.verify(forward, back).verdict == ("yes" if holds else "no"), (seed, number)
                agreed[holds] += 1
    assert min(agreed[True], agreed[False]) > 10


@pytest.mark.parametrize(
    ("constraints", "back", "holds"),
    [
        ('(x, a, y) -> y = "k".', '(x, c, x) -> (x, a, "k").', True),
        ('(x, a, y) -> y = "k".', '(x, c, x) -> (x, a, "j").', False),
        ('(x, a, y) -> y = "k". (x, a, y) -> y = "j".', "", True),
        ("(x, a, y) -> false.", "(x, c, x) -> exists n: (x, a, n).", True),
        ("(x, a, y), x != y -> false.", "(x, c|^c, y) -> (x, a, y).", True),
        ("(x, a, y) -> x = y.", "(x, c, y) -> (x, a, y). (x, c, x) -> exists n: (x, a, n).", False),
    ],
)
def test_constants_keys_and_contradictions(tmp_path, constraints, back, holds):
    rules = rl.parse_rules(f"""schema s {{ labels a. {constraints} }} schema t {{ labels c. }}
        mapping m: s -> t {{ (x, a|a/a, _) -> (x, c, x). }} mapping back: t -> s {{ {back} }}""")
    assert bool(rl.verify(rules.mapping("m"), rules.mapping("back"))) == holds
    assert all_hold(tmp_path, rl.write_claims(rules.mapping("m"), tmp_path, rules.mapping("back"))) == holds
