"""Turns a chart's stacks into figures for Plotly's library, which gives them zoom and hover."""

import base64
import html
from collections.abc import Iterator
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.report.chart import (
    DARK,
    STRETCHES,
    Band,
    Bars,
    Cells,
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
from softdyno.report.wording import plain

Json = dict[str, Any]
_PIXELS_AN_INCH = 84
#: The room above each panel for its title and its legend, and that below the last for its axis.
_ABOVE_PX, _BELOW_PX = 28, 42
_FONT = {"family": "system-ui, sans-serif", "size": 12, "color": "#1c2530"}
_AXIS = {"gridcolor": "#e8ecf0", "zeroline": False, "exponentformat": "none", "hoverformat": ".5~g"}
_CONFIG = {
    "displaylogo": False,
    "showSendToCloud": False,
    "showTips": False,
    "modeBarButtonsToRemove": ["select2d", "lasso2d", "autoScale2d"],
}
_LEGEND = {"orientation": "h", "bgcolor": "rgba(0,0,0,0)", "tracegroupgap": 0}
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "star")


def caption_of(stack: Stack) -> str:
    """The heading that a page puts above the figure, where it can wrap."""
    return plain(stack.title or (stack.panels[0].title if len(stack.panels) == 1 else ""))


def figure_of(stack: Stack, stretches: int = STRETCHES) -> Json:
    """The stack as Plotly's data, layout and config. It is all plain JSON."""
    count = len(stack.panels)
    each = _PIXELS_AN_INCH * stack.height
    layout = _layout(stack, round(count * each) + _BELOW_PX)
    data, legend = [], "legend"
    for place, (panel, has_legend) in enumerate(zip(stack.panels, stack.legends(), strict=True)):
        number = str(place + 1) if place else ""
        whole = count * each - _ABOVE_PX
        top, bottom = 1 - place * each / whole, (count - place - 1) * each / whole
        layout[f"yaxis{number}"] = _y_axis(panel) | {"domain": [bottom, top]}
        title = "" if panel.title == caption_of(stack) else _text(panel.title)
        corner = {"x": 0, "xanchor": "left", "y": top, "yanchor": "bottom"}
        if has_legend:
            legend = f"legend{number}"
            layout[legend] = corner | _LEGEND | {"title": {"text": title, "font": _FONT}}
        elif title:
            on_paper = {"xref": "paper", "yref": "paper", "showarrow": False}
            layout["annotations"].append(corner | on_paper | {"text": title})
        for trace in (own for mark in panel.marks for own in _traces(mark, stretches)):
            listed = has_legend and bool(trace.get("legendgroup"))
            if trace.get("mode") == "lines" and "hoverinfo" not in trace:
                trace["hovertemplate"] = _hover(panel.y_label or panel.title)
            data.append(trace | {"yaxis": f"y{number}", "legend": legend, "showlegend": listed})
    return {"data": data, "layout": layout, "config": _CONFIG}


def _text(text: str) -> str:
    """Plotly reads tags in any text, so a user's are escaped."""
    return html.escape(plain(text), quote=False)


def _hover(quantity: str) -> str:
    """A line's value, with the quantity and the unit of its panel."""
    return f"%{{y}} <i>{_text(quantity).replace('%{', '% {')}</i>"


def _numbers(values: Any) -> Json:
    """An array in Plotly's binary form, which can hold NaN, and is quick to send and to read."""
    array = np.ascontiguousarray(values, dtype="<f8")
    packed = {"dtype": "f8", "bdata": base64.b64encode(array.tobytes()).decode()}
    return packed | ({"shape": ",".join(map(str, array.shape))} if array.ndim > 1 else {})


def _named_ticks(names: list[str]) -> Json:
    return {"tickvals": list(range(len(names))), "ticktext": names, "automargin": True}


def _layout(stack: Stack, height: int) -> Json:
    marks = [mark for panel in stack.panels for mark in panel.marks]
    last = f"y{len(stack.panels)}" if len(stack.panels) > 1 else "y"
    x_axis = _AXIS | {"type": "linear", "anchor": last, "hoverformat": ".8~g"}
    x_axis["title"] = {"text": _text(stack.x_label), "font": _FONT}
    if stack.x_names:
        x_axis |= _named_ticks([_text(name[-24:]) for name in stack.x_names])
    over_x = all(isinstance(mark, Line | Band) for mark in marks)
    is_flow = any(isinstance(mark, Flow) for mark in marks)
    return {
        "height": height,
        "margin": {"l": 4 if is_flow else 56, "r": 12, "t": _ABOVE_PX, "b": _BELOW_PX},
        "font": _FONT,
        "hovermode": "x unified" if over_x else "closest",
        "hoversubplots": "axis",
        "hoverlabel": {"namelength": 40},
        "xaxis": x_axis,
        "annotations": [],
    }


def _y_axis(panel: Panel) -> Json:
    axis = _AXIS | {"type": "linear", "title": {"text": _text(panel.y_label), "font": _FONT}}
    if panel.y_range:
        axis["range"] = list(panel.y_range)
    for bars in (mark for mark in panel.marks if isinstance(mark, Bars)):
        axis |= _named_ticks([_text(name[-30:]) for name in bars.names])
        axis |= {"range": [max(len(bars.names), 3) - 0.5, -0.5], "showgrid": False}
    return axis


