"""The lines of a GeoJSON file (RFC 7946) as tables."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from softdyno.errors import InputError
from softdyno.files.formats.tracks.lines import Line, number, track_tables
from softdyno.files.limits import MAX_XML_BYTES
from softdyno.files.tables.table import Table
from softdyno.units import KMH, MPH


def read_geojson(data: bytes) -> dict[str, Table]:
    """A feature's properties may give a time for each point, and a speed limit."""
    if len(data) > MAX_XML_BYTES:
        raise InputError(f"the JSON file is past the limit of {MAX_XML_BYTES / 1e6:.0f} MB.")
    try:
        lines = list(_lines(json.loads(data), {}))
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON: {error}. Export it again, or as CSV.") from None
    if not lines:
        raise InputError(
            "this is JSON, but has no LineString as GeoJSON does. Export the numbers as CSV."
        )
    return track_tables(lines, "GeoJSON")


def _lines(item: Any, properties: Mapping[str, Any]) -> Iterator[Line]:
    if not isinstance(item, dict):
        return
    if isinstance(item.get("properties"), dict):
        properties = item["properties"]
    for inner in (item.get("geometry"), *_list(item.get("features") or item.get("geometries"))):
        yield from _lines(inner, properties)
    per_point = properties.get("coordinateProperties")
    times = per_point.get("times") if isinstance(per_point, dict) else properties.get("coordTimes")
    if item.get("type") == "LineString":
        yield _line(item.get("coordinates"), times, properties)
    elif item.get("type") == "MultiLineString":
        own_times = iter(_list(times))
        for places in _list(item.get("coordinates")):
            yield _line(places, next(own_times, None), properties)


def _list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def _line(places: Any, times: Any, properties: Mapping[str, Any]) -> Line:
    stamps, limit = iter(_list(times)), _limit_mps(properties)
    points = [
        {"lon": None, "time": _time(next(stamps, None)), "limit": limit}
        | dict(zip(("lon", "lat", "ele"), _list(place), strict=False))
        for place in _list(places)
    ]
    return Line(str(properties.get("name") or ""), points)


def _time(stamp: Any) -> Any:
    """A date stays as it is. A number is Unix time, in s or in ms."""
    return stamp / 1000 if isinstance(stamp, int | float) and 1e11 < stamp < 1e14 else stamp


def _limit_mps(properties: Mapping[str, Any]) -> float:
    """As in OpenStreetMap, a limit is in km/h unless it says mph."""
    keys = ("maxspeed", "speed_limit", "speed_limit_kmh")
    text = str(next((properties[key] for key in keys if key in properties), ""))
    match = re.fullmatch(r"\s*([\d.]+)\s*(mph|km/h)?\s*", text)
    return number(match and match[1]) * (MPH if "mph" in text else KMH)
