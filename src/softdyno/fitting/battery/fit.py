"""Logs in, a battery part out, with its score on data that it did not see."""

import dataclasses
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from softdyno.blocks.storage.battery import Battery
from softdyno.errors import InputError, as_list, refuse_unused
from softdyno.files.bundled import bundled
from softdyno.files.logs.curves import Curve, logs_in
from softdyno.files.store.documents import SUFFIXES
from softdyno.fitting.battery.heat import fit_thermal, with_own_heat
from softdyno.fitting.battery.models import (
    Recipe,
    check_curves,
    check_dc_resistance,
    check_identifiable,
    fit_block,
    rounded,
)
from softdyno.fitting.battery.notes import (
    charge_warnings,
    limit_notes,
    poor_fits,
    steady_notes,
    thermal_notes,
)
from softdyno.fitting.battery.replay import Replayed, fitted_curve, replay_battery, voltage_panel
from softdyno.fitting.battery.simulated_logs import inherited, simulated_logs
from softdyno.fitting.fit import Fit, listed
from softdyno.fitting.one_cell import starts_of
from softdyno.fitting.samples import (
    Logs,
    Sample,
    as_logs,
    check_capacity,
    hold_out,
    samples_of,
    start_notes,
    warnings_of,
)
from softdyno.parallel.threads import Progress, quiet, side_by_side
from softdyno.report.chart import Chart
from softdyno.report.page import Page, Rows
from softdyno.report.plots.log import curves_chart, log_chart
from softdyno.vehicle.description.parts import as_part
from softdyno.vehicle.description.sections import changed
from softdyno.vehicle.part import Part

_COUNTING_KEYS = ("peukert_exponent", "peukert_hours", "coulombic_efficiency")
_OF_CURVES = ("log", "voltage_rmse_mv", "voltage_max_error_mv")
_THERMAL_KEYS = ("heat_capacity_j_per_k", "cooling_w_per_k")


def names_a_part(source: object) -> bool:
    """Whether something given in place of logs is a part."""
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, Part)
    path = Path(source)
    return path.suffix.lower() in SUFFIXES or (
        str(path).lower() in bundled("part") and not path.exists()
    )


def _rows(replays: Mapping[Sample, Replayed]) -> list[dict[str, Any]]:
    return [{"log": sample.name, **replayed.scores} for sample, replayed in replays.items()]


def _median(rows: Sequence[Mapping[str, Any]], key: str) -> float:
    known = [row[key] for row in rows if not math.isnan(row[key])]
    return float(np.median(known)) if known else math.nan


def _measured(
    logs: Logs, capacity_ah: float, initial_soc: Any
) -> tuple[list[Sample], list[str], bool]:
    """The samples, doubts about them, and whether they are a datasheet's curves."""
    read = as_logs(logs, lambda source: logs_in(source, capacity_ah))
    curves = [log.name for log in read if isinstance(log, Curve)]
    if not curves:
        starts, doubts = starts_of(read, capacity_ah, initial_soc)
        return samples_of(read, capacity_ah, starts), doubts, False
    if len(curves) < len(read):
        raise InputError(f"{curves[0]} is a datasheet's curve. Give curves or logs, but not both.")
    if any(own is not None for own in as_list(initial_soc)):
        refuse_unused("a datasheet, whose curves start full", initial_soc=True)
    return samples_of(read, capacity_ah, 1.0), [], True


