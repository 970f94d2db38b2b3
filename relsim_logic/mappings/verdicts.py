"""The answers of `verify` and `implies`, and how they are shown."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby, zip_longest
from typing import Any

from relsim_logic.base.errors import ViolationError, plural
from relsim_logic.base.files import FilePath, write_text
from relsim_logic.base.markup import html_text
from relsim_logic.language.rules import Mapping, Requirement, Rule
from relsim_logic.prover.naming import TableName

Rows = tuple[tuple[str | None, ...], ...]


def _table(title: str, rows: Rows | None) -> list[str]:
    """Edges, types and properties first, and then each table under its header."""
    if rows is None:
        return []
    lines = []
    for table, group in groupby(rows, key=_table_of):
        if table is None:
            lines += _aligned(list(group))
        else:
            cells = [table.columns, *(row[1:] for row in group)]
            lines.append(f"{table.rpartition('/')[0]}:")
            lines += [f"  {line}" for line in _aligned(cells)]
    return _section(title, lines or ["(no facts)"])


def _table_of(row: Sequence[str | None]) -> TableName | None:
    return row[0] if isinstance(row[0], TableName) and row[0].columns else None


def _aligned(rows: Sequence[Sequence[str | None]]) -> list[str]:
    texts = [["null" if cell is None else cell for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip_longest(*texts, fillvalue="")]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=False)).rstrip() for row in texts]


def _section(title: str, lines: Iterable[object] | None) -> list[str]:
    body = [f"  {line}" for line in lines or ()]
    return ["", f"{title}:", *body] if body else []


def _texts(rules: Iterable[Requirement] | None) -> list[str] | None:
    return None if rules is None else [str(rule) for rule in rules]


def _lists(rows: Rows | None) -> list[list[str | None]] | None:
    return None if rows is None else [list(row) for row in rows]


@dataclass(frozen=True)
class Verdict:
    """`yes`, `no` or `unknown`, with the reason in a sentence. It is true only for `yes`."""

    verdict: str
    reason: str
    counterexample: Rows | None = None

    def __bool__(self) -> bool:
        return self.verdict == "yes"

    def to_dict(self) -> dict[str, Any]:
        return {"verdict": self.verdict, "reason": self.reason, "counterexample": _lists(self.counterexample)}

    def __str__(self) -> str:
        return "\n".join([f"{self.verdict}: {self.reason}", *_table("counterexample", self.counterexample)])

    def _repr_html_(self) -> str:
        return html_text(str(self).removeprefix(self.verdict), bold=self.verdict)


@dataclass(frozen=True)
class Implication(Verdict):
    """Whether a rule follows. A `yes` has its `proof`, and a `no` its `counterexample`."""

    proof: dict[str, Any] | None = field(default=None, repr=False)

    def write_proof(self, path: FilePath) -> None:
        """Save the proof, for `recheck`."""
        _write_proof(self, self.proof, path)


def _require_yes(answer: Verdict, what: str) -> None:
    if not answer:
        raise ViolationError(f"there is no {what} to write, since the verdict is {answer.verdict}")


def _write_proof(answer: Verdict, proof: dict[str, Any] | None, path: FilePath) -> None:
    _require_yes(answer, "proof")
    write_text(path, json.dumps(proof, ensure_ascii=False) + "\n")


@dataclass(frozen=True)
class Verification(Verdict):
    """Whether a mapping can be undone, with the evidence. `docs/reasoning.md` explains each field."""

    inverse: Mapping | None = None
    sigma: tuple[Rule, ...] | None = None
    sigma_star: tuple[Rule, ...] | None = None
    proof: dict[str, Any] | None = field(default=None, repr=False)
    other: Rows | None = None
    image: Rows | None = None
    homomorphism: dict[str, str] | None = None
    twins: bool | None = None
    missing: tuple[Requirement, ...] = ()
    target: str = "unknown"
    target_reason: str = ""
    target_counterexample: Rows | None = None
    warnings: tuple[str, ...] = ()
    mends: tuple[str, ...] = ()
    mended: Mapping | None = field(default=None, repr=False)
    missing_violations: tuple[int, ...] | None = None

    def write_proof(self, path: FilePath) -> None:
        """Save the proof, for `recheck`."""
        _write_proof(self, self.proof, path)

    def write_inverse(self, path: FilePath) -> None:
        """Save the inverse with its two schemas, as a rules file."""
        _require_yes(self, "inverse")
        write_text(path, self.inverse.file_text() if self.inverse else "")

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "inverse": _texts(self.inverse.rules if self.inverse else None),
            "sigma": _texts(self.sigma),
            "sigma_star": _texts(self.sigma_star),
            "other": _lists(self.other),
            "image": _lists(self.image),
            "homomorphism": self.homomorphism,
            "twins": self.twins,
            "missing": _texts(self.missing),
            "target": self.target,
            "target_reason": self.target_reason,
            "target_counterexample": _lists(self.target_counterexample),
            "warnings": list(self.warnings),
            "mends": list(self.mends),
            "mended": self.mended.file_text() if self.mended else None,
            "missing_violations": None if self.missing_violations is None else list(self.missing_violations),
        }

    def _missing_lines(self) -> list[str]:
        if self.missing_violations is None:
            return list(map(str, self.missing))
        return [
            f"{one}  # {plural(count, 'violation')} in the data" if count else f"{one}  # the data obeys it"
            for one, count in zip(self.missing, self.missing_violations, strict=True)
        ]

    def __str__(self) -> str:
        return "\n".join([
            super().__str__(),
            *_table("other", self.other),
            *_table("the image of both" if self.twins else "the counterexample's image", self.image),
            *(["", str(self.inverse)] if self.inverse else []),
            *_section("σ, which says that nothing is gained", self.sigma),
            *_section("σ*, which says that nothing is lost", self.sigma_star),
            *_section(f"mend the mapping{', and the verdict is yes' if self.mended else ''}", self.mends),
            *_section("missing: with these in the source schema, the verdict is yes", self._missing_lines()),
            "",
            f"target: {self.target}: {self.target_reason}",
            *_table("a source whose image violates it", self.target_counterexample),
            *(f"warning: {warning}" for warning in self.warnings),
        ])  # fmt: skip
