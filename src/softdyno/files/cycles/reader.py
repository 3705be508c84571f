"""Reads a drive cycle from a table."""

import functools
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError, at
from softdyno.files.bundled import bundled, find, is_bundled
from softdyno.files.cycle import MAX_SPEED_MPS, Cycle, step_times
from softdyno.files.disk import PathLike
from softdyno.files.options import ReadOptions
from softdyno.files.tables.columns import Columns, Series, filled, open_table
from softdyno.files.tables.labels import Unit
from softdyno.units import KMH

#: Road cars seldom pass this over a whole second, in m/s².
PLAUSIBLE_ACCELERATION = 7.0
#: Speedometer noise at rest, down to which a negative speed counts as zero, in m/s.
REVERSE_NOISE = 0.3
#: Grade from altitude is taken over this much road, as altitude is noisy and coarse.
GRADE_BASE_M = 100.0
STEEPEST_ROAD = 0.45


def load_cycle(source: PathLike, **options: Any) -> Cycle:
    """A bundled cycle by name, or the one in a file.

    The options, such as `speed_unit` and `columns`, settle what the file leaves open; see
    docs/input-files.md. They do not apply to bundled cycles.
    """
    path = find(source, "cycle")
    settings = ReadOptions.of(options)
    if is_bundled(path):
        return bundled_cycle(path.stem)
    with at(path):
        return cycle_from(Columns(open_table(path, settings, ["speed"]), settings), path.name)[0]


@functools.cache
def bundled_cycle(name: str) -> Cycle:
    """A shipped cycle, read once."""
    options = ReadOptions()
    return cycle_from(Columns(open_table(bundled("cycle")[name], options, []), options), name)[0]


def cycle_from(
    columns: Columns, name: str, beside: dict[str, tuple[int, Unit]] | None = None
) -> tuple[Cycle, dict[str, Floats]]:
    """The cycle in a table, and any columns wanted beside it at the cycle's times."""
    speed_column = columns.pick("speed", needed=True)
    assert speed_column is not None
    needed = {"speed": (speed_column, columns.unit("speed", speed_column))}
    optional = dict(beside or {})
    for role, default in (("grade", "fraction"), ("altitude", None)):
        if columns.candidates(role) and (column := columns.pick(role, needed=True)) is not None:
            default = default or "m"
            optional[role] = column, columns.unit(role, column, default)
            break
    series = columns.read(needed, optional, strict=True)
    time, values = _merge_repeats(series, columns)
    speed = values.pop("speed")
    if columns.options.smooth_s:
        speed = _smooth(time, speed, columns.options.smooth_s)
        columns.notes.append(f"Speed was smoothed over {columns.options.smooth_s:g} s.")
    _warn(time, speed, columns.warnings)
    grade = _grade(columns, optional, values, _distance(time, speed))
    cycle = Cycle(time, speed, grade, name=name, notes=columns.notes, warnings=columns.warnings)
    return cycle, values


def _merge_repeats(series: Series, columns: Columns) -> tuple[Floats, dict[str, Floats]]:
    """Check the rows, and average those that share a time."""
    usable = ~np.isnan(series.values["speed"])
    time, places, speed = series.time[usable], series.places[usable], series.values["speed"][usable]
    for bad, problem in (
        (np.diff(time, prepend=-np.inf) < 0, "time goes back. Sort the rows, or name a clock that "
         "runs through with --columns time=NAME"),
        (speed < -REVERSE_NOISE, "the speed is negative, and reversing is not modelled. Mend it"),
        (speed > MAX_SPEED_MPS, f"the speed is over {MAX_SPEED_MPS:g} m/s. Check it, and its unit"),
    ):  # fmt: skip
        if bad.any():
            raise InputError(f"{columns.table.row_word} {places[bad.argmax()]}: {problem}.")
    starts = np.flatnonzero(np.diff(time, prepend=-np.inf) > 1e-8)
    if len(starts) < 2:
        raise InputError("a cycle needs speeds at two different times at least.")
    if len(starts) < len(time):
        columns.notes.append(f"{len(time) - len(starts):,} repeated times were averaged.")
    values = {}
    order = np.argsort(series.time, kind="stable")
    for role, column in series.values.items():
        whole = filled(series.time[order], column[order])
        if whole is not None:
            if np.isnan(column[usable]).any():
                columns.warnings.append(f"Cells of {role} without a number were interpolated.")
            sums = np.add.reduceat(whole[usable[order]], starts)
            values[role] = sums / np.diff(starts, append=len(time))
    values["speed"] = np.maximum(values["speed"], 0.0)
    return time[starts] - time[0], values


