"""Lines of points on the map as tables, whichever format they came from."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError
from softdyno.files.tables.clock import to_seconds
from softdyno.files.tables.table import Table, table_of_columns

#: A point has any of: time, lat, lon, ele, speed, distance and limit, in degrees and SI units.
Point = Mapping[str, Any]
#: Lines of a planned route are joined if one starts this near the other's end: about 100 m.
_JOINED_DEGREES = 1e-3


class Line(NamedTuple):
    name: str
    points: Sequence[Point]


def track_tables(lines: Sequence[Line], kind: str) -> dict[str, Table]:
    """All points with times are one recording. Without any, each unbroken line is a route."""
    timed = [point for line in lines for point in line.points if point.get("time")]
    if any(point["time"] != timed[0]["time"] for point in timed):
        return {"": _recording(timed, kind)}
    routes: list[tuple[str, list[Point]]] = []
    for line in (line for line in lines if line.points):
        if routes and _meet(routes[-1][1][-1], line.points[0]):
            routes[-1][1].extend(line.points)
        else:
            routes.append((line.name, list(line.points)))
    routes = [(name, points) for name, points in routes if len(points) > 1]
    if not routes:
        raise InputError(f"the {kind} file has no line of two points or more. Export a track.")
    names = [name for name, _ in routes]
    if not all(names) or len(set(names)) < len(names):
        names = [str(number + 1) for number in range(len(names))]
    return {name: _route(points, kind) for name, (_, points) in zip(names, routes, strict=True)}


def number(value: Any) -> float:
    """NaN for anything that is no measured number."""
    try:
        own = float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return own if abs(own) < 1e10 else math.nan


def _column(points: Sequence[Point], key: str) -> Floats:
    return np.array([number(point.get(key)) for point in points])


def _meet(end: Point, start: Point) -> bool:
    return all(
        abs(number(end.get(k)) - number(start.get(k))) < _JOINED_DEGREES for k in ("lat", "lon")
    )


def _refuse(bad: Any, problem: str) -> None:
    if bad.any():
        raise InputError(f"track point {bad.argmax() + 1} {problem}. Mend or remove it.")


def _positions(points: Sequence[Point]) -> dict[str, Floats]:
    """A point may lack a position, but not have one that is wrong."""
    north, east = _column(points, "lat"), _column(points, "lon")
    stated = np.array(["lat" in point or "lon" in point for point in points])
    _refuse(stated & ~((np.abs(north) <= 90) & (np.abs(east) <= 360)), "has no valid position")
    return {"lat": north, "lon": east} if stated.any() else {}


def _recording(points: Sequence[Point], kind: str) -> Table:
    warnings: list[str] = []
    if isinstance(points[0]["time"], str):
        time = to_seconds([str(point["time"]) for point in points], None, warnings)
    else:
        time = _column(points, "time")
    columns = {"time (s)": time, **_positions(points)}
    _refuse(~np.isfinite(time), "has no valid time")
    _refuse(np.diff(time, prepend=-np.inf) < 0, "goes back in time")
    fresh = np.diff(time, prepend=-np.inf) > 0
    speed, distance, height = (_column(points, key) for key in ("speed", "distance", "ele"))
    if "lat" not in columns and np.isfinite(distance).any():
        columns["distance (m)"] = distance
    has_speed = np.isfinite(speed[fresh])
    if has_speed.all() or (has_speed.any() and len(columns) == 1):
        columns["speed (m/s)"] = speed
    if len(columns) == 1:
        raise InputError(f"the {kind} file has times, but no speeds, distances or positions.")
    if (known := np.isfinite(height) & fresh).any():
        columns["ele (m)"] = np.interp(time, time[known], height[known])
    kept = {name: column[fresh] for name, column in columns.items()}
    table = table_of_columns(kept, f"a {kind} track of {len(points)} points", "point")
    table.warnings, table.recorded = warnings, True
    return table


def _route(points: Sequence[Point], kind: str) -> Table:
    columns = _positions(points)
    if not columns:
        raise InputError(f"the points of the {kind} file have neither times nor positions.")
    for name, key in (("ele (m)", "ele"), ("speed limit (m/s)", "limit")):
        if np.nan_to_num(own := _column(points, key)).any():
            columns[name] = own
    return table_of_columns(columns, f"a {kind} route of {len(points)} points", "point")
