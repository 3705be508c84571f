"""A duty in a user's file, in a stored result, and in a report."""

import inspect
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from softdyno.errors import InputError, at, check_choice, shorten, suggest
from softdyno.files.bundled import find, is_bundled
from softdyno.files.cycle import Cycle, arguments_of
from softdyno.files.cycles.reader import as_cycle, bundled_cycle, load_cycle
from softdyno.files.disk import PathLike
from softdyno.files.duties.phases import Charge, Drive, Duty, Park, Phase
from softdyno.files.options import ReadOptions
from softdyno.files.store.documents import read_document

_KINDS: dict[str, type[Phase]] = {kind.kind: kind for kind in (Drive, Park, Charge)}
_LAYOUT = 'Begin each phase with a line [[phase]], and give it a kind, as in kind = "drive".'
#: What `simulate` takes to be driven.
Driven = PathLike | Cycle | Phase | list[Any] | tuple[Any, ...]


def is_duty_file(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and os.fspath(source)[-5:].lower() == ".toml"


def as_cycle_or_duty(driven: Driven) -> Cycle | Duty:
    if isinstance(driven, Cycle) or (isinstance(driven, str) and "." not in driven):
        return as_cycle(driven)
    if isinstance(driven, Duty):
        return Duty(driven, driven.name)  # it may have been changed
    if isinstance(driven, Phase | list | tuple):
        return Duty([driven] if isinstance(driven, Phase) else driven)
    return load_duty(driven) if is_duty_file(driven) else as_cycle(driven)


def load_duty(source: PathLike, **options: Any) -> Duty:
    """Read a duty file. Its cycles are looked for beside it, and read with the options."""
    path, cycles = find(source, "cycle"), dict[str, Cycle]()

    def cycle_of(name: Any) -> Cycle:
        if not isinstance(name, str):
            raise InputError(f"cycle must be a name or a path in quotes, not {shorten(name)}.")
        if name not in cycles:
            found = find(name, "cycle", folder=path.parent)
            cycles[name] = (
                _bundled(found, options) if is_bundled(found) else load_cycle(found, **options)
            )
        return cycles[name]

    with at(source):
        return _duty_of(read_document(Path(path)), path.stem, cycle_of)


def _bundled(path: Path, options: dict[str, Any]) -> Cycle:
    cycle = bundled_cycle(path.stem)
    return cycle.as_route() if ReadOptions.of(options).route else cycle


def _duty_of(document: Mapping[str, Any], name: str, cycle_of: Callable[[Any], Cycle]) -> Duty:
    tables = document.get("phase")
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"this is no duty, as it has no list of phases. {_LAYOUT}")
    for key in document.keys() - {"name", "phase"}:
        raise InputError(f"{shorten(key)} is not a key of a duty. {_LAYOUT}")
    if not isinstance(name := document.get("name", name), str):
        raise InputError(f"name must be text in quotes, not {shorten(name)}.")
    phases = []
    for number, table in enumerate(tables, start=1):
        with at(f"phase {number}"):
            phases.append(_phase_of(table, cycle_of))
    return Duty(phases, name)


def _phase_of(table: Mapping[str, Any], cycle_of: Callable[[Any], Cycle]) -> Phase:
    if "kind" not in table:
        raise InputError('it has no kind. Write kind = "drive", "park" or "charge".')
    given = dict(table)
    check_choice("kind", kind := given.pop("kind"), _KINDS)
    keys = inspect.signature(_KINDS[kind]).parameters
    for key in given:
        if key not in keys:
            raise InputError(f"{shorten(key)} is not a key of a {kind}. {suggest(key, keys)}")
    for key, parameter in keys.items():
        if parameter.default is parameter.empty and key not in given:
            raise InputError(f"a {kind} needs the key {key}.")
    if "cycle" in given:
        given["cycle"] = cycle_of(given["cycle"])
    if isinstance(given.get("inputs"), dict):
        given["inputs"] = _dotted(given["inputs"])
    return _KINDS[kind](**given)


def _dotted(inputs: Mapping[str, Any]) -> dict[str, Any]:
    """TOML takes chassis.payload_kg without quotes for a table and a key in that."""
    flat: dict[str, Any] = {}
    for section, own in inputs.items():
        nested = isinstance(own, dict)
        flat |= {f"{section}.{key}": v for key, v in own.items()} if nested else {section: own}
    return flat


def given_cycles(duty: Duty) -> list[Cycle]:
    """The cycles as the user gave them, each once."""
    return list(dict.fromkeys(drive.given["cycle"] for drive in duty.drives))


def duty_document(duty: Duty, naming: Callable[[Cycle], str]) -> dict[str, Any]:
    """Laid out as in a duty file."""
    tables = []
    for phase in duty:
        table = {"kind": phase.kind, **phase.given}
        if isinstance(phase, Drive):
            table["cycle"] = naming(table["cycle"])
        if "inputs" in table:
            table["inputs"] = {name: own.tolist() for name, own in table["inputs"].items()}
        tables.append(table)
    return {"name": duty.name, "phase": tables}


def to_store(driven: Cycle | Duty) -> dict[str, Any]:
    """The entries of a stored result that say what was driven."""

    def stored(cycle: Cycle) -> dict[str, Any]:
        return arguments_of(cycle) | {"notes": None, "warnings": None}

    if isinstance(driven, Cycle):
        return {"cycle": stored(driven)}
    numbers = {cycle: str(number) for number, cycle in enumerate(given_cycles(driven))}
    cycles = {number: stored(cycle) for cycle, number in numbers.items()}
    return {"duty": duty_document(driven, numbers.__getitem__), "cycles": cycles}


def from_store(document: Mapping[str, Any]) -> Cycle | Duty:
    """What `to_store` wrote."""
    if "duty" not in document:
        return Cycle(**document["cycle"])
    cycles = {number: Cycle(**own) for number, own in document["cycles"].items()}
    return _duty_of(document["duty"], "", cycles.__getitem__)
