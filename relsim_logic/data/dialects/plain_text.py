"""CSV and TSV of no tool in particular: which lines are rows, and whether they have a header and a label.

The first lines decide that. The rows are then read by the format's own reader.
"""

from __future__ import annotations

import re
from dataclasses import replace

from relsim_logic.base import arrays
from relsim_logic.base.errors import InputError, listed, notify, plural
from relsim_logic.data import edge_lists, id_spaces
from relsim_logic.data.delimited import read_delimited
from relsim_logic.data.dialects import guesses, sample
from relsim_logic.data.dialects.sample import COLONS, PUNCTUATION, SPACES, are_numbers, cells_of
from relsim_logic.data.formats import text
from relsim_logic.data.headers import AS_A_TABLE, NODES, Layout
from relsim_logic.data.sheets import Sheet
from relsim_logic.data.source import Source
from relsim_logic.data.streams import as_utf8

_ROWS_AT_A_TIME = 1 << 20
_SURE_COMMENT = re.compile(r"[#%]+( |$)")
_END_IN_A_SPACE = re.compile(r"(?i):?(start|end)[ _-]?id *\(.*\)")
_NO_NUMBER = re.compile(r"(?i)\W*|n/?a|nan|none|null|-?inf|\\N")  # in a row of data, where a number is missing


def read(source: Source, usual: str) -> tuple[Sheet, Layout]:
    """The rows, and the layout that they turned out to have, which may lack a label."""
    lines, layout = sample.first_lines(source), source.layout
    if source.first_line.startswith("%%MatrixMarket"):  # its line of sizes would pass for an edge
        raise InputError(f"{source.name}: Matrix Market files are not supported", "use Graph.from_scipy")
    if _has_header(lines, layout):
        return _parsed(source, usual, layout), layout
    comments = _comment_count(lines, usual)
    rows = lines[comments:]
    has_count = len(rows) > 1 and bool(re.fullmatch(r'"?[0-9]{1,18}"?[\t ,;]*', rows[0]))
    rows = rows[1:] if has_count else rows
    separator = sample.likeliest_separator(rows, usual)
    if comments and not rows:
        source = _without_first_lines(source, comments)
    if separator is None:
        return _parsed(source, usual, layout), layout
    if separator != SPACES and (titled := _with_titled_ends(lines, separator, layout)):
        return _parsed(source, separator, titled), titled
    layout = _fitted(layout, [cells_of(line, separator) for line in rows], source.name)
    if comments:
        notify(f"{source.name}: {plural(comments, 'line')} of comment at the top got passed over")
    above_rows = comments + 1 if has_count else comments
    if above_rows:
        source = _without_first_lines(source, above_rows)
    sheet = _parsed(source, separator, layout)
    if separator == SPACES or layout.required == ("source", "target"):
        _warn_of_comments_among(sheet)
    if has_count:
        _check_count(sheet, layout, int(lines[comments].strip('"\t ,;')))
    return sheet, layout


def _has_header(lines: list[str], layout: Layout) -> bool:
    return any(layout.is_header(cells_of(line, separator)) for line in lines for separator in PUNCTUATION)


def _comment_count(lines: list[str], usual: str) -> int:
    """Of the lines at the top. One that has the shape of a row is data, since an id may be a hashtag."""
    marked = sample.marked_count(lines)
    separator = sample.likeliest_separator(lines[marked:], usual)
    if separator is None:
        return marked if all(map(_SURE_COMMENT.match, lines)) else 0
    width = sample.even_width(lines[marked:], separator)
    for at, line in enumerate(lines[:marked]):
        cells = cells_of(line, separator)
        if len(cells) == width and all(cells[:3]) and not _SURE_COMMENT.match(cells[0]):
            return at
    return marked


def _without_first_lines(source: Source, count: int) -> Source:
    """They become empty lines, so that errors name the right one."""
    data = source.text()
    end = 0
    for line in re.finditer(rb'(?im)^(?!"?sep=)[\t ,;"]*[^\t ,;"\n].*', data):
        end, count = line.end(), count - 1
        if not count:
            break
    return replace(source, given=b"\n" * data.count(b"\n", 0, end) + data[end:])


def _with_titled_ends(lines: list[str], separator: str, layout: Layout) -> Layout | None:
    """The layout of a file whose header has a source and a target, but no label."""
    if layout.chosen or "label" not in layout.required:
        return None
    for line in lines:
        cells = cells_of(line, separator)
        if layout.names_ends(cells):
            return layout.without_label()
        if len(list(filter(None, cells))) > 1 and not line.startswith(("#", "%")):
            break
    return None


