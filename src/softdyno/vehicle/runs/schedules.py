"""Driving, parking and charging as the runner takes them."""

import math
import weakref
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from softdyno.arrays import Floats
from softdyno.blocks.body.cycle_source import DISTANCE, LEAST_PACE
from softdyno.blocks.electric.plug import PLUG
from softdyno.blocks.storage.battery import Battery
from softdyno.engine.runner import Schedule
from softdyno.engine.system import System
from softdyno.errors import InputError, shorten, suggest
from softdyno.files.cycle import Cycle, check_steps, distances, heights, sample, step_times
from softdyno.files.duties.inputs import COLUMNS, Inputs, value_at
from softdyno.files.duties.phases import Charge
from softdyno.files.limits import MAX_STEPS
from softdyno.units import HOUR

ROUTE_LAPS, FOLLOWS_ROAD = "cycle.route_laps", "cycle.follows_road"
PARKED_STEP_S = 60.0
#: A step on the plug is shorter if it would add more SOC than this.
_SOC_PER_STEP = 0.01
#: The step on DC is the same at any station, so that the times at two can be compared.
#: A controller that plans ahead keeps numbers for every step, and gets the longer one.
_DC_STEP_S, _PLANNED_DC_STEP_S = 1.0, 10.0
#: A charge with no time of its own is given up after this, plus thrice what it should take.
_PATIENCE_S = 48 * HOUR
_WHOLE_NUMBER = int, np.integer


class _Sampled(NamedTuple):
    #: The step, and the names of the wiring's Feeds.
    made_for: tuple[float, tuple[str, ...]]
    feed: Floats
    is_hilly: bool


#: The last feed that was made of each cycle.
_sampled: weakref.WeakKeyDictionary[Cycle, _Sampled] = weakref.WeakKeyDictionary()


def series_of(
    cycle: Cycle, dt_s: float, inputs: Inputs | None = None
) -> tuple[Floats, dict[str, ArrayLike]]:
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
    if cycle.charge_kw is not None:
        series["cycle.charge_kw"] = np.interp(middle, cycle.time_s, cycle.charge_kw)
    return time, series | {name: value_at(table, time) for name, table in (inputs or {}).items()}


def check_inputs(system: System, inputs: Inputs) -> None:
    """Refuse an input that no block has a Feed for."""
    own = [name for name in system.layout.feeds if not name.startswith("cycle.")]
    for name in inputs:
        if name not in own:
            known = [*COLUMNS, *(feed for feed in own if feed != "environment.road_altitude_m")]
            hint = suggest(name, known)
            if name in system.layout.signals:
                hint = "Only a Feed can change during a run."
            raise InputError(f"inputs: this vehicle has no feed {shorten(name)}. {hint}")


def drive_schedule(
    system: System, cycle: Cycle, dt_s: float, laps: float = 1, inputs: Inputs | None = None
) -> Schedule:
    """So many laps of a cycle. With infinitely many, it is for a block to end the run."""
    sampled, made_for = _sampled.get(cycle), (dt_s, system.layout.feed_names)
    if sampled is None or sampled.made_for != made_for or inputs:
        check_inputs(system, inputs or {})
        time, series = series_of(cycle, dt_s, inputs)
        is_hilly = bool(np.ptp(series["cycle.grade"]) > 0)
        sampled = _Sampled(made_for, system.feed(time, series), is_hilly)
        if not inputs:
            _sampled[cycle] = sampled
    feed, steps, most = sampled.feed, len(sampled.feed) - 1, MAX_STEPS
    if laps != math.inf:
        steps = most = steps * check_repeat(laps)
        check_steps(steps)
    if cycle.route:  # it ends when the vehicle arrives
        most = int(min(most / LEAST_PACE + 100 / min(dt_s, cycle.duration_s), MAX_STEPS))
        return Schedule(feed, steps, most, {ROUTE_LAPS: laps, FOLLOWS_ROAD: 1.0})
    return Schedule(feed, steps, most, {FOLLOWS_ROAD: 1.0} if sampled.is_hilly else {})


