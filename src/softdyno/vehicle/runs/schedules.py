"""A cycle as the runner takes it."""

import math
import weakref
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from softdyno.arrays import Floats
from softdyno.blocks.body.cycle_source import LEAST_PACE
from softdyno.engine.runner import Schedule
from softdyno.engine.system import System
from softdyno.errors import InputError, shorten
from softdyno.files.cycle import Cycle, check_steps, distances, heights, sample
from softdyno.files.limits import MAX_STEPS

ROUTE_LAPS, FOLLOWS_ROAD = "cycle.route_laps", "cycle.follows_road"


class _Sampled(NamedTuple):
    #: The step, and the names of the wiring's Feeds.
    made_for: tuple[float, tuple[str, ...]]
    feed: Floats
    is_hilly: bool


#: The last feed that was made of each cycle.
_sampled: weakref.WeakKeyDictionary[Cycle, _Sampled] = weakref.WeakKeyDictionary()


def series_of(cycle: Cycle, dt_s: float) -> tuple[Floats, dict[str, ArrayLike]]:
    """The times of the steps, and all that the cycle gives for them by the names of its Feeds."""
    time, speed, grade = sample(cycle, dt_s)
    distance, middle = distances(time, speed), np.append(0.0, (time[1:] + time[:-1]) / 2)
    within = np.searchsorted(cycle.parked_s.ravel(), middle) % 2 == 1
    series: dict[str, ArrayLike] = {
        "cycle.speed_mps": speed,
        "cycle.grade": grade,
        "cycle.road_m": distance,
        "cycle.road_height_m": heights(distance, grade[1:]),
        "cycle.parked": within & np.append(False, speed[1:] + speed[:-1] == 0),
    }
    for key, values in cycle.weather.items():
        if key == "altitude_m":  # from there on, it follows from the grade
            series["environment.road_altitude_m"] = values[0]
        else:
            series[f"environment.{key}"] = np.interp(middle, cycle.time_s, values)
    if cycle.payload_kg is not None:
        series["chassis.payload_kg"] = np.interp(time, cycle.time_s, cycle.payload_kg)
    return time, series


def drive_schedule(system: System, cycle: Cycle, dt_s: float, laps: float = 1) -> Schedule:
    """So many laps of a cycle. With infinitely many, it is for a block to end the run."""
    sampled, made_for = _sampled.get(cycle), (dt_s, system.layout.feed_names)
    if sampled is None or sampled.made_for != made_for:
        time, series = series_of(cycle, dt_s)
        is_hilly = bool(np.ptp(series["cycle.grade"]) > 0)
        sampled = _sampled[cycle] = _Sampled(made_for, system.feed(time, series), is_hilly)
    feed, steps, most = sampled.feed, len(sampled.feed) - 1, MAX_STEPS
    if laps != math.inf:
        steps = most = steps * check_repeat(laps)
        check_steps(steps)
    if cycle.route:  # it ends when the vehicle arrives
        most = int(min(most / LEAST_PACE + 100 / min(dt_s, cycle.duration_s), MAX_STEPS))
        return Schedule(feed, steps, most, {ROUTE_LAPS: laps, FOLLOWS_ROAD: 1.0})
    return Schedule(feed, steps, most, {FOLLOWS_ROAD: 1.0} if sampled.is_hilly else {})


def by_the_clock(schedule: Schedule) -> Schedule:
    """A route's schedule as that of a timed cycle."""
    values: Mapping[str, ArrayLike] = {k: v for k, v in schedule.values.items() if k != ROUTE_LAPS}
    return schedule.cut_to(schedule.steps)._replace(values=values)


def check_repeat(repeat: object) -> int:
    if isinstance(repeat, bool) or not isinstance(repeat, int | np.integer) or repeat < 1:
        raise InputError(f"--repeat must be a whole number from 1 up, not {shorten(repeat)}.")
    return int(repeat)


def refuse_planning(system: System, schedule: Schedule) -> None:
    """A plan is made step by step, and on a route the steps depend on the plan."""
    if ROUTE_LAPS in schedule.values and system.layout.traces:
        raise InputError(
            f"the {system.layout.traces[0][0]} plans ahead by the clock, so on a route it works "
            "only in a single run, and if the vehicle keeps up. Use a causal one, or a timed cycle."
        )
