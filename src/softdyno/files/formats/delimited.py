"""Tables in text: separated by commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import repeat

import numpy as np

from softdyno.errors import InputError
from softdyno.files.disk import decode
from softdyno.files.formats.header import COMMENT_MARKS, HEAD_ROWS, Row, filled_width, find_header
from softdyno.files.limits import MAX_LINE_CHARACTERS, MAX_ROWS
from softdyno.files.tables.cells import decimal_marks, is_value
from softdyno.files.tables.table import Chunk, Table, too_many_rows

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_CHUNK_CHARACTERS = 1 << 18
_SPACE_IN_STAMP = re.compile(r"(?<=\d)([-./]\d\d?[-./]\d{1,4}) (?=\d\d?:\d\d)")


def read_delimited(data: bytes) -> Table:
    """Recognise the encoding, the separator, the header and the decimal mark."""
    text, encoding = decode(data)
    if text.count("\n") > MAX_ROWS + HEAD_ROWS:
        raise too_many_rows()
    lines = text[: 20 * MAX_LINE_CHARACTERS].split("\n")
    _check_lengths(lines, 1)
    lines = (lines if len(text) <= 20 * MAX_LINE_CHARACTERS else lines[:-1])[: HEAD_ROWS + 200]
    separator = _separator([line for line in lines if line.strip()][-100:])
    rows = [[cell.strip() for cell in _split(line, separator)] for line in lines]
    if separator == " ":
        width = len(_last_data(rows))
        rows = [_regroup(line, row, width) for line, row in zip(lines, rows, strict=True)]
    header = find_header(rows)
    offset = sum(map(len, lines[: header.first])) + header.first
    body = _Body(text, offset, header.first + 1, separator, len(header.names))
    marks = decimal_marks(cell for column in header.samples for cell in column[:300])
    description = f"{encoding} text separated by {_SEPARATORS[separator]}"
    return Table(
        header.names,
        body.fetch,
        f"{description}, with data from line {header.first + 1}",
        header.samples,
        header.preamble,
        warnings=body.warnings,
        decimal=marks.pop() if len(marks) == 1 else None,
        likely_decimal="," if separator == ";" else None,
    )


def _check_lengths(lines: list[str], first: int) -> None:
    longest = max(lines, key=len)
    if len(longest) > MAX_LINE_CHARACTERS:
        raise InputError(
            f"line {first + lines.index(longest)} is longer than the limit of "
            f"{MAX_LINE_CHARACTERS:,} characters. Is this a table?"
        )


def _split(line: str, separator: str) -> Row:
    if separator == " ":
        line = _SPACE_IN_STAMP.sub(r"\1T", line).replace("\t", " ").strip()
    if '"' in line:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(None if separator == " " else separator)


def _separator(lines: list[str]) -> str:
    """The one that finds most digits in values; commas and spaces also occur within values."""
    counts = {}
    for separator in _SEPARATORS:
        rows = ([c for c in _split(line, separator) if is_value(c.strip())] for line in lines)
        counts[separator] = sum(sum(map(str.isdigit, "".join(r))) for r in rows if len(r) >= 2)
    most = max(counts.values())
    if not most:
        return max(";\t,", key=lambda mark: lines[0].count(mark) if lines else 0)
    return next(mark for mark, n in counts.items() if n >= (most if mark in ", " else 0.6 * most))


def _last_data(rows: list[Row]) -> Row:
    return next((row for row in reversed(rows) if sum(map(is_value, row)) >= 2), [])


def _regroup(line: str, row: Row, width: int) -> Row:
    """Where spaces separate, names may hold spaces too: Time (s)  Vehicle speed (km/h)."""
    if len(row) <= width or any(map(is_value, row)):
        return row
    line = line.strip().lstrip("#%~/ ").strip('"')
    for pattern in (r"\s+", r"\s{2,}|\t", r"(?<=[)\]])\s+", r"(?<![,\s])\s+(?![(\[\s])"):
        if len(names := re.split(pattern, line)) == width:
            return names
    return [line]


class _Body:
    """The rows of data, split a chunk at a time so that memory stays small."""

    def __init__(self, text: str, offset: int, line: int, separator: str, width: int) -> None:
        self.text, self.offset, self.line = text, offset, line
        self.separator, self.width = separator, width
        self.warnings: list[str] = []

    def fetch(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        text, start, line = self.text, self.offset, self.line
        while start < len(text):
            end = text.find("\n", start + _CHUNK_CHARACTERS)
            end = len(text) if end < 0 else end
            for _ in range(20):  # do not cut within a quoted cell
                if end == len(text) or text.count('"', start, end) % 2 == 0:
                    break
                end = text.find("\n", end + 1) % (len(text) + 1)
            chunk = text[start:end]
            lines = (chunk.rstrip("\n") if end == len(text) else chunk).split("\n")
            _check_lengths(lines, line)
            last = end >= len(text) - 1
            yield self._regular(lines, line, wanted) or self._ragged(lines, line, wanted, last)
            start, line = end + 1, line + len(lines)

    def _regular(self, lines: list[str], first: int, wanted: Sequence[int]) -> Chunk | None:
        """The quick way, for rows that all have the same number of plain cells."""
        joined = self.separator.join(lines)
        if '"' in joined or any(mark in joined for mark in ("#", "%", "//", "~")):
            return None
        if self.separator == " ":
            widths, cells = set(map(len, map(str.split, lines))), joined.split()
        else:
            widths = {count + 1 for count in set(map(str.count, lines, repeat(self.separator)))}
            cells = joined.split(self.separator)
        width = widths.pop()
        if widths or width < self.width:
            return None
        if any("".join(cells[extra::width]).strip() for extra in range(self.width, width)):
            return None
        return np.arange(first, first + len(lines)), [cells[column::width] for column in wanted]

    def _rows(self, lines: list[str]) -> Iterator[tuple[int, Row]]:
        lines = ["" if _is_comment(line) else line for line in lines]
        if self.separator == " ":
            yield from enumerate(_split(line.partition(" #")[0], " ") for line in lines)
            return
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True, strict=False)
        rows, index = [], 0
        try:
            for row in reader:
                if reader.line_num - index > 1 and sum(map(len, row)) > 500:
                    raise csv.Error
                rows.append((index, row))
                index = reader.line_num
        except csv.Error:  # a stray quote, which would swallow the rows after it
            rows = list(enumerate(_split(line, self.separator) for line in lines))
        yield from rows

    def _ragged(self, lines: list[str], first: int, wanted: Sequence[int], last: bool) -> Chunk:
        places, rows = [], []
        previous = 0
        for index, row in self._rows(lines):
            if len(row) != self.width:
                if not any(is_value(cell.strip()) for cell in row):
                    continue
                if len(row) < previous and last and index == len(lines) - 1:
                    if not self.text.endswith("\n"):
                        self.warnings.append(f"Line {first + index} is cut off, and was left out.")
                        continue
                too_few = len(row) <= (self.width - 1 if self.separator == " " else max(wanted))
                if filled_width(row) > self.width or (too_few and is_value(row[0].strip())):
                    raise InputError(
                        f"line {first + index} has {filled_width(row)} cells, but the table has "
                        f"{self.width} columns. Mend that line, or the header."
                    )
            previous = len(row)
            places.append(first + index)
            rows.append(row + [""] * (self.width - len(row)))
        return np.array(places, dtype=np.int64), [[row[j] for row in rows] for j in wanted]


def _is_comment(line: str) -> bool:
    """A spreadsheet's error value, such as #N/A, is no comment."""
    return line.lstrip().startswith(COMMENT_MARKS) and not re.match(r"#(N/A|[A-Z/0]+[!?])", line)
