"""Powertrains: which sections a kind of vehicle has, as a drive and a supply."""

import functools
from collections.abc import Collection, Iterator, Mapping, Sequence

from softdyno.engine import Block
from softdyno.errors import InputError, check_choice, shorten, suggest
from softdyno.vehicle.description.sections import KNOWN_SECTIONS, OPEN_SECTIONS, fills

#: From the brakes to the machines that draw from the electric bus.
DRIVES = {
    "motor": ("driveline", "motor"),
    "two axles": ("axles", "driveline", "motor", "rear_driveline", "rear_motor"),
    "engine": ("driveline", "clutch", "engine"),
    "parallel": ("driveline", "controller", "coupling", "engine", "motor"),
    "power-split": ("driveline", "controller", "planetary", "engine", "mg1", "motor"),
}
_BATTERY = ("battery", "charger")
_BANK = ("controller", "converter", "bank")
_GENERATOR = ("controller", "generator", "engine")
_FUEL_CELL = ("controller", "fuel_cell")
#: From the electric bus to the store.
SUPPLIES = {
    "none": (),
    "battery": _BATTERY,
    "bank": (*_BANK, *_BATTERY),
    "generator": (*_GENERATOR, *_BATTERY),
    "generator and bank": (*_GENERATOR, *_BANK, *_BATTERY),
    "fuel cell": (*_FUEL_CELL, *_BATTERY),
    "fuel cell and bank": (*_FUEL_CELL, *_BANK, *_BATTERY),
}
#: Sections that have usable defaults, and so may be left out of a file.
OPTIONAL = {
    "brakes",
    "accessories",
    "charger",
    "controller",
    "bank_controller",
    "clutch",
    "coupling",
    "axles",
    "planetary",
}
#: Sections that go with any powertrain.
WATCHERS = ("sensor", "estimator")
#: Words that a vehicle file or a result already uses, and that no block can be called.
RESERVED = ("cycle", "referee", "name", "source", "format", "version", "kind")

_defined: dict[str, "Powertrain"] = {}
#: A user's powertrain cannot have one of these names. It may have that of another bundled one.
_taken: tuple[str, ...] = ()


class Powertrain:
    """A kind of vehicle: a drive on one side of the electric bus, and a supply on the other.

    The chassis, the brakes, the accessories and the bus are always there. Once a powertrain is
    made, a vehicle file can name it, as in ``powertrain = "twin motors"``.

    Parameters
    ----------
    name : str
        What files and reports call it.
    drive : str or sequence of str
        "motor", "two axles", "engine", "parallel" or "power-split"; or sections in order from the
        brakes to the machines.
    supply : str or sequence of str
        "battery", "bank", "generator", "generator and bank", "fuel cell", "fuel cell and bank" or
        "none"; or sections in order from the bus to the battery.
    links : mapping of str to str, optional
        Connects an input or a peer, as "section.attribute", to another signal or block than the
        one that it names.

    Examples
    --------
    >>> twin = Powertrain(
    ...     "twin motors",
    ...     drive=["driveline", "splitter", "motor", "booster"],
    ...     supply="battery",
    ...     links={"booster.torque_request": "splitter.second_nm"},
    ... )
    """

    name: str

    def __init__(
        self,
        name: str,
        drive: str | Sequence[str],
        supply: str | Sequence[str],
        links: Mapping[str, str] | None = None,
    ) -> None:
        if not isinstance(name, str) or name in ("", *_taken):
            raise InputError(f"a powertrain cannot be called {shorten(name)}. Use a new name.")
        self.name, self.links = name, dict(links or {})
        self.drive = _sections("drive", drive, DRIVES)
        self.supply = _with_bank_controller(self.drive, _sections("supply", supply, SUPPLIES))
        for section in self.sections:
            if not isinstance(section, str) or not section.isidentifier() or section in RESERVED:
                raise InputError(f"{name}: a section cannot be called {shorten(section)}.")
            if self.sections.count(section) > 1:
                raise InputError(f"{name} has [{section}] twice. Give one of them another name.")
        _defined[name] = self

    def __repr__(self) -> str:
        return f"<Powertrain {self.name}: {', '.join(self.sections)}>"

    @property
    def sections(self) -> tuple[str, ...]:
        """All its sections, in order from the wheel to the storage."""
        return ("chassis", "brakes", *self.drive, "accessories", *self.supply)


