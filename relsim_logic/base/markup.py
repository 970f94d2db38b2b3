"""Tables and text for notebooks. Users' text is escaped here, so that it stays text."""

from collections.abc import Iterable, Sequence
from html import escape


def cell_text(cell: object) -> str:
    """A cell as people read it: a number to four digits, and nothing for None."""
    if cell is None:
        return ""
    return f"{cell:.4g}" if isinstance(cell, float) else str(cell)


def html_table(header: Sequence[str], rows: Iterable[Sequence[object]], caption: str = "") -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{_literal(cell_text(cell))}</{tag}>" for cell in cells) + "</tr>"

    title = f"<caption>{_literal(caption)}</caption>" if caption else ""
    return f"<table>{title}{line('th', header)}{''.join(line('td', row) for row in rows)}</table>"


def html_text(text: str, bold: str = "") -> str:
    return f"<pre><b>{escape(bold)}</b>{escape(text)}</pre>"


def _literal(text: str) -> str:
    # Jupyter typesets what stands between dollar signs, except in code.
    return f"<code>{escape(text)}</code>" if "$" in text or "\\" in text else escape(text)
