"""The circuit law of a source behind a resistance, and first-order lags."""

import math


def current_for(power: float, emf: float, resistance: float) -> float:
    """The smaller root of R I² - E I + P = 0, in a form that also holds for R = 0."""
    root = math.sqrt(max(emf * emf - 4.0 * resistance * power, 0.0))
    return 2.0 * power / (emf + 1e-300 + root)


def solve_cell(
    power: float, emf: float, discharge_resistance: float, charge_resistance: float
) -> tuple[float, float]:
    """The voltage and the current of a source behind a resistance for each direction."""
    resistance = discharge_resistance if power > 0.0 else charge_resistance
    current = current_for(power, emf, resistance)
    return emf - resistance * current, current


def power_at(current: float, emf: float, resistance: float) -> float:
    """The power at the terminals."""
    return (emf - resistance * current) * current


def within_drop(current: float, resistance: float, drop: float) -> float:
    """The most of a current, from zero up, that loses no more than this voltage."""
    if current * resistance > drop:
        current = drop / (resistance + 1e-30)
    return max(current, 0.0)


def lag_mean(rate: float) -> float:
    """The mean share of a first-order lag's gap that is left over a step of `rate` × τ.

    The share that has closed by the end of the step is this times `rate`.
    """
    return -math.expm1(-rate) / rate


def closing(dt: float, time_constant: float) -> float:
    """The share of its gap that a first-order lag closes in a step."""
    x = dt / time_constant
    if 0.0 <= x < 0.01:  # the series is exact to rounding here, and several times quicker
        return x * (1 + x * (-1 / 2 + x * (1 / 6 + x * (-1 / 24 + x * (1 / 120 - x * (1 / 720))))))
    return -math.expm1(-x)
