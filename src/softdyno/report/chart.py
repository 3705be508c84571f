"""What a chart shows. `picture` draws it with matplotlib, and `interactive` with Plotly."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from softdyno.arrays import Floats

#: Okabe and Ito's colours, which readers with colour blindness can tell apart, and then Tol's.
_COLOURS: tuple[str, ...] = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#555555",
)
_COLOURS += ("#332288", "#882255", "#999933", "#117733", "#AA4499", "#44AA99")
#: The lengths of each style's strokes and gaps, so that no line is told by its colour alone.
_DASHES = ((), (6, 2), (2, 2), (8, 2, 2, 2), (12, 4), (4, 4), (8, 2, 2, 2, 2, 2))
#: The style of what the others are held against.
GREY = -1
DARK = 6
#: A series with more points than four times this is thinned to this many stretches.
STRETCHES = 3000


def colour_of(style: int) -> str:
    return "#707070" if style == GREY else _COLOURS[style % len(_COLOURS)]


def dashes_of(style: int) -> tuple[int, ...]:
    return () if style == GREY else _DASHES[style % len(_DASHES)]


@dataclass(frozen=True)
class Line:
    """A series. A backdrop is wide and pale, so that a line on top of it can be seen."""

    x: Floats
    y: Floats
    label: str = ""
    style: int = 0
    backdrop: bool = False
    #: What it is called on hovering, if it has no label for the legend.
    name: str = ""


@dataclass(frozen=True)
class Dots:
    """Points, of which some may have a text, by their index."""

    x: Floats
    y: Floats
    label: str = ""
    style: int = 0
    joined: bool = False
    faint: bool = False
    texts: Mapping[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Band:
    """The area between two series."""

    x: Floats
    low: Floats
    high: Floats
    label: str = ""
    style: int = 0


@dataclass(frozen=True)
class Bars:
    """Bars from the top down, each with its name beside it."""

    names: Sequence[str]
    values: Sequence[float]
    styles: Sequence[int] = ()


@dataclass(frozen=True)
class Contours:
    """Values on a grid that may be curved. The grid's first and last column are its outline."""

    x: Floats
    y: Floats
    values: Floats
    levels: Sequence[float]

    def shades(self) -> list[str]:
        """A colour for the values below the first level, and for those above each level."""
        pale, deep = np.array([247, 252, 240]), np.array([98, 190, 205])
        shares = np.linspace(0, 1, len(self.levels) + 1) ** 2
        return ["#" + bytes(map(round, pale + s * (deep - pale))).hex() for s in shares]


@dataclass(frozen=True)
class Cells:
    """A heat map, with a row of values for each span of y."""

    x_edges: Floats
    y_edges: Floats
    values: Floats
    quantity: str


@dataclass(frozen=True)
class Flow:
    """A Sankey diagram: all sources join, and then part into the sinks."""

    sources: Mapping[str, float]
    sinks: Mapping[str, float]
    unit: str

    def caption(self, name: str, amount: float) -> str:
        """A source's or a sink's name, amount and share."""
        share = 100 * amount / sum(self.sinks.values())
        shown = f"{amount:,.0f}" if amount >= 10 else f"{amount:.2g}"
        return f"{name}: {shown} {self.unit}, {share:.0f} %"


Mark = Line | Dots | Band | Bars | Contours | Cells | Flow


@dataclass(frozen=True)
class Panel:
    """One pair of axes."""

    title: str
    marks: Sequence[Mark]
    y_label: str = ""
    y_range: tuple[float, float] | None = None

    @property
    def labels(self) -> list[str]:
        """The entries of its legend."""
        return [label for mark in self.marks if (label := getattr(mark, "label", ""))]


@dataclass(frozen=True)
class Stack:
    """Panels above each other, which share their x axis."""

    panels: Sequence[Panel]
    x_label: str = ""
    title: str = ""
    #: The names of the places 0, 1, 2... of an x axis that is not of numbers.
    x_names: Sequence[str] = ()
    #: Of each panel, in inches.
    height: float = 1.35

    def legends(self) -> Iterator[bool]:
        """Whether each panel has a legend. It has none if that of the panel above serves."""
        above: list[str] = []
        for panel in self.panels:
            own = panel.labels
            yield len(own) > 1 and not set(own) <= set(above)
            above = above if set(own) <= set(above) else own


@dataclass(frozen=True)
class Chart:
    """Rows of stacks, under a title."""

    title: str
    rows: Sequence[Sequence[Stack]]
    #: Rows that a page has room for, and a picture has not.
    further_rows: Sequence[Sequence[Stack]] = ()

    @property
    def all_rows(self) -> list[Sequence[Stack]]:
        return [*self.rows, *self.further_rows]


def lines(x: Floats, series: Mapping[str, Floats]) -> list[Line]:
    """A line for each series, each in a style of its own."""
    return [Line(x, y, label, style) for style, (label, y) in enumerate(series.items())]


def alone(panel: Panel, x_label: str = "", height: float = 3.2, **more: Any) -> Stack:
    """A panel that shares its x axis with no other."""
    return Stack([panel], x_label, height=height, **more)


def in_rows(stacks: Sequence[Stack], most: int) -> list[Sequence[Stack]]:
    """The stacks in as few rows as hold at most so many, and as even as can be."""
    count = -(-len(stacks) // most)
    across = -(-len(stacks) // max(count, 1))
    return [stacks[row * across : (row + 1) * across] for row in range(count)]


def thinned(x: Floats, y: Floats, stretches: int = STRETCHES) -> tuple[Floats, Floats]:
    """A long series as its ends, and the lowest and the highest point of each stretch.

    The ends of long steps are kept too, or a line would ramp across the minutes of a parked car.
    """
    if len(x) <= 4 * stretches:
        return x, y
    length = -(-len(y) // stretches)
    rows = np.pad(y, (0, -len(y) % length), mode="edge").reshape(-1, length)
    gaps, starts = np.isnan(rows), length * np.arange(len(rows))
    lowest = starts + np.where(gaps, np.inf, rows).argmin(axis=1)
    highest = starts + np.where(gaps, -np.inf, rows).argmax(axis=1)
    long = np.flatnonzero(np.diff(x) > np.ptp(x) / stretches)[:stretches]
    kept = np.unique(np.concatenate([[0, len(y) - 1], lowest, highest, long, long + 1]))
    return x[kept], y[kept]
