"""Reads a table that a user has saved as CSV or as an Excel workbook. It blocks, so call it in a thread."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice

from gateway.core.sheet_encoding import decode_sheet
from gateway.core.sheet_rows import (
    HEADER_WITHIN,
    MAX_BYTES,
    MAX_CELL,
    MAX_COLUMNS,
    MAX_ROWS,
    SheetError,
    SheetRow,
    clean,
)

__all__ = ["MAX_BYTES", "MAX_ROWS", "Grid", "SheetError", "SheetRow", "as_text", "read_sheet"]

# How many of the expected titles a row holds.
Score = Callable[[list[str]], int]

_SEPARATORS = ",;\t|"
_HEADER_SEARCH = 200_000  # characters
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


@dataclass
class Grid:
    """A header and the rows below it. Each row is as wide as the header. Empty rows and remarks are left out."""

    header: SheetRow
    usual_mark: str | None  # the decimal mark, unless the numbers show another
    rows: list[SheetRow] = field(default_factory=list)
    problems: list[SheetError] = field(default_factory=list)  # one for each row that could not be taken
    sheet: str = ""


def read_sheet(data: bytes, score: Score, *, encoding: str | None = None, sheet: str | None = None) -> Grid:
    """The header is the early row with the best `score`. Raises SheetError for a file that cannot be read at all."""
    if len(data) > MAX_BYTES:
        raise SheetError(f"the file is larger than {MAX_BYTES // 1024} KiB", "Check that it is the right file")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise SheetError("it is an old or encrypted workbook", "In Excel, save it as .xlsx without a password")
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(data, score, sheet)
    return _read_csv(decode_sheet(data, encoding), score)


def as_text(cell: str) -> str:
    """A user's text for a CSV file, such that a spreadsheet does not run it as a formula."""
    if cell.lstrip().startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell


def _read_csv(text: str, score: Score) -> Grid:
    candidates = []
    for separator in _SEPARATORS:
        points, header = _find_header(_csv_rows(text[:_HEADER_SEARCH], separator, strict=False), score)
        candidates.append((points, separator, header))
    _, separator, header = max(candidates, key=lambda candidate: candidate[0])
    # A semicolon is the sign of a decimal comma, but no proof.
    grid = Grid(header, "." if separator == "," else None)
    _fill(grid, _csv_rows(text, separator, strict=True), separator)
    return grid


def _read_workbook(data: bytes, score: Score, wanted: str | None) -> Grid:
    from gateway.core.sheet_xlsx import Workbook  # openpyxl is slow to import, and few gateways need it.

    workbook = Workbook(data)
    names = workbook.names
    if wanted is not None:
        names = [name for name in names if name.lower() == wanted.lower()]
    if not names:
        remedy = f"Name one of these: {', '.join(workbook.names)}"
        raise SheetError(f"the workbook has no sheet {wanted!r}", remedy, option="sheet")
    found = {name: _find_header(workbook.rows(name), score) for name in names}
    best = max(names, key=lambda name: found[name][0])
    points, header = found[best]
    rivals = [name for name in names if found[name][0] >= max(1, min(points, 2))]
    if len(rivals) > 1:
        problem = f"several sheets hold such a table: {', '.join(rivals)}"
        raise SheetError(problem, "Name one with `sheet`, or save it as a file of its own", option="sheet")
    grid = Grid(header, None, sheet=best)
    _fill(grid, workbook.rows(best), "")
    return grid


def _find_header(rows: Iterable[SheetRow], score: Score) -> tuple[int, SheetRow]:
    best = (0, SheetRow(1, []))
    for row in islice(rows, HEADER_WITHIN):
        points = score(row.cells[:MAX_COLUMNS])
        if points > best[0]:
            best = (points, row)
    return best


def _fill(grid: Grid, rows: Iterable[SheetRow], separator: str) -> None:
    header = grid.header
    if not header.cells:
        return
    if any(header.cells[MAX_COLUMNS:]):
        raise SheetError(f"it has more than {MAX_COLUMNS} columns", "Remove those that are not needed", header.line)
    del header.cells[MAX_COLUMNS:]
    below = (row for row in rows if row.line > header.line and not _is_remark(row))
    listed = list(islice(below, MAX_ROWS + 1))
    if len(listed) > MAX_ROWS:
        raise SheetError(f"it has more than {MAX_ROWS} rows", "Split the table", listed[-1].line)
    narrowest = min((len(row.cells) for row in listed), default=0)
    if not separator:
        # In a workbook, a cell beyond the titles belongs to a column without a title.
        widest = max((len(row.cells) for row in listed), default=0)
        header.cells.extend([""] * (widest - len(header.cells)))
    width = len(header.cells)
    for line, cells in listed:
        # An unquoted 0,1 moves every later cell to the right, where it may well pass for another number.
        if any(cells[width:]) or (separator == "," and len(cells) > max(width, narrowest)):
            problem = f"the row has {len(cells)} cells, and the header {width}"
            remedy = f"Put quotes around a number or text that contains {separator!r}"
            grid.problems.append(SheetError(problem, remedy, line))
        elif max(map(len, cells)) > MAX_CELL:
            problem = f"a cell has more than {MAX_CELL} characters"
            grid.problems.append(SheetError(problem, "Shorten it, or check the quotes", line))
        else:
            grid.rows.append(SheetRow(line, cells[:width] + [""] * (width - len(cells))))


def _is_remark(row: SheetRow) -> bool:
    return row.cells[0].startswith("#") and len(row.cells[0]) > 1


def _csv_rows(text: str, separator: str, *, strict: bool) -> Iterator[SheetRow]:
    # The csv module's strict mode finds an open quote, but also objects to a space behind a closing one.
    text = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for raw in reader:
            if any(raw):
                cells = [cell and _unguarded(clean(cell)) for cell in raw]
                if any(cells):
                    yield SheetRow(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            remedy = 'Close the quotes, and write a quote inside a text as ""'
            raise SheetError("a quoted cell does not end, or is too long", remedy, line) from None


def _unguarded(cell: str) -> str:
    if cell.startswith("'") and cell[1:].lstrip().startswith(_FORMULA_STARTS):
        return cell[1:]
    return cell
