"""Drives a cycle over and over, for the range."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.engine.ports import COMPLETED
from softdyno.engine.run import Run
from softdyno.engine.runner import Runner, Schedule, expect
from softdyno.errors import InputError
from softdyno.files.limits import MAX_STEPS
from softdyno.units import MPH
from softdyno.vehicle.runs.driver import Driver
from softdyno.vehicle.runs.schedules import ROUTE_LAPS
from softdyno.vehicle.vehicle import Vehicle, system_of, traits_of

#: A range test ends when the vehicle falls this far behind, as in SAE J1634.
SPEED_TOLERANCE = 2 * MPH
#: Is 1 after a range test on a cycle that the vehicle misses even with a full battery.
OUT_OF_REACH = "cycle.out_of_reach"
#: About the steps of a range test: once to find its end, and once to record it.
_USUAL_STEPS = 2 * 25_000


def check_to_empty(vehicle: Vehicle, repeat: int) -> None:
    """Refuse a range test that cannot be driven."""
    traits = traits_of(vehicle)
    if repeat != 1:
        raise InputError("--repeat and --until-empty exclude each other. Give one.")
    if not traits.all_electric:
        raise InputError("--until-empty is for vehicles that run on a battery alone. Use --repeat.")
    if system_of(vehicle).layout.traces or traits.asks_python:
        raise InputError("--until-empty needs a causal, compiled controller. Use --repeat.")


def charged(vehicle: Vehicle) -> Vehicle:
    """The vehicle with a full battery, if it plugs in."""
    if not traits_of(vehicle).plugs_in:
        return vehicle
    return vehicle.with_changes({"battery.initial_soc": vehicle["battery.max_soc"]})


def start_warnings(vehicle: Vehicle, soc: float) -> list[str]:
    """That a range from this SOC is not that of a full pack, if so."""
    full = vehicle["battery.max_soc"]
    if soc >= full:
        return []
    return [f"The range is from SOC {soc:g}. For a full pack, set battery.initial_soc to {full:g}."]


def drive_to_empty(
    vehicle: Vehicle, schedule: Schedule, start: Mapping[str, Any] | None = None
) -> Driver:
    """Until the battery is empty, or too weak to keep the vehicle on the cycle."""
    expect(system_of(vehicle), _USUAL_STEPS)
    lap = len(schedule.feed)
    schedule = schedule.cut_to(_steps_to_empty(vehicle, schedule, start))
    driver = Driver(vehicle, start=start).complete(schedule)
    behind = speed_behind(driver.run())
    if behind.max() > SPEED_TOLERANCE:
        when_full = _behind_when_full(vehicle, schedule)
        if (kept := steps_kept_up(behind, when_full)) is not None:
            driver = Driver(vehicle, start=start).complete(schedule.cut_to(max(kept, 1)))
            driver.runner.set({"battery.empty": 1.0, "battery.too_weak": 1.0})
        misses = np.minimum(behind, when_full[: len(behind)])[:lap].max() > SPEED_TOLERANCE
        driver.runner.set({OUT_OF_REACH: misses and ROUTE_LAPS not in schedule.values})
    return driver


def steps_kept_up(behind: Floats, when_full: Floats) -> int | None:
    """The steps before a vehicle falls behind for want of charge; None if it never does."""
    lost = behind > SPEED_TOLERANCE + 2 * when_full
    return max(int(lost.argmax()) - 1, 0) if lost.any() else None


def speed_behind(run: Run) -> Floats:
    """By how much the vehicle is slower than the cycle, at the end of each step."""
    signals = run.signals()
    return signals["cycle.speed_mps"] - signals["chassis.speed_mps"]


def _behind_when_full(vehicle: Vehicle, schedule: Schedule) -> Floats:
    """How far the vehicle is behind in each step even with a battery that stays full."""
    never_draining = {
        "battery.initial_soc": vehicle["battery.max_soc"],
        "battery.capacity_ah": min(1e6 * float(np.max(vehicle["battery.capacity_ah"])), 1e12),
        "battery.parallel": vehicle["battery.parallel"],
    }
    runner = Runner(system_of(vehicle.with_changes(never_draining)))
    behind = speed_behind(runner.complete(schedule).run())
    return np.pad(behind, (0, schedule.steps + 1 - len(behind)))


def _steps_to_empty(vehicle: Vehicle, schedule: Schedule, start: Mapping[str, Any] | None) -> int:
    """Drive without recording until the run stops; give up early if it plainly never will."""
    runner, count = (
        Driver(vehicle, start=start, record=False).begin(schedule).runner,
        schedule.steps,
    )
    while True:
        before = runner["battery.charge"]
        done = runner.advance(count).steps_taken
        if runner.run().stop_reason() != COMPLETED:
            return done
        soc = runner["battery.charge"]
        drained, left = before - soc, soc - vehicle["battery.min_soc"]
        hopeless = done > 100_000 and drained * 10 * MAX_STEPS < left * count
        if done >= MAX_STEPS or hopeless:
            raise InputError(
                f"--until-empty: this cycle does not empty the battery within the limit of "
                f"{MAX_STEPS:,} steps. Use --repeat, a longer step (--dt) or a harder cycle."
            )
        count = min(done, MAX_STEPS - done)
