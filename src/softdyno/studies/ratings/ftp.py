"""The EPA's city test of a vehicle with an engine, from a cold start (40 CFR 600.114-12)."""

import functools

from softdyno.files.cycle import Cycle
from softdyno.files.cycles.reader import bundled_cycle
from softdyno.files.duties.phases import Drive, Park
from softdyno.vehicle.simulation import simulate
from softdyno.vehicle.vehicle import Vehicle, traits_of

#: The laboratory is at 75 °F.
LABORATORY_C = 23.9
_FIRST_BAG_S, _SOAK_MINUTES = 505, 10
#: The weights of the bags. Without a fourth, the second stands for that too.
_THREE_BAGS, _FOUR_BAGS = (0.43, 1.0, 0.57), (0.43, 0.43, 0.57, 0.57)


@functools.cache
def _bags() -> tuple[Drive, Drive]:
    udds = bundled_cycle("udds")
    parts = slice(_FIRST_BAG_S + 1), slice(_FIRST_BAG_S, None)
    first, second = (Drive(Cycle(udds.time_s[own], udds.speed_mps[own])) for own in parts)
    return first, second


def in_laboratory(vehicle: Vehicle) -> Vehicle:
    """The vehicle soaked at the laboratory's temperature, with the climate control off."""
    rolls = {} if traits_of(vehicle).has_environment else {"environment.on_dynamometer": True}
    car = vehicle.with_changes({"environment.temperature_c": LABORATORY_C} | rolls)
    has_climate = hasattr(car.blocks.get("cabin"), "climate_control")
    return car.with_changes({"cabin.climate_control": False}) if has_climate else car


def ftp_l_per_100km(vehicle: Vehicle) -> float:
    """UDDS, ten minutes parked, and its first bag again; weighted by bag.

    A hybrid drives the second bag again too, and its charge is balanced over all four.
    """
    traits, (first, second) = traits_of(vehicle), _bags()
    duty = [first, second, Park(minutes=_SOAK_MINUTES), first, *[second] * traits.is_hybrid]
    run = simulate(vehicle, duty, balance_charge=traits.is_hybrid)
    bags = [row for row in run.phases if row["kind"] == first.kind]
    weights = _FOUR_BAGS if traits.is_hybrid else _THREE_BAGS
    grams, km = (
        sum(weight * bag[key] for weight, bag in zip(weights, bags, strict=False))
        for key in ("fuel_g", "distance_km")
    )
    whole = run.summary
    unweighted = max(whole["fuel_g"] / whole["distance_km"], 1e-300)
    return float(whole[traits.consumption_key] * grams / km / unweighted)
