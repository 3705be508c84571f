"""Plots of a sweep: lines, heat maps, and Pareto fronts."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from softdyno.arrays import Floats
from softdyno.report.pareto import MOST_LINES, Columns, fronts, series
from softdyno.report.plots.style import new_figure
from softdyno.report.wording import heading

MOST_MAPS, MOST_POINTS = 6, 20_000
#: On a longer front, only some points are numbered.
_MOST_LABELS = 25


def _lines(
    figure: Figure,
    columns: Columns,
    numeric: Sequence[str],
    groups: Sequence[str],
    figures: Sequence[str],
) -> None:
    key = numeric[0] if numeric else groups[-1]
    rest = [*numeric[1:], *(group for group in groups if group != key)]
    chosen = series(columns, rest, MOST_LINES) if rest else {"": columns["cycle"] != ""}
    for axes, shown in zip(
        figure.subplots(1, len(figures), squeeze=False)[0], figures, strict=True
    ):
        for label, rows in chosen.items():
            x, y = columns[key][rows], columns[shown][rows]
            order = (
                np.argsort(x, kind="stable")[:: 1 + len(x) // MOST_POINTS]
                if numeric
                else np.arange(min(len(x), 60))
            )
            axes.plot(
                x[order],
                y[order],
                marker="o" if len(x) < 60 else "",
                markersize=4,
                linestyle="-" if numeric else "",
                label=label,
            )
        axes.set(title=heading(shown), xlabel=heading(key))
        axes.tick_params(axis="x", labelrotation=0 if numeric else 60)
    if len(chosen) > 1:
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)


def _maps(
    figure: Figure,
    columns: Columns,
    numeric: Sequence[str],
    groups: Sequence[str],
    figures: Sequence[str],
) -> None:
    """A cell shows the mean of the runs in it, over any further keys."""
    chosen = series(columns, groups, MOST_MAPS)
    across = min(len(chosen), 3)
    figure.set_figheight(3.8 * -(-len(chosen) // across) + 0.4)
    for number, (label, rows) in enumerate(chosen.items(), start=1):
        axes = figure.add_subplot(-(-len(chosen) // across), across, number)
        rows = rows & np.isfinite(columns[figures[0]])
        axes.set(title=label, xlabel=numeric[0], ylabel=numeric[1])
        if rows.any():
            points, values = [columns[key][rows] for key in numeric[:2]], columns[figures[0]][rows]
            edges = [_edges(own) for own in points]
            sums, counts = (
                np.histogramdd(points, bins=edges, weights=w)[0] for w in (values, None)
            )
            means = np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)
            figure.colorbar(axes.pcolormesh(*edges, means.T), ax=axes, label=heading(figures[0]))
            axes.grid(visible=False)


def _edges(values: Floats) -> Floats:
    """A cell around each value of a grid, or even cells for scattered values."""
    own = np.unique(values)
    if len(own) == 1:
        return own + np.array([-0.5, 0.5])
    if len(own) > 200 or len(own) == len(values):
        return np.linspace(own[0], own[-1], 2 + min(int(np.sqrt(len(values)) / 2), 60))
    middles = (own[1:] + own[:-1]) / 2
    return np.concatenate([[2 * own[0] - middles[0]], middles, [2 * own[-1] - middles[-1]]])


def _fronts(
    figure: Figure,
    columns: Columns,
    numeric: Sequence[str],
    groups: Sequence[str],
    figures: Sequence[str],
) -> None:
    axes = figure.subplots()
    first, second = figures[:2]
    designs = 0
    for number, (label, (runs, best)) in enumerate(fronts(columns, groups, figures[:2]).items()):
        x, y, colour = columns[first], columns[second], f"C{number}"
        some = slice(None, None, 1 + int(runs.sum()) // MOST_POINTS)
        axes.plot(x[runs][some], y[runs][some], ".", color=colour, alpha=0.3, markersize=4)
        axes.plot(x[best], y[best], "o-", color=colour, markersize=4, label=label)
        for place in range(0, len(best), 1 + len(best) // _MOST_LABELS):
            point, text = (x[best[place]], y[best[place]]), str(designs + place + 1)
            axes.annotate(text, point, (3, 4), textcoords="offset points", color=colour)
        designs += len(best)
    axes.set(
        title="The Pareto front, with its designs numbered as in the table",
        xlabel=heading(first),
        ylabel=heading(second),
    )
    axes.legend()


def sweep_figure(
    title: str,
    columns: Columns,
    numeric: Sequence[str],
    groups: Sequence[str],
    figures: Sequence[str],
    kind: str,
) -> Figure:
    """Lines, a heat map or a Pareto front."""
    figure = new_figure(title, 11, 4.2)
    {"line": _lines, "heatmap": _maps, "pareto": _fronts}[kind](
        figure, columns, numeric, groups, figures[:4]
    )
    return figure
