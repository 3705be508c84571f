"""Runs an estimator on a log, and holds it against counted charge."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.estimators.estimator import Estimator
from softdyno.blocks.estimators.sensor import Sensor
from softdyno.blocks.rigs.playback import Recording
from softdyno.engine.run import Run
from softdyno.engine.runner import run_through
from softdyno.engine.system import System
from softdyno.errors import InputError
from softdyno.files.log import Log
from softdyno.fitting.battery.replay import Replayed, rms
from softdyno.fitting.samples import ROOM_C, Sample, sample_of
from softdyno.fitting.supercap import bank_sample
from softdyno.report.plots.log import Comparison

#: Relative errors are taken against no less than this, as the truth reaches zero.
RELATIVE_FLOOR = 0.1


def truth_of(log: Log, model: str, capacity_ah: float | None, initial_soc: float | None) -> Sample:
    """The log with its true state. With no capacity, the log's own charge to its end counts."""
    drawn = log.discharged_ah - log.charged_ah
    if capacity_ah is None and (drawn <= 0 or initial_soc not in (None, 1)):
        raise InputError(f"{log.name}: soac needs discharges that run from full to the cut-off.")
    if model == "supercap" and capacity_ah is not None:
        own = bank_sample(log)
        sample = sample_of(log, capacity_ah, initial_soc, float(own.steps.time_s[1])).only(own.used)
    else:
        sample = sample_of(log, capacity_ah or drawn, initial_soc)
    if log.temperature_c is None:
        taken = (
            f"{log.name} has no temperature column, so {ROOM_C:g} °C was taken. "
            "Use --temperature-c for another."
        )
        sample = replace(sample, warnings=(*sample.warnings, taken))
    return sample


def watch(estimator: Estimator, sample: Sample, sensor: Sensor | None = None) -> Run:
    """The estimator's block, run on the sample's means."""
    system = System({"battery": Recording(), "sensor": sensor or Sensor(), "estimator": estimator})
    steps = sample.steps
    series = {"battery.voltage_v": steps.voltage_v, "battery.current_a": steps.current_a}
    series["battery.temperature_c"] = sample.temperature_c
    return run_through(system, steps.time_s, series)


def relative_error_pct(estimate: Floats, truth: Floats, floor: float = RELATIVE_FLOOR) -> float:
    """The average relative percentage error of Shen (2006), eq. 13, with a floor."""
    return 100 * float(np.mean(np.abs(estimate - truth) / np.maximum(truth, floor)))


def replay_estimator(
    estimator: Estimator, sample: Sample, sensor: Sensor | None = None
) -> Replayed:
    """Scores over every step in which the log has a sample, from the first on."""
    run = watch(estimator, sample, sensor)
    estimate, used = run.signals()["estimator.soc"], sample.used
    error = (estimate - sample.soc)[used]
    scores = {
        "soc_rmse_pct": 100 * rms(error),
        "soc_max_error_pct": 100 * float(np.abs(error).max()),
        "relative_error_pct": relative_error_pct(estimate[used], sample.soc[used]),
        "estimator_outside_fit_s": run.figures()["estimator_outside_fit_s"],
    }
    return Replayed({"soc": estimate}, scores, run.warnings())


def soc_panel(sample: Sample, replays: Mapping[str, Replayed]) -> Comparison:
    """The estimates beside the truth."""
    seen = sample.shown()
    models = {name: replayed.series["soc"][seen] for name, replayed in replays.items()}
    title = f"State of charge, {sample.name}"
    return Comparison(title, sample.steps.time_s[seen], sample.soc[seen], models, "points", 100.0)
