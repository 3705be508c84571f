"""Logs in, an estimator part out, with its score on data that it did not see."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from softdyno.errors import InputError, as_list
from softdyno.fitting.battery.models import MIN_POINTS, MIN_SOC_SPAN, check_identifiable
from softdyno.fitting.estimator.models import EstimatorRecipe, estimator_block
from softdyno.fitting.estimator.replay import replay_estimator, soc_panel, truth_of
from softdyno.fitting.fit import Fit, listed
from softdyno.fitting.one_cell import starts_of
from softdyno.fitting.samples import (
    Logs,
    Sample,
    as_logs,
    check_capacity,
    gather,
    hold_out,
    per_log,
    start_notes,
    warnings_of,
    within_range,
)
from softdyno.parallel.threads import Progress, part_of, quiet
from softdyno.report.chart import Chart
from softdyno.report.page import Page
from softdyno.report.plots.log import log_chart
from softdyno.vehicle.description.sections import changed
from softdyno.vehicle.part import Part


def _without_a_circuit(samples: Sequence[Sample], changes: Mapping[str, Any]) -> str | None:
    """Why the network must do alone, if it must."""
    if any(key.endswith("blend_s") for key in changes):
        return "blend_s is set"
    try:
        check_identifiable(samples)
    except InputError:
        return "the logs cannot tell resistance from open-circuit voltage"
    return None


def fit_estimator(
    logs: Logs,
    model: str | None = None,
    *,
    capacity_ah: float | None = None,
    initial_soc: float | Sequence[float] | None = None,
    memory_s: Sequence[float] = (),
    hidden: Sequence[int] = (),
    bands_a: Sequence[float] = (),
    seed: int = 0,
    changes: Mapping[str, Any] | None = None,
    progress: Progress = quiet,
) -> Fit:
    """Fit an estimator of the state of charge to logs of one cell.

    It is fitted twice: without some of the data, on which it is then scored, and on all of it.

    Parameters
    ----------
    logs : str, path, Log, DataFrame or a list of them
        Logs of one cell, with time, voltage and current.
    model : str, optional
        "combined", "kalman", "neural", "lolimot", "anfis", "soac", "supercap" or "counting".
        Default: "combined", or "neural" if the logs cannot give a circuit. For "soac", each log
        must run from full to the cut-off.
    capacity_ah : float
        The cell's capacity from full to empty, in Ah.
    initial_soc : float or list of float, optional
        The state of charge at the start of all logs, or of each. Default: 1.
    memory_s : list of float, optional
        Time constants in s, for low-passed voltages and currents as further inputs.
    hidden : list of int, optional
        Sizes of a network's hidden layer to try.
    bands_a : list of float, optional
        For "soac", the currents in A that divide its bands.
    seed : int
        The same seed gives the same result.
    changes : dict, optional
        Keys of the part that are set after the fit.
    progress : callable, optional
        Is called with the work done and the total.

    Returns
    -------
    Fit
        The estimator as its `part`, and its error on the data left out in its summary.

    References
    ----------
    Shen (2006). Estimation of Residual Available Capacity for Lead Acid Batteries in Electric
    Vehicles.

    Zhang, Wang, Hu and Dorrell. Residual Capacity Estimation for Ultracapacitors in Electric
    Vehicles Using Artificial Neural Network.

    Examples
    --------
    >>> fit_estimator(["cell-udds.csv", "cell-us06.csv"], "kalman", capacity_ah=2.9).save("ekf.h5")
    """
    capacity_ah = check_capacity(capacity_ah)
    named, model = model is not None, model or "combined"
    how = EstimatorRecipe(
        model, capacity_ah, as_list(memory_s), as_list(hidden), as_list(bands_a), seed
    )
    read = as_logs(logs)
    starts, doubts = per_log(initial_soc, len(read), "--initial-soc"), list[str]()
    if model not in ("soac", "supercap"):
        starts, doubts = starts_of(read, capacity_ah, initial_soc)
    pairs = zip(read, starts, strict=True)
    counted_over = None if model == "soac" else capacity_ah
    samples = within_range([truth_of(log, model, counted_over, start) for log, start in pairs])
    truth = gather(samples, lambda sample: sample.soc)
    if (
        len(truth) < MIN_POINTS
        or np.ptp(truth) < MIN_SOC_SPAN
        or not np.ptp(gather(samples, lambda s: s.steps.voltage_v))
    ):
        raise InputError(
            f"{samples[0].name}: too short or too flat to fit. At least {MIN_POINTS} samples are "
            f"needed, over which the voltage changes and the SOC moves by {MIN_SOC_SPAN}. "
            "Check --capacity-ah too."
        )
    kept, left_out, what = hold_out(samples)
    notes = start_notes(samples)
    if not named and (reason := _without_a_circuit(kept, changes or {})):
        model, how = "neural", dataclasses.replace(how, model="neural")
        notes.append(f"The neural model was fitted in place of the combined one, as {reason}.")
    trial, block = (
        changed(estimator_block(some, how, part_of(progress, stage, 2)), changes or {})
        for stage, some in enumerate((kept, samples))
    )
    replays = {sample: replay_estimator(trial, sample) for sample in left_out}
    rows = [{"log": sample.name, **replayed.scores} for sample, replayed in replays.items()]
    trained = [replay_estimator(trial, sample).scores["soc_rmse_pct"] for sample in kept]
    figures: dict[str, Any] = {
        "soc_rmse_pct": float(np.median([row["soc_rmse_pct"] for row in rows])),
        "training_soc_rmse_pct": float(np.median(trained)),
    }
    if hasattr(block, "centres") and hasattr(block, "box_inputs"):
        figures["rules"] = len(block.centres) // len(block.box_inputs)
    names = [sample.name for sample in samples]
    score = f"RMSE on data left out ({what}): {figures['soc_rmse_pct']:.3g} points."
    part = Part(
        block,
        f"{model} estimator for a {capacity_ah:g} Ah cell",
        f"Fitted to {listed(names)}. {score}",
    )
    warnings = doubts + warnings_of(samples)
    note = f"The scores are medians; left out were {what}. The part was then fitted to all."
    page = Page(part.name, figures, {"Left out of a trial fit": rows}, [note, *notes], warnings)

    def draw() -> Chart:
        panels = [soc_panel(sample, {model: r}) for sample, r in replays.items()]
        return log_chart(f"{part.name}, on data left out", panels, "counted")

    summary = {"model": model, **figures, "left_out": what, "rows": rows, "warnings": warnings}
    settings = {"logs": names, **dataclasses.asdict(how), "changes": dict(changes or {})}
    return Fit(part, summary, page, draw, settings)
