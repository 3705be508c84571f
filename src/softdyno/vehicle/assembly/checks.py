"""Refuses blocks that cannot work together, and says what to use instead."""

from collections.abc import Collection, Mapping
from typing import NoReturn

from softdyno.blocks.catalog import bundled_signals, model_name
from softdyno.blocks.control.bank.controller import Strategy
from softdyno.engine import Block, Input, Peer
from softdyno.engine.codegen.references import is_own
from softdyno.engine.layout import bundled_members
from softdyno.engine.ports import Has
from softdyno.engine.system import System
from softdyno.errors import InputError, suggest
from softdyno.vehicle.description.powertrain import Powertrain
from softdyno.vehicle.description.sections import family_of


def _refuse(name: str, block: Block, reason: str) -> NoReturn:
    raise InputError(f"the {model_name(type(block))} {name} {reason}.")


def check_controllers(blocks: Mapping[str, Block]) -> None:
    """Refuse a controller that has nothing to steer. It is often why no powertrain fits."""
    for name in ("controller", "bank_controller"):
        block = blocks.get(name)
        if isinstance(block, Strategy) and (reason := block.misplaced(name, blocks)):
            _refuse(name, block, reason)


def check_fit(blocks: Mapping[str, Block]) -> None:
    """Refuse a block that cannot work among the others."""
    for name, block in blocks.items():
        if reason := block.misfit(blocks):
            _refuse(name, block, reason)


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


def check_optional_inputs(system: System) -> None:
    """Refuse a user's optional input that names a block of the vehicle, but no signal of it.

    It may name one that only another model has, or that there is only in weather.
    """
    for name, window in system.layout.windows.items():
        if is_own(window.kind):
            continue
        for key in sorted(window.unwired.keys() - bundled_members(window.kind)):
            port = window.kind.ports()[key]
            assert isinstance(port, Input)
            section, dot, _ = port.signal.partition(".")
            of_section = [
                s for s in system.layout.signals if not dot or s.startswith(section + dot)
            ]
            if isinstance(port, Has) or not (of_section or section in system.blocks):
                continue
            if port.signal not in bundled_signals(section, family_of(section)):
                raise InputError(
                    f"{name} reads {port.signal}, which no block writes, so it would always get "
                    f"its default. {suggest(port.signal, of_section)}"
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
