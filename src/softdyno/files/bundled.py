"""Finds a cycle, vehicle or part by its path or its bundled name."""

import functools
import os
from pathlib import Path

from softdyno.errors import InputError, suggest
from softdyno.files.confinement import check_name
from softdyno.files.disk import PathLike

_PACKAGE = Path(__file__).resolve().parents[1]
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parents[1]
_FOLDERS = {"cycle": "cycles", "vehicle": "vehicles", "part": "vehicles/parts"}
_OTHER_NAMES = {"wltp": "wltc3b"}


@functools.cache
def bundled(kind: str) -> dict[str, Path]:
    """The shipped files of a kind (cycle, vehicle or part), by name."""
    files = sorted((_ROOT / _FOLDERS[kind]).iterdir())
    return {file.stem: file for file in files if file.suffix in (".csv", ".toml", ".h5")}


def is_bundled(path: Path) -> bool:
    """Whether the file is one of those shipped."""
    return any(bundled(kind).get(path.stem) == path for kind in _FOLDERS)


def find(name: PathLike, *kinds: str, folder: Path = Path()) -> Path:
    """The user's file of that name, relative to `folder`, or else the bundled one."""
    text = os.fspath(name)
    check_name(text)
    path = folder / os.path.expanduser(text)  # noqa: PTH111 (Path.expanduser raises on odd names)
    for candidate in (path, folder / text.replace("\\", "/")):
        if os.path.isfile(candidate):  # noqa: PTH113
            return candidate
    known = {key: file for kind in kinds for key, file in bundled(kind).items()}
    if (key := _OTHER_NAMES.get(text.lower(), text.lower())) in known:
        return known[key]
    if os.path.lexists(path) and text:
        return path  # a folder, say, which the reader will explain
    if path.suffix or len(Path(text).parts) > 1 or not known:
        raise InputError(f"{path}: there is no such file. Check the path.")
    what = " or ".join(kinds)
    raise InputError(f"'{text}' is neither a file nor a bundled {what}. {suggest(text, known)}")
