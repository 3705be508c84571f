"""What all plots share: the style, thinning of long series, and saving."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from softdyno.arrays import Floats
from softdyno.files.disk import PathLike, check_output, replacing
from softdyno.report.page import PLOT_SUFFIXES
from softdyno.report.wording import plain

#: Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
GREY = "#B4B4B4"
_POINTS = 3000
_STYLE: Any = {
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "grid.color": "#E8E8E8",
    "font.size": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.0,
    "text.parse_math": False,  # a $ in a user's name is a dollar sign
}


class Plot(Figure):
    """A figure that shows itself in a notebook without pyplot."""

    def _repr_png_(self) -> bytes:
        return png_of(self)


@contextmanager
def styled() -> Iterator[None]:
    """Draw in the project's style, leaving the user's own settings as they are."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def new_figure(title: str, width: float, height: float) -> Figure:
    """An empty figure, sized in inches."""
    figure = Plot(figsize=(width, height), layout="constrained")
    figure.suptitle(plain(title)[:120], x=0.01, ha="left", fontsize=12, fontweight="bold")
    return figure


def line(axes: Axes, x: Floats, y: Floats, **style: Any) -> None:
    """Plot a series. A long one keeps the lowest and highest value of each stretch."""
    if len(x) > 4 * _POINTS:
        starts = np.linspace(0, len(x), _POINTS, endpoint=False).astype(int)
        extremes = np.column_stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)])
        x, y = np.append(np.repeat(x[starts], 2), x[-1]), np.append(extremes, y[-1])
    axes.plot(x, y, **style)


def legend_above(axes: Axes) -> None:
    """Name the lines in one row above the plot, where the legend hides no data."""
    if len(axes.get_legend_handles_labels()[1]) > 1:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=8, borderaxespad=0)


def png_of(figure: Figure) -> bytes:
    """The figure as a PNG image."""
    buffer = io.BytesIO()
    with styled():
        figure.savefig(buffer, format="png", dpi=120, metadata={"Software": None})
    return buffer.getvalue()


def drawn(draw: Callable[[], Figure], path: PathLike | None) -> Figure:
    """A figure in the project's style. With a path, it is also written, whole or not at all."""
    with styled():
        figure = draw()
        if path is not None:
            with replacing(check_output(path, *PLOT_SUFFIXES)) as draft:
                figure.savefig(draft, dpi=120)
    return figure
