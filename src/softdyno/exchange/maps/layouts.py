"""Brings a labelled grid or a long table to one form: columns of points."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError, refuse_unused, shorten
from softdyno.exchange.maps.quantities import AXES, HOW_TO_LABEL, Label, read_label
from softdyno.files.formats.header import HEAD_ROWS, Row, without_totals
from softdyno.files.limits import MAX_MAP_CELLS
from softdyno.files.options import ReadOptions
from softdyno.files.tables import cells
from softdyno.files.tables.columns import Columns
from softdyno.files.tables.reshape import reshaped
from softdyno.files.tables.roles import MAP_ROLES
from softdyno.files.tables.table import Table

#: Columns of one length. A cell without a value is NaN.
Points = list[tuple[Label, Floats]]
_WITH_UNIT = re.compile(r"([-+−]?[\d.,]++)\s?([^\W\d][\w/·.-]{0,7}|%|°C)")


def points_of(
    table: Table, title: str, labels: Sequence[Label], options: ReadOptions, notes: list[str]
) -> Points:
    """`title` is the name of the sheet or the file, which may say what a grid's cells hold."""
    if corner := _corner(table.head, named=any(table.names)):
        refuse_unused("a grid", columns=options.columns, only=options.only)
        return _grid(table, *corner, title, labels)
    table = reshaped(table, options)
    if labels and len(labels) > len(table.names):
        raise InputError(f"--labels has {len(labels)} labels, for {len(table.names)} columns.")
    own = _labels_of(Columns(table, options, MAP_ROLES), labels, notes)
    wanted = [column for column, label in enumerate(own) if label.quantity]
    if len(wanted) < 2:
        names = ", ".join(shorten(name, 30) for name in table.names[:12] if name) or "no names"
        raise InputError(f"what do the columns hold ({names})? {HOW_TO_LABEL}")
    places, columns, _ = table.read(wanted)
    _check_size(len(places))
    for column, numbers in zip(wanted, columns, strict=True):
        if (bad := numbers == cells.TEXT).any():
            place = int(places[bad.argmax()])
            raise _not_a_number(table, place, table.cell(place, column))
    return [(own[j], blanked(numbers)) for j, numbers in zip(wanted, columns, strict=True)]


def _labels_of(columns: Columns, given: Sequence[Label], notes: list[str]) -> list[Label]:
    """A label for each column. One that holds no numbers, or that lost to a choice, has none."""
    own = list(given or map(read_label, columns.table.names))
    for column, label in enumerate(own):
        chosen = [role for role, place in columns.chosen.items() if place == column]
        if chosen:
            own[column] = read_label(f"{chosen[0]} {label.text}", chosen)._replace(text=label.text)
        elif label.quantity in columns.chosen or not (given or columns.holds_numbers(column)):
            own[column] = Label(label.text, "", None)
    columns.used |= {str(column): column for column, label in enumerate(own) if label.quantity}
    columns.name_unused()
    notes += columns.notes[1:]
    return own


def _check_size(count: int) -> None:
    if count > MAX_MAP_CELLS:
        raise InputError(f"the map has more than the limit of {MAX_MAP_CELLS:,} values.")


def blanked(numbers: Floats) -> Floats:
    """With NaN for all that is no measured number."""
    return np.where(np.abs(numbers) < 1e12, numbers, np.nan)


def _not_a_number(table: Table, place: int, cell: str) -> InputError:
    return InputError(f"{table.row_word} {place}: {shorten(cell)} is no number. Mend or empty it.")


def _bare(cell: str) -> str:
    """Without a unit behind the number, as in 2000 rpm."""
    match = None if cells.is_number(cell) else _WITH_UNIT.fullmatch(cell)
    return match[1] if match else cell


def _is_number(row: Row, column: int) -> bool:
    return column < len(row) and cells.is_number(_bare(row[column]))


def _corner(rows: list[Row], named: bool) -> tuple[int, int] | None:
    """The row and the column of the cell that has one axis to its right, and the other below."""
    for top, row in enumerate(rows[:-2]):
        numbers = [column for column in range(len(row)) if _is_number(row, column)]
        if len(numbers) < 2:
            continue
        left, below = numbers[0] - 1, [own for own in rows[top + 1 : top + 6] if any(own)][:3]
        if left >= 0 and sum(_is_number(own, left) for own in below) >= 2:
            while left and sum(_is_number(own, left - 1) for own in below) >= 2:
                left -= 1  # the axis above begins with a blank, which is then told
            return top, left
        if left < 0 and len(numbers) > 3 and not named:
            return top, 0  # a matrix that was written whole, with any number in its corner
        if any(_is_number(own, 0) or _is_number(own, 1) for own in below[:1]) and left < 1:
            return None
    return None


