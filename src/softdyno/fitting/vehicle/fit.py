"""Calibrates a vehicle on logs of speed with pack power or fuel flow."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from softdyno.arrays import Flags, Floats
from softdyno.engine.runner import Runner, expect
from softdyno.errors import InputError, as_list, refuse_unused
from softdyno.files.cycles.dyno import DynoRecord, load_record
from softdyno.files.disk import PathLike
from softdyno.files.formats.frames import is_frame
from softdyno.fitting.battery.replay import rms
from softdyno.fitting.fit import Fit, listed
from softdyno.fitting.vehicle.calibration import RANGES, Knobs, has_key
from softdyno.fitting.vehicle.measured import (
    FUEL,
    POWER,
    Measured,
    as_measured,
    on_a_real_day,
    shows_weather,
)
from softdyno.fitting.vehicle.published import fit_to_figures
from softdyno.parallel.threads import Progress, quiet
from softdyno.report.chart import Chart
from softdyno.report.page import Page
from softdyno.report.plots.log import Comparison, log_chart
from softdyno.vehicle.description.named import cycles_by_name
from softdyno.vehicle.description.sections import WEATHER_SECTIONS
from softdyno.vehicle.runs.schedules import drive_schedule
from softdyno.vehicle.simulation import simulate
from softdyno.vehicle.vehicle import (
    Vehicle,
    as_vehicle,
    system_of,
    traits_of,
    with_source,
    without_weather,
)

#: Errors are summed over windows of these lengths. Fuel meters lag by seconds.
_WINDOWS_S = {POWER: (1, 120), FUEL: (10, 120)}
#: In one second, as a share of the mean size of the signal. Much larger errors count little, so
#: that an emergency stop or a slipping tyre cannot steer the fit.
_USUAL_ERROR = 0.15
#: An error of so many kelvin in a temperature counts as that does.
_USUAL_K = {"engine.temperature_c": 15.0, "cabin.temperature_c": 6.0}
#: An error in a log's total counts this many times as much as the same error in every second.
#: Without it, peaks that count little would leave the total low. Fuel flow has many of those.
_TOTAL_WEIGHTS = {POWER: 1.0, FUEL: 5.0}
#: A calibrated vehicle that misses the total of one of its own logs by more is warned of.
_POOR_FIT_PCT = 5.0


def usual_keys(vehicle: Vehicle) -> list[str]:
    """The losses of the engine or else the motor, regeneration, and the accessory load."""
    machine = "engine" if traits_of(vehicle).has_engine else "motor"
    losses = [key for key in RANGES if key.startswith(f"{machine}.") and has_key(vehicle, key)]
    keys = losses if losses and vehicle.blocks[machine].model != "map" else ["driveline.efficiency"]
    if machine == "motor":
        keys += ["brakes.regen_share", "chassis.rotating_mass_kg"]
    return keys + [
        key for key in ("clutch.slip_share", "accessories.power_w") if has_key(vehicle, key)
    ]


def weather_keys(vehicle: Vehicle, logs: Sequence[Measured]) -> list[str]:
    """Those of the tyres, the cabin and the coolant, if the logs show weather."""
    car = logs[0].as_driven(vehicle)
    if not traits_of(car).real_day:
        return []
    keys = [key for key in RANGES if key.partition(".")[0] in WEATHER_SECTIONS]
    keys.append("battery.cold_charge_share")
    keys = [key for key in keys if has_key(car, key)]
    if "cabin.heat_pump_cop" in keys and car["cabin.heater"] != "heat-pump":
        keys.remove("cabin.heat_pump_cop")
    return keys


def calibrate(vehicle: Vehicle, logs: Sequence[Measured], keys: Sequence[str]) -> Vehicle:
    """The vehicle with these keys at the least error of totals, and of short and long windows."""
    cars = [log.as_driven(vehicle) for log in logs]
    knobs, systems = Knobs(cars[0], keys), [system_of(car) for car in cars]
    if idle := [key for key in keys if key.partition(".")[0] not in systems[0].blocks]:
        raise InputError(f"{idle[0]} acts only in weather, and the logs show none.")
    seconds = sum(int(log.used.sum()) for log in logs)
    unit = sum(float(np.abs(log.values[log.used]).sum()) for log in logs) / seconds
    expect(systems[0], seconds * 10 * len(keys))

    def errors(numbers: Floats) -> Floats:
        pieces, totals = [], []
        for log, system in zip(logs, systems, strict=True):
            runner = Runner(system, knobs.values(system, numbers))
            signals = runner.complete(drive_schedule(system, log.cycle, 1.0)).run().signals()
            gaps = _gaps(signals[log.signal], log.values, log.used) / unit
            pieces += [_robust(gaps, window) for window in _WINDOWS_S[log.signal]]
            size = max(abs(log.values[log.used].mean()) / unit, 0.1)
            totals.append(_TOTAL_WEIGHTS[log.signal] * gaps.mean() / size * np.sqrt(len(gaps)))
            for name, celsius in log.temperatures.items():
                gaps = _gaps(signals[name], celsius, log.used) * _USUAL_ERROR / _USUAL_K[name]
                pieces.append(_robust(gaps, 10))
        return np.append(_USUAL_ERROR * np.concatenate(pieces), totals) / np.sqrt(seconds)

    return vehicle.with_changes(knobs.fit(errors, 0.2))


def _gaps(run: Floats, measured: Floats, used: Flags) -> Floats:
    return (np.pad(run, (0, len(measured) - len(run))) - measured)[used]


def _robust(gaps: Floats, window: int) -> Floats:
    """The mean gap in each window, in a measure in which large ones count little."""
    means = np.add.reduceat(gaps, np.arange(0, len(gaps), window)) / window
    usual = _USUAL_ERROR / window**0.25
    return np.sign(means) * np.sqrt(window * np.log1p((means / usual) ** 2))


def compared(vehicle: Vehicle, log: Measured) -> tuple[dict[str, Any], Floats, list[str]]:
    """The scores of an ordinary run on the log's speed, its series, and its warnings."""
    result = simulate(log.as_driven(vehicle), log.cycle)
    own = np.pad(result[log.signal], (0, len(log.values) - len(result[log.signal])))
    ours, theirs = own[log.used], log.values[log.used]
    name, key, factor = (
        ("fuel", "fuel_rmse_gps", 1.0) if log.signal == FUEL else ("energy", "power_rmse_kw", 1e-3)
    )
    scores = {
        f"{name}_error_pct": 100 * float(ours.sum() / theirs.sum() - 1),
        key: factor * rms(ours - theirs),
    }
    for signal, celsius in log.temperatures.items():
        scores[f"{signal.partition('.')[0]}_rmse_k"] = rms(_gaps(result[signal], celsius, log.used))
    return scores, own, [f"{log.cycle.name}: {w}" for w in result.summary["warnings"]]


