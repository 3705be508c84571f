"""Lists of cycles or parts as users give them, each under the name that was typed."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from softdyno.blocks.catalog import model_name
from softdyno.engine import Block
from softdyno.errors import InputError
from softdyno.files.cycle import Cycle
from softdyno.files.cycles.reader import load_cycle
from softdyno.files.disk import PathLike
from softdyno.files.formats.frames import is_frame

Cycles = PathLike | Cycle | Sequence[PathLike | Cycle] | Mapping[str, PathLike | Cycle]
_NOT_TRIPS = (".md", ".pdf", ".png", ".svg", ".html", ".toml", ".h5", ".py")


def name_of(item: Any) -> str:
    """A path as it was typed, or an object's own name."""
    if isinstance(item, str | os.PathLike):
        return os.fspath(item)
    if is_frame(item):
        return "DataFrame"
    if isinstance(item, Block):
        return model_name(type(item))
    return str(getattr(item, "name", None) or getattr(item, "__name__", type(item).__name__))


def by_name(items: Any, option: str) -> dict[str, Any]:
    """One item, a list or a dictionary, as a dictionary. Namesakes are numbered."""
    if isinstance(items, Mapping):
        named = dict(items)
    else:
        named = {}
        for item in items if isinstance(items, list | tuple) else [items]:
            name, number = name_of(item), 1
            while name in named:
                number += 1
                name = f"{name_of(item)} ({number})"
            named[name] = item
    if not named:
        raise InputError(f"{option} names nothing. Give one or more, separated by commas.")
    return named


def cycles_by_name(cycles: Cycles, **options: Any) -> dict[str, Cycle]:
    """The cycles, read. A folder stands for the trip files in it."""
    found = {}
    for name, item in by_name(cycles, "--cycles").items():
        if isinstance(item, Cycle):
            found[name] = item
        elif not is_frame(item) and os.path.isdir(item):  # noqa: PTH112 (unlike Path.is_dir, it never raises)
            trips = [path for path in sorted(Path(item).iterdir()) if _is_trip(path)]
            if not trips:
                raise InputError(f"{name}: this folder holds no trip files.")
            found |= {str(path): load_cycle(path, **options) for path in trips}
        else:
            found[name] = load_cycle(item, **options)
    return found


def _is_trip(path: Path) -> bool:
    hidden = path.name.startswith((".", "~$")) or path.name in ("Thumbs.db", "desktop.ini")
    return path.is_file() and not hidden and path.suffix.lower() not in _NOT_TRIPS
