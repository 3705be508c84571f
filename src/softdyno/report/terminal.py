"""A page as text, for a terminal or for `print`."""

import io

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from softdyno.report.page import Page, Rows
from softdyno.report.wording import label_and_unit, plain, value_text

#: The width of tables that are not printed to a terminal.
WIDTH = 200


def page_text(page: Page) -> str:
    """The page with its warnings."""
    text = io.StringIO()
    print_page(page, Console(file=text, width=WIDTH, markup=False, emoji=False, highlight=False))
    warnings = [f"Warning: {plain(warning)}" for warning in page.warnings]
    return "\n".join([*(line.rstrip() for line in text.getvalue().splitlines()), *warnings])


def print_page(page: Page, console: Console) -> None:
    """Its figures, tables and notes."""
    console.print(Text(plain(page.title), "bold"), soft_wrap=True)
    figures = [(*label_and_unit(key), value_text(v, key)) for key, v in page.figures.items()]
    width = max((len(label) for label, _, _ in figures), default=0)
    digits = min(max((len(value) for _, _, value in figures), default=0), 10)
    for label, unit, value in figures:
        console.print(f"  {label:<{width}}  {value:>{digits}} {unit}".rstrip(), soft_wrap=True)
    for title, rows in page.tables.items():
        if rows:
            console.print(Text(f"\n{plain(title)}", "bold") if title else "")
            console.print(_grid(rows))
    for note in page.notes:
        console.print(plain(note), soft_wrap=True)


def _grid(rows: Rows) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    keys = list(dict.fromkeys(key for row in rows for key in row))
    for key in keys:
        label, unit = label_and_unit(key)
        numeric = any(isinstance(row.get(key), int | float) for row in rows)
        if numeric:
            label = label.replace(" ", "\n", 2 if len(label) > 16 else 1)
        heading = plain(f"{label}\n{unit}".strip())
        table.add_column(heading, justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*(value_text(row.get(key), key) for key in keys))
    return table
