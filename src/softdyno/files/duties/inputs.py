"""The numbers and series that a drive gives to the feeds of a vehicle's blocks."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError, shorten
from softdyno.files.cycle import OPTIONAL_COLUMNS, Cycle, changed_cycle, further_columns

#: Each is a table with a time and a value in each row. It holds its first and last value.
Inputs = Mapping[str, Floats]
#: The feeds that a cycle has a column for.
COLUMNS = {
    "cycle.speed_mps": "speed_mps",
    "cycle.grade": "grade",
    "cycle.charge_kw": "charge_kw",
    "chassis.payload_kg": "payload_kg",
    "environment.temperature_c": "temperature_c",
    "environment.sun_w_per_m2": "sun_w_per_m2",
    "environment.headwind_mps": "headwind_mps",
}


def checked_inputs(inputs: Any, cycle: Cycle) -> dict[str, Floats]:
    """A user's inputs as tables."""
    if not isinstance(inputs, Mapping) or not all(isinstance(name, str) for name in inputs):
        raise InputError(
            f'inputs must be like {{"chassis.payload_kg": 300}}, not {shorten(inputs)}.'
        )
    return {name: _table(name, value, cycle) for name, value in inputs.items()}


def _table(name: str, value: Any, cycle: Cycle) -> Floats:
    try:
        array = np.array(value)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "biuf" or not np.isfinite(array).all():
        raise InputError(f"the input {name} must be finite numbers, not {shorten(value)}.")
    if array.ndim == 0:
        return np.array([[0.0, array]])
    if array.shape == cycle.time_s.shape:
        return np.column_stack([cycle.time_s, array])
    if array.ndim != 2 or array.shape[1] != 2 or not len(array):
        raise InputError(
            f"the input {name} has {array.size} values. Give one number, one for each of the "
            f"{len(cycle.time_s)} times of {cycle.name}, or pairs of a time in s and a value."
        )
    time = array[:, 0]
    if (np.diff(time) <= 0).any() or time[0] < 0 or time[-1] > cycle.duration_s:
        raise InputError(
            f"the times of the input {name} must rise, and lie between 0 and the "
            f"{cycle.duration_s:g} s of {cycle.name}."
        )
    return array.astype(float)


def value_at(table: Floats, time_s: Floats) -> Floats:
    return np.interp(time_s, table[:, 0], table[:, 1])


def columns_at(cycle: Cycle, time_s: Floats) -> dict[str, Floats]:
    """All that the cycle has, at other times."""
    own = {"speed_mps": cycle.speed_mps, "grade": cycle.grade, **further_columns(cycle)}
    # numpy copies a read-only array to interpolate in it, so it gets only the part that is needed.
    first, last = np.searchsorted(cycle.time_s, [time_s.min(), time_s.max()])
    part = slice(max(first - 1, 0), last + 1)
    return {key: np.interp(time_s, cycle.time_s[part], values[part]) for key, values in own.items()}


def with_columns(cycle: Cycle, time_s: Floats, columns: Mapping[str, Floats], **more: Any) -> Cycle:
    """The cycle with other times, and all of its columns for those."""
    weather = dict(columns)
    others = {key: weather.pop(key, None) for key in ("speed_mps", "grade", *OPTIONAL_COLUMNS)}
    return changed_cycle(cycle, time_s=time_s, weather=weather, **others, **more)


def merged_times(*times: Floats) -> Floats:
    """All of them in order. Of two that nearly coincide, the first is kept."""
    time = np.unique(np.concatenate(times))
    return time[np.diff(time, prepend=-np.inf) > 1e-6]


def into_cycle(cycle: Cycle, inputs: Inputs) -> tuple[Cycle, Inputs]:
    """The cycle with those inputs that it has columns for, and the other inputs."""
    own = {COLUMNS[name]: table for name, table in inputs.items() if name in COLUMNS}
    if not own:
        return cycle, inputs
    time = merged_times(cycle.time_s, *(table[:, 0] for table in own.values()))
    columns = columns_at(cycle, time) | {key: value_at(table, time) for key, table in own.items()}
    others = {name: table for name, table in inputs.items() if name not in COLUMNS}
    return with_columns(cycle, time, columns), others
