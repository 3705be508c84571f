"""What the values of a column do, which settles what its name leaves open."""

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError
from softdyno.files.tables import cells, clock
from softdyno.files.tables.table import Table

#: So many rows from the start are looked at.
_ROWS = 1000


def first_values(table: Table, column: int) -> Floats:
    """A column's first cells as numbers, and its dates as seconds. All else is NaN."""
    sample = table.sample(column)
    try:
        if not sample:
            values = table.read([column], skimming=True)[1][0][:_ROWS]
        elif any(map(cells.is_stamp, sample[:9])):
            values = clock.to_seconds(table.samples[column][:_ROWS], 1.0, [])
        else:
            values = cells.to_numbers(table.samples[column][:_ROWS], table.decimal, ".")
    except InputError:  # it is told if the column is read
        return np.zeros(0)
    return np.where(np.abs(values) < cells.LARGEST, values, np.nan)


def rises(values: Floats) -> bool:
    """Whether they move on as a clock does, which may stall, and go back once in a while."""
    steps = np.diff(values[~np.isnan(values)])
    return bool(np.sum(steps > 0) > 3 * np.sum(steps < 0))


def in_step(fine: Floats, coarse: Floats) -> bool:
    """Whether two clocks tell the same time, in any units, to within a tick of the coarser."""
    count = min(len(fine), len(coarse))
    both = np.array([fine[:count], coarse[:count]])
    both = both[:, ~np.isnan(both).any(axis=0)]
    if not both.size or not np.ptp(both, axis=1).all():
        return False
    shares = (both - both.min(axis=1, keepdims=True)) / np.ptp(both, axis=1, keepdims=True)
    steps = np.diff(shares[1])
    tick = steps[steps > 0].min(initial=1.0)
    return bool(np.abs(shares[0] - shares[1]).max() <= 0.002 + 1.5 * tick)
