"""Small functions for use in kernels: table look-up and bounds."""

import math
from collections.abc import Sequence

from softdyno.arrays import Floats


def clamp(value: float, low: float, high: float) -> float:
    """The value, held between low and high. NaN gives low."""
    value = value if value > low else low
    return value if value < high else high


def given(value: float | None, default: float) -> float:
    """An optional parameter, or the default. On the bus, one that was left out is NaN."""
    return default if value is None or math.isnan(value) else value


def position(axis: Sequence[float] | Floats, x: float) -> float:
    """Where x lies on an axis, counted in knots: 2.5 is midway between axis[2] and axis[3].

    Beyond the ends it is held, so tables are never extrapolated.
    """
    low = 0
    high = len(axis) - 1
    if high < 1 or not x > axis[0]:
        return 0.0
    if x >= axis[high]:
        return float(high)
    while high - low > 1:
        middle = (low + high) >> 1
        if x < axis[middle]:
            high = middle
        else:
            low = middle
    return low + (x - axis[low]) * (1.0 / (axis[high] - axis[low]))


def position_near(axis: Sequence[float] | Floats, x: float, last: float) -> float:
    """The same bits as `position`, and quicker where x has seldom left the interval of `last`."""
    low = int(last)
    if 0 <= low < len(axis) - 1 and axis[low] < x < axis[low + 1]:
        # Written so, the slow division need not wait for x.
        return low + (x - axis[low]) * (1.0 / (axis[low + 1] - axis[low]))
    return position(axis, x)


def read(table: Sequence[float] | Floats, column: float) -> float:
    """Interpolate a table over one axis at a `position`."""
    return read2(table, column, 0.0)


def read2(table: Sequence[float] | Floats, column: float, row: float) -> float:
    """Interpolate a table over two axes at a `position` on each."""
    return table[0] if len(table) == 1 else _between(table, 0, column, row)


def read_stack(tables: Sequence[float] | Floats, index: int, column: float, row: float) -> float:
    """Interpolate one table of a stack."""
    size = int(tables[0])
    return tables[1 + index] if size == 1 else _between(tables, 1 + index * size, column, row)


def _between(table: Sequence[float] | Floats, start: int, column: float, row: float) -> float:
    i = int(column)
    across = column - i
    k = start + 1 + i
    if row == 0.0:
        return table[k] + across * (table[k + 1] - table[k])
    j = int(row)
    width = int(table[start])
    k += j * width
    value = table[k] + across * (table[k + 1] - table[k])
    if row > j:
        k += width
        value += (row - j) * (table[k] + across * (table[k + 1] - table[k]) - value)
    return value
