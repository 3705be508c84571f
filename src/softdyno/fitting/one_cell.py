"""Holds logs against each other before a fit: where each starts, and whether all are one cell."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from softdyno.files.log import Log
from softdyno.fitting.rest_curve import Points, points_of, rest_curve
from softdyno.fitting.samples import SOC_SLACK, Sample, both_lfp, per_log, sample_of

#: A log is not full if it starts this share below the highest voltage at which one starts.
_BELOW_FULL = 0.025
#: Nor is it if another start leaves this share of the misfit, beside a log this near in K.
_CLEARLY_BETTER, _ALIKE_K = 0.7, 10.0
#: Age and hysteresis move the best start of a full cell down to about this.
_NEARLY_FULL = 0.9
#: Two logs are of different cells if their misfit is this share of the voltage, and so many times
#: that of each alone. Cold alone brings it to 2.5 % and 1.3 times.
_APART, _APART_TIMES = 0.015, 2.0
#: No battery loses this share of its voltage at rest while it stays above this SOC.
_WHOLE_RANGE, _HALF_FULL = 0.15, 0.45


class Starts(NamedTuple):
    """The SOC at which each log starts, or None if it is taken as full."""

    soc: list[float | None]
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class _Compared:
    sample: Sample
    points: Points
    #: The first voltage at rest, NaN if it is hidden by a load, or None if the start is settled.
    first_v: float | None

    @property
    def start(self) -> float:
        return float(self.sample.soc[0])


def starts_of(
    logs: Sequence[Log], capacity_ah: float, initial_soc: float | Sequence[float] | None
) -> Starts:
    """The starts that were given, and those that the voltage shows not to be full."""
    starts = per_log(initial_soc, len(logs), "--initial-soc")
    samples = [sample_of(log, capacity_ah, own) for log, own in zip(logs, starts, strict=True)]
    every = [_Compared(own, points_of(own.steps), own.assumed_full_v) for own in samples]
    top_v = np.nanmax([0.0, *(own.first_v or 0.0 for own in every)])
    settled = [own for own in every if _is_settled(own, top_v)]
    settled = settled or [max(every, key=lambda own: own.points.voltage_v[0])]
    warnings = []
    for number, own in enumerate(every):
        if (reference := _reference(own, settled)) is None:
            continue
        start = own.start if own in settled else _best_start(own, reference, top_v, capacity_ah)
        if apart_mv := _apart_mv(own, start, reference, capacity_ah):
            starts[number] = min(own.start, 1.0)
            names = " and ".join(sorted((own.sample.name, reference.sample.name)))
            warnings.append(
                f"{names} do not look like one cell: on one curve of voltage over SOC, they are "
                f"{apart_mv:.0f} mV off. Fit each cell apart, or check --initial-soc."
            )
        elif start < own.start:
            starts[number] = start
            warnings.append(
                f"{own.sample.name}: It does not start full. Its voltage fits that of "
                f"{reference.sample.name} if it starts at SOC {start:.2f}, which was taken. Use "
                "--initial-soc to say otherwise."
            )
    warnings = warnings or list(_capacity_warnings(every, capacity_ah))
    return Starts(starts, list(dict.fromkeys(warnings)))


def _is_settled(log: _Compared, top_v: float) -> bool:
    return log.first_v is None or log.first_v >= (1 - _BELOW_FULL) * top_v


def _reference(log: _Compared, settled: Sequence[_Compared]) -> _Compared | None:
    """Of the other logs that discharge deeply, the one that is nearest in temperature."""
    depths = {
        own: np.max(np.maximum.accumulate(own.sample.soc) - own.sample.soc)
        for own in settled
        if own is not log
    }
    deep = [own for own, depth in depths.items() if depth > max(depths.values()) / 2]
    return min(deep, key=lambda own: _kelvin_between(log, own), default=None)


def _kelvin_between(one: _Compared, other: _Compared) -> float:
    return abs(one.sample.mean_temperature_c - other.sample.mean_temperature_c)


def _misfit_v(log: _Compared, start: float, reference: _Compared, capacity_ah: float) -> float:
    both = [reference.points, log.points]
    return rest_curve(both, [reference.start, start], capacity_ah).misfit_v


def _best_start(log: _Compared, reference: _Compared, top_v: float, capacity_ah: float) -> float:
    """The start that fits the reference best, or 1 if that does not clearly differ from full."""
    lowest = np.clip(log.points.drawn_ah.max() / capacity_ah - SOC_SLACK, 0, 1)
    tried = np.arange(100, math.ceil(100 * lowest) - 1, -1) / 100
    misfits = np.array([_misfit_v(log, start, reference, capacity_ah) for start in tried])
    best = float(tried[misfits.argmin()])
    first_v = log.first_v or math.nan
    starts_low = first_v < top_v and not both_lfp(first_v, top_v)
    is_alike = _kelvin_between(log, reference) < _ALIKE_K
    is_clear = is_alike and misfits.min() < _CLEARLY_BETTER * misfits[0]
    return best if (starts_low or is_clear) and best < _NEARLY_FULL else 1.0


def _apart_mv(log: _Compared, start: float, reference: _Compared, capacity_ah: float) -> float:
    """Their misfit if it is too large for one cell, and else zero."""
    together = _misfit_v(log, start, reference, capacity_ah)
    alone = max(rest_curve([own.points], [1.0], capacity_ah).misfit_v for own in (log, reference))
    least = max(_APART * np.median(log.points.voltage_v), _APART_TIMES * alone)
    return 1000 * together if together > least else 0.0


def _capacity_warnings(logs: Sequence[_Compared], capacity_ah: float) -> Iterator[str]:
    deepest = min(logs, key=lambda own: own.sample.soc.min())
    curve, soc = rest_curve([deepest.points], [1.0], capacity_ah), deepest.sample.soc
    if soc.min() > _HALF_FULL and curve.lowest_v < (1 - _WHOLE_RANGE) * curve.highest_v:
        volts = deepest.points.voltage_v
        yield (
            f"--capacity-ah {capacity_ah:g} cannot be right: in {deepest.sample.name} the voltage "
            f"spans its range, {volts.max():.2f} to {volts.min():.2f} V, in "
            f"{np.ptp(soc) * capacity_ah:.3g} Ah, which is {np.ptp(soc):.0%} of that. Give the "
            "capacity of the cell that was logged."
        )