def _fitted(layout: Layout, rows: list[list[str]], name: str) -> Layout:
    """For rows whose first is no header that the layout knows, or is parted by spaces."""
    first = rows[0]
    if layout.is_header(first):
        return layout
    if _has_numbers_for_titles(layout, first):
        return _with_titles_chosen(layout, first)
    if "source" in layout.required and not layout.chosen:
        if by_titles := _by_titles_of_ends(layout, first, name):
            return by_titles
        if not any(any(row[2:]) for row in rows):
            layout = _of_two_columns(layout, rows, name)
    if layout.by_position and _is_unknown_header(rows, layout):
        notify(f"{name}: the first row ({listed(first)}) stands above numbers, so it was read as a header")
        return _with_titles_chosen(layout, first)
    return layout


def _by_titles_of_ends(layout: Layout, first: list[str], name: str) -> Layout | None:
    """For a first row that names the source and the target, or their id spaces."""
    if layout.names_ends(first):
        return layout.without_label()
    if title := next(filter(_END_IN_A_SPACE.fullmatch, first), None):
        hint = "spell the ends as :START_ID(A) and :END_ID(B), or give --columns and --id-spaces"
        raise InputError(f"{name}: '{title}' is nearly Neo4j's title for an end in an id space", hint)
    ends = [title for space in layout.id_spaces for title in first if id_spaces.is_title_of(title, space)]
    if len(ends) == len(set(ends)) == 2:
        return layout.choosing(ends)
    return None


def _of_two_columns(layout: Layout, rows: list[list[str]], name: str) -> Layout:
    first = rows[0]
    if layout.telling_columns(first):
        raise layout.without_label().unrecognised(first, name)
    layout = layout.choosing(["1", "2"])
    if not are_numbers(first) and not _is_unknown_header(rows, layout):
        row = ", ".join(first)
        notify(f"{name} has no header that we know, so its first row ({row}) was read as an edge; {AS_A_TABLE}")
    return layout


def _has_numbers_for_titles(layout: Layout, first: list[str]) -> bool:
    """Did the user choose columns of nodes by number, in a file that has a header all the same?"""
    is_within = layout.by_position and max(map(int, layout.chosen)) <= len(first)
    return is_within and "id" in layout.required and NODES.is_header(first)


def _with_titles_chosen(layout: Layout, header: list[str]) -> Layout:
    return replace(layout, chosen=tuple(header[int(number) - 1] for number in layout.chosen))


def _is_unknown_header(rows: list[list[str]], layout: Layout) -> bool:
    """Words above columns of numbers, as `userId,movieId` are."""
    first, rest = rows[0], [row for row in rows[1:] if len(row) == len(rows[0])]
    chosen = [int(number) - 1 for number in layout.chosen]
    if max(chosen) >= len(first) or len(set(first)) < len(first) or any(are_numbers([cell]) for cell in first):
        return False
    ids = [at for role, at in zip(layout.required, chosen, strict=True) if role in ("source", "target", "id")]
    others = [at for at in range(len(first)) if at not in chosen and not _NO_NUMBER.fullmatch(first[at])]
    has_numbers = [are_numbers(row[at] for row in rest) for at in range(len(first))]
    return all(has_numbers[at] for at in ids) or any(has_numbers[at] for at in others)


def _parsed(source: Source, separator: str, layout: Layout) -> Sheet:
    if separator == SPACES:
        if not _has_single_spaces(source, layout):
            source = replace(source, given=edge_lists.with_tabs(source.text()))
    elif separator == COLONS:
        source = replace(source, given=as_utf8(source.data, source.name).replace(b"::", b"\t"))
    if separator in (";", "|"):
        return read_delimited(source.data, source.name, layout, separator)
    reader = text.read_csv if separator == "," else text.read_tsv
    [sheet], _ = reader(source.with_layout(layout))
    return sheet


def _has_single_spaces(source: Source, layout: Layout) -> bool:
    """The format's reader takes those for separators, which spares a copy of the file."""
    gaps = len(layout.required) - 1
    return gaps > 1 and all(line.count(" ") == gaps and "\t" not in line for line in sample.first_lines(source))


def _warn_of_comments_among(sheet: Sheet) -> None:
    """A comment of two or three words has the shape of a row."""
    for start in range(0, len(sheet.table), _ROWS_AT_A_TIME):
        cells = sheet.table.slice(start, _ROWS_AT_A_TIME).column(0)
        is_comment = arrays.matching(cells, f"^{_SURE_COMMENT.pattern}")
        if is_comment.any():
            place = sheet.locate(start + int(is_comment.argmax()))
            notify(f"{sheet.name}, {place}: this looks like a comment, but was read as a row, as it is not at the top")
            return


def _check_count(sheet: Sheet, layout: Layout, stated: int) -> None:
    if stated != len(sheet.table):
        cause = f"{sheet.name}: its first line is the number {stated:,}, but {plural(len(sheet.table), 'row')} follow"
        raise InputError(cause, "if that line counts the rows, the file is not whole; or else remove it")
    is_numbered = "label" in layout.required and are_numbers(sheet.table.slice(0, 100)["label"].to_pylist())
    if is_numbered and not layout.chosen:
        reading = "--format openke for OpenKE's head, tail and relation"
        raise guesses.refusal(sheet, "has a count of its rows, and no header", [reading])
