"""Reads a battery or supercapacitor log from a table."""

import dataclasses
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from softdyno.arrays import Floats, Ints
from softdyno.errors import InputError, at
from softdyno.files.disk import PathLike
from softdyno.files.formats.opening import located, open_table
from softdyno.files.log import Log
from softdyno.files.logs.counter import reconciled, running_count
from softdyno.files.logs.sign import signed_current
from softdyno.files.options import ReadOptions
from softdyno.files.tables.cells import to_numbers
from softdyno.files.tables.columns import Columns, Picked, tell_reading
from softdyno.files.tables.labels import UNITS
from softdyno.files.tables.series import Series, filled, read_series, zero_stamps
from softdyno.units import HOUR

_CURRENT_KEY = re.compile(r"(?i)i_?(dc|dis\w*)|discharge[ _]current( \(a\)|_a)?")
#: No battery that is logged has more than this, in V.
_MOST_VOLTS = 1500
_BOTH_WAYS = ("charged", "discharged")


def load_log(source: PathLike | Any, **options: Any) -> Log:
    """Read a log of a battery or a supercapacitor.

    Parameters
    ----------
    source : str, path or DataFrame
        A table of time, voltage and current, as a tester exports it.
    **options
        They settle what the file leaves open, such as `current_sign` and `columns`. The manual's
        page on input files lists them.

    Returns
    -------
    Log
        In SI units, with positive current on discharge. Its `notes` say how it was read.

    Examples
    --------
    >>> load_log("cell-us06.csv", temperature_c=25).discharged_ah
    """
    settings = ReadOptions.of(options, source)
    source, place, name = located(source)
    with at(place):
        table = open_table(source, settings, ["voltage", "current"])
        log = log_from(Columns(table, settings), name)
    tell_reading(name, log.notes)
    return log


def log_from(columns: Columns, name: str) -> Log:
    """The log in a table."""
    options, steady = columns.options, _steady_current(columns)
    needed, optional = _pick(columns, has_current=steady is None)
    if (mode := columns.pick("mode")) is not None:
        columns.used["mode"] = mode
    series = read_series(columns, needed, optional, {} if mode is None else {"mode": mode})
    time, values, modes = _in_order(series, columns)
    current = values["current"] if steady is None else np.full(len(time), steady)
    voltage = _in_volts(columns, needed["voltage"][0], values["voltage"])
    temperature, counter = values.get("temperature"), values.get("charge")
    _check_temperature(temperature)
    for role in values.keys() & {"charge", "throughput"}:
        time, current, count = reconciled(columns, optional, role, time, current, values[role])
        counter = count if role == "charge" else None
    if steady is None:
        current = signed_current(columns, voltage, current, modes)
    if options.temperature_c is not None:
        temperature = np.full(len(time), float(options.temperature_c))
        columns.notes.append(f"Temperature: {options.temperature_c:g} °C throughout, as asked.")
    if counter is not None and (counter := running_count(time, current, counter)) is None:
        columns.notes.append(
            "The charge column is no running net count, and only checks the units."
        )
    if values.keys() >= set(_BOTH_WAYS):
        counter = running_count(
            time, current, np.abs(values["discharged"]) - np.abs(values["charged"])
        )
    columns.name_unused("temperature")
    log = Log(time, voltage, current, temperature, counter, name, tuple(columns.notes))
    return dataclasses.replace(log, warnings=(*columns.warnings, *_oddities(log)))


def _pick(columns: Columns, has_current: bool) -> tuple[Picked, Picked]:
    """The columns that a log needs, and those that it may have."""
    needed: Picked = {}
    optional: Picked = {}
    for role, default in [("voltage", "v"), ("current", "a")][: 1 + has_current]:
        if role == "current" and not columns.candidates(role):
            raise InputError(
                f"no current column was recognised. {columns.listing()} Name it with --columns "
                "current=NAME, or give a steady discharge current with --current-a."
            )
        found = columns.needed(role)
        needed[role] = found, columns.unit(role, found, default)
    wanted = {"temperature": "c"} if columns.options.temperature_c is None else {}
    wanted[
        "charge" if columns.candidates("charge") or "charge" in columns.chosen else "throughput"
    ] = "ah"
    if "charge" not in wanted and all(map(columns.candidates, _BOTH_WAYS)):
        wanted |= dict.fromkeys(_BOTH_WAYS, "ah")
    for role, default in wanted.items():
        if (column := columns.pick(role)) is None:
            continue
        if (
            not columns.labels[column].strange_unit
            or role in columns.chosen
            or columns.states_unit(role, column)
        ):
            optional[role] = column, columns.unit(role, column, default)
        elif role != "throughput":
            columns.warnings.append(f"{columns.title(column)} was left out for its unit.")
    return needed, optional


