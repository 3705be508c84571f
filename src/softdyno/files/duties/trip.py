"""A trip of a given length, made of a cycle."""

import math

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError
from softdyno.files.cycle import Cycle, check_steps, distances, step_times
from softdyno.files.duties.inputs import Inputs, columns_at, merged_times, value_at, with_columns

#: How hard a vehicle brakes at the end of a trip, or in order to park.
BRAKING_MPS2 = 1.0


def trip_of(cycle: Cycle, inputs: Inputs, distance_m: float) -> tuple[Cycle, Inputs]:
    """The cycle without its parked times, over and over, and braking to a stop at the distance."""
    cycle_time, steps = _unparked(cycle)
    lap_m = 1000 * cycle.distance_km
    if lap_m <= 0:
        raise InputError(f"{cycle.name} covers no distance. Give a cycle that does.")
    laps = math.ceil(distance_m / lap_m) + 1
    check_steps(laps * len(steps))
    cycle_time = np.append(cycle_time[0], np.tile(cycle_time[1:], laps))
    time = np.append(0.0, np.cumsum(np.tile(steps, laps)))
    speed = np.interp(cycle_time, cycle.time_s, cycle.speed_mps)
    covered = distances(time, speed)
    last = max(int(np.argmax(covered + speed**2 / (2 * BRAKING_MPS2) >= distance_m)) - 1, 0)
    # Two ramps of one length of time end at the exact distance, even from rest.
    middle = max(speed[last] / 2, 0.5)
    ramp_s = max(2 * (distance_m - covered[last]) / (speed[last] + 2 * middle), 1e-3)
    time = np.append(time[: last + 1], time[last] + ramp_s * np.array([1, 2]))
    cycle_time = cycle_time[[*range(last + 1), last, last]]
    columns = columns_at(cycle, cycle_time)
    columns["speed_mps"][-2:] = middle, 0.0
    tables = {name: np.column_stack([time, value_at(t, cycle_time)]) for name, t in inputs.items()}
    return with_columns(cycle, time, columns, parked_s=()), tables


def _unparked(cycle: Cycle) -> tuple[Floats, Floats]:
    """Times of the cycle at most a second apart, and the time that is driven between each two."""
    edges = cycle.parked_s.ravel()
    time = merged_times(cycle.time_s, step_times(cycle.duration_s, 1.0), edges)
    speed = np.interp(time, cycle.time_s, cycle.speed_mps)
    within = np.searchsorted(edges, (time[1:] + time[:-1]) / 2) % 2 == 1
    driven = ~within | (speed[1:] + speed[:-1] > 0)
    return time[np.append(True, driven)], np.diff(time)[driven]
