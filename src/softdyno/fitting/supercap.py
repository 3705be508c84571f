"""Fits a supercapacitor to logs that start at rest, and replays them on it."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.optimize

from softdyno.arrays import Floats
from softdyno.blocks.storage.supercap import Supercap
from softdyno.errors import InputError, at
from softdyno.files.log import Log
from softdyno.fitting.battery.models import rounded
from softdyno.fitting.battery.replay import Replayed, r_squared, rms, voltage_panel
from softdyno.fitting.fit import Fit, listed
from softdyno.fitting.rig import drive, terminals
from softdyno.fitting.samples import Logs, Sample, as_logs, gather, hold_out
from softdyno.report.page import Page
from softdyno.units import HOUR
from softdyno.vehicle.assembly.parts import Part
from softdyno.vehicle.assembly.sections import changed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Below this share of the top voltage a tester cannot hold its current, so a discharge ends there.
LAST_SHARE = 0.1
_KNOTS = 6
_MIN_POINTS = 30


def bank_sample(log: Log) -> Sample:
    """Means over a second, or a tenth in a short log. In place of a SOC it has the Ah drawn."""
    with at(log.name):
        steps = log.resample(0.1 if log.duration_s < 1000 else 1.0)
    volts = steps.voltage_v
    spent = (volts < LAST_SHARE * volts.max()) & (steps.current_a > 0)
    used = steps.measured & ~np.maximum.accumulate(spent)
    if (
        used.sum() < _MIN_POINTS
        or np.ptp(volts[used]) < 0.1 * volts.max()
        or not steps.drawn_ah.any()
    ):
        raise InputError(
            f"{log.name}: too short or too flat for a supercapacitor. Give a log of {_MIN_POINTS} "
            "samples or more, in which current moves the voltage by a tenth of its top value."
        )
    warnings = tuple(f"{log.name}: {warning}" for warning in log.warnings)
    return Sample(log.name, steps, steps.drawn_ah, used, warnings)


def _charges(volts: Floats, knots: Floats) -> Floats:
    """The charge at each voltage for one farad at each knot: the integrals of the hat functions."""
    place = volts[:, None] / knots[1] - np.arange(len(knots))
    rise, fall = np.clip(place + 1, 0, 1), np.clip(place, 0, 1)
    return knots[1] * (rise**2 / 2 + fall - fall**2 / 2)


def _fit_curve(samples: Sequence[Sample], knots: Floats) -> tuple[Floats, float]:
    """Capacitance and resistance. Given the resistance, charge is linear in the capacitances."""
    volts = gather(samples, lambda sample: sample.steps.voltage_v)
    amps = gather(samples, lambda sample: sample.steps.current_a)
    start = gather(samples, lambda sample: np.full(len(sample.soc), sample.steps.voltage_v[0]))
    drawn = HOUR * gather(samples, lambda s: (s.soc + np.roll(s.soc, 1)) / 2)
    weight = gather(samples, lambda sample: np.full(len(sample.soc), sample.used.sum() ** -0.5))
    smooth = 1e-3 * knots[-1] * np.diff(np.eye(len(knots)), axis=0)

    def solve(ohm: float) -> tuple[Floats, float]:
        design = (_charges(start, knots) - _charges(volts + ohm * amps, knots)) * weight[:, None]
        target = np.append(drawn * weight, np.zeros(len(smooth)))
        return scipy.optimize.nnls(np.vstack([design, smooth]), target)

    most = 0.3 * knots[-1] / np.abs(amps).max()
    ohm = scipy.optimize.minimize_scalar(
        lambda ohm: solve(ohm)[1], bounds=(0, most), options={"xatol": 1e-6 * most}
    ).x
    farads = solve(ohm)[0]
    if farads.min() <= 0:
        raise InputError(
            f"{samples[0].name}: no positive capacitance fits. Check that the logs are of a "
            "supercapacitor and start at rest, and check --current-sign."
        )
    return farads, float(ohm)


def fit_bank(samples: Sequence[Sample], top_v: float | None = None) -> Supercap:
    """One cell, with a row of its tables for each 5 K at which there are logs."""
    top_v = top_v or max(float(sample.steps.voltage_v.max()) for sample in samples)
    knots, groups = np.linspace(0, top_v, _KNOTS), dict[int, list[Sample]]()
    for sample in sorted(samples, key=lambda sample: sample.mean_temperature_c):
        groups.setdefault(5 * round(sample.mean_temperature_c / 5), []).append(sample)
    farads, ohms = zip(*(_fit_curve(group, knots) for group in groups.values()), strict=True)
    keys: dict[str, Any] = {"capacitance_f": farads[0], "resistance_ohm": ohms[0]}
    if len(groups) > 1:
        keys = {"capacitance_f": farads, "resistance_ohm": ohms, "temperatures_c": list(groups)}
    keys |= {"voltages_v": knots, "max_voltage_v": top_v}
    return Supercap(**{key: rounded(value) for key, value in keys.items()})


def replay_bank(bank: Supercap, sample: Sample) -> Replayed:
    """Drive one cell with the log's current, from the log's first voltage."""
    steps, used = sample.steps, sample.used
    if steps.voltage_v.max() > 1.2 * bank.max_voltage_v:
        raise InputError(
            f"{sample.name} reaches {steps.voltage_v.max():.3g} V, and the model's cell "
            f"{bank.max_voltage_v:.3g} V. Give a log of one cell of that kind."
        )
    first = max(float(steps.voltage_v[0]), 0.0)
    cell = bank.replace(
        series=1,
        parallel=1.0,
        min_voltage_v=0.0,
        max_voltage_v=max(bank.max_voltage_v, 1.05 * float(steps.voltage_v.max())),
        initial_voltage_v=first,
        temperature_c=bank.temperature_c
        if steps.temperature_c is None
        else sample.mean_temperature_c,
    )
    volts, amps = terminals(drive(cell, steps.time_s, steps.current_a, True, np.nan))
    error = (volts - steps.voltage_v)[used]
    scores = {
        "voltage_rmse_mv": 1000 * rms(error),
        "voltage_max_error_mv": 1000 * float(np.abs(error).max()),
        "current_r2": r_squared(amps[used], steps.current_a[used]),
    }
    return Replayed({"voltage_v": volts, "current_a": amps}, scores, [])


def fit_supercap(logs: Logs, *, changes: Mapping[str, Any] | None = None) -> Fit:
    """Fit a cell's capacitance over voltage and its resistance, at each temperature of the logs.

    The logs must start at rest. Leakage is too slow to be seen in them, and is not fitted.
    """
    samples = [bank_sample(log) for log in as_logs(logs)]
    block = changed(fit_bank(samples), changes or {})
    kept, left_out, what = hold_out(samples)
    trial = changed(
        fit_bank(kept, block.voltages_v[-1] if block.voltages_v else None), changes or {}
    )
    replays = {sample: replay_bank(trial, sample) for sample in left_out}
    rows = [{"log": sample.name, **replayed.scores} for sample, replayed in replays.items()]
    figures = {
        "voltage_rmse_mv": float(np.median([row["voltage_rmse_mv"] for row in rows])),
        "mean_capacitance_f": float(np.mean(block.capacitance_f)),
        "mean_resistance_ohm": float(np.mean(block.resistance_ohm)),
    }
    names = [sample.name for sample in samples]
    score = f"Voltage RMSE on data left out ({what}): {figures['voltage_rmse_mv']:.3g} mV."
    name = f"{figures['mean_capacitance_f']:.4g} F supercapacitor"
    part = Part(block, name, f"Fitted to {listed(names)}. {score}")
    warnings = [warning for sample in samples for warning in sample.warnings]
    page = Page(name, figures, {"Left out of a trial fit": rows}, [score], warnings)

    def draw() -> "Figure":
        from softdyno.report.plots.log import log_figure

        panels = [voltage_panel(sample, {"model": r}) for sample, r in replays.items()]
        return log_figure(f"{name}, on data left out", panels)

    summary = {**figures, "left_out": what, "rows": rows, "warnings": warnings}
    return Fit(part, summary, page, draw, {"logs": names, "changes": dict(changes or {})})
