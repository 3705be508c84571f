"""Logs made ready for fitting and scoring: means over each second, with the state of charge."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.signal

from softdyno.arrays import Flags, Floats
from softdyno.blocks.storage.circuit import lag_mean
from softdyno.errors import InputError, at, shorten
from softdyno.files.disk import PathLike
from softdyno.files.formats.frames import is_frame
from softdyno.files.log import Log, Steps
from softdyno.files.logs.reader import load_log
from softdyno.units import HOUR

Logs = PathLike | Log | Sequence[PathLike | Log]
#: What a log without a temperature is taken to have, where a number is needed.
ROOM_C = 25.0
#: How far counted charge may pass full or empty before the start or the capacity is doubted.
SOC_SLACK = 0.05
#: Voltages at rest that no full cell has: lithium-ion below and above a full LFP cell, and a 12 V
#: lead-acid battery.
_LOW_FOR_FULL_V = ((2.9, 3.3), (3.66, 4.05), (11.0, 12.45))
#: An LFP cell discharges below this voltage.
_ABOVE_LFP_V = 3.38
#: Full cells of one kind rest within this share of each other's voltage.
_FULL_SPREAD = 0.03
#: So many jumps of the current show a cell's resistance at the start of a log.
_JUMPS = 10
#: A counter is followed if the current misses from this share of the net charge to that of all.
_LEAST_MISSED, _MOST_MISSED = 0.002, 0.01
_TAUGHT_STIFFNESS = 0.01


@dataclass(frozen=True, eq=False)
class Sample:
    """One log. Entry k of each series is for the step that ends at time k; entry 0 is the start."""

    name: str
    steps: Steps
    soc: Floats
    #: The steps to fit or to score.
    used: Flags
    warnings: tuple[str, ...] = ()
    #: If the log was only assumed to start full, its first voltage at rest, or NaN.
    assumed_full_v: float | None = None
    notes: tuple[str, ...] = ()
    #: Whether a model made it as a teacher. Such data have no noise, and no cell that ages.
    is_taught: bool = False

    @property
    def temperature_c(self) -> Floats:
        own = self.steps.temperature_c
        return np.full(len(self.soc), ROOM_C) if own is None else own

    @cached_property
    def mean_temperature_c(self) -> float:
        """Weighted by current, so that a long rest at the start does not count."""
        return float(np.average(self.temperature_c, weights=np.abs(self.steps.current_a) + 1e-12))

    def only(self, steps: Flags) -> "Sample":
        return replace(self, used=self.used & steps)

    def with_short_rests(self) -> "Sample":
        """With every tenth step of its long rests, or they would outweigh all the rest in a fit."""
        recent = low_passed(np.abs(self.steps.current_a), 30.0)
        return self.only((recent > 0.002 * recent.max()) | (np.cumsum(self.used) % 10 == 0))

    def shown(self) -> Flags:
        """The steps to plot: those with a sample, up to the last one in use."""
        return self.steps.measured & np.logical_or.accumulate(self.used[::-1])[::-1]

    def after(self, step: int) -> "Sample":
        """The rest of the log, as if it began here."""
        series: dict[str, Any] = {
            key: None if v is None else v[step:] for key, v in vars(self.steps).items()
        }
        series["time_s"] = self.steps.time_s[step:] - self.steps.time_s[step]
        used = np.append(False, self.used[step + 1 :])
        return replace(self, steps=replace(self.steps, **series), soc=self.soc[step:], used=used)

    def stretches(self, every: int, offset: int = 0) -> Flags:
        """Every so-manyth stretch of the steps in use, each of a few minutes at most."""
        length = np.clip(self.used.sum() // (4 * every), 1, 300)
        return np.cumsum(self.used) // length % every == offset


def before(series: Floats) -> Floats:
    """A state as it stands at the start of each step."""
    return np.concatenate([series[:1], series[:-1]])


def low_passed(series: Floats, tau_s: float, start: float = 0.0) -> Floats:
    """A first-order lag of 1 s means, at the end of each step."""
    kept = math.exp(-1 / tau_s)
    # The tiny offset keeps a long rest from decaying into subnormal numbers, which are slow.
    steps = series + (1e-100 - start)
    steps[0] = 0.0
    after = scipy.signal.lfilter([1 - kept], [1, -kept], steps)
    return after + start if start else after


def mean_lag(series: Floats, tau_s: float) -> Floats:
    """The same lag, averaged over each step."""
    share = lag_mean(1 / tau_s)
    return share * before(low_passed(series, tau_s)) + (1 - share) * series


def as_logs(
    logs: Logs, read: Callable[[Any], list[Log]] = lambda own: [load_log(own)]
) -> list[Log]:
    """The logs themselves, or those in the files."""
    many = [logs] if isinstance(logs, str | os.PathLike | Log) or is_frame(logs) else list(logs)
    if not many:
        raise InputError("no log was given. Name one or more files.")
    return [log for own in many for log in ([own] if isinstance(own, Log) else read(own))]


def per_log(value: Any, count: int, option: str) -> list[Any]:
    """One value for each log, from a single one or a list."""
    values = list(value) if isinstance(value, list | tuple) else [value]
    if len(values) not in (1, count):
        raise InputError(
            f"{option} has {len(values)} values for {count} logs. Give one, or one each."
        )
    return values * (count // len(values))


def check_capacity(capacity_ah: float | None) -> float:
    """The capacity, if it is one."""
    if not (isinstance(capacity_ah, int | float) and 1e-9 < capacity_ah < 1e9):
        given = "is missing" if capacity_ah is None else f"cannot be {shorten(capacity_ah)}"
        raise InputError(f"--capacity-ah {given}. Give the cell's capacity from full to empty.")
    return float(capacity_ah)


def _by_the_counter(log: Log, steps: Steps) -> tuple[Steps, tuple[str, ...]]:
    """Slow samples of a quick current miss a little of its charge, which a tester's counter has.

    On the steep end of a cell's curve that little matters, so it is spread over the current.
    """
    flowed = np.abs(steps.current_a) * np.diff(steps.time_s, prepend=0.0) / HOUR
    missed = 0.0 if log.counter_ah is None else log.counter_ah[-1] - steps.drawn_ah[-1]
    if not _LEAST_MISSED * np.ptp(steps.drawn_ah) < abs(missed) < _MOST_MISSED * flowed.sum():
        return steps, ()
    share = missed / flowed.sum()
    current = steps.current_a + share * np.abs(steps.current_a)
    steps = replace(steps, current_a=current, drawn_ah=steps.drawn_ah + share * np.cumsum(flowed))
    return steps, (
        f"{log.name}: The current was put right by {abs(share):.2%}, to match the counter.",
    )


def first_rest_voltage(log: Log, capacity_ah: float) -> float:
    """The first voltage without its load's drop. NaN if the log does not show that drop."""
    if abs(log.current_a[0]) < 0.2 * capacity_ah:
        return float(log.voltage_v[0])
    change, response = np.diff(log.current_a), np.diff(log.voltage_v)
    jumps = np.flatnonzero(np.abs(change) > 0.1 * capacity_ah)[:_JUMPS]
    if len(jumps) < _JUMPS:
        return math.nan
    ohms = max(-np.median(response[jumps] / change[jumps]), 0.0)
    return float(log.voltage_v[0] + ohms * log.current_a[0])


