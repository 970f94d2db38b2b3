"""Finding the files of `rules/`, which ships as the package `relsim_logic._rules`."""

from pathlib import Path

from relsim_logic.base.errors import InputError, did_you_mean


def bundled(*parts: str) -> Path:
    package = Path(__file__).parents[1]
    installed, in_checkout = package / "_rules", package.parent / "rules"
    is_checkout = not installed.is_dir() and (in_checkout / "programs").is_dir()
    return (in_checkout if is_checkout else installed).joinpath(*parts)


def named(folder: str, name: str, what: str) -> Path:
    """The bundled file or folder that `example:NAME` stands for."""
    known = {path.stem: path for path in bundled(folder).iterdir()}
    if name not in known:
        raise InputError(f"there is no bundled {what} called '{name}'", did_you_mean(name, known))
    return known[name]


def names_rules(path: str) -> bool:
    """Is it a rules file, by its name?"""
    if path.lower().endswith(".rules"):
        return True
    return any(path == f"example:{file.stem}" for file in bundled("catalogue").iterdir())
