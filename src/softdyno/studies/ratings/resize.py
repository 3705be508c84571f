"""A vehicle with a larger or smaller motor, engine or pack, and the mass that this brings."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from softdyno.blocks.storage.battery import Battery
from softdyno.engine import Block
from softdyno.vehicle.vehicle import Vehicle, traits_of

#: The mass that a part adds for each kW or kWh if it states none, as in FASTSim's cars.
USUAL_KG = {"motor": 0.833, "rear_motor": 0.833, "engine": 0.47, "fuel_cell": 0.49, "battery": 8.0}
#: A machine is scaled in torque, at the same speeds. These keys grow with it.
_GROWING = (
    "max_power_kw",
    "kw_per_engine_kw",
    "max_torque_nm",
    "max_regen_power_kw",
    "max_current_a",
    "mass_kg",
    "map_torque_nm",
    "torque_curve_nm",
    "regen_torque_curve_nm",
    "loss_w",
    "map_fuel_gps",
    "idle_fuel_kw",
    "ramp_kw_per_s",
)


def rating(block: Block) -> float:
    """A pack's kWh, or a machine's kW."""
    if isinstance(block, Battery):
        return block.nominal_energy_wh() / 1000
    return dict(block)["max_power_kw"]


def stated_mass_kg(block: Block) -> float:
    """Zero if the part states none."""
    if isinstance(block, Battery):
        return block.series * block.parallel * block.cell_mass_kg
    return block.given_parameters()["mass_kg"]


def _scaled(block: Block, factor: float) -> Block:
    if isinstance(block, Battery):
        return block.replace(energy_kwh=factor * rating(block), wh_per_vehicle_kg=None)
    own = block.given_parameters()
    return block.replace(**{k: np.multiply(own[k], factor).tolist() for k in _GROWING if k in own})


def resized(vehicle: Vehicle, mass_kg: float, factors: Mapping[str, float]) -> Vehicle:
    """`mass_kg` is the vehicle's mass as it is. A coast-down's constant term follows the mass."""
    chassis: Any = vehicle.blocks["chassis"]
    blocks, added_kg, uncounted_kg = {}, 0.0, 0.0
    if traits_of(vehicle).has_battery and vehicle["battery.wh_per_vehicle_kg"] is not None:
        blocks["battery"] = _scaled(vehicle.blocks["battery"], 1.0)
    for section, factor in factors.items():
        block = vehicle.blocks[section]
        blocks[section] = _scaled(block, factor)
        more_kg = (factor - 1) * (stated_mass_kg(block) or USUAL_KG[section] * rating(block))
        added_kg += more_kg
        if chassis.mass_kg is not None or not stated_mass_kg(block):
            uncounted_kg += more_kg
    key = "glider_mass_kg" if chassis.mass_kg is None else "mass_kg"
    changes = {key: max(getattr(chassis, key) + uncounted_kg, 1e-3)}
    if chassis.coastdown_a_n is not None:
        changes["coastdown_a_n"] = chassis.coastdown_a_n * max(1 + added_kg / mass_kg, 0.0)
    for section, block in (blocks | {"chassis": chassis.replace(**changes)}).items():
        vehicle = vehicle.with_block(section, block)
    return vehicle
