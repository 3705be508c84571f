"""Simulated logs of an existing battery model, for training a network without measurements."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.storage.battery import Battery
from softdyno.files.log import Steps
from softdyno.fitting.battery.circuit_tables import KNOT_SPACING_K, WIDEST_GAP_K
from softdyno.fitting.rig import drive, terminals
from softdyno.fitting.samples import Sample, low_passed
from softdyno.units import HOUR

#: Without limits of its own, a cell is taught up to this many times its capacity in amperes.
TOP_C_RATE = 10.0
_LOGS_AT_EACH_TEMPERATURE = 4
#: The time over which a cell is judged to be spent.
_SPENT_OVER_S = 600.0
_FITTED = (
    "soc",
    "temperatures_c",
    "ocv_v",
    "fitted_soc",
    "fitted_current_a",
    "fitted_temperature_c",
)


def _profile(rng: np.random.Generator, top_a: float, mean_a: float) -> Floats:
    """Pulses of a few seconds either way, mostly small, and rests."""
    levels = top_a * rng.uniform(-1, 1, 2000) ** 3 * (rng.random(2000) > 0.15)
    profile = np.repeat(levels, rng.integers(1, 12, len(levels)))
    return profile + (mean_a - profile.mean()) * (profile != 0)


def _until_empty(cell: Battery, profile: Floats, celsius: float) -> dict[str, Floats]:
    """The signals until the cell is empty, or its limits hold back most of the mean current."""
    demand = np.concatenate([[0.0], profile, profile])
    time = np.arange(float(len(demand)))
    run = drive(cell, time, demand, True, celsius, endless=False)
    signals = run.signals()
    end = len(signals["time_s"])
    asked, given = (
        low_passed(amps, _SPENT_OVER_S) for amps in (demand[:end], signals["battery.current_a"])
    )
    spent = (given < asked / 4) & (asked > profile.mean() / 2) & (time[:end] > _SPENT_OVER_S)
    if spent.any():
        end = int(spent.argmax())
    return {name: values[:end] for name, values in signals.items()}


def simulated_logs(teacher: Battery, seed: int) -> list[Sample]:
    """Random current from full to empty, at each temperature of the teacher's tables."""
    rng, capacity = np.random.default_rng(seed), teacher.nominal_capacity_ah()
    top_a = teacher.max_discharge_current_a or TOP_C_RATE * capacity
    top_a = min([top_a, *teacher.fitted_current_a[1:]])
    cell = teacher.replace(series=1, parallel=1.0, initial_soc=1.0, min_soc=0.0, max_soc=1.0)
    samples: list[Sample] = []
    for celsius in teacher.temperatures_c or (teacher.ambient_temperature_c,):
        for _ in range(_LOGS_AT_EACH_TEMPERATURE):
            profile = _profile(rng, top_a, capacity * rng.uniform(0.5, 1.0))
            signals = _until_empty(cell, profile, celsius)
            volts, amps, watts, soc = (
                signals[f"battery.{key}"] for key in ("voltage_v", "current_a", "power_w", "soc")
            )
            used, known = signals["time_s"] > 0, len(teacher.temperatures_c) > 1
            temperature = signals["battery.temperature_c"] if known else None
            drawn = np.cumsum(amps) / HOUR
            steps = Steps(
                signals["time_s"], volts, amps, watts, temperature, drawn, used, used & False
            )
            samples.append(Sample(f"simulated log {len(samples) + 1}", steps, soc, used))
    return samples


def inherited(teacher: Battery) -> dict[str, Any]:
    """What a model that was taught by this one takes over as it is, such as limits and mass."""
    given = teacher.given_parameters()
    keys = {key: given[key] for key in Battery.model_fields if key in given and key not in _FITTED}
    for key in teacher.tables().keys() & keys.keys():
        if np.ndim(keys[key]):
            keys[key] = float(np.interp(25.0, teacher.temperatures_c, keys[key]))
    return keys


def logs_between(cell: Battery, samples: Sequence[Sample]) -> list[Sample]:
    """Simulated logs for the wide gaps between the measured temperatures.

    A network has no reason to bridge such a gap as a cell does. Each of these logs has the current
    of one that was measured at the edge of its gap.
    """
    groups: dict[int, list[Sample]] = {}
    for sample in sorted(samples, key=lambda sample: sample.mean_temperature_c):
        groups.setdefault(round(sample.mean_temperature_c), []).append(sample)
    found = []
    for low, high in itertools.pairwise(groups):
        if high - low > WIDEST_GAP_K:
            count = math.ceil((high - low) / KNOT_SPACING_K)
            for celsius in np.linspace(low, high, count + 1)[1:-1]:
                found += [_as_if_at(cell, sample, celsius) for sample in groups[low][:4]]
    return found


def _as_if_at(cell: Battery, sample: Sample, celsius: float) -> Sample:
    steps, start = sample.steps, float(np.clip(sample.soc[0], 0, 1))
    run = drive(cell.replace(initial_soc=start), steps.time_s, steps.current_a, True, celsius)
    volts, warmth = terminals(run)[0].copy(), np.full(len(steps.time_s), celsius)
    own = replace(steps, voltage_v=volts, power_w=volts * steps.current_a, temperature_c=warmth)
    return Sample(f"{sample.name}, simulated at {celsius:.0f} °C", own, sample.soc, sample.used)
