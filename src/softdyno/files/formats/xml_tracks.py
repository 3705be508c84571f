"""Tracks in XML as tables: GPX, and the floating-car data of SUMO."""

import io
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError
from softdyno.files.limits import MAX_NESTING, MAX_XML_BYTES
from softdyno.files.tables.clock import to_seconds
from softdyno.files.tables.table import Table, table_of_columns


def read_gpx(data: bytes) -> Table:
    """Time and position, with the speed if every point has one, and the altitude if any has."""
    points = [
        {_name(part): (part.text or "").strip() for part in element.iter()} | element.attrib
        for element in _elements(data, "trkpt")
    ]
    points = [point for point in points if point.get("time")]
    if len(points) < 2:
        raise InputError("the GPX file has no track points with times. Export a recorded track.")
    warnings: list[str] = []
    time = to_seconds([point["time"] for point in points], None, warnings)
    latitude, longitude, height, speed = (
        np.array([_number(point.get(key)) for point in points])
        for key in ("lat", "lon", "ele", "speed")
    )
    bad = ~(np.isfinite(time) & (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360))
    if not bad.any():
        bad[1:] = np.diff(time) < 0
    if bad.any():
        raise InputError(
            f"track point {bad.argmax() + 1} has no valid position or time, or goes back in time. "
            "Mend or remove it."
        )
    fresh = np.diff(time, prepend=-np.inf) > 0
    columns: dict[str, Floats] = {"time (s)": time, "lat": latitude, "lon": longitude}
    if not np.isnan(speed[fresh]).any():
        columns["speed (m/s)"] = speed
    if (known := np.isfinite(height) & fresh).any():
        columns["ele (m)"] = np.interp(time, time[known], height[known])
    kept = {name: column[fresh] for name, column in columns.items()}
    table = table_of_columns(kept, f"a GPX track of {len(points)} points", "point")
    table.warnings, table.recorded = warnings, True
    return table


def read_sumo(data: bytes) -> Table:
    """The columns have the names that SUMO's own converter to CSV gives them."""
    rows = [
        (step.get("time", ""), *(vehicle.get(key, "") for key in ("id", "speed", "slope")))
        for step in _elements(data, "timestep")
        for vehicle in step.iter("vehicle")
    ]
    if not rows:
        raise InputError("the file holds no vehicles. Have SUMO write it with --fcd-output.")
    names = ("timestep_time", "vehicle_id", "vehicle_speed", "vehicle_slope")
    columns = dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))
    return table_of_columns({k: own for k, own in columns.items() if any(own)}, "XML", "record")


def _number(text: str | None) -> float:
    try:
        number = float(text or "nan")
    except ValueError:
        return math.nan
    return number if abs(number) < 1e9 else math.nan


def _name(element: Any) -> str:
    return element.tag.rpartition("}")[2]


def _elements(data: bytes, name: str) -> Iterator[Any]:
    """Each element of that name. It is emptied after its turn, to save memory."""
    from defusedxml import DefusedXmlException, ElementTree

    if len(data) > MAX_XML_BYTES:
        raise InputError(f"the XML file is past the limit of {MAX_XML_BYTES / 1e6:.0f} MB.")
    depth = 0
    try:
        for event, element in ElementTree.iterparse(io.BytesIO(data.lstrip()), ("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > MAX_NESTING:
                raise InputError(f"XML elements are nested more than {MAX_NESTING} deep.")
            if event == "end" and _name(element) == name:
                yield element
                element.clear()
    except InputError:
        raise
    except DefusedXmlException:
        raise InputError(
            "the XML defines entities, which a track has no need of. Remove them."
        ) from None
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"not valid XML: {error}. Export the track again.") from None