def _own_errors(
    vehicle: Vehicle, logs: Sequence[Measured]
) -> tuple[list[dict[str, Any]], list[str]]:
    """The scores on the logs that the vehicle was calibrated on, and the warnings."""
    rows, warnings = [], []
    for log in logs:
        scores, _, said = compared(vehicle, log)
        rows.append({"log": log.cycle.name, **scores})
        warnings += said
        error_pct = next(iter(scores.values()))
        if abs(error_pct) > _POOR_FIT_PCT:
            warnings.append(
                f"{log.cycle.name}: The calibrated vehicle is still {error_pct:+.1f} % off this "
                "log's total. Check the log's units and sign, and the mass and road load."
            )
    return rows, warnings


def _on_their_days(
    vehicle: Vehicle, records: list[DynoRecord], suns: list[Any], setpoints: list[Any]
) -> list[Measured]:
    """All logs get weather if any shows some, or if the user says anything of the day."""
    shown = any(shows_weather(record, vehicle) for record in records)
    if not (shown or suns or setpoints or traits_of(vehicle).real_day):
        return [as_measured(record, vehicle) for record in records]
    days: list[dict[str, Any]] = [{} for _ in records]
    for option, key, values in (
        ("--sun-w-per-m2", "environment.sun_w_per_m2", suns),
        ("--setpoint-c", "cabin.setpoint_c", setpoints),
    ):
        if len(values) not in (0, 1, len(days)):
            raise InputError(f"{option} needs one value, or one for each of {len(days)} logs.")
        for day, value in zip(days, values * len(days), strict=False):
            is_off = value == "off" and key == "cabin.setpoint_c"
            day |= {"cabin.climate_control": False} if is_off else {key: value}
    return [on_a_real_day(own, vehicle, day) for own, day in zip(records, days, strict=True)]


def _day_note(car: Vehicle) -> str:
    if not traits_of(car).real_day:
        return "The logs were taken to be of a warm vehicle without climate control."
    road = "a dynamometer" if car["environment.on_dynamometer"] else "the road"
    return (
        f"Each log was driven on {road} at its own temperatures. What it has no sensor for starts "
        "soaked in the air. Unless --sun-w-per-m2 and --setpoint-c say otherwise, there is no sun "
        "and climate control is on."
    )


