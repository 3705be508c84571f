"""Fits a supercapacitor to logs that start at rest, and replays them on it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.optimize

from softdyno.arrays import Floats
from softdyno.blocks.storage.supercap import Supercap
from softdyno.errors import InputError, at
from softdyno.files.log import Log, Steps
from softdyno.fitting.battery.models import rounded
from softdyno.fitting.battery.replay import Replayed, r_squared, rms, voltage_panel
from softdyno.fitting.fit import Fit, listed
from softdyno.fitting.rig import drive, terminals
from softdyno.fitting.samples import Logs, Sample, as_logs, gather, hold_out, mean_lag
from softdyno.report.chart import Chart
from softdyno.report.page import Page
from softdyno.report.plots.log import log_chart
from softdyno.units import HOUR
from softdyno.vehicle.description.sections import changed
from softdyno.vehicle.part import Part

#: Below this share of the top voltage a tester cannot hold its current, so a discharge ends there.
LAST_SHARE = 0.1
_KNOTS = 6
_MIN_POINTS = 30
#: A slow branch is kept if it leaves less than this share of the squared error.
_WORTH = 0.995
#: The shares of the lowest measured current at which an estimator is also taught.
_LOWER_CURRENTS = (0.5, 0.2, 0.05)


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


def _fit_curve(
    samples: Sequence[Sample], knots: Floats, slow_s: float | None
) -> tuple[Floats, Floats, float]:
    """The capacitances, the resistances in series and of the slow branch, and the misfit.

    Given the resistances, charge is linear in the capacitances.
    """
    volts = gather(samples, lambda sample: sample.steps.voltage_v)
    amps = [gather(samples, lambda sample: sample.steps.current_a)]
    if slow_s:
        amps.append(
            gather(samples, lambda s: mean_lag(s.steps.current_a, slow_s / s.steps.time_s[1]))
        )
    start = gather(samples, lambda sample: np.full(len(sample.soc), sample.steps.voltage_v[0]))
    drawn = HOUR * gather(samples, lambda s: (s.soc + np.roll(s.soc, 1)) / 2)
    weight = gather(samples, lambda sample: np.full(len(sample.soc), sample.used.sum() ** -0.5))
    smooth = 1e-3 * knots[-1] * np.diff(np.eye(len(knots)), axis=0)
    target = np.append(drawn * weight, np.zeros(len(smooth)))
    most = 0.3 * knots[-1] / np.abs(amps[0]).max()

    def solve(shares: Floats) -> tuple[Floats, Floats]:
        moved = _charges(start, knots) - _charges(volts + most * shares @ amps, knots)
        design = np.vstack([moved * weight[:, None], smooth])
        farads = scipy.optimize.nnls(design, target)[0]
        return farads, (design @ farads - target) / np.abs(target).max()

    first = np.full(len(amps), 0.05)
    found = scipy.optimize.least_squares(lambda shares: solve(shares)[1], first, bounds=(0, 1))
    return solve(found.x)[0], most * found.x, float(found.cost)


def fit_bank(samples: Sequence[Sample], top_v: float | None = None) -> Supercap:
    """One cell, with a row of its tables for each 5 K at which there are logs.

    It has a slow branch if the logs show one.
    """
    top_v = top_v or max(float(sample.steps.voltage_v.max()) for sample in samples)
    knots, groups = np.linspace(0, top_v, _KNOTS), dict[int, list[Sample]]()
    for sample in sorted(samples, key=lambda sample: sample.mean_temperature_c):
        groups.setdefault(5 * round(sample.mean_temperature_c / 5), []).append(sample)
    longest_s = max(float(sample.steps.time_s[sample.used][-1]) for sample in samples)
    fits = {
        slow_s: [_fit_curve(group, knots, slow_s) for group in groups.values()]
        for slow_s in (None, *np.geomspace(0.5, max(longest_s / 4, 1.0), 8).tolist())
    }
    misfits = {
        key: sum(fit[2] for fit in own) / (_WORTH if key else 1) for key, own in fits.items()
    }
    slow_s = min(misfits, key=misfits.__getitem__)
    farads, ohms = (np.array([fit[part] for fit in fits[slow_s]]) for part in (0, 1))
    if farads.min() <= 0:
        raise InputError(
            f"{samples[0].name}: no positive capacitance fits. Check that the logs are of a "
            "supercapacitor and start at rest, and check --current-sign."
        )
    keys = dict(zip(("resistance_ohm", "slow_resistance_ohm"), ohms.T, strict=False))
    keys = {key: table.squeeze() for key, table in (keys | {"capacitance_f": farads}).items()}
    axes = {"voltages_v": knots, "temperatures_c": list(groups) if len(groups) > 1 else ()}
    rest = {"max_voltage_v": top_v} | ({"slow_time_s": slow_s} if slow_s else {})
    return Supercap(**{key: rounded(value) for key, value in {**keys, **axes, **rest}.items()})


def _one_cell(bank: Supercap, sample: Sample) -> Supercap:
    """At the log's temperature and first voltage, and with room for its whole range."""
    steps = sample.steps
    return bank.replace(
        series=1,
        parallel=1.0,
        min_voltage_v=0.0,
        max_voltage_v=max(bank.max_voltage_v, 1.05 * float(steps.voltage_v.max())),
        initial_voltage_v=max(float(steps.voltage_v[0]), 0.0),
        temperature_c=bank.temperature_c
        if steps.temperature_c is None
        else sample.mean_temperature_c,
    )


