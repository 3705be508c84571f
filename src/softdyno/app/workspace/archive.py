"""A workspace as one zip file: its state as JSON, and its files. It holds no page and no code."""

import shutil
import zipfile
import zlib
from pathlib import Path
from typing import BinaryIO

from softdyno.app.work.dropping import WORKSPACE_INDEX
from softdyno.app.workspace.state import State, read_state, state_text
from softdyno.app.workspace.store import Workspace
from softdyno.errors import InputError, shorten
from softdyno.files.disk import replacing
from softdyno.files.limits import MAX_DOCUMENT_BYTES, MAX_WORKSPACE_BYTES

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError)


def save_archive(state: State, files: Path, path: Path) -> None:
    """Write a state, with the files of it that are in a folder."""
    with replacing(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(WORKSPACE_INDEX, state_text(state))
        for name in state.files:
            archive.write(files / name, f"files/{name}")


def unpack_archive(source: Path | BinaryIO, folder: Path) -> None:
    """Make a new folder a workspace. If the archive is refused, nothing of it is left."""
    try:
        try:
            with zipfile.ZipFile(source) as archive:
                state = _unpacked(archive, folder / "files")
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(
                f"it is damaged, or no saved workspace: {shorten(str(error))}."
            ) from None
        except OSError as error:
            raise InputError(f"it cannot be unpacked: {error.strerror or error}.") from None
        Workspace(folder, state).close()
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise


def _unpacked(archive: zipfile.ZipFile, files: Path) -> State:
    """Only the files that the state lists are read, and their names hold no path."""
    index = _member(archive, WORKSPACE_INDEX)
    if index.file_size > MAX_DOCUMENT_BYTES:
        raise InputError(f"its list of contents is past {MAX_DOCUMENT_BYTES / 1e6:.0f} MB.")
    with archive.open(index) as packed:
        state = read_state(packed.read(index.file_size + 1))
    members = {name: _member(archive, f"files/{name}") for name in state.files}
    if sum(member.file_size for member in members.values()) > MAX_WORKSPACE_BYTES:
        raise InputError(f"its files are past the limit of {MAX_WORKSPACE_BYTES / 1e6:,.0f} MB.")
    if len({name.casefold() for name in members}) < len(members):
        raise InputError("two of its files differ only in the case of their names.")
    files.mkdir(parents=True)
    for name, member in members.items():
        with archive.open(member) as packed, (files / name).open("xb") as file:
            shutil.copyfileobj(packed, file)
    return state


def _member(archive: zipfile.ZipFile, name: str) -> zipfile.ZipInfo:
    """Deflate is unpacked bit by bit, and never past the size that is stated. Others may not be."""
    try:
        member = archive.getinfo(name)
    except KeyError:
        raise InputError(f"it is damaged, or no saved workspace: it lacks {name}.") from None
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{name} is packed in another way than the app does it.")
    return member
