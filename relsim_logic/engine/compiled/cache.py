"""Whether the kernels have been compiled before. Asking numba would take as long as loading them."""

from __future__ import annotations

import hashlib
import os
import sys
from contextlib import suppress
from pathlib import Path

from relsim_logic.engine.compiled.kernels.sources import FOLDER, checksum_of_sources

_is_compiled_here = False


def is_compiled() -> bool:
    """A wrong answer, as after a change of numba's version, costs time and changes no row."""
    index = f"rounds.gather_{checksum_of_sources()}-*.py{sys.version_info.major}{sys.version_info.minor}*.nbi"
    with suppress(OSError):
        return _is_compiled_here or any(_folder().glob(index))
    return False


def can_be_kept() -> bool:
    """Would later runs find what this one compiles?"""
    return _can_write(_folder())


def compile_kernels() -> None:
    """Compile all at once, so that no later run is held up by one that is missing. `is_compiled` looks for the last."""
    global _is_compiled_here
    if not is_compiled():
        from numba import int64

        from relsim_logic.engine.compiled.kernels import arithmetic, indexes, rounds, sets

        others = arithmetic.enter_integers, indexes.extend, indexes.move_slots, sets.insert, rounds.advance
        for kernel in (*others, rounds.gather):
            kernel.compile((int64,) * kernel.py_func.__code__.co_argcount)
    _is_compiled_here = True


def _folder() -> Path:
    """Where numba keeps the kernels: in the first of its three places that it can write to."""
    own_name = f"{FOLDER.name}_{hashlib.sha1(os.fsencode(FOLDER), usedforsecurity=False).hexdigest()}"
    if (chosen := os.environ.get("NUMBA_CACHE_DIR")) and _can_write(Path(chosen, own_name)):
        return Path(chosen, own_name)
    if _can_write(FOLDER / "__pycache__"):
        return FOLDER / "__pycache__"
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA", ""), "numba", "Cache", own_name)
    if sys.platform == "darwin":
        return Path(os.path.expanduser("~/Library/Caches"), "numba", own_name)
    return Path(os.environ.get("XDG_CACHE_HOME", os.path.expanduser("~/.cache")), "numba", own_name)


def _can_write(folder: Path) -> bool:
    nearest = next(one for one in (folder, *folder.absolute().parents) if os.path.exists(one))
    return nearest.is_dir() and os.access(nearest, os.W_OK)
