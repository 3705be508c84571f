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

#: A longer table is cut short, in a terminal or a notebook and in a report.
ROWS_SHOWN, ROWS_REPORTED = 40, 1000


class Table(Presentable):
    """Rows of figures, as `compare`, `bench` and `sweep` give them.

    Indexing by a key gives a column, iterating gives the keys, and `len` the number of rows.

    Examples
    --------
    >>> table = sweep("compact-ev", "udds", {"chassis.mass_kg": [1400, 1800]})
    >>> table["battery_wh_per_km"], table.rows[0]
    """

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

    def _page(self, most: int = ROWS_SHOWN) -> Page:
        """A page that has tables of its own shows those, and keeps all rows for its details."""
        own = self._heading
        shown = [key for key in self._shown if key in self._columns]
        first = slice(most) if self._order is None else self._order[:most]
        notes = list(own.notes)
        if len(self) > most and not (own.tables and most == ROWS_SHOWN):
            notes.insert(0, f"These are the first {most:,} of {len(self):,} rows. --out saves all.")
        names = [k for k in shown if k in ("cycle", "battery", "controller") or "." in k]
        others = [
            key
            for key, values in self._columns.items()
            if key not in (*shown, "warnings") and (values[first] == values[first]).any()
        ]
        rows, further = self._rows(shown, first), self._rows([*names, *others], first)
        details: dict[str, Rows] = own.details | {"Further columns": further if others else []}
        if own.tables:
            details = {"All runs": rows, **details}
        return Page(own.title, own.figures, own.tables or {"": rows}, notes, own.warnings, details)

    def _long_page(self) -> Page:
        return self._page(ROWS_REPORTED)

    def _chart(self) -> Chart:
        return self._draw(self)

    def _inputs(self) -> dict[str, str]:
        return self._texts()
