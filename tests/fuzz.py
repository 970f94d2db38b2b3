"""Fuzzing, outside CI: pip install atheris; python -m tests.fuzz TARGET -max_total_time=60

The targets are the keys of `SEEDS`. Any exception but a `RelsimError` is a fault.
"""

import json
import struct
import sys
import tempfile
import warnings
import zlib
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["relsim_logic"]):
    import relsim_logic as rl
    from relsim_logic.checker import rechecking as proofs  # noqa: F401
    from relsim_logic.data import reading  # noqa: F401
    from relsim_logic.data.formats import (
        graphml,  # noqa: F401
        jsonl,  # noqa: F401
        saved,  # noqa: F401
        sif,  # noqa: F401
        text,  # noqa: F401
    )
    from relsim_logic.language.syntax.native import statements  # noqa: F401
    from relsim_logic.language.syntax.souffle import reader as datalog  # noqa: F401

ROOT = Path(__file__).parent.parent
FOLDER = Path(tempfile.mkdtemp())
GRAPH = rl.Graph.from_edges([("1", "a", "2"), ("2", "b", 'x, "y"')], types={"1": "t"}, names={"2": "two"})


def _written(extension):
    GRAPH.write(FOLDER / f"seed.{extension}")
    return [(FOLDER / f"seed.{extension}").read_bytes()]


def _resealed(data):
    """A saved graph with right checksums, so that changes reach the checks behind them."""
    with suppress(Exception):
        end = 24 + struct.unpack_from("<Q", data, 16)[0]
        header, start = json.loads(data[24:end]), end
        for section in header["sections"]:
            section[1], start = zlib.crc32(data[start : start + section[0]]), start + section[0] + -section[0] % 8
        text = json.dumps(header).encode()
        text += b" " * (-len(text) % 8)
        return data[:12] + struct.pack("<IQ", zlib.crc32(text), len(text)) + text + data[end:]
    return data


def attempt(target, data):
    (path := FOLDER / f"input.{target}").write_bytes(_resealed(data) if target == "relsim" else data)
    if target == "pattern":
        pattern = rl.parse_pattern(data.decode(errors="replace"))
        assert rl.parse_pattern(str(pattern)) == pattern
        rl.count(GRAPH, pattern, allow_missing=True)
    elif target in ("rules", "dl"):
        rules = rl.load_rules(path)
        assert target == "dl" or rl.parse_rules(str(rules)) == rules
        rl.run(rules.program, {})
    elif target == "proof":
        rl.recheck(path)
    else:
        graph = rl.Graph.read(path)
        graph.to_arrow(), rl.count(graph, "a/^a", allow_missing=True)


def one_input(data):
    with suppress(rl.RelsimError), rl.limited(max_rounds=5, max_states=200, max_facts=10_000):
        attempt(TARGET, data)


warnings.simplefilter("ignore")
SEEDS = {
    "pattern": [b'^a/(b|!(a|^b))*/[:t]{1,2}/skip("x y"+)?', b'link(x, y: (x, a+, z), t(z), z = y, a(x, "1")) + <a:b>'],
    "rules": [file.read_bytes() for file in (*ROOT.glob("rules/catalogue/*"), *ROOT.glob("examples/*/*.rules"))]
    + [b'p(1, "a"). p(x, y), not q(x), x < 2 -> r(sum(x)). p(x, _) -> exists z = f(x): (x, p/p, z), z = x.'],
    "dl": [
        b"p(a, 1). q(X) :- p(X, Y), not r(X); p(_, X), X != 'b'. :- q(c). #show q/1.",
        b".decl p(x: number) .output p\np(1). p(x) :- p(x), !p(2).",
    ],
    "proof": [file.read_bytes() for file in ROOT.glob("tests/stored/*.proof")],
} | {extension: _written(extension) for extension in ("csv", "tsv", "sif", "jsonl", "graphml", "relsim")}
TARGET = sys.argv.pop(1)
(FOLDER / "corpus").mkdir()
for number, seed in enumerate(SEEDS[TARGET]):
    (FOLDER / "corpus" / str(number)).write_bytes(seed)
atheris.Setup([*sys.argv, f"-artifact_prefix={FOLDER}/", str(FOLDER / "corpus")], one_input)
atheris.Fuzz()
