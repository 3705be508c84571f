"""Puts a powertrain's blocks in a row, and links them."""

from collections.abc import Mapping, Sequence

from softdyno.blocks.abilities import STEERED_BANK, has
from softdyno.blocks.body.chassis import Chassis
from softdyno.blocks.body.cycle_source import CycleSource
from softdyno.blocks.combustion.emission_maps import mapped_pollutants
from softdyno.blocks.combustion.exhaust import Exhaust
from softdyno.blocks.combustion.junction import Junction
from softdyno.blocks.control.hybrid.manager import Manager
from softdyno.blocks.electric.bus import ElectricBus
from softdyno.blocks.electric.converter import Converter
from softdyno.blocks.motors.motor import Motor
from softdyno.blocks.thermal.environment import Thermal, is_real_day
from softdyno.blocks.thermal.motor_heat import HEAT_BLOCKS
from softdyno.engine import Block, Input, Load, Source
from softdyno.engine.layout import ELECTRIC_BUS
from softdyno.engine.system import System
from softdyno.vehicle.assembly.checks import (
    check_added_blocks,
    check_fit,
    check_links,
    check_optional_inputs,
)
from softdyno.vehicle.assembly.estimators import watching
from softdyno.vehicle.assembly.optimum import with_warming_optimum
from softdyno.vehicle.assembly.sensors import with_sensors
from softdyno.vehicle.assembly.usable import with_usable_energy
from softdyno.vehicle.description.powertrain import WATCHERS, Powertrain
from softdyno.vehicle.description.sections import build, fills

#: The inputs that differ from the usual in a powertrain with each of these sections.
_LINKS = {
    "axles": {
        "chassis.top_speed": "axles.max_speed_mps",
        "brakes.powertrain_force": "axles.force_n",
        "driveline.force_request": "axles.front_request_n",
        "driveline.wheel_force": "axles.front_request_n",
        "rear_driveline.wheel_force": "axles.rear_request_n",
        "rear_driveline.force_request": "axles.rear_request_n",
        "rear_driveline.shaft_torque": "rear_motor.torque_nm",
        "rear_driveline.max_shaft_speed": "rear_motor.max_speed_radps",
        "rear_motor.speed": "rear_driveline.shaft_speed_radps",
        "rear_motor.torque_request": "rear_driveline.torque_request_nm",
    },
    "battery_converter": {
        "battery.bus_min_voltage": "no signal",
        "battery.bus_max_current": "no signal",
    },
    "clutch": {
        "driveline.machine": "engine",
        "driveline.shaft_torque": "clutch.torque_nm",
        "driveline.max_shaft_speed": "clutch.max_speed_radps",
        "engine.speed": "clutch.engine_speed_radps",
        "engine.torque": "clutch.torque_nm",
        "engine.accessory_load": "bus.auxiliary_w",
        f"{ELECTRIC_BUS}.supply_max": "engine.alternator_max_w",
    },
    "coupling": {
        "driveline.machine": "engine",
        "driveline.shaft_torque": "coupling.torque_nm",
        "driveline.max_shaft_speed": "coupling.max_speed_radps",
        "motor.speed": "coupling.motor_speed_radps",
        "motor.torque_request": "coupling.motor_torque_nm",
    },
    "planetary": {
        "controller.junction": "planetary",
        "driveline.machine": "engine",
        "driveline.shaft_torque": "planetary.torque_nm",
        "driveline.max_shaft_speed": "planetary.max_speed_radps",
        "engine.speed": "planetary.engine_speed_radps",
        "engine.torque": "planetary.engine_torque_nm",
        "motor.speed": "planetary.motor_speed_radps",
        "motor.torque_request": "planetary.motor_torque_nm",
        "motor.supply_max": "planetary.machine_max_w",
        "motor.supply_min": "planetary.machine_min_w",
        "mg1.speed": "planetary.mg1_speed_radps",
        "mg1.torque_request": "planetary.mg1_torque_nm",
        "mg1.supply_max": "planetary.machine_max_w",
        "mg1.supply_min": "planetary.machine_min_w",
    },
    "generator": {
        "controller.junction": "generator",
        "engine.speed": "generator.engine_speed_radps",
        "engine.torque": "generator.engine_torque_nm",
    },
    "fuel_cell": {
        "controller.junction": "fuel_cell",
        "controller.engine_running": "fuel_cell.running",
        "controller.engine_power_w": "fuel_cell.net_power_w",
    },
    "bank_controller": {
        "converter.wanted": "bank_controller.power_w",
        "converter.rehearsing": "bank_controller.rehearsing",
        "converter.switched_off": "bank_controller.switched_off",
    },
}
#: The same, where the energy manager steers the bank too.
_MANAGED_BANK = {
    "converter.wanted": "controller.bank_power_w",
    "converter.rehearsing": "no signal",
    "converter.switched_off": "no signal",
}
#: The controller of a vehicle that names none, by the section that it steers.
_USUAL_CONTROLLERS = {
    "generator": "follower",
    "coupling": "assist",
    "planetary": "follower",
    "fuel_cell": "follower",
}


