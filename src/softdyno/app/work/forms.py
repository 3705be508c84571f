"""What a worker finds out for the page's forms: a vehicle's keys, and what a dropped file holds."""

import functools
from pathlib import Path
from typing import NamedTuple

import softdyno as sd
from softdyno.app.work.questions import Setup
from softdyno.blocks.catalog import model_name, models
from softdyno.errors import at
from softdyno.exchange.fastsim.reader import is_fastsim
from softdyno.files.bundled import bundled
from softdyno.files.duties.documents import is_duty_file
from softdyno.files.store.documents import SUFFIXES, read_document
from softdyno.studies.bench.kinds import benchmark_kind
from softdyno.vehicle.description.keys import Key, keys_of
from softdyno.vehicle.description.sections import build, family_of
from softdyno.vehicle.diagram import Diagram, diagram_of
from softdyno.vehicle.results.notes import pack_figures
from softdyno.vehicle.vehicle import traits_of


class Section(NamedTuple):
    """`family` is the section whose parts fit this one."""

    family: str | None
    model: str
    #: The keys of each model that could take its place.
    models: dict[str, list[Key]]
    keys: list[Key]


class Form(NamedTuple):
    name: str
    diagram: Diagram
    sections: dict[str, Section]
    #: The controllers that bench ranks in it unless others are named, if it has a use for any.
    controllers: list[str]

    @property
    def keys(self) -> dict[str, Key]:
        return {key.name: key for section in self.sections.values() for key in section.keys}


def form_of(setup: Setup) -> Form:
    """The vehicle's diagram and keys. It has those of the weather on any day."""
    car = setup.load()[0]
    blocks = {"environment": build("environment", {}), **car.blocks}
    sections = {}
    for name, block in blocks.items():
        keys, family = keys_of(name, block), family_of(name)
        if name == "battery":
            kwh = pack_figures(car).get("battery_energy_kwh")
            keys = [k._replace(value=kwh) if k.name == "battery.energy_kwh" else k for k in keys]
        sections[name] = Section(family, model_name(type(block)), _models_of(name), keys)
    diagram, traits = diagram_of(car), traits_of(car)
    others = list(dict.fromkeys([*diagram.others, "environment"]))
    usual = []
    if traits.is_hybrid or traits.steers_bank:
        usual = list(benchmark_kind(car, "rms")(car, "rms", 1.0).usual)
    return Form(car.name, diagram._replace(others=others), sections, usual)


@functools.cache
def _models_of(section: str) -> dict[str, list[Key]]:
    kinds = models(family) if (family := family_of(section)) else {}
    return {name: keys_of(section, kind) for name, kind in kinds.items() if "python" not in name}


@functools.cache
def bundled_parts() -> dict[str, str]:
    """The section of each bundled part."""
    return {name: sd.load_part(name).block.section for name in bundled("part")}


class Dropped(NamedTuple):
    """`kind` is "vehicle", "cycle", "duty", or the section of a part."""

    name: str
    kind: str
    #: The command that made it from the file that was dropped, and what that had to say.
    made_by: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def identify(name: str, replaces: bool) -> Dropped:
    """What a file is for. FASTSim's vehicles are imported, and a table is taken for a cycle.

    A new vehicle may still wait for its parts, but one that `replaces` another must be whole.
    """
    path = Path(name)
    with at(name):
        tables = _tables(path) if path.suffix.lower() in SUFFIXES else None
        if tables is None and not is_fastsim(path):
            return Dropped(name, "cycle")
    if is_duty_file(name) and "phase" in read_document(path):
        return Dropped(name, "duty")
    if tables is None:
        car, out = sd.import_vehicle(name), f"{name}.toml"
        car.save(out)
        return Dropped(out, "vehicle", ("import", name, "--out", out), car.notes)
    if len(tables) == 1 or "best" in tables:
        return Dropped(name, sd.load_part(name).block.section)
    if replaces or "chassis" not in tables:
        sd.load_vehicle(name)
    return Dropped(name, "vehicle")


def _tables(path: Path) -> list[str]:
    return [key for key, value in read_document(path).items() if isinstance(value, dict)]
