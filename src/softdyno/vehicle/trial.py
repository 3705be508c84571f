"""How a vehicle is driven in a test, so that its results can be compared."""

import math
from typing import Any

from softdyno.errors import InputError
from softdyno.files.cycle import Cycle
from softdyno.units import KMH
from softdyno.vehicle.results.result import Result
from softdyno.vehicle.runs.balance import soc_window
from softdyno.vehicle.runs.to_empty import SPEED_TOLERANCE
from softdyno.vehicle.simulation import simulate
from softdyno.vehicle.vehicle import Vehicle, traits_of

_MOST_LAPS = 200


def follows(lap: Result) -> bool:
    """Whether a run kept within the 2 mph that the test procedures allow."""
    return lap.cycle.route or bool(lap.summary["max_speed_miss_kmh"] * KMH <= SPEED_TOLERANCE)


def spends_charge(vehicle: Vehicle) -> bool:
    """Whether it is a plug-in that starts above its window."""
    is_plug_in = traits_of(vehicle).is_plug_in
    return is_plug_in and bool(vehicle["battery.initial_soc"] > soc_window(vehicle.blocks)[1])


def on_trip(vehicle: Vehicle, cycle: Cycle) -> tuple[Vehicle, int]:
    """A plug-in drives whole laps until its trip_km is covered, and is told that distance."""
    if not spends_charge(vehicle):
        return vehicle, 1
    trip_km = vehicle["plug_in.trip_km"]
    if cycle.distance_km * _MOST_LAPS < trip_km:
        raise InputError(
            f"{cycle.name} would take over {_MOST_LAPS} laps for a trip of {trip_km:g} km. Use a "
            "longer cycle, or lower plug_in.trip_km."
        )
    laps = math.ceil(trip_km / cycle.distance_km - 1e-9)
    return vehicle.with_changes({"plug_in.trip_km": laps * cycle.distance_km}), laps


def trial(vehicle: Vehicle, cycle: Cycle, dt_s: float) -> Result:
    """One lap with the charge balanced, or a plug-in's whole trip."""
    car, laps = on_trip(vehicle, cycle)
    how: dict[str, Any] = {"repeat": laps} if spends_charge(car) else {"balance_charge": True}
    return simulate(car, cycle, dt_s=dt_s, **how)
