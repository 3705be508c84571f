"""Any imported network as one list of instructions, and the kernel that follows them.

The registers hold what the block observes, then the network's state, and then the result of each
instruction in turn. An instruction is an operation and two operands. The program is data, so all
networks of a kind share one compiled loop.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np

from softdyno.engine import (
    Block,
    Buffer,
    NonNegative,
    Rule,
    State,
    Vector,
    clamp,
    parameter,
)
from softdyno.engine.block import Unused

#: NUMBER is the weight at its second operand. DOT has a count, a bias and its weights from there
#: on, for the registers from its first operand. All others take registers. Files hold these codes.
NUMBER, DOT, ADD, SUBTRACT, MULTIPLY, DIVIDE, LARGER, SMALLER = range(8)
TANH, LOGISTIC, EXP, LOG, SQRT, ERF, OPERATIONS = range(8, 15)
#: The limits of one evaluation.
MAX_INSTRUCTIONS, MAX_PRODUCTS = 150_000, 5_000_000
#: In one long step, a network's state is moved on at most so many times.
_MOST_TICKS = 1000.0
_LARGEST = 1e30


def result_of(operation: int, x: float, y: float) -> float:
    """Of any operation on registers."""
    if operation == ADD:
        return x + y
    if operation == SUBTRACT:
        return x - y
    if operation == MULTIPLY:
        return x * y
    if operation == DIVIDE:
        return x / y if y != 0.0 else x * _LARGEST
    if operation == LARGER:
        return max(x, y)
    if operation == SMALLER:
        return min(x, y)
    if operation == TANH:
        return math.tanh(x)
    if operation == LOGISTIC:
        return 1.0 / (1.0 + math.exp(min(-x, 60.0)))
    if operation == EXP:
        return math.exp(min(x, 60.0))
    if operation == LOG:
        return math.log(max(x, 1.0 / _LARGEST))
    return math.sqrt(max(x, 0.0)) if operation == SQRT else math.erf(x)


def follow(program: Any, weights: Any, registers: Any) -> None:
    """Fill the last registers, one for each instruction."""
    count = len(program) // 3
    first = len(registers) - count
    for line in range(count):
        operation = int(program[3 * line])
        left, right = int(program[3 * line + 1]), int(program[3 * line + 2])
        if operation == NUMBER:
            value = weights[right]
        elif operation == DOT:
            value = weights[right + 1]
            for term in range(int(weights[right])):
                value += weights[right + 2 + term] * registers[left + term]
        else:
            value = result_of(operation, registers[left], registers[right])
        registers[first + line] = clamp(value, -_LARGEST, _LARGEST)


def _are_places(values: Any, ends: Any) -> bool:
    return bool(np.all((values >= 0) & (values < ends) & (values == np.floor(values))))


class Programmed(Block):
    """Put what is observed in the first `registers`, call `evaluate`, and read `result`."""

    #: The names of those registers, and how many results there may be.
    observed: ClassVar[tuple[str, ...]] = ()
    most_results: ClassVar[int] = 1

    program: Vector = parameter("Instructions of the network, as softdyno import writes them.")
    weights: Vector = parameter("Numbers that the network's instructions refer to.")
    result_registers: Vector = parameter("Register that holds each of the network's outputs.")
    initial_state: Vector = parameter("State of a network with memory, at the start.", ())
    state_registers: Vector = parameter("Register that holds the next value of each state.", ())
    step_s: NonNegative = parameter(
        "Time between the samples that a network with memory was trained on. At 0, its state "
        "moves once in each step of the run.",
        1.0,
    )

    registers = Buffer(lambda block: block.register_count(), carried=False)
    memory = Buffer(lambda block: len(block.initial_state))
    since_tick = State()

    def register_count(self) -> int:
        return len(self.observed) + len(self.initial_state) + len(self.program) // 3

    def reads(self, name: str) -> bool:
        """Whether the network has this input. No DOT reads an observed register itself."""
        lines = np.reshape(self.program, (-1, 3))
        operands = [*lines[lines[:, 0] > DOT, 1:].ravel(), *self.result_registers]
        return self.observed.index(name) in (*operands, *self.state_registers)

    def _is_sound(self) -> bool:
        """Whether each instruction reads only what is there. Kernels do not check that."""
        operation, left, right = np.reshape(self.program, (-1, 3)).T
        own = np.arange(self.register_count() - len(left), self.register_count())
        ends = np.where(operation <= DOT, len(self.weights), own)
        if not all(map(_are_places, (operation, left, right), (OPERATIONS, own, ends))):
            return False
        left, right, own = (values[operation == DOT] for values in (left, right, own))
        counts = np.take(self.weights, right.astype(int))
        room = np.minimum(own - left + 1, len(self.weights) - right - 1)
        return _are_places(counts, room) and counts.sum() <= MAX_PRODUCTS

    def rules(self) -> Iterator[Rule]:
        yield from super().rules()
        whole = len(self.program) % 3 == 0 and len(self.program) <= 3 * MAX_INSTRUCTIONS
        damaged = "is damaged. Import the network again"
        yield Rule(whole and self._is_sound(), "program", damaged)
        for key, least, most in (
            ("result_registers", 1, self.most_results),
            ("state_registers", len(self.initial_state), len(self.initial_state)),
        ):
            places = np.array(getattr(self, key))
            valid = least <= len(places) <= most and _are_places(places, self.register_count())
            yield Rule(valid, key, damaged)

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        yield from super().unused_keys(blocks)
        if not self.initial_state:
            yield Unused(("step_s",), "this network has no memory")

    def start_network(self) -> None:
        for state in range(len(self.memory)):
            self.memory[state] = self.initial_state[state]

    def evaluate(self) -> None:
        """It changes no state."""
        first = len(self.registers) - len(self.program) // 3 - len(self.memory)
        for state in range(len(self.memory)):
            self.registers[first + state] = self.memory[state]
        follow(self.program, self.weights, self.registers)

    def result(self, index: int) -> float:
        return self.registers[int(self.result_registers[index])]

    def remember(self) -> None:
        """Move the state on from the last evaluation, once for each `step_s` that has passed."""
        ticks = 1.0
        if self.step_s > 0.0:
            self.since_tick += self.dt
            ticks = float(math.floor(self.since_tick / self.step_s + 1e-9))
            self.since_tick -= ticks * self.step_s
        for tick in range(int(min(ticks, _MOST_TICKS)) if len(self.memory) > 0 else 0):
            if tick > 0:
                self.evaluate()
            for state in range(len(self.memory)):
                self.memory[state] = self.registers[int(self.state_registers[state])]
