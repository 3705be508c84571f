"""Finds the header and the first row of data among the first rows of a sheet or a text file."""

import re
from collections import Counter
from dataclasses import dataclass

from softdyno.errors import InputError
from softdyno.files.limits import MAX_COLUMNS
from softdyno.files.tables.cells import is_text, is_value
from softdyno.files.tables.labels import is_unit
from softdyno.files.tables.makers import names_by_cells

#: The header must lie within this many rows of the top.
HEAD_ROWS = 1000
COMMENT_MARKS = ("#", "%", "//", "~", "```")
Row = list[str]
_TOTAL = re.compile(r"(?i)((grand )?totals?|sum(me)?|gesamt|average|avg|mean|m(in|ax)(imum)?)[:.]?")


@dataclass
class Header:
    """The names of the columns, the index of the first row of data, and what stood above."""

    names: list[str]
    first: int
    preamble: dict[str, str]
    samples: list[list[str]]


def filled_width(row: Row) -> int:
    """The number of cells, without the blank ones at the end."""
    width = len(row)
    while width and not row[width - 1].strip():
        width -= 1
    return width


def without_totals(rows: list[Row]) -> list[Row]:
    """The last rows of a table, up to any rows of totals or means under it."""
    end = len(rows)
    for index in range(len(rows) - 1, max(len(rows) - 10, 0), -1):
        first = next((cell.strip() for cell in rows[index] if cell.strip()), "")
        if _TOTAL.fullmatch(first):
            end = index
        elif first:
            break
    return rows[:end]


def deepest_layer(rows: list[Row]) -> int:
    """How far the records are indented, if rows of cycles and of steps stand between them.

    Such a table has a header for each layer, each a cell further in than the one before.
    """
    filled = [row for row in rows[:50] if any(row)]
    indents = [next(j for j, cell in enumerate(row) if cell) for row in filled]
    for top in range(len(filled)):
        depth = 0
        while indents[top + depth : top + depth + 1] == [depth] and not _values(
            filled[top + depth]
        ):
            depth += 1
        if depth > 1 and indents[top + depth : top + 2 * depth - 1] == list(range(depth - 1)):
            return depth - 1 if depth - 1 in indents[top + depth :][:depth] else 0
        if depth > 2 and depth - 1 in indents[top + depth :][:depth]:
            return depth - 1
    return 0


def _values(row: Row) -> int:
    return sum(map(is_value, row))


def _is_heading(row: Row, width: int) -> bool:
    words = sum(map(is_text, row))
    return words >= min(max(2, 0.4 * width), width) and words > 2 * _values(row)


def find_header(rows: list[Row], least_values: int = 2) -> Header:
    """Work out the layout from the last rows given, which are surely data, and then look up."""
    numbered = [(i, row) for i, row in enumerate(rows) if any(row)]
    body = [row for _, row in numbered[-200:] if _values(row) >= least_values]
    if not body:
        if least_values > 1:
            return find_header(rows, 1)
        raise InputError(
            "no rows of numbers were found. A table needs a row of column names, then rows with "
            "one plain number in each cell, without its unit."
        )
    body = body[len(body) // 2 :]
    width = Counter(map(filled_width, body)).most_common(1)[0][0]
    if width > MAX_COLUMNS:
        raise InputError(f"the table has {width:,} columns, and the limit is {MAX_COLUMNS:,}.")
    votes = Counter(j for row in body for j, cell in enumerate(row) if is_value(cell))
    numeric = [j for j, count in votes.items() if 2 * count > len(body)] or list(votes)

    def is_data(row: Row) -> bool:
        own = [row[j] for j in numeric if j < len(row)]
        return 2 * _values(own) > len(numeric) and not any(map(is_text, own))

    following = [*(row for _, row in numbered[1:]), []]
    start = next(
        (
            k
            for k, (_, row) in enumerate(numbered)
            if is_data(row) and not (_is_heading(following[k], width) and k + 2 < len(numbered))
        ),
        next(k for k, (_, row) in enumerate(numbered) if _values(row) >= least_values),
    )
    names, top, first = _names(numbered[:start], width)
    first = numbered[start][0] if first is None else first
    data = [row for row in rows[first:] if any(row)]
    names = names or _unnamed(data[0], max(map(filled_width, data)))
    preamble = {row[0].rstrip(": ="): row[1] for row in rows[:top] if len(row) > 1 and row[1]}
    samples = [[row[j] if j < len(row) else "" for row in data] for j in range(len(names))]
    return Header(names, first, preamble, samples)


def _names(above: list[tuple[int, Row]], width: int) -> tuple[list[str], int, int | None]:
    """The names, the row that they are in, and the row after the header."""
    for k in range(len(above) - 1, -1, -1):
        index, row = above[k]
        row = [re.sub(r"^(#|%(?=.)|//|~)\s*", "", row[0]), *row[1:]]
        if filled_width(row) == 1 < width and k == len(above) - 1:
            # The EPA's schedules hold all names in one cell: Test Time, secs Target Speed, mph.
            row = re.findall(r"\s*([^,]{1,80},\s*\S+)", row[0][:1000])
        if _is_units(row) and k > 0 and _is_heading(above[k - 1][1], width):
            if not all(map(is_unit, filter(None, above[k - 1][1]))):
                names, top, _ = _names(above[:k], width)
                units = [unit.strip("[]()-") for unit in row] + [""] * len(names)
                pairs = zip(names, units, strict=False)
                return (
                    [f"{name} [{unit}]" if unit else name for name, unit in pairs],
                    top,
                    index + 1,
                )
        is_comment = above[k][1][0].startswith(COMMENT_MARKS) and filled_width(row) != width
        if _is_heading(row, width) and not (is_comment and filled_width(row) < width):
            return [" ".join(name.split()) for name in row[: filled_width(row)]], index, index + 1
    return [], above[-1][0] + 1 if above else 0, None


def _is_units(row: Row) -> bool:
    filled = list(filter(None, row))
    if any(is_value(cell) and cell != "1" for cell in filled):
        return False
    return 0 < len(filled) <= 2 * sum(is_unit(cell) or cell[0] in "[(" for cell in filled)


def _unnamed(row: Row, width: int) -> list[str]:
    return names_by_cells(row) or [""] * width
