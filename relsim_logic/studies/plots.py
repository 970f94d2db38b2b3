"""Figures, drawn without a display and written atomically."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from relsim_logic.base import files
from relsim_logic.base.errors import InputError, optional_module


def require_drawable(path: files.FilePath) -> str:
    """The format that the path names. Matplotlib must be there to draw it."""
    kind = Path(path).suffix.lower()[1:]
    if kind not in ("png", "svg", "pdf"):
        raise InputError(f"{path}: cannot tell the format to draw", "end it in .png, .svg or .pdf")
    optional_module("matplotlib", "plot")
    return kind


@contextmanager
def figure_in(path: files.FilePath) -> Iterator[Any]:
    kind = require_drawable(path)
    figure = optional_module("matplotlib.figure", "plot").Figure(figsize=(6, 3.5), layout="constrained")
    yield figure
    with files.atomic_file(path) as temporary:
        figure.savefig(temporary, format=kind)
