"""A datasheet's discharge curves: voltage against charge, each at one rate and one temperature.

A curve's rate and temperature stand in columns of their own, in its columns' names, or in the
file's name. Each curve becomes a log of a steady discharge from full.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import pchip_interpolate

from softdyno.arrays import Floats, Ints
from softdyno.errors import InputError, at, refuse_unused
from softdyno.files.disk import PathLike
from softdyno.files.formats.opening import best_table, located, open_tables
from softdyno.files.log import Log
from softdyno.files.logs.reader import load_log
from softdyno.files.options import CURVE_OPTIONS, ReadOptions
from softdyno.files.tables.columns import Columns, tell_reading
from softdyno.files.tables.labels import UNITS, units_in
from softdyno.files.tables.reshape import only_chosen_rows
from softdyno.files.tables.roles import CURVE_ROLES
from softdyno.units import HOUR

MAX_CURVES, MAX_CURVE_POINTS = 60, 100_000
_LEAST_POINTS, _SAMPLES = 5, 2000
#: The rates that a curve may have, in C.
_RATES = (0.002, 200.0)
_NUMBER = r"(?<![\d.,])(\d+(?:[.,p]\d+)?)"
_CELSIUS = re.compile(rf"((?<![\da-z])-|−)?{_NUMBER}\s*(?:°\s*C|℃|deg\s*C)", re.IGNORECASE)
_RATE = re.compile(rf"{_NUMBER}\s*(C|A|mA)(?![A-Za-z])|(?<![A-Za-z])C\s*/\s*(\d+)")


@dataclass(frozen=True, eq=False, repr=False)
class Curve(Log):
    """Its times follow from its rate. Its temperature is the chamber's, and not the cell's."""


class _Points(NamedTuple):
    """Rows of the table. The rate is in C, or else the current is in A; NaN where not given."""

    places: Ints
    drawn: Floats
    volts: Floats
    rate: Floats
    amps: Floats
    celsius: Floats


def _conditions_in(text: str) -> dict[str, float]:
    """The rate or the current, and the temperature, that a name such as "0.5C, 25 °C" states."""

    def number(digits: str) -> float:
        return float(re.sub("[,p]", ".", digits))

    found = {}
    if warmth := _CELSIUS.search(text := text[:200]):
        found["celsius"] = number(warmth[2]) * (-1 if warmth[1] else 1)
        text = text.replace(warmth[0], " ")
    rates = list(_RATE.finditer(text))
    if len(rates) == 1:
        digits, unit, divisor = rates[0].groups()
        if divisor:
            found["rate"] = 1 / max(float(divisor), 1e-9)
        else:
            found["rate" if unit == "C" else "amps"] = number(digits) / (
                1000 if unit == "mA" else 1
            )
    return found


def _pairs(columns: Columns) -> list[tuple[int, int]]:
    """The columns of charge and of voltage of each set of curves.

    Where the names state the rates, each column of voltages goes with the charge on its left.
    """
    names = columns.table.names
    charges = sorted(column for _, column in columns.candidates("capacity"))
    rated = [bool(_conditions_in(name).keys() - {"celsius"}) for name in names]
    pairs = [
        (left[-1], column)
        for column in range(len(names))
        if column not in charges and (left := [own for own in charges if own < column])
        if rated[column] or (rated[left[-1]] and left[-1] == column - 1)
    ]
    if pairs and not columns.chosen.keys() & {"capacity", "voltage"}:
        return pairs
    return [(columns.needed("capacity"), columns.needed("voltage"))]


def _drawn(columns: Columns, column: int, values: Floats) -> tuple[Floats, bool]:
    """The charge taken out since full, and whether it is a share of the capacity and not in Ah."""
    label, name = columns.labels[column], columns.table.names[column]
    units = [own for own in (label.unit, *units_in(name)) if own]
    unit = next((own for own in units if own.quantity in ("charge", "share")), None)
    is_share = unit.quantity == "share" if unit else not {"soc", "dod"}.isdisjoint(label.words)
    if unit is None and not is_share:
        raise InputError(
            f"the capacity column, {columns.title(column)}, has no unit. Rename it to end in one "
            "of Ah, mAh, %."
        )
    values = values * (unit.factor if unit else 0.01 if np.nanmax(values, initial=0) > 2 else 1)
    columns.use("capacity", column, f"in {unit.symbol}" if unit else "")
    return (1 - values if "soc" in label.words else np.abs(values)), is_share


def _read(columns: Columns, stem: str) -> tuple[_Points, bool]:
    table, pairs = columns.table, _pairs(columns)
    paired = {column for pair in pairs for column in pair}
    picked = {role: columns.pick(role) for role in ("rate", "current", "temperature")}
    if picked["rate"] is None and "rate" not in columns.chosen:  # it may hold text, as "C/2"
        scores = [CURVE_ROLES["rate"].score(label) for label in columns.labels]
        picked["rate"] = int(np.argmax(scores)) if any(scores) else None
    shared = {role: own for role, own in picked.items() if own is not None and own not in paired}
    wanted = sorted({*paired, *shared.values()})
    places, arrays, _ = table.read(wanted)
    if len(places) * len(pairs) > MAX_CURVE_POINTS:
        raise InputError(f"the curves have more than the limit of {MAX_CURVE_POINTS:,} points.")
    values, common = dict(zip(wanted, arrays, strict=True)), {}
    for role, column in shared.items():
        if role == "rate":
            columns.use(role, column, "in C")
            texts = table.read([], [column])[2][0]
            named = [_conditions_in(text).get("rate", np.nan) for text in texts]
            common["rate"] = np.where(np.isnan(named), values[column], named)
        else:
            unit = columns.unit(role, column, "a" if role == "current" else "c")
            key = "amps" if role == "current" else "celsius"
            common[key] = values[column] * unit.factor + unit.offset
    parts, shares = [], set()
    for charge, voltage in pairs:
        drawn, is_share = _drawn(columns, charge, values[charge])
        volts = values[voltage] / (1000 if columns.labels[voltage].unit == UNITS["mv"] else 1)
        columns.use("voltage", voltage)
        stated: dict[str, Any] = _conditions_in(stem)
        sources: list[dict[str, Any]] = [_conditions_in(table.names[j]) for j in (charge, voltage)]
        for source in (*sources, common):
            if source.keys() & {"rate", "amps"}:
                stated = {key: own for key, own in stated.items() if key == "celsius"}
            stated |= source
        given = [
            np.broadcast_to(stated.get(key, np.nan), drawn.shape) for key in _Points._fields[3:]
        ]
        filled = ~(np.isnan(volts) & (np.isnan(drawn) | (len(pairs) > 1)))
        parts.append([own[filled] for own in (places, drawn, volts, *given)])
        shares.add(is_share)
    if len(pairs) > 1:
        columns.notes[1:] = [f"Curves: {columns.titles([pair[1] for pair in pairs], 12)}."]
        columns.used |= {str(column): column for column in paired}
    if len(shares) > 1:
        raise InputError("some curves are over Ah and some over a share. Give them in two files.")
    columns.name_unused()
    return _Points(*map(np.concatenate, zip(*parts, strict=True))), shares.pop()


def _as_log(drawn_ah: Floats, volts: Floats, amps: float, celsius: float | None) -> Curve:
    """With many samples on a smooth line through the points."""
    known, first = np.unique(drawn_ah, return_index=True)
    dense = np.linspace(known[0], known[-1], _SAMPLES)
    volts = np.pad(pchip_interpolate(known, volts[first], dense), (1, 0), mode="edge")
    warmth = None if celsius is None else np.full(len(volts), celsius)
    return Curve(np.append(0.0, dense * HOUR / amps), volts, np.full(len(volts), amps), warmth)


def _curves(points: _Points, capacity_ah: float, row_word: str) -> Iterator[tuple[str, Curve]]:
    rate = np.where(np.isnan(points.amps), np.abs(points.rate), np.abs(points.amps) / capacity_ah)
    if np.isnan(rate).all():
        raise InputError(
            "these look like a datasheet's curves, but state no rate. Add a column C-rate or "
            "Current (A), or put the rate in each curve's name, as in 0.5C."
        )
    known = not np.isnan(points.celsius).all()
    celsius = points.celsius if known else np.zeros(len(rate))
    for valid, wanted in (
        ((points.volts > 0) & (points.volts < 2000), "voltage must be a number above 0"),
        (
            np.abs(points.drawn) < 3 * capacity_ah,
            f"charge must be a number near {capacity_ah:g} Ah or below",
        ),
        (
            (rate >= _RATES[0]) & (rate <= _RATES[1]),
            "rate must be from {} to {:g} C".format(*_RATES),
        ),
        (np.abs(celsius - 20) <= 80, "temperature must be from -60 to 100 °C"),
    ):
        if not valid.all():
            raise InputError(f"{row_word} {points.places[valid.argmin()]}: the {wanted}.")
    conditions, which = np.unique(np.column_stack([celsius, rate]), axis=0, return_inverse=True)
    if len(conditions) > MAX_CURVES:
        raise InputError(
            f"there are {len(conditions):,} pairs of rate and temperature, and the limit is "
            f"{MAX_CURVES} curves. If this is a measured log, it needs a column of time."
        )
    for number, (own_c, own_rate) in enumerate(conditions):
        name = f"{own_rate:.3g} C" + (f" at {own_c:g} °C" if known else "")
        rows = np.flatnonzero(which.ravel() == number)
        rows = rows[np.argsort(points.drawn[rows], kind="stable")]
        drawn, volts = np.maximum(points.drawn[rows], 0), points.volts[rows]
        if len(np.unique(drawn)) < _LEAST_POINTS:
            raise InputError(f"the curve of {name} needs at least {_LEAST_POINTS} points.")
        if volts[-1] >= volts[0]:
            raise InputError(
                f"the voltage of the curve of {name} does not fall. Give only discharges, over the "
                "charge that was taken out."
            )
        yield name, _as_log(drawn, volts, own_rate * capacity_ah, own_c if known else None)


def load_curves(source: PathLike | Any, capacity_ah: float | None, **options: Any) -> list[Log]:
    """Without a capacity, rates in C count from the most that any curve draws."""
    settings = ReadOptions.of(options, source)
    unused = {item.name: getattr(settings, item.name) for item in fields(settings)}
    refuse_unused("a datasheet", **{k: v for k, v in unused.items() if k not in CURVE_OPTIONS})
    source, place, name = located(source)
    with at(place):
        table = best_table(open_tables(source, settings), ["capacity", "voltage"], CURVE_ROLES)
        columns = Columns(only_chosen_rows(table, settings), settings, CURVE_ROLES)
        points, is_share = _read(columns, Path(name).stem.replace("_", " "))
        most = float(np.nanmax(points.drawn, initial=1e-9))
        capacity_ah = capacity_ah or (1.0 if is_share else most)
        points = points._replace(drawn=points.drawn * (capacity_ah if is_share else 1))
        if settings.temperature_c is not None:
            points = points._replace(celsius=np.full(len(points.drawn), settings.temperature_c))
        curves = dict(_curves(points, capacity_ah, table.row_word))
    tell_reading(name, columns.notes)
    told: dict[str, Any] = {
        "notes": tuple(columns.notes[1:]),
        "warnings": (*table.warnings, *columns.warnings),
    }
    return [
        replace(curve, name=f"{name}, {own}", **{} if number else told)
        for number, (own, curve) in enumerate(curves.items())
    ]


def holds_curves(source: PathLike | Any, **options: Any) -> bool:
    """Whether a table has the charge, and no time."""
    try:
        settings = ReadOptions.of(options, source)
        tables = open_tables(located(source)[0], settings)
        table = best_table(tables, ["capacity", "voltage"], CURVE_ROLES)
        timed = "time" in settings.chosen_columns() or Columns(table, ReadOptions()).clocks()
        charged = Columns(table, ReadOptions(), CURVE_ROLES).candidates("capacity")
        return not timed and bool(charged or "capacity" in settings.chosen_columns())
    except InputError:
        return False


def logs_in(source: PathLike | Any, capacity_ah: float | None = None, **options: Any) -> list[Log]:
    """The log in a file or a DataFrame, or else its curves."""
    try:
        return [load_log(source, **options)]
    except InputError:
        if not holds_curves(source, **options):
            raise
    return load_curves(source, capacity_ah, **options)
