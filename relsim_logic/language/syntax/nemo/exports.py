"""A relation's rows as the file that Nemo exports."""

from __future__ import annotations

import gzip
from collections.abc import Sequence
from pathlib import Path

from relsim_logic.base.errors import notify, plural
from relsim_logic.language.functions import Texts
from relsim_logic.language.syntax.nemo import rdf, values
from relsim_logic.language.syntax.nemo.transfers import RDF_EXTENSIONS, Transfer


def export(transfer: Transfer, rows: Sequence[Texts], folder: Path) -> None:
    file = Path(transfer.file)
    if file.is_absolute() or ".." in file.parts or not file.name:
        raise transfer.error(f"an export to {file}, outside the folder of -o, is not supported", "give a plain name")
    if transfer.limit is not None and len(rows) > transfer.limit:
        raise transfer.error("an export of only some rows, by limit, is not supported", "Nemo's choice is arbitrary")
    if (folder / file).exists():
        raise transfer.error(f"two exports write {file}", "give each its own resource")
    data = rdf.serialised(transfer, rows) if transfer.kind in RDF_EXTENSIONS else _delimited(transfer, rows)
    (folder / file).parent.mkdir(parents=True, exist_ok=True)
    (folder / file).write_bytes(gzip.compress(data, mtime=0) if transfer.is_gzip else data)


def _delimited(transfer: Transfer, rows: Sequence[Texts]) -> bytes:
    lines = []
    for row in rows:
        columns = transfer.columns or ("any",) * len(row)
        cells = [_cell(text, column) for text, column in zip(row, columns, strict=True) if column != "skip"]
        if None not in cells:
            line = transfer.delimiter.join(_quoted(cell or "", transfer) for cell in cells)
            lines.append(line or '""')  # an empty line would be no row
    if len(lines) < len(rows):
        notify(f"{transfer.file}: {plural(len(rows) - len(lines), 'row')} left out, which its format cannot hold")
    return "".join(line + "\n" for line in lines).encode()


def _cell(text: str, column: str) -> str | None:
    if column == "any":
        return values.shown(text)
    literal = values.as_literal(text)
    if literal is None:
        return None
    if column == "int":
        return text if text == literal.lexical else None
    return literal.lexical if literal.datatype == values.XSD + column else None


def _quoted(cell: str, transfer: Transfer) -> str:
    if transfer.has_quotes and ('"' in cell or transfer.delimiter in cell or "\n" in cell or "\r" in cell):
        return '"' + cell.replace('"', '""') + '"'
    return cell
