"""Teaches numba the functions of lanes.py, so that it is sure to emit vector instructions."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from softdyno.engine.lanes import LANES, in_lane, wide_rows

_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class Wide(types.Type):  # type: ignore[misc]
    """One 32-bit float for each lane."""


class WideRow(types.Type):  # type: ignore[misc]
    """A pointer to wide numbers, which need not be aligned."""


WIDE, WIDE_ROW = Wide("wide"), WideRow("wide row")


@register_model(Wide)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


@register_model(WideRow)
class _RowModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR.as_pointer())


def _widened(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == WIDE:
        return value
    narrow = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_VECTOR(ir.Undefined), narrow, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _binary(function: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    type_callable(function)(lambda _: lambda a, b: WIDE if WIDE in (a, b) else None)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return emit(builder, *(_widened(context, builder, *pair) for pair in pairs))

    for kinds in ((Wide, Wide), (Wide, types.Float), (types.Float, Wide)):
        lower_builtin(function, *kinds)(lower)


_binary(operator.add, lambda builder, a, b: builder.fadd(a, b, flags=["contract"]))
_binary(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=["contract"]))
_binary(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
_binary(min, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_binary(max, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
type_callable(in_lane)(lambda _: lambda block, offset: block)
type_callable(wide_rows)(lambda _: lambda work, first: WIDE_ROW)
type_callable(operator.getitem)(lambda _: lambda row, index: WIDE if row == WIDE_ROW else None)
type_callable(operator.setitem)(
    lambda _: lambda row, index, value: types.none if row == WIDE_ROW else None
)


@lower_builtin(in_lane, types.Any, types.Integer)
def _in_lane(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.gep(arguments[0], [arguments[1]])


@lower_builtin(wide_rows, types.Array, types.Integer)
def _wide_rows(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [arguments[1]])


@lower_builtin(operator.getitem, WideRow, types.Integer)
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(builder.gep(arguments[0], [arguments[1]]), align=4)


@lower_builtin(operator.setitem, WideRow, types.Integer, types.Any)
def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    value = _widened(context, builder, arguments[2], signature.args[2])
    builder.store(value, builder.gep(arguments[0], [arguments[1]]), align=4)
    return context.get_dummy_value()