def fit_battery(
    logs: Logs | Part,
    model: str = "thevenin",
    *,
    capacity_ah: float | None = None,
    initial_soc: float | Sequence[float] | None = None,
    dc_resistance_ohm: float | None = None,
    rc_pairs: int = 2,
    delays: int = 1,
    hidden: Sequence[int] = (),
    selection: str = "smart",
    seed: int = 0,
    changes: Mapping[str, Any] | None = None,
    progress: Progress = quiet,
) -> Fit:
    """Fit a battery model to logs of one cell, or to its datasheet.

    It is fitted twice: without some of the data, on which it is then scored, and on all of it.

    Parameters
    ----------
    logs : str, path, Log, DataFrame or a list of them; or Part
        Logs with time, voltage and current, or curves of voltage against Ah at some rates. A
        battery part stands for simulated logs of itself.
    model : str
        "rint", "thevenin", "kinetic" or "neural"; or "neural-static" and "neural-delayed", which
        are the networks of Bhatikar et al. (1999).
    capacity_ah : float
        The cell's capacity from full to empty, in Ah.
    initial_soc : float or list of float, optional
        The state of charge at the start of all logs, or of each. Otherwise a log is taken as full,
        unless its voltage beside the others' shows where it starts.
    dc_resistance_ohm : float, optional
        For curves and steady logs: that of a pulse of 10 s at 1 C, at half charge and 25 °C.
    rc_pairs : int
        Of the thevenin model, from 1 to 5.
    delays : int
        The past steps that neural-delayed sees, from 1 to 3.
    hidden : list of int, optional
        Sizes of a network's hidden layer to try.
    selection : str
        How the static and delayed networks choose their training points: "smart" or "random".
    seed : int
        The same seed gives the same result.
    changes : dict, optional
        Keys of the part that are set after the fit.
    progress : callable, optional
        Is called with the work done and the total.

    Returns
    -------
    Fit
        The cell as its `part`, and ``voltage_rmse_mv`` on the data left out in its summary.

    References
    ----------
    Bhatikar, Mahajan, Wipke and Johnson (1999). Neural Network Based Energy Storage System Modeling
    for Hybrid Electric Vehicles. NREL/TP-540-26934.

    Examples
    --------
    >>> fit = fit_battery(["cell-udds.csv", "cell-us06.csv"], capacity_ah=2.9)
    >>> simulate(load_vehicle("compact-ev").with_battery(fit.part), "udds")
    """
    fixed: dict[str, Any] = {}
    doubts: list[str] = []
    from_curves = False
    taught = names_a_part(logs)
    idle = {
        "--rc-pairs": rc_pairs != 2 and model != "thevenin",
        "--delays": delays != 1 and model != "neural-delayed",
        "--selection": selection != "smart" and model not in ("neural-static", "neural-delayed"),
    }
    unused = [f"{option} does nothing with {model}." for option in idle if idle[option]]
    if taught:
        given = {"--capacity-ah": capacity_ah, "--initial-soc": as_list(initial_soc)[0]}
        unused += [f"{option} does nothing with a part." for option in given if given[option]]
        teacher = as_part(logs, "battery")  # type: ignore[arg-type]
        assert isinstance(teacher.block, Battery)
        capacity_ah, fixed = teacher.block.nominal_capacity_ah(), inherited(teacher.block)
        samples, origin = simulated_logs(teacher.block, seed), f"simulated logs of {teacher.name}"
    else:
        capacity_ah = check_capacity(capacity_ah)
        samples, doubts, from_curves = _measured(logs, capacity_ah, initial_soc)  # type: ignore[arg-type]
        origin = listed([sample.name for sample in samples])
    how = Recipe(model, capacity_ah, rc_pairs, delays, as_list(hidden), selection, seed=seed)
    how = dataclasses.replace(
        how,
        dc_resistance_ohm=dc_resistance_ohm,
        from_curves=from_curves,
        counting={key: fixed[key] for key in _COUNTING_KEYS if key in fixed},
    )
    check_dc_resistance(samples, how)
    if from_curves:
        check_curves(samples, how)
    else:
        check_identifiable(samples)
    own = dict(changes or {})

    def fitted(some: Any, own_progress: Progress) -> Battery:
        return changed(fit_block(some, how, own_progress), fixed, own)

    kept, left_out, what = hold_out(samples)
    trial, block = side_by_side(fitted, [kept, samples], progress)
    if from_curves:
        left_out, what = [with_own_heat(trial, s) for s in left_out], what.replace("log", "curve")
    thermal = None if taught or from_curves else fit_thermal(block, samples)
    if thermal:
        block = changed(block, {key: rounded(getattr(thermal, key)) for key in _THERMAL_KEYS}, own)
    replays = {sample: replay_battery(trial, sample) for sample in left_out}
    rows = _rows(replays)
    curves = {s: replay_battery(block, with_own_heat(block, s)) for s in samples if from_curves}
    figures = {key: _median(rows, key) for key in ("voltage_rmse_mv", "current_r2")}
    score = f"Voltage RMSE on data left out ({what}): {figures['voltage_rmse_mv']:.3g} mV."
    part = Part(block, f"{capacity_ah:g} Ah cell, {model} model", f"Fitted to {origin}. {score}")
    warnings = [*doubts, *warnings_of(samples), *poor_fits(replays), *unused]
    warnings += charge_warnings(samples, how)
    ranges = {key: list(value) for key, value in block if key.startswith("fitted_") and value}
    notes = [
        f"The scores are medians over data left out ({what}). The part was then fitted to all."
    ]
    notes += ["The data are simulated."] if taught else start_notes(samples)
    notes += [*steady_notes(samples, how), *thermal_notes(thermal, samples)]
    notes += limit_notes(block, {**fixed, **own}, "curves" if from_curves else "logs")
    kind = ("curve" if from_curves else "log") + "s" * (len(samples) > 1)
    title = f"{part.name}, fitted to {len(samples)} {kind}"
    tables: dict[str, Rows] = {"Left out of a trial fit": rows}
    shown = figures
    if from_curves:  # at a constant current, only the voltage has a score
        tables["The saved fit, on the curves that it was fitted to"] = _rows(curves)
        tables = {k: [{c: row[c] for c in _OF_CURVES} for row in own] for k, own in tables.items()}
        shown = {"voltage_rmse_mv": figures["voltage_rmse_mv"]}
    page = Page(title, shown | ranges, tables, notes, warnings)
    page.answer = list(shown)

    def draw() -> Chart:
        if from_curves:
            return curves_chart(title, [fitted_curve(*pair) for pair in curves.items()])
        panels = [voltage_panel(sample, {model: r}) for sample, r in replays.items()]
        return log_chart(f"{part.name}, on data left out", panels)

    summary = {"model": model, **figures, **ranges, "left_out": what, "rows": rows}
    summary |= {key: getattr(thermal, key, None) for key in _THERMAL_KEYS} | {"notes": notes}
    settings = {"logs": [sample.name for sample in samples], **dataclasses.asdict(how)}
    return Fit(part, summary | {"warnings": warnings}, page, draw, settings | {"changes": own})