def _grid(table: Table, top: int, left: int, title: str, labels: Sequence[Label]) -> Points:
    rows = without_totals(table.head)
    if len(rows) > HEAD_ROWS:
        raise InputError(f"a grid may have {HEAD_ROWS:,} rows. Give it as a long table.")
    width = max(column for column in range(len(rows[top])) if _is_number(rows[top], column)) + 1
    body = [(n, row) for n, row in enumerate(rows) if n > top and any(row[left:])]
    while body and not any(_is_number(body[-1][1], column) for column in range(left, width)):
        body.pop()
    body = body[next(k for k, (_, row) in enumerate(body) if _is_number(row, left)) :]
    _check_size(len(body) * width)
    for number, row in body:
        if any(_is_number(row, column) for column in range(width, len(row))):
            raise InputError(f"{table.row_word} {number + 1} has more values than its axis has.")
    columns = [[(n, (row + [""] * width)[j]) for n, row in body] for j in range(left, width)]
    numbers = np.column_stack([_numbers(table, column) for column in columns])
    marks = cells.decimal_marks(cell for column in columns[1:] for _, cell in column)
    as_body = replace(table, decimal=table.decimal or (marks.pop() if len(marks) == 1 else None))
    across = _numbers(as_body, [(top, cell) for cell in rows[top][left + 1 : width]])
    down = numbers[:, 0]
    for axis in (across, down):
        if not ((np.diff(axis) > 0).all() or (np.diff(axis) < 0).all()):
            raise InputError(
                f"the grid from {table.row_word} {top + 1} has an axis that has a blank, or does "
                f"not rise or fall all the way: {shorten(axis.tolist())}. Keep one grid on a sheet."
            )
    if labels and len(labels) != 3:
        raise InputError(f"a grid needs three labels, not {len(labels)}. {HOW_TO_LABEL}")
    own = labels or _grid_labels(rows, top, left, body[0][0], title)
    points = on_grid(own, down, across, numbers[:, 1:])
    if not labels:
        _check_orientation(points)
    return points


def _numbers(table: Table, placed: list[tuple[int, str]]) -> Floats:
    """`placed` has each cell with the index of its row."""
    texts = [_bare(cell) for _, cell in placed]
    numbers = cells.to_numbers(texts, table.decimal, table.likely_decimal)
    if (bad := numbers == cells.TEXT).any():
        row, cell = placed[bad.argmax()]
        raise _not_a_number(table, row + 1, cell)
    return blanked(numbers)


def on_grid(labels: Sequence[Label], down: Floats, across: Floats, values: Floats) -> Points:
    """The points of a grid, with the labels of its rows, its columns and its cells."""
    columns = *np.meshgrid(down, across, indexing="ij"), values
    return [(label, column.ravel()) for label, column in zip(labels, columns, strict=True)]


def _grid_labels(rows: list[Row], top: int, left: int, first: int, title: str) -> list[Label]:
    """The corner may name both axes, rows first. Or else each has its name beside it."""
    corner = rows[top][left]
    both = re.split(r"\s*\\+\s*|\s+/\s+|(?<=[)\]])/|/(?=[A-Za-z]{4})", corner[:200])
    above = [cell for row in rows[:top] for cell in row[left + 1 :]]
    beside = [cell for row in rows[top + 1 :] for cell in row[:left]]
    beside += [row[left] for row in rows[top + 1 : first] if len(row) > left]
    down = _axis([*beside, rows[first][left]])
    across = _axis([*rows[top][left + 1 : left + 2], *above[::-1]])
    if len(both) == 2:
        down, across = _axis(both[:1]), _axis(both[1:])
    else:
        in_corner = _axis([corner, *rows[top][:left], *(r[left] for r in rows[:top] if r[left:])])
        down, across = (down, across or in_corner) if down else (across and in_corner, across)
    if not (down and across) or down.quantity == across.quantity:
        raise InputError(f"which axis of the grid is which? {HOW_TO_LABEL}")
    texts = [*(cell for row in rows[: top + 1] for cell in row), title]
    named = [own for own in map(read_label, texts) if own.quantity and own.quantity not in AXES]
    return [down, across, named[0] if named else Label("the cells", "", None)]


def _axis(texts: list[str]) -> Label | None:
    return next((label for label in map(read_label, texts) if label.quantity in AXES), None)


def _check_orientation(points: Points) -> None:
    """The order of the names in a corner is only a custom, so the numbers must bear it out."""
    top = {label.quantity: np.abs(numbers).max() for label, numbers in points[:2]}
    speed = next((label for label, _ in points if label.quantity == "speed"), None)
    if speed and speed.factor == 1 and top.get("torque", 0) > max(3 * top["speed"], 2000):
        raise InputError(
            f"by its labels, the map ends at {top['speed']:g} rpm and a torque of "
            f"{top['torque']:g}. Are the axes the other way round? {HOW_TO_LABEL}"
        )
