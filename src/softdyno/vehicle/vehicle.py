"""A vehicle: named blocks, checked and wired."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from softdyno.blocks.body.chassis import Chassis
from softdyno.blocks.control.bank.controller import Controller
from softdyno.blocks.electric.plug import PLUG
from softdyno.blocks.storage.battery import Battery
from softdyno.blocks.thermal.coolant import Coolant
from softdyno.engine import Block
from softdyno.engine.system import System
from softdyno.errors import InputError, at, shorten, suggest
from softdyno.files.bundled import find
from softdyno.files.disk import PathLike
from softdyno.files.store.documents import read_document, write_document
from softdyno.vehicle.assembly.checks import check_controllers
from softdyno.vehicle.assembly.controllers import controller_blocks
from softdyno.vehicle.assembly.estimators import part_or_counting
from softdyno.vehicle.assembly.fast_charging import plug_for
from softdyno.vehicle.assembly.plausibility import implausible_values, unused_keys
from softdyno.vehicle.assembly.swaps import kept_with_a_part, keys_of_use, rescaled, same_cell
from softdyno.vehicle.assembly.traits import Traits, traits_of_system
from softdyno.vehicle.assembly.wiring import complete, manager_may_steer_bank, wire
from softdyno.vehicle.description.parts import (
    AnyPart,
    NamedBlock,
    as_part,
    read_part,
    split_document,
)
from softdyno.vehicle.description.powertrain import (
    BUNDLED,
    RESERVED,
    Powertrain,
    as_powertrain,
    powertrain_for,
)
from softdyno.vehicle.description.sections import KNOWN_SECTIONS, build, describe, family_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from softdyno.report.chart import Chart


class Vehicle:
    """An immutable vehicle. Make one with `load_vehicle`, and variants with the `with_` methods.

    Parameters
    ----------
    blocks : dict of str to Block
        The blocks by their sections.
    name : str
        What reports call it.
    source : str, optional
        Where its numbers come from.
    notes : list of str, optional
        What was adjusted on the way.
    powertrain : str or Powertrain, optional
        Default: the bundled one that has these sections.

    Examples
    --------
    >>> car = load_vehicle("compact-ev").with_battery("pf18650-thevenin")
    >>> car.with_changes({"battery.energy_kwh": 40})["battery.parallel"]
    """

    name: str
    #: Where its numbers come from.
    source: str
    #: What was adjusted on the way, such as the rescaling of a swapped battery.
    notes: tuple[str, ...]
    blocks: Mapping[str, Block]
    _powertrain: Powertrain
    _system: System
    _traits: Traits
    #: The keys that were set by `changes`, and not by a file.
    _chosen: frozenset[str] = frozenset()
    #: Whether its plug is wired in every run, as for a cycle that charges.
    _is_plugged: bool = False

    def __init__(
        self,
        blocks: Mapping[str, Block],
        name: str,
        source: str = "",
        notes: Sequence[str] = (),
        powertrain: str | Powertrain | None = None,
    ) -> None:
        check_controllers(blocks)
        chosen = powertrain_for(blocks, None if powertrain is None else as_powertrain(powertrain))
        blocks = MappingProxyType(complete(blocks, chosen))
        system = wire(blocks, chosen)
        vars(self).update(name=name, source=source, notes=tuple(notes), blocks=blocks)
        vars(self).update(_powertrain=chosen, _system=system, _traits=traits_of_system(system))

    def __setattr__(self, key: str, value: object) -> None:
        raise AttributeError("a Vehicle cannot be changed; use with_changes() to get another")

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = dict(self.blocks), self.name, self.source, self.notes, self._own_powertrain
        return Vehicle, arguments, {"_is_plugged": self._is_plugged}

    def __repr__(self) -> str:
        return f"<Vehicle {self.name}: {self.powertrain}>"

    def __getitem__(self, key: str) -> Any:
        """A parameter, as in car["chassis.mass_kg"]."""
        section, _, name = key.partition(".")
        if section not in self.blocks or name not in type(self.blocks[section]).model_fields:
            known = [f"{s}.{k}" for s, block in self.blocks.items() for k, _ in block]
            raise KeyError(f"{key} is not a key of {self.name}. {suggest(key, known)}")
        return getattr(self.blocks[section], name)

    @property
    def powertrain(self) -> str:
        """The kind of wiring, such as "electric"."""
        return self._powertrain.name

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Implausible values, and keys that do nothing. Every run repeats them."""
        return (*implausible_values(self.blocks), *unused_keys(self.blocks, self._chosen))

    @cached_property
    def _system_with_plug(self) -> System:
        return System({**self._system.blocks, PLUG: plug_for(self.blocks)}, self._system.links)

    def with_changes(self, changes: Mapping[str, Any]) -> "Vehicle":
        """The vehicle with some keys set, as in {"chassis.mass_kg": 1600}."""
        blocks = dict(self.blocks)
        for section, layer in _by_section(changes, self.blocks).items():
            old = blocks.get(section)
            if old is None:
                blocks[section] = _with_part(section, layer, Path())
            elif "part" in layer:
                part = _with_part(section, {"part": layer.pop("part")}, Path())
                blocks[section] = build(
                    section, part.given_parameters(), keys_of_use(old, part), layer, kind=type(part)
                )
            else:
                new = build(section, old.given_parameters(), layer, kind=type(old))
                if isinstance(new, Chassis) and isinstance(old, Chassis):
                    new = new.keeping_cabin_of(old)
                blocks[section] = new
        return self._with(blocks)._choosing(changes)

    def with_battery(self, part: AnyPart) -> "Vehicle":
        """The vehicle with other cells, as many as keep the pack's nominal voltage and energy.

        The cell is a bundled name, a file, "my.py:Name", a part, or a `Battery` or its class.
        """
        cell = as_part(part, "battery", self.blocks.get("battery"))
        pack, notes = rescaled(self.blocks.get("battery"), cell.block, cell.name)
        return self._with({**self.blocks, "battery": pack}, [*cell.notes, *notes])

    def with_controller(self, controller: Any) -> "Vehicle":
        """With another controller: a name, a file, "my.py:name", a block or a function."""
        new, notes = controller_blocks(controller, self.blocks, self._traits), []
        if "controller" not in new and manager_may_steer_bank(self.blocks):
            notes = ["The bank's controller acts only while the manager sets no bank_power_w."]
        return self._with({**self.blocks, **new}, notes)

    def with_estimator(self, estimator: PathLike | NamedBlock | Block) -> "Vehicle":
        """The vehicle with an estimator, or with "counting", reading the store through a sensor."""
        battery = self.blocks.get("battery")
        capacity = battery.nominal_capacity_ah() if isinstance(battery, Battery) else None
        return self.with_block(
            "estimator", as_part(part_or_counting(estimator, capacity), "estimator").block
        )

    def with_block(self, name: str, block: Block) -> "Vehicle":
        """The vehicle with a section's block replaced, or with one more block.

        That runs last, unless it has a `Load` or a `Source`, with which it joins the electric bus.
        """
        _check_block(name, block)
        return self._with({**self.blocks, name: block})

    def with_powertrain(self, powertrain: str | Powertrain, **blocks: Block) -> "Vehicle":
        """The vehicle with another powertrain, and with blocks for the sections that it adds.

        Sections of the old powertrain that the new one lacks are left out, and a note says so.
        """
        new = as_powertrain(powertrain)
        for name, block in blocks.items():
            _check_block(name, block)
        dropped = [name for name in self._powertrain.sections if name not in new.sections]
        kept = {name: block for name, block in self.blocks.items() if name not in dropped}
        if "bank_controller" in new.sections and isinstance(kept.get("controller"), Controller):
            kept["bank_controller"] = kept.pop("controller")
        notes = [f"The {new.name} powertrain has no [{name}]." for name in dropped]
        if "engine" not in new.sections and isinstance(kept.get("coolant"), Coolant):
            del kept["coolant"]
        return Vehicle(kept | blocks, self.name, self.source, [*self.notes, *notes], new)

    def _with(self, blocks: Mapping[str, Block], notes: Sequence[str] = ()) -> "Vehicle":
        new = Vehicle(blocks, self.name, self.source, [*self.notes, *notes], self._own_powertrain)
        vars(new)["_is_plugged"] = self._is_plugged and new._traits.plugs_in
        return new._choosing(self._chosen)

    def _choosing(self, keys: Iterable[str]) -> "Vehicle":
        vars(self)["_chosen"] = self._chosen.union(keys)
        return self

    @property
    def _own_powertrain(self) -> Powertrain | None:
        """The powertrain if it is a user's. A bundled one follows from the sections."""
        return None if self._powertrain in BUNDLED else self._powertrain

    def to_dict(self) -> dict[str, Any]:
        """All keys, with parts and defaults filled in, laid out as in a vehicle file."""
        texts = {"name": self.name, "source": self.source}
        if self._own_powertrain is not None:
            texts["powertrain"] = self.powertrain
        return texts | {name: describe(block, name) for name, block in self.blocks.items()}

    def save(self, path: PathLike) -> None:
        """Write a vehicle file that needs no other."""
        write_document(path, self.to_dict())

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw its machines' maps and its cell. With a path, the figure is also written."""
        from softdyno.report.picture import drawn

        return drawn(self._chart(), path)

    def _chart(self) -> "Chart":
        from softdyno.report.plots.parts import parts_chart
        from softdyno.vehicle.curves import curves_of

        wired = self._system
        return parts_chart(
            self.name, [own for name in wired.blocks for own in curves_of(wired, name)]
        )


