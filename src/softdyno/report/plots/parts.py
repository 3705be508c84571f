"""Efficiency maps and curves of parts."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from softdyno.arrays import Floats
from softdyno.report.plots.style import COLOURS, legend_above, new_figure
from softdyno.report.wording import plain

_LEVELS_PCT = {
    False: (50, 60, 70, 75, 80, 84, 87, 90, 92, 93, 94, 95, 96, 97, 98, 99),
    True: (5, 10, 15, 20, 24, 27, 30, 32, 34, 36, 38, 40, 42, 45, 50),
}
_MOST_POINTS = 4000
#: Longer names of lines do not fit in one row above a panel.
_SHORT_NAME = 9


class EfficiencyMap(NamedTuple):
    """The grids have a row for each speed, and end at the machine's limits."""

    title: str
    burns_fuel: bool
    speed_rpm: Floats
    torque_nm: Floats
    efficiency: Floats
    #: The speeds and the torques at which it ran.
    points: tuple[Floats, Floats] | None = None


class Curves(NamedTuple):
    """Lines over one axis, by their names."""

    title: str
    x_label: str
    x: Floats
    lines: Mapping[str, Floats]


Panel = EfficiencyMap | Curves


def parts_figure(title: str, panels: Sequence[Panel]) -> Figure:
    """The panels, side by side."""
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    figure = new_figure(title, 2.5 + 4 * columns, 3.9 * rows + 0.4)
    draw_panels(figure, panels, rows, columns)
    return figure


def draw_panels(figure: FigureBase, panels: Sequence[Panel], rows: int, columns: int) -> None:
    """Fill a figure, or a part of one."""
    for number, panel in enumerate(panels, start=1):
        axes = figure.add_subplot(rows, columns, number)
        if isinstance(panel, EfficiencyMap):
            _draw_map(axes, panel)
        else:
            for name, values in panel.lines.items():
                axes.plot(panel.x, values, label=name, linewidth=1.6)
            axes.set_xlabel(panel.x_label)
            if max(map(len, panel.lines)) > _SHORT_NAME:
                axes.legend()
            else:
                legend_above(axes)
        axes.set_title(plain(panel.title)[:70], pad=6 if isinstance(panel, EfficiencyMap) else 18)


def _draw_map(axes: Axes, panel: EfficiencyMap) -> None:
    percent = np.ma.masked_invalid(100 * panel.efficiency).round(6)
    grid = panel.speed_rpm, panel.torque_nm, percent
    best = float(percent.max()) if percent.count() else 0.0
    levels = [level for level in _LEVELS_PCT[panel.burns_fuel] if level < best - 1e-6]
    shades = colormaps["GnBu"](0.65 * np.linspace(0, 1, len(levels) + 1) ** 2)
    axes.contourf(*grid, levels=[-1e9, *levels, 1e9], colors=shades)
    if levels and np.ptp(percent.compressed()) > 1e-6:
        lines = axes.contour(*grid, levels=levels, colors=COLOURS[6], linewidths=0.5)
        axes.clabel(lines, fmt="%g", fontsize=8)
    for edge in (0, -1):
        axes.plot(panel.speed_rpm[:, edge], panel.torque_nm[:, edge], color="black", linewidth=1.4)
    if panel.points is not None:
        every = 1 + len(panel.points[0]) // _MOST_POINTS
        speed, torque = (values[::every] for values in panel.points)
        axes.scatter(speed, torque, s=6, color=COLOURS[1], alpha=0.45, linewidths=0, zorder=3)
    axes.set(xlabel="Speed (rpm)", ylabel="Torque (Nm)")
    axes.use_sticky_edges = False
    axes.margins(0.02)
    axes.grid(visible=False)
