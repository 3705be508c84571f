"""Rows of figures as columns, and as a pandas DataFrame."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np


def dataframe(columns: Mapping[str, Any]) -> Any:
    """Columns as a pandas DataFrame."""
    import pandas

    return pandas.DataFrame(dict(columns))


def columns_of(rows: Sequence[Mapping[str, Any]]) -> dict[str, np.ndarray]:
    """Rows as columns: numbers as floats, NaN where a row has none, and the rest as objects."""
    columns = {}
    for key in dict.fromkeys(key for row in rows for key in row):
        values = [row.get(key, np.nan) for row in rows]
        plain = all(isinstance(value, int | float) for value in values)
        columns[key] = np.array(values) if plain else np.fromiter(values, dtype=object)
    return columns