def _check_block(name: str, block: object) -> None:
    if not isinstance(block, Block):
        raise InputError(f"{name}: {shorten(block)} is not an instance of a Block.")
    if not name.isidentifier() or name in RESERVED:
        raise InputError(f"a block cannot be called {shorten(name)}. Use another plain word.")


def _by_section(
    changes: Mapping[str, Any], present: Mapping[str, Any]
) -> dict[str, dict[str, Any]]:
    layers: dict[str, dict[str, Any]] = defaultdict(dict)
    for key, value in changes.items():
        section, _, name = str(key).partition(".")
        if not name:
            raise InputError(f"{shorten(key)} needs its section too, as in chassis.mass_kg.")
        if section not in {*present, *KNOWN_SECTIONS}:
            raise InputError(
                f"{key}: there is no section {section}. {suggest(section, KNOWN_SECTIONS)}"
            )
        layers[section][name] = value
    return layers


def _with_part(section: str, table: Mapping[str, Any], folder: Path, *layers: Any) -> Block:
    """The block of a table, which may start from a part."""
    own = {key: value for key, value in table.items() if key != "part"}
    if "part" not in table:
        return build(section, own, *layers)
    with at(f"{section}.part"):
        if not isinstance(table["part"], str | Path):
            raise InputError(f"give a name or a path in quotes, not {shorten(table['part'])}.")
        base = read_part(find(table["part"], "part", folder=folder), family_of(section)).block
    return build(section, base.given_parameters(), own, *layers, kind=type(base))


