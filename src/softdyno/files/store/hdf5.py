"""Nested dictionaries in HDF5: tables become groups, arrays datasets, and the rest attributes."""

import io
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from softdyno.errors import InputError
from softdyno.files.disk import PathLike, read_bytes, replacing
from softdyno.files.limits import MAX_NESTING

SIGNATURE = b"\x89HDF\r\n\x1a\n"
#: Enough for a result of the longest run.
MAX_ARRAY_BYTES = 12_000_000_000
#: A file may unpack to this many times its size, plus a megabyte.
MAX_RATIO = 200


class _ForgivingFile(io.FileIO):
    """Keeps a failed write in `error`, and from then on only pretends to write.

    The HDF5 library cannot close a file once a write has failed, and later crashes the process.
    """

    error: OSError | None = None

    def write(self, data: Any) -> int:
        left = whole = memoryview(data).cast("B")
        while len(left) and self.error is None:
            try:
                left = left[super().write(left) :]
            except OSError as error:
                self.error = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return size or 0


def is_hdf5(path: Path) -> bool:
    """Whether the file starts as HDF5 does. A MATLAB 7.3 file does not."""
    return read_bytes(path, 1 << 62, len(SIGNATURE)) == SIGNATURE


def write_tree(path: PathLike, tree: Mapping[str, Any], checksums: bool = True) -> None:
    """Write a dictionary, whole or not at all. Without checksums, each array lies in one piece."""
    import h5py

    with replacing(path) as draft, _ForgivingFile(draft, "w+") as raw:
        try:
            with h5py.File(raw, "w", track_order=True) as file:
                write_group(file, tree, checksums)
        finally:  # what the library made of the missing bytes is not the cause
            if raw.error is not None:
                raise raw.error


def write_group(group: Any, tree: Mapping[str, Any], checksums: bool) -> None:
    """Write a dictionary into an open group. Lists, and tuples of text, are kept as JSON."""
    for key, value in tree.items():
        if isinstance(value, Mapping):
            write_group(group.create_group(key, track_order=True), value, checksums)
        elif isinstance(value, list) or (isinstance(value, tuple) and str in map(type, value)):
            group.create_dataset(key, data=json.dumps(value))
        elif isinstance(value, np.ndarray | tuple):
            array = np.asarray(value)
            group.create_dataset(key, data=array, fletcher32=checksums and array.size > 0)
        elif isinstance(value, str):
            group.attrs[key] = value.replace("\0", "").encode(errors="replace").decode()
        elif value is not None:
            group.attrs[key] = value


@contextmanager
def opened(path: Path | IO[bytes]) -> Iterator[Any]:
    """The file, open for reading. Damage that shows while it is read becomes an InputError."""
    import h5py

    try:
        with h5py.File(path, "r", locking=False) as file:
            yield file
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, RecursionError) as error:
        raise InputError(f"the HDF5 file is damaged ({error}). Restore or remake it.") from None


def members(group: Any) -> Iterator[tuple[str, Any]]:
    """A group's members, refusing any that would read from another file."""
    import h5py

    for key in group:
        if not isinstance(group.get(key, getlink=True), h5py.HardLink):
            raise InputError(f"{key} is a link to other data. Save the data itself in the file.")
        item = group[key]
        if isinstance(item, h5py.Dataset) and (item.external or item.is_virtual):
            raise InputError(f"{key} is stored in another file. Save the data itself in this one.")
        yield key, item


def read_tree(path: Path) -> dict[str, Any]:
    """What `write_tree` wrote. Arrays come back as numpy arrays."""
    room = [min(MAX_ARRAY_BYTES, 1_000_000 + MAX_RATIO * path.stat().st_size)]
    with opened(path) as file:
        return _read_group(file, room, 0)


def _read_group(group: Any, room: list[int], depth: int) -> dict[str, Any]:
    if depth > MAX_NESTING:
        raise InputError(f"groups are nested more than {MAX_NESTING} deep.")
    tree = {
        key: value.item() if isinstance(value, np.generic) else value
        for key, value in group.attrs.items()
    }
    for key, item in members(group):
        room[0] -= 1000 + getattr(item, "nbytes", 0)
        if room[0] < 0:
            raise InputError(f"{key} would unpack to far more than the file's size.")
        if hasattr(item, "keys"):
            tree[key] = _read_group(item, room, depth + 1)
        elif hasattr(item, "dtype") and item.shape is not None:
            value = item[()]
            tree[key] = json.loads(value) if isinstance(value, bytes) else value
    return tree
