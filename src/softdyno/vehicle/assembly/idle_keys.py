"""Finds the keys that have no effect in a vehicle."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from softdyno.blocks.body.chassis import Chassis
from softdyno.blocks.combustion.curve import CurveEngine
from softdyno.blocks.combustion.engine import Engine
from softdyno.blocks.combustion.generator import Generator
from softdyno.blocks.combustion.mapped import MappedEngine
from softdyno.blocks.control.bank.controller import Off
from softdyno.blocks.control.hybrid.manager import Sustaining
from softdyno.blocks.electric.charger import Charger
from softdyno.blocks.electric.dcdc import DcDc
from softdyno.blocks.estimators.combined import Combined
from softdyno.blocks.estimators.regressor import Regressor
from softdyno.blocks.estimators.sensor import Sensor
from softdyno.blocks.estimators.soac import Soac
from softdyno.blocks.fuel_cell.fuel_cell import FuelCell
from softdyno.blocks.motors.motor import Motor
from softdyno.blocks.network import Networked
from softdyno.blocks.storage.battery import Battery
from softdyno.blocks.storage.neural import NEVER_VARIED, Neural
from softdyno.blocks.storage.supercap import Supercap
from softdyno.blocks.storage.surface import SurfaceCell
from softdyno.blocks.thermal.cabin import Cabin
from softdyno.blocks.thermal.environment import Environment, Thermal
from softdyno.blocks.transmission.axles import Axles
from softdyno.blocks.transmission.clutch import Clutch
from softdyno.engine import Block
from softdyno.engine.codegen.references import is_own
from softdyno.engine.parameters import is_stack
from softdyno.vehicle.assembly.traits import Traits

#: Some keys of a block, and why they do nothing.
Idle = Iterator[tuple[tuple[str, ...], str]]


def idle_keys(blocks: Mapping[str, Block], traits: Traits, chosen: Collection[str]) -> list[str]:
    """A warning for each key that does nothing, and was `chosen` or differs from its default.

    A user's own model may read any key, so it is not judged.
    """
    found: dict[str, str] = {}
    for section, block in blocks.items():
        if not is_own(type(block)):
            continue
        fields = type(block).model_fields
        for keys, reason in _by_other_keys(block, blocks, traits):
            for key in keys:
                if f"{section}.{key}" in chosen or getattr(block, key) != fields[key].default:
                    found.setdefault(f"{section}.{key}", reason)
        for keys, reason in _carried_by_parts(block, blocks, traits):
            found |= {f"{section}.{k}": reason for k in keys if f"{section}.{k}" in chosen}
    return [f"{key} {reason}." for key, reason in found.items()]


def _nothing(cause: str) -> str:
    return f"does nothing, as {cause}"


def _by_other_keys(block: Block, blocks: Mapping[str, Block], traits: Traits) -> Idle:
    if isinstance(block, SurfaceCell) and block.hysteresis_v is None:
        yield ("hysteresis_ah",), _nothing("there is no hysteresis_v")
    if isinstance(block, Chassis):
        weather = blocks.get("environment")
        follows_air = isinstance(weather, Environment) and not weather.on_dynamometer
        if block.coastdown_a_n is not None and not follows_air:
            cause = "the coast-down values hold the air's drag. Scale coastdown_c_n_per_mps2"
            yield ("air_density_kg_per_m3",), _nothing(cause)
        elif block.coastdown_a_n is None and follows_air:
            yield ("air_density_kg_per_m3",), _nothing("[environment] gives the density")
        if block.drive == "all" and not isinstance(blocks.get("axles"), Axles):
            axles = ("front_weight_share", "cg_height_m", "wheelbase_m")
            yield axles, _nothing("all wheels are driven")
    elif isinstance(block, Battery):
        yield from _of_battery(block, blocks, traits)
    elif isinstance(block, Engine):
        yield from _of_engine(block, blocks, traits)
    elif isinstance(block, Motor) and block is not blocks.get("motor", block):
        yield ("min_voltage_v", "max_current_a"), _nothing("those of [motor] hold for the battery")
    elif isinstance(block, Environment) and not (traits.real_day and blocks.get("cabin")):
        yield ("sun_w_per_m2",), _nothing("it acts only on a cabin, on a real day")
    elif isinstance(block, Cabin) and traits.real_day and block.heater != "heat-pump":
        yield ("heat_pump_cop",), _nothing("the heater is no heat pump")
    elif isinstance(block, Supercap):
        if not _has_table_over(block, "temperatures_c"):
            yield ("temperature_c",), _nothing("the bank has no tables over temperature")
        if block.slow_resistance_ohm is None:
            yield ("slow_time_s",), _nothing("there is no slow_resistance_ohm")
    elif isinstance(block, Clutch) and block.slip_share == 0:
        yield ("lock_up_kmh",), _nothing("slip_share is 0")
    elif isinstance(block, Charger) and not traits.plugs_in:
        yield ("efficiency",), _nothing("the vehicle has no plug")
    elif isinstance(block, FuelCell) and not block.start_stop:
        yield ("start_fuel_g",), _nothing("start_stop is false")
    elif isinstance(block, Sustaining) and not traits.is_plug_in:
        yield ("blended",), _nothing("the vehicle has no [plug_in]")
    elif isinstance(block, Combined):
        yield ("blend_s",), _nothing("the filter weighs the network by reading_noise_v")
    elif isinstance(block, Regressor | Soac):
        yield ("initial_guess",), _nothing("this estimator does not start from a guess")
    elif isinstance(block, Sensor) and not any(v for key, v in block if "_noise_" in key):
        yield ("seed",), _nothing("the sensor has no noise")


def _of_battery(battery: Battery, blocks: Mapping[str, Block], traits: Traits) -> Idle:
    if battery.peukert_exponent == 1:
        yield ("peukert_hours",), _nothing("peukert_exponent is 1")
    if getattr(blocks["chassis"], "mass_kg", None) is None:
        yield ("wh_per_vehicle_kg",), _nothing("the chassis has a glider mass. Set parallel")
    if traits.real_day:
        yield ("ambient_temperature_c",), _nothing("the pack is in the air of [environment]")
        return
    if battery.heat_capacity_j_per_k is None:
        yield ("cooling_w_per_k",), _nothing("there is no heat_capacity_j_per_k")
    cooled = battery.heat_capacity_j_per_k is not None and battery.cooling_w_per_k > 0
    if battery.initial_temperature_c is not None and not cooled:
        cause = "initial_temperature_c is given, and no heat flows to the ambient"
        yield ("ambient_temperature_c",), _nothing(cause)
    if not _feels_temperature(battery):
        yield (
            ("ambient_temperature_c", "initial_temperature_c"),
            "changes only the wear, as this battery's voltage does not depend on temperature",
        )


def _feels_temperature(battery: Battery) -> bool:
    if isinstance(battery, Neural) and battery.input_scale[1] > NEVER_VARIED:
        return True
    senses = isinstance(battery, Networked) and getattr(battery, "senses_temperature", False)
    return senses or _has_table_over(battery, "temperatures_c")


def _of_engine(engine: Engine, blocks: Mapping[str, Block], traits: Traits) -> Idle:
    if not engine.start_stop:
        yield ("start_fuel_g", "stop_reserve_wh"), _nothing("start_stop is false")
    if not engine.fuel_cut_off:
        yield ("cut_off_above_rpm",), _nothing("fuel_cut_off is false")
    if isinstance(engine, CurveEngine):
        yield ("accessory_efficiency",), _nothing("the curve gives the accessories' fuel too")
    if traits.has_battery:
        alternator = ("accessory_efficiency", "alternator_efficiency", "stop_reserve_wh")
        yield alternator, _nothing("the battery feeds the accessories")
        dragged = ("fuel_cut_off", "cut_off_above_rpm")
        mapped = (
            ("friction", "friction_rise") if isinstance(engine, MappedEngine | CurveEngine) else ()
        )
        yield (*dragged, *mapped), _nothing("the wheels never drag a hybrid's engine")


def _carried_by_parts(block: Block, blocks: Mapping[str, Block], traits: Traits) -> Idle:
    """Parts come with these keys for any vehicle, so they are told only if they were chosen."""
    if "parts_mass" in block.ports() and not isinstance(block, Chassis):
        if getattr(blocks["chassis"], "mass_kg", None) is not None:
            cause = "chassis.mass_kg is the whole vehicle's. Give glider_mass_kg in its place"
            yield ("mass_kg", "cell_mass_kg", "kg_per_kw"), _nothing(cause)
    if not traits.real_day:
        yield _for_a_real_day(block), _nothing("environment.temperature_c is not set")
    axes = {axis for over in block.tables().values() for axis in (over.columns, over.rows) if axis}
    for axis in axes:
        if not _has_table_over(block, axis):
            yield (axis,), _nothing("no table has several values along it")
    is_off = isinstance(blocks.get(traits.bank_controller), Off) and not traits.manager_steers_bank
    if isinstance(block, DcDc) and is_off:
        yield ("max_current_a", "taper_v", "efficiency"), _nothing("the controller is off")
    if isinstance(block, Engine) and any(isinstance(b, Generator) for b in blocks.values()):
        yield ("max_speed_rpm",), _nothing("the generator keeps it below peak_power_rpm")


def _for_a_real_day(block: Block) -> tuple[str, ...]:
    if isinstance(block, Thermal):
        return tuple(type(block).model_fields)
    if isinstance(block, Battery):
        return "cold_resistance_per_k", "cold_charge_share"
    return ("initial_temperature_c",) if isinstance(block, Engine) else ()


def _has_table_over(block: Block, axis: str) -> bool:
    for key, over in block.tables().items():
        depth = np.ndim(getattr(block, key)) - is_stack(type(block).model_fields[key].metadata)
        if (depth >= 1 and over.columns == axis) or (depth == 2 and over.rows == axis):
            return len(getattr(block, axis)) > 1
    return False
