"""Takes a vehicle over a cycle, or through a duty."""

import math
from collections.abc import Callable
from typing import Any

from softdyno.engine.ports import COMPLETED
from softdyno.engine.run import Run
from softdyno.engine.runner import Schedule
from softdyno.errors import InputError
from softdyno.files.cycle import Cycle
from softdyno.files.disk import PathLike
from softdyno.files.duties.documents import Driven, as_cycle_or_duty
from softdyno.files.duties.phases import Drive, Duty
from softdyno.vehicle.assembly.checks import check_sensor
from softdyno.vehicle.results.result import Result, Start, state_of
from softdyno.vehicle.runs.balance import balanced
from softdyno.vehicle.runs.columns import charges_on, column_warnings, set_up_for
from softdyno.vehicle.runs.driver import Driver
from softdyno.vehicle.runs.duty import Plan
from softdyno.vehicle.runs.python_control import afresh, restart_warnings
from softdyno.vehicle.runs.schedules import check_repeat, drive_schedule
from softdyno.vehicle.runs.step_check import step_warnings
from softdyno.vehicle.runs.to_empty import (
    OUT_OF_REACH,
    check_to_empty,
    drive_to_empty,
    start_warnings,
)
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


def cycle_warnings(vehicle: Vehicle, cycle: Cycle, dt_s: float, laps: int = 1) -> list[str]:
    """What to know about any run of this cycle at this step."""
    return [*cycle.warnings, *step_warnings(vehicle, cycle, dt_s, laps)]


def simulate(
    vehicle: PathLike | Vehicle,
    cycle: Driven,
    *,
    dt_s: float = 1.0,
    repeat: int = 1,
    until_empty: bool = False,
    balance_charge: bool = False,
    route: bool = False,
    start: Start | None = None,
) -> Result:
    """Drive a vehicle over a cycle or through a duty, and record every signal.

    Parameters
    ----------
    vehicle : str, path or Vehicle
        A bundled name, a file, or a vehicle.
    cycle : str, path, Cycle, DataFrame or list of phases
        A bundled name such as "udds", a file, or a cycle. Or a duty: a list of `Drive`, `Park` and
        `Charge`, or a .toml file of those.
    dt_s : float
        The step of driving, in s.
    repeat : int
        How many times the cycle or the whole duty is done.
    until_empty : bool
        Repeat until the battery is empty, or too weak to keep the vehicle within 2 mph of the
        cycle. The summary then has ``range_km``, which is NaN if even a full battery misses it.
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
    vehicle, driven = as_vehicle(vehicle), as_cycle_or_duty(cycle)
    driven = driven.as_route() if route else driven
    vehicle = set_up_for(vehicle, _cycles_of(driven))
    check_sensor(system_of(vehicle))
    if balance_charge and not traits_of(vehicle).is_hybrid:
        raise InputError("--balance-charge is for hybrids, which burn fuel and have a battery.")
    settings: dict[str, Any] = {"dt_s": dt_s, "repeat": repeat, "until_empty": until_empty}
    state = None if start is None else state_of(start)
    settings |= {} if state is None else {"start": state}
    if until_empty:
        schedule = _endless(vehicle, driven, dt_s)
        check_to_empty(vehicle, repeat)
        return result_of(drive_to_empty(vehicle, schedule, state), vehicle, driven, settings)
    complete = _completion(vehicle, driven, dt_s, check_repeat(repeat))
    with_plug = isinstance(driven, Duty) and driven.charges
    if not balance_charge:
        driver = complete(Driver(vehicle, start=state, with_plug=with_plug))
        return result_of(driver, vehicle, driven, settings)
    if with_plug or charges_on(vehicle, _cycles_of(driven)):
        raise InputError("--balance-charge has no meaning for a duty that charges. Leave it out.")
    if state is not None:
        raise InputError(
            "--balance-charge chooses the SOC at the start, as --start does. Give one."
        )
    driver, warnings = balanced(
        system_of(vehicle).blocks, lambda values: complete(Driver(afresh(vehicle), values))
    )
    result = result_of(driver, vehicle, driven, settings | {"balance_charge": True})
    result.summary["warnings"] += warnings
    return result


def _cycles_of(driven: Cycle | Duty) -> list[Cycle]:
    return [driven] if isinstance(driven, Cycle) else driven.cycles


def _completion(
    vehicle: Vehicle, driven: Cycle | Duty, dt_s: float, repeat: int
) -> Callable[[Driver], Driver]:
    """What takes a driver through the whole of it."""
    if isinstance(driven, Duty):
        return Plan(vehicle, driven, dt_s, repeat).complete
    schedule = drive_schedule(system_of(vehicle), driven, dt_s, repeat)
    return lambda driver: driver.complete(schedule)


def _endless(vehicle: Vehicle, driven: Cycle | Duty, dt_s: float) -> Schedule:
    if isinstance(driven, Cycle):
        return drive_schedule(system_of(vehicle), driven, dt_s, math.inf)
    if len(driven) > 1 or not isinstance(drive := driven[0], Drive) or drive.repeat > 1:
        raise InputError(
            "--until-empty takes a cycle, or one Drive. For a duty, give a large --repeat: the run "
            "ends when the battery is empty."
        )
    return drive_schedule(system_of(vehicle), drive.cycle, dt_s, math.inf, drive.inputs)


def run_once(vehicle: Vehicle, cycle: Cycle, dt_s: float) -> Run:
    """A recorded run of one lap."""
    driver = Driver(set_up_for(vehicle, [cycle]))
    return driver.complete(drive_schedule(driver.system, cycle, dt_s)).run()


def _warnings_of_cycles(
    vehicle: Vehicle, driven: Cycle | Duty, dt_s: float, laps: int = 1
) -> list[str]:
    if isinstance(driven, Cycle):
        return cycle_warnings(vehicle, driven, dt_s, laps) + column_warnings(vehicle, driven)
    each = (_warnings_of_cycles(vehicle, cycle, dt_s) for cycle in driven.cycles)
    return list(dict.fromkeys(warning for own in each for warning in own))


def result_of(
    driver: Driver, vehicle: Vehicle, driven: Cycle | Duty, settings: dict[str, Any]
) -> Result:
    """Gather what a run left."""
    run = driver.run()
    summary: dict[str, Any] = CORE_FIGURES | run.figures()
    summary["energy_residual"] = run.residual
    summary["stop_reason"] = run.stop_reason()
    of_cycles = _warnings_of_cycles(vehicle, driven, settings["dt_s"], settings["repeat"])
    summary["warnings"] = [*vehicle.warnings, *of_cycles, *run.warnings(), *driver.warnings]
    if settings["until_empty"]:
        summary["range_km"] = math.nan if run[OUT_OF_REACH] else summary["distance_km"]
        summary["warnings"] = start_warnings(vehicle, summary["initial_soc"]) + summary["warnings"]
    elif summary["stop_reason"] != COMPLETED:
        summary["distance_short_km"] += driver.undriven_km()
    if "start" in settings:
        summary["warnings"] += restart_warnings(vehicle)
    units, state = run.system.layout.units, driver.carried(run)
    return Result(
        run.signals(),
        units,
        summary,
        run.energies(),
        vehicle,
        driven,
        settings,
        state=state,
        phase_ends=driver.phase_ends,
    )