def _is_low_for_full(volts: float, log: Log) -> bool:
    loaded = log.voltage_v[log.current_a > 0]
    if both_lfp(volts, volts):
        return bool(len(loaded) and np.percentile(loaded, 75) > _ABOVE_LFP_V)
    return any(low < volts < high for low, high in _LOW_FOR_FULL_V)


def sample_of(
    log: Log, capacity_ah: float, initial_soc: float | None = None, dt_s: float = 1.0
) -> Sample:
    """SOC is the initial SOC less counted charge over the capacity. A log starts full."""
    if initial_soc is not None and not 0 <= initial_soc <= 1:
        raise InputError(f"--initial-soc must be from 0 to 1, not {initial_soc:g}.")
    with at(log.name):
        steps, notes = _by_the_counter(log, log.resample(dt_s))
    soc = (1.0 if initial_soc is None else initial_soc) - steps.drawn_ah / capacity_ah
    warnings, full_v = list(log.warnings), None
    if initial_soc is None and soc.max() <= 1 + SOC_SLACK:
        full_v = first_rest_voltage(log, capacity_ah)
        if _is_low_for_full(full_v, log):
            warnings.append(
                f"It is taken to start full, but {full_v:.2f} V is low for full. "
                "Give its start with --initial-soc."
            )
    if soc.max() > 1 + SOC_SLACK:
        if initial_soc is None:
            soc -= soc.max() - 1
            warnings.append(
                f"It takes in charge, so it cannot start full. It is taken to be full at its "
                f"fullest, and to start at SOC {soc[0]:.2f}. Use --initial-soc to say otherwise."
            )
        else:
            warnings.append(f"Its SOC reaches {soc.max():.2f}. Check --initial-soc.")
    if soc.min() < -SOC_SLACK:
        warnings.append(
            f"Its SOC falls to {soc.min():.2f}, as it moves {np.ptp(steps.drawn_ah):.4g} Ah. "
            "Check the capacity and --initial-soc, and that all logs are of one cell."
        )
    named = tuple(f"{log.name}: {warning}" for warning in warnings)
    return Sample(log.name, steps, soc, steps.measured, named, full_v, notes)


