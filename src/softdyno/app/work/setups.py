"""A vehicle with the changes that a user has typed, and which further changes it can take."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from softdyno.blocks.storage.battery import OF_THE_PACK
from softdyno.errors import InputError
from softdyno.vehicle.description.sections import kind_of
from softdyno.vehicle.typed import assembled, parse_value
from softdyno.vehicle.vehicle import Vehicle, traits_of, with_name

#: Names with their texts. Unlike a dictionary, they can be hashed.
Pairs = tuple[tuple[str, str], ...]
#: An edit of this key clears the weather.
WEATHER = "environment"


def pairs(texts: Mapping[str, str]) -> Pairs:
    """Those that are not blank."""
    return tuple((name, text) for name, text in texts.items() if text)


def section_of(key: str) -> str:
    return key.partition(".")[0]


@dataclass(frozen=True)
class Setup:
    """A bundled or dropped vehicle, with perhaps another battery, some keys set, and a name."""

    vehicle: str
    battery: str = ""
    settings: Pairs = ()
    name: str = ""

    @property
    def changes(self) -> dict[str, str]:
        """The text of each key that is set, in the terms of `edited`."""
        return dict(pairs({"battery.part": self.battery}) + self.settings)

    def flags(self) -> list[str]:
        sets = [word for key, text in self.settings for word in ("--set", f"{key}={text}")]
        return ["--battery", self.battery, *sets] if self.battery else sets

    def load(self) -> Vehicle:
        return assembly_of(self)[0]

    def setting(self, texts: Mapping[str, str]) -> "Setup":
        """With these keys set. A blank one goes back to what the vehicle has."""
        return replace(self, settings=pairs(dict(self.settings) | dict(texts)))

    def without(self, section: str) -> "Setup":
        """With a section as the vehicle has it."""
        kept = tuple(pair for pair in self.settings if section_of(pair[0]) != section)
        return replace(self, battery="" if section == "battery" else self.battery, settings=kept)

    def for_other_cells(self) -> "Setup":
        """Of the battery's keys, those are kept that say how large the pack is, and its use."""
        sizes = ("usable_kwh", "energy_kwh", "nominal_voltage_v")
        kept = {f"battery.{key}" for key in (*OF_THE_PACK, *sizes)}
        return self.without("battery").setting({k: text for k, text in self.settings if k in kept})

    def edited(self, key: str, text: str) -> "Setup":
        """With one key set. Another part or model drops the changes that would not fit it."""
        section, _, name = key.partition(".")
        if key == WEATHER:
            in_file = traits_of(Setup(self.vehicle).load()).has_environment
            return self.without(WEATHER).setting({WEATHER: "none" if in_file else ""})
        if key == "battery.part":
            return replace(self.for_other_cells(), battery=text)
        if name == "part":
            return self.without(section).setting({key: text})
        if name == "model" and text:
            fitting = {f"{section}.{own}" for own in ("part", *kind_of(section, text).model_fields)}
            unfit = [k for k, _ in self.settings if section_of(k) == section and k not in fitting]
            return self.setting(dict.fromkeys(unfit, "") | {key: text})
        return self.setting({key: text})


@functools.lru_cache(maxsize=8)
def assembly_of(setup: Setup, waiting: str = "") -> tuple[Vehicle, dict[str, Any]]:
    """The vehicle, and the keys of the section `waiting`, which are left unset.

    It can be kept, as the files of a workspace never change.
    """
    settings = {key: parse_value(text) for key, text in setup.settings}
    parts = {"battery": setup.battery} if setup.battery else {}
    try:
        car, later = assembled(setup.vehicle, settings, waiting, **parts)
    except InputError as error:
        place = f"{setup.vehicle}: " if setup.changes else ""
        raise InputError(error.message.removeprefix(place)) from None
    is_changed = any(section_of(key) != WEATHER for key in setup.changes)
    return with_name(car, setup.name or car.name + " (changed)" * is_changed), later


class Checked(NamedTuple):
    """A vehicle with the edits that it can take, and those that it cannot, with their reasons."""

    setup: Setup
    refused: Pairs = ()
    reasons: Pairs = ()


def _tried(setup: Setup, edits: Sequence[tuple[str, str]]) -> Setup | str:
    """The vehicle with the edits, or why there is none."""
    try:
        for key, text in edits:
            setup = setup.edited(key, text)
        setup.load()
    except InputError as error:
        return error.message
    return setup


def checked(setup: Setup, edits: Pairs) -> Checked:
    """Some keys are valid only together, so an edit is tried with those that were refused."""
    if isinstance(whole := _tried(setup, edits), Setup):
        return Checked(whole)
    first, refused = setup, list[tuple[str, str]]()

    def of_its_section(key: str) -> list[tuple[str, str]]:
        return [edit for edit in refused if section_of(edit[0]) == section_of(key)]

    for key, text in edits:
        refused = [*(edit for edit in refused if edit[0] != key), (key, text)]
        for some in (refused, of_its_section(key), refused[-1:]):
            if isinstance(found := _tried(setup, some), Setup):
                setup, refused = found, [edit for edit in refused if edit not in some]
                break
    if setup != first:
        return checked(setup, tuple(refused))
    reasons = {}
    for key, text in refused:
        awaits_model = f"{section_of(key)}.model" in dict(refused)
        reasons[key] = str(_tried(setup, of_its_section(key) if awaits_model else [(key, text)]))
    return Checked(setup, tuple(refused), pairs(reasons))
