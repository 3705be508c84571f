"""A vehicle with a larger or smaller motor, engine or pack, and the mass that this brings."""

from collections.abc import Mapping
from typing import Any

from softdyno.blocks.scaling import Scalable
from softdyno.engine import Block
from softdyno.vehicle.vehicle import Vehicle, traits_of

SCALABLE_SECTIONS = ("motor", "rear_motor", "engine", "fuel_cell", "battery")


def scalable(vehicle: Vehicle, section: str) -> Scalable:
    """The part in that section."""
    block = vehicle.blocks[section]
    assert isinstance(block, Scalable)
    return block


def resized(vehicle: Vehicle, mass_kg: float, factors: Mapping[str, float]) -> Vehicle:
    """`mass_kg` is the vehicle's mass as it is. A coast-down's constant term follows the mass."""
    chassis: Any = vehicle.blocks["chassis"]
    blocks: dict[str, Block] = {}
    added_kg = uncounted_kg = 0.0
    if traits_of(vehicle).has_battery and vehicle["battery.wh_per_vehicle_kg"] is not None:
        blocks["battery"] = scalable(vehicle, "battery").scaled_by(1.0)
    for section, factor in factors.items():
        block = scalable(vehicle, section)
        blocks[section] = block.scaled_by(factor)
        more_kg = (factor - 1) * (block.stated_mass_kg() or block.usual_kg * block.nominal_size())
        added_kg += more_kg
        if chassis.mass_kg is not None or not block.stated_mass_kg():
            uncounted_kg += more_kg
    key = "glider_mass_kg" if chassis.mass_kg is None else "mass_kg"
    changes = {key: max(getattr(chassis, key) + uncounted_kg, 1e-3)}
    if chassis.coastdown_a_n is not None:
        changes["coastdown_a_n"] = chassis.coastdown_a_n * max(1 + added_kg / mass_kg, 0.0)
    for section, new in (blocks | {"chassis": chassis.replace(**changes)}).items():
        vehicle = vehicle.with_block(section, new)
    return vehicle
