"""A function in a BPX file, which is a number, a table or a formula in x, as a short table."""

import ast
from collections.abc import Callable, Sequence

import numpy as np

from softdyno.arrays import Flags, Floats
from softdyno.errors import InputError, shorten
from softdyno.exchange.fields import Fields
from softdyno.files.limits import MAX_FORMULA_CHARACTERS

Function = Callable[[Floats], Floats]

_FUNCTIONS = {name: getattr(np, name) for name in ("exp", "tanh", "cosh", "sinh", "log", "sqrt")}
_SIGNS = {ast.USub: np.negative, ast.UAdd: np.positive}
_OPERATORS = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
}


def _value(node: ast.expr, x: Floats) -> Floats:
    match node:
        case ast.Constant(value=float() | int() as number) if not isinstance(number, bool):
            return np.full(x.shape, float(number))
        case ast.Name(id="x"):
            return x
        case ast.UnaryOp(op=sign) if type(sign) in _SIGNS:
            return _SIGNS[type(sign)](_value(node.operand, x))
        case ast.BinOp(op=operator) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)](_value(node.left, x), _value(node.right, x))
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _FUNCTIONS:
            return _FUNCTIONS[name](_value(argument, x))
    raise InputError(
        f"has {shorten(ast.unparse(node))}. A formula may have only numbers, x, + - * / **, and "
        + ", ".join(_FUNCTIONS)
    )


@np.errstate(all="ignore")
def formula_at(text: str, x: Floats) -> Floats:
    """The formula's tree is walked here. Nothing in it is ever run."""
    if len(text) > MAX_FORMULA_CHARACTERS:
        raise InputError(f"is longer than the limit of {MAX_FORMULA_CHARACTERS:,} characters")
    try:
        return _value(ast.parse(" ".join(text.split()), mode="eval").body, x)
    except (RecursionError, MemoryError):
        raise InputError("is nested too deeply. Give it as a table of x and y") from None
    except InputError:
        raise
    except (SyntaxError, ValueError, OverflowError):
        raise InputError(f"must be a number or a formula in x, not {shorten(text)}") from None


def function_at(fields: Fields, key: str, x: Floats) -> Floats:
    """A table is held beyond its ends."""
    if not fields.holds_keys(key):
        text = fields.text(key)
        try:
            return formula_at(text, x)
        except InputError as error:
            raise fields.problem(key, error.message) from None
    table = fields.within(key)
    known, values = table.array("x"), table.array("y")
    if known.ndim != 1 or known.shape != values.shape:
        raise fields.problem(key, "needs one y for each x")
    order = np.argsort(known, kind="stable")
    return np.interp(x, known[order], values[order])


def needed_knots(
    x: Floats, curves: Sequence[Floats], tolerances: Sequence[Floats | float]
) -> Flags:
    """Few points, between which straight lines keep each curve within its tolerance."""
    kept = np.zeros(len(x), dtype=bool)
    kept[[0, -1]] = True
    while True:
        misses = [
            np.abs(np.interp(x, x[kept], curve[kept]) - curve) / tolerance
            for curve, tolerance in zip(curves, tolerances, strict=True)
        ]
        worst, starts = np.max(misses, axis=0), np.flatnonzero(kept)
        if worst.max() <= 1:
            return kept
        worst_of_interval = np.maximum.reduceat(worst, starts)[np.cumsum(kept) - 1]
        kept |= (worst > 1) & (worst == worst_of_interval)
