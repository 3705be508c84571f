"""A vehicle as it is typed into the command or the app: a name, some keys, and parts."""

import tomllib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from softdyno.vehicle.vehicle import Vehicle


def parse_value(text: str) -> Any:
    """A number, a list or true/false as TOML reads them; anything else is text."""
    try:
        return tomllib.loads(f"v = {text}")["v"]
    except (ValueError, RecursionError):
        try:
            return float(text)
        except ValueError:
            return text


def assembled(
    name: str, settings: Mapping[str, Any], waiting: str = "", **parts: str | None
) -> tuple["Vehicle", dict[str, Any]]:
    """The vehicle with parts swapped in and keys set, and the keys of the section `waiting`.

    environment=none clears the weather of the vehicle's file.
    """
    from softdyno.vehicle.vehicle import load_vehicle, without_weather

    changes = dict(settings)

    def take(section: str) -> dict[str, Any]:
        return {key: changes.pop(key) for key in list(changes) if key.startswith(f"{section}.")}

    later, own = take(waiting), {section: take(section) for section, part in parts.items() if part}
    if changes.get("environment") == "none":
        del changes["environment"]
        weather = take("environment")
        car = without_weather(load_vehicle(name, changes)).with_changes(weather)
    else:
        car = load_vehicle(name, changes)
    for section, keys in own.items():
        car = getattr(car, f"with_{section}")(parts[section]).with_changes(keys)
    return car, later
