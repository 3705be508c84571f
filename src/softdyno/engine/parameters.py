"""The types of a block's parameters: bounded numbers, rows of numbers, and tables over axes."""

import typing
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field, PlainValidator

from softdyno.arrays import Floats
from softdyno.errors import shorten

# Products of several parameters must stay far from overflow and underflow.
LARGEST = 1e12
SMALLEST = 1e-12

Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Positive = Annotated[float, Field(ge=SMALLEST, le=LARGEST)]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Efficiency = Annotated[float, Field(ge=0.01, le=1)]
Count = Annotated[int, Field(ge=1, le=1_000_000)]
Celsius = Annotated[float, Field(ge=-100, le=200)]


def parameter(doc: str, default: Any = ...) -> Any:
    """Declare a parameter. Its description is shown by itself: in the app, manual and files."""
    return Field(default, description=doc)


def _numbers(value: object, depths: tuple[int, ...], wanted: str) -> Any:
    """Check that a value is finite numbers nested to one of the depths, and freeze it."""
    try:
        array = np.asarray(value)
    except (ValueError, OverflowError):
        raise ValueError(f"must be {wanted}, with rows of equal length") from None
    if array.dtype.kind not in "iuf" or array.ndim not in depths:
        raise ValueError(f"must be {wanted}, not {shorten(value)}")
    if not (np.abs(array) <= LARGEST).all():
        raise ValueError(f"must hold finite numbers below {LARGEST:g}, not {shorten(value)}")
    return _frozen(array.astype(float))


def _frozen(array: Floats) -> Any:
    if array.ndim > 1:
        return tuple(map(_frozen, array))
    return tuple(array.tolist()) if array.ndim else array.item()


def _rising(axis: tuple[float, ...]) -> tuple[float, ...]:
    if (np.diff(axis) <= 0).any():
        raise ValueError(f"must rise from each value to the next, unlike {shorten(list(axis))}")
    return axis


_ROW = PlainValidator(lambda value: _numbers(value, (1,), "a list of numbers"))
_GRID = PlainValidator(lambda value: _numbers(value, (0, 1, 2), "a number or a table of numbers"))
_STACK = PlainValidator(
    lambda value: _numbers(value, (1, 2, 3), "a list of numbers, or of tables of one shape")
)

Vector = Annotated[tuple[float, ...], _ROW]
Axis = Annotated[Vector, AfterValidator(_rising)]
Table = Annotated[Any, _GRID]
#: Several tables over the same axes. Kernels get them from a constant made with `pack_stack`.
Stack = Annotated[Any, _STACK]


def is_stack(metadata: list[Any]) -> bool:
    """Whether a field with this metadata is a Stack."""
    return _STACK in metadata


def is_number(annotation: Any) -> bool:
    """Whether a field of this type reaches kernels as a number, unless it is a row."""
    if typing.get_origin(annotation) is typing.Literal:
        return False
    return annotation in (float, int, bool) or any(map(is_number, typing.get_args(annotation)))


def is_row(metadata: list[Any]) -> bool:
    """Whether a field with this metadata reaches kernels as a row of numbers."""
    return _ROW in metadata or _GRID in metadata


@dataclass(frozen=True)
class Over:
    """Marks a Table with the parameters that hold its axes, and the bounds of its values.

    A table is one number, a list along `columns`, or one such list for each value of `rows`.
    """

    columns: str
    rows: str | None = None
    low: float = 0.0
    high: float = LARGEST

    def problem(self, table: Any, block: object) -> str | None:
        """What is wrong with the table, if anything."""
        values = np.asarray(table)
        if values.ndim == 2 and self.rows is None:
            return f"must be one number, or a list with one value for each of {self.columns}"
        for size, axis, part in zip(
            values.shape[::-1], (self.columns, self.rows), ("values", "rows"), strict=False
        ):
            knots = len(getattr(block, str(axis)))
            if size != knots or not size:
                return (
                    f"has {size} {part}, but {axis} has {knots}. "
                    f"Give one for each of {axis}, or a single number"
                )
        if values.min() < self.low:
            least = "above 0" if self.low == SMALLEST else f"at least {self.low:g}"
            return f"must be {least}, not {values.min():g}"
        if values.max() > self.high:
            return f"must be at most {self.high:g}, not {values.max():g}"
        return None


def pack_table(table: Any) -> Floats:
    """Lay a table out for `read`: [value], or [row width, values..., a spare]."""
    values = np.asarray(table, dtype=float)
    if values.size <= 1:
        return values.ravel()
    width = values.shape[1] if values.ndim == 2 and len(values) > 1 else 0
    return np.concatenate([[width], values.ravel(), [0.0]])


def pack_stack(tables: Any) -> Floats:
    """Lay tables of one shape out for `read_stack`: the length of each, then each in turn."""
    packed = [pack_table(table) for table in tables]
    return np.concatenate([[len(packed[0]) if packed else 0], *packed])
