"""Which blocks make up which kind of vehicle, their order, and the links between them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from softdyno.blocks.cycle_source import CycleSource
from softdyno.engine import Block
from softdyno.engine.system import System
from softdyno.errors import InputError
from softdyno.vehicle.sections import SECTIONS, build


@dataclass(frozen=True)
class Powertrain:
    """Sections in order from the wheel to the storage, and inputs that differ from the usual."""

    name: str
    order: str
    links: Mapping[str, str] = field(default_factory=dict)


#: Sections that have usable defaults, and so may be left out of a file.
OPTIONAL = {"brakes", "accessories", "charger"}

POWERTRAINS = (
    Powertrain("electric", "chassis brakes driveline motor accessories battery charger"),
)


def powertrain_of(blocks: Mapping[str, Block]) -> Powertrain:
    """The powertrain that has exactly these sections."""
    present = blocks.keys() & SECTIONS.keys()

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
    order = powertrain_of(blocks).order.split()
    wired = {name: blocks[name] if name in blocks else build(name, {}) for name in order}
    return wired | {name: block for name, block in blocks.items() if name not in wired}


def wire(blocks: Mapping[str, Block]) -> System:
    """Connect blocks that `complete` has put in order."""
    return System({"cycle": CycleSource(), **blocks}, powertrain_of(blocks).links)
