"""Any series over time, one panel for each unit."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from softdyno.arrays import Floats
from softdyno.report.plots.style import legend_above, line, new_figure
from softdyno.report.wording import plain


def series_figure(title: str, time_s: Floats, panels: Mapping[str, Mapping[str, Floats]]) -> Figure:
    """`panels` has the lines by their names, under each panel's title."""
    figure = new_figure(title, 10, 1.9 * len(panels) + 1.0)
    column = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, (name, lines) in zip(column, panels.items(), strict=True):
        for label, values in lines.items():
            line(axes, time_s, values, label=plain(label))
        axes.set_title(plain(name))
        axes.margins(x=0.005)
        legend_above(axes)
    column[-1].set_xlabel("Time (s)")
    return figure
