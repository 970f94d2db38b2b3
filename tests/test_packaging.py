"""An editable install finds every folder, so only this and the wheel itself show one that was left out."""

import tomllib
from pathlib import Path

TOP = Path(__file__).parent.parent


def test_every_folder_of_source_is_in_the_wheel():
    listed = tomllib.loads((TOP / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {".".join(file.parent.relative_to(TOP).parts) for file in (TOP / "relsim_logic").rglob("*.py")}
    assert set(listed) == folders | {"relsim_logic._rules"}
