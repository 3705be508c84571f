"""A table of named columns, whatever kind of file it came from."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from softdyno.arrays import Floats, Ints
from softdyno.errors import InputError
from softdyno.files.limits import MAX_ROWS
from softdyno.files.tables import cells

#: Texts of up to this length may be packed into one array, which saves making an object of each.
MOST_PACKED = 40
#: A column as texts, packed or not, or as numbers.
Cells = Sequence[str] | NDArray[Any]
#: Some rows of a table: where each stands in the file, and the cells of each column asked for.
Chunk = tuple[Ints, Sequence[Cells]]
#: Takes the columns wanted as numbers, those wanted as text, and the decimal mark. It may leave
#: the first as text too. In an array, NaN is a blank, and infinity a stand-in such as n/a.
Fetch = Callable[[Sequence[int], Sequence[int], str | None], Iterable[Chunk]]
#: How many rows from all over a table are enough to compare two of its columns.
SKIMMED_ROWS = 400


@dataclass
class Table:
    """The names are known at once. Cells are fetched only for the columns that are wanted."""

    names: list[str]
    fetch: Fetch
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
    #: Columns whose cells are marked as percentages. They are fetched as 5 for 5 %.
    percent: set[int] = field(default_factory=set)
    #: Whether it is surely a recording, so that a long time without rows is a gap.
    recorded: bool = False
    #: Whether each row holds just one reading, so that many rows share a time.
    by_reading: bool = False
    #: Gives some rows from all over the table, where that is quicker than fetching all.
    skim: Fetch | None = None
    #: The first rows of a text or a sheet as they stand, with any header.
    head: list[list[str]] = field(default_factory=list)
    #: Room for so many rows is taken at once, which saves copying a large table.
    expected_rows: int = 0

    def sample(self, column: int) -> list[str]:
        """The first cells of a column that are not blank."""
        return [cell for cell in self.samples[column] if cell] if self.samples else []

    def read(
        self, numeric: Sequence[int], textual: Sequence[int] = (), *, skimming: bool = False
    ) -> tuple[Ints, list[Floats], list[list[str]]]:
        """The place of each row, some columns as numbers, and some as text.

        With `skimming`, most rows of a large table may be left out.
        """
        places, numbers, texts = self.read_packed(numeric, textual, skimming=skimming)
        return places, numbers, [as_text(own) for own in texts]

    def read_packed(
        self, numeric: Sequence[int], textual: Sequence[int], *, skimming: bool = False
    ) -> tuple[Ints, list[Floats], list[Cells]]:
        """The same, but a column of text may be one array."""
        fetch = self.skim if skimming and self.skim else self.fetch
        room = 0 if skimming else self.expected_rows
        places = np.empty(room, dtype=np.int64)
        numbers = [np.empty(room) for _ in numeric]
        texts: list[list[Cells]] = [[] for _ in textual]
        count = 0
        for where, columns in fetch(numeric, textual, self.decimal):
            rows = slice(count, count + len(where))
            count = rows.stop
            if count > MAX_ROWS:
                raise too_many_rows()
            if count > len(places):
                for array in (places, *numbers):
                    array.resize(count, refcheck=False)
            places[rows] = where
            for array, column in zip(numbers, columns, strict=False):
                array[rows] = self._as_numbers(column)
            for pieces, column in zip(texts, columns[len(numeric) :], strict=True):
                pieces.append(column)
        return places[:count], [array[:count] for array in numbers], list(map(_joined, texts))

    def _as_numbers(self, column: Cells) -> Floats:
        if not isinstance(column, np.ndarray) or _is_packed(column):
            return cells.to_numbers(as_text(column), self.decimal, self.likely_decimal)
        infinite = np.isinf(column)
        return np.where(infinite, cells.STAND_IN, column) if infinite.any() else column

    def cell(self, place: int, column: int) -> str:
        """One cell as it was written, for a message."""
        for where, (values,) in self.fetch([], [column], None):
            if place in where:
                return str(values[int(np.searchsorted(where, place))]).strip()
        return ""


def _is_packed(column: Cells) -> bool:
    return isinstance(column, np.ndarray) and column.dtype.kind == "U"


def _joined(pieces: list[Cells]) -> Cells:
    loose = [as_text(own) for own in pieces if not _is_packed(own)]
    if len(loose) < len(pieces) and all(len(c) <= MOST_PACKED for own in loose for c in own):
        return np.concatenate([np.asarray(own, dtype=str) for own in pieces])
    return [cell for own in pieces for cell in as_text(own)]


def as_text(column: Cells) -> list[str]:
    """Each cell as a string."""
    if not isinstance(column, np.ndarray):
        return column if isinstance(column, list) else list(column)
    if _is_packed(column):
        return list(column.tolist())
    return ["" if math.isnan(number) else f"{number:.15g}" for number in column.tolist()]


def too_many_rows() -> InputError:
    """The error for a table past the limit."""
    return InputError(f"the table has more than the limit of {MAX_ROWS:,} rows. Split the file.")


def table_of_columns(
    columns: Mapping[str, Floats | list[str]], description: str, row_word: str = "row"
) -> Table:
    """A table whose columns are in memory, each as numbers or as text."""
    own = list(columns.values())

    def fetch(numeric: Sequence[int], textual: Sequence[int], mark: str | None) -> Iterator[Chunk]:
        yield np.arange(1, len(own[0]) + 1), [own[column] for column in (*numeric, *textual)]

    samples = [[c.strip() for c in one[:1000]] if isinstance(one, list) else [] for one in own]
    return Table(list(columns), fetch, description, samples, row_word=row_word)
