"""Tables in text: separated by commas, semicolons, tabs, bars or spaces."""

import re

import numpy as np

from softdyno.files.disk import decode
from softdyno.files.formats.body import Body, check_lengths, split
from softdyno.files.formats.header import HEAD_ROWS, Row, deepest_layer, find_header
from softdyno.files.limits import MAX_LINE_CHARACTERS, MAX_ROWS
from softdyno.files.tables.cells import decimal_marks, is_one_value, is_value
from softdyno.files.tables.table import Table, too_many_rows

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_QUOTED_WHOLE = re.compile(rb'(?m)^"((?:[^"\n]|"")*+)"[,;\t \r]*+$')


def read_delimited(data: bytes) -> Table:
    """Recognise the encoding, the separator, the header and the decimal mark."""
    data, encoding = _as_utf8(data)
    line_count = _count_lines(data)
    if line_count > MAX_ROWS + HEAD_ROWS:
        raise too_many_rows()
    lines = _first_lines(data)
    if _are_quoted_whole(lines):
        data = _QUOTED_WHOLE.sub(lambda match: match[1].replace(b'""', b'"'), data)
        lines = _first_lines(data)
    separator = _separator([line for line in lines if line.strip()][-100:])
    rows = [[cell.strip() for cell in split(line, separator)] for line in lines]
    if depth := deepest_layer(rows):
        indent = rf'(?:(?:"\s*")? *{re.escape(separator)}){{{depth}}}'
        data = re.sub(rf"(?m)^(?!{indent}).+".encode(), b"", data)
        lines = _first_lines(data)
        rows = [[cell.strip() for cell in split(line, separator)] for line in lines]
    if separator == " ":
        width = len(_last_data(rows))
        rows = [_regroup(line, row, width) for line, row in zip(lines, rows, strict=True)]
    header = find_header(rows)
    offset = 0
    for _ in range(header.first):
        offset = data.find(b"\n", offset) + 1 or len(data)
    body = Body(data, offset, header.first + 1, separator, len(header.names))
    marks = decimal_marks(cell for column in header.samples for cell in column[:300])
    description = f"{encoding} text separated by {_SEPARATORS[separator]}"
    return Table(
        header.names,
        body.fetch,
        f"{description}, with data from line {header.first + 1}",
        header.samples,
        header.preamble,
        warnings=body.warnings,
        skim=body.skim,
        head=rows,
        expected_rows=line_count,
        decimal=marks.pop() if len(marks) == 1 else None,
        likely_decimal="," if separator == ";" else None,
    )


def _as_utf8(data: bytes) -> tuple[bytes, str]:
    """And the encoding that it had. The body of a large file stays as it is, if it is ASCII."""
    cut = data.find(b"\n", 200_000) + 1
    body = np.frombuffer(data, dtype=np.int8)[cut:]
    if not (cut and len(body) and body.min() > 0):
        cut = len(data)
    text, encoding = decode(data[:cut])
    head = text.encode(errors="replace")
    unchanged = head == data[:cut].replace(b"\r\n", b"\n")
    return data if unchanged and cut < len(data) else head + memoryview(data)[cut:], encoding


def _count_lines(data: bytes) -> int:
    codes, size = np.frombuffer(data, dtype=np.uint8), 1 << 20
    return sum(
        int(np.count_nonzero(codes[at : at + size] == 10)) for at in range(0, len(codes), size)
    )


def _first_lines(data: bytes) -> list[str]:
    most = 20 * MAX_LINE_CHARACTERS
    lines = data[:most].split(b"\n", HEAD_ROWS + 200)[: HEAD_ROWS + 200]
    texts = [line.decode(errors="replace").rstrip("\r") for line in lines]
    check_lengths(texts, 1)
    return texts if len(data) <= most else texts[:-1]


def _are_quoted_whole(lines: list[str]) -> bool:
    """Whether each row is in quotes as one cell, as a spreadsheet saves what it could not split."""
    last = [_QUOTED_WHOLE.fullmatch(line.encode()) for line in lines if line.strip()][-100:]
    inner = [match[1].decode() for match in last if match]
    if len(inner) < max(2, len(last) / 2) or not any(last[-3:]):
        return False
    return not is_value(inner[-1].strip()) or any(
        re.search(r"[^\W\d].*[,;]|[,;].*[^\W\d]", line) for line in lines if line.startswith('"')
    )


def _separator(lines: list[str]) -> str:
    """The one that finds most digits in values; commas and spaces also occur within values."""
    counts = {}
    for separator in _SEPARATORS:
        rows = ([c for c in split(line, separator) if is_one_value(c.strip())] for line in lines)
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
