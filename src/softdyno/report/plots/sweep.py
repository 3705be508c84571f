"""Charts of a sweep: lines, heat maps, and Pareto fronts."""

import math
from collections.abc import Sequence

import numpy as np

from softdyno.arrays import Flags, Floats
from softdyno.report.chart import GREY, Cells, Chart, Dots, Line, Mark, Panel, Stack, alone, in_rows
from softdyno.report.pareto import MOST_LINES, Columns, fronts, series
from softdyno.report.wording import heading

MOST_MAPS, MOST_POINTS = 6, 5_000
#: On a longer front, only some points are numbered.
_MOST_LABELS = 25
#: A longer line has no dots, and no more choices than this are drawn.
_MOST_DOTS = 60
#: A key with more values than this shares the cells of a heat map.
_MOST_CELLS = 500


def sweep_chart(
    title: str,
    columns: Columns,
    numeric: Sequence[str],
    groups: Sequence[str],
    figures: Sequence[str],
    kind: str,
) -> Chart:
    """Lines, a heat map or a Pareto front."""
    if kind == "pareto":
        stacks = [_fronts(columns, groups, *figures[:2])]
    elif kind == "heatmap":
        stacks = _maps(columns, numeric, groups, figures[0])
    else:
        stacks = [_lines(columns, numeric, groups, figure) for figure in figures[:4]]
    return Chart(title, in_rows(stacks, 3))


def _missed(x: Floats, y: Floats) -> list[Mark]:
    """Runs that did not follow their cycle are drawn apart, as they may look the best."""
    some = slice(None, None, 1 + len(x) // MOST_POINTS)
    return [Dots(x[some], y[some], "did not follow the cycle", GREY)] if len(x) else []


def _without_roundoff(values: Floats) -> Floats:
    """A figure that a key does not move would else fill the axis with its last digits."""
    known = values[np.isfinite(values)]
    is_steady = known.size and np.ptp(known) < 1e-10 * np.abs(known).max()
    return np.where(np.isfinite(values), known[0], values) if is_steady else values


def _lines(columns: Columns, numeric: Sequence[str], groups: Sequence[str], figure: str) -> Stack:
    key = numeric[0] if numeric else groups[-1]
    rest = [*numeric[1:], *(group for group in groups if group != key)]
    chosen = series(columns, rest, MOST_LINES) if rest else {"": columns["cycle"] != ""}
    names = [] if numeric else list(dict.fromkeys(columns[key]))[:_MOST_DOTS]
    marks: list[Mark] = []
    valid = columns["followed_cycle"]

    def points(rows: Flags) -> tuple[Floats, Floats]:
        x, y = columns[key][rows], _without_roundoff(columns[figure][rows])
        if numeric:
            order = np.argsort(x, kind="stable")
            return x[order], y[order]
        named = np.isin(x, names)
        return np.array([names.index(name) for name in x[named]], dtype=float), y[named]

    for style, (label, rows) in enumerate(chosen.items()):
        x, y = points(rows & valid)
        if numeric and len(x) >= _MOST_DOTS:
            marks.append(Line(x, y, label, style))
        else:
            marks.append(Dots(x, y, label, style, joined=bool(numeric)))
    drawn = np.logical_or.reduce(list(chosen.values()))
    marks += _missed(*points(drawn & ~valid & np.isfinite(columns[figure])))
    return alone(Panel(heading(figure), marks), heading(key), x_names=names)


def _maps(
    columns: Columns, numeric: Sequence[str], groups: Sequence[str], figure: str
) -> list[Stack]:
    """A cell shows the mean of the runs in it, and the title says so if there are several."""
    stacks = []
    for label, rows in series(columns, groups, MOST_MAPS).items():
        keys, marks = [columns[key] for key in numeric[:2]], list[Mark]()
        is_grid = math.prod(len(np.unique(key[rows])) for key in keys) <= rows.sum()
        edges = [_edges(key[rows], is_grid) for key in keys]
        rows = rows & np.isfinite(columns[figure])
        missed = rows & ~columns["followed_cycle"]
        if (valid := rows & ~missed).any():
            points = [key[valid] for key in keys]
            sums = np.histogramdd(points, bins=edges, weights=columns[figure][valid])[0]
            counts = np.histogramdd(points, bins=edges)[0]
            means = np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)
            marks.append(Cells(edges[0], edges[1], means.T, heading(figure)))
            label += "; a cell is the mean of its runs" if counts.max() > 1 else ""
        if missed.any():
            marks += _missed(keys[0][missed], keys[1][missed])
            label += "; marked runs did not follow the cycle"
        stacks.append(alone(Panel(label, marks, numeric[1]), numeric[0], 3.8))
    return stacks


def _edges(values: Floats, is_grid: bool) -> Floats:
    """A cell around each value of a grid, or even cells for scattered values."""
    own = np.unique(values)
    if len(own) == 1:
        return own + np.array([-0.5, 0.5]) * min(0.1 * abs(own[0]) or 1, 1)
    if len(own) > _MOST_CELLS or (len(own) == len(values) and not is_grid):
        return np.linspace(own[0], own[-1], 2 + min(int(np.sqrt(len(values)) / 2), 60))
    middles = (own[1:] + own[:-1]) / 2
    return np.concatenate([[2 * own[0] - middles[0]], middles, [2 * own[-1] - middles[-1]]])


def _fronts(columns: Columns, groups: Sequence[str], first: str, second: str) -> Stack:
    x, y = columns[first], columns[second]
    marks, designs = [], 0
    for style, (label, (runs, best)) in enumerate(fronts(columns, groups, (first, second)).items()):
        some = slice(None, None, 1 + int(runs.sum()) // MOST_POINTS)
        numbered = range(0, len(best), 1 + len(best) // _MOST_LABELS)
        texts = {place: str(designs + place + 1) for place in numbered}
        marks.append(Dots(x[runs][some], y[runs][some], style=style, faint=True))
        marks.append(Dots(x[best], y[best], label, style, joined=True, texts=texts))
        designs += len(best)
    title = "The Pareto front, with its designs numbered as in the table"
    return alone(Panel(title, marks, heading(second)), heading(first), 4.0)
