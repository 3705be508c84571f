"""Writes the pages of the manual that come from the code.

Run it from the root: python -m docs.scripts.write_reference
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from docs.scripts import interface
from softdyno.blocks.body.cycle_source import CycleSource
from softdyno.blocks.catalog import models
from softdyno.blocks.electric.bus import ElectricBus
from softdyno.blocks.electric.plug import Plug
from softdyno.blocks.estimators.referee import Referee
from softdyno.blocks.thermal.motor_heat import HEAT_BLOCKS
from softdyno.engine import Block, ports
from softdyno.engine.codegen.references import is_own
from softdyno.files.store.documents import toml_value
from softdyno.vehicle.description.powertrain import BUNDLED, OPTIONAL
from softdyno.vehicle.description.sections import SECTIONS

ROOT = Path(__file__).resolve().parents[2]
MARK = "<!-- docs/scripts/write_reference.py writes all below this line. -->"
#: The sections from the wheel to the storage, and then those that go with any powertrain.
_ROWS = [section for own in BUNDLED for section in own.sections]
IN_ORDER = [own for own in dict.fromkeys([*_ROWS, *SECTIONS]) if own in SECTIONS]
_FURTHER_SECTIONS = (
    "Any with a battery can have a `[bank]` with its `[converter]`, and a `[battery_converter]`. "
    "Any hybrid can have `[plug_in]`. Where a motor alone drives the wheels, `[rear_motor]` and "
    "`[rear_driveline]` add a second axle. Those two and `[mg1]` take the keys of `[motor]` and "
    "`[driveline]`."
)


def own_models(section: str) -> dict[str, type[Block]]:
    return {
        name: kind
        for name, kind in sorted(models(section).items())
        if is_own(kind) and not name.startswith("python")
    }


def either(groups: tuple[tuple[str, ...], ...]) -> str:
    return "Give either " + ", or ".join(f"`{'` + `'.join(group)}`" for group in groups) + ".\n"


class Key(NamedTuple):
    name: str
    default: str
    meaning: str

    def line(self) -> str:
        return f"- `{self.name}`{f' ({self.default})' * bool(self.default)}: {self.meaning}"

    def of_the_anode(self) -> "Key":
        return Key(*(text.replace("cathode", "anode") for text in self))


def keys_of(kind: type[Block]) -> Iterator[Key]:
    for name, field in kind.model_fields.items():
        default = "required" if field.is_required() else ""
        if not default and field.default not in (None, ()):
            default = toml_value(field.default)
        yield Key(name, default, field.description or "")
    for name, (in_si, _) in kind.other_units.items():
        yield Key(name, "", f"`{in_si}` in the EPA's units.")


def key_lines(keys: list[Key], section: str, described: dict[Key, str]) -> Iterator[str]:
    """A key that is described already only points there. `described` has each one's section."""
    repeated: dict[str, list[str]] = {}
    for key in keys:
        if described.setdefault(key, section) != section:
            repeated.setdefault(f"as in `[{described[key]}]`", []).append(key.name)
        elif key.of_the_anode() != key and key.of_the_anode() in described:
            repeated.setdefault("as for the anode", []).append(key.name)
        else:
            yield key.line()
    for where, names in repeated.items():
        yield f"- {interface.listed(names)}: {where}."
    yield ""


def section_lines(section: str, described: dict[Key, str]) -> Iterator[str]:
    usual, kinds = SECTIONS[section], own_models(section)
    owners: dict[Key, tuple[str, ...]] = {}
    for model, kind in kinds.items():
        for key in keys_of(kind):
            owners[key] = (*owners.get(key, ()), model)
    yield from (f"## [{section}]", "")
    if len(kinds) > 1:
        default = f" Default: `{usual}`." * bool(usual)
        yield from (f"`model` is one of {interface.listed(kinds)}.{default}", "")
    for group in sorted(dict.fromkeys(owners.values()), key=len, reverse=True):
        others = [model for model in kinds if model not in group]
        if others:
            those = interface.listed(group), f"any but {interface.listed(others)}"
            yield from (f"With {min(those, key=len)}:", "")
        yield from key_lines([key for key in owners if owners[key] == group], section, described)
    yield from map(
        either, dict.fromkeys(own for kind in kinds.values() for own in kind.alternatives)
    )


def keys() -> Iterator[str]:
    yield from ("## Powertrains", "", "Sections in brackets are optional.", "")
    for powertrain in BUNDLED:
        if not {"axles", "battery_converter", "bank"} & set(powertrain.sections):
            sections = (f"({own})" if own in OPTIONAL else own for own in powertrain.sections)
            yield f"- **{powertrain.name}**: {', '.join(sections)}"
    yield from ("", _FURTHER_SECTIONS, "")
    described: dict[Key, str] = {}
    for section in IN_ORDER:
        yield from section_lines(section, described)


def signals() -> Iterator[str]:
    kinds = [
        ("cycle", CycleSource),
        *((s, kind) for s in IN_ORDER for kind in own_models(s).values()),
        *HEAT_BLOCKS.items(),
        ("charge", Plug),
        ("", ElectricBus),
        ("", Referee),
    ]
    recorded, figures = [], []
    for section, kind in kinds:
        for key, port in kind.ports().items():
            if isinstance(port, ports.Output) and port.record:
                recorded.append(f"- `{port.signal_of(section, key)}`: {port.doc}")
            elif isinstance(port, ports.Figure):
                figures.append(f"- `{port.key}`: {port.doc}")
    yield from ("## Signals", "", *dict.fromkeys(recorded), "")
    yield from ("## Figures", "", *dict.fromkeys(figures))


def pages() -> dict[str, str]:
    """The text that each page should have, by its name."""
    texts = {}
    written = {
        "vehicle-files.md": keys(),
        "signals.md": signals(),
        "commands.md": interface.commands(),
        "python.md": interface.python(),
    }
    for name, lines in written.items():
        opening = (ROOT / "docs" / name).read_text(encoding="utf-8").partition(MARK)[0]
        texts[name] = "\n".join([opening + MARK, "", *lines]).rstrip() + "\n"
    return texts | {"python-in-full.rst": "\n".join(interface.python_in_full()) + "\n"}


if __name__ == "__main__":
    for page, text in pages().items():
        (ROOT / "docs" / page).write_text(text, encoding="utf-8")