def _traces(mark: Mark, stretches: int) -> Iterator[Json]:
    match mark:
        case Line():
            yield _line(mark, stretches)
        case Dots():
            yield _dots(mark)
        case Band():
            x, y = np.append(mark.x, mark.x[::-1]), np.append(mark.low, mark.high[::-1])
            yield _area(x, y, colour_of(mark.style), mark.label) | {"opacity": 0.3}
        case Bars():
            yield _bars(mark)
        case Contours():
            yield from _contours(mark)
        case Cells():
            grid = {"x": mark.x_edges, "y": mark.y_edges, "z": mark.values}
            yield {key: _numbers(values) for key, values in grid.items()} | {
                "type": "heatmap",
                "name": "",
                "colorscale": "Viridis",
                "connectgaps": False,
                "hoverongaps": False,
                "zhoverformat": ".5~g",
                "colorbar": {"title": {"text": _text(mark.quantity), "side": "right"}},
            }
        case Flow():
            yield _sankey(mark)


def _series(x: Floats, y: Floats, label: str = "") -> Json:
    name = _text(label[-40:])
    return {"type": "scatter", **_across(x), "y": _numbers(y), "name": name, "legendgroup": name}


def _across(x: Floats) -> Json:
    """Even steps are sent as the first and the step, which halves a run's figure."""
    if len(x) > 2 and x[1] > x[0] and np.array_equal(x, x[0] + (x[1] - x[0]) * np.arange(len(x))):
        return {"x0": float(x[0]), "dx": float(x[1] - x[0])}
    return {"x": _numbers(x)}


def _line(line: Line, stretches: int) -> Json:
    stroke: Json = {"color": colour_of(line.style), "width": 1.3 if len(line.x) > 500 else 2}
    if line.backdrop:
        stroke |= {"color": f"{stroke['color']}66", "width": 3.5}
    elif dashes := dashes_of(line.style):
        stroke["dash"] = ",".join(f"{1.5 * length}px" for length in dashes)
    series = _series(*thinned(line.x, line.y, stretches), line.label)
    return series | {"mode": "lines", "line": stroke, "name": series["name"] or _text(line.name)}


def _dots(dots: Dots) -> Json:
    marker: Json = {"size": 4, "opacity": 0.55}
    if not dots.faint:
        marker = {"size": 7, "symbol": _SYMBOLS[dots.style % len(_SYMBOLS)]}
    trace = _series(dots.x, dots.y, dots.label) | {
        "mode": "markers+lines+text" if dots.joined else "markers+text",
        "marker": marker | {"color": colour_of(dots.style)},
    }
    if dots.texts:
        trace["text"] = [_text(dots.texts.get(index, "")) for index in range(len(dots.x))]
        trace["textposition"] = "top right"
    return trace


def _area(x: Floats, y: Floats, colour: str, label: str = "") -> Json:
    fill = {"fill": "toself", "fillcolor": colour, "line": {"width": 0}, "hoverinfo": "skip"}
    return _series(x, y, label) | fill | {"mode": "lines"}


def _bars(bars: Bars) -> Json:
    return {
        "type": "bar",
        "orientation": "h",
        "x": _numbers(bars.values),
        "y": list(range(len(bars.values))),
        "width": 0.65,
        "marker": {"color": [colour_of(s) for s in bars.styles or [0] * len(bars.values)]},
        "text": ["no score" if np.isnan(value) else f"{value:.4g}" for value in bars.values],
        "textposition": "auto",
        "textangle": 0,
        "hoverinfo": "x+y",
    }


def _contours(contours: Contours) -> Iterator[Json]:
    """Plotly's own contours need a straight grid, so these are drawn as areas."""
    import contourpy

    values = np.ma.masked_invalid(contours.values)
    tracer = contourpy.contour_generator(
        contours.x, contours.y, values, fill_type="OuterOffset", line_type="Separate"
    )
    labels: list[tuple[Floats, str]] = []
    for level, shade in zip([-1e9, *contours.levels], contours.shades(), strict=True):
        shapes: Any = tracer.filled(level, 1e9)
        rings = [
            np.vstack([ring, [np.nan, np.nan]])
            for points, offsets in zip(*shapes, strict=True)
            for ring in np.split(points, offsets[1:-1])
        ]
        if not rings:
            continue
        x, y = np.vstack(rings).T
        area = _area(x, y, shade) | {"line": {"width": 0.5, "color": colour_of(DARK)}}
        edges: Any = tracer.lines(level)
        if edges:
            longest = max(edges, key=len)
            along = 0.15 + 0.7 * (0.38 * len(labels) % 1)  # spread out, so that none overlap
            labels.append((longest[int(along * len(longest))], f"{level:g}"))
            area |= {"hoveron": "fills", "hoverinfo": "text", "text": f"over {level:g}"}
        yield area
    for column in (0, -1):
        outline = _series(contours.x[:, column], contours.y[:, column])
        yield outline | {"mode": "lines", "line": {"color": "black", "width": 1.5}}
    if labels:
        places, texts = zip(*labels, strict=True)
        written = {"mode": "text", "text": texts, "textfont": {"size": 10}, "hoverinfo": "skip"}
        yield _series(*np.array(places).T) | written


def _sankey(flow: Flow) -> Json:
    terms = [*flow.sources.items(), *flow.sinks.items()]
    first_sink, middle = len(flow.sources), len(terms)
    colours = [colour_of(2 if node < first_sink else 0) for node in range(middle)]
    return {
        "type": "sankey",
        "arrangement": "fixed",
        "valuesuffix": f" {flow.unit}",
        "valueformat": ",.4~r",
        "textfont": _FONT | {"shadow": "0 0 2px #fff, 0 0 2px #fff, 0 0 4px #fff"},
        "node": {
            "label": [*(_text(flow.caption(*term)) for term in terms), ""],
            "color": [*colours, colour_of(DARK)],
            "line": {"width": 0},
            "pad": 16,
            "thickness": 8,
        },
        "link": {
            "source": [node if node < first_sink else middle for node in range(middle)],
            "target": [middle if node < first_sink else node for node in range(middle)],
            "value": [amount for _, amount in terms],
            "color": [f"{colour}40" for colour in colours],
        },
    }
