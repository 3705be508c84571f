"""Acceleration, top speed and gradeability."""

import math

import numpy as np

from softdyno.errors import InputError, shorten
from softdyno.files.cycle import MAX_SPEED_MPS, Cycle
from softdyno.units import KMH, MPH
from softdyno.vehicle.results.result import Result
from softdyno.vehicle.simulation import simulate
from softdyno.vehicle.vehicle import Vehicle, traits_of

SPRINT_S, GRADE_S = 120.0, 60.0
#: The speed of a car's grade test.
GRADE_KMH = 55 * MPH / KMH
#: A speed counts as held within this, in km/h.
_HELD_KMH = 1e-4


def check_causal(vehicle: Vehicle) -> None:
    """Refuse a vehicle whose controller plans for a cycle that it is not meant to follow."""
    if traits_of(vehicle).sees_ahead:
        raise InputError("these tests need a controller that does not see ahead. Choose another.")


def check_positive(option: str, value: object, most: float) -> None:
    """Refuse a speed, a time or a distance that no test can have."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value <= most:
        raise InputError(f"{option} must be above 0 and at most {most:g}, not {shorten(value)}.")


def _full_throttle(vehicle: Vehicle, seconds: float, dt_s: float) -> Result:
    cycle = Cycle([0, 1e-3, seconds], [0, MAX_SPEED_MPS, MAX_SPEED_MPS])
    return simulate(vehicle, cycle, dt_s=dt_s)


def sprint(vehicle: Vehicle, seconds: float = SPRINT_S) -> Result:
    """Full throttle from rest, in short steps."""
    return _full_throttle(vehicle, seconds, 0.02)


def time_to(result: Result, speed_mps: float) -> float:
    """When a speed is first reached; NaN if never."""
    speed, time = result["chassis.speed_mps"], result["time_s"]
    step = int(np.argmax(speed >= speed_mps * (1 - 1e-12)))
    if not step:
        return math.nan
    return float(np.interp(speed_mps, speed[step - 1 : step + 1], time[step - 1 : step + 1]))


def top_speed_kmh(vehicle: Vehicle) -> float:
    """The highest speed in ten minutes at full throttle."""
    return float(_full_throttle(vehicle, 600, 0.5)["chassis.speed_mps"].max()) / KMH


def share_held(vehicle: Vehicle, speed_mps: float, grade: float) -> float:
    """1 if the vehicle holds the speed on the grade for a minute, and less the more it fails."""
    summary = simulate(vehicle, Cycle([0, GRADE_S], [speed_mps] * 2, grade)).summary
    if summary["max_speed_miss_kmh"] < _HELD_KMH and summary["duration_s"] == GRADE_S:
        return 1.0
    return min(1000 * summary["distance_km"] / (speed_mps * GRADE_S), 1 - 1e-9)


def gradeability_pct(vehicle: Vehicle, speed_mps: float) -> float:
    """The steepest grade on which the speed is held; NaN if not even on the flat."""
    low, high = 0.0, 2.0
    for _ in range(16):
        middle = (low + high) / 2
        low, high = (middle, high) if share_held(vehicle, speed_mps, middle) == 1 else (low, middle)
    return 100 * low if share_held(vehicle, speed_mps, low) == 1 else math.nan
