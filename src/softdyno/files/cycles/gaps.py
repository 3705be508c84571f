"""Finds the times for which a recording has no rows, and keeps them from counting as driving."""

import numpy as np

from softdyno.arrays import Floats, Ints
from softdyno.files.cycles.trace import Trace

#: A vehicle that stands for longer than this without rows is taken to be switched off.
PARKED_AFTER_S = 180.0
#: Up to this speed, in m/s, a vehicle counts as standing.
_CREEP = 1.0
#: Speeds on both sides of a gap are joined at this acceleration, in m/s².
_JOINING = 1.5


def find_gaps(time: Floats, recorded: bool) -> Ints:
    """The rows that a gap follows.

    A cycle that is given by its corners has long intervals too. So unless the file is known to be
    `recorded`, it needs evenly spaced rows, and some on both sides of the gap.
    """
    spans = np.diff(time)
    usual = float(np.median(spans))
    even = len(spans) >= 8 and np.mean(np.abs(spans / usual - 1) < 0.5) >= 0.75
    if usual <= 2 and (recorded or even or len(spans) >= 50):
        least = 10.0
    elif even or recorded:
        least = 60.0 if even else 300.0
    else:
        return np.zeros(0, dtype=np.int64)
    gaps = np.flatnonzero(spans > max(10 * usual, least))
    return gaps if recorded else gaps[(gaps > 0) & (gaps < len(spans) - 1)]


def doubt_long_legs(time: Floats, speed: Floats, gaps: Ints) -> list[str]:
    """A warning of intervals that are too long for their file, though they count as no gaps."""
    spans = np.diff(time)
    usual = np.median(spans)
    long = (spans > max(10 * usual, 10.0)) & (np.maximum(speed[1:], speed[:-1]) > _CREEP)
    long[gaps] = False
    if usual > 2 or not long.any():
        return []
    return [
        f"The speed is taken to go in a straight line for {spans[long].max():g} s between two "
        f"rows, first at {time[long.argmax()]:g} s. If that is a gap, split the file there."
    ]


def without_gaps(trace: Trace, starts: Floats, notes: list[str], warnings: list[str]) -> Trace:
    """`starts` has the time at which each gap begins.

    If the vehicle stands at either end of a gap, it stands throughout. A gap between two speeds is
    cut out, so that the rest follows on.
    """
    if not len(starts):
        return trace
    gaps = np.searchsorted(trace.time, starts - 1e-9)
    spans = np.diff(trace.time)[gaps]
    before, after = trace.speed[gaps], trace.speed[gaps + 1]
    moving = np.maximum(before, after) > _CREEP
    ramps = np.column_stack([before, after]) / _JOINING
    standing_s = spans - ramps.sum(axis=1)
    cut = np.minimum(before, after) > _CREEP
    parked = ~cut & (standing_s >= PARKED_AFTER_S)
    stands = parked | (~cut & moving & (standing_s > 1e-3))
    rests = np.column_stack([starts + ramps[:, 0], starts + spans - ramps[:, 1]])
    beside = dict(trace.beside)
    if "altitude" in beside:
        jumps = np.zeros(len(trace.time))
        jumps[gaps + 1] = np.diff(beside["altitude"])[gaps] * (cut | stands)
        beside["altitude"] = beside["altitude"] - np.cumsum(jumps)
    added = rests[stands][ramps[stands] > 1e-6]
    closed = Trace(trace.time, trace.speed, beside).at(np.union1d(trace.time, added))
    closed.speed[np.searchsorted(closed.time, added)] = 0.0
    saved = np.where(cut, spans - np.clip(np.abs(after - before) / _JOINING, 1e-3, spans), 0.0)
    saved_so_far = np.append(0.0, np.cumsum(saved))
    closed.time = closed.time - saved_so_far[np.searchsorted(starts, closed.time - 1e-9)]
    closed.parked = [tuple(rest) for rest in (rests - saved_so_far[:-1, None])[parked].tolist()]
    if parked.any():
        notes.append(
            f"The vehicle is taken to be parked and switched off in {_count(parked.sum())}, for "
            f"{standing_s[parked].sum() / 3600:.3g} h in all."
        )
    if moving.any():
        warnings.append(
            f"No rows were recorded in {_count(moving.sum())} at speed, the longest "
            f"{spans[moving].max():g} s, the first at {starts[moving][0]:g} s. What was driven "
            "there is left out. If the speed did go in a straight line, add --gaps bridge."
        )
    return closed


def _count(gaps: int) -> str:
    return "1 gap" if gaps == 1 else f"{gaps:,} gaps"
