"""A tester's counter of Ah: as a witness of current and time, and as a record across gaps."""

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError
from softdyno.files.tables.columns import Columns, Picked
from softdyno.files.tables.labels import UNITS, Unit
from softdyno.files.tables.time_unit import TIME_UNITS
from softdyno.units import HOUR

#: Sampling parts a counter from the current by less than this factor.
_AGREE = 1.3
#: So many rows from the start are enough to compare the two.
_COMPARED_ROWS = 200_000
_COULOMBS = Unit("charge", "C", 1 / HOUR)


def reconciled(
    columns: Columns, picked: Picked, role: str, time: Floats, current: Floats, counter: Floats
) -> tuple[Floats, Floats, Floats]:
    """Time, current and counter, with a unit that was only assumed changed if they then agree."""
    ratio = _count_over_current(*(own[:_COMPARED_ROWS] for own in (time, current, counter)))
    if ratio is None or _agree(ratio, 1):
        return time, current, counter
    name = columns.title(picked[role][0])
    clash = f"{name} counts {ratio:.3g} times the charge that current and time give"
    readings = [
        *(("time", unit, unit.factor) for unit in TIME_UNITS),
        ("current", UNITS["ma"], 1e-3),
        *((role, unit, 1 / unit.factor) for unit in (UNITS["mah"], _COULOMBS)),
    ]
    fitting = [own for own in readings if own[0] in columns.assumed and _agree(ratio, own[2])]
    if len(fitting) == 1:
        which, unit, _ = fitting[0]
        if which == role:
            columns.use(role, picked[role][0], f"in {unit.symbol}, as current and time show")
            return time, current, counter * unit.factor
        columns.use(which, columns.used[which], f"in {unit.symbol}, as {name} shows")
        columns.warnings.append(
            f"As first read, {clash}. So the {which} was read in {unit.symbol}."
        )
        if which == "time":
            return time * unit.factor, current, counter
        return time, current * unit.factor, counter
    options = columns.options
    if options.time_unit or options.current_unit or options.step_s or options.current_a:
        columns.warnings.append(f"The log was read as asked, but {clash}.")
    elif fitting or role not in columns.assumed:
        raise InputError(
            f"the file disagrees with itself: {clash}. Give the right --time-unit or "
            "--current-unit, or leave the counter out with --columns charge=none."
        )
    return time, current, counter


def _agree(one: float, other: float) -> bool:
    return other / _AGREE < one < other * _AGREE


def _count_over_current(time: Floats, current: Floats, counter: Floats) -> float | None:
    """The ratio of the two, if it is about the same all through the log."""
    spans, moved, sizes = np.diff(time), np.abs(np.diff(counter)), np.abs(current)
    expected = spans * (current[1:] + current[:-1]) / 2 / HOUR
    steady = np.abs(np.diff(current)) <= 0.2 * np.maximum(sizes[1:], sizes[:-1])
    steady &= (sizes[1:] > 0.05 * sizes.max()) & (spans > 0)
    steady &= np.abs(counter[1:]) >= 0.5 * np.abs(counter[:-1])  # or else it starts again
    if steady.sum() < 3:
        return None
    steady &= spans <= 3 * np.median(spans[steady])
    ratios = []
    for side in (expected > 0, expected < 0):  # a counter may count one direction alone
        rows = np.flatnonzero(steady & side)
        if (ticks := int(np.count_nonzero(moved[rows]))) >= 3:
            parts = np.array_split(rows, min(8, ticks // 3 + 2))
            ratios += [
                moved[part].sum() / (np.abs(expected[part].sum()) + 1e-100) for part in parts
            ]
    ratio = float(np.median(ratios)) if ratios else 0.0
    return (
        ratio if ratio > 0 and np.mean(np.abs(np.divide(ratios, ratio) - 1) < 0.1) >= 0.75 else None
    )


def running_count(time: Floats, current: Floats, counter: Floats) -> Floats | None:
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
