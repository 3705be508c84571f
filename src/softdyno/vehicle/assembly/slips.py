"""Finds numbers that no real vehicle has, and names the likely slip."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from softdyno.blocks.body.chassis import Chassis
from softdyno.blocks.combustion.mapped import MappedEngine
from softdyno.blocks.motors.mapped import MappedMotor
from softdyno.blocks.storage.battery import Battery
from softdyno.blocks.storage.cell import Cell
from softdyno.blocks.storage.supercap import Supercap
from softdyno.blocks.thermal.cabin import Cabin
from softdyno.engine import Block
from softdyno.units import KMH

_KELVIN = (-100, 90, "Is it in °F?")
_WATTS = (0, 15_000, "Is it in watts?")
#: The range of each key in real vehicles, from scooters to trucks. Zero is taken to be meant.
_USUAL = {
    "chassis.mass_kg": (20, 1e6, "Is it in tonnes?"),
    "chassis.glider_mass_kg": (20, 1e6, "Is it in tonnes?"),
    "chassis.wheel_radius_m": (0.03, 2, "Is it in millimetres or inches?"),
    "chassis.drag_coefficient": (0, 3, "Is it a percentage?"),
    "chassis.frontal_area_m2": (0, 16, "Is it in square feet?"),
    "chassis.rolling_resistance": (0, 0.35, "Is it a percentage?"),
    "chassis.air_density_kg_per_m3": (0.3, 2, "Is it in another unit?"),
    "chassis.cg_height_m": (0, 5, "Is it in millimetres or inches?"),
    "chassis.wheelbase_m": (0.3, 20, "Is it in millimetres or inches?"),
    "motor.max_power_kw": _WATTS,
    "motor.max_regen_power_kw": _WATTS,
    "engine.max_power_kw": _WATTS,
    "generator.max_power_kw": _WATTS,
    "fuel_cell.max_power_kw": _WATTS,
    "fuel_cell.ramp_kw_per_s": _WATTS,
    "battery_converter.max_power_kw": _WATTS,
    "engine.heating_value_mj_per_kg": (15, 150, "Is it in kJ/kg or kWh/kg?"),
    "engine.fuel_density_kg_per_l": (0, 1.5, "Is it in kg/m³?"),
    "battery.energy_kwh": (0, 5000, "Is it in Wh?"),
    "battery.capacity_ah": (0, 1500, "Is it in mAh?"),
    "battery.ambient_temperature_c": _KELVIN,
    "battery.initial_temperature_c": _KELVIN,
    "bank.temperature_c": _KELVIN,
    "environment.temperature_c": (-70, 57, "Is it in °F?"),
    "environment.sun_w_per_m2": (2, 1400, "Is it in another unit?"),
    "environment.headwind_mps": (-35, 35, "Is it in km/h?"),
    "environment.altitude_m": (-500, 6000, "Is it in feet?"),
    "cabin.setpoint_c": (5, 35, "Is it in °F?"),
    "engine.initial_temperature_c": (-70, 130, "Is it in °F?"),
}
_MOST_PACK_V, _HEAVIEST_CAR_KG = 2000, 4536


def slips(blocks: Mapping[str, Block]) -> list[str]:
    """A warning for each."""
    return _of_cabin(blocks) + [
        f"{section}.{doubt}"
        for section, block in blocks.items()
        for doubt in (*_unusual(block), *_unphysical(block))
    ]


def _of_cabin(blocks: Mapping[str, Block]) -> list[str]:
    cabin, mass_kg = blocks.get("cabin"), getattr(blocks.get("chassis"), "mass_kg", None) or 0.0
    if isinstance(cabin, Cabin) and cabin == Cabin() and mass_kg > _HEAVIEST_CAR_KG:
        return ["[cabin] is a compact car's, which may be too small. See that of city-bus."]
    return []


def _unusual(block: Block) -> Iterator[str]:
    for key, value in block.given_parameters().items():
        if usual := _USUAL.get(f"{block.section}.{key}"):
            low, high, question = usual
            largest = float(np.max(value))
            if largest != 0 and not low <= largest <= high:
                size = "large" if largest > high else "small"
                yield f"{key} is {largest:g}, which is too {size} to be real. {question}"


def _unphysical(block: Block) -> Iterator[str]:
    if isinstance(block, Chassis):
        yield from _of_road_load(block)
    if isinstance(block, Cell):
        curves = np.atleast_2d(block.ocv_v)
        if (curves[:, -1] < 0.99 * curves[:, 0]).any():
            yield (
                "ocv_v falls as the SOC rises, so the voltage rises as the battery drains. "
                "Is it in reverse order, as over depth of discharge?"
            )
    if isinstance(block, Battery):
        yield from _of_battery(block)
    if isinstance(block, Supercap):
        seconds = float(np.min(block.resistance_ohm) * np.min(block.capacitance_f))
        if seconds > 100:
            yield (
                f"resistance_ohm × capacitance_f is {seconds:.0f} s, and about 1 s in real cells. "
                "Is the resistance in milliohms?"
            )
    if isinstance(block, MappedEngine) and (best := block.best_map_efficiency()) < 0.15:
        yield (
            f"map_fuel_gps gives a best efficiency of {100 * best:.2g} %. Is it in g/kWh or kg/h? "
            "It must be in grams a second."
        )
    if max(getattr(block, "power_share", ()), default=0) > 2:
        yield "power_share goes far above 1. Is it in percent or in kW?"
    if isinstance(block, MappedMotor) and block.loss_w is not None:
        if 0 < np.max(block.loss_w) < 2 * block.max_power_kw:
            yield "loss_w is nowhere above 0.2 % of the rated power. Is it in kW?"


def _of_road_load(chassis: Chassis) -> Iterator[str]:
    a, b, c = chassis.coastdown_a_n, chassis.coastdown_b_n_per_mps, chassis.coastdown_c_n_per_mps2
    if a is None or b is None or not c:
        return
    if b < 0 and b * b > 4 * a * c:
        root = math.sqrt(b * b - 4 * a * c)
        low, high = ((-b + sign * root) / (2 * c) / KMH for sign in (-1, 1))
        yield (
            f"coastdown_b_n_per_mps makes the road load negative from {low:.0f} to {high:.0f} "
            "km/h, so the road pushes the vehicle. Check its sign, and the order of A, B and C."
        )
    # Some fits of a coast-down put most of the air's drag in B, so both count at 30 m/s.
    if c < 0.08 and c + b / 30 < 0.2 and (chassis.mass_kg or chassis.glider_mass_kg or 0) > 600:
        yield (
            f"coastdown_c_n_per_mps2 is {c:g}, and about 0.4 for a car. Are the coast-down values "
            "for km/h, or the EPA's? For those, use coastdown_c_lbf_per_mph2 and its like."
        )


def _of_battery(battery: Battery) -> Iterator[str]:
    volts = battery.mean_ocv_v()
    if volts * battery.series > _MOST_PACK_V:
        yield (
            f"ocv_v × series makes a pack of {volts * battery.series:,.0f} V. "
            "Is ocv_v in millivolts, or that of the whole pack? It must be one cell's."
        )
    if (
        battery.nominal_voltage_v
        and abs(volts * battery.series / battery.nominal_voltage_v - 1) > 0.05
    ):
        yield (
            f"nominal_voltage_v is {battery.nominal_voltage_v:g}, but cells of {volts:.3g} V come "
            f"no nearer than {volts * battery.series:.3g} V, which the pack has."
        )
    ohms = float(np.min(getattr(battery, "discharge_resistance_ohm", 0.0)))
    if ohms * battery.nominal_capacity_ah() > 0.5 * volts:
        yield (
            f"discharge_resistance_ohm is {ohms:g}, which takes half the voltage or more at 1 C. "
            "Is it in milliohms, or that of the whole pack? It must be one cell's."
        )
    if battery.max_voltage_v is not None and battery.max_voltage_v > 3 * np.max(battery.ocv_v):
        yield "max_voltage_v is far above ocv_v. Is it that of the pack? It must be one cell's."
