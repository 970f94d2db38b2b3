"""Choosing one size of a ChaseBench scenario, which may have `data/SIZE/` and `queries/SIZE/` for several."""

from __future__ import annotations

import os
import shlex
from dataclasses import replace
from pathlib import Path

from relsim_logic.base.errors import InputError, listed
from relsim_logic.language.rules import Program
from relsim_logic.operations.inputs import Data


def at_one_size(program: Program, data: Data) -> tuple[Program, Data]:
    """The program with the queries that go with the data. The name of the data's folder is the size."""
    if not program.sizes:
        return program, data
    folder = Path(data) if isinstance(data, str | os.PathLike) else None
    if folder is not None and program.data and folder.resolve() == Path(program.data).resolve():
        data = None  # it is the folder of all sizes
    if data is None:
        return _only_size_with_data(program), None
    size = Path(os.path.abspath(folder)).name if folder is not None else None
    if size in program.sizes:
        return program.sizes[size], data
    first, *others = program.sizes.values()
    if any(other != first for other in others):
        hint = f"give the data as a folder that is named after its size: {listed(program.sizes)}"
        raise InputError("the scenario has other queries for each size of its data", hint)
    return replace(first, data=None), data


def _only_size_with_data(program: Program) -> Program:
    with_data = {size: one for size, one in program.sizes.items() if one.data}
    if not with_data:
        raise InputError(f"the scenario has no data for any of its sizes: {listed(program.sizes)}", "give it as DATA")
    first, *others = with_data.values()
    if others:
        hint = f"give one as DATA, such as {shlex.quote(str(first.data))}"
        raise InputError(f"the scenario has data of several sizes: {listed(with_data)}", hint)
    return first
