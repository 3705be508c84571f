"""Rows of figures, as compare, bench and sweep return them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from softdyno.errors import suggest
from softdyno.files.disk import PathLike, check_output
from softdyno.files.store.export import write_csv
from softdyno.report.chart import Chart
from softdyno.report.columns import dataframe
from softdyno.report.finding import Presentable
from softdyno.report.page import Page, Rows

#: A longer table is shown cut short.
ROWS_SHOWN = 40


class Table(Presentable):
    """table["battery_wh_per_km"] is a column, and len(table) the number of rows."""

    def __init__(
        self,
        columns: Mapping[str, np.ndarray],
        page: Page,
        shown: Sequence[str],
        draw: Callable[["Table"], Chart],
        inputs: Callable[[], dict[str, str]] = dict,
        order: np.ndarray | None = None,
    ) -> None:
        self._order = order
        self._columns, self._heading, self._shown = columns, page, shown
        self._draw, self._texts = draw, inputs

    def __getitem__(self, key: str) -> np.ndarray:
        if key not in self._columns:
            raise KeyError(f"there is no column {key}. {suggest(str(key), self._columns)}")
        return self._columns[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self[next(iter(self))])

    def __repr__(self) -> str:
        return f"<Table {self._heading.title}: {len(self):,} rows of {', '.join(self)}>"

    @property
    def rows(self) -> list[dict[str, Any]]:
        """One dictionary a row."""
        return self._rows(list(self), slice(None))

    @property
    def warnings(self) -> list[str]:
        """What to know before trusting the rows."""
        return list(self._heading.warnings)

    def _rows(self, keys: Sequence[str], chosen: slice | np.ndarray) -> list[dict[str, Any]]:
        columns = [self[key][chosen].tolist() for key in keys]
        return [dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)]

    def to_dataframe(self) -> Any:
        """The table as a pandas DataFrame."""
        return dataframe(self._columns)

    def save(self, path: PathLike) -> None:
        """Write the table as .csv."""
        write_csv(check_output(path, ".csv"), dict(self._columns))

    def _page(self) -> Page:
        own = self._heading
        shown = [key for key in self._shown if key in self._columns]
        first = slice(ROWS_SHOWN) if self._order is None else self._order[:ROWS_SHOWN]
        notes = list(own.notes)
        tables = dict(own.tables)
        if not own.plot_first:
            tables = {"": self._rows(shown, first), **tables}
        if len(self) > ROWS_SHOWN:
            which = "A report also has" if own.plot_first else "These are"
            notes.insert(0, f"{which} the first {ROWS_SHOWN} of {len(self):,} rows.")
        details: dict[str, Rows] = {
            "All columns": self._rows([k for k in self if k != "warnings"], first)
        }
        return Page(own.title, own.figures, tables, notes, own.warnings, details, own.plot_first)

    def _chart(self) -> Chart:
        return self._draw(self)

    def _inputs(self) -> dict[str, str]:
        return self._texts()