def at_lower_currents(samples: Sequence[Sample], capacity_ah: float) -> list[Sample]:
    """Simulated discharges below the currents of some measured ones, by a cell fitted to those.

    Where a log's SOC ends at 0, it is the charge left before the cut-off, and so it is here.
    """
    bank = fit_bank([replace(sample, soc=sample.steps.drawn_ah) for sample in samples])
    means = {sample: float(sample.steps.current_a[sample.used].mean()) for sample in samples}
    lowest = min((amps for amps in means.values() if amps > 0), default=0.0)
    found = []
    for sample in [s for s in samples if 0 < means[s] < 1.1 * lowest][:4]:
        steps, last = sample.steps, np.flatnonzero(sample.used)[-1]
        for share in _LOWER_CURRENTS:
            time = np.linspace(0, 1.3 * steps.time_s[last] / share, 400)
            current = np.full(len(time), share * means[sample])
            volts, amps = terminals(drive(_one_cell(bank, sample), time, current, True, np.nan))
            used = (time > 0) & ~np.maximum.accumulate(volts < steps.voltage_v[last])
            drawn = np.cumsum(amps) * time[1] / HOUR
            emptied = abs(sample.soc[last]) < 0.01
            start = drawn[used][-1] / capacity_ah if emptied else sample.soc[0]
            celsius = np.full(len(time), sample.mean_temperature_c)
            own = Steps(time, volts, amps, volts * amps, celsius, drawn, used, used & False)
            name = f"{sample.name}, simulated at {current[0]:.3g} A"
            found.append(Sample(name, own, start - drawn / capacity_ah, used))
    return found


def replay_bank(bank: Supercap, sample: Sample) -> Replayed:
    """Drive one cell with the log's current, from the log's first voltage."""
    steps, used = sample.steps, sample.used
    if steps.voltage_v.max() > 1.2 * bank.max_voltage_v:
        raise InputError(
            f"{sample.name} reaches {steps.voltage_v.max():.3g} V, and the model's cell "
            f"{bank.max_voltage_v:.3g} V. Give a log of one cell of that kind."
        )
    cell = _one_cell(bank, sample)
    volts, amps = terminals(drive(cell, steps.time_s, steps.current_a, True, np.nan))
    error = (volts - steps.voltage_v)[used]
    scores = {
        "voltage_rmse_mv": 1000 * rms(error),
        "voltage_max_error_mv": 1000 * float(np.abs(error).max()),
        "current_r2": r_squared(amps[used], steps.current_a[used]),
    }
    return Replayed({"voltage_v": volts, "current_a": amps}, scores, [])


def fit_supercap(logs: Logs, *, changes: Mapping[str, Any] | None = None) -> Fit:
    """Fit a cell's capacitance over voltage and its resistances, at each temperature of the logs.

    The logs must start at rest. Leakage is too slow to be seen in them, and is not fitted.

    Parameters
    ----------
    logs : str, path, Log, DataFrame or a list of them
        Logs of one cell, with time, voltage and current.
    changes : dict, optional
        Keys of the part that are set after the fit.

    Returns
    -------
    Fit
        The cell as its `part`, for a vehicle's [bank].

    Examples
    --------
    >>> fit_supercap(["discharge-3a.csv", "discharge-0.3a.csv"]).save("cell.toml")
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

    def draw() -> Chart:
        panels = [voltage_panel(sample, {"model": r}) for sample, r in replays.items()]
        return log_chart(f"{name}, on data left out", panels)

    summary = {**figures, "left_out": what, "rows": rows, "warnings": warnings}
    return Fit(part, summary, page, draw, {"logs": names, "changes": dict(changes or {})})
