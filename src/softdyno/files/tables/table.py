"""A table of named columns, whatever kind of file it came from."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from softdyno.arrays import Floats, Ints
from softdyno.errors import InputError
from softdyno.files.limits import MAX_ROWS
from softdyno.files.tables import cells

#: Some rows of a table: where each stands in the file, and the cells of each column asked for.
Chunk = tuple[Ints, Sequence[Sequence[str] | Floats]]


@dataclass
class Table:
    """The names are known at once. Cells are fetched only for the columns that are wanted."""

    names: list[str]
    fetch: Callable[[Sequence[int]], Iterable[Chunk]]
    description: str
    #: The first cells of each column; empty where the file holds numbers as such.
    samples: list[list[str]] = field(default_factory=list)
    #: Key and value pairs from above the header.
    preamble: dict[str, str] = field(default_factory=dict)
    #: Arrays that came with the table but are not among its columns.
    extras: dict[str, Floats] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    row_word: str = "line"
    decimal: str | None = None
    likely_decimal: str | None = None

    def sample(self, column: int) -> list[str]:
        """The first cells of a column that are not blank."""
        return [cell for cell in self.samples[column] if cell] if self.samples else []

    def read(
        self, numeric: Sequence[int], textual: Sequence[int] = ()
    ) -> tuple[Ints, list[Floats], list[list[str]]]:
        """The place of each row, some columns as numbers, and some as text."""
        places = [np.zeros(0, dtype=np.int64)]
        numbers: list[list[Floats]] = [[np.zeros(0)] for _ in numeric]
        texts: list[list[str]] = [[] for _ in textual]
        count = 0
        for where, columns in self.fetch([*numeric, *textual]):
            count += len(where)
            if count > MAX_ROWS:
                raise too_many_rows()
            places.append(where)
            for pieces, column in zip(numbers, columns, strict=False):
                if isinstance(column, np.ndarray):
                    pieces.append(np.where(np.isinf(column), cells.STAND_IN, column))
                else:
                    pieces.append(cells.to_numbers(column, self.decimal, self.likely_decimal))
            for strings, column in zip(texts, columns[len(numeric) :], strict=True):
                strings.extend(map(str, column) if isinstance(column, np.ndarray) else column)
        return np.concatenate(places), [np.concatenate(pieces) for pieces in numbers], texts

    def cell(self, place: int, column: int) -> str:
        """One cell as it was written, for a message."""
        for where, (values,) in self.fetch([column]):
            if place in where:
                return str(values[int(np.searchsorted(where, place))]).strip()
        return ""


def too_many_rows() -> InputError:
    """The error for a table past the limit."""
    return InputError(f"the table has more than the limit of {MAX_ROWS:,} rows. Split the file.")


def table_of_arrays(columns: dict[str, Floats], description: str, row_word: str = "row") -> Table:
    """A table whose columns are numbers already."""
    arrays = list(columns.values())

    def fetch(wanted: Sequence[int]) -> Iterator[Chunk]:
        yield np.arange(1, len(arrays[0]) + 1), [arrays[column] for column in wanted]

    return Table(list(columns), fetch, description, row_word=row_word)
