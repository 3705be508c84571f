"""The rows of a sweep, and the file that they stream into.

The file is laid out whole before the first run. Results then overwrite its arrays in place, and
HDF5's own bookkeeping is never touched, so a kill at any moment leaves a sound file.
"""

import os
import time
from pathlib import Path
from typing import Any

import numpy as np

from softdyno.errors import InputError, at
from softdyno.files.store import hdf5
from softdyno.files.store.documents import read_document, write_document
from softdyno.studies.sweeps.plan import Done, Job

SECONDS_BETWEEN_WRITES = 0.5


class Store:
    """`document` has a `status` for each row: 0 until it is run, and then its place in `stops`."""

    def __init__(self, document: dict[str, Any], path: Path | None) -> None:
        self.document, self._path = document, path
        self._failed: dict[int, str] = {}
        self._unwritten: list[slice] = []
        self._written_at = time.monotonic()
        if path is None:
            return
        if path.exists():
            self._take_over(path)
        write_document(path, self.document, checksums=False)
        with hdf5.opened(path) as file:
            self._offsets = [file["figures"][key].id.get_offset() for key in document["figures"]]
            self._status_offset = file["status"].id.get_offset()

    def _take_over(self, path: Path) -> None:
        with at(path):
            earlier = read_document(path)
            if (
                str(earlier.get("kind")) != "sweep"
                or str(earlier.get("identity")) != self.document["identity"]
            ):
                raise InputError(
                    "this file holds a different sweep, or something else. "
                    "Name another file, or delete it first."
                )
            check_whole_sweep(earlier)
        self.document.update({key: earlier[key] for key in ("figures", "status", "stops")})

    def lacks(self, job: Job) -> bool:
        """Whether any of the job's rows is still to be run."""
        return not self.document["status"][job.first : job.first + job.size].all()

    def add(self, job: Job, done: Done) -> None:
        rows = slice(job.first, job.first + job.size)
        for column, values in zip(self.document["figures"].values(), done.figures, strict=True):
            column[rows] = values
        self.document["status"][rows] = done.status
        self._failed |= {job.first + row: reason for row, reason in done.failures.items()}
        self._unwritten.append(rows)
        if time.monotonic() > self._written_at + SECONDS_BETWEEN_WRITES:
            self.flush()

    def flush(self) -> None:
        """Write the new rows' figures, and only when those are on disk, their status."""
        unwritten, self._unwritten, self._written_at = self._unwritten, [], time.monotonic()
        if self._path is None or not unwritten:
            return
        figures = list(zip(self._offsets, self.document["figures"].values(), strict=True))
        try:
            with self._path.open("rb+") as file:
                for arrays in (figures, [(self._status_offset, self.document["status"])]):
                    for offset, array in arrays:
                        for rows in unwritten:
                            file.seek(offset + rows.start * array.itemsize)
                            file.write(array[rows])
                    file.flush()
                    os.fsync(file.fileno())
        except OSError as error:
            raise InputError(
                f"{self._path}: cannot write it: {error.strerror}. Run the sweep again to go on."
            ) from None

    def finish(self) -> None:
        """Add the reasons of failed runs, and write the file for good, with checksums."""
        if len(self._failed) == len(self.document["status"]):
            if self._path is not None:
                self._path.unlink()
            raise InputError(f"every run failed, the first because {self._failed[0]}")
        places = {stop: place for place, stop in enumerate(self.document["stops"], start=1)}
        for row, reason in sorted(self._failed.items()):
            self.document["status"][row] = places.setdefault(f"failed: {reason}", len(places) + 1)
        self.document["stops"] = list(places)
        if self._path is not None:
            write_document(self._path, self.document)


def check_whole_sweep(document: dict[str, Any]) -> None:
    """Refuse a stored sweep whose parts do not fit together."""
    try:
        status, cycles = document["status"], document["cycles"]
        whole = (
            all(np.shape(column) == status.shape for column in document["figures"].values())
            and all(
                len(column) * len(cycles) == len(status)
                for column in (*document["cases"].values(), *document.get("labels", {}).values())
            )
            and 0 <= status.min() <= status.max() <= len(document["stops"])
            and all(
                document["cases"][key].max() < len(own) for key, own in document["choices"].items()
            )
            and {"vehicle", "settings"} <= document.keys()
        )
    except (KeyError, TypeError, AttributeError, ValueError):
        whole = False
    if not whole:
        raise InputError("the sweep in this file is damaged. Delete it, and run the sweep again.")
