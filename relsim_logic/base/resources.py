"""Finding the files of `rules/`, which ships as the package `relsim_logic._rules`."""

from pathlib import Path

from relsim_logic.base.errors import InputError, did_you_mean


def bundled(*parts: str) -> Path:
    root = Path(__file__).parents[2] / "rules"  # in a checkout, the folder is beside the package
    if not (root / "programs").is_dir() or (Path(__file__).parents[1] / "_rules").is_dir():
        root = Path(__file__).parents[1] / "_rules"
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
