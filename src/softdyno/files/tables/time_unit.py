"""The unit of a clock that is given in numbers, checked against a wall clock if there is one."""

import math

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError
from softdyno.files.options import ReadOptions
from softdyno.files.tables import cells, clock
from softdyno.files.tables.cells import LARGEST
from softdyno.files.tables.columns import Columns
from softdyno.files.tables.labels import UNITS, Unit
from softdyno.files.tables.table import SKIMMED_ROWS

TIME_UNITS = [UNITS[symbol] for symbol in ("s", "ms", "min", "h", "d")]
#: Day numbers of this era as spreadsheets and MATLAB count them, and Unix times in seconds.
_SERIAL_DAYS, _MATLAB_DAYS, _UNIX_S = (20_000, 80_000), (715_000, 767_000), (5e8, 4e9)


def time_unit(columns: Columns, column: int, known: Floats) -> Unit:
    """`known` has the column's numbers."""
    pace = _wall_pace(columns, column)
    if pace is None:
        return _unwitnessed(columns, column, known)
    wall, seconds_each, slack = pace

    def fits(unit: Unit) -> bool:
        return bool(np.mean(np.abs(seconds_each / unit.factor - 1) <= slack) >= 0.25)

    witness = f"as the wall clock {columns.title(wall)} shows"
    true = next(filter(fits, TIME_UNITS), None)
    if true is not None and columns.labels[column].strange_unit and not columns.options.time_unit:
        unit = true
    else:
        unit = columns.unit("time", column, "s")
    if fits(unit):
        columns.assumed.discard("time")
        columns.use("time", column, f"in {unit.symbol}, {witness}")
        columns.used["wall clock"] = wall
        return unit
    clash = (
        f"{columns.title(column)} was to be in {unit.symbol}, but the wall clock "
        f"{columns.title(wall)} moves {np.median(seconds_each):.3g} s for each of its units"
    )
    if columns.options.time_unit or (true is None and "time" in columns.chosen):
        columns.warnings.append(f"{clash}. It was read as asked.")
        return unit
    if true is None:
        raise InputError(
            f"the clocks disagree: {clash}. Choose with --columns time={column + 1} or "
            f"time={wall + 1}, and --time-unit."
        )
    columns.warnings.append(f"{clash}. So it was read in {true.symbol}.")
    columns.assumed.discard("time")
    columns.use("time", column, f"in {true.symbol}, {witness}")
    columns.used["wall clock"] = wall
    return true


def _unwitnessed(columns: Columns, column: int, known: Floats) -> Unit:
    if len(known) > 1 and not columns.states_unit("time", column):
        fine = np.median(np.abs(np.diff(known[:100_000]))) < 0.008
        if fine and _MATLAB_DAYS[0] < known[0] < _MATLAB_DAYS[1] and np.ptp(known) < 400:
            columns.use("time", column, "in days, as its numbers are MATLAB's dates")
            return UNITS["d"]
        serial = fine and _SERIAL_DAYS[0] < known[0] < _SERIAL_DAYS[1]
        if serial or known[0] > 1e11:
            guess = "d, for a spreadsheet's serial dates" if serial else "ms"
            raise InputError(
                f"the time column, {columns.title(column)}, has no unit and does not look like "
                f"seconds. Add --time-unit {guess}, or --time-unit s if it is."
            )
    return columns.unit("time", column, "s")


def _wall_pace(columns: Columns, column: int) -> tuple[int, Floats, float] | None:
    """A wall clock, its seconds for a unit of the column over many stretches, and their error."""
    others = Columns(columns.table, ReadOptions()).clocks()
    for wall in (j for j in others[:4] if j != column):
        pair = _with_wall_clock(columns, column, wall)
        if pair is None:
            continue
        usable = (np.abs(pair[0]) < LARGEST) & np.isfinite(pair[1])
        own, seconds = (values[usable][:: 1 + usable.sum() // SKIMMED_ROWS] for values in pair)
        if len(np.unique(seconds)) < 3 or np.mean(np.diff(seconds) < 0) > 0.02:
            continue
        tick = next(
            size for size in (clock.DAY, 60.0, 1.0) if size == 1 or not (seconds % size).any()
        )
        stride = math.ceil(len(own) * min(20 * tick / np.ptp(seconds), 0.5))
        passed, counted = seconds[stride:] - seconds[:-stride], own[stride:] - own[:-stride]
        slack = 0.05 + 1.5 * tick / max(float(np.median(passed)), 1e-9)
        if slack < 0.8 and np.mean(counted > 1e-30) > 0.5:
            return wall, passed[counted > 1e-30] / counted[counted > 1e-30], slack
    return None


def _with_wall_clock(columns: Columns, column: int, wall: int) -> tuple[Floats, Floats] | None:
    """Both columns from rows all over the table, if the second has dates in any form."""
    table = columns.table
    try:
        if clock.has_dates(table.sample(wall)[:9]) and cells.is_stamp(table.sample(wall)[0]):
            _, (own,), (stamps,) = table.read([column], [wall], skimming=True)
            every = 1 + len(own) // (10 * SKIMMED_ROWS)
            return own[::every], clock.to_seconds(stamps[::every], None, [])
        _, (own, numbers), _ = table.read([column, wall], skimming=True)
    except InputError:
        return None
    known = numbers[np.abs(numbers) < LARGEST]
    is_dated = "date" in table.names[wall].lower() and (known != known.round(5)).any()
    if is_dated and _SERIAL_DAYS[0] < np.median(known) < _SERIAL_DAYS[1]:
        return own, (np.where(np.abs(numbers) < LARGEST, numbers, np.nan) * clock.DAY).round(2)
    for per_second in (1, 1000):
        if len(known) and _UNIX_S[0] < np.median(known) / per_second < _UNIX_S[1]:
            return own, np.where(np.abs(numbers) < LARGEST, numbers, np.nan) / per_second
    return None
