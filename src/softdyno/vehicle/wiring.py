"""Which blocks make up which kind of vehicle, their order, and the links between them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from softdyno.blocks.body.cycle_source import CycleSource
from softdyno.blocks.catalog import model_name
from softdyno.blocks.electric.bus import ElectricBus
from softdyno.engine import Block
from softdyno.engine.layout import ELECTRIC_BUS
from softdyno.engine.system import System
from softdyno.errors import InputError
from softdyno.vehicle.assembly.estimators import watching
from softdyno.vehicle.assembly.sections import SECTIONS, build


@dataclass(frozen=True)
class Powertrain:
    """Sections in order from the wheel to the storage, and inputs that differ from the usual."""

    name: str
    order: str
    links: Mapping[str, str] = field(default_factory=dict)
    #: The model of its controller, unless the vehicle names one.
    controller: str = ""


#: Sections that have usable defaults, and so may be left out of a file.
OPTIONAL = {"brakes", "accessories", "charger", "controller", "clutch", "coupling"}

#: Sections that go with any powertrain.
WATCHERS = ("sensor", "estimator")

POWERTRAINS = (
    Powertrain("electric", "chassis brakes driveline motor accessories battery charger"),
    Powertrain(
        "electric with a bank",
        "chassis brakes driveline motor accessories controller converter bank battery charger",
        {
            f"{ELECTRIC_BUS}.supply_max": "converter.supply_max_w",
            f"{ELECTRIC_BUS}.supply_min": "converter.supply_min_w",
            "accessories.supply_min": "converter.supply_min_w",
            "battery.demand": "converter.rest_w",
        },
        controller="off",
    ),
    Powertrain(
        "series hybrid",
        "chassis brakes driveline motor accessories controller generator engine battery charger",
        {
            f"{ELECTRIC_BUS}.supply_max": "generator.supply_max_w",
            "controller.junction": "generator",
            "engine.speed": "generator.engine_speed_radps",
            "engine.torque": "generator.engine_torque_nm",
            "battery.demand": "generator.rest_w",
        },
        controller="follower",
    ),
    Powertrain(
        "parallel hybrid",
        "chassis brakes driveline controller coupling engine motor accessories battery charger",
        {
            "driveline.machine": "engine",
            "driveline.shaft_torque": "coupling.torque_nm",
            "driveline.max_shaft_speed": "coupling.max_speed_radps",
            "motor.speed": "coupling.motor_speed_radps",
            "motor.torque_request": "coupling.motor_torque_nm",
        },
        controller="assist",
    ),
    Powertrain(
        "conventional",
        "chassis brakes driveline clutch engine accessories",
        {
            "driveline.machine": "engine",
            "driveline.shaft_torque": "clutch.torque_nm",
            "driveline.max_shaft_speed": "clutch.max_speed_radps",
            "engine.speed": "clutch.engine_speed_radps",
            "engine.torque": "clutch.torque_nm",
            "engine.accessory_load": "bus.auxiliary_w",
        },
    ),
)


def powertrain_of(blocks: Mapping[str, Block]) -> Powertrain:
    """The powertrain that has exactly these sections."""
    present = (blocks.keys() & SECTIONS.keys()) - set(WATCHERS)

    def mismatch(powertrain: Powertrain) -> tuple[list[str], list[str]]:
        own = powertrain.order.split()
        return [s for s in own if s not in present | OPTIONAL], sorted(present - set(own))

    nearest = min(POWERTRAINS, key=lambda powertrain: sum(map(len, mismatch(powertrain))))
    missing, extra = mismatch(nearest)
    if missing or extra:
        steps = [
            f"{verb} [{'], ['.join(s)}]" for verb, s in (("add", missing), ("remove", extra)) if s
        ]
        raise InputError(
            f"these parts cannot be wired together: {', '.join(blocks) or 'none'}. The nearest "
            f"powertrain is {nearest.name}; for that, {' and '.join(steps)}."
        )
    return nearest


def complete(blocks: Mapping[str, Block]) -> dict[str, Block]:
    """The blocks in order, with defaults filled in. Blocks that only watch come last."""
    _check_fit({"controller": blocks["controller"]} if "controller" in blocks else {}, blocks)
    powertrain = powertrain_of(blocks)
    defaults = {"controller": {"model": powertrain.controller}}
    wired = {
        name: blocks[name] if name in blocks else build(name, defaults.get(name, {}))
        for name in powertrain.order.split()
    }
    if "estimator" in blocks:
        wired["sensor"] = build("sensor", {})
    wired |= {name: blocks[name] for name in WATCHERS if name in blocks}
    wired |= {name: block for name, block in blocks.items() if name not in wired}
    _check_fit(wired, wired)
    return {name: block.sized(wired) for name, block in wired.items()}


def _check_fit(some: Mapping[str, Block], blocks: Mapping[str, Block]) -> None:
    for name, block in some.items():
        if reason := block.misfit(blocks):
            raise InputError(f"the {model_name(type(block))} {name} {reason}.")


def wire(blocks: Mapping[str, Block]) -> System:
    """Connect blocks that `complete` has put in order."""
    referee, links = watching(blocks)
    row: dict[str, Block] = {"cycle": CycleSource()}
    for name, block in blocks.items():
        row[name] = block
        if name == "accessories":
            row[ELECTRIC_BUS] = ElectricBus()
    return System(row | referee, {**powertrain_of(blocks).links, **links})
