"""A page as HTML: whole, for a report that needs nothing else, or as a piece for a notebook."""

import base64
import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2

from softdyno.report.page import Page, Rows
from softdyno.report.wording import heading, label_and_unit, plain, value_text
from softdyno.version import __version__

#: A report repeats the first warnings at the top, and folds the rest away.
WARNINGS_SHOWN = 5


@functools.cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: plain(value) if type(value) is str else value,
    )


def _table(rows: Rows) -> dict[str, Any]:
    keys = list(dict.fromkeys(key for row in rows for key in row))
    numeric = [any(isinstance(row.get(key), int | float) for row in rows) for key in keys]
    cells = [[value_text(row.get(key), key) for key in keys] for row in rows]
    return {"headings": list(map(heading, keys)), "numeric": numeric, "rows": cells}


def _content(page: Page) -> dict[str, Any]:
    return {
        "page": page,
        "shown": WARNINGS_SHOWN,
        "figures": [(*label_and_unit(k), value_text(v, k)) for k, v in page.figures.items()],
        "tables": {title: _table(rows) for title, rows in page.tables.items() if rows},
        "details": {title: _table(rows) for title, rows in page.details.items() if rows},
    }


def notebook_html(page: Page) -> str:
    """The figures, warnings and tables, in the notebook's own style."""
    return _templates().get_template("notebook.html").render(_content(page))


def report_html(page: Page, png: bytes, inputs: Mapping[str, str]) -> str:
    """A document with its style and its picture inside it, and no scripts."""
    picture = base64.b64encode(png).decode()
    template = _templates().get_template("report.html")
    return template.render(_content(page), picture=picture, inputs=inputs, version=__version__)