def _standing_feed(system: System, time_s: Floats, held: Mapping[str, float]) -> Floats:
    at_rest = {name: 0.0 for name in system.layout.feeds if name.startswith("cycle.")}
    return system.feed(time_s, {**held, **at_rest, "cycle.parked": 1.0})


def park_schedule(system: System, duration_s: float, held: Mapping[str, float]) -> Schedule:
    """Standing switched off, with the feeds that are `held` and the keys' values for the others."""
    feed = _standing_feed(system, step_times(duration_s or 1.0, PARKED_STEP_S), held)
    steps = len(feed) - 1 if duration_s else 0
    return Schedule(feed, steps, steps, is_previewed=False)


def charge_schedule(system: System, charge: Charge, held: Mapping[str, float]) -> Schedule:
    """The same on the plug, which ends the phase."""
    battery = system.blocks["battery"]
    assert isinstance(battery, Battery)
    to_fill_s = battery.nominal_energy_wh() * HOUR / (1000 * charge.kw)
    step_s = min(max(math.floor(_SOC_PER_STEP * to_fill_s), 1), PARKED_STEP_S)
    if charge.dc:
        step_s = _PLANNED_DC_STEP_S if system.layout.traces else _DC_STEP_S
    is_timed = charge.duration_s is not None
    longest_s = _PATIENCE_S + 3 * to_fill_s if charge.duration_s is None else charge.duration_s
    values = {
        "is_dc": charge.dc,
        "station_a": charge.max_current_a,
        "station_v": charge.max_voltage_v,
        "max_wall_w": 1000 * charge.kw,
        "target_soc": charge.to_soc or battery.max_soc,
        "longest_s": longest_s,
        "ends_when_full": charge.to_soc is not None or not is_timed,
        "must_fill": not is_timed,
    }
    steps = math.ceil(min(longest_s, to_fill_s if values["ends_when_full"] else math.inf) / step_s)
    check_steps(steps)
    feed = _standing_feed(system, np.array([0.0, step_s]), held)
    values = {f"{PLUG}.{key}": value for key, value in values.items()}
    most_steps = min(2 * math.ceil(longest_s / step_s) + 100, MAX_STEPS) if longest_s else 0
    return Schedule(feed, steps, most_steps, values, is_previewed=False)


def by_the_clock(schedule: Schedule) -> Schedule:
    """A route's schedule as that of a timed cycle."""
    values: Mapping[str, ArrayLike] = {k: v for k, v in schedule.values.items() if k != ROUTE_LAPS}
    return schedule.cut_to(schedule.steps)._replace(values=values)


def due_m(schedule: Schedule) -> float:
    """The distance of all its laps."""
    return schedule.steps / (len(schedule.feed) - 1) * schedule.feed.item(-1, DISTANCE)


def undriven_km(schedule: Schedule, planned_m: Floats | float) -> Floats | float:
    """What a timed drive that stopped early had still to ask for. A route counts that itself."""
    return 0.0 if ROUTE_LAPS in schedule.values else (due_m(schedule) - planned_m) / 1000


def check_repeat(repeat: object) -> int:
    if isinstance(repeat, bool) or not isinstance(repeat, _WHOLE_NUMBER) or repeat < 1:
        raise InputError(f"--repeat must be a whole number from 1 up, not {shorten(repeat)}.")
    return int(repeat)


def refuse_planning(system: System, schedule: Schedule) -> None:
    """A plan is made step by step, and on a route the steps depend on the plan."""
    if ROUTE_LAPS in schedule.values and system.layout.traces:
        raise InputError(
            f"the {system.layout.traces[0][0]} plans ahead by the clock, so on a route it works "
            "only in a single run, and if the vehicle keeps up. Use a causal one, or a timed cycle."
        )