def complete(blocks: Mapping[str, Block], powertrain: Powertrain) -> dict[str, Block]:
    """The blocks in order, with defaults filled in. Those outside the powertrain come last."""
    wired = {
        name: blocks[name] if name in blocks else _default_block(name, powertrain)
        for name in powertrain.sections
    }
    if "estimator" in blocks:
        wired["sensor"] = build("sensor", {})
    wired |= {name: blocks[name] for name in WATCHERS if name in blocks}
    wired |= {name: block for name, block in blocks.items() if name not in wired}
    if not mapped_pollutants(wired) and _is_usual_exhaust(wired.get("exhaust")):
        del wired["exhaust"]  # it came with an engine that has been swapped
    if mapped_pollutants(wired) and "exhaust" not in wired:
        wired["exhaust"] = build("exhaust", {})
    if is_real_day(wired):
        wired |= {name: build(name, {}) for name in _thermal_sections(wired) if name not in wired}
    wired = {name: block.as_given() for name, block in wired.items()}
    check_fit(wired)
    return dict(with_usable_energy({name: block.sized(wired) for name, block in wired.items()}))


def _is_usual_exhaust(block: Block | None) -> bool:
    return isinstance(block, Exhaust) and block.given_parameters() == Exhaust().given_parameters()


def manager_steers_bank(blocks: Mapping[str, Block]) -> bool:
    """Whether the energy manager takes the place of the bank's own controller."""
    manager = blocks.get("controller")
    has_bank = has(blocks, STEERED_BANK)
    return has_bank and isinstance(manager, Manager) and manager.steers_bank()


def manager_may_steer_bank(blocks: Mapping[str, Block]) -> bool:
    """Whether it may do so as it runs, without having declared that."""
    manager = blocks.get("controller")
    return has(blocks, STEERED_BANK) and isinstance(manager, Manager) and manager.may_steer_bank()


def derating_motors(blocks: Mapping[str, Block]) -> list[str]:
    """The sections of the motors that have a continuous rating, and so a temperature."""
    motors = {section: blocks.get(section) for section in HEAT_BLOCKS}
    return [s for s, own in motors.items() if isinstance(own, Motor) and own.continuous_power_kw]


def _thermal_sections(blocks: Mapping[str, Block]) -> list[str]:
    """Those that every vehicle like this one has in weather."""
    chassis = blocks["chassis"]
    cabin = ["cabin"] if isinstance(chassis, Chassis) and chassis.gets_cabin() else []
    return ["tyres", *cabin, *(["coolant"] if "engine" in blocks else [])]


