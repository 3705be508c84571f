"""From what a user says of a vehicle's use to its trips, its charging and its months."""

from collections.abc import Callable, Sequence

import numpy as np

from softdyno.blocks.storage.battery import Battery
from softdyno.errors import InputError, as_list, check_whole, refuse_unused, shorten
from softdyno.files.cycle import Cycle
from softdyno.studies.life.day import Routine, trip_of
from softdyno.units import HOUR
from softdyno.vehicle.vehicle import Vehicle, traits_of

USUAL_CHARGE_TO = 0.9
#: Without a power of its own, the charger is a wall box, or fills a larger or smaller pack in
#: a time within these hours.
_WALL_BOX_KW, _USUAL_HOURS = 7.0, (3.0, 9.0)
_MOST_TRIPS = 24


def check_number(option: str, value: object, low: float, high: float) -> None:
    is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    if not (is_number and low <= value <= high):  # type: ignore[operator]
        raise InputError(f"{option} must be from {low:g} to {high:g}, not {shorten(value)}.")


def trips_of(cycles: Sequence[Cycle], km_per_day: float, count: int | None) -> list[Cycle]:
    if len(cycles) > _MOST_TRIPS:
        raise InputError(
            f"--cycles gives {len(cycles)} trips a day, and the limit is {_MOST_TRIPS}."
        )
    least = max(len(cycles), 2)
    count = least if count is None else count
    check_whole("--trips", count, least, _MOST_TRIPS)
    each = [trip_of(cycle, 1000 * km_per_day / count) for cycle in cycles]
    return [each[number % len(each)] for number in range(count)]


def charging_of(
    vehicle: Vehicle, charge_kw: float | None, charge_to: float | None, notes: list[str]
) -> tuple[float | None, float]:
    battery = vehicle.blocks["battery"]
    assert isinstance(battery, Battery)
    if (battery.state_of_health, battery.resistance_factor) != (1, 1):
        raise InputError(
            "life needs a new pack, with state_of_health and resistance_factor at 1. For the aged "
            "pack's range on a cold or hot day, give --extreme-c."
        )
    if not traits_of(vehicle).plugs_in:
        refuse_unused("a hybrid that has no plug", charge_kw=charge_kw, charge_to=charge_to)
        return None, battery.max_soc
    if charge_kw is None:
        kwh = battery.nominal_energy_wh() / 1000
        charge_kw = float(
            f"{np.clip(_WALL_BOX_KW, kwh / _USUAL_HOURS[1], kwh / _USUAL_HOURS[0]):.2g}"
        )
    charge_to = min(USUAL_CHARGE_TO, battery.max_soc) if charge_to is None else charge_to
    check_number("--charge-kw", charge_kw, 1e-4, 5000)
    check_number("--charge-to", charge_to, battery.min_soc + 0.01, battery.max_soc)
    notes.append(f"It is charged every evening at {charge_kw:g} kW, to SOC {charge_to:g}.")
    return charge_kw, charge_to


def months_of(
    routine_at: Callable[[float | None], Routine],
    ambient_c: float | Sequence[float] | None,
    trips: Sequence[Cycle],
    notes: list[str],
) -> list[Routine]:
    temperatures = as_list(ambient_c)
    if len(temperatures) not in (1, 12):
        raise InputError(
            f"--ambient-c has {len(temperatures)} values. Give one, or one for each of 12 months."
        )
    routines = {}
    for celsius in temperatures:
        if ambient_c is not None:
            check_number("--ambient-c", celsius, -60, 70)
        routines[celsius] = first = routine_at(celsius)
    if first.night_s < HOUR:
        hours = sum(trip.duration_s for trip in trips) / HOUR
        raise InputError(
            f"--km-per-day takes {'over 24' if hours > 24 else f'{hours:.0f}'} hours on these "
            "cycles, which leaves no night. Drive less, or use a faster cycle."
        )
    if not traits_of(first.vehicle).real_day:
        notes.append(
            f"The air is at {first.air_c:g} °C and the cabin is off. --ambient-c gives a climate."
        )
    return [routines[celsius] for celsius in temperatures] * (12 // len(temperatures))
