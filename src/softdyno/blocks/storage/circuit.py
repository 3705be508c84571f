"""The circuit law of a source behind a resistance."""

import math


def current_for(power: float, emf: float, resistance: float) -> float:
    """The smaller root of R I² - E I + P = 0, in a form that also holds for R = 0."""
    root = math.sqrt(max(emf * emf - 4.0 * resistance * power, 0.0))
    return 2.0 * power / (emf + root + 1e-300)


def power_at(current: float, emf: float, resistance: float) -> float:
    """The power at the terminals."""
    return (emf - resistance * current) * current


def lag_mean(rate: float) -> float:
    """The mean share of a first-order lag's gap that is left over a step of `rate` × τ.

    The share that has closed by the end of the step is this times `rate`.
    """
    return -math.expm1(-rate) / rate
