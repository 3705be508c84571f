"""A record of a whole vehicle: its speed, with battery power or fuel flow."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError, at
from softdyno.files.cycle import Cycle, optional_columns
from softdyno.files.cycles.reader import cycle_from
from softdyno.files.disk import PathLike
from softdyno.files.formats.opening import located, open_table
from softdyno.files.logs.sign import signed_current
from softdyno.files.options import ReadOptions
from softdyno.files.tables.columns import Columns, Picked, tell_reading

_THERMOMETERS = {
    "ambient": "ambient",
    "coolant": "coolant",
    "cabin": "cabin",
    "temperature": "battery",
}
_BATTERY = {"battery", "batt", "pack"}


@dataclass(frozen=True)
class DynoRecord:
    """Each series has one value for each of the cycle's times."""

    cycle: Cycle
    power_w: Floats | None = None
    #: In g/s, or if `fuel_by_volume`, in cm³/s.
    fuel_flow: Floats | None = None
    voltage_v: Floats | None = None
    fuel_by_volume: bool = False
    #: Those that it has of the "ambient" air, the "coolant", the "cabin" and the "battery", in °C.
    temperatures: Mapping[str, Floats] = field(default_factory=dict)

    def between(self, start_s: float, end_s: float) -> "DynoRecord":
        """A stretch of the record, timed from its first row."""
        whole = self.cycle
        rows = (whole.time_s >= start_s) & (whole.time_s <= end_s)
        arrays = whole.time_s[rows], whole.speed_mps[rows], whole.grade[rows]
        power, fuel, voltage = (
            None if values is None else values[rows]
            for values in (self.power_w, self.fuel_flow, self.voltage_v)
        )
        weather, temperatures = (
            {key: values[rows] for key, values in own.items()}
            for own in (whole.weather, self.temperatures)
        )
        others: dict[str, Any] = {key: own[rows] for key, own in optional_columns(whole).items()}
        cycle = Cycle(*arrays, name=whole.name, parked_s=whole.parked_s, weather=weather, **others)
        return DynoRecord(cycle, power, fuel, voltage, self.fuel_by_volume, temperatures)


def load_record(source: PathLike | Any, **options: Any) -> DynoRecord:
    """The record in a file, which needs fuel flow, pack voltage and current, or pack power."""
    path, place, name = located(source)
    settings = ReadOptions.of(options, source)
    with at(place):
        columns = Columns(open_table(path, settings, ["speed"]), settings)
        beside: Picked = {}
        for group in ({"fuel": None}, {"voltage": "v", "current": "a"}, {"power": None}):
            if all(map(columns.candidates, group)) and not ("power" in group and beside):
                for role, default in group.items():
                    column = columns.needed(role)
                    beside[role] = column, columns.unit(role, column, default)
        cycle, values = cycle_from(columns, name, beside | _thermometers(columns))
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
        tell_reading(name, cycle.notes)
        by_volume = "fuel" in beside and beside["fuel"][1].by_volume
        temperatures = {own: values[role] for role, own in _THERMOMETERS.items() if role in values}
        return DynoRecord(cycle, power, values.get("fuel"), voltage, by_volume, temperatures)


def _thermometers(columns: Columns) -> Picked:
    """The temperatures that the user names, or whose names say outright what they are of."""
    found = {}
    for role in _THERMOMETERS:
        for score, column in columns.candidates(role):
            label = columns.labels[column]
            named = role != "temperature" or not _BATTERY.isdisjoint(label.words)
            if role in columns.chosen or (score > 5 and named and label.unit):
                found[role] = column, columns.unit(role, column, "c")
                break
    return found
