"""Turns a table of speeds over distance into a trace over time."""

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError
from softdyno.files.cycle import MAX_SPEED_MPS
from softdyno.files.cycles.trace import Trace
from softdyno.files.tables.cells import LARGEST
from softdyno.files.tables.columns import Columns, Picked
from softdyno.files.tables.series import filled, refuse_text

#: How quickly, in m/s², the driver meets a target speed or slows for a stop.
DRIVER_ACCELERATION = 1.0
#: Speeds that are joined evenly are followed up to this acceleration.
_MOST_ACCELERATION = 4.0
#: The speeds are worked out at points this far apart, in m, but at no more points than this.
_SPACING_M, _MOST_POINTS = 2.0, 500_000
#: A target or a grade that changes at a point does so within this distance after it, in m.
_AT_ONCE_M = 1e-3


def is_by_distance(columns: Columns) -> bool:
    """Whether the table has distances, and no clock."""
    has_clock = columns.candidates("time") or columns.options.step_s is not None
    return not has_clock and bool(columns.candidates("distance"))


def trace_by_distance(columns: Columns, beside: Picked) -> Trace:
    """The trace of a driver who keeps to the speeds, and waits at each stop."""
    values = _read(columns, beside)
    place, speed = values.pop("distance"), values.pop("speed")
    waits = np.maximum(np.nan_to_num(values.pop("stop", np.zeros(len(place)))), 0.0)
    targets = columns.maker.targets
    limit = DRIVER_ACCELERATION if targets or waits.any() else _MOST_ACCELERATION
    if targets:
        halts = (speed == 0) | (waits > 0)
        speed = np.where(speed == 0, np.append(speed[1:], 0.0), speed)
        speed = np.where(speed == 0, np.append(0.0, speed[:-1]), speed)
        speed[-1] = speed[-2] if halts[-1] else speed[-1]
    else:
        halts = waits > 0
    even = np.arange(0, place[-1], max(_SPACING_M, place[-1] / _MOST_POINTS))
    middles = (place[:-1] + place[1:]) / 2
    fine = np.union1d(
        np.concatenate([even, middles, place[:-1] + _AT_ONCE_M * targets]).round(4), place
    )
    rows = np.searchsorted(fine, place)
    if targets:
        leg = np.maximum(np.searchsorted(place, fine) - 1, 0)
        squared = speed[leg] ** 2
        squared[rows] = np.minimum(squared[rows], speed**2)
    else:
        squared = np.interp(fine, place, speed**2)
    squared[rows[halts]] = 0.0
    # v² may rise or fall by at most 2 a for each metre.
    reach = 2 * limit * fine
    squared = np.minimum.accumulate(squared - reach) + reach
    squared = np.minimum.accumulate((squared + reach)[::-1])[::-1] - reach
    own = np.sqrt(np.where(squared > 1e-6, squared, 0.0))
    standing = own[1:] + own[:-1] == 0
    if standing.any():
        raise InputError(
            f"the speed is zero all the way from {fine[standing.argmax()]:g} m, so the route is "
            "never driven. Give a speed after each stop."
        )
    spans = np.append(0.0, 2 * np.diff(fine) / (own[1:] + own[:-1]))
    points = np.sort(np.append(np.arange(len(fine)), rows[waits > 1e-6]))
    spans = spans[points]
    spans[1:][np.diff(points) == 0] = waits[waits > 1e-6]
    trace = Trace(np.cumsum(spans), own[points])
    for role, column in values.items():
        if (whole := filled(place, column)) is not None:
            held = targets and role == "grade"
            trace.beside[role] = (whole[leg] if held else np.interp(fine, place, whole))[points]
    how = "Each speed is a target until the next" if targets else "Speeds are joined evenly"
    columns.notes.append(f"It is a route. {how}, at up to {limit:g} m/s².")
    return trace


def _read(columns: Columns, beside: Picked) -> dict[str, Floats]:
    """The rows that have a distance and a speed. Distance starts at zero."""
    picked: Picked = {}
    for role in ("distance", "speed", "stop"):
        column = columns.pick(role, needed=role != "stop")
        if column is not None:
            picked[role] = column, columns.unit(role, column, "s" if role == "stop" else None)
    picked |= beside
    places, arrays, _ = columns.table.read([column for column, _ in picked.values()])
    finite = np.abs(arrays) < LARGEST
    for array, good, (column, _) in zip(arrays, finite, picked.values(), strict=True):
        refuse_text(columns, column, places, finite[:2].any(axis=0) & ~good & ~np.isnan(array))
    keep, word = finite[:2].all(axis=0), columns.table.row_word
    if (halves := finite[:2].any(axis=0) & ~keep).any():
        raise InputError(f"{word} {places[halves.argmax()]}: a route needs a distance and a speed.")
    values = {
        role: array[keep] * unit.factor
        for (role, (_, unit)), array in zip(picked.items(), arrays, strict=True)
    }
    if keep.sum() < 2:
        raise InputError("fewer than two rows have a distance and a speed.")
    place, speed = (values["distance"] - values["distance"][0]).round(4), values["speed"]
    for bad, problem in (
        (
            np.diff(place, prepend=-1) <= 0,
            "the distance does not rise. Sort the rows, or give a clock",
        ),
        (place > 1e8, "the route is past the limit of 100,000 km. Check the unit of distance"),
        (
            (speed < 0) | (speed > MAX_SPEED_MPS),
            f"the speed must be from 0 to {MAX_SPEED_MPS:g} m/s",
        ),
    ):
        if bad.any():
            raise InputError(f"{word} {places[keep][bad.argmax()]}: {problem}.")
    return values | {"distance": place}
