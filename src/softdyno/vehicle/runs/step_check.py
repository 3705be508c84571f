"""Warns of a step that is so long that it changes the result."""

import math

import numpy as np

from softdyno.arrays import Floats
from softdyno.engine.runner import Runner
from softdyno.files.cycle import Cycle, sample
from softdyno.units import GRAVITY
from softdyno.vehicle.runs.schedules import drive_schedule
from softdyno.vehicle.vehicle import Vehicle, system_of, traits_of

#: A step is warned of if it changes the consumption by more than this share.
_TOLERANCE = 0.01
#: The vehicle is driven again at 1 s if that takes no more steps than this.
_MOST_STEPS = 50_000


def step_warnings(vehicle: Vehicle, cycle: Cycle, dt_s: float, laps: int = 1) -> list[str]:
    """Compares the vehicle's consumption with that at a step of 1 s.

    Where that would take long, it compares the work that the cycle asks of a typical car.
    """
    if dt_s <= 1 or dt_s <= (fine_s := max(1.0, cycle.duration_s / 1e6)):
        return []
    laps = min(laps, int(_MOST_STEPS / cycle.duration_s))
    coarse = fine = math.nan
    if laps and not (traits_of(vehicle).asks_python or system_of(vehicle).layout.traces):
        coarse, fine = (_consumption(vehicle, cycle, step, laps) for step in (dt_s, fine_s))
    effect = "the vehicle uses {} energy"
    if not (coarse > 0 and fine > 0):
        coarse, fine = (_typical_work(*sample(cycle, step)) for step in (dt_s, fine_s))
        effect = "a typical car does {} work"
    if abs(coarse - fine) <= _TOLERANCE * fine:
        return []
    share = f"{100 * abs(coarse / fine - 1):.1f} % " if fine else ""
    gap = effect.format(share + ("less" if coarse < fine else "more"))
    return [
        f"A step of {dt_s:g} s hides the cycle's changes of speed or grade: {gap} than with "
        f"steps of {fine_s:.3g} s. Use a shorter step (--dt)."
    ]


def _consumption(vehicle: Vehicle, cycle: Cycle, dt_s: float, laps: int) -> float:
    system = system_of(vehicle)
    runner = Runner(system, record=False).complete(drive_schedule(system, cycle, dt_s, laps))
    return runner.run().figures().get(traits_of(vehicle).scored_key, math.nan)


def _typical_work(time: Floats, speed: Floats, grade: Floats) -> float:
    """The positive work at the wheels for each kilogram of a typical car."""
    mean = (speed[1:] + speed[:-1]) / 2
    road_load = GRAVITY * (0.01 + grade[1:]) + 2.7e-4 * mean**2
    return float(np.maximum(np.diff(speed**2) / 2 + road_load * mean * np.diff(time), 0).sum())
