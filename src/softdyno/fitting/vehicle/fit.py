"""Calibrates a vehicle on logs of speed with pack power or fuel flow."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.integrate

from softdyno.arrays import Flags, Floats
from softdyno.blocks.combustion.engine import FUELS
from softdyno.errors import InputError, as_list, refuse_unused
from softdyno.files.cycle import Cycle, sample
from softdyno.files.cycles.dyno import DynoRecord, load_record
from softdyno.files.disk import PathLike
from softdyno.files.formats.frames import is_frame
from softdyno.fitting.battery.replay import rms
from softdyno.fitting.fit import Fit, listed
from softdyno.fitting.vehicle.calibration import RANGES, Knobs, has_key
from softdyno.fitting.vehicle.published import fit_to_figures
from softdyno.parallel.threads import Progress, quiet
from softdyno.report.page import Page
from softdyno.vehicle.named import cycles_by_name
from softdyno.vehicle.runs.feed import feed_of
from softdyno.vehicle.runs.simulation import simulate
from softdyno.vehicle.vehicle import Vehicle, as_vehicle, system_of, traits_of, with_source

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POWER, _FUEL = "battery.power_w", "engine.fuel_gps"
#: Errors are summed over windows of these lengths. Fuel meters lag by seconds.
_WINDOWS_S = {_POWER: (1, 120), _FUEL: (10, 120)}
_LEAST_S = 120
_LAGS_S = [tenths / 10 for tenths in sorted(range(-10, 51), key=abs)]
#: In one second, as a share of the mean size of the signal. Much larger errors count little, so
#: that an emergency stop or a slipping tyre cannot steer the fit.
_USUAL_ERROR = 0.15
#: An error in a log's total counts this many times as much as the same error in every second.
#: Without it, peaks that count little would leave the total low. Fuel flow has many of those.
_TOTAL_WEIGHTS = {_POWER: 1.0, _FUEL: 5.0}
#: A calibrated vehicle that misses the total of one of its own logs by more is warned of.
_POOR_FIT_PCT = 5.0


@dataclass(frozen=True, eq=False)
class Measured:
    """A record as means over each second of one signal, and the seconds to use."""

    cycle: Cycle
    signal: str
    values: Floats
    used: Flags
    #: By how much the meter was behind the speed, as their correlation shows. It is taken out.
    lag_s: float


def as_measured(record: DynoRecord, vehicle: Vehicle) -> Measured:
    """Fuel flow for a vehicle with an engine, or else pack power while the car is switched on."""
    cycle, fuelled = record.cycle, traits_of(vehicle).burns_fuel
    series = record.fuel_flow if fuelled else record.power_w
    if series is None:
        need = "fuel flow" if fuelled else "pack power, or pack voltage and current"
        raise InputError(f"{cycle.name}: calibrating {vehicle.name} needs {need}. Check --columns.")
    if fuelled and record.fuel_by_volume:
        series = series * (
            vehicle["engine.fuel_density_kg_per_l"] or FUELS[vehicle["engine.fuel"]][1]
        )
    if cycle.duration_s < _LEAST_S or cycle.distance_km < 0.1 or not series.mean() > 0:
        raise InputError(
            f"{cycle.name}: too short to calibrate on. Give {_LEAST_S} s or more of driving."
        )
    time, speed, _ = sample(cycle, 1.0)
    summed = scipy.integrate.cumulative_trapezoid(series, cycle.time_s, initial=0)

    def means(lag_s: float) -> Floats:
        return np.append(
            0.0, np.diff(np.interp(time + lag_s, cycle.time_s, summed)) / np.diff(time)
        )

    pushing = np.maximum(np.diff(speed**2, prepend=speed[0] ** 2), 0 if fuelled else -np.inf)
    pushing -= pushing.mean()
    lag_s = (
        max(_LAGS_S, key=lambda lag: means(lag) @ pushing / (means(lag).std() + 1e-300))
        if pushing.any()
        else 0.0
    )
    values = means(lag_s)
    used = (time > 0) & (np.searchsorted(cycle.parked_s.ravel(), time - 0.5) % 2 == 0)
    if record.voltage_v is not None and not fuelled:
        used &= np.interp(time, cycle.time_s, record.voltage_v) > 0.5 * np.median(record.voltage_v)
    return Measured(cycle, _FUEL if fuelled else _POWER, values, used, lag_s)


def usual_keys(vehicle: Vehicle) -> list[str]:
    """The losses of the engine or else the motor, regeneration, and the accessory load."""
    machine = "engine" if traits_of(vehicle).burns_fuel else "motor"
    losses = [key for key in RANGES if key.startswith(f"{machine}.") and has_key(vehicle, key)]
    keys = losses if losses and vehicle.blocks[machine].model != "map" else ["driveline.efficiency"]
    if machine == "motor":
        keys += ["brakes.regen_share", "chassis.rotating_mass_kg"]
    return keys + [
        key for key in ("clutch.slip_share", "accessories.power_w") if has_key(vehicle, key)
    ]


def calibrate(vehicle: Vehicle, logs: Sequence[Measured], keys: Sequence[str]) -> Vehicle:
    """The vehicle with these keys at the least error of totals, and of short and long windows."""
    knobs, system = Knobs(vehicle, keys), system_of(vehicle)
    slots, seconds = knobs.slots(system), sum(int(log.used.sum()) for log in logs)
    unit = sum(float(np.abs(log.values[log.used]).sum()) for log in logs) / seconds

    def errors(numbers: Floats) -> Floats:
        pieces, totals = [], []
        for log in logs:
            run = system.run(feed_of(log.cycle, 1.0), None, dict(zip(slots, numbers, strict=True)))
            own = run.signals()[log.signal]
            gaps = (np.pad(own, (0, len(log.values) - len(own))) - log.values)[log.used] / unit
            for window in _WINDOWS_S[log.signal]:
                means = np.add.reduceat(gaps, np.arange(0, len(gaps), window)) / window
                usual = _USUAL_ERROR / window**0.25
                pieces.append(np.sign(means) * np.sqrt(window * np.log1p((means / usual) ** 2)))
            size = max(abs(log.values[log.used].mean()) / unit, 0.1)
            totals.append(_TOTAL_WEIGHTS[log.signal] * gaps.mean() / size * np.sqrt(len(gaps)))
        return np.append(_USUAL_ERROR * np.concatenate(pieces), totals) / np.sqrt(seconds)

    return vehicle.with_changes(knobs.fit(errors, 0.2))


def compared(vehicle: Vehicle, log: Measured) -> tuple[dict[str, Any], Floats, list[str]]:
    """The scores of an ordinary run on the log's speed, its series, and its warnings."""
    result = simulate(vehicle, log.cycle)
    own = np.pad(result[log.signal], (0, len(log.values) - len(result[log.signal])))
    ours, theirs = own[log.used], log.values[log.used]
    name, key, factor = (
        ("fuel", "fuel_rmse_gps", 1.0) if log.signal == _FUEL else ("energy", "power_rmse_kw", 1e-3)
    )
    scores = {
        f"{name}_error_pct": 100 * float(ours.sum() / theirs.sum() - 1),
        key: factor * rms(ours - theirs),
    }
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


