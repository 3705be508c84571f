"""Hands a stretch of text to pandas' parser, if all its rows are alike and hold plain numbers."""

import io
import re
from collections.abc import Sequence

import numpy as np

from softdyno.arrays import Ints
from softdyno.files.limits import MAX_LINE_CHARACTERS
from softdyno.files.tables.cells import EMPTY
from softdyno.files.tables.table import MOST_PACKED, Cells, Chunk

_COMMENT = re.compile(rb"(?m)^[ \t]*(?:[#%~`]|//)")
_MAY_START_COMMENT = np.isin(np.arange(256), list(b"#%~`/ \t"))


def parse_regular(
    data: bytes,
    separator: str,
    width: int,
    numeric: Sequence[int],
    textual: Sequence[int],
    mark: str | None,
) -> tuple[int, Chunk] | None:
    """The number of lines, and the rows counted from 0. None if any row needs a closer look.

    `data` ends with a line end.
    """
    import pandas

    shape = _filled_lines(data, separator, width)
    if shape is None or mark == separator == "," or not set(numeric).isdisjoint(textual):
        return None
    count, rows, edges = shape
    cut = (
        {} if separator == " " or b'"' in data or not data.isascii() else _cut(data, edges, textual)
    )
    parsed = [column for column in textual if column not in cut]
    try:
        frame = pandas.read_csv(
            io.BytesIO(data),
            sep=r"\s+" if separator == " " else separator,
            header=None,
            usecols=[*numeric, *parsed] or [0],
            dtype=dict.fromkeys(numeric, float) | dict.fromkeys(parsed, object),
            decimal=mark or ".",
            keep_default_na=False,
            na_values=dict.fromkeys(numeric, EMPTY),
            skipinitialspace=f"{separator} ".encode() in data[:4000],  # it costs a third
            low_memory=False,
        )
    except ValueError:
        return None
    columns: list[Cells] = [frame[column].to_numpy() for column in numeric]
    columns += [cut[column] if column in cut else frame[column].tolist() for column in textual]
    return (count, (rows, columns)) if len(frame) == len(rows) else None


def _cut(data: bytes, edges: Sequence[Ints], wanted: Sequence[int]) -> dict[int, Cells]:
    """Those columns whose cells all have one length, as dates do. It makes no string objects."""
    codes, found = np.frombuffer(data, dtype=np.uint8), {}
    for column in wanted:
        starts = edges[column] + 1
        lengths = edges[column + 1] - starts
        if 0 < lengths[0] <= MOST_PACKED and (lengths == lengths[0]).all():
            cells = np.lib.stride_tricks.sliding_window_view(codes, int(lengths[0]))[starts]
            found[column] = cells.astype(np.uint32).view(f"U{lengths[0]}").ravel()
    return dict(found)


def _filled_lines(data: bytes, separator: str, width: int) -> tuple[int, Ints, list[Ints]] | None:
    """The number of lines, those that are not empty, and the places between their cells.

    None unless they all have the table's width.
    The parser would fill a short row and cut a long one in silence.
    """
    codes = np.frombuffer(data, dtype=np.uint8)
    ends = np.flatnonzero(codes == ord("\n"))
    starts, count = np.append(0, ends[:-1] + 1), len(ends)
    if b"\r" in data:
        ends -= codes[ends - 1] == ord("\r")
    rows = np.flatnonzero(ends > starts)
    if len(rows) < count:
        starts, ends = starts[rows], ends[rows]
    if not len(rows) or (ends - starts).max() > MAX_LINE_CHARACTERS:
        return None
    if _MAY_START_COMMENT[codes[starts]].any() and _COMMENT.search(data):
        return None
    if separator == " ":
        blank = codes <= ord(" ")
        marks, needed = np.flatnonzero(~blank[:-1] & blank[1:]), width
    else:
        marks, needed = np.flatnonzero(codes == ord(separator)), width - 1
    each, rest = divmod(len(marks), len(rows))
    if rest or each < max(needed, 1):
        return None
    if (marks[::each] < starts).any() or (marks[each - 1 :: each] > ends).any():
        return None
    if any((codes[ends - back] != ord(separator)).any() for back in range(1, each - needed + 1)):
        return None
    if separator == " " and each > needed:
        return None
    return count, rows, [starts - 1, *(marks[own::each] for own in range(each)), ends]
