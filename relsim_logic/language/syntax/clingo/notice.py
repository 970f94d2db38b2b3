"""In a `.dl` file, `;` is "or". To clingo, whose programs look the same, it is "and"."""

from __future__ import annotations

import re

from relsim_logic.base.errors import notify

_MARK = re.compile(r""""(?:[^"\\\n]|\\.)*"|'[^'\n]*'|%\*.*?\*%|(?:%|//)[^\n]*|/\*.*?\*/|\.decl\b|[();]""", re.DOTALL)


def warn_of_semicolons(text: str, name: str) -> None:
    """clingo reads neither a `.decl` nor brackets around literals, so those leave no doubt."""
    depth, first = 0, None
    for mark in _MARK.finditer(text):
        if mark[0] == ".decl":
            return
        if mark[0] in ("(", ")"):
            depth += 1 if mark[0] == "(" else -1
        elif mark[0] == ";" and not depth and first is None:
            first = mark.start()
    if first is not None:
        line = text.count("\n", 0, first) + 1
        notify(f'{name}, line {line}: ; is read as "or", but is "and" to clingo; for that, use --dialect clingo')
