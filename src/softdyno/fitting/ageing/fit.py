"""Check-ups in, an ageing part out, with its score on conditions that it did not see."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError
from softdyno.files.check_ups import CheckUps, load_check_ups
from softdyno.files.disk import PathLike
from softdyno.fitting.ageing.law_fit import design_for, fit_law
from softdyno.fitting.ageing.replay import capacity, check_up_chart, condition_name, scores
from softdyno.fitting.battery.models import rounded
from softdyno.fitting.battery.replay import rms
from softdyno.fitting.fit import Fit
from softdyno.parallel.threads import Progress, quiet
from softdyno.report.page import Page
from softdyno.vehicle.description.sections import changed
from softdyno.vehicle.part import Part

#: With more conditions, several are left out together.
_MOST_FOLDS = 30
_LEAST_ROWS, _LEAST_LOSS = 3, 0.005


def _can_be_fitted(table: CheckUps) -> bool:
    aged = table.days > 0
    return bool(aged.sum() >= _LEAST_ROWS and table.capacity[aged].min() <= 1 - _LEAST_LOSS)


def left_out(table: CheckUps, progress: Progress = quiet) -> Floats:
    """Each condition's capacity by a law fitted to the others; NaN where there can be none."""
    folds, predicted = table.conditions() % _MOST_FOLDS, np.full(len(table.days), np.nan)
    for fold in np.unique(folds):
        if _can_be_fitted(rest := table.only(folds != fold)):
            predicted[folds == fold] = capacity(fit_law(rest), table.only(folds == fold))
        progress(int(fold) + 1, int(folds.max()) + 1)
    return predicted


def fit_ageing(
    table: PathLike | Any,
    *,
    sheet: str | None = None,
    changes: Mapping[str, Any] | None = None,
    progress: Progress = quiet,
    **options: Any,
) -> Fit:
    """Fit a law of calendar and cycle ageing to a table of check-ups.

    Each test condition is first left out in turn, for the score.

    Parameters
    ----------
    table : str, path or DataFrame
        A row for each check-up, with at least its days, its capacity and its temperature.
    sheet : str, optional
        The sheet of a workbook.
    changes : dict, optional
        Keys of the part that are set after the fit.
    progress : callable, optional
        Is called with the work done and the total.
    **options
        `columns`, `time_unit`, `temperature_unit`, `only` and `decimal`, as for `load_log`.

    Returns
    -------
    Fit
        The law as its `part`, and ``capacity_rmse_pct`` in its summary.

    References
    ----------
    Naumann et al. (2018), on calendar ageing, doi:10.1016/j.est.2018.01.019, and (2020), on cycle
    ageing, doi:10.1016/j.jpowsour.2019.227666.

    Examples
    --------
    >>> life("compact-ev", km_per_day=50, ageing=fit_ageing("study.csv").part)
    """
    read = load_check_ups(table, sheet=sheet, **options)
    if not _can_be_fitted(read):
        raise InputError(
            f"{read.name}: too short or too flat to fit. At least {_LEAST_ROWS} check-ups after "
            f"day 0 are needed, and a loss of {_LEAST_LOSS:.1%}."
        )
    law, blind = fit_law(read), left_out(read, progress)
    seen, scored = capacity(law, read), np.isfinite(blind)
    warnings = [*read.warnings, *design_for(read).doubts]
    figures = dict.fromkeys(scores(seen, read), np.nan)
    score = "No condition could be left out to score it on."
    if scored.any():
        figures = scores(blind[scored], read.only(scored))
        share = rms((blind - read.capacity)[scored]) / max(rms(1 - read.capacity[scored]), 1e-9)
        law = law.replace(relative_error=rounded(share))
        score = f"RMSE on conditions left out: {figures['capacity_rmse_pct']:.2g} points."
    else:
        warnings.append(f"{score} Add another condition.")
    figures["training_capacity_rmse_pct"] = scores(seen, read)["capacity_rmse_pct"]
    notes = [*read.notes, "The scores are for each condition left out. The part was fitted to all."]
    if np.isnan(read.resistance).all():
        notes.append("There is no resistance, so it is taken to grow by 1 % for each 1 % lost.")
    conditions = read.conditions()
    rows = [
        {"condition": condition_name(read, np.flatnonzero(own)[-1])}
        | scores(blind[own], read.only(own))
        for own in (conditions == number for number in np.unique(conditions[scored]))
    ]
    part = Part(changed(law, changes or {}), "Law of ageing", f"Fitted to {read.name}. {score}")
    page = Page(f"Law of ageing, fitted to {read.name}", figures, {"": rows[:40]}, notes, warnings)
    lines = {"left out": blind, "fitted to all": seen}
    return Fit(
        part,
        {**figures, "rows": rows, "warnings": warnings},
        page,
        lambda: check_up_chart(page.title, read, lines),
        {"table": read.name, "changes": dict(changes or {})},
    )
