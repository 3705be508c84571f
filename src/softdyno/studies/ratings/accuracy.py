"""How far a vehicle's consumption is likely to be from the real one's."""

import math
from typing import NamedTuple

from softdyno.vehicle.vehicle import Vehicle, traits_of

#: The mean errors in docs/validation.md, in %, of the worse cycle. They are by kind of vehicle, and
#: by what it was calibrated on. Where a calibration was not scored, it is taken to gain nothing.
ERRORS_PCT = {
    "electric cars": {"nothing": 10.0, "figure": 5.0, "logs": 2.0},
    "cars with an engine": {"nothing": 17.0, "figure": 4.0, "logs": 4.0},
    "hybrids": {"nothing": 8.0},
    "fuel-cell cars": {"nothing": 5.0},
}
#: The same of trips on the road, in real weather.
_WEATHER_PCT = 8.0
#: No vehicle outside these masses has been checked. Its figures are given as if this far off.
_CHECKED_KG, _UNCHECKED_PCT = (900, 4536), 20.0
#: The error that is assumed for acceleration, top speed and gradeability.
PERFORMANCE_PCT = 3.0
_BASES = {
    "nothing": "that were not calibrated. Calibrate with: softdyno fit vehicle",
    "figure": "that were calibrated on a published figure.",
    "logs": "that were calibrated on logs.",
}


class Accuracy(NamedTuple):
    """A typical error, and a sentence that says where it comes from."""

    error_pct: float
    note: str


def _kind(vehicle: Vehicle) -> str:
    traits = traits_of(vehicle)
    if traits.has_fuel_cell:
        return "fuel-cell cars"
    if traits.is_hybrid:
        return "hybrids"
    return "cars with an engine" if traits.burns_fuel else "electric cars"


def accuracy_of(vehicle: Vehicle, mass_kg: float, in_weather: bool) -> Accuracy:
    """Of consumption and range."""
    if not _CHECKED_KG[0] <= mass_kg <= _CHECKED_KG[1]:
        return Accuracy(
            _UNCHECKED_PCT,
            "No vehicle of this size has been checked against measurements, so consumption and "
            f"range are rounded as if {_UNCHECKED_PCT:g} % off.",
        )
    kind, basis = _kind(vehicle), getattr(vehicle.blocks["chassis"], "calibrated_on", "nothing")
    error_pct = ERRORS_PCT[kind].get(basis, ERRORS_PCT[kind]["nothing"])
    source = _BASES[basis] if basis in ERRORS_PCT[kind] else "that were not calibrated."
    error_pct = round(math.hypot(error_pct, _WEATHER_PCT)) if in_weather else error_pct
    where = " in real weather" if in_weather else ""
    return Accuracy(
        float(error_pct),
        f"Consumption and range are typically {error_pct:g} % off{where}, and are rounded to suit. "
        f"That is the error on measured {kind} {source}",
    )
