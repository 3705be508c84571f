"""A row of figures for each phase of a run."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.combustion.emission_maps import POLLUTANTS
from softdyno.files.cycle import Cycle
from softdyno.files.duties.phases import Drive, Duty
from softdyno.units import HOUR

#: The figures that are a signal's sum over time, each with that signal and its factor.
_SUMS = (
    ("battery_wh", "battery.power_w", 1 / HOUR),
    ("fuel_g", "engine.fuel_gps", 1.0),
    ("fuel_g", "fuel_cell.fuel_gps", 1.0),
    ("plug_kwh", "charger.wall_power_w", 0.001 / HOUR),
    *((f"{name}_g", f"exhaust.{name}_gps", 1.0) for name in POLLUTANTS),
)
#: The thermal figures that are a signal at the phase's end.
_TEMPERATURES = {
    "battery_final_temperature_c": "battery.temperature_c",
    "cabin_final_temperature_c": "cabin.temperature_c",
}


def phase_rows(
    driven: Cycle | Duty, ends: Sequence[int], signals: Mapping[str, Floats]
) -> list[dict[str, Any]]:
    """`ends` has each phase's last entry of the signals. A run of one phase needs none."""
    phases, time = [Drive(driven)] if isinstance(driven, Cycle) else driven, signals["time_s"]
    rows, first = [], 0
    for number, last in enumerate(ends or [len(time) - 1]):
        phase, steps = phases[number % len(phases)], np.diff(time[first : last + 1])
        row: dict[str, Any] = {"phase": number + 1, "kind": phase.kind}
        row["cycle"] = phase.cycle.name if isinstance(phase, Drive) else None
        row["start_s"], row["duration_s"] = float(time[first]), float(time[last] - time[first])
        row["distance_km"] = float(np.diff(signals["chassis.distance_m"][[first, last]])[0]) / 1000
        if "battery.soc" in signals:
            row["initial_soc"], row["final_soc"] = signals["battery.soc"][[first, last]].tolist()
        for key, signal, factor in _SUMS:
            if signal in signals:
                row[key] = factor * math.fsum(steps * signals[signal][first + 1 : last + 1])
        if "environment.air_temperature_c" in signals:
            row |= {k: signals[s].item(last) for k, s in _TEMPERATURES.items() if s in signals}
        rows.append(row)
        first = last
    return rows
