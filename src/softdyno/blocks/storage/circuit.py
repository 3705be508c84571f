"""The circuit law of a source behind a resistance."""

import math


def current_for(power: float, emf: float, resistance: float) -> float:
    """The smaller root of R I² - E I + P = 0, in a form that also holds for R = 0."""
    root = math.sqrt(max(emf * emf - 4.0 * resistance * power, 0.0))
    return 2.0 * power / (emf + root + 1e-300)


def power_at(current: float, emf: float, resistance: float) -> float:
    """The power at the terminals."""
    return (emf - resistance * current) * current


def lag_mean(dt: float, time_constant: float) -> float:
    """The share of a first-order lag's starting gap that is left, on average over a step."""
    return -math.expm1(-dt / time_constant) * time_constant / dt