def _default_block(name: str, powertrain: Powertrain) -> Block:
    if name == "controller":
        usual = (model for s, model in _USUAL_CONTROLLERS.items() if s in powertrain.sections)
        return build(name, {"model": next(usual, "off")})
    return build(name, {"model": "off"} if name == "bank_controller" else {})


def wire(blocks: Mapping[str, Block], powertrain: Powertrain) -> System:
    """Connect blocks that `complete` has put in order."""
    real_day = is_real_day(blocks)
    blocks = {name: b for name, b in blocks.items() if real_day or not isinstance(b, Thermal)}
    added = [name for name in blocks if name not in powertrain.sections]
    row = with_warming_optimum(_row(blocks, added))
    referee, links = watching(blocks)
    if "environment" in blocks and not real_day:
        links["battery.air"] = "no signal"
    for section in powertrain.sections:
        if fills(section, blocks[section]):
            links |= _LINKS.get(section, {})
    if manager_steers_bank(blocks):
        links |= _MANAGED_BANK
    elif manager_may_steer_bank(blocks):
        links["converter.managed"] = "controller.bank_power_w"
    links = links | _supply_links(row, powertrain) | powertrain.links
    row, links = with_sensors(row, links)
    heat: dict[str, Block] = {}
    for section in derating_motors(blocks):
        heat[f"the {section}'s heat"] = HEAT_BLOCKS[section]()
        links[f"{section}.available_share"] = f"the {section}'s heat.available_share"
    system = System(row | heat | referee, links)
    check_links(system, powertrain)
    check_optional_inputs(system)
    check_added_blocks(system, added)
    return system


def _row(blocks: Mapping[str, Block], added: Sequence[str]) -> dict[str, Block]:
    """Added loads and sources stand beside the accessories.

    Offers run towards the wheel, so the bus serves the sources, the accessories, and then the loads
    in the order that they were added.
    """

    def having(kind: type[Load]) -> list[str]:
        return [n for n in added if any(type(p) is kind for p in blocks[n].ports().values())][::-1]

    row: dict[str, Block] = {"cycle": CycleSource()}
    for name, block in blocks.items():
        if name == "accessories":
            row |= {own: blocks[own] for own in (*having(Load), name, *having(Source))}
            row[ELECTRIC_BUS] = ElectricBus()
        row[name] = block
    return row


def _redirected(row: Mapping[str, Block], name: str, signals: Mapping[str, str]) -> dict[str, str]:
    """Links for those inputs of a block that read one of these signals."""
    inputs = {key: port for key, port in row[name].ports().items() if isinstance(port, Input)}
    return {f"{name}.{key}": signals[p.signal] for key, p in inputs.items() if p.signal in signals}


def _supply_links(row: Mapping[str, Block], powertrain: Powertrain) -> dict[str, str]:
    """Chain the stages of the supply, which are its blocks with an output `rest_w`.

    Each is written as if it stood alone between the bus and the battery. In the chain, it gets the
    load that the stage before it leaves, and the limits that the stage after it offers. Its
    `store` is the next block that can tell a planner what the battery would do.
    """
    links: dict[str, str] = {}
    load = "bus.load_w"
    junctions = [n for n in powertrain.drive if n == "coupling" or isinstance(row[n], Junction)]
    waiting, planning = [*junctions, ELECTRIC_BUS], junctions
    for name in powertrain.supply:
        links |= _redirected(row, name, {"bus.load_w": load})
        if hasattr(row[name], "offer_at"):
            links |= {f"{reader}.store": name for reader in planning}
            planning = []
        if isinstance(row[name], Junction | Converter):
            planning = [*planning, name]
        if "rest_w" in row[name].ports():
            limits = {f"battery.{end}_power_w": f"{name}.supply_{end}_w" for end in ("max", "min")}
            for reader in waiting:
                links |= _redirected(row, reader, limits)
            links.setdefault("accessories.supply_min", f"{name}.supply_min_w")
            load, waiting = f"{name}.rest_w", [name]
    return links
