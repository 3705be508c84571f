"""Draws a chart with matplotlib."""

import io
import textwrap
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from softdyno.files.disk import PathLike, check_output, replacing
from softdyno.report.chart import (
    DARK,
    Band,
    Bars,
    Cells,
    Chart,
    Contours,
    Dots,
    Flow,
    Line,
    Mark,
    Panel,
    Stack,
    colour_of,
    dashes_of,
    thinned,
)
from softdyno.report.page import PLOT_SUFFIXES
from softdyno.report.wording import plain

_WIDTH_INCHES = 11
_LETTERS_AN_INCH = 13
_STYLE: Any = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "axes.xmargin": 0.015,
    "grid.color": "#E8E8E8",
    "font.size": 9,
    "legend.frameon": False,
    "text.parse_math": False,  # a $ in a user's name is a dollar sign
}


class Plot(Figure):
    """A figure that shows itself in a notebook without pyplot."""

    def _repr_png_(self) -> bytes:
        return png_of(self)


@contextmanager
def _styled() -> Iterator[None]:
    """Draw in the project's style, leaving the user's own settings as they are."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def png_of(figure: Figure) -> bytes:
    """The figure as a PNG image."""
    buffer = io.BytesIO()
    with _styled():
        figure.savefig(buffer, format="png", dpi=120, metadata={"Software": None})
    return buffer.getvalue()


def drawn(chart: Chart, path: PathLike | None = None) -> Figure:
    """The chart as a figure. With a path, it is also written, whole or not at all."""
    heights = [max(s.height * len(s.panels) + 0.5 for s in row) for row in chart.rows]
    with _styled():
        figure = Plot(figsize=(_WIDTH_INCHES, sum(heights) + 0.4), layout="constrained")
        figure.suptitle(plain(chart.title)[:120], x=0.01, ha="left", size=12, weight="bold")
        strips = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
        for strip, row in zip(strips, chart.rows, strict=True):
            places = strip.subfigures(1, len(row), squeeze=False)[0]
            for place, stack in zip(places, row, strict=True):
                _draw_stack(place, stack, int(_LETTERS_AN_INCH * (_WIDTH_INCHES / len(row) - 0.6)))
        if path is not None:
            with replacing(check_output(path, *PLOT_SUFFIXES)) as draft:
                figure.savefig(draft, dpi=120)
    return figure


def _draw_stack(place: SubFigure, stack: Stack, letters: int) -> None:
    """`letters` is how many of them fit across the stack."""
    if stack.title:
        place.suptitle(plain(stack.title)[:letters], x=0.02, ha="left", size=10, weight="bold")
    column = place.subplots(len(stack.panels), sharex=True, squeeze=False)[:, 0]
    for axes, panel, has_legend in zip(column, stack.panels, stack.legends(), strict=True):
        for mark in panel.marks:
            _draw_mark(axes, mark)
        axes.set_ylabel(panel.y_label)
        if panel.y_range:
            axes.set_ylim(panel.y_range)
        legend_lines = _legend(axes, panel, letters) if has_legend else 0
        axes.set_title(textwrap.fill(plain(panel.title)[:140], letters), pad=6 + 14 * legend_lines)
    column[-1].set_xlabel(stack.x_label)
    if stack.x_names:
        names = [plain(name)[-24:] for name in stack.x_names]
        column[-1].set_xticks(range(len(names)), names, rotation=60, ha="right")
        column[-1].set_xlim(-0.5, len(names) - 0.5)
    else:  # a tick has room for seven letters
        column[-1].locator_params(axis="x", nbins=min(letters // 7, 9))


def _legend(axes: Axes, panel: Panel, letters: int) -> int:
    """Put the legend above the plot. Returns how many lines it needs below the title."""
    widths = [min(len(label), 30) + 7 for label in panel.labels]
    fits = len(panel.title) + sum(widths) <= letters
    across = len(widths) if sum(widths) <= letters else max(letters // max(widths), 1)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=across, borderaxespad=0)
    return 0 if fits else -(-len(widths) // across)


def _draw_mark(axes: Axes, mark: Mark) -> None:
    match mark:
        case Line():
            style: dict[str, Any] = {"linewidth": 1.0 if len(mark.x) > 500 else 1.6}
            if mark.backdrop:
                style = {"linewidth": 2.6, "alpha": 0.45}
            elif dashes_of(mark.style):
                style["dashes"] = dashes_of(mark.style)
            axes.plot(*thinned(mark.x, mark.y), **_named(mark), **style)
        case Dots():
            _draw_dots(axes, mark)
        case Band():
            axes.fill_between(mark.x, mark.low, mark.high, alpha=0.3, linewidth=0, **_named(mark))
        case Bars():
            _draw_bars(axes, mark)
        case Contours():
            _draw_contours(axes, mark)
        case Cells():
            mesh = axes.pcolormesh(mark.x_edges, mark.y_edges, mark.values)
            axes.figure.colorbar(mesh, ax=axes, label=mark.quantity)
            axes.grid(visible=False)
        case Flow():
            _draw_flow(axes, mark)


def _named(mark: Line | Dots | Band) -> dict[str, Any]:
    return {"color": colour_of(mark.style), "label": plain(mark.label)[-30:]}


def _draw_dots(axes: Axes, dots: Dots) -> None:
    style: dict[str, Any] = {"markersize": 3, "alpha": 0.55} if dots.faint else {"markersize": 4}
    marker = "o" if dots.faint else "osD^vP*"[dots.style % 7]
    axes.plot(
        dots.x,
        dots.y,
        f"{marker}-" if dots.joined else marker,
        markeredgewidth=0,
        **_named(dots),
        **style,
    )
    for index, text in dots.texts.items():
        point = dots.x[index], dots.y[index]
        axes.annotate(text, point, (3, 4), textcoords="offset points", color=colour_of(dots.style))


def _draw_bars(axes: Axes, bars: Bars) -> None:
    names = [plain(name)[-30:] for name in bars.names]
    colours = [colour_of(style) for style in bars.styles or [0]]
    drawn_bars = axes.barh(range(len(names)), bars.values, 0.65, color=colours, tick_label=names)
    axes.bar_label(drawn_bars, fmt="{:.4g}", padding=3)
    axes.set_ylim(max(len(names), 3) - 0.5, -0.5)
    axes.margins(x=0.25)
    axes.grid(axis="y", visible=False)


def _draw_contours(axes: Axes, contours: Contours) -> None:
    grid = contours.x, contours.y, np.ma.masked_invalid(contours.values)
    axes.contourf(*grid, levels=[-1e9, *contours.levels, 1e9], colors=contours.shades())
    if contours.levels:
        edges = axes.contour(*grid, levels=contours.levels, colors=colour_of(DARK), linewidths=0.5)
        axes.clabel(edges, fmt="%g", fontsize=8)
    for column in (0, -1):
        axes.plot(contours.x[:, column], contours.y[:, column], color="black", linewidth=1.4)
    axes.use_sticky_edges = False
    axes.margins(0.02)
    axes.grid(visible=False)


def _draw_flow(axes: Axes, flow: Flow) -> None:
    _draw_ribbons(axes, flow, flow.sources, -1)
    _draw_ribbons(axes, flow, flow.sinks, 1)
    axes.set_xlim(-1.05, 2.5)
    axes.invert_yaxis()
    axes.set_axis_off()


def _draw_ribbons(axes: Axes, flow: Flow, amounts: Mapping[str, float], side: int) -> None:
    """Ribbons that lie together in the middle, and fan out to one side."""
    gap, along = 0.12, np.linspace(0, 1, 40)
    inner, outer = -0.5, -0.5 - gap * (len(amounts) - 1) / 2
    for name, amount in amounts.items():
        share = amount / sum(amounts.values())
        top = inner + (outer - inner) * along**2 * (3 - 2 * along)
        colour = colour_of(2 if side < 0 else 0)
        axes.fill_between(side * along, top, top + share, color=colour, alpha=0.3, linewidth=0.3)
        axes.text(side + 0.04, outer + share / 2, plain(flow.caption(name, amount)), va="center")
        inner, outer = inner + share, outer + share + gap
