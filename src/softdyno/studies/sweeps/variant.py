"""Runs the cases that differ only in numbers, by writing those straight onto copies of the bus."""

import itertools
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from softdyno.arrays import Flags, Floats, Ints
from softdyno.engine.system import NO_LOG, Run, System
from softdyno.errors import InputError
from softdyno.vehicle.assembly.checks import check_fit
from softdyno.vehicle.description.sections import changed
from softdyno.vehicle.runs.python_control import afresh
from softdyno.vehicle.runs.schedules import most_steps
from softdyno.vehicle.runs.to_empty import run_to_empty
from softdyno.vehicle.simulation import run_of
from softdyno.vehicle.vehicle import Vehicle, system_of, traits_of

Numbers = Mapping[str, Floats]
#: Rows, with the system and the buses that they left, or with why they failed.
Outcome = tuple[Ints, tuple[System, Floats] | str]
#: Buses are run in batches of about this many numbers.
_BATCH = 1_000_000
_MOST_CORNER_KEYS = 10


def groups(columns: Numbers, rows: Ints) -> list[Ints]:
    """The rows, parted by their values in these columns."""
    if not columns or not len(rows):
        return [rows] if len(rows) else []
    table = np.column_stack([column[rows] for column in columns.values()])
    order = np.lexsort(table.T)
    return np.split(
        rows[order], 1 + np.flatnonzero((table[order][1:] != table[order][:-1]).any(axis=1))
    )


def _at(columns: Numbers, row: int) -> dict[str, float]:
    return {key: column.item(row) for key, column in columns.items()}


class Variant:
    """A vehicle with its parts chosen. `extremes` has the lowest and highest value of each key."""

    def __init__(self, vehicle: Vehicle, extremes: Mapping[str, tuple[float, float]]) -> None:
        self.vehicle = vehicle
        self._by_section: dict[str, list[str]] = {}
        for key in extremes:
            self._by_section.setdefault(key.partition(".")[0], []).append(key)
        self._doubtful = [
            keys
            for keys in self._by_section.values()
            if len(keys) > _MOST_CORNER_KEYS
            or not all(
                self._allows(dict(zip(keys, corner, strict=True)))
                for corner in itertools.product(*(extremes[key] for key in keys))
            )
        ]
        self._whole = [key for key in extremes if is_whole(vehicle, key)]
        self._slots: dict[str, tuple[int, float] | None] = {}
        self._base: System | None = None

    def _allows(self, values: Mapping[str, float]) -> bool:
        section = next(iter(values)).partition(".")[0]
        try:
            keys = {key.partition(".")[2]: value for key, value in values.items()}
            check_fit({**self.vehicle.blocks, section: changed(self.vehicle.blocks[section], keys)})
        except (InputError, KeyError):
            return False
        return True

    def _valid(self, columns: Numbers, rows: Ints) -> Flags:
        valid = np.ones(rows.max() + 1, dtype=bool)
        for key in self._whole:
            valid[rows] &= columns[key][rows] == np.round(columns[key][rows])
        for keys in self._doubtful:
            own = {key: columns[key] for key in keys}
            for alike in groups(own, rows):
                valid[alike] &= self._allows(_at(own, alike[0]))
        return valid[rows]

    def _slot(
        self, key: str, values: Mapping[str, float], other: float
    ) -> tuple[int, float] | None:
        """The slot and the factor to it, if another value of the key changes that slot alone."""
        section, _, name = key.partition(".")
        if name in self.vehicle.blocks[section].in_place_of:
            return None
        name, factor = self.vehicle.blocks[section].other_units.get(name, (name, 1.0))
        try:
            before, after = (
                system_of(self.vehicle.with_changes({**values, **one})).for_steps(1)
                for one in ({}, {key: other})
            )
            slot = after.slot(section, name)
        except (InputError, KeyError):
            return None
        expected = before.bus.copy()
        expected[slot] = other * factor
        return (slot, factor) if expected.tobytes() == after.bus.tobytes() else None

    def run(self, columns: Numbers, rows: Ints, feed: Floats, steps: int) -> Iterator[Outcome]:
        """Keys that change more than their own slot are set by building the vehicle anew."""
        valid = self._valid(columns, rows)
        for row in rows[~valid]:
            yield from self._run_alike(columns, np.array([row]), {}, feed, steps)
        rows = rows[valid]
        for key, column in columns.items():
            if (
                len(rows)
                and key not in self._slots
                and len(others := column[rows][column[rows] != column[rows[0]]])
            ):
                self._slots[key] = self._slot(key, _at(columns, rows[0]), others.item(0))
        slots = {key: slot for key, slot in self._slots.copy().items() if slot}
        tied = {key: column for key, column in columns.items() if key not in slots}
        for alike in groups(tied, rows):
            yield from self._run_alike(columns, alike, slots, feed, steps)

    def _run_alike(
        self,
        columns: Numbers,
        rows: Ints,
        slots: Mapping[str, tuple[int, float]],
        feed: Floats,
        steps: int,
    ) -> Iterator[Outcome]:
        free = len(slots) == len(columns)
        try:
            system = (free and self._base) or system_of(
                self.vehicle.with_changes(_at(columns, rows[0]))
            )
            self._base = system if free else self._base
            if traits_of(self.vehicle).asks_python:
                for row in rows:
                    yield self._alone(_at(columns, row), row, lambda car: run_of(car, feed, steps))
                return
            system = system.for_steps(steps)
        except InputError as error:
            yield rows, error.message
            return
        for batch in np.array_split(
            rows, min(1 + len(rows) * len(system.bus) // _BATCH, len(rows))
        ):
            buses = system.buses(len(batch))
            for key, (slot, factor) in slots.items():
                buses[:, slot] = columns[key][batch] * factor
            system.advance(
                system.rehearse(buses, feed), feed, NO_LOG, 0, most_steps(feed, steps) + 1
            )
            yield batch, (system, buses)

    def to_empty(self, columns: Numbers, rows: Ints, feed: Floats) -> Iterator[Outcome]:
        """Each row's range. Where a run ends is found from its record, so they go one by one."""
        for row in rows:
            yield self._alone(_at(columns, row), row, lambda car: run_to_empty(car, feed))

    def _alone(
        self, values: Mapping[str, float], row: int, drive: Callable[[Vehicle], Run]
    ) -> Outcome:
        try:
            run = drive(afresh(self.vehicle.with_changes(values)))
        except InputError as error:
            return np.array([row]), error.message
        return np.array([row]), (run.system, run.bus[None])


def is_whole(vehicle: Vehicle, key: str) -> bool:
    """Whether the key takes whole numbers only."""
    section, _, name = key.partition(".")
    field = (
        type(vehicle.blocks[section]).model_fields.get(name) if section in vehicle.blocks else None
    )
    return field is not None and field.annotation is int
