"""Part files: one block, with its name and where its numbers come from."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from softdyno.engine import Block
from softdyno.errors import InputError, at, shorten, suggest
from softdyno.files.bundled import find
from softdyno.files.disk import PathLike
from softdyno.files.store.documents import read_document, write_document
from softdyno.vehicle.assembly.sections import KNOWN_SECTIONS, build, describe


@dataclass(frozen=True, repr=False)
class Part:
    """A battery, motor, controller, estimator or any other block, as it is kept in a file."""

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


def load_part(source: PathLike) -> Part:
    """A bundled part by name, or the one in a file."""
    return read_part(find(source, "part"))


def _best_so_far(document: dict[str, Any]) -> dict[str, Any]:
    """A training checkpoint serves as the part that it has found so far."""
    if str(document.get("kind")) == "checkpoint" and isinstance(document.get("best"), dict):
        return document["best"]
    return document


def _wrong_kind(found: str, wanted: str | None) -> str:
    return f"this part is for [{found}], not [{wanted}]. See the parts in: softdyno list"


def read_part(path: Path, section: str | None = None) -> Part:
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
        return Part(build(section, values), name, source)


def as_part(part: "PathLike | Part | Block", section: str) -> Part:
    """A part of that section, from a name, a path, a part or a block."""
    if isinstance(part, Block):
        part = Part(part, describe(part)["model"])
    if not isinstance(part, Part):
        return read_part(find(part, "part"), section)
    if part.block.section != section:
        raise InputError(f"{part.name}: {_wrong_kind(part.block.section, section)}")
    return part


def any_part(part: "PathLike | Part | Block") -> Part:
    """A part of whichever section."""
    if isinstance(part, Part | Block):
        return as_part(part, (part.block if isinstance(part, Part) else part).section)
    return load_part(part)
