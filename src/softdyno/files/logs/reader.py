"""Reads a battery or supercapacitor log from a table."""

import dataclasses
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from softdyno.arrays import Floats, Ints
from softdyno.errors import InputError, at
from softdyno.files.bundled import find
from softdyno.files.disk import PathLike
from softdyno.files.log import Log
from softdyno.files.options import ReadOptions
from softdyno.files.tables.cells import to_numbers
from softdyno.files.tables.columns import Columns, Series, filled, open_table
from softdyno.units import HOUR

_CURRENT_KEY = re.compile(r"(?i)i_?(dc|dis\w*)|discharge[ _]current( \(a\)|_a)?")
_DISCHARGING = re.compile(r"(?i)^d$|dchg|dch|disch")
_CHARGING = re.compile(r"(?i)^c$|chrg|chg|cha")


def load_log(source: PathLike, **options: Any) -> Log:
    """The log in a file. The options settle what it leaves open; see docs/input-files.md."""
    path = find(source)
    settings = ReadOptions.of(options)
    with at(path):
        table = open_table(path, settings, ["voltage", "current"])
        return log_from(Columns(table, settings), path.name)


def log_from(columns: Columns, name: str) -> Log:
    """The log in a table."""
    options, steady = columns.options, _steady_current(columns)
    needed, optional = {}, {}
    for role, default in [("voltage", "v"), ("current", "a")][: 2 if steady is None else 1]:
        if role == "current" and not columns.candidates(role):
            raise InputError(
                f"no current column was recognised. {columns.listing()} Name it with --columns "
                "current=NAME, or give a steady discharge current with --current-a."
            )
        column = columns.pick(role, needed=True)
        assert column is not None
        needed[role] = column, columns.unit(role, column, default)
    for role, default in (("temperature", "c"), ("charge", "ah")):
        column = columns.pick(role)
        if column is not None and (role != "temperature" or options.temperature_c is None):
            if columns.labels[column].strange_unit and role not in columns.chosen:
                columns.warnings.append(f"{columns.title(column)} was left out for its unit.")
            else:
                optional[role] = column, columns.unit(role, column, default)
    mode = columns.pick("mode")
    series = columns.read(needed, optional, {} if mode is None else {"mode": mode})
    order = _order(series, columns)
    values = {role: column[order] for role, column in series.values.items()}
    time = series.time[order]
    current = values.get("current", np.full(len(time), steady))
    rows = np.flatnonzero(~np.isnan(values["voltage"] + current))
    if time[rows[-1]] <= time[rows[0]]:
        raise InputError("a log needs samples at two different times at least.")
    beside = {role: filled(time, values[role]) for role in optional}
    temperature, counter = (
        None if (whole := beside.get(role)) is None else whole[rows]
        for role in ("temperature", "charge")
    )
    time, voltage, current = time[rows] - time[rows[0]], values["voltage"][rows], current[rows]
    _check_sizes(columns, needed["voltage"][0], voltage, temperature)
    if steady is None:
        modes = [series.texts["mode"][row] for row in order[rows]] if series.texts else []
        current = signed_current(columns, voltage, current, modes)
    if options.temperature_c is not None:
        temperature = np.full(len(time), float(options.temperature_c))
        columns.notes.append(f"Temperature: {options.temperature_c:g} °C throughout, as asked.")
    if counter is not None and (counter := _running_count(time, current, counter)) is None:
        columns.notes.append("The charge column is no running net count, and is not used.")
    log = Log(time, voltage, current, temperature, counter, name, tuple(columns.notes))
    return dataclasses.replace(log, warnings=(*columns.warnings, *_oddities(log)))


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


def _order(series: Series, columns: Columns) -> Ints:
    """The rows in order of time. A clock that starts again cannot be put in order."""
    time = series.time
    back = np.flatnonzero(np.diff(time) < 0) + 1
    if not len(back):
        return np.arange(len(time))
    place = f"{columns.table.row_word} {series.places[back[0]]}"
    behind = time < np.maximum.accumulate(time)
    if not series.dated and (behind[2:] & behind[1:-1] & behind[:-2]).any():
        raise InputError(
            f"{place}: time starts again, as a step clock does. Name the test's clock with "
            f"--columns time=NAME, or give the seconds between rows with --step-s. "
            f"{columns.listing()}"
        )
    columns.warnings.append(f"Rows were out of time order, first at {place}, and were sorted.")
    return np.argsort(time, kind="stable")