def fit_vehicle(
    vehicle: PathLike | Vehicle,
    logs: PathLike | Sequence[PathLike] = (),
    *,
    measured: Mapping[str, float] | None = None,
    keys: Sequence[str] = (),
    progress: Progress = quiet,
    **options: Any,
) -> Fit:
    """Calibrate losses, regeneration and the accessory load, or the `keys` that are named.

    Mass, road load and ratings are taken as they are. Each log, or each third of a single one, is
    scored by a calibration on the rest. `options` are those of `load_cycle`.

    In place of logs, `measured` gives a published figure by its cycle, as in ``{"udds": 131}``:
    Wh/km at the wall, or L/100 km. One factor on the losses is then fitted to it.
    """
    vehicle = as_vehicle(vehicle)
    paths = [logs] if is_frame(logs) else as_list(logs)
    if measured:
        if paths or not isinstance(measured, Mapping):
            raise InputError("give either logs, or --measured with a figure for each cycle.")
        refuse_unused("--measured", keys=keys)
        cycles = cycles_by_name(list(measured), **options)
        if len(cycles) != len(measured):
            raise InputError("--measured needs one cycle for each figure, and no folder.")
        return fit_to_figures(vehicle, cycles, list(measured.values()))
    if not paths or not all(isinstance(p, str | os.PathLike) or is_frame(p) for p in paths):
        raise InputError("give one or more logs with pack power or fuel flow, or --measured.")
    if "charger.efficiency" in as_list(keys):
        raise InputError("charger.efficiency does not show in pack power. Leave it out of --keys.")
    whole = [as_measured(load_record(path, **options), vehicle) for path in paths]
    keys, pieces, what = as_list(keys) or usual_keys(vehicle), whole, "whole logs"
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
    tuned = with_source(tuned, source)
    figures = {key: max((row[key] for row in rows), key=abs) for key in scores}
    moved = [{"key": key, "before": vehicle[key], "after": tuned[key]} for key in keys]
    own_rows, warnings = _own_errors(tuned, whole)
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
    page = Page(f"{vehicle.name}, calibrated", figures, tables, [note], warnings)

    def draw() -> "Figure":
        from softdyno.report.plots.log import Panel, log_figure

        name, unit, factor = (
            ("Fuel", "g/s", 1.0) if whole[0].signal == _FUEL else ("Power", "kW", 1e-3)
        )
        panels = [
            Panel(
                f"{name} ({unit}), {log.cycle.name}",
                np.flatnonzero(log.used).astype(float),
                factor * log.values[log.used],
                {"model": factor * own[log.used]},
                unit,
            )
            for log, own in series.items()
        ]
        return log_figure(f"{vehicle.name}, on data left out", panels)

    summary = {**figures, "left_out": what, "rows": rows, "calibrated": {k: tuned[k] for k in keys}}
    return Fit(
        tuned,
        summary | {"own_rows": own_rows, "warnings": warnings},
        page,
        draw,
        {"logs": names, "keys": keys, **vehicle.to_dict()},
    )
