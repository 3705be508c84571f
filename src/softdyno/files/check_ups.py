"""A table of an ageing study: a row for each time that a cell's capacity was measured."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from softdyno.arrays import Flags, Floats, Ints
from softdyno.errors import InputError, at, refuse_unused, shorten
from softdyno.files.disk import PathLike
from softdyno.files.formats.opening import best_table, located, open_tables
from softdyno.files.options import CHECK_UP_OPTIONS, ReadOptions
from softdyno.files.tables.clock import DAY
from softdyno.files.tables.columns import Columns
from softdyno.files.tables.labels import AS_IT_IS, UNITS, Unit
from softdyno.files.tables.reshape import identity, only_chosen_rows
from softdyno.files.tables.roles import CHECK_UP_ROLES, RELATIVE

MAX_CHECK_UPS = 20_000
#: The days in each unit of time that a column may be named for.
_DAYS = {"day": 1, "hour": 1 / 24, "week": 7, "month": 365 / 12, "year": 365}
_IDS = ("group", "cell")
_BOUNDS = {"days": (0, 40_000), "celsius": (-60, 100), "soc": (0, 1), "depth": (0, 1)}
_BOUNDS |= {"efc": (0, 10**7), "cycles": (0, 10**9), "charge_c": (0, 100), "discharge_c": (0, 100)}
_CONDITIONS = ("celsius", "soc", "depth", "charge_c", "discharge_c")


@dataclass(frozen=True)
class CheckUps:
    """The rows are in order of cell and time. A row's conditions held since the row before."""

    cell: Ints
    days: Floats
    efc: Floats
    celsius: Floats
    soc: Floats
    depth: Floats
    charge_c: Floats
    discharge_c: Floats
    #: As shares of the new cell's. A resistance that was not measured is NaN.
    capacity: Floats
    resistance: Floats
    name: str = "table"
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def only(self, rows: Flags) -> "CheckUps":
        """Some whole cells."""
        own = {item.name: getattr(self, item.name) for item in fields(self)}
        arrays: dict[str, Any] = {k: v[rows] for k, v in own.items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)

    def firsts(self) -> Ints:
        """For each row, the first row of its cell."""
        return np.searchsorted(self.cell, self.cell)

    def since_last(self, values: Floats) -> Floats:
        """The growth of a count since the cell's row before, or since it was new."""
        return np.where(self.firsts() == np.arange(len(values)), values, np.diff(values, prepend=0))

    def conditions(self) -> Ints:
        """A number for each row, which cells that were treated alike share."""
        last = np.searchsorted(self.cell, self.cell, side="right") - 1
        pace = np.round(np.log1p(self.efc / np.maximum(self.days, 1e-9)) * 3)
        own = [self.celsius.round(), *(getattr(self, key).round(2) for key in _CONDITIONS[1:])]
        return _numbered([values[last] for values in (*own, pace)])


def _numbered(columns: list[Any]) -> Ints:
    """The same number for rows that agree in all columns."""
    codes = [np.unique(column, return_inverse=True)[1] for column in columns]
    return np.unique(np.column_stack(codes), axis=0, return_inverse=True)[1].ravel()


def _picked(columns: Columns) -> dict[str, tuple[int, Unit]]:
    """The column of each quantity that the table has, with its unit."""
    time, capacity, temperature = map(columns.needed, ("time", "capacity", "temperature"))
    picked = {
        "days": (time, _unit_of_days(columns, time)),
        "celsius": (temperature, columns.unit("temperature", temperature, "c")),
    }
    label = columns.labels[capacity]
    if label.quantity == "share" or not set(label.words).isdisjoint(RELATIVE.split()):
        picked["capacity"] = capacity, UNITS["%"] if label.unit == UNITS["%"] else AS_IT_IS
    else:
        picked["ah"] = capacity, AS_IT_IS
    columns.use("capacity", capacity)
    count = "efc" if columns.candidates("efc") else "cycles"
    for role in ("soc", count, "depth", "charge_c", "discharge_c", "resistance"):
        if (column := columns.pick(role)) is not None:
            in_percent = columns.labels[column].unit == UNITS["%"]
            picked[role] = column, UNITS["%"] if in_percent else AS_IT_IS
            columns.use(role, column)
    return picked


def _unit_of_days(columns: Columns, column: int) -> Unit:
    """Weeks, months and years are known here alone, as no log counts in them."""
    label = columns.labels[column]
    named = [word for word in label.words if word.removesuffix("s") in _DAYS]
    if named and not columns.states_unit("time", column):
        columns.use("time", column, f"in {named[0]}")
        return Unit("time", named[0], _DAYS[named[0].removesuffix("s")])
    unit = columns.unit("time", column)
    return replace(unit, factor=unit.factor / DAY)


