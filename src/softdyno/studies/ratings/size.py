"""Finds the least parts with which a vehicle meets some demands."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from softdyno.blocks.motors.motor import Motor
from softdyno.errors import InputError, as_list, check_choice, refuse_unused
from softdyno.files.cycle import Cycle
from softdyno.files.cycles.reader import as_cycle
from softdyno.files.disk import PathLike
from softdyno.files.duties.documents import Driven
from softdyno.fitting.fit import Fit
from softdyno.report.chart import Chart, Line, Panel, alone
from softdyno.report.page import Page
from softdyno.studies.ratings import performance
from softdyno.studies.ratings.consumption import tested
from softdyno.studies.ratings.resize import SCALABLE_SECTIONS, resized, scalable
from softdyno.studies.ratings.service import Service
from softdyno.units import KMH
from softdyno.vehicle.results.notes import day_notes, pack_notes
from softdyno.vehicle.vehicle import Vehicle, as_vehicle, traits_of, with_source

#: The size of each part, over the size that it had.
Factors = tuple[float, ...]
_LEAST_FACTOR, _MOST_FACTOR = 0.002, 100.0
_GROWTH = 1.25
_SHRINKS = (0.8, 0.92, 0.98, 0.995, 0.999)


class Demand(NamedTuple):
    """`share` is 1 or more for a vehicle that meets it, and less the further that is off."""

    name: str
    asked: float
    reached: Callable[[Vehicle], float]
    share: Callable[[Vehicle], float]
    #: What else may keep a vehicle from it.
    other_limits: str = "The gearing or the tyres' grip"


def size(
    vehicle: PathLike | Vehicle,
    *,
    sprint_s: float | None = None,
    to_kmh: float | None = None,
    grade_pct: float | None = None,
    grade_kmh: float | None = None,
    top_speed_kmh: float | None = None,
    range_km: float | None = None,
    cycle: PathLike | Cycle | None = None,
    day: Driven | None = None,
    health: float | None = None,
    reserve_soc: float | None = None,
    parts: str | Sequence[str] = (),
) -> Fit:
    """Find the least motor, engine or pack with which a vehicle passes the tests of `rate`.

    A machine is scaled in torque, and a pack in energy at the same voltage. The vehicle's mass
    follows. Of several parts, each is the least that will do beside the others.

    Parameters
    ----------
    vehicle : str, path or Vehicle
    sprint_s, to_kmh : float, optional
        The most time from rest to a speed, which is 100 km/h unless given.
    grade_pct, grade_kmh : float, optional
        A grade to climb for a minute at a speed, which is 55 mph unless given.
    top_speed_kmh : float, optional
    range_km : float, optional
        From full to empty on `cycle`, which is the WLTP's unless given.
    cycle : str, path or Cycle, optional
        The cycle of that range. Default: WLTP.
    day : list of phases, str or path, optional
        A duty with its charging, or its file. The pack must do it day after day.
    health : float, optional
        The share of its capacity that the pack has left for that day; 0.8 at the end of its life.
    reserve_soc : float, optional
        The lowest state of charge of that day. Default: 0.1.
    parts : str or list of str, optional
        Of "motor", "rear_motor", "engine", "fuel_cell" and "battery". Default: the engine, or
        without one the motors and any fuel cell, and for a range or a day the pack.

    Returns
    -------
    Fit
        Its `vehicle` is the sized one.

    Examples
    --------
    >>> size("compact-ev", sprint_s=8, range_km=300).vehicle["battery.energy_kwh"]
    """
    vehicle = as_vehicle(vehicle)
    performance.check_causal(vehicle)
    demands = [
        *_sprint(sprint_s, to_kmh),
        *_grade(grade_pct, grade_kmh),
        *_top_speed(top_speed_kmh),
    ]
    usual = _prime_movers(vehicle) if demands else []
    demands += _range(vehicle, range_km, cycle)
    service = None if day is None else Service(vehicle, day, health, reserve_soc)
    if service is None:
        refuse_unused("no --day", health=health, reserve_soc=reserve_soc)
    else:
        demands.append(_day(service))
    if not demands:
        raise InputError(
            "give a demand: --sprint-s, --grade-pct, --top-speed-kmh, --range-km or --day."
        )
    usual += ["battery"] if range_km or service else []
    chosen = list(dict.fromkeys(as_list(parts))) or usual
    for part in chosen:
        check_choice(
            "--parts", part, [name for name in SCALABLE_SECTIONS if name in vehicle.blocks]
        )
    mass_kg = _mass_kg(vehicle)

    def car(factors: Factors) -> Vehicle:
        return resized(vehicle, mass_kg, dict(zip(chosen, factors, strict=True)))

    @functools.cache
    def shortfall(factors: Factors) -> float:
        sized = car(factors)
        return sum(max(1 - demand.share(sized), 0.0) for demand in demands)

    factors = _grown(shortfall, len(chosen))
    if shortfall(factors) > 0:
        raise _out_of_reach(car(factors), demands, chosen)
    factors = _shrunk(shortfall, factors)
    for part, factor in zip(chosen, factors, strict=True):
        if factor * _SHRINKS[0] < _LEAST_FACTOR:
            raise InputError(f"the demands are met with no {part} to speak of. Size another part.")
    source = f"{vehicle.source} The {' and the '.join(chosen)} were sized to demands.".strip()
    notes = [] if service is None else [service.note, *day_notes(vehicle)]
    return _finding(vehicle, with_source(car(factors), source), chosen, demands, notes)


def _mass_kg(vehicle: Vehicle) -> float:
    return performance.sprint(vehicle, 1.0).summary["vehicle_mass_kg"]


def _sprint(seconds: float | None, kmh: float | None) -> list[Demand]:
    if seconds is None:
        refuse_unused("no --sprint-s", to_kmh=kmh)
        return []
    kmh = 100 if kmh is None else kmh
    performance.check_positive("--sprint-s", seconds, performance.SPRINT_S)
    performance.check_positive("--to-kmh", kmh, 1000)

    def share(car: Vehicle) -> float:
        run = performance.sprint(car, math.ceil(seconds))
        if performance.time_to(run, kmh * KMH) <= seconds:
            return 1.0
        speed = float(np.interp(seconds, run["time_s"], run["chassis.speed_mps"]))
        return min(speed / (kmh * KMH), 1 - 1e-9)

    def reached(car: Vehicle) -> float:
        return performance.time_to(performance.sprint(car), kmh * KMH)

    return [Demand(f"0 to {kmh:g} km/h (s)", seconds, reached, share)]


def _grade(pct: float | None, kmh: float | None) -> list[Demand]:
    if pct is None:
        refuse_unused("no --grade-pct", grade_kmh=kmh)
        return []
    kmh = performance.GRADE_KMH if kmh is None else kmh
    performance.check_positive("--grade-pct", pct, 200)
    performance.check_positive("--grade-kmh", kmh, 1000)
    # The 0.005 is the step within which `rate` finds a gradeability.
    return [
        Demand(
            f"grade at {kmh:.3g} km/h (%)",
            pct,
            lambda car: performance.gradeability_pct(car, kmh * KMH),
            lambda car: performance.share_held(car, kmh * KMH, (pct + 0.005) / 100),
        )
    ]


def _top_speed(kmh: float | None) -> list[Demand]:
    if kmh is None:
        return []
    performance.check_positive("--top-speed-kmh", kmh, 1000)
    reached = performance.top_speed_kmh
    return [Demand("top speed (km/h)", kmh, reached, lambda car: reached(car) / kmh)]


def _prime_movers(vehicle: Vehicle) -> list[str]:
    """The parts that are sized for a demand of performance, unless others are named."""
    traits = traits_of(vehicle)
    if traits.has_engine:
        return ["engine"]
    rear = ["rear_motor"] if isinstance(vehicle.blocks.get("rear_motor"), Motor) else []
    return ["motor", *rear, *(["fuel_cell"] if traits.has_fuel_cell else [])]


def _range(vehicle: Vehicle, km: float | None, cycle: PathLike | Cycle | None) -> list[Demand]:
    if km is None:
        refuse_unused("no --range-km", cycle=cycle)
        return []
    performance.check_positive("--range-km", km, 10_000)
    if not traits_of(vehicle).all_electric:
        raise InputError("--range-km is for vehicles that run on a battery alone.")
    trace = as_cycle("wltp" if cycle is None else cycle)

    def share(car: Vehicle) -> float:
        figures, lap, followed, *_ = tested(car, trace)
        if followed:
            return figures["range_km"] / km
        return -lap.summary["max_speed_miss_kmh"] / trace.max_speed_kmh

    def reached(car: Vehicle) -> float:
        return tested(car, trace).figures["range_km"]

    return [Demand(f"range on {trace.name} (km)", km, reached, share)]


def _day(service: Service) -> Demand:
    return Demand(
        f"lowest SOC of {service.duty.name}",
        service.reserve,
        lambda car: service.outcome(car).lowest_soc,
        lambda car: service.outcome(car).share,
        "The chargers' power and time, or the motor,",
    )


def _times(factors: Factors, which: Sequence[int], by: float) -> Factors:
    return tuple(factor * by if part in which else factor for part, factor in enumerate(factors))


def _grown(shortfall: Callable[[Factors], float], count: int) -> Factors:
    """Grow the part that helps most, or all together, until all is met or nothing helps."""
    factors, everything = (1.0,) * count, range(count)
    while shortfall(factors) > 0 and max(factors) < _MOST_FACTOR:
        moves = [*([part] for part in everything), everything]
        trials = [_times(factors, which, _GROWTH) for which in moves]
        trials += [_times(factors, [part], 1 / _GROWTH) for part in everything]  # it is lighter
        best = min(trials, key=shortfall)
        if shortfall(best) > 0.999 * shortfall(factors) or min(best) < _LEAST_FACTOR:
            break
        factors = best
    return factors


def _shrunk(shortfall: Callable[[Factors], float], factors: Factors) -> Factors:
    """Shrink the parts in turn, in ever finer steps, while all demands stay met."""
    while True:
        start = factors
        for step in _SHRINKS:
            before = None
            while factors != before:
                before = factors
                for part in range(len(factors)):
                    trial = _times(factors, [part], step)
                    if trial[part] >= _LEAST_FACTOR and shortfall(trial) == 0:
                        factors = trial
        if factors == start:
            return factors


def _out_of_reach(best: Vehicle, demands: list[Demand], parts: list[str]) -> InputError:
    unmet = next(demand for demand in demands if demand.share(best) < 1)
    reached = unmet.reached(best)
    nearest = "It cannot be driven at all" if math.isnan(reached) else f"The best was {reached:.4g}"
    others = [name for name in SCALABLE_SECTIONS if name in best.blocks and name not in parts]
    more = f", or add {' or '.join(others)} to --parts" if others else ""
    return InputError(
        f"no size of the {' and the '.join(parts)} meets the demand of {unmet.asked:g} for "
        f"{unmet.name}. {nearest}. {unmet.other_limits} may be the limit; change those{more}."
    )


def _finding(
    before: Vehicle, after: Vehicle, parts: list[str], demands: list[Demand], notes: list[str]
) -> Fit:
    keys = {p: "battery_energy_kwh" if p == "battery" else f"{p}_power_kw" for p in parts}
    old, new = (
        {key: scalable(car, part).nominal_size() for part, key in keys.items()}
        | {"vehicle_mass_kg": _mass_kg(car)}
        for car in (before, after)
    )
    rows = [
        {"demand": d.name, "asked": float(d.asked), "reached": d.reached(after)} for d in demands
    ]
    page = Page(f"{before.name}, sized", dict(new), {"": rows}, warnings=list(after.warnings))
    for part in parts:
        block, unit = scalable(before, part), "kWh" if part == "battery" else "kW"
        kg = block.stated_mass_kg() / block.nominal_size()
        origin = "as it states" if kg else "as assumed"
        page.notes.append(
            f"The {part} had {block.nominal_size():.4g} {unit}. Each {unit} more or less counts "
            f"{kg or block.usual_kg:.3g} kg, {origin}."
        )
    page.notes += [*pack_notes(after), *notes]

    def draw() -> Chart:
        runs = {"before": performance.sprint(before, 40), "sized": performance.sprint(after, 40)}
        speeds = [
            Line(run["time_s"], run["chassis.speed_mps"] / KMH, label, style)
            for style, (label, run) in enumerate(runs.items())
        ]
        panel = Panel("Speed at full throttle (km/h)", speeds)
        return Chart(page.title, [[alone(panel, "Time (s)")]])

    summary: dict[str, Any] = {**new, "before": old, "rows": rows, "warnings": page.warnings}
    return Fit(after, summary, page, draw, {demand.name: demand.asked for demand in demands})
