"""The track of a GPX file as a table of time, speed and altitude."""

import io
import math
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError
from softdyno.files.limits import MAX_NESTING, MAX_XML_BYTES
from softdyno.files.tables.clock import to_seconds
from softdyno.files.tables.table import Table, table_of_arrays

EARTH_RADIUS_M = 6_371_008.8


def read_gpx(data: bytes) -> Table:
    """Speed is the file's own if every point has one, or else follows from the positions."""
    if len(data) > MAX_XML_BYTES:
        raise InputError(f"the GPX file is past the limit of {MAX_XML_BYTES / 1e6:.0f} MB.")
    points = _track_points(data)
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
    time, height, speed = time[fresh], height[fresh], speed[fresh]
    columns = {"time_s": time, "speed_mps": speed}
    source = "its own speeds"
    if np.isnan(speed).any() and len(time) > 1:
        columns = _from_lengths(time, _lengths(latitude[fresh], longitude[fresh]))
        source = "speeds from the distances between points"
    known = np.isfinite(height)
    if known.any():
        columns["altitude_m"] = np.interp(columns["time_s"], time[known], height[known])
    table = table_of_arrays(columns, f"a GPX track of {len(points)} points, with {source}", "point")
    table.warnings = warnings
    return table


def _number(text: str | None) -> float:
    try:
        number = float(text or "nan")
    except ValueError:
        return math.nan
    return number if abs(number) < 1e9 else math.nan


def _track_points(data: bytes) -> list[dict[str, str]]:
    from defusedxml import DefusedXmlException, ElementTree

    def name(element: Any) -> str:
        return element.tag.rpartition("}")[2]

    points, depth = [], 0
    try:
        for event, element in ElementTree.iterparse(io.BytesIO(data.lstrip()), ("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > MAX_NESTING:
                raise InputError(f"XML elements are nested more than {MAX_NESTING} deep.")
            if event == "end" and name(element) == "trkpt":
                point = {name(part): (part.text or "").strip() for part in element.iter()}
                if point.get("time"):
                    points.append(point | element.attrib)
                element.clear()
    except InputError:
        raise
    except DefusedXmlException:
        raise InputError(
            "the XML defines entities, which GPX has no need of. Remove them."
        ) from None
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"not valid XML: {error}. Export the track again.") from None
    return points


def _lengths(latitude: Floats, longitude: Floats) -> Floats:
    """Great-circle distances between neighbouring points, by the haversine formula."""
    north, east = np.radians(latitude), np.radians(longitude)
    across = np.cos(north[:-1]) * np.cos(north[1:]) * np.sin(np.diff(east) / 2) ** 2
    haversine = np.clip(np.sin(np.diff(north) / 2) ** 2 + across, 0, 1)
    return 2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(haversine))


def _from_lengths(time: Floats, lengths: Floats) -> dict[str, Floats]:
    """Each leg at its mean speed, with ramps centred on the points so that distance is kept."""
    spans = np.diff(time)
    ramp = np.concatenate([[0.0], np.minimum(spans[:-1], spans[1:]) / 2, [0.0]])
    knots = np.column_stack([time[:-1] + ramp[:-1], time[1:] - ramp[1:]]).ravel()
    fresh = np.diff(knots, prepend=-np.inf) > 1e-9
    return {"time_s": knots[fresh], "speed_mps": np.repeat(lengths / spans, 2)[fresh]}
