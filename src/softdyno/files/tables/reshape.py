"""Brings tables of other shapes to the one: a row for each time, and plain numbers in the cells."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError, shorten, suggest
from softdyno.files.limits import MAX_COLUMNS
from softdyno.files.options import ReadOptions
from softdyno.files.tables import cells
from softdyno.files.tables.columns import Columns
from softdyno.files.tables.makers import READING_NAMES, READING_UNITS, READING_VALUES, key_of
from softdyno.files.tables.table import Chunk, Table

_PERCENT = re.compile(r"[-+−]?[\d.,]++\s?%")
#: Degrees with minutes, or with a hemisphere: 47 36.123, or 8.5 W.
_DEGREES = re.compile(
    r"([-NSEW]?)(\d{1,3}(?:\.\d++)?)(?:[ °]++(\d\d?(?:\.\d++)?)['′]?)?°?\s?([NSEW]?)"
)


def reshaped(table: Table, options: ReadOptions) -> Table:
    """The table as the readers of cycles and logs need it."""
    table = _with_plain_numbers(only_chosen_rows(table, options))
    keys = [key_of(name) for name in table.names]
    name_at, value_at, unit_at = (
        next((keys.index(key) for key in known if key in keys), None)
        for known in (READING_NAMES, READING_VALUES, READING_UNITS)
    )
    if name_at is None or value_at is None or not any(map(cells.is_text, table.sample(name_at))):
        return table
    return _by_reading(table, name_at, value_at, unit_at)


def only_chosen_rows(table: Table, options: ReadOptions) -> Table:
    """The rows that the option `only` leaves."""
    for name, value in options.chosen_rows().items():
        table = _only(table, Columns(table, ReadOptions()).named(name, "--only"), value)
    return table


def identity(cell: str) -> str:
    """The same for two cells that name the same thing, such as 7 and 7.0."""
    try:
        return f"{float(cell):.15g}"
    except ValueError:
        return cell.strip()


def _only(table: Table, column: int, value: str) -> Table:
    present = dict.fromkeys(map(identity, dict.fromkeys(table.read([], [column])[2][0])))
    if identity(value) not in present:
        hint = suggest(value, list(present)[:20])
        raise InputError(f"--only: no row has {shorten(value)} in {table.names[column]}. {hint}")

    def fetch(numeric: Sequence[int], textual: Sequence[int], mark: str | None) -> Iterator[Chunk]:
        for places, (*columns, owners) in table.fetch(numeric, [*textual, column], mark):
            rows = np.flatnonzero([identity(str(own)) == identity(value) for own in owners])
            yield (
                places[rows],
                [
                    c[rows] if isinstance(c, np.ndarray) else [c[i] for i in rows.tolist()]
                    for c in columns
                ],
            )

    description = f"{table.description}, where {table.names[column]} is {value}"
    return replace(table, fetch=fetch, skim=None, description=description)


def _with_plain_numbers(table: Table) -> Table:
    """Cells such as 5 % and 47 36.123 become numbers."""
    changes: dict[int, Callable[[str], str]] = {}
    percent, samples = set(table.percent), list(table.samples)
    for column, name in enumerate(table.names):
        sample = table.sample(column)[:200]
        if any(map(_PERCENT.fullmatch, sample)):
            changes[column] = lambda cell: cell.strip().removesuffix("%")
            percent.add(column)
        elif re.search(r"(?i)\b(lat|lon|lng)", name.replace("_", " ")):
            if any(_DEGREES.fullmatch(cell) and not cells.is_number(cell) for cell in sample):
                changes[column] = _decimal_degrees
        if column in changes:
            samples[column] = [changes[column](cell).strip() for cell in samples[column]]
    if not changes:
        return table

    def fetch(numeric: Sequence[int], textual: Sequence[int], mark: str | None) -> Iterator[Chunk]:
        wanted = [*numeric, *textual]
        plain = [column for column in numeric if column not in changes]
        rest = [column for column in wanted if column not in plain]
        for places, columns in table.fetch(plain, rest, mark):
            found = dict(zip([*plain, *rest], columns, strict=True))
            for column in changes.keys() & found.keys():
                found[column] = [changes[column](str(cell)) for cell in found[column]]
            yield places, [found[column] for column in wanted]

    return replace(table, fetch=fetch, samples=samples, percent=percent)


def _decimal_degrees(cell: str) -> str:
    if not (match := _DEGREES.fullmatch(cell.strip())):
        return cell
    before, degrees, minutes, after = match.groups()
    sign = -1 if {before, after} & {"-", "S", "W"} else 1
    return f"{sign * (float(degrees) + float(minutes or 0) / 60):.12e}"


def _by_reading(table: Table, name_at: int, value_at: int, unit_at: int | None) -> Table:
    """A column for each thing that is read, from a table with one row for each reading."""
    _, (values,), texts = table.read([value_at], [name_at, *([] if unit_at is None else [unit_at])])
    texts = [[" ".join(cell.split()) for cell in column] for column in texts]
    found: dict[tuple[str, ...], int] = {}
    codes = np.array([found.setdefault(key, len(found)) for key in zip(*texts, strict=True)])
    if len(found) > MAX_COLUMNS:
        raise InputError(
            f"the table has {len(found):,} kinds of reading; the limit is {MAX_COLUMNS:,}."
        )
    values[np.isinf(values)] = cells.BLANK
    kept = [j for j in range(len(table.names)) if j not in (name_at, value_at, unit_at)]
    readings = [f"{name} ({unit[0]})" if any(unit) else name for name, *unit in found]

    def fetch(numeric: Sequence[int], textual: Sequence[int], mark: str | None) -> Iterator[Chunk]:
        plain, worded = ([j for j in some if j < len(kept)] for some in (numeric, textual))
        places, numbers, words = table.read(
            [kept[j] for j in plain], [*(kept[j] for j in worded), name_at]
        )
        columns: dict[int, Floats | list[str]] = dict(zip(plain, numbers, strict=True))
        columns |= dict(zip(worded, words, strict=False))
        for column in {*numeric, *textual} - columns.keys():
            columns[column] = np.where(codes == column - len(kept), values, cells.BLANK)
        yield places, [columns[column] for column in (*numeric, *textual)]

    return replace(
        table,
        names=[*(table.names[j] for j in kept), *readings],
        fetch=fetch,
        skim=None,
        description=f"{table.description}, one row for each reading",
        samples=[*(table.sample(j) for j in kept), *([] for _ in readings)],
        percent=set(),
        by_reading=True,
    )
