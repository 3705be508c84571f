"""Drives a battery model with a log's power, and scores its voltage and current."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.storage.battery import Battery
from softdyno.fitting.rig import drive
from softdyno.fitting.samples import Sample
from softdyno.report.plots.log import Comparison, FittedCurve

#: A series is steady if it varies by less than this share of its mean.
_STEADY = 0.05


@dataclass(frozen=True)
class Replayed:
    """A model's series at a sample's times, its scores, and what it had to say."""

    series: dict[str, Floats]
    scores: dict[str, Any]
    warnings: list[str]


def r_squared(predicted: Floats, measured: Floats) -> float:
    """The share of the variance that a prediction explains; NaN if the measured value is steady."""
    if measured.std() <= _STEADY * abs(measured.mean()) + 1e-10:
        return np.nan
    return float(1 - np.mean((predicted - measured) ** 2) / measured.var())


def rms(values: Floats) -> float:
    """The root mean square."""
    return float(np.sqrt(np.mean(np.square(values))))


def replay_battery(battery: Battery, sample: Sample) -> Replayed:
    """The model keeps its own SOC. Where a log has no samples, it is given the counted charge."""
    steps, used = sample.steps, sample.used
    cell = battery.replace(series=1, parallel=1.0, initial_soc=float(np.clip(sample.soc[0], 0, 1)))
    # The mean of V × I also holds the loss of ripple within the step, which would drift the SOC.
    demand = np.where(steps.bridged, steps.current_a, steps.voltage_v * steps.current_a)
    celsius = np.nan if steps.temperature_c is None else steps.temperature_c
    run = drive(cell, steps.time_s, demand, steps.bridged, celsius)
    signals = run.signals()
    series = {key: signals[f"battery.{key}"] for key in ("voltage_v", "current_a", "soc")}
    error = (series["voltage_v"] - steps.voltage_v)[used]
    current = steps.current_a[used]
    scores = {
        "voltage_rmse_mv": 1000 * rms(error),
        "voltage_max_error_mv": 1000 * float(np.abs(error).max()),
        "current_r2": r_squared(series["current_a"][used], current),
        "constant_voltage_r2": r_squared(
            steps.power_w[used] / steps.voltage_v[used].mean(), current
        ),
    }
    if "battery.network_current_a" in signals:
        raw_error = (signals["battery.network_voltage_v"] - steps.voltage_v)[used]
        scores["raw_voltage_rmse_mv"] = 1000 * rms(raw_error)
        scores["raw_current_r2"] = r_squared(signals["battery.network_current_a"][used], current)
    figures = run.figures()
    scores |= {k: v for k, v in figures.items() if k.endswith(("outside_fit_s", "mismatch_pct"))}
    warnings = run.warnings()
    if (unmet := np.diff(steps.time_s) @ signals["bench.unmet"][1:]) > 0.002 * steps.time_s[-1]:
        warnings.append(f"The model's limits kept it from the log's power for {unmet:.6g} s.")
    return Replayed(series, scores, warnings)


def fitted_curve(sample: Sample, replayed: Replayed) -> FittedCurve:
    """A model's voltage beside a datasheet's, over the discharged charge."""
    steps, seen = sample.steps, sample.shown()
    volts = steps.voltage_v[seen], replayed.series["voltage_v"][seen]
    return FittedCurve(sample.name, steps.drawn_ah[seen], *volts)


def voltage_panel(sample: Sample, replays: Mapping[str, Replayed]) -> Comparison:
    """The voltages of models beside the measured one, where that was sampled."""
    steps, seen = sample.steps, sample.shown()
    models = {name: replayed.series["voltage_v"][seen] for name, replayed in replays.items()}
    title = f"Voltage (V), {sample.name}"
    return Comparison(title, steps.time_s[seen], steps.voltage_v[seen], models, "mV", 1000.0)
