"""A page as HTML: whole, for a report that needs nothing else, or in pieces for other pages."""

import base64
import functools
import gzip
import hashlib
import importlib.resources
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from softdyno.report.chart import Chart
from softdyno.report.interactive import caption_of, figure_of
from softdyno.report.page import Page, Rows
from softdyno.report.wording import heading, label_and_unit, plain, value_text
from softdyno.version import __version__

TEMPLATES = Path(__file__).with_name("templates")
#: A page repeats the first warnings at the top, and folds the rest away.
WARNINGS_SHOWN = 5
MOST_CARDS = 4
#: A table that is wider than this many letters is split, so that none of it is cut off.
MOST_LETTERS = 108


class Shown(NamedTuple):
    """A figure in words, with its change from another run if there is one."""

    key: str
    label: str
    unit: str
    value: str
    change: str


class Column(NamedTuple):
    heading: str
    cells: list[str]
    numeric: bool

    def letters(self) -> int:
        """Its least width with its margins. A word of more than 20 letters is broken."""
        words = " ".join([self.heading, *self.cells]).split()
        return min(max(map(len, words), default=0), 20) + 2


@functools.cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: plain(value) if type(value) is str else value,
    )


def _grids(rows: Rows) -> list[list[Column]]:
    """A table in parts that fit the page. Each repeats the columns that tell the rows apart."""
    keys = list(dict.fromkeys(key for row in rows for key in row))
    columns = [
        Column(
            heading(key),
            [value_text(row.get(key), key) for row in rows],
            any(isinstance(row.get(key), int | float) for row in rows),
        )
        for key in keys
    ]
    leading = columns[:1]
    for key, column in zip(keys[1:4], columns[1:], strict=False):
        if column.numeric and "." not in key and key != "rank":
            break
        leading.append(column)
    parts = [list(leading)]
    for column in columns[len(leading) :]:
        if sum(own.letters() for own in (*parts[-1], column)) > MOST_LETTERS:
            parts.append(list(leading))
        parts[-1].append(column)
    return parts


def _shown(key: str, value: Any, before: Any) -> Shown:
    change = ""
    if isinstance(before, float) and isinstance(value, float) and math.isfinite(value - before):
        sign = "+" if value > before else "−"
        same = value_text(value, key) == value_text(before, key)
        change = "same" if same else f"{sign}{value_text(abs(value - before), key)}"
    return Shown(key, *label_and_unit(key), value_text(value, key), change)


def _content(page: Page, pinned: Mapping[str, Any]) -> dict[str, Any]:
    figures = {key: _shown(key, value, pinned.get(key)) for key, value in page.figures.items()}
    answer = [key for key in page.answer or figures if key in figures][:MOST_CARDS]
    return {
        "page": page,
        "shown": WARNINGS_SHOWN,
        "cards": [figures[key] for key in answer],
        "figures": [figure for key, figure in figures.items() if key not in answer],
        "tables": {title: _grids(rows) for title, rows in page.tables.items() if rows},
        "details": {title: _grids(rows) for title, rows in page.details.items() if rows},
    }


def piece_html(name: str, page: Page, pinned: Mapping[str, Any] | None = None) -> str:
    """A piece of a page: "answer", which stands above the chart, "rest", or "notebook".

    With `pinned`, each figure says by how much it differs from the one there.
    """
    return _templates().get_template(f"{name}.html").render(_content(page, pinned or {}))


@functools.cache
def _packed_plotly() -> str:
    library = importlib.resources.files("plotly") / "package_data" / "plotly.min.js"
    return base64.b64encode(gzip.compress(library.read_bytes(), 6, mtime=0)).decode()


def report_html(page: Page, chart: Chart, png: bytes, inputs: Mapping[str, str]) -> str:
    """A document that holds its style, its charts and their library, and may fetch nothing.

    Where scripts are not allowed, it shows the picture instead.
    """
    script = (TEMPLATES / "report.js").read_text(encoding="utf-8")
    return (
        _templates()
        .get_template("report.html")
        .render(
            _content(page, {}),
            rows=[[(caption_of(own), figure_of(own)) for own in row] for row in chart.all_rows],
            picture=base64.b64encode(png).decode(),
            plotly=_packed_plotly(),
            script=script,
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            inputs=inputs,
            version=__version__,
        )
    )
