"""Several runs of each cycle, laid over each other."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from softdyno.arrays import Floats
from softdyno.report.plots.style import line, new_figure
from softdyno.report.wording import plain

#: Signals by cycle, then by the name of the run.
Runs = Mapping[str, Mapping[str, Mapping[str, Floats]]]
MOST_CYCLES = 4


def overlay_figure(title: str, runs: Runs, signals: Mapping[str, str]) -> Figure:
    """A column for each cycle, and a row for each of the signals, which maps them to titles."""
    cycles = list(runs)[:MOST_CYCLES]
    figure = new_figure(title, 11, 1.9 * len(signals) + 1.2)
    grid = figure.subplots(len(signals), len(cycles), sharex="col", squeeze=False)
    for column, cycle in zip(grid.T, cycles, strict=True):
        for axes, signal in zip(column, signals, strict=True):
            for name, run in runs[cycle].items():
                line(axes, run["time_s"], run[signal], linewidth=0.8, label=plain(name)[:30])
        column[0].set_title(plain(cycle)[:40])
        column[-1].set_xlabel("Time (s)")
    for axes, label in zip(grid[:, 0], signals.values(), strict=True):
        axes.set_ylabel(label)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    return figure
