"""What a worker finds out for the page's forms: a vehicle's keys, and the bundled parts."""

import functools
from typing import NamedTuple

import softdyno as sd
from softdyno.app.work.setups import Setup
from softdyno.blocks.catalog import model_name, models
from softdyno.blocks.storage.battery import Battery
from softdyno.files.bundled import bundled
from softdyno.studies.bench.kinds import benchmark_kind
from softdyno.vehicle.description.keys import Key, keys_of
from softdyno.vehicle.description.sections import build, family_of
from softdyno.vehicle.diagram import Diagram, diagram_of
from softdyno.vehicle.results.notes import pack_figures
from softdyno.vehicle.vehicle import traits_of

#: The range of each key of the weather that is worth trying.
_WEATHER = {
    "environment.temperature_c": (-30.0, 50.0),
    "environment.sun_w_per_m2": (0.0, 1000.0),
    "environment.headwind_mps": (-15.0, 15.0),
}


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
    has_weather: bool
    #: The section of each bundled part.
    parts: dict[str, str]

    @property
    def keys(self) -> dict[str, Key]:
        return {key.name: key for section in self.sections.values() for key in section.keys}


def form_of(setup: Setup) -> Form:
    """The vehicle's diagram and keys. It has those of the weather on any day."""
    car = setup.load()
    blocks = {"environment": build("environment", {}), **car.blocks}
    sections = {}
    for name, block in blocks.items():
        keys, family = keys_of(name, block), family_of(name)
        if isinstance(block, Battery):
            sizes = {"battery.nominal_voltage_v": block.series * block.mean_ocv_v()}
            if block.usable_kwh is None:
                sizes["battery.energy_kwh"] = pack_figures(car)["battery_energy_kwh"]
            keys = [key._replace(value=key.value or sizes.get(key.name, key.value)) for key in keys]
        sections[name] = Section(family, model_name(type(block)), _models_of(name), keys)
    diagram, traits = diagram_of(car), traits_of(car)
    others = list(dict.fromkeys([*diagram.others, "environment"]))
    usual = []
    if traits.is_hybrid or traits.steers_bank:
        usual = list(benchmark_kind(car, "rms")(car, "rms", 1.0).usual)
    diagram = diagram._replace(others=others)
    return Form(car.name, diagram, sections, usual, traits.has_environment, _bundled_parts())


def span_of(key: Key) -> tuple[float, float]:
    """A range about the key's value that is worth trying."""
    if key.name in _WEATHER:
        return _WEATHER[key.name]
    if key.name.endswith("_soc"):
        return 0.05, 1.0
    ends = sorted((key.value / 2, 2 * key.value)) if key.value else (0.0, 1000.0)
    return max(float(f"{ends[0]:.2g}"), key.low), min(float(f"{ends[1]:.2g}"), key.high)


@functools.cache
def _models_of(section: str) -> dict[str, list[Key]]:
    kinds = models(family) if (family := family_of(section)) else {}
    return {name: keys_of(section, kind) for name, kind in kinds.items() if "python" not in name}


@functools.cache
def _bundled_parts() -> dict[str, str]:
    return {name: sd.load_part(name).block.section for name in bundled("part")}
