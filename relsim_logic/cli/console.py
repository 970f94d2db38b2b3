"""Results go to stdout: aligned on a terminal, and as TSV when piped. Everything else goes to stderr."""

from __future__ import annotations

import json
import sys
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

import relsim_logic as rl
from relsim_logic.base.files import Kind, write_text
from relsim_logic.base.outlets import harmless
from relsim_logic.cli.channels import unescaped, until_the_reader_leaves

_QUIET_SECONDS = 0.5
_SECONDS_BETWEEN_LINES = 10
_MOST_ALIGNED_ROWS = 2000
_BATCH_ROWS = 1 << 16


def say(message: str) -> None:
    print(harmless(message), file=sys.stderr)


def show_json(value: object, output: str | None = None) -> None:
    show_text(json.dumps(value, ensure_ascii=False), output)


def show_text(text: str, output: str | None = None, kind: Kind = None) -> None:
    if output and output != "-":
        write_text(output, text.rstrip("\n") + "\n", kind)
    else:
        print(text.rstrip("\n"))


def show(result: Any, as_json: bool = False) -> None:
    if as_json:
        show_json(result.to_dict())
    else:
        show_text(str(result))


def show_rows(header: Sequence[str] | None, rows: Iterable[Sequence[object]], output: str | None = None) -> None:
    import pyarrow as pa

    from relsim_logic.base.arrays import texts
    from relsim_logic.data.formats.registry import Holds
    from relsim_logic.data.writing import require_table_format, write_table

    remaining = iter(rows)
    first = list(islice(remaining, _MOST_ALIGNED_ROWS))
    if sys.stdout.isatty() and not output and len(first) < _MOST_ALIGNED_ROWS:
        _show_aligned(header, first)
        return

    has_numbers = Holds.NUMBERS in require_table_format(output or "-").holds

    def column(cells: Sequence[object]) -> pa.Array:
        if has_numbers and isinstance(cells[0], float):
            return pa.array(cells, pa.float64())
        return texts("" if cell is None else str(cell) for cell in cells)

    def tables(batch: list[Sequence[object]]) -> Iterator[pa.Table]:
        while batch:
            columns = [column(cells) for cells in zip(*batch, strict=True)]
            yield pa.table(columns, header or [str(at) for at in range(len(columns))])
            batch = list(islice(remaining, _BATCH_ROWS))

    with until_the_reader_leaves(output or "-"):
        write_table(output or "-", header, tables(first))


def show_model(model: rl.Model, names: Sequence[str], as_json: bool) -> None:
    """The rows of the named relations, each after its relation's name where there are several; else the sizes."""
    if as_json:
        return show_json(model.to_dict(names))
    if not names:
        answers = model.answers
        sizes = [(name, size, answers.get(name)) for name, size in model.sizes.items()]
        return show_rows(["relation", "rows", "answers"], sizes)
    relations = [(name, model.rows(name)) for name in names]  # an unknown name fails before anything is shown
    for name, rows in relations:
        # A true relation without arguments has one empty row, which would not show.
        if len(names) > 1 or rows == [()]:
            show_rows(None, ((name, *row) for row in rows))
        else:
            show_rows(None, rows)


def _show_aligned(header: Sequence[str] | None, rows: list[Sequence[object]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from relsim_logic.base.markup import cell_text

    table = Table(box=None, pad_edge=False, show_header=header is not None)
    samples = rows[0] if rows else header or ()
    for name, sample in zip(header or [""] * len(samples), samples, strict=True):
        justify: Any = "right" if isinstance(sample, int | float) else "left"
        table.add_column(Text(_one_line(name)), justify=justify, overflow="fold")
    for row in rows:
        table.add_row(*(Text(_one_line(cell_text(cell))) for cell in row))
    Console(file=unescaped(sys.stdout)).print(table)


def _one_line(cell: str) -> str:
    return harmless(cell).replace("\n", r"\n").replace("\t", r"\t")


class _Progress:
    """A bar on a terminal, and elsewhere a line now and then. Short jobs show nothing."""

    def __init__(self) -> None:
        self._due = time.monotonic() + (_QUIET_SECONDS if sys.stderr.isatty() else _SECONDS_BETWEEN_LINES)
        self._bar: Any = None

    def __call__(self, job: str, done: int, total: int | None) -> None:
        if done == total:
            self.close()
        elif time.monotonic() < self._due:
            return
        elif sys.stderr.isatty():
            self._draw(job, done, total)
        else:
            self._due = time.monotonic() + _SECONDS_BETWEEN_LINES
            say(f"{job}: {done:,}" + (f" of {total:,}" if total else ""))

    def _draw(self, job: str, done: int, total: int | None) -> None:
        from rich import progress
        from rich.console import Console
        from rich.markup import escape

        job = escape(_one_line(job))
        if self._bar is None:
            columns = *progress.Progress.get_default_columns()[:2], progress.MofNCompleteColumn()
            console = Console(file=unescaped(sys.stderr))
            self._bar = progress.Progress(*columns, console=console, transient=True, redirect_stdout=False)
            self._bar.add_task(job)
            self._bar.start()
        self._bar.tasks[0].total = total
        self._bar.update(self._bar.task_ids[0], description=job, completed=done)

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None


@contextmanager
def notices_and_progress() -> Iterator[None]:
    display, said = _Progress(), set()

    def notice(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            say(f"notice: {message}")

    with warnings.catch_warnings(), rl.reporting(display):
        warnings.simplefilter("always", rl.Notice)
        warnings.showwarning = notice
        try:
            yield
        finally:
            display.close()
