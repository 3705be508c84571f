"""Plots of a battery's ageing."""

import math
from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from softdyno.arrays import Floats
from softdyno.report.plots.style import COLOURS, GREY, legend_above, new_figure
from softdyno.report.wording import plain

#: A cell's title, its days, its measured capacity, and each law's.
CheckUpPanel = tuple[str, Floats, Floats, Mapping[str, Floats]]


def check_ups_figure(title: str, panels: Sequence[CheckUpPanel]) -> Figure:
    """Measured capacities as dots, and predicted ones as lines."""
    columns = min(len(panels), 5)
    rows = math.ceil(len(panels) / columns)
    figure = new_figure(title, max(2.5 * columns, 7), 2 * rows + 1.6)
    for number, (name, days, measured, lines) in enumerate(panels, start=1):
        axes = figure.add_subplot(rows, columns, number, sharey=next(iter(figure.axes), None))
        axes.plot(days, measured, "o", color=COLOURS[6], markersize=3, label="measured")
        for label, values in lines.items():
            axes.plot(days, values, label=plain(label), linewidth=1.4)
        axes.set_title(name, fontsize=8)
    figure.supxlabel("Days", fontsize=9)
    figure.supylabel("Capacity (%)", fontsize=9)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=4)
    return figure


def life_figure(title: str, series: Mapping[str, Floats], band: tuple[Floats, Floats]) -> Figure:
    """The capacity with its band of doubt, the two losses, and the range if there is one."""
    figure, years = new_figure(title, 12, 4), series["years"]
    panels = figure.subplots(1, 3 if "range_km" in series else 2)
    panels[0].fill_between(years, *band, color=GREY, alpha=0.4, linewidth=0, label="plausible")
    panels[0].plot(years, series["capacity_pct"], linewidth=1.8, label="expected")
    panels[0].axhline(80, color=COLOURS[6], linestyle=":")
    panels[0].set_ylim(70, 100.5)
    losses = series["calendar_loss_pct"], series["cycle_loss_pct"]
    panels[1].stackplot(years, *losses, labels=("calendar", "cycling"), alpha=0.8)
    if "range_km" in series:
        panels[2].plot(years, series["range_km"], linewidth=1.8)
        panels[2].set_ylim(bottom=0)
    titles = "Capacity (%)", "Capacity lost (points)", "Range from the night's charge (km)"
    for axes, name in zip(panels, titles, strict=False):
        axes.set(title=name, xlabel="Years", xlim=(0, years[-1]))
        legend_above(axes)
    return figure