def _in_order(series: Series, columns: Columns) -> tuple[Floats, dict[str, Floats], list[str]]:
    """The rows that have a voltage and a current, with the other columns filled in."""
    order = _order(series, columns)
    time, values = series.time[order], {role: own[order] for role, own in series.values.items()}
    if series.sparse and "current" in values:
        values["voltage"] = np.asarray(filled(time, values["voltage"]))
    known = ~(np.isnan(values["voltage"]) | np.isnan(values.get("current", 0.0)))
    rows: Any = slice(None) if known.all() else np.flatnonzero(known)
    if known.sum() < 2 or time[rows][-1] <= time[rows][0]:
        raise InputError("a log needs samples at two different times at least.")
    whole = {role: own[rows] for role, v in values.items() if (own := filled(time, v)) is not None}
    modes = series.texts.get("mode", [])
    if modes and not (isinstance(order, slice) and isinstance(rows, slice)):
        modes = np.array(modes, dtype=object)[order][rows].tolist()
    time = time[rows]
    return time - time[0] if time[0] else time, whole, modes


def _steady_current(columns: Columns) -> float | None:
    """The current from the option, or for a log without one, from above its header."""
    if columns.options.current_a is not None:
        columns.notes.append(f"Current: {columns.options.current_a:g} A throughout, as asked.")
        return columns.options.current_a
    if not columns.candidates("current"):
        for key, text in columns.table.preamble.items():
            if _CURRENT_KEY.fullmatch(key) and 0 < abs(amps := to_numbers([text], None)[0]) < 1e6:
                columns.warnings.append(
                    f"There is no current column, so {key} = {abs(amps):g} A from above the table "
                    "is taken as a steady discharge. Use --current-a for another value."
                )
                return float(abs(amps))
    return None


def _order(series: Series, columns: Columns) -> Ints | slice:
    """The rows in order of time. A clock that starts again cannot be put in order."""
    if not (series.time[1:] < series.time[:-1]).any():
        return slice(None)
    zeros = zero_stamps(series.time) & (not series.dated)
    if zeros.any():
        columns.warnings.append(
            f"{zeros.sum():,} rows are stamped 0 while the clock runs on, the first at "
            f"{columns.table.row_word} {series.places[zeros.argmax()]}. They were left out."
        )
    rows = np.flatnonzero(~zeros)
    time = series.time[rows]
    back = rows[np.flatnonzero(np.diff(time) < 0) + 1]
    if not len(back):
        return rows
    place = f"{columns.table.row_word} {series.places[back[0]]}"
    behind = time < np.maximum.accumulate(time)
    if not series.dated and (behind[2:] & behind[1:-1] & behind[:-2]).any():
        raise InputError(
            f"{place}: time starts again, as a step clock does. Name the test's clock with "
            f"--columns time=NAME, or give the seconds between rows with --step-s. "
            f"{columns.listing()}"
        )
    columns.warnings.append(f"Rows were out of time order, first at {place}, and were sorted.")
    return rows[np.argsort(time, kind="stable")]


def _in_volts(columns: Columns, column: int, volts: Floats) -> Floats:
    usual = np.median(volts[:: 1 + len(volts) // 10_000])
    if usual <= _MOST_VOLTS or columns.options.voltage_unit:
        return volts
    name = columns.title(column)
    if "voltage" in columns.assumed or usual > 5000 or columns.labels[column].unit != UNITS["v"]:
        raise InputError(
            f"the voltage column, {name}, is about {usual:.0f} V. Add --voltage-unit mV or V, and "
            "check --current-unit too."
        )
    columns.use("voltage", column, "in mV, as its size shows")
    columns.warnings.append(
        f"{name} is about {usual:.0f}, which is one cell in mV, and it was read so. If it is in "
        "volts, add --voltage-unit V."
    )
    return volts / 1000


def _check_temperature(celsius: Floats | None) -> None:
    if celsius is not None and not -100 < np.median(celsius) < 200:
        raise InputError(
            f"the temperature is about {np.median(celsius):.0f} °C. Add --temperature-unit K or F, "
            "or give --temperature-c."
        )


def _oddities(log: Log) -> Iterator[str]:
    if np.diff(log.time_s).max() > 5.0:
        yield from _gap_warnings(log)
    if log.dropouts.any():
        yield (
            f"The voltage drops out to {log.voltage_v.min():.3g} V in {log.dropouts.sum():,} rows, "
            f"first at {log.time_s[log.dropouts.argmax()]:g} s. They are not fitted or scored."
        )


def _gap_warnings(log: Log) -> Iterator[str]:
    spans, moved = np.diff(log.time_s), np.abs(log.charges)
    if abs(log.unseen_ah) * HOUR > 0.01 * moved.sum():
        yield (
            f"The charge counter and the current differ by {log.unseen_ah:.3g} Ah over gaps in "
            "the log. The counter is followed there, and the gaps are not fitted or scored."
        )
    elif log.counter_ah is None and moved.any():
        usual = np.percentile(spans[moved > 0], 95)
        gaps = (spans > max(120.0, 3 * usual)) & (moved > 0.005 * moved.sum())
        if gaps.any():
            yield (
                f"Gaps under load: {gaps.sum()}, the longest {spans[gaps].max():g} s, counted as "
                f"{moved[gaps].sum() / HOUR:.3g} Ah. If the rows are in fact even, give --step-s."
            )