def _distance(time: Floats, speed: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(np.diff(time) * (speed[1:] + speed[:-1]) / 2)])


def _slope(x: Floats, y: Floats, width: float) -> Floats:
    """The slope of y over a window around each x, cut short at the ends."""
    low, high = np.maximum(x - width / 2, x[0]), np.minimum(x + width / 2, x[-1])
    return (np.interp(high, x, y) - np.interp(low, x, y)) / np.maximum(high - low, 1e-9)


def _smooth(time: Floats, speed: Floats, width: float) -> Floats:
    """A moving mean over time, so uneven rows weigh what they should."""
    return np.maximum(_slope(time, _distance(time, speed), width), 0.0)


def _grade(
    columns: Columns, units: dict[str, tuple[int, Unit]], values: dict[str, Floats], road: Floats
) -> Floats:
    if "grade" in values:
        column, unit = units["grade"]
        grade = values["grade"]
        if unit.symbol in ("degree", "radian"):
            return np.tan(grade)
        stated = columns.labels[column].unit or columns.options.grade_unit
        if not stated and np.abs(grade).max() > STEEPEST_ROAD:
            raise InputError(
                f"the grade column, {columns.title(column)}, has no unit and reaches "
                f"{np.abs(grade).max():g}. Add --grade-unit percent, degree or fraction."
            )
        return grade
    if "altitude" in values:
        rise = _slope(road, values["altitude"], GRADE_BASE_M)
        columns.notes.append(f"Grade is taken from altitude over {GRADE_BASE_M:g} m of road.")
        if np.abs(rise).max() > STEEPEST_ROAD:
            columns.warnings.append(
                f"The altitude jumps, so grade was held to {STEEPEST_ROAD:.0%}. "
                "To drive on the flat, add --columns altitude=none."
            )
        return np.tan(np.arcsin(np.clip(rise, -STEEPEST_ROAD, STEEPEST_ROAD)))
    advisor = columns.table.extras.get("cyc_grade")
    if advisor is not None and advisor.size:
        columns.notes.append("Grade: cyc_grade, a fraction over distance, as in ADVISOR.")
        if advisor.ndim == 2 and advisor.shape[1] == 2:
            return np.interp(road, advisor[:, 0], advisor[:, 1])
        return np.full(len(road), advisor.flat[0])
    return np.zeros(len(road))


def _warn(time: Floats, speed: Floats, warnings: list[str]) -> None:
    spans = np.diff(time)
    usual = np.median(spans)
    gaps = (spans > max(10 * usual, 10.0)) & (np.maximum(speed[1:], speed[:-1]) > 1.0)
    if gaps.any() and usual <= 2:
        warnings.append(
            f"Gaps while moving were bridged by straight lines: {gaps.sum()}, the longest "
            f"{spans[gaps].max():g} s, the first at {time[gaps.argmax()]:g} s."
        )
    if usual < 1 and time[-1] < 1e7:
        seconds = step_times(time[-1], 1.0)
        time, speed = seconds, np.interp(seconds, time, speed)
    change = np.abs(np.diff(speed)) / np.maximum(np.diff(time), 1.0)
    if change.max() > PLAUSIBLE_ACCELERATION:
        warnings.append(
            f"The acceleration reaches an implausible {change.max():.1f} m/s² at "
            f"{time[change.argmax()]:g} s. Check the units; if it is noise, add --smooth-s 3."
        )
    if speed.max() > 350 * KMH:
        warnings.append(f"The speed reaches {speed.max() / KMH:.0f} km/h. Check its unit.")
