"""A quick law for comparing logs: one curve of voltage at rest, and resistances for each log."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.signal

from softdyno.arrays import Floats
from softdyno.files.log import Steps

#: The curve has so many straight pieces, and each log so many points.
_PIECES, _POINTS = 16, 400
_LAGS_S = (20.0, 300.0)


class Points(NamedTuple):
    """Some steps from all over a log."""

    drawn_ah: Floats
    voltage_v: Floats
    #: The current and its lags, each of which a resistance is multiplied by.
    currents: Floats


class Curve(NamedTuple):
    """The voltage at rest at the lowest and the highest SOC, and the RMS error."""

    lowest_v: float
    highest_v: float
    misfit_v: float


def points_of(steps: Steps) -> Points:
    """They are evenly spread over the charge that flows, so that rests count little."""
    rows = np.flatnonzero(steps.measured)
    rows = rows if len(rows) else np.arange(len(steps.time_s))
    flowed = np.cumsum(np.abs(steps.current_a[rows]) + 0.1 * np.abs(steps.current_a).mean())
    rows = rows[np.searchsorted(flowed, np.linspace(0, flowed[-1], _POINTS))]
    lags = [
        scipy.signal.lfilter([1 - kept], [1, -kept], steps.current_a + 1e-100)
        for kept in np.exp(-1 / np.array(_LAGS_S))
    ]
    currents = np.column_stack([own[rows] for own in (steps.current_a, *lags)])
    return Points(steps.drawn_ah[rows], steps.voltage_v[rows], currents)


def rest_curve(logs: Sequence[Points], starts: Sequence[float], capacity_ah: float) -> Curve:
    """The rising curve that fits the logs best, if they start at these states of charge."""
    soc = np.concatenate(
        [start - log.drawn_ah / capacity_ah for log, start in zip(logs, starts, strict=True)]
    )
    knots = np.linspace(soc.min(), soc.max() + 1e-9, _PIECES + 1)
    ramps = np.clip((soc[:, None] - knots[:-1]) / np.diff(knots), 0, 1)
    losses = scipy.linalg.block_diag(*(-log.currents / capacity_ah for log in logs))
    terms = np.column_stack([np.ones(len(soc)), ramps, losses])
    voltage = np.concatenate([log.voltage_v for log in logs])
    found = scipy.optimize.nnls(terms, voltage, maxiter=100 * terms.shape[1])[0]
    misfit_v = np.sqrt(np.mean((terms @ found - voltage) ** 2))
    return Curve(float(found[0]), float(found[: _PIECES + 1].sum()), float(misfit_v))