def fit_vehicle(
    vehicle: PathLike | Vehicle,
    logs: PathLike | Sequence[PathLike] = (),
    *,
    measured: Mapping[str, float | str] | None = None,
    keys: Sequence[str] = (),
    sun_w_per_m2: float | Sequence[float] = (),
    setpoint_c: float | str | Sequence[float | str] = (),
    progress: Progress = quiet,
    **options: Any,
) -> Fit:
    """Calibrate a vehicle's losses on logs of drives, or on a published figure.

    Mass, road load and ratings are taken as they are. Each log, or each third of a single one, is
    scored by a calibration on the rest. Logs of a hot or cold day, or of a cold start, are driven
    at their own temperatures, and also calibrate tyres, cabin and coolant.

    Parameters
    ----------
    vehicle : str, path or Vehicle
        A bundled name, a file, or a vehicle.
    logs : str, path, DataFrame or a list of them, optional
        Logs of speed, with the pack's power or the fuel flow.
    measured : dict, optional
        In place of logs, a figure by its cycle: Wh/km at the wall, L/100 km, or a range such as
        "400 km". One factor on the losses is then fitted to it.
    keys : list of str, optional
        The keys to calibrate. Default: losses, regeneration and the accessory load.
    sun_w_per_m2 : float or list of float, optional
        The sunshine in W/m², for all logs or for each.
    setpoint_c : float, "off" or a list of them, optional
        The cabin's set point in °C, for all logs or for each.
    progress : callable, optional
        Is called with the work done and the total.
    **options
        Those of `load_cycle`.

    Returns
    -------
    Fit
        The calibrated `vehicle`, and its errors in the summary.

    Examples
    --------
    >>> fit_vehicle("generic-ev", measured={"hwfet": 131}).save("calibrated.toml")
    """
    vehicle = as_vehicle(vehicle)
    paths = [logs] if is_frame(logs) else as_list(logs)
    if measured:
        if paths or not isinstance(measured, Mapping):
            raise InputError("give either logs, or --measured with a figure for each cycle.")
        refuse_unused("--measured", keys=keys, sun_w_per_m2=sun_w_per_m2, setpoint_c=setpoint_c)
        cycles = cycles_by_name(list(measured), **options)
        if len(cycles) != len(measured):
            raise InputError("--measured needs one cycle for each figure, and no folder.")
        return fit_to_figures(vehicle, cycles, list(measured.values()))
    if not paths or not all(isinstance(p, str | os.PathLike) or is_frame(p) for p in paths):
        raise InputError("give one or more logs with pack power or fuel flow, or --measured.")
    if "charger.efficiency" in as_list(keys):
        raise InputError("charger.efficiency does not show in pack power. Leave it out of --keys.")
    records = [load_record(path, **options) for path in paths]
    whole = _on_their_days(vehicle, records, as_list(sun_w_per_m2), as_list(setpoint_c))
    keys = as_list(keys) or usual_keys(vehicle) + weather_keys(vehicle, whole)
    pieces, what, start = whole, "whole logs", whole[0].as_driven(vehicle)
    if len(whole) == 1:
        only, what = whole[0], "thirds of the log"
        third = np.maximum(np.cumsum(only.used) - 1, 0) * 3 // only.used.sum()
        pieces = [replace(only, used=only.used & (third == number)) for number in range(3)]
    rows, series = [], {}
    for piece in pieces[:8]:
        trial = calibrate(vehicle, [other for other in pieces if other is not piece], keys)
        scores, series[piece], _ = compared(trial, piece)
        first, last = np.flatnonzero(piece.used)[[0, -1]]
        stretch = f", {first} to {last} s" if len(whole) == 1 else ""
        rows.append({"log": piece.cycle.name + stretch, **scores, "meter_lag_s": piece.lag_s})
        progress(len(rows), len(pieces[:8]) + 1)
    tuned, names = calibrate(vehicle, whole, keys), [log.cycle.name for log in whole]
    source = f"{vehicle.source} Calibrated on {listed(names)}: {', '.join(keys)}.".strip()
    own_rows, warnings = _own_errors(tuned, whole)
    tuned = without_weather(tuned) if traits_of(start).real_day else tuned
    tuned = with_source(tuned, source, calibrated_on="logs")
    figures = {key: max((row[key] for row in rows if key in row), key=abs) for key in scores}
    moved = [{"key": key, "before": start[key], "after": tuned[key]} for key in keys]
    total = next(iter(scores))
    figures[f"own_{total}"] = max((row[total] for row in own_rows), key=abs)
    note = (
        f"The scores are the worst over data left out ({what}). The vehicle was then fitted to "
        "all, and its own error is the worst on those."
    )
    tables: dict[str, Any] = {
        "Left out of a trial fit": rows,
        "The calibrated vehicle on its own logs": own_rows,
        "Calibrated": moved,
    }
    page = Page(f"{vehicle.name}, calibrated", figures, tables, [note, _day_note(start)], warnings)

    def draw() -> Chart:
        name, unit, factor = (
            ("Fuel", "g/s", 1.0) if whole[0].signal == FUEL else ("Power", "kW", 1e-3)
        )
        panels = [
            Comparison(
                f"{name} ({unit}), {log.cycle.name}",
                np.flatnonzero(log.used).astype(float),
                factor * log.values[log.used],
                {"model": factor * own[log.used]},
                unit,
            )
            for log, own in series.items()
        ]
        return log_chart(f"{vehicle.name}, on data left out", panels)

    summary = {**figures, "left_out": what, "rows": rows, "calibrated": {k: tuned[k] for k in keys}}
    return Fit(
        tuned,
        summary | {"own_rows": own_rows, "warnings": warnings},
        page,
        draw,
        {"logs": names, "keys": keys, **vehicle.to_dict()},
    )