def _sections(
    side: str, given: str | Sequence[str], bundled: Mapping[str, tuple[str, ...]]
) -> tuple[str, ...]:
    if not isinstance(given, str):
        return tuple(given)
    check_choice(f"a powertrain's {side}", given, bundled)
    return bundled[given]


def _with_bank_controller(drive: tuple[str, ...], supply: tuple[str, ...]) -> tuple[str, ...]:
    """In a hybrid, [controller] is the energy manager, so the bank's has a section of its own."""
    if (*drive, *supply).count("controller") != 2 or "converter" not in supply:
        return supply
    last = max(place for place, section in enumerate(supply) if section == "controller")
    return (*supply[:last], "bank_controller", *supply[last + 1 :])


_FIRST = (
    Powertrain("electric", "motor", "battery"),
    Powertrain("electric with a bank", "motor", "bank"),
    Powertrain("series hybrid", "motor", "generator"),
    Powertrain("parallel hybrid", "parallel", "battery"),
    Powertrain("conventional", "engine", "none"),
    Powertrain("series hybrid with a bank", "motor", "generator and bank"),
    Powertrain("parallel hybrid with a bank", "parallel", "bank"),
)
_FURTHER = (
    Powertrain("power-split hybrid", "power-split", "battery"),
    Powertrain("power-split hybrid with a bank", "power-split", "bank"),
    Powertrain("fuel-cell hybrid", "motor", "fuel cell"),
    Powertrain("fuel-cell hybrid with a bank", "motor", "fuel cell and bank"),
)


def _variants(own: Powertrain) -> Iterator[Powertrain]:
    """The powertrain itself, with a motor on each axle, and each with a battery converter."""
    drives = {own.name: own.drive}
    if own.drive == DRIVES["motor"]:
        drives[f"two-axle {own.name}"] = DRIVES["two axles"]
    for name, drive in drives.items():
        yield own if name == own.name else Powertrain(name, drive, own.supply)
        if own.supply:
            supply = (*own.supply[: -len(_BATTERY)], "battery_converter", *_BATTERY)
            joint = "and" if " with " in name else "with"
            yield Powertrain(f"{name} {joint} a battery converter", drive, supply)


BUNDLED = tuple(variant for own in (*_FIRST, *_FURTHER) for variant in _variants(own))
_taken = tuple(own.name for own in _FIRST)


def as_powertrain(powertrain: str | Powertrain) -> Powertrain:
    """The powertrain itself, or the one of that name."""
    if isinstance(powertrain, Powertrain):
        return powertrain
    if not isinstance(powertrain, str) or powertrain not in _defined:
        raise InputError(
            f"there is no powertrain {shorten(powertrain)}. {suggest(str(powertrain), _defined)} "
            "One of your own must be imported first, as by: softdyno --plugin my.py run ..."
        )
    return _defined[powertrain]


def _mismatch(powertrain: Powertrain, present: Collection[str]) -> tuple[list[str], list[str]]:
    """The sections that would have to be added, and those to be removed."""
    own = (*powertrain.sections, *WATCHERS, *OPEN_SECTIONS)
    missing = [s for s in powertrain.sections if s not in present and s not in OPTIONAL]
    return missing, sorted(s for s in present if s in KNOWN_SECTIONS and s not in own)


@functools.lru_cache(maxsize=256)
def _nearest(present: tuple[str, ...]) -> Powertrain:
    """Of two that are equally near, it is the one that keeps more of what the user gave."""

    def distance(own: Powertrain) -> tuple[int, int]:
        missing, extra = _mismatch(own, present)
        return len(missing) + len(extra), len(extra)

    return min(BUNDLED, key=distance)


def powertrain_for(blocks: Mapping[str, Block], named: Powertrain | None) -> Powertrain:
    """The powertrain that was named, or else the bundled one that has exactly these sections."""
    listed = named.sections if named else ()
    present = tuple(name for name, block in blocks.items() if name in listed or fills(name, block))
    nearest = named or _nearest(present)
    missing, extra = _mismatch(nearest, present)
    if missing or extra:
        steps = [
            f"{verb} [{'], ['.join(s)}]" for verb, s in (("add", missing), ("remove", extra)) if s
        ]
        raise InputError(
            f"these parts cannot be wired together: {', '.join(present) or 'none'}. The "
            f"{'' if named else 'nearest '}powertrain is {nearest.name}; for that, "
            f"{' and '.join(steps)}."
        )
    return nearest
