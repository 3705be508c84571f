"""A record of a whole vehicle: its speed, with battery power or fuel flow."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError, at
from softdyno.files.bundled import find
from softdyno.files.cycle import Cycle
from softdyno.files.cycles.reader import cycle_from
from softdyno.files.disk import PathLike
from softdyno.files.logs.reader import signed_current
from softdyno.files.options import ReadOptions
from softdyno.files.tables.columns import Columns, open_table
from softdyno.files.tables.labels import Unit


@dataclass(frozen=True)
class DynoRecord:
    """Each series has one value for each of the cycle's times."""

    cycle: Cycle
    power_w: Floats | None = None
    fuel_gps: Floats | None = None
    voltage_v: Floats | None = None

    def between(self, start_s: float, end_s: float) -> "DynoRecord":
        """A stretch of the record, timed from its first row."""
        whole = self.cycle
        rows = (whole.time_s >= start_s) & (whole.time_s <= end_s)
        cycle = Cycle(whole.time_s[rows], whole.speed_mps[rows], whole.grade[rows], name=whole.name)
        series = (self.power_w, self.fuel_gps, self.voltage_v)
        return DynoRecord(cycle, *(None if values is None else values[rows] for values in series))


def load_record(source: PathLike, **options: Any) -> DynoRecord:
    """The record in a file, which needs fuel flow, pack voltage and current, or pack power."""
    path = find(source)
    settings = ReadOptions.of(options)
    with at(path):
        columns = Columns(open_table(path, settings, ["speed"]), settings)
        beside: dict[str, tuple[int, Unit]] = {}
        for group in ({"fuel": None}, {"voltage": "v", "current": "a"}, {"power": None}):
            if all(map(columns.candidates, group)) and not ("power" in group and beside):
                for role, default in group.items():
                    column = columns.pick(role, needed=True)
                    assert column is not None
                    beside[role] = column, columns.unit(role, column, default)
        cycle, values = cycle_from(columns, path.name, beside)
        power, voltage = values.get("power"), values.get("voltage")
        if voltage is not None and "current" in values:
            on = voltage > 0.5 * np.median(voltage)
            signed = signed_current(columns, voltage[on], values["current"][on], [])
            power = np.zeros(len(voltage))
            power[on] = signed * voltage[on]
        elif power is not None and (power * cycle.speed_mps).sum() < 0:
            columns.notes.append("Power is negative while driving, so its sign was turned.")
            power = -power
        if power is None and "fuel" not in values:
            raise InputError(
                f"no fuel flow, pack power, or pack voltage and current was recognised. "
                f"{columns.listing()} Name them, as in --columns voltage=3,current=4 or fuel=3."
            )
        cycle.notes = tuple(columns.notes)
        return DynoRecord(cycle, power, values.get("fuel"), voltage)
