"""A MATLAB array of structs that each hold a piece of one log, as NASA's battery data do."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.files.limits import MAX_NESTING, MAX_ROWS
from softdyno.files.tables.labels import read_label
from softdyno.files.tables.roles import ROLES
from softdyno.files.tables.table import Table, table_of_columns, too_many_rows

Record = dict[str, Any]


def record_tables(value: Any, name: str) -> Iterator[tuple[str, Table]]:
    """A table for each array of records in a variable, with the records one after another."""
    if not _is_struct(value) or name.count(".") > MAX_NESTING:
        return
    if value.size == 1:
        for key in value.dtype.names:
            yield from record_tables(value[key].item(), f"{name}.{key}")
        return
    records = [_fields(item) | {"record": n + 1} for n, item in enumerate(value.ravel(order="F"))]
    clocks = [_clock(record) for record in records]
    clock = max(set(clocks) - {None}, key=lambda own: (clocks.count(own), own), default=None)
    if clock is not None:
        timed = [record for record, own in zip(records, clocks, strict=True) if own == clock]
        description = f"{len(timed):,} records of {name} in a MATLAB file, each straight after the "
        description += "one before; --only record=N takes one"
        yield name, table_of_columns(_joined(timed, clock), description)


def _is_struct(value: Any) -> bool:
    return isinstance(value, np.ndarray) and bool(value.dtype.names)


def _fields(item: Any, depth: int = 0) -> Record:
    """Its texts and real arrays, with those of any single struct in it."""
    found: Record = {}
    for key in item.dtype.names:
        value = item[key]
        if _is_struct(value) and value.size == 1 and depth < 2:
            found |= _fields(value.ravel()[0], depth + 1)
        elif isinstance(value, np.ndarray) and value.dtype.kind == "U" and value.size == 1:
            found[key] = str(value.item())
        elif isinstance(value, np.ndarray) and value.dtype.kind in "fiu":
            found[key] = value.astype(float).ravel()
    return found


def _clock(record: Record) -> str | None:
    """The longest field that is named as a time, and has others of its length beside it."""
    sizes = {key: own.size for key, own in record.items() if isinstance(own, np.ndarray)}
    named = [
        key
        for key, size in sizes.items()
        if size > 1 and list(sizes.values()).count(size) > 1
        if ROLES["time"].score(read_label(key)) > 0 and (np.diff(record[key]) >= 0).all()
    ]
    return max(named, key=sizes.__getitem__, default=None)


def _joined(records: list[Record], clock: str) -> dict[str, Floats | list[str]]:
    """The fields that all records have. A text or a single number holds for its whole record."""
    counts = [len(record[clock]) for record in records]
    if sum(counts) > MAX_ROWS:
        raise too_many_rows()
    columns: dict[str, Floats | list[str]] = {}
    for key in records[0]:
        pieces = list(zip((record.get(key) for record in records), counts, strict=True))
        if all(isinstance(own, str) for own, _ in pieces):
            columns[key] = [str(own) for own, count in pieces for _ in range(count)]
        elif all(isinstance(own, np.ndarray | int) and np.size(own) in (1, n) for own, n in pieces):
            columns[key] = np.concatenate([np.full(n, own, dtype=float) for own, n in pieces])
    # A record starts at the very time at which the last one ended, so no charge moves between.
    steps = [np.diff(record[clock], prepend=record[clock][0]) for record in records]
    return columns | {clock: np.cumsum(np.concatenate(steps))}
