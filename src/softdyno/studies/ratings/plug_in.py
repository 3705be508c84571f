"""A plug-in's full-charge test (SAE J1711), weighted by utility factors (SAE J2841)."""

import math

import numpy as np

from softdyno.arrays import Floats
from softdyno.files.cycle import Cycle, changed_cycle
from softdyno.studies.ratings.consumption import ELECTRIC_LABEL_FACTOR, Figures, Test
from softdyno.units import MILE
from softdyno.vehicle.results.result import Result
from softdyno.vehicle.runs.to_empty import charged
from softdyno.vehicle.simulation import simulate
from softdyno.vehicle.trial import follows
from softdyno.vehicle.vehicle import Vehicle, traits_of

#: The fleet's curves, for city driving, for the highway and for all: 1 - exp(-Σ c_i x^i), with x
#: the distance over 399.9 miles. The first two are those of 40 CFR 600.116-12 up to the year 2030.
_CURVES = {
    "city": (14.86, 2.965, -84.05, 153.7, -43.59, -96.94, 14.47, 91.70, -46.36),
    "highway": (4.8, 13.0, -65.0, 120.0, -100.0, 31.0),
    "": (10.52, -7.282, -26.37, 79.08, -77.36, 26.07),
}
_LONGEST_KM = 399.9 * MILE / 1000
#: A label has the curve of a single driver over many days, with x the distance over 399 miles.
_LABEL_CURVE = (13.1, -18.7, 5.22, 8.15, 3.53, -1.34, -4.01, -3.90, -1.15, 3.88)
_LABEL_LONGEST_KM = 399 * MILE / 1000
#: The cycles of procedures that have utility factors of their own, or none.
_OTHER_PROCEDURES = (
    "wltp",
    "wltc1",
    "wltc2",
    "wltc3a",
    "wltc3b",
    "nedc",
    "ece15",
    "japan1015",
    "cltc_p",
)
#: A lap sustains the charge if the battery gives less than this share of the fuel's energy.
_SUSTAINING = 0.01
_MOST_LAPS = 512


def utility_factor(km: Floats, driving: str = "") -> Floats:
    """The share of a fleet's distance that is driven within so far of the last charge."""
    return _on_curve(_CURVES[driving], km / _LONGEST_KM)


def _on_curve(curve: tuple[float, ...], share: Floats) -> Floats:
    return 1 - np.exp(-np.polynomial.polynomial.polyval(np.minimum(share, 1.0), (0, *curve)))


def is_of_another_procedure(cycle_name: str) -> bool:
    """Whether the US fleet's utility factors would be out of place on this cycle."""
    return cycle_name.lower() in _OTHER_PROCEDURES


def label_of(tested: Figures) -> Figures:
    """What the EPA's label would say of a full-charge test: shorter ranges, and their factor."""
    electric_km, depleting_km = (
        ELECTRIC_LABEL_FACTOR * tested[key] for key in ("electric_range_km", "depleting_range_km")
    )
    factor = _on_curve(_LABEL_CURVE, np.array(depleting_km / _LABEL_LONGEST_KM))
    return {
        "label_electric_range_km": electric_km,
        "label_depleting_range_km": depleting_km,
        "label_utility_factor": float(factor),
    }


def _by_lap(run: Result, laps: int, fuel: str) -> tuple[Floats, Floats, Floats]:
    """The grams of fuel, the fall of the SOC and the km of each lap."""
    steps = (len(run["time_s"]) - 1) // laps
    grams = np.cumsum(run[fuel] * np.diff(run["time_s"], prepend=0))
    totals = grams, -run["battery.soc"], run["chassis.distance_m"] / 1000
    first, second, third = (np.diff(total[::steps]) for total in totals)
    return first, second, third


def _depleting_laps(car: Vehicle, cycle: Cycle, fuel: str, kwh_per_g: float) -> int | None:
    """The laps before the first that sustains the charge. None if it takes too many."""
    laps = 8
    while laps <= _MOST_LAPS:
        run = simulate(car, cycle, repeat=laps)
        grams, fall, _ = _by_lap(run, laps, fuel)
        sustains = fall * run.summary["battery_energy_kwh"] < _SUSTAINING * grams * kwh_per_g
        if sustains.any():
            return max(int(sustains.argmax()), 1)
        laps *= 4
    return None


def from_full(vehicle: Vehicle, sustaining: Test, driving: str = "") -> Figures:
    """The cycle of a charge-sustaining test is driven from a full battery, until that is spent.

    The electric range ends at the first drop of fuel, and the depleting range where the charge is
    spent. The weighted figures hold for a fleet that is charged once a day.
    """
    traits, car, lap = traits_of(vehicle), charged(vehicle), sustaining.lap
    key = traits.consumption_key.removeprefix("balanced_")
    fuel = "fuel_cell.fuel_gps" if traits.has_fuel_cell else "engine.fuel_gps"
    names = ("electric_range_km", "depleting_range_km", "wall_wh_per_km", "utility_factor")
    figures = dict.fromkeys((*names, "weighted_wall_wh_per_km", f"weighted_{key}"), math.nan)
    if not (sustaining.followed and lap.summary["fuel_g"] > 0):
        return figures
    cycle = changed_cycle(lap.cycle, parked_s=(), route=False)
    laps = _depleting_laps(car, cycle, fuel, lap.summary["fuel_kwh"] / lap.summary["fuel_g"])
    if laps is None or not follows(run := simulate(car, cycle, repeat=laps)):
        return figures
    grams, fall, km = _by_lap(run, laps, fuel)
    distance_km, burning = run["chassis.distance_m"] / 1000, run[fuel] > 0
    if laps > 1:  # the last lap counts by its share of the fall in the one before it
        depleting_km = km[:-1].sum() + km[-1] * min(fall[-1] / fall[-2], 1.0)
    else:
        depleting_km = distance_km[np.argmax(run["battery.soc"] <= run["battery.soc"][-1])]
    electric_km = distance_km[burning.argmax() - 1] if burning.any() else depleting_km
    depleting_km = max(depleting_km, electric_km)
    wall_wh = run.summary["wall_wh_per_km"] * km.sum() * fall / fall.sum()
    weights = np.diff(utility_factor(np.cumsum(km), driving), prepend=0)
    per_g_per_km = lap.summary[key] * lap.summary["distance_km"] / lap.summary["fuel_g"]
    after = (1 - weights.sum()) * sustaining.figures[key]
    values = (
        electric_km,
        depleting_km,
        wall_wh.sum() / depleting_km,
        utility_factor(np.array(depleting_km), driving),
        weights @ (wall_wh / km),
        weights @ (grams / km) * per_g_per_km + after,
    )
    known = values[:3] if is_of_another_procedure(cycle.name) else values
    return figures | dict(zip(figures, map(float, known), strict=False))
