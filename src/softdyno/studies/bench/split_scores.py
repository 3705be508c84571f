"""The scores of a power split between battery and bank."""

import math

import numpy as np

from softdyno.units import KMH
from softdyno.vehicle.results.result import Result

_SAME_SPEED_MPS = 0.1 * KMH
#: The objectives that have an optimum, each with the figure that it minimises.
SCORED = {"rms": "scored_rms_current_a", "life": "scored_ageing_cycles"}


def ratio(value: float, reference: float) -> float:
    """NaN if there is nothing to compare with."""
    return float(value / reference) if reference > 1e-9 else math.nan


def same_work(one: Result, other: Result) -> bool:
    """Whether two runs drove the same trace. One that falls behind does less, and looks better."""
    first, second = one["chassis.speed_mps"], other["chassis.speed_mps"]
    return len(first) == len(second) and bool(np.abs(first - second).max() <= _SAME_SPEED_MPS)


def _reduction(value: float, reference: float) -> float:
    return 100 * (1 - ratio(value, reference))


def papr_pavr(result: Result) -> float:
    """Peak over mean battery power, over the same of speed (Dueck 2020, eq. 4.1)."""
    series = result["battery.power_w"][1:], result["chassis.speed_mps"][1:]
    power, speed = (ratio(values.max(), values.mean()) for values in series)
    return ratio(power, speed)


def _best_peak_reduction(own: Result, idle: Result) -> float:
    """The most by which any one peak above the RMS current is cut."""
    before, after = (result["battery.current_a"] for result in (idle, own))
    middle = before[1:-1]
    tops = (middle > before[:-2]) & (middle >= before[2:])
    peaks = 1 + np.flatnonzero(tops & (middle > idle.summary["battery_rms_current_a"]))
    peaks = peaks[peaks < len(after)]
    return _reduction((after[peaks] / before[peaks]).min(), 1.0) if len(peaks) else math.nan


def _energy_wh(result: Result) -> float:
    """What both stores gave."""
    stores = [t for t in result.audit if t["stored"] and t["block"] in ("battery", "bank")]
    return -sum(term["energy_wh"] for term in stores)


def split_scores(
    own: Result, idle: Result, best: Result | None, objective: str = "rms"
) -> dict[str, float]:
    """Against the same car with the converter off, and against the optimum of the objective."""
    summary, before = own.summary, idle.summary

    def reduction(result: Result | None, name: str) -> float:
        key = SCORED[name]
        return (
            _reduction(result.summary[key], before[key]) if result and key in before else math.nan
        )

    peak = "battery_peak_current_a"
    return {
        "rms_reduction_pct": reduction(own, "rms"),
        "cycle_life_gain_pct": 100 * ratio(100, 100 - reduction(own, "life")) - 100,
        "share_of_optimum_pct": 100 * ratio(reduction(own, objective), reduction(best, objective)),
        "peak_reduction_pct": _reduction(summary[peak], before[peak]),
        "best_peak_reduction_pct": _best_peak_reduction(own, idle),
        "papr_pavr": papr_pavr(own),
        "papr_pavr_reduction_pct": _reduction(papr_pavr(own), papr_pavr(idle)),
        "heat_reduction_pct": _reduction(summary["battery_heat_wh"], before["battery_heat_wh"]),
        "wear_reduction_pct": _reduction(
            summary["battery_wear_cycles"], before["battery_wear_cycles"]
        ),
        "added_energy_pct": -_reduction(_energy_wh(own), _energy_wh(idle)),
    }
