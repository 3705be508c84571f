"""The runs of a sweep that no other beats in both of two figures."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from softdyno.arrays import Flags, Floats, Ints
from softdyno.report.wording import plain

Columns = Mapping[str, np.ndarray]
#: Of these more is better, and of all other figures less.
_GAINS = (
    "final_soc",
    "fuel_mpg",
    "balanced_fuel_mpg",
    "distance_km",
    "battery_min_voltage_v",
    "estimated_range_km",
    "range_km",
)
MOST_LINES = 7


class Front(NamedTuple):
    """The runs of one cycle and choice of parts, and the rows of those on their front, in order."""

    runs: Flags
    best: Ints


def pareto_front(x: Floats, y: Floats) -> Ints:
    """The points than which no other is lower in both, by rising x."""
    order = np.lexsort((y, x))
    return order[y[order] < np.minimum.accumulate(np.append(np.inf, y[order]))[:-1]]


def series(columns: Columns, keys: Sequence[str], most: int) -> dict[str, Flags]:
    """The rows of the first few combinations of these keys, by label."""
    left, found = np.ones(len(columns["cycle"]), dtype=bool), dict[str, Flags]()
    keys = [key for key in keys if (columns[key] != columns[key][0]).any()] or ["cycle"]
    while left.any() and len(found) < most:
        first = left.argmax()
        rows = np.logical_and.reduce([columns[key] == columns[key][first] for key in keys])
        values = ((key, columns[key][first]) for key in keys)
        label = ", ".join(
            str(v)[-24:] if isinstance(v, str) else f"{k.split('.')[-1]} {v:.4g}" for k, v in values
        )
        left[first] = False
        found[plain(label)], left = rows, left & ~rows
    return found


def fronts(columns: Columns, groups: Sequence[str], keys: Sequence[str]) -> dict[str, Front]:
    """A front for each of the first few groups. Only runs that followed their cycle count."""
    x, y = (-columns[key] if key in _GAINS else columns[key] for key in keys)
    found = {}
    for label, rows in series(columns, groups, MOST_LINES).items():
        runs = rows & columns["followed_cycle"] & np.isfinite(x + y)
        found[label] = Front(runs, np.flatnonzero(runs)[pareto_front(x[runs], y[runs])])
    return found
