"""Plots of a sweep: lines, heat maps, and Pareto fronts."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from softdyno.arrays import Flags, Floats, Ints
from softdyno.report.plots.style import new_figure
from softdyno.report.wording import heading, plain

Columns = Mapping[str, np.ndarray]
#: Of these more is better, and of all other figures less.
_GAINS = ("final_soc", "fuel_mpg", "distance_km", "battery_min_voltage_v", "estimated_range_km")
MOST_LINES, MOST_MAPS, MOST_POINTS = 7, 6, 20_000


def pareto_front(x: Floats, y: Floats) -> Ints:
    """The points than which no other is lower in both, by rising x."""
    order = np.lexsort((y, x))
    return order[y[order] < np.minimum.accumulate(np.append(np.inf, y[order]))[:-1]]


def _series(columns: Columns, keys: Sequence[str], most: int) -> dict[str, Flags]:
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


def _lines(
    figure: Figure,
    columns: Columns,
    numeric: Sequence[str],
    groups: Sequence[str],
    figures: Sequence[str],
) -> None:
    key = numeric[0] if numeric else groups[-1]
    rest = [*numeric[1:], *(group for group in groups if group != key)]
    series = _series(columns, rest, MOST_LINES) if rest else {"": columns["cycle"] != ""}
    for axes, shown in zip(
        figure.subplots(1, len(figures), squeeze=False)[0], figures, strict=True
    ):
        for label, rows in series.items():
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
    if len(series) > 1:
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)


def _maps(
    figure: Figure,
    columns: Columns,
    numeric: Sequence[str],
    groups: Sequence[str],
    figures: Sequence[str],
) -> None:
    """A cell shows the mean of the runs in it, over any further keys."""
    series = _series(columns, groups, MOST_MAPS)
    across = min(len(series), 3)
    figure.set_figheight(3.8 * -(-len(series) // across) + 0.4)
    for number, (label, rows) in enumerate(series.items(), start=1):
        axes = figure.add_subplot(-(-len(series) // across), across, number)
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
    first, second = [*figures, "battery_wh_per_km"][:2]
    for number, (label, rows) in enumerate(_series(columns, groups, MOST_LINES).items()):
        rows = rows & (columns["stop_reason"] == "completed")
        x, y = columns[first][rows], columns[second][rows]
        front = pareto_front(*(-v if key in _GAINS else v for key, v in ((first, x), (second, y))))
        some = slice(None, None, 1 + len(x) // MOST_POINTS)
        axes.plot(x[some], y[some], ".", color=f"C{number}", alpha=0.3, markersize=4)
        axes.plot(x[front], y[front], "o-", color=f"C{number}", markersize=4, label=label)
    axes.set(
        title="Completed runs, with their Pareto front",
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
    kind: str | None,
) -> Figure:
    """Lines for up to one numeric key, a heat map for two, and else a Pareto front."""
    kind = kind or {0: "line", 1: "line", 2: "heatmap"}.get(len(numeric), "pareto")
    figure = new_figure(title, 11, 4.2)
    {"line": _lines, "heatmap": _maps, "pareto": _fronts}[kind](
        figure, columns, numeric, groups, figures[:4]
    )
    return figure
