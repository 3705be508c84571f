"""Writes a program, by doing arithmetic on arrays whose entries are registers or numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.imported import program as op
from softdyno.engine.parameters import LARGEST
from softdyno.errors import InputError
from softdyno.files.limits import MAX_NETWORK_NUMBERS

#: An array of numbers, or one of objects, in which some are registers.
Tensor = Any


@dataclass(frozen=True)
class Register:
    """Of the kind "observed", "state" or "result". Places are counted within a kind."""

    kind: str
    place: int


def varies(tensor: Tensor) -> bool:
    """Whether it depends on the network's inputs."""
    return np.asarray(tensor).dtype == object


class Builder:
    """An instruction that was written before is not written again."""

    def __init__(self, observed_count: int) -> None:
        self._observed_count = observed_count
        self._lines: list[tuple[int, Any, Any]] = []
        self._known: dict[Any, Any] = {}
        self._weights: list[float] = []
        self._products = 0
        self._initial: list[float] = []
        self._next: dict[Register, Any] = {}

    @property
    def state_count(self) -> int:
        return len(self._initial)

    def _line(self, operation: int, left: Any, right: Any) -> Register:
        self._lines.append((operation, left, right))
        if len(self._lines) > op.MAX_INSTRUCTIONS or self._products > op.MAX_PRODUCTS:
            raise InputError(
                f"a step of the network takes more than the limit of {op.MAX_INSTRUCTIONS:,} "
                f"neurons and {op.MAX_PRODUCTS:,} products. Use a smaller one, or a shorter window."
            )
        return Register("result", len(self._lines) - 1)

    def _once(self, *line: Any) -> Register:
        if line not in self._known:
            self._known[line] = self._line(*line)
        return self._known[line]

    def _stored(self, numbers: Any) -> int:
        """Where they start among the weights."""
        numbers = np.asarray(numbers, dtype=float)
        if np.isnan(numbers).any():
            raise InputError("the network has weights that are no numbers. Train it again.")
        if (key := numbers.tobytes()) not in self._known:
            self._known[key] = len(self._weights)
            self._weights += np.clip(numbers, -LARGEST, LARGEST).tolist()
        if len(self._weights) > 2 * MAX_NETWORK_NUMBERS:
            raise InputError(
                f"the network has more than the limit of {MAX_NETWORK_NUMBERS:,} weights."
            )
        return self._known[key]

    def _register(self, value: Any) -> Register:
        is_register = isinstance(value, Register)
        return value if is_register else self._once(op.NUMBER, 0, self._stored([value]))

    def apply(self, operation: int, left: Tensor, right: Tensor | None = None) -> Tensor:
        """Entry by entry."""

        def one(x: Any, y: Any) -> Any:
            if not (isinstance(x, Register) or isinstance(y, Register)):
                return op.result_of(operation, float(x), float(y))
            return self._once(operation, self._register(x), self._register(y))

        right = left if right is None else right
        if np.broadcast(left, right).size > op.MAX_INSTRUCTIONS:
            raise InputError(
                f"a tensor has more than the limit of {op.MAX_INSTRUCTIONS:,} entries."
            )
        kind = object if varies(left) or varies(right) else float
        return np.asarray(np.frompyfunc(one, 2, 1)(left, right), dtype=kind)

    def _in_a_row(self, values: Tensor) -> Register:
        """The first of some results that follow each other, and hold these values."""
        row = tuple(map(self._register, values))
        if row != tuple(Register("result", row[0].place + k) for k in range(len(row))):
            if row not in self._known:
                self._known[row] = [self._line(op.LARGER, own, own) for own in row][0]  # noqa: RUF015
            return self._known[row]
        return row[0]

    def dense(self, inputs: Tensor, matrix: Floats, bias: Any = 0.0) -> Tensor:
        """inputs @ matrix + bias, along the last axis."""
        if varies(matrix) or varies(bias) or np.ndim(matrix) != 2:
            raise InputError("it multiplies by a matrix that is not fixed, as attention does")
        if np.shape(inputs)[-1] != len(matrix) or not len(matrix):
            raise ValueError(f"{np.shape(inputs)} does not fit a matrix of {matrix.shape}")
        biases = np.broadcast_to(bias, matrix.shape[1])
        starts = [
            self._stored([len(matrix), b, *own]) for b, own in zip(biases, matrix.T, strict=True)
        ]
        found = np.empty((*np.shape(inputs)[:-1], len(starts)), dtype=object)
        for index in np.ndindex(found.shape[:-1]):
            first, before = self._in_a_row(inputs[index]), len(self._lines)
            found[index] = [self._once(op.DOT, first, start) for start in starts]
            self._products += (len(self._lines) - before) * len(matrix)
        return found

    def new_state(self, initial: Any) -> Tensor:
        """A row of registers that start with these numbers."""
        first = len(self._initial)
        self._initial += np.ravel(initial).astype(float).tolist()
        return np.array([Register("state", k) for k in range(first, len(self._initial))], object)

    def is_open(self, tensor: Tensor) -> bool:
        """Whether it is all state, for which no next value is set."""
        return all(
            isinstance(own, Register) and own.kind == "state" and own not in self._next
            for own in np.ravel(tensor)
        )

    def set_next(self, state: Tensor, values: Tensor) -> None:
        self._next |= zip(np.ravel(state), np.ravel(values), strict=True)

    def keys(self, results: Tensor) -> dict[str, Any]:
        """Those of a Programmed block."""
        states = [Register("state", k) for k in range(len(self._initial))]
        wanted = {
            "result_registers": list(map(self._register, np.ravel(results))),
            "state_registers": [self._register(self._next.get(own, own)) for own in states],
        }
        firsts = {"observed": 0, "state": self._observed_count}
        firsts["result"] = self._observed_count + len(states)

        def number(own: Any) -> int:
            return firsts[own.kind] + own.place if isinstance(own, Register) else own

        keys = {key: list(map(number, registers)) for key, registers in wanted.items()}
        program = [number(own) for line in self._lines for own in line]
        return {
            "program": program,
            "weights": self._weights,
            "initial_state": self._initial,
            **keys,
        }
