"""What a worker finds out about a dropped file."""

import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import tomli_w

import softdyno as sd
from softdyno.app.work.labels import asks
from softdyno.app.work.questions import Import, Source
from softdyno.errors import InputError, at
from softdyno.exchange.bpx.reader import is_bpx
from softdyno.exchange.fastsim.reader import is_fastsim
from softdyno.exchange.onnx.extra import is_onnx
from softdyno.files.duties.documents import load_duty
from softdyno.files.formats.opening import open_table
from softdyno.files.logs.curves import logs_in
from softdyno.files.options import ReadOptions
from softdyno.files.store.documents import SUFFIXES, read_document
from softdyno.parallel.threads import quiet
from softdyno.studies.inspection import ROLES, kinds_of

#: The member of a saved workspace that lists all else.
WORKSPACE_INDEX = "workspace.json"
_READERS: dict[str, Callable[[str], object]] = {
    "cycle": sd.load_cycle,
    "log": logs_in,
    "duty": load_duty,
    "import": lambda name: Import(sources=(Source(name),)).answer(quiet),
}


def relinked(name: str, latest: Mapping[str, str]) -> tuple[bytes | None, tuple[str, ...]]:
    """A vehicle's or a duty's text if it must change, and the dropped files that it names.

    `latest` has the name in the workspace of the last file that was dropped under each name.
    """
    if Path(name).suffix.lower() != ".toml":
        return None, ()
    with at(name):
        document = read_document(Path(name))
    named = []

    def relink(value: Any, key: str = "") -> Any:
        if isinstance(value, dict):
            return {own: relink(inner, own) for own, inner in value.items()}
        if isinstance(value, list):
            return [relink(inner) for inner in value]
        if key in ("part", "cycle") and isinstance(value, str) and value in latest:
            named.append(value)
            return latest[value]
        return value

    linked = relink(document)
    is_changed = any(latest[own] != own for own in named)
    needs = tuple(dict.fromkeys(latest[own] for own in named))
    return tomli_w.dumps(linked).encode() if is_changed else None, needs


def identify(name: str, expected: str) -> str:
    """One of "vehicle", "cycle", "duty", "log" and "import", or the section of a part.

    A table that could be a cycle or a log is the `expected` one. A file that leaves a question
    open is taken, and any other that cannot be used is refused.
    """
    path = Path(name)
    if path.suffix.lower() in SUFFIXES:
        return _kind_of_document(path)
    with at(name):
        if _is_workspace(path):
            raise InputError("this is a saved workspace. Open it in the Workspace view.")
        is_foreign = (
            path.suffix.lower() == ".m" or is_fastsim(path) or is_bpx(path) or is_onnx(path)
        )
    if is_foreign:
        return _if_usable("import", name)
    if not _problem(expected, name):
        return expected
    as_part = _problem("import", name)
    if not as_part or "--as " in as_part or "--base " in as_part:
        return "import"
    try:
        kinds = kinds_of(open_table(path, ReadOptions(), ROLES), ReadOptions())
    except InputError:
        kinds = []
    return _if_usable(expected if expected in kinds or not kinds else kinds[0], name)


def _problem(kind: str, name: str) -> str:
    try:
        _READERS[kind](name)
    except InputError as error:
        return error.message
    return ""


def _if_usable(kind: str, name: str) -> str:
    if (problem := _problem(kind, name)) and not asks(problem):
        raise InputError(problem)
    return kind


def _kind_of_document(path: Path) -> str:
    with at(path):
        document = read_document(path)
    if "phase" in document:
        return _if_usable("duty", path.name)
    tables = [key for key, value in document.items() if isinstance(value, dict)]
    if "best" in tables or (len(tables) == 1 and tables != ["chassis"]):
        return sd.load_part(path.name).block.section
    sd.load_vehicle(path.name)
    return "vehicle"


def _is_workspace(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return WORKSPACE_INDEX in archive.namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return False