def _read(columns: Columns) -> tuple[Ints, dict[str, Floats], list[list[str]]]:
    """The place of each row, each quantity's values within their bounds, and the cells' names."""
    table, notes, chosen = columns.table, columns.notes, _picked(columns)
    ids = []
    for role in _IDS:
        column = columns.pick(role)
        if column is not None and (role in columns.chosen or columns.is_plain(role, column)):
            ids.append(column)
            columns.use(role, column)
    ids.sort()
    columns.name_unused()
    used = sorted({column for column, _ in chosen.values()})
    places, numbers, texts = table.read(used, ids)
    filled = np.ravel(~np.isnan(numbers).all(axis=0))
    places, numbers = places[filled], [column[filled] for column in numbers]
    if len(places) > MAX_CHECK_UPS:
        raise InputError(f"there are more than the limit of {MAX_CHECK_UPS:,} check-ups.")
    texts = [list(map(identity, itertools.compress(column, filled))) for column in texts]
    values = {}
    for quantity, (column, unit) in chosen.items():
        own, name = numbers[used.index(column)] * unit.factor + unit.offset, table.names[column]
        if quantity in ("capacity", "soc", "depth") and unit.factor == 1 and (own > 2).any():
            own = own / 100
            notes.append(f"{name} is taken to be in per cent.")
        low, high = _BOUNDS.get(quantity, (1e-12, 1.5 if quantity == "capacity" else 1e12))
        blank = np.isnan(own) & (quantity == "resistance")
        if (bad := ~((own >= low) & (own <= high) | blank)).any():
            place = int(places[bad.argmax()])
            raise InputError(
                f"{table.row_word} {place}: {name} is {shorten(table.cell(place, column))}, and "
                f"must be a number from {round(low, 3):g} to {high:g}. Mend or remove the row."
            )
        values[quantity] = own
    return places, values, texts


def _completed(values: Mapping[str, Floats], warnings: list[str]) -> dict[str, Floats]:
    """With the conditions that the table leaves out."""
    zero = np.zeros(len(values["days"]))
    if "cycles" in values and "depth" not in values:
        warnings.append("There is no column efc or depth, so each cycle is taken to be a full one.")
    efc = values.get("efc", values.get("cycles", zero) * values.get("depth", 1.0))
    if values.get("depth", zero).any() and not efc.any():
        raise InputError(
            "there is a depth, but no count of the cycles. Add a column efc or cycles."
        )
    cycled = float(efc.any())
    usual = {"soc": 0.5, "depth": cycled, "charge_c": cycled, "discharge_c": cycled}
    for key, value in usual.items():
        if key not in values and value and (key != "depth" or "efc" in values):
            warnings.append(
                f"There is no column {key}, so {value:g} is taken. If one has another name, add "
                f"--columns {key}=NAME."
            )
    return {key: zero + value for key, value in usual.items()} | {**values, "efc": efc}


def load_check_ups(source: PathLike | Any, **options: Any) -> CheckUps:
    """The table in a file or a DataFrame. Without a column `cell`, each condition is a cell."""
    settings = ReadOptions.of(options, source)
    unused = {item.name: getattr(settings, item.name) for item in fields(settings)}
    refuse_unused(
        "a table of check-ups", **{k: v for k, v in unused.items() if k not in CHECK_UP_OPTIONS}
    )
    source, place, name = located(source)
    with at(place):
        tables = open_tables(source, settings)
        table = only_chosen_rows(best_table(tables, ["time", "capacity"], CHECK_UP_ROLES), settings)
        columns = Columns(table, settings, CHECK_UP_ROLES)
        places, values, ids = _read(columns)
        if len(places) == 0:
            raise InputError("the table has no rows.")
        warnings = [*table.warnings, *columns.warnings]
        values = _completed(values, warnings)
        conditions = [values[key] for key in _CONDITIONS]
        cell = _numbered(ids or conditions)
        if len(set(zip(cell, values["days"], strict=True))) < len(cell):
            cell = _numbered([cell, *conditions])
        order = np.lexsort((values["efc"], values["days"], cell))
        own = {key: column[order] for key, column in values.items()}
        cell = cell[order]
        first = np.searchsorted(cell, cell)
        if (falls := (np.diff(own["efc"]) < 0) & (np.diff(cell) == 0)).any():
            raise InputError(
                f"{table.row_word} {places[order][1 + falls.argmax()]}: the count of cycles falls "
                "as the days rise. If the rows are of several cells, add a column cell."
            )
        new = (own["days"][first] <= 0.02 * own["days"].max()) & (own["efc"][first] <= 10)
        if "capacity" not in own and not new.all():
            raise InputError(
                f"{table.row_word} {places[order][new.argmin()]}: this is its cell's first row, "
                "but the cell is not new. Add a row for day 0, or give capacity_rel."
            )
    if "capacity" not in own:
        own["capacity"] = own["ah"] / own["ah"][first]
    ohms = own.get("resistance", np.full(len(cell), np.nan))
    own["resistance"] = np.where(new, ohms / ohms[first], np.nan)
    kept: dict[str, Any] = {key: own[key] for key in own.keys() - {"ah", "cycles"}}
    return CheckUps(
        cell, **kept, name=name, notes=tuple(columns.notes[1:]), warnings=tuple(warnings)
    )
