"""Models beside measurements, over time."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from matplotlib.figure import Figure

from softdyno.arrays import Floats
from softdyno.report.plots.style import GREY, legend_above, line, new_figure
from softdyno.report.wording import plain

#: A plot of more logs than this shows the first ones.
MOST_PANELS = 6


class Panel(NamedTuple):
    """One quantity of one log: what was measured, and what each model gave."""

    title: str
    time_s: Floats
    measured: Floats
    models: Mapping[str, Floats]
    #: The unit of the error beside the panel, and the factor to it.
    error_unit: str
    error_factor: float = 1.0


def log_figure(title: str, panels: Sequence[Panel], truth: str = "measured") -> Figure:
    """A row for each panel: the series on the left, and the error on the right."""
    panels = panels[:MOST_PANELS]
    figure = new_figure(title, 11, 2.1 * len(panels) + 0.8)
    grid = figure.subplots(len(panels), 2, squeeze=False, width_ratios=[2, 1])
    for (left, right), panel in zip(grid, panels, strict=True):
        line(left, panel.time_s, panel.measured, color=GREY, linewidth=2.4, label=truth)
        for name, values in panel.models.items():
            error = (values - panel.measured) * panel.error_factor
            line(left, panel.time_s, values, linewidth=0.7, label=plain(name)[:30])
            line(right, panel.time_s, error, linewidth=0.7)
        left.set_title(plain(panel.title)[:70], pad=18)
        right.set_title(f"Error ({panel.error_unit})")
        legend_above(left)
    for axes in grid[-1]:
        axes.set_xlabel("Time (s)")
    return figure
