"""Sets a vehicle up for the weather and the chargers that its cycles have."""

from collections.abc import Iterable

from softdyno.errors import InputError
from softdyno.files.cycle import Cycle
from softdyno.vehicle.vehicle import Vehicle, plugged, traits_of

#: An altitude alone puts no vehicle in the weather, as most logs of a drive have one.
_ASKING = ("temperature_c", "sun_w_per_m2", "headwind_mps")


def set_up_for(vehicle: Vehicle, cycles: Iterable[Cycle]) -> Vehicle:
    """The vehicle in the cycles' weather, and with its plug wired if one of them charges."""
    vehicle = _in_weather(vehicle, cycles := list(cycles))
    return plugged(vehicle) if charges_on(vehicle, cycles) else vehicle


def charges_on(vehicle: Vehicle, cycles: Iterable[Cycle]) -> bool:
    """Whether the vehicle can use a charger that one of the cycles has."""
    return any(cycle.charge_kw is not None for cycle in cycles) and traits_of(vehicle).plugs_in


def _in_weather(vehicle: Vehicle, cycles: list[Cycle]) -> Vehicle:
    """With an environment if a cycle has weather, and thermal models if it has a temperature."""
    weathers = [cycle.weather for cycle in cycles]
    if not any(weathers) or not any(key in weather for weather in weathers for key in _ASKING):
        return vehicle
    firsts = [float(own["temperature_c"][0]) for own in weathers if "temperature_c" in own]
    if not firsts or traits_of(vehicle).real_day:
        return vehicle.with_changes({"environment.model": "weather"})
    if len(firsts) < len(weathers):
        raise InputError("only some cycles have a temperature. Give the others' with --ambient-c.")
    return vehicle.with_changes({"environment.temperature_c": firsts[0]})


def column_warnings(vehicle: Vehicle, cycle: Cycle) -> list[str]:
    """Of keys that the cycle's columns override, and of sunshine that can warm nothing."""
    weather = cycle.weather
    warnings = []
    if cycle.payload_kg is not None and vehicle["chassis.payload_kg"]:
        warnings.append(f"chassis.payload_kg does nothing on {cycle.name}, which has its own.")
    if cycle.charge_kw is not None and not traits_of(vehicle).plugs_in:
        warnings.append(f"The charge_kw of {cycle.name} does nothing, as the vehicle has no plug.")
    elif cycle.charge_kw is not None and not cycle.charge_kw[cycle.speed_mps == 0].any():
        warnings.append(f"The charge_kw of {cycle.name} does nothing, as it is 0 at every stop.")
    if not weather:
        return warnings
    own = {key: getattr(vehicle.blocks.get("environment"), key, None) for key in _ASKING}
    warnings += [
        f"environment.{key} does nothing on {cycle.name}, which has its own."
        for key, value in own.items()
        if key in weather and value not in (None, weather[key][0]) and (value or key == _ASKING[0])
    ]
    if "sun_w_per_m2" in weather and not traits_of(vehicle).real_day:
        warnings.append("The cycle's sunshine does nothing, as the day has no temperature.")
    return warnings
