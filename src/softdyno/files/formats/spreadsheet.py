"""Tables in Excel workbooks."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from softdyno.errors import InputError, suggest
from softdyno.files.formats.header import HEAD_ROWS, deepest_layer, find_header, without_totals
from softdyno.files.formats.kinds import ZIP
from softdyno.files.formats.percent_format import column_number, percent_cells
from softdyno.files.limits import MAX_SHEET_CELLS, MAX_XML_BYTES
from softdyno.files.tables.cells import decimal_marks
from softdyno.files.tables.table import Chunk, Table

_REMEDY = "Save it again as .xlsx or CSV."


def read_workbook(data: bytes, sheet: str | None) -> dict[str, Table]:
    """The table on each sheet that has one, or on the sheet named."""
    from python_calamine import CalamineWorkbook

    try:
        if data.startswith(ZIP):
            _check_archive(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(f"there is no sheet {sheet}. {suggest(sheet, book.sheet_names)}")
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in ([sheet] if sheet else book.sheet_names)
        }
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the library's Rust code is no Exception
        raise InputError(f"the workbook cannot be read ({error}). {_REMEDY}") from None
    tables, problem = {}, InputError("the workbook has no sheets.")
    for name, rows in sheets.items():
        try:
            tables[name] = _table(
                name, rows, percent_cells(data, name) if data.startswith(ZIP) else set()
            )
        except InputError as error:
            problem = error
    if not tables:
        raise problem
    return tables


def _check_archive(data: bytes) -> None:
    """Refuse a workbook that would unpack, or spread its cells, past the limits."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "content.xml" in archive.namelist() or "xl/workbook.bin" in archive.namelist():
            raise InputError(f"this kind of workbook is not supported. {_REMEDY}")
        size = sum(entry.file_size for entry in archive.infolist())
        if size > min(MAX_XML_BYTES, 10_000_000 + 100 * len(data)):
            raise InputError(
                f"the workbook would unpack to {size / 1e6:,.0f} MB. The limit is "
                f"{MAX_XML_BYTES / 1e6:.0f} MB, and 100 times its size. Save the table as CSV."
            )
        cells = 0
        for entry in archive.infolist():
            with archive.open(entry) as file:
                xml = file.read(entry.file_size + 1)  # checks the size that the entry claims
            if b"<!ENTITY" in xml:
                raise InputError(f"the workbook defines XML entities. {_REMEDY}")
            letters = set(re.findall(rb"""\sr=["']([A-Za-z]+)\d""", xml))
            rows = max(map(int, set(re.findall(rb"""\sr=["'][A-Za-z]*(\d+)""", xml))), default=0)
            cells += rows * max(map(column_number, letters), default=1)
            if cells > MAX_SHEET_CELLS:
                raise InputError(
                    f"the sheets span more than the limit of {MAX_SHEET_CELLS:,} cells. "
                    "Delete stray cells far from the table, or save it as CSV."
                )


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:.17e}"  # in this form the point cannot be taken for a thousands mark
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(cell).strip()


def _table(name: str, rows: list[list[Any]], in_percent: set[tuple[int, int]]) -> Table:
    """`in_percent` has the row and column of those first cells that show 0.05 as 5 %."""
    if depth := deepest_layer([list(map(_text, row)) for row in rows[:50]]):
        rows = [[""] * len(row) if any(map(_text, row[:depth])) else row for row in rows]
    head = [list(map(_text, row)) for row in rows[: HEAD_ROWS + 200]]
    header = find_header(head)
    body = rows[header.first :]
    last = [list(map(_text, row)) for row in body[-20:]]
    del body[len(body) - len(last) + len(without_totals(last)) :]
    percent = {
        column
        for row, column in in_percent
        if header.first <= row < len(rows) and column < len(header.names)
        if isinstance(rows[row][column], float)
    }

    def cells_of(column: int) -> list[str]:
        cells = (row[column] for row in body)
        if column in percent:
            cells = (100 * cell if isinstance(cell, float) else cell for cell in cells)
        return list(map(_text, cells))

    def fetch(numeric: Sequence[int], textual: Sequence[int], mark: str | None) -> Iterator[Chunk]:
        yield np.arange(len(body)) + header.first + 1, [cells_of(j) for j in (*numeric, *textual)]

    marks = decimal_marks(cell for column in header.samples for cell in column[:300])
    return Table(
        header.names,
        fetch,
        f"sheet {name} of a workbook, with data from row {header.first + 1}",
        header.samples,
        header.preamble,
        row_word="row",
        percent=percent,
        head=head,
        decimal=marks.pop() if len(marks) == 1 else None,
    )
