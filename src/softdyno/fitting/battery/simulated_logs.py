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
#: The logs at each temperature, from a hybrid's sharp pulses to an electric car's town driving.
#: Each has a share of the top current, a mean in C, and the time constant of its pulses' edges.
_LOGS = ((1.0, 1.0, 0.3), (0.5, 0.7, 2.0), (0.3, 0.5, 2.0), (0.15, 0.3, 2.0))
_PULSE_S, _LOW_SOC = 10, 0.3
_FITTED = (
    "soc",
    "temperatures_c",
    "ocv_v",
    "fitted_soc",
    "fitted_current_a",
    "fitted_temperature_c",
)


def _profile(rng: np.random.Generator, top_a: float, mean_a: float, rise_s: float) -> Floats:
    """Pulses of a few seconds either way, mostly small, and rests."""
    levels = top_a * rng.uniform(-1, 1, 2000) ** 3 * (rng.random(2000) > 0.15)
    profile = np.repeat(levels, rng.integers(1, 12, len(levels)))
    return low_passed(profile + (mean_a - profile.mean()) * (profile != 0), rise_s)


def _pulse_a(cell: Battery, most_a: float, celsius: float) -> float:
    """The current that the half-full cell can still give at the end of a pulse."""
    time = np.arange(_PULSE_S + 1.0)
    run = drive(cell.replace(initial_soc=0.5), time, np.full(len(time), most_a), True, celsius)
    return float(terminals(run)[1][-1])


def _until_empty(cell: Battery, profile: Floats, celsius: float) -> dict[str, Floats]:
    """The signals until the cell is empty, or is low and falls short, as a test would end."""
    demand = np.concatenate([[0.0], profile, profile])
    run = drive(cell, np.arange(float(len(demand))), demand, True, celsius, endless=False)
    signals = run.signals()
    short = (signals["bench.unmet"] > 0) & (demand[: len(signals["time_s"])] > 0)
    spent = short & (signals["battery.soc"] < _LOW_SOC)
    end = int(spent.argmax()) if spent.any() else len(spent)
    return {name: values[:end] for name, values in signals.items()}


def _temperatures(teacher: Battery) -> list[float]:
    """Those of its tables, as far as it was fitted there."""
    rows = teacher.temperatures_c or (teacher.ambient_temperature_c,)
    low, high = teacher.fitted_temperature_c or (-math.inf, math.inf)
    margin = KNOT_SPACING_K / 2
    return [own for own in rows if low - margin <= own <= high + margin] or list(rows)


def simulated_logs(teacher: Battery, seed: int) -> list[Sample]:
    """Random current from full to empty, at each temperature of the teacher's tables."""
    rng, capacity = np.random.default_rng(seed), teacher.nominal_capacity_ah()
    top_a = teacher.max_discharge_current_a or TOP_C_RATE * capacity
    top_a = min([top_a, *teacher.fitted_current_a[1:]])
    cell = teacher.replace(series=1, parallel=1.0, initial_soc=1.0, min_soc=0.0, max_soc=1.0)
    samples: list[Sample] = []
    for celsius in _temperatures(teacher):
        own_top_a = _pulse_a(cell, top_a, celsius)
        for share, mean_c, rise_s in _LOGS:
            profile = _profile(rng, share * own_top_a, mean_c * capacity, rise_s)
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
            name = f"simulated log {len(samples) + 1}"
            samples.append(Sample(name, steps, soc, used, is_taught=True))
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
