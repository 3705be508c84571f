"""The rows of data in a text table. Regular stretches go to pandas, and the rest cell by cell."""

import csv
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from softdyno.errors import InputError
from softdyno.files.formats.header import COMMENT_MARKS, Row, filled_width, without_totals
from softdyno.files.formats.regular import parse_regular
from softdyno.files.limits import MAX_LINE_CHARACTERS
from softdyno.files.tables.cells import is_value
from softdyno.files.tables.table import SKIMMED_ROWS, Chunk
from softdyno.parallel.threads import thread_count

#: A shorter text is read cell by cell sooner than pandas is imported.
_LARGE_CHARACTERS = 1 << 20
#: So much is given to pandas at a time, split cell by cell at a time, and left as the tail.
_PARSED_CHARACTERS, _CHUNK_CHARACTERS, _TAIL_CHARACTERS = 1 << 21, 1 << 17, 1 << 12
_MOST_THREADS = 8
_SPACE_IN_STAMP = re.compile(r"(?<=\d)([-./]\d\d?[-./]\d{1,4}) (?=\d\d?:\d\d)")


def check_lengths(lines: list[str], first: int) -> None:
    """Refuse a line past the limit. `first` is the number of the first."""
    longest = max(lines, key=len)
    if len(longest) > MAX_LINE_CHARACTERS:
        raise InputError(
            f"line {first + lines.index(longest)} is longer than the limit of "
            f"{MAX_LINE_CHARACTERS:,} characters. Is this a table?"
        )


def split(line: str, separator: str) -> Row:
    """The cells of one line."""
    if separator == " ":
        line = _SPACE_IN_STAMP.sub(r"\1T", line).replace("\t", " ").strip()
    if '"' in line:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(None if separator == " " else separator)


class Body:
    """The rows of data, split a chunk at a time so that memory stays small."""

    def __init__(self, text: bytes, offset: int, line: int, separator: str, width: int) -> None:
        self.text, self.offset, self.line = text, offset, line
        self.separator, self.width = separator, width
        self.has_quotes = b'"' in text
        self.warnings: list[str] = []

    def fetch(
        self, numeric: Sequence[int], textual: Sequence[int], mark: str | None
    ) -> Iterator[Chunk]:
        text, line, end = self.text, self.line, len(self.text)
        while end > self.offset and text[end - 1] in b"\r\n":
            end -= 1
        # The end is always read cell by cell, as totals and cut-off rows stand there.
        tail = self.offset
        if end - self.offset > _LARGE_CHARACTERS:
            tail = self._line_end(self.offset, end - _TAIL_CHARACTERS, end) + 1

        def parsed(span: tuple[int, int]) -> tuple[int, Chunk] | None:
            stretch = text[span[0] : span[1] + 1]
            return parse_regular(stretch, self.separator, self.width, numeric, textual, mark)

        def by_cells(first: int, last: int) -> Chunk:
            nonlocal line
            lines = _lines(text[first:last])
            check_lengths(lines, line)
            line += len(lines)
            return self._ragged(lines, line - len(lines), [*numeric, *textual], last == end)

        large = list(self._spans(self.offset, tail - 1, _PARSED_CHARACTERS))
        with ThreadPoolExecutor(min(thread_count(), _MOST_THREADS)) as pool:
            for span, whole in zip(large, pool.map(parsed, large), strict=True):
                for piece in [span] if whole else self._spans(*span, _CHUNK_CHARACTERS):
                    if found := whole or parsed(piece):
                        count, (rows, columns) = found
                        yield rows + line, columns
                        line += count
                    else:
                        yield by_cells(*piece)
        for piece in self._spans(tail, end, _CHUNK_CHARACTERS):
            yield by_cells(*piece)

    def _spans(self, start: int, stop: int, size: int) -> Iterator[tuple[int, int]]:
        """Stretches of whole lines, each of about this size, without their last line end."""
        while start < stop:
            end = self._line_end(start, start + size, stop)
            yield start, end
            start = end + 1

    def _line_end(self, start: int, least: int, stop: int) -> int:
        """The first line end from `least` on that is not within a quoted cell, or else `stop`."""
        end = least - 1
        for _ in range(20):
            end = self.text.find(b"\n", end + 1, stop)
            if end < 0 or end + 1 >= stop:
                return stop
            if not self.has_quotes or self.text.count(b'"', start, end) % 2 == 0:
                break
        return end

    def skim(
        self, numeric: Sequence[int], textual: Sequence[int], mark: str | None
    ) -> Iterator[Chunk]:
        """Rows at even distances through the text, numbered from 0."""
        text, wanted = self.text, [*numeric, *textual]
        if len(text) - self.offset < _CHUNK_CHARACTERS:
            yield from self.fetch(numeric, textual, mark)
            return
        rows = []
        for place in np.linspace(self.offset, len(text), SKIMMED_ROWS, endpoint=False):
            start = text.rfind(b"\n", 0, int(place)) + 1
            end = text.find(b"\n", start) % (len(text) + 1)
            rows.append(split(_lines(text[start:end][:MAX_LINE_CHARACTERS])[0], self.separator))
        rows = [row for row in rows if len(row) > max(wanted)]
        yield np.arange(len(rows)), [[row[column] for row in rows] for column in wanted]

    def _rows(self, lines: list[str]) -> Iterator[tuple[int, Row]]:
        lines = ["" if _is_comment(line) else line for line in lines]
        if self.separator == " ":
            yield from enumerate(split(line.partition(" #")[0], " ") for line in lines)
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
            rows = list(enumerate(split(line, self.separator) for line in lines))
        yield from rows

    def _ragged(self, lines: list[str], first: int, wanted: Sequence[int], last: bool) -> Chunk:
        places, rows = [], []
        previous = 0
        for index, row in self._rows(lines):
            if len(row) != self.width:
                if not any(is_value(cell.strip()) for cell in row):
                    continue
                if len(row) < previous and last and index == len(lines) - 1:
                    if not self.text.endswith(b"\n"):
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
        if last:
            rows = without_totals(rows)
            del places[len(rows) :]
        return np.array(places, dtype=np.int64), [[row[j] for row in rows] for j in wanted]


def _is_comment(line: str) -> bool:
    """A spreadsheet's error value, such as #N/A, is no comment."""
    return line.lstrip().startswith(COMMENT_MARKS) and not re.match(r"#(N/A|[A-Z/0]+[!?])", line)


def _lines(text: bytes) -> list[str]:
    return re.split(r"\r\n?|\n", text.decode(errors="replace").removesuffix("\r"))
