"""Refuses a table that holds the rows of several vehicles or cells."""

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError
from softdyno.files.shell import quoted
from softdyno.files.tables import cells
from softdyno.files.tables.columns import Columns
from softdyno.files.tables.reshape import identity

_VEHICLES = {"vehicle", "veh", "vehid", "car", "bus", "vin"}
_OWNERS = _VEHICLES | {"id", "name", "trip", "track", "device", "cell", "channel", "battery"}


def check_one_owner(columns: Columns, time: Floats) -> None:
    """A column tells owners apart if it names vehicles, or changes where time does not move on."""
    if columns.table.by_reading:
        return
    stalls = np.flatnonzero(time[1:] <= time[:-1])
    for column, label in enumerate(columns.labels):
        words = set(label.words) - {"no", "number", "nr"}
        named = bool(words) and words <= _OWNERS and label.unit is None
        of_vehicles = named and not words.isdisjoint(_VEHICLES)
        worded = any(map(cells.is_text, columns.table.sample(column)[:9]))
        if not (
            of_vehicles or (named and len(stalls)) or (worded and len(stalls) > 0.3 * len(time))
        ):
            continue
        owners = np.array(columns.table.read([], [column])[2][0], dtype=object)
        found = [own for own in dict.fromkeys(map(identity, dict.fromkeys(owners))) if own]
        if not 1 < len(found) <= len(time) / 2 or any(
            cells.is_number(o) and "." in o for o in found
        ):
            continue
        if of_vehicles or np.mean(owners[stalls] != owners[stalls + 1]) > 0.5:
            choice = quoted(f"{columns.table.names[column] or column + 1}={found[0]}"[:80])
            listed = ", ".join(own[:30] for own in found[:8]) + (", ..." if found[8:] else "")
            raise InputError(
                f"the rows belong to {len(found):,} different values of {columns.title(column)}: "
                f"{listed}. Choose one, as in --only {choice}."
            )
