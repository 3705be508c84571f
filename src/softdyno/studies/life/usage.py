"""From what a user says of a vehicle's use to its day and its months."""

from collections.abc import Callable, Sequence

import numpy as np

from softdyno.blocks.storage.battery import Battery
from softdyno.errors import InputError, as_list, check_number, check_whole, refuse_unused
from softdyno.files.cycle import Cycle, changed_cycle
from softdyno.files.duties.documents import Driven, as_cycle_or_duty
from softdyno.files.duties.phases import Charge, Drive, Duty, Park, Phase
from softdyno.studies.life.day import Routine, fixed_seconds
from softdyno.units import DAY, HOUR
from softdyno.vehicle.runs.columns import charges_on
from softdyno.vehicle.vehicle import Vehicle, traits_of

USUAL_DAY, USUAL_CHARGE_TO = "a usual day", 0.9
#: Without a power of its own, the charger is a wall box, or fills a larger or smaller pack in
#: a time within these hours.
_WALL_BOX_KW, _USUAL_HOURS = 7.0, (3.0, 9.0)
#: From the start of the day's first trip to that of its last, as from 8 to 17 o'clock.
_WORKING_DAY_S = 9 * HOUR
_MOST_TRIPS = 24
_OF_THE_START = ("initial_temperature_c", "initial_warmth")


def as_new(vehicle: Vehicle) -> tuple[Vehicle, list[str]]:
    """The vehicle without its initial temperatures, and a warning for each."""
    if (vehicle["battery.state_of_health"], vehicle["battery.resistance_factor"]) != (1, 1):
        raise InputError(
            "life needs a new pack, with state_of_health and resistance_factor at 1. For the aged "
            "pack's range on a cold or hot day, give --extreme-c."
        )
    warnings = []
    for section, block in vehicle.blocks.items():
        for key in _OF_THE_START:
            if (
                getattr(block, key, None) is not None
                and type(block).model_fields[key].default is None
            ):
                block = block.replace(**{key: None})
                vehicle = vehicle.with_block(section, block)
                warnings.append(
                    f"{section}.{key} does nothing, as each day begins as the night has left it."
                )
    return vehicle, warnings


def own_day(vehicle: Vehicle, day: Driven) -> Duty:
    """A user's day, checked."""
    duty = as_cycle_or_duty(day)
    if not isinstance(duty, Duty):
        raise InputError("--day takes a list of phases or a duty file. For a cycle, use --cycles.")
    if not sum(cycle.distance_km for cycle in duty.cycles):
        raise InputError(f"--day: {duty.name} covers no distance. Add a drive.")
    if (seconds := sum(map(fixed_seconds, duty))) > DAY + 1:
        raise InputError(
            f"--day: {duty.name} takes {seconds / HOUR:.1f} hours, and a day has 24. Shorten it; "
            "the vehicle is parked for whatever is left."
        )
    if traits_of(vehicle).all_electric and not (duty.charges or charges_on(vehicle, duty.cycles)):
        raise InputError(f"--day: {duty.name} never charges the pack. Add a charge.")
    return duty


def trips_of(
    cycles: Sequence[Cycle], km_per_day: float, count: int | None, notes: list[str]
) -> list[Phase]:
    """Trips of one length, with equal pauses that spread them over a working day if they fit."""
    check_number("--km-per-day", km_per_day, 0.1, 5000)
    if len(cycles) > _MOST_TRIPS:
        raise InputError(
            f"--cycles gives {len(cycles)} trips a day, and the limit is {_MOST_TRIPS}."
        )
    least = max(len(cycles), 2)
    count = least if count is None else count
    check_whole("--trips", count, least, _MOST_TRIPS)
    each = [Drive(changed_cycle(c, weather={}, route=False), km=km_per_day / count) for c in cycles]
    trips = [each[number % len(each)] for number in range(count)]
    driving_s = sum(map(fixed_seconds, trips))
    spare_s = max(_WORKING_DAY_S - driving_s + fixed_seconds(trips[-1]), 0.0)
    if driving_s + spare_s > DAY - HOUR:
        hours = "over 24" if driving_s > DAY else f"{driving_s / HOUR:.0f}"
        raise InputError(
            f"--km-per-day takes {hours} hours on these cycles, which leaves no night. Drive less, "
            "or use a faster cycle."
        )
    said = f"It makes {count} trips of {km_per_day / count:.3g} km"
    if not spare_s:
        notes.append(
            f"{said}. They take {driving_s / HOUR:.1f} hours and do not fit into nine, so they "
            "follow one another with no pause. --day gives other times."
        )
        return list(trips)
    minutes = spare_s / (count - 1) / 60
    apart = f"{minutes:.2g} minutes" if minutes < 90 else f"{minutes / 60:.1f} hours"
    notes.append(f"{said}, and is parked for {apart} between them.")
    spaced: list[Phase] = [phase for trip in trips for phase in (Park(minutes=minutes), trip)]
    return spaced[1:]


def charging_of(
    vehicle: Vehicle, charge_kw: float | None, charge_to: float | None, notes: list[str]
) -> list[Charge]:
    """The evening's charge, if the vehicle has a plug."""
    battery = vehicle.blocks["battery"]
    assert isinstance(battery, Battery)
    if not traits_of(vehicle).plugs_in:
        refuse_unused("a hybrid that has no plug", charge_kw=charge_kw, charge_to=charge_to)
        return []
    if charge_kw is None:
        kwh = battery.nominal_energy_wh() / 1000
        charge_kw = float(
            f"{np.clip(_WALL_BOX_KW, kwh / _USUAL_HOURS[1], kwh / _USUAL_HOURS[0]):.2g}"
        )
    charge_to = min(USUAL_CHARGE_TO, battery.max_soc) if charge_to is None else charge_to
    check_number("--charge-kw", charge_kw, 1e-4, 5000)
    check_number("--charge-to", charge_to, battery.min_soc + 0.01, battery.max_soc)
    notes.append(f"It is charged every evening at {charge_kw:g} kW, to SOC {charge_to:g}.")
    return [Charge(kw=charge_kw, to_soc=charge_to)]


def months_of(
    routine_at: Callable[[float | None], Routine],
    ambient_c: float | Sequence[float] | None,
    notes: list[str],
) -> list[Routine]:
    temperatures = as_list(ambient_c)
    if len(temperatures) not in (1, 12):
        raise InputError(
            f"--ambient-c has {len(temperatures)} values. Give one, or one for each of 12 months."
        )
    if ambient_c is not None:
        for celsius in temperatures:
            check_number("--ambient-c", celsius, -60, 70)
    routines = {celsius: routine_at(celsius) for celsius in dict.fromkeys(temperatures)}
    months = [routines[celsius] for celsius in temperatures] * (12 // len(temperatures))
    if not traits_of(months[0].vehicle).real_day:
        notes.append(
            f"The air is at {months[0].air_c:g} °C and the cabin is off. --ambient-c gives a "
            "climate."
        )
    return months
