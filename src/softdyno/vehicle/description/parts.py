"""Part files: one block, with its name and where its numbers come from."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from inspect import get_annotations
from pathlib import Path
from typing import Any

from softdyno.blocks.catalog import model_name
from softdyno.engine import Block
from softdyno.engine.codegen.references import is_own
from softdyno.errors import InputError, at, shorten, suggest
from softdyno.files.bundled import find
from softdyno.files.disk import PathLike
from softdyno.files.store.documents import read_document, write_document
from softdyno.vehicle.description.sections import KNOWN_SECTIONS, build, describe
from softdyno.vehicle.description.user_code import load_named, names_code


@dataclass(frozen=True, repr=False)
class NamedBlock:
    """A block with its name and its origin. Users get it as a `Part`, which can also be drawn."""

    block: Block
    name: str = ""
    source: str = ""
    #: What was adjusted or left out when the part was made. Notes are not saved.
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Part {self.name}: {self.block.section}, {describe(self.block)['model']} model>"

    def save(self, path: PathLike) -> None:
        """Write .toml, or .h5, which suits trained models."""
        document = {"name": self.name, "source": self.source}
        write_document(path, {**document, self.block.section: describe(self.block)})


AnyPart = PathLike | NamedBlock | Block | type[Block]


def _says_what_it_is(table: object) -> bool:
    return isinstance(table, dict) and ("model" in table or "part" in table)


def split_document(
    document: Mapping[str, Any], default_name: str
) -> tuple[str, str, dict[str, dict[str, Any]]]:
    """The name, the source and the tables of a vehicle or part file."""
    if "kind" in document:
        raise InputError(f"this is a {document['kind']}, not a vehicle or a part.")
    texts = {"name": default_name, "source": "", "version": ""}
    tables = {}
    for key, value in document.items():
        if key in texts:
            if not isinstance(value, str):
                raise InputError(f"{key} must be text in quotes, not {shorten(value)}.")
            texts[key] = value
        elif key not in KNOWN_SECTIONS and not _says_what_it_is(value):
            hint = suggest(key, [*KNOWN_SECTIONS, "name", "source", "format", "powertrain"])
            raise InputError(f"{shorten(key)} is not a section of a vehicle. {hint}")
        elif not isinstance(value, dict):
            raise InputError(
                f'{key} must be a table. To name a part, write part = "..." in [{key}].'
            )
        else:
            tables[key] = value
    return texts["name"] or default_name, texts["source"], tables


def _best_so_far(document: dict[str, Any]) -> dict[str, Any]:
    """A training checkpoint serves as the part that it has found so far."""
    if str(document.get("kind")) == "checkpoint" and isinstance(document.get("best"), dict):
        return document["best"]
    return document


def _wrong_kind(found: str, wanted: str | None) -> str:
    return f"this part is for [{found}], not [{wanted}]. See the parts in: softdyno list"


def read_part(path: Path, section: str | None = None) -> NamedBlock:
    """The part in a file, which must be of that section if one is named."""
    with at(path):
        name, source, tables = split_document(_best_so_far(read_document(path)), path.stem)
        if len(tables) == 1 and section not in (None, *tables):
            raise InputError(_wrong_kind(next(iter(tables)), section))
        if len(tables) != 1:
            found = ", ".join(tables) or "nothing"
            wanted = f"[{section}]" if section else "such as [battery]"
            raise InputError(f"a part file holds just one table, {wanted}, but this has: {found}.")
        ((section, values),) = tables.items()
        return NamedBlock(build(section, values), name, source)


def as_part(part: AnyPart, section: str, like: Block | None = None) -> NamedBlock:
    """A part of that section, from a name, a path, my.py:Name, a part, a block or its class.

    A class that needs keys for which it has no default takes them from the block `like`.
    """
    if isinstance(part, str | os.PathLike) and not names_code(part):
        return read_part(find(part, "part"), section)
    found = any_part(part, like)
    if found.block.section != section:
        raise InputError(f"{found.name}: {_wrong_kind(found.block.section, section)}")
    return found


def any_part(part: AnyPart, like: Block | None = None) -> NamedBlock:
    """A part of whichever section."""
    if isinstance(part, str | os.PathLike) and not names_code(part):
        return read_part(find(part, "part"))
    given = load_named(part) if isinstance(part, str) else part
    if isinstance(given, NamedBlock):
        return given
    if isinstance(given, Block):
        return NamedBlock(given, model_name(type(given)))
    name = part if isinstance(part, str) else getattr(given, "__name__", shorten(given))
    if not (isinstance(given, type) and issubclass(given, Block)):
        raise InputError(
            f"{name} is no model. Give a bundled part, a file, or a subclass of one of softdyno's "
            "blocks, such as softdyno.Battery."
        )
    keys = _keys_from(like, given)
    with at(name):
        block = build(given.section, keys, kind=given)
    taken = f"{name} takes {', '.join(keys)} from the vehicle's {block.section}."
    return NamedBlock(block, name, notes=(taken,) if keys else ())


def _keys_from(like: Block | None, kind: type[Block]) -> dict[str, Any]:
    """If the class lacks a default that `like` has, all its keys for which the class sets none."""
    if like is None or like.section != kind.section:
        return {}
    shared = {k: v for k, v in describe(like).items() if k in kind.model_fields}
    if not any(kind.model_fields[key].is_required() for key in shared):
        return {}
    declared = {k for base in kind.__mro__ if not is_own(base) for k in get_annotations(base)}
    return {
        key: value
        for key, value in shared.items()
        if kind.model_fields[key].is_required()
        or (key not in declared and value != kind.model_fields[key].default)
    }