def from_document(
    document: Mapping[str, Any],
    path: Path = Path("vehicle"),
    changes: Mapping[str, Any] | None = None,
) -> Vehicle:
    """The vehicle that a file's contents describe. Parts are looked for beside the file."""
    document = dict(document)
    named = not isinstance(document.get("powertrain", {}), dict)
    powertrain = document.pop("powertrain") if named else None
    name, source, tables = split_document(document, path.stem)
    layers = _by_section(changes or {}, tables)
    blocks = {}
    for section in {**tables, **layers}:
        table, layer, folder = tables.get(section, {}), dict(layers.get(section, {})), path.parent
        if "part" in layer:
            table, folder = kept_with_a_part(section, table) | {"part": layer.pop("part")}, Path()
        blocks[section] = _with_part(section, table, folder, layer)
    return Vehicle(blocks, name, source, powertrain=powertrain)._choosing(changes or ())


def load_vehicle(source: PathLike, changes: Mapping[str, Any] | None = None) -> Vehicle:
    """Read a vehicle, and check and wire it.

    Parameters
    ----------
    source : str or path
        A bundled name, or a vehicle file.
    changes : dict, optional
        Keys to set, each as "section.key" and in the unit that its name ends in.

    Returns
    -------
    Vehicle
        It cannot be changed, but its ``with_`` methods give variants.

    Examples
    --------
    >>> load_vehicle("compact-ev", {"chassis.mass_kg": 1800, "environment.temperature_c": -7})
    """
    path = find(source, "vehicle")
    with at(source):
        return from_document(read_document(path), path, changes)