def start_notes(samples: Sequence[Sample]) -> list[str]:
    """What was assumed about where the logs start, and about their charge."""
    names = [sample.name for sample in samples if sample.assumed_full_v is not None]
    notes = [note for sample in samples for note in sample.notes]
    if not names:
        return notes
    which = "Each log" if len(names) == len(samples) > 1 else ", ".join(names)
    return [f"{which} is taken to start full. Use --initial-soc to say otherwise.", *notes]


def warnings_of(samples: Sequence[Sample]) -> list[str]:
    """Each log's own warnings, and which start well below the others though all count as full."""
    warnings = [warning for sample in samples for warning in sample.warnings]
    starts = {s: volts for s in samples if (volts := s.assumed_full_v or 0.0) > 0}
    top = max(starts.values(), default=0.0)
    for sample, volts in starts.items():
        told = any("low for full" in warning for warning in sample.warnings)
        if volts < top * (1 - _FULL_SPREAD) and not told and not both_lfp(volts, top):
            warnings.append(
                f"{sample.name}: It is taken to start full, but starts at {volts:.2f} V, and "
                f"another log at {top:.2f} V. Give each start with --initial-soc."
            )
    return warnings


def both_lfp(low_v: float, high_v: float) -> bool:
    """A full LFP cell sinks from 3.65 V to 3.35 V as it rests."""
    return low_v >= 3.3 and high_v <= 3.66


def samples_of(
    logs: Sequence[Log], capacity_ah: float, initial_soc: float | Sequence[float | None] | None
) -> list[Sample]:
    """Logs to be fitted together."""
    bare = [log.name for log in logs if log.temperature_c is None]
    if 0 < len(bare) < len(logs):
        raise InputError(
            f"{bare[0]} has no temperature, but other logs have. Give one for each log, as in "
            "--temperature-c 25,10,- where a dash keeps a log's own."
        )
    starts = per_log(initial_soc, len(logs), "--initial-soc")
    return within_range(
        [sample_of(log, capacity_ah, s) for log, s in zip(logs, starts, strict=True)]
    )


def within_range(samples: Sequence[Sample]) -> list[Sample]:
    """Without the steps beyond full or empty. A log that goes far beyond is refused."""
    for sample in samples:
        if sample.soc.min() < -0.5:
            raise InputError(next(w for w in sample.warnings if "SOC falls" in w))
    return [sample.only(np.abs(sample.soc - 0.5) <= 0.51) for sample in samples]


def gather(samples: Sequence[Sample], series: Any) -> Floats:
    """series(sample) at the steps in use, for all samples one after another."""
    return np.concatenate([series(sample)[sample.used] for sample in samples])


def stiffness_for(samples: Sequence[Sample]) -> float:
    """The factor on a fit's smoothing. A teacher's logs need little."""
    return _TAUGHT_STIFFNESS if all(sample.is_taught for sample in samples) else 1.0


def validating(samples: Sequence[Sample]) -> Flags:
    """Stretches that stop a training, as neighbouring seconds are too much alike for that."""
    return gather(samples, lambda sample: sample.stretches(7, 3)).astype(bool)


def hold_out(samples: Sequence[Sample]) -> tuple[list[Sample], list[Sample], str]:
    """Samples to fit, samples to score, and what kind of thing was left out."""
    if len(samples) < 3:
        kept = [sample.only(~sample.stretches(5, 2)) for sample in samples]
        return kept, [s.only(s.stretches(5, 2)) for s in samples], "every fifth stretch of each log"
    ranked = sorted(samples, key=lambda sample: (round(sample.mean_temperature_c), sample.name))
    left_out = ranked[1:-1:4]
    return [s for s in samples if s not in left_out], left_out, "whole logs"
