"""Tables of typed columns: Parquet files and pandas DataFrames."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError
from softdyno.files.limits import MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES
from softdyno.files.tables.table import Chunk, Table, too_many_rows

PARQUET = b"PAR1"
_SAMPLED_ROWS = 1000


def is_frame(source: object) -> bool:
    """Whether it is a DataFrame, without importing pandas."""
    return hasattr(source, "columns") and hasattr(source, "reset_index")


def read_frame(frame: Any) -> Table:
    """An index that has a name, or holds times, counts as the first column."""
    if frame.index.name is not None or frame.index.dtype.kind in "mM":
        frame = frame.rename_axis(frame.index.name or "time").reset_index(allow_duplicates=True)

    def column(number: int, rows: int | None) -> Any:
        own = frame.iloc[:rows, number]
        if own.dtype.kind == "M" and own.dt.tz is not None:
            own = own.dt.tz_convert(None)
        if own.dtype.kind in "fiub":
            return own.to_numpy(dtype=float, na_value=np.nan)
        return own.to_numpy() if own.dtype.kind in "mM" else own.to_numpy(object, na_value=None)

    return _typed([str(name) for name in frame.columns], len(frame), column, "a DataFrame")


def read_parquet(data: bytes) -> Table:
    """Only the columns that are wanted are unpacked."""
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            "this is a Parquet file, which needs pyarrow: pip install 'softdyno[parquet]'"
        ) from None

    def checked(work: Callable[[], Any]) -> Any:
        try:
            return work()
        except (pyarrow.ArrowException, OSError, ValueError, OverflowError, KeyError) as error:
            raise InputError(f"the Parquet file cannot be read ({error}). Save it again.") from None

    file = checked(lambda: pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data)))
    groups = checked(lambda: list(map(file.metadata.row_group, range(file.num_row_groups))))
    if sum(group.total_byte_size for group in groups) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"the file would unpack past the limit of {MAX_UNPACKED_BYTES / 1e6:,.0f} MB. Split it."
        )
    fields = checked(lambda: [(own.name, own.type) for own in file.schema_arrow])
    names = [name for name, kind in fields if not pyarrow.types.is_nested(kind)]

    def column(number: int, rows: int | None) -> Any:
        pieces, size = [], 0
        for batch in file.iter_batches(_SAMPLED_ROWS if rows else 8192, columns=[names[number]]):
            size += batch.nbytes
            if size > MAX_UNPACKED_BYTES:
                raise ValueError(f"it unpacks past the limit of {MAX_UNPACKED_BYTES / 1e6:,.0f} MB")
            pieces.append(batch.column(0).to_numpy(zero_copy_only=False))
            if rows:
                break
        return np.concatenate(pieces)

    count = max(sum(group.num_rows for group in groups), file.metadata.num_rows)
    return _typed(names, count, lambda *which: checked(lambda: column(*which)), "a Parquet file")


def _typed(
    names: list[str], count: int, column: Callable[[int, int | None], Any], description: str
) -> Table:
    """`column` gives the array of a column, or of at least its first rows."""
    if count > MAX_ROWS:
        raise too_many_rows()
    if not (count and 0 < len(names) <= MAX_COLUMNS):
        raise InputError(
            f"the table has {count:,} rows and {len(names):,} columns. It needs some of each, and "
            f"the limit is {MAX_COLUMNS:,} columns."
        )
    heads = [column(number, _SAMPLED_ROWS) for number in range(len(names))]

    def fetch(numeric: Sequence[int], textual: Sequence[int], mark: str | None) -> Iterator[Chunk]:
        columns = [_cells(column(number, None)) for number in (*numeric, *textual)]
        if any(len(own) != count for own in columns):
            raise InputError("the columns of the table differ in length. Save it again.")
        yield np.arange(1, count + 1), columns

    return Table(
        [f"{n} (s)" if head.dtype.kind == "m" else n for n, head in zip(names, heads, strict=True)],
        fetch,
        description,
        [cells if isinstance(cells := _cells(head), list) else [] for head in heads],
        row_word="row",
    )


def _cells(array: Any) -> Floats | list[str]:
    """Numbers and durations as numbers, and all else as text."""
    if array.dtype.kind == "m":
        return array / np.timedelta64(1, "s")
    if array.dtype.kind == "M":
        return np.where(np.isnat(array), "", np.datetime_as_string(array, "us")).tolist()
    if array.dtype.kind in "fiub":
        return array.astype(float)
    return ["" if cell is None else str(cell).strip() for cell in array]
