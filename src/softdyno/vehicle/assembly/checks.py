"""Refuses blocks that cannot work together, and says what to use instead."""

from collections.abc import Collection, Mapping
from typing import NoReturn

from softdyno.blocks.catalog import model_name
from softdyno.blocks.control.bank.controller import Controller
from softdyno.blocks.control.hybrid.manager import Manager
from softdyno.blocks.electric.direct import Direct
from softdyno.blocks.electric.plug_in import PlugIn
from softdyno.blocks.estimators.estimator import Estimator
from softdyno.blocks.fuel_cell.fuel_cell import FuelCell
from softdyno.blocks.thermal.cabin import Cabin
from softdyno.blocks.thermal.environment import Thermal
from softdyno.engine import Block, Input, Peer
from softdyno.engine.codegen.references import is_own
from softdyno.engine.system import System
from softdyno.errors import InputError, suggest
from softdyno.vehicle.description.powertrain import Powertrain


def _refuse(name: str, block: Block, reason: str) -> NoReturn:
    raise InputError(f"the {model_name(type(block))} {name} {reason}.")


def check_controllers(blocks: Mapping[str, Block]) -> None:
    """Refuse a controller that has nothing to steer. It is often why no powertrain fits."""
    for name in ("controller", "bank_controller"):
        if name in blocks and (reason := _controller_misfit(name, blocks)):
            _refuse(name, blocks[name], reason)


def _controller_misfit(name: str, blocks: Mapping[str, Block]) -> str | None:
    controller = blocks[name]
    burns_fuel = "engine" in blocks or isinstance(blocks.get("fuel_cell"), FuelCell)
    if isinstance(controller, Manager):
        if name == "bank_controller":
            return "manages an engine. Put it in [controller]"
        if not (burns_fuel and "battery" in blocks):
            return (
                "needs a hybrid, with an engine or a fuel cell, and a battery. Use series-hev, "
                "parallel-hev or power-split-hev"
            )
    elif isinstance(controller, Controller):
        if name == "controller" and burns_fuel:
            return (
                "steers a supercapacitor bank. For a hybrid, subclass softdyno.Manager, or use "
                "thermostat, follower, assist, ecms, neural or optimum"
            )
        if "bank" not in blocks:
            return (
                "needs a supercapacitor bank, and this vehicle has none. Use hess-ev, or add "
                "[bank] and [converter]"
            )
        if isinstance(blocks.get("converter"), Direct) and controller.model != "off":
            return "cannot steer a bank that is connected directly. Use off, or a dcdc converter"
    return None


def check_fit(blocks: Mapping[str, Block]) -> None:
    """Refuse a block that cannot work among the others."""
    for name, block in blocks.items():
        if isinstance(block, Estimator) and block.store not in blocks:
            _refuse(name, block, f"watches a {block.store}, and this vehicle has none")
        if reason := block.misfit(blocks) or _thermal_misfit(block, blocks):
            _refuse(name, block, reason)


def _thermal_misfit(block: Block, blocks: Mapping[str, Block]) -> str | None:
    if isinstance(block, Thermal) and block.serves not in blocks:
        article = "an" if block.serves == "engine" else "a"
        return f"needs {article} {block.serves}, and this vehicle has none"
    if isinstance(block, Cabin):
        engine, battery = "engine" in blocks, "battery" in blocks
        if block.heater == "engine" and not engine:
            return "has no engine to heat it. Set heater to resistance or heat-pump"
        if block.compressor == "belt" and (battery or not engine):
            return "can have a belt only in a car without a motor. Set compressor to electric"
        burns_fuel = engine or isinstance(blocks.get("fuel_cell"), FuelCell)
        has_plug = battery and (isinstance(blocks.get("plug_in"), PlugIn) or not burns_fuel)
        if block.precondition_s and not has_plug:
            return "cannot be preconditioned, as the vehicle has no plug. Set precondition_s to 0"
    return None


def check_links(system: System, powertrain: Powertrain) -> None:
    """Refuse a link of a user's powertrain that is misspelt, and so would do nothing."""
    for reader, source in powertrain.links.items():
        readers = [
            f"{name}.{key}"
            for name, block in system.blocks.items()
            for key, port in block.ports().items()
            if isinstance(port, Input | Peer)
        ]
        sources = [*system.layout.signals, *system.blocks]
        for end, known in ((reader, readers), (source, sources)):
            if end not in known:
                raise InputError(
                    f"{powertrain.name} links {reader} to {source}, but there is no {end}. "
                    f"{suggest(end, known)}"
                )


def check_added_blocks(system: System, added: Collection[str]) -> None:
    """Refuse a block outside the powertrain whose energy would come from nowhere."""
    layout = system.layout
    for name in added:
        block = system.blocks[name]
        terms = [term for owner, term, _ in layout.energies if owner == name]
        if not terms or any(port.block == name for port in layout.loads):
            continue
        if any(is_own(base) and getattr(base, "section", "") for base in type(block).__mro__):
            raise InputError(
                f"{name} is a further {block.section}, and the powertrain has no place for it. "
                "Give it one in a softdyno.Powertrain of your own; see docs/extending.md."
            )
        if len(terms) == 1 and name not in layout.read_by_others:
            raise InputError(
                f"{name} books energy as '{terms[0].label}', but draws it from nowhere. Give it a "
                "Load or a Source port on the electric bus; see docs/extending.md."
            )


def check_sensor(system: System) -> None:
    """Refuse to run a sensor that nothing reads. A vehicle may get it before its estimator."""
    if "sensor" in system.blocks and "sensor" not in system.layout.read_by_others:
        raise InputError(
            "the [sensor] keys do nothing, as no estimator reads the sensor. Add one, as with "
            "--estimator counting, or leave the keys out."
        )
