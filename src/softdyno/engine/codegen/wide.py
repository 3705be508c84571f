"""Teaches numba the functions of lanes.py, so that it is sure to emit vector instructions."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from softdyno.engine.lanes import LANES, beside, load_wide, store_wide

_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class Wide(types.Type):  # type: ignore[misc]
    """One 32-bit float for each lane."""


WIDE = Wide("wide")


@register_model(Wide)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _widened(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == WIDE:
        return value
    narrow = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_VECTOR(ir.Undefined), narrow, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    start = builder.gep(data, [builder.mul(arguments[1], ir.IntType(64)(LANES))])
    return builder.bitcast(start, _VECTOR.as_pointer())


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
type_callable(beside)(lambda _: lambda block, offset: block)
type_callable(load_wide)(lambda _: lambda work, row: WIDE)
type_callable(store_wide)(lambda _: lambda work, row, value: types.none)


@lower_builtin(beside, types.Any, types.Integer)
def _beside(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.gep(arguments[0], [arguments[1]])


@lower_builtin(load_wide, types.Array, types.Integer)
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_row(context, builder, signature, arguments), align=4)


@lower_builtin(store_wide, types.Array, types.Integer, types.Any)
def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    value = _widened(context, builder, arguments[2], signature.args[2])
    builder.store(value, _row(context, builder, signature, arguments), align=4)
    return context.get_dummy_value()
