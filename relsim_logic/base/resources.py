"""Finding the files of `rules/`, which ships as the package `relsim_logic._rules`."""

from importlib.util import find_spec
from pathlib import Path

from relsim_logic.base.errors import InputError, did_you_mean


def bundled(*parts: str) -> Path:
    spec = find_spec("relsim_logic._rules")
    # In a checkout that was never installed, the folder is beside the package.
    root = Path(spec.origin).parent if spec and spec.origin else Path(__file__).parents[2] / "rules"
    return root.joinpath(*parts)


def named(folder: str, name: str, what: str) -> Path:
    """The bundled file or folder that `example:NAME` stands for."""
    known = {path.stem: path for path in bundled(folder).iterdir()}
    if name not in known:
        raise InputError(f"there is no bundled {what} called '{name}'", did_you_mean(name, known))
    return known[name]


def names_rules(path: str) -> bool:
    """Is it a rules file, by its name?"""
    return path.lower().endswith(".rules") or path in (f"example:{f.stem}" for f in bundled("catalogue").iterdir())