def system_of(vehicle: Vehicle, with_plug: bool = False) -> System:
    """The wired blocks, for use within softdyno."""
    return vehicle._system_with_plug if with_plug or vehicle._is_plugged else vehicle._system


def traits_of(vehicle: Vehicle) -> Traits:
    """What the vehicle can do, for use within softdyno."""
    return vehicle._traits


def was_set(vehicle: Vehicle, key: str) -> bool:
    """Whether the key was set by a change, and not by a file."""
    return key in vehicle._chosen


def with_source(vehicle: Vehicle, source: str, calibrated_on: str | None = None) -> Vehicle:
    """The vehicle with another account of where its numbers come from, and no notes."""
    blocks = dict(vehicle.blocks)
    if calibrated_on is not None:
        blocks["chassis"] = blocks["chassis"].replace(calibrated_on=calibrated_on)
    return Vehicle(blocks, vehicle.name, source, powertrain=vehicle._own_powertrain)


def with_name(vehicle: Vehicle, name: str) -> Vehicle:
    """The same vehicle under another name."""
    named = object.__new__(Vehicle)
    vars(named).update(vars(vehicle), name=name)
    return named


def plugged(vehicle: Vehicle) -> Vehicle:
    """The same vehicle, with its plug wired in every run."""
    own = with_name(vehicle, vehicle.name)
    vars(own).update(_is_plugged=True, _system_with_plug=vehicle._system_with_plug)
    return own


def without_weather(vehicle: Vehicle) -> Vehicle:
    """The vehicle on no day in particular. It keeps what it has for weather."""
    return without_section(vehicle, "environment")


def without_section(vehicle: Vehicle, section: str) -> Vehicle:
    """The vehicle without a section that it can do without."""
    return vehicle._with({k: block for k, block in vehicle.blocks.items() if k != section})


def with_each_battery(vehicle: Vehicle, parts: Iterable[AnyPart]) -> list[Vehicle]:
    """The vehicle with each battery. Models of one cell all get the pack of the first of them."""
    cars: list[Vehicle] = []
    for part in parts:
        cell = as_part(part, "battery", vehicle.blocks.get("battery"))
        alike = (c for c in (vehicle, *cars) if same_cell(c.blocks.get("battery"), cell.block))
        base = next(alike, vehicle)
        car = base.with_battery(cell)
        if base is not vehicle:
            note = f"{cell.name} has the same counts of cells, as it looks like the same cell."
            car = car._with(car.blocks, [note])
        cars.append(car)
    return cars


def as_vehicle(vehicle: PathLike | Vehicle) -> Vehicle:
    """The vehicle itself, or the one of that name."""
    return vehicle if isinstance(vehicle, Vehicle) else load_vehicle(vehicle)