def _check_sizes(columns: Columns, column: int, volts: Floats, celsius: Floats | None) -> None:
    stated = columns.labels[column].unit or columns.options.voltage_unit
    if not stated and np.median(volts) > 1500:
        raise InputError(
            f"the voltage column, {columns.title(column)}, has no unit and is about "
            f"{np.median(volts):.0f}. Add --voltage-unit mV or V, and check --current-unit too."
        )
    if celsius is not None and not -100 < np.median(celsius) < 200:
        raise InputError(
            f"the temperature is about {np.median(celsius):.0f} °C. Put its unit in the column's "
            "name, as in Temperature (K), or give --temperature-c."
        )


def signed_current(columns: Columns, voltage: Floats, current: Floats, modes: list[str]) -> Floats:
    """The current with discharge positive. Under a discharge the voltage falls."""
    signs = {
        mode: 1.0
        if _DISCHARGING.search(mode.strip())
        else -1.0 * bool(_CHARGING.search(mode.strip()))
        for mode in set(modes)
    }
    if {1.0, -1.0} <= set(signs.values()) and current.min() >= -0.01 * current.max():
        columns.notes.append("The current has no sign, so the mode column gives its direction.")
        return current * np.array([signs[mode] or 1.0 for mode in modes])
    positive, reason = columns.options.current_sign, "as asked"
    if not current.any():
        return current
    if positive is None:
        positive = "discharge" if _response(voltage, current) < 0 else "charge"
        reason = "as the voltage's response shows"
    turned = "" if positive == "discharge" else "; the sign was turned"
    columns.notes.append(f"Positive current {positive}s in this file, {reason}{turned}.")
    return current if positive == "discharge" else 0.0 - current


def _response(voltage: Floats, current: Floats) -> float:
    """Negative if the voltage falls when the current rises."""
    size = np.abs(current).max()
    votes = np.zeros(0)
    for lag in (1, 3):  # some loggers show the voltage's answer a row late
        change, response = current[lag:] - current[:-lag], voltage[lag:] - voltage[:-lag]
        steps = np.abs(change) > 0.1 * size
        if steps.any():
            cap = np.percentile(np.abs(response[steps]), 90)  # so that dropouts do not decide
            votes = np.append(votes, np.clip(response[steps], -cap, cap) * change[steps])
    if abs(votes.sum()) > 0.5 * np.abs(votes).sum():
        return float(votes.sum())
    # With no clear steps, the drift of the voltage under load must tell.
    loaded = (np.abs(np.diff(current)) <= 0.1 * size) & (np.abs(current[1:]) > 0.02 * size)
    drift = (np.diff(voltage) * np.sign(current[1:]))[loaded]
    votes = np.array([part.sum() for part in np.array_split(drift, 8)])
    if abs(votes.sum()) > 0.6 * np.abs(votes).sum() + 1e-9:
        return float(votes.sum())
    raise InputError(
        "the voltage does not show which sign of the current discharges. "
        "Say what positive current does with --current-sign discharge or charge."
    )


def _running_count(time: Floats, current: Floats, counter: Floats) -> Floats | None:
    """The counter as net Ah taken out, if it follows the current and never starts again."""
    spans, moved, sizes = np.diff(time), np.diff(counter), np.abs(current)
    expected = spans * (current[1:] + current[:-1]) / 2 / HOUR
    loaded = np.minimum(sizes[1:], sizes[:-1]) > 0.02 * sizes.max()
    if not loaded.any():
        return None
    checked = spans <= np.where(loaded, max(5.0, 1.5 * np.median(spans[loaded])), 5.0)
    total = np.abs(expected[checked]).sum()
    slack = 0.02 * total + 0.01 * np.ptp(counter)
    near_zero = np.abs(counter[1:]) <= np.minimum(np.abs(expected) * 2, 0.1 * np.abs(counter[:-1]))
    if (near_zero & (np.abs(moved) > slack + np.abs(expected) * 2)).any() or total < 5 * slack:
        return None
    for sign in (1.0, -1.0):
        if np.abs(np.cumsum(np.where(checked, sign * moved - expected, 0.0))).max() < slack:
            return sign * (counter - counter[0])
    return None


def _oddities(log: Log) -> Iterator[str]:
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
    if log.dropouts.any():
        yield (
            f"The voltage drops out to {log.voltage_v.min():.3g} V in {log.dropouts.sum():,} rows, "
            f"first at {log.time_s[log.dropouts.argmax()]:g} s. They are not fitted or scored."
        )
