"""A table of an ageing study: a row for each time that a cell's capacity was measured."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from softdyno.arrays import Flags, Floats, Ints
from softdyno.errors import InputError, at, shorten
from softdyno.files.disk import PathLike
from softdyno.files.formats.opening import located, open_tables
from softdyno.files.options import ReadOptions
from softdyno.files.tables.table import Table
from softdyno.units import ZERO_CELSIUS

MAX_CHECK_UPS = 20_000
#: For each quantity, the names of its column with the factor of each. A name ending in pct is in %.
_NAMES: dict[str, dict[str, float]] = {
    "days": dict.fromkeys(("days", "day", "time_days", "time_d", "age_days", "elapsed_days"), 1)
    | dict.fromkeys(("hours", "time_h", "time_hours"), 1 / 24)
    | dict.fromkeys(("weeks", "week", "time_weeks"), 7)
    | {"months": 365 / 12, "years": 365},
    "capacity": dict.fromkeys(("capacity_rel", "relative_capacity", "soh", "retention"), 1),
    "ah": dict.fromkeys(("capacity_ah", "discharge_capacity_ah", "capacity_mah", "capacity"), 1),
    "celsius": dict.fromkeys(("temperature_c", "temp_c", "t_c", "temperature_degc"), 1)
    | dict.fromkeys(("temperature", "temp"), 1),
    "kelvin": dict.fromkeys(("temperature_k", "temp_k", "t_k"), 1),
    "soc": dict.fromkeys(("soc", "mean_soc", "storage_soc", "soc_mean"), 1),
    "efc": dict.fromkeys(("efc", "fec", "equivalent_full_cycles", "full_equivalent_cycles"), 1),
    "cycles": dict.fromkeys(("cycles", "cycle", "cycle_number", "cycle_count"), 1),
    "depth": dict.fromkeys(("depth", "dod", "doc", "depth_of_discharge"), 1),
    "charge_c": dict.fromkeys(("charge_c", "charge_c_rate", "charge_rate", "c_rate"), 1),
    "discharge_c": dict.fromkeys(
        ("discharge_c", "discharge_c_rate", "discharge_rate", "c_rate"), 1
    ),
}
_NAMES["capacity"]["capacity_pct"] = 0.01
_IDS = ("group", "cell", "cell_id", "cell_name")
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


def _plain(name: str) -> str:
    return "_".join(re.findall(r"[a-z0-9]+", name.lower().replace("%", " pct")))


def _columns(table: Table) -> dict[str, tuple[int, float]]:
    """The column of each quantity that the table has, and its factor."""
    names, found = [_plain(name) for name in table.names], {}
    for quantity, known in _NAMES.items():
        if quantity in ("capacity", "soc", "depth"):
            known = {f"{name}_pct": 0.01 for name in known} | known
        for name in (name for name in known if name in names):
            if names.count(name) > 1:
                raise InputError(f"two columns are called {name}. Rename one.")
            column = names.index(name)
            found[quantity] = column, 0.01 if column in table.percent else known[name]
            break
    ohms = [i for i, name in enumerate(names) if name.startswith(("resistance", "dcir"))]
    for needed, example in (
        (("days",), "days"),
        (("capacity", "ah"), "capacity_rel or capacity_ah"),
        (("celsius", "kelvin"), "temperature_c"),
    ):
        if found.keys().isdisjoint(needed):
            raise InputError(
                f"a table of check-ups needs a column {example}, and this has "
                f"{shorten(', '.join(table.names), 200)}. See docs/life.md."
            )
    for better, other in (("capacity", "ah"), ("celsius", "kelvin"), ("efc", "cycles")):
        if better in found:
            found.pop(other, None)
    return found | ({"resistance": (ohms[0], 1.0)} if ohms else {})


def _read(table: Table, notes: list[str]) -> tuple[Ints, dict[str, Floats], list[list[str]]]:
    """The place of each row, each quantity's values within their bounds, and the cells' names."""
    chosen = _columns(table)
    ids = [i for i, name in enumerate(table.names) if _plain(name) in _IDS]
    used = sorted({column for column, _ in chosen.values()})
    places, numbers, texts = table.read(used, ids)
    filled = np.ravel(~np.isnan(numbers).all(axis=0))
    places, numbers = places[filled], [column[filled] for column in numbers]
    texts = [list(itertools.compress(column, filled)) for column in texts]
    if len(places) > MAX_CHECK_UPS:
        raise InputError(f"there are more than the limit of {MAX_CHECK_UPS:,} check-ups.")
    unused = [name for i, name in enumerate(table.names) if i not in (*used, *ids)]
    notes.append(f"The columns used are {', '.join(table.names[i] for i in (*ids, *used))}.")
    notes += [f"Those not used are {shorten(', '.join(unused), 200)}."] if unused else []
    values = {}
    for quantity, (column, factor) in chosen.items():
        own, name = numbers[used.index(column)] * factor, table.names[column]
        if quantity == "kelvin":
            quantity, own = "celsius", own - ZERO_CELSIUS
        if quantity in ("capacity", "soc", "depth") and factor == 1 and (own > 2).any():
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
            warnings.append(f"There is no column {key}, so {value:g} is taken.")
    return {key: zero + value for key, value in usual.items()} | {**values, "efc": efc}


def load_check_ups(source: PathLike | Any, sheet: str | None = None) -> CheckUps:
    """The table in a file or a DataFrame. Without a column `cell`, each condition is a cell."""
    source, place, name = located(source)
    notes: list[str] = []
    with at(place):
        table, *others = open_tables(source, ReadOptions(sheet=sheet)).values()
        if others:
            raise InputError("the file holds several tables. Choose one with --sheet NAME.")
        places, values, ids = _read(table, notes)
        if len(places) == 0:
            raise InputError("the table has no rows.")
        warnings = list(table.warnings)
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
    return CheckUps(cell, **kept, name=name, notes=tuple(notes), warnings=tuple(warnings))
