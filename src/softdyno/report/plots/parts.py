"""Efficiency maps and curves of parts."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from softdyno.arrays import Floats
from softdyno.report.chart import Chart, Contours, Dots, Mark, Panel, Stack, alone, in_rows, lines

_LEVELS_PCT = {
    False: (50, 60, 70, 75, 80, 84, 87, 90, 92, 93, 94, 95, 96, 97, 98, 99),
    True: (5, 10, 15, 20, 24, 27, 30, 32, 34, 36, 38, 40, 42, 45, 50),
}
#: Of the points at which a machine ran, one is drawn in each cell of a grid this fine.
_CELLS = 100


class EfficiencyMap(NamedTuple):
    """The grids have a row for each speed, and end at the machine's limits."""

    title: str
    burns_fuel: bool
    speed_rpm: Floats
    torque_nm: Floats
    efficiency: Floats
    #: The speeds and the torques at which it ran.
    points: tuple[Floats, Floats] | None = None


def parts_chart(title: str, stacks: Sequence[Stack]) -> Chart:
    """Maps and curves, side by side."""
    return Chart(title, in_rows(stacks, 3))


def curves(title: str, x_label: str, x: Floats, series: Mapping[str, Floats]) -> Stack:
    """Lines over one axis, by their names."""
    return alone(Panel(title, lines(x, series)), x_label)


def map_stack(own: EfficiencyMap) -> Stack:
    """Lines of equal efficiency, within the machine's limits."""
    percent = np.round(100 * own.efficiency, 6)
    known = percent[np.isfinite(percent)]
    low, high = (known.min(), known.max()) if known.size else (0, 0)
    levels = [level for level in _LEVELS_PCT[own.burns_fuel] if low < level < high - 1e-6]
    marks: list[Mark] = [Contours(own.speed_rpm, own.torque_nm, percent, levels)]
    if own.points is not None:
        speed, torque = own.points
        across = np.round(_CELLS * speed / own.speed_rpm.max())
        up = np.round(_CELLS * torque / np.ptp(own.torque_nm))
        kept = np.unique(across * 100 * _CELLS + up, return_index=True)[1]
        marks.append(Dots(speed[kept], torque[kept], style=1, faint=True))
    return alone(Panel(own.title, marks, "Torque (Nm)"), "Speed (rpm)")
