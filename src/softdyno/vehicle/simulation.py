"""Drives a vehicle over a cycle."""

import math
from typing import Any

from softdyno.engine.run import Run
from softdyno.errors import InputError
from softdyno.files.cycle import Cycle, step_warnings
from softdyno.files.cycles.reader import as_cycle
from softdyno.files.disk import PathLike
from softdyno.vehicle.assembly.checks import check_sensor
from softdyno.vehicle.results.result import Result, Start, state_of
from softdyno.vehicle.runs.balance import balanced
from softdyno.vehicle.runs.driver import Driver
from softdyno.vehicle.runs.python_control import afresh, restart_warnings
from softdyno.vehicle.runs.schedules import check_repeat, drive_schedule
from softdyno.vehicle.runs.to_empty import check_to_empty, drive_to_empty, start_warnings
from softdyno.vehicle.runs.weather import column_warnings, in_weather
from softdyno.vehicle.vehicle import Vehicle, as_vehicle, system_of, traits_of

#: Every summary holds these, in this order, even if the vehicle has no battery to fill them.
CORE_FIGURES = dict.fromkeys(
    (
        "distance_km",
        "duration_s",
        "battery_wh_per_km",
        "wall_wh_per_km",
        "final_soc",
        "battery_rms_current_a",
        "battery_peak_current_a",
        "max_speed_miss_kmh",
    ),
    math.nan,
)


def cycle_warnings(cycle: Cycle, dt_s: float) -> list[str]:
    """What to know about any run of this cycle at this step."""
    return [*cycle.warnings, *step_warnings(cycle, dt_s)]


def simulate(
    vehicle: PathLike | Vehicle,
    cycle: PathLike | Cycle,
    *,
    dt_s: float = 1.0,
    repeat: int = 1,
    until_empty: bool = False,
    balance_charge: bool = False,
    route: bool = False,
    start: Start | None = None,
) -> Result:
    """Drive a vehicle over a cycle, and record every signal.

    Parameters
    ----------
    vehicle : str, path or Vehicle
        A bundled name, a file, or a vehicle.
    cycle : str, path, Cycle or DataFrame
        A bundled name such as "udds", a file, or a cycle.
    dt_s : float
        The step in s.
    repeat : int
        How many times the cycle is driven.
    until_empty : bool
        Repeat until the battery is empty, or too weak to keep the vehicle within 2 mph of the
        cycle. The summary then has ``range_km``.
    balance_charge : bool
        Start a hybrid from the state of charge at which it also ends.
    route : bool
        Cover the cycle's whole distance, however long that takes.
    start : Result, path or dict, optional
        Go on from where an earlier run ended, or from its `state`. The vehicle's keys may differ,
        but not its models. Time, distance and all sums begin at zero.

    Returns
    -------
    Result
        The signals, the summary and the energy audit.

    Examples
    --------
    >>> result = simulate("compact-ev", "udds")
    >>> result.summary["battery_wh_per_km"], result["battery.current_a"].max()
    """
    vehicle, cycle = as_vehicle(vehicle), as_cycle(cycle)
    cycle = cycle.as_route() if route else cycle
    vehicle = in_weather(vehicle, [cycle])
    system = system_of(vehicle)
    schedule = drive_schedule(
        system, cycle, dt_s, math.inf if until_empty else check_repeat(repeat)
    )
    check_sensor(system)
    if until_empty:
        check_to_empty(vehicle, repeat)
    if balance_charge and not traits_of(vehicle).is_hybrid:
        raise InputError("--balance-charge is for hybrids, which burn fuel and have a battery.")
    settings: dict[str, Any] = {"dt_s": dt_s, "repeat": repeat, "until_empty": until_empty}
    state = None if start is None else state_of(start)
    settings |= {} if state is None else {"start": state}
    if until_empty:
        return result_of(drive_to_empty(vehicle, schedule, state), vehicle, cycle, settings)
    if not balance_charge:
        return result_of(Driver(vehicle, start=state).complete(schedule), vehicle, cycle, settings)
    if state is not None:
        raise InputError(
            "--balance-charge chooses the SOC at the start, as --start does. Give one."
        )
    driver, warnings = balanced(
        system.blocks, lambda values: Driver(afresh(vehicle), values).complete(schedule)
    )
    result = result_of(driver, vehicle, cycle, settings | {"balance_charge": True})
    result.summary["warnings"] += warnings
    return result


def run_once(vehicle: Vehicle, cycle: Cycle, dt_s: float) -> Run:
    """A recorded run of one lap."""
    driver = Driver(in_weather(vehicle, [cycle]))
    return driver.complete(drive_schedule(driver.system, cycle, dt_s)).run()


def result_of(driver: Driver, vehicle: Vehicle, cycle: Cycle, settings: dict[str, Any]) -> Result:
    """Gather what a run left."""
    run = driver.run()
    summary: dict[str, Any] = CORE_FIGURES | run.figures()
    summary["energy_residual"] = run.residual
    summary["stop_reason"] = run.stop_reason()
    of_cycle = cycle_warnings(cycle, settings["dt_s"]) + column_warnings(vehicle, cycle)
    summary["warnings"] = [*vehicle.warnings, *of_cycle, *run.warnings()]
    if settings["until_empty"]:
        summary["range_km"] = summary["distance_km"]
        summary["warnings"] = start_warnings(vehicle, summary["initial_soc"]) + summary["warnings"]
    if "start" in settings:
        summary["warnings"] += restart_warnings(vehicle)
    units, state = run.system.layout.units, driver.carried(run)
    return Result(
        run.signals(), units, summary, run.energies(), vehicle, cycle, settings, state=state
    )
