"""A resistance in series with the charge transfer of up to two electrodes, by Butler and Volmer."""

import math
from typing import NamedTuple

from softdyno.blocks.storage.battery import Battery
from softdyno.blocks.storage.circuit import current_for
from softdyno.engine import Derived

#: Newton's method ends at a step of this share of the current. Its error is then that squared.
_CLOSE, _CLOSE_TO_A_LIMIT = 1e-4, 0.02
_MOST_ROUNDS = 30


class Reaction(NamedTuple):
    """The voltage drop is R I + b (asinh(k₁ I) + asinh(k₂ I))."""

    resistance: float
    tafel_v: float
    first_per_a: float
    second_per_a: float


def tangent(reaction: Reaction, current: float) -> tuple[float, float]:
    """The voltage drop at a current from zero up, and its slope there."""
    first, second = current * reaction.first_per_a, current * reaction.second_per_a
    first_root, second_root = math.sqrt(1.0 + first * first), math.sqrt(1.0 + second * second)
    # One logarithm serves for both, and takes a fraction of the time of asinh.
    both = math.log((first + first_root) * (second + second_root))
    slope = reaction.first_per_a / first_root + reaction.second_per_a / second_root
    drop = reaction.resistance * current + reaction.tafel_v * both
    return drop, reaction.resistance + reaction.tafel_v * slope


def drop_at(reaction: Reaction, current: float) -> float:
    """The voltage drop at a current of either sign."""
    return math.copysign(1.0, current) * tangent(reaction, abs(current))[0]


def current_within(reaction: Reaction, most: float, drop: float) -> float:
    """The most of a current, from zero up, that loses no more than this voltage."""
    if most <= 0.0 or drop <= 0.0:
        return 0.0
    # The curve is concave, so each round of Newton's method ends within the limit.
    current = min(most, drop / (reaction.resistance + 1e-30))
    for _ in range(_MOST_ROUNDS):
        lost, slope = tangent(reaction, current)
        if current == most and lost <= drop:
            break
        step = (drop - lost) / slope
        current = max(current + step, 0.0)
        if abs(step) <= _CLOSE_TO_A_LIMIT * current:
            break
    return current


def solve_reaction(
    reaction: Reaction, power: float, emf: float, resistance: float
) -> tuple[float, float]:
    """The voltage and the current at a power. `resistance` gives the first guess."""
    current = current_for(power, emf, resistance)
    for _ in range(_MOST_ROUNDS):
        before = current
        lost, resistance = tangent(reaction, abs(current))
        source = emf - math.copysign(lost, current) + resistance * current
        current = current_for(power, source, resistance)
        if abs(current - before) <= _CLOSE * abs(current):
            break
    return (power / current if current != 0.0 else emf), current


class Reacting(Battery):
    """A battery whose voltage need not be linear in the step's current.

    `circuit` sets the terms of the charge transfer, and includes its chord at the last current in
    both resistances. Controllers that plan, and a bank across the pack, see only those.
    """

    tafel_v = Derived()
    first_per_a = Derived()
    second_per_a = Derived()
    chord_ohm = Derived()

    def reaction(self, resistance: float) -> Reaction:
        linear = max(resistance - self.chord_ohm, 0.0)
        return Reaction(linear, self.tafel_v, self.first_per_a, self.second_per_a)

    def scale_resistances(self, factor: float) -> None:
        super().scale_resistances(factor)
        self.tafel_v *= factor
        self.chord_ohm *= factor

    def voltage_at(self, current: float) -> float:
        if self.tafel_v == 0.0:
            return super().voltage_at(current)
        resistance = self.discharge_resistance if current > 0.0 else self.charge_resistance
        return self.emf - drop_at(self.reaction(resistance), current)

    def at_power(self, power: float) -> tuple[float, float]:
        if self.tafel_v == 0.0:
            return super().at_power(power)
        resistance = self.discharge_resistance if power > 0.0 else self.charge_resistance
        return solve_reaction(self.reaction(resistance), power, self.emf, resistance)

    def discharge_within(self, most: float, sag: float) -> float:
        if self.tafel_v == 0.0:
            return super().discharge_within(most, sag)
        return current_within(self.reaction(self.discharge_resistance), most, sag)

    def charge_within(self, most: float, rise: float) -> float:
        if self.tafel_v == 0.0:
            return super().charge_within(most, rise)
        return current_within(self.reaction(self.charge_resistance), most, rise)
