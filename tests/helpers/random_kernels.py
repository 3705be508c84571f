"""Writes random controllers out of everything that the translator to C accepts."""

import random
import textwrap

HEAD = """
import math

import numpy as np

import softdyno as sd
from softdyno.engine import Buffer, State, Vector, clamp, parameter

SCALE, COUNT = 2.5, 3


def halved(x):
    x = x / 2
    return x


def ordered(a, b):
    if a < b:
        return float(a), float(b)
    return float(b), float(a)


def total(row):
    found = 0
    for index in range(len(row)):
        found += row[index]
    return found


class Base(sd.Controller):
    gain: float = parameter("a number", -1.5)
    table: Vector = parameter("a row", (1.0, -2.0, 0.5))
    memory = State()
    row = Buffer(lambda block: 3)

    def bump(self, by):
        self.memory = clamp(self.memory + by, -9.0, 9.0)
        return self.memory
"""
INTS = [
    "({i} + {i})", "({i} - {i})", "({i} * {i})", "({i} // {n})", "({i} % {n})", "({i} >> 1)",
    "({i} ** 2)", "(-{i})", "abs({i})", "min({i}, {i})", "max({i}, {i}, {i})", "({i} or {i})",
    "({i} and {i})", "({i} if {b} else {i})", "int({small})", "math.floor({small})", "({b} + 1)",
    "math.ceil({small})", "len(self.table)", "(3600 * 1000 * 1000 * {i} % 7)",
]  # fmt: skip
FLOATS = [
    "({f} + {x})", "({x} - {f})", "({f} * {x})", "({x} / {n})", "({small} // 0.1)",
    "({small} % 0.7)", "({f} ** 2)", "(abs({f}) ** 0.5)", "(-{f})", "min({f}, {x})",
    "max({x}, {f})", "({small} % {n})",
    "({f} or {x})", "({x} and {f})", "({f} if {b} else {x})", "halved({x})", "self.bump({small})",
    "math.log(abs({small}) + 1)", "math.sqrt({f})", "math.exp({small})", "np.floor({f})",
    "math.expm1({small})", "math.sin({small})", "np.cos({small})", "math.tanh({f})",
    "math.asinh({small})", "float({i})",
    "self.row[{i} % 3]", "self.table[{i} % COUNT]", "total(self.row)", "ordered({x}, {x})[1]",
    "({i} * 10**-2)", "super().bump(1.0)",
]  # fmt: skip
TESTS = [
    "({x} < {x})", "({i} == {i})", "({i} != {x})", "(a <= b < 2)", "({x} >= {x})", "(not {x})",
    "({b} and {b})", "({b} or {b})", "math.isnan({f})",
]  # fmt: skip
LEAVES = {
    "i": ["j", "k", "0", "2", "(-3)", "COUNT"],
    "n": ["3", "(-2)", "7"],
    "f": ["a", "b", "m * 1.0", "0.0", "(-0.75)", "SCALE", "self.gain", "self.memory", "math.nan"],
    "b": ["(a > 1)", "(j < k)", "True"],
}
STATEMENTS = [
    "a = {f}", "b += {x}", "j = {i} % 11", "k = {i} % 5 - 2", "m = {i} % 4", "m = m / 2",
    "a, b = b, {f}", "a, b = ordered({x}, {x})", "a = b = {f}", "self.row[{i} % 3] = {small}",
    "self.memory += clamp({f}, -1.0, 1.0)", "self.bump({small})", "pass", "alias[1] += 0.5",
    "m *= {small}",
]  # fmt: skip
LOOPS = [
    "for j in range({i} % 4):", "for k in range(k, {i} % 5):", "for j in range(3, -2, -1):",
    "for k in range({i} % 3, {i} % 5 - 2, {n}):", "for _ in range(2, -3, j % 2 * 3 - 2):",
]  # fmt: skip


class Writer(dict):
    """Fills each field of a form with a random expression of that type."""

    def __init__(self, seed):
        self.rng, self.depth = random.Random(seed), 0

    def __missing__(self, kind):
        if kind == "x":
            return self[self.rng.choice("if")]
        if kind == "small":
            return f"clamp({self['f']}, -5.0, 5.0)"
        if kind == "n" or self.rng.random() < 0.3 * self.depth:
            return f"({self.rng.choice(LEAVES[kind])})"
        self.depth += 1
        text = self.rng.choice({"i": INTS, "f": FLOATS, "b": TESTS}[kind]).format_map(self)
        self.depth -= 1
        return text

    def block(self, count, nesting=0):
        lines = []
        for _ in range(count):
            roll = self.rng.random() if nesting < 2 else 1
            if roll < 0.1:
                lines += [f"if {self[self.rng.choice('bf')]}:", self.body(nesting)]
                lines += ["else:", self.body(nesting)]
            elif roll < 0.2:
                leave = f"    if {self['b']}: {self.rng.choice(['break', 'continue'])}"
                lines += [self.rng.choice(LOOPS).format_map(self), leave, self.body(nesting)]
            elif roll < 0.23:
                lines += [f"w{nesting} = 0", f"while w{nesting} < 3 and {self['b']}:"]
                lines += [f"    w{nesting} += 1", self.body(nesting)]
            else:
                lines.append(self.rng.choice(STATEMENTS).format_map(self))
        return "\n".join(lines)

    def body(self, nesting):
        return textwrap.indent(self.block(2, nesting + 1), "    ")


def module_text(seed, kernels):
    """A module whose class Random answers with each of its kernels in turn."""
    writer, methods = Writer(seed), []
    for number in range(kernels):
        lines = [
            "a, b, alias = self.speed_mps / 4, self.load_w / 8192, self.row",
            "j, k, m = int(self.time_s) % 7, -1, 3",
            writer.block(5),
            "found = clamp(a, -99.0, 99.0) + 2 * clamp(b, -99.0, 99.0) + clamp(m, -99.0, 99.0)",
            "return found + 5 * j + 7 * k + self.memory",
        ]
        methods.append(f"def kernel_{number}(self):\n" + textwrap.indent("\n".join(lines), "    "))
    turns = [f"if self.step % {kernels} == {n}: return self.kernel_{n}()" for n in range(kernels)]
    methods.append(
        "def decide(self):\n" + textwrap.indent("\n".join([*turns, "return 0.0"]), "    ")
    )
    return f"{HEAD}\n\nclass Random(Base):\n" + textwrap.indent("\n\n".join(methods), "    ") + "\n"
