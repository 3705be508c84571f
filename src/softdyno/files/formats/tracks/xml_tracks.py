"""Tracks in XML as tables: GPX, TCX, KML, and the floating-car data of SUMO."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

from softdyno.errors import InputError
from softdyno.files.formats.kinds import members_of
from softdyno.files.formats.tracks.lines import Line, Point, track_tables
from softdyno.files.limits import MAX_NESTING, MAX_XML_BYTES
from softdyno.files.tables.table import Table, table_of_columns

_TCX_KEYS = {
    "Time": "time",
    "LatitudeDegrees": "lat",
    "LongitudeDegrees": "lon",
    "AltitudeMeters": "ele",
    "DistanceMeters": "distance",
    "Speed": "speed",
}


def read_gpx(data: bytes) -> dict[str, Table]:
    """Its tracks, or else its routes, which often have only the turns."""
    lines: dict[str, list[Line]] = {"trk": [], "rte": []}
    points: list[Point] = []
    for element in _elements(data, "trkpt", "rtept", "trk", "rte"):
        if (tag := _name(element)) in lines:
            lines[tag].append(Line(_title(element), points))
            points = []
        else:
            position = {key: element.get(key) for key in ("lat", "lon")}
            # The time of a route's point says when it was drawn.
            points.append(_texts(element) | position | ({"time": ""} if tag == "rtept" else {}))
            # Garmin keeps the road between two turns in an extension.
            points += [own.attrib.copy() for own in element.iter() if _name(own) == "rpt"]
    tracks = [line for line in lines["trk"] if line.points]
    return track_tables(tracks or lines["rte"] or [Line("", points)], "GPX")


def read_tcx(data: bytes) -> dict[str, Table]:
    """The points of all laps."""
    points = [
        {_TCX_KEYS[tag]: text for tag, text in _texts(element).items() if tag in _TCX_KEYS}
        for element in _elements(data, "Trackpoint")
    ]
    return track_tables([Line("", points)], "TCX")


def read_kml(data: bytes) -> dict[str, Table]:
    """Its lines and its tracks. A place is longitude, latitude and perhaps height."""
    lines = []
    for mark in _elements(data, "Placemark"):
        for shape in mark.iter():
            texts = [(_name(part), (part.text or "").strip()) for part in shape]
            if _name(shape) == "LineString":
                text = re.sub(r",\s+", ",", dict(texts).get("coordinates", ""))
                lines.append(Line(_title(mark), [_place(own.split(",")) for own in text.split()]))
            elif _name(shape) == "Track":
                times = iter([text for tag, text in texts if tag == "when"])
                places = [_place(re.split(r"[\s,]+", own)) for tag, own in texts if tag == "coord"]
                lines.append(Line(_title(mark), [p | {"time": next(times, "")} for p in places]))
    return track_tables(lines, "KML")


def kml_within(data: bytes) -> bytes | None:
    """The KML in a KMZ archive."""
    name = next((name for name in members_of(data) if name.endswith(".kml")), None)
    if name is None:
        return None
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open(name) as file:
            return file.read(MAX_XML_BYTES + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"the KMZ file cannot be unpacked ({error}). Export it again.") from None


def _place(numbers: list[str]) -> dict[str, str]:
    return dict(zip(("lon", "lat", "ele"), numbers, strict=False)) if any(numbers) else {}


def _texts(element: Any) -> dict[str, Any]:
    return {_name(part): (part.text or "").strip() for part in element.iter()}


def _title(element: Any) -> str:
    return next(((part.text or "").strip() for part in element if _name(part) == "name"), "")


def read_sumo(data: bytes) -> dict[str, Table]:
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
    filled = {name: own for name, own in columns.items() if any(own)}
    return {"": table_of_columns(filled, "XML", "record")}


def _name(element: Any) -> str:
    return element.tag.rpartition("}")[2]


def _elements(data: bytes, *names: str) -> Iterator[Any]:
    """Each element of these names. It is emptied after its turn, to save memory."""
    from defusedxml import DefusedXmlException, ElementTree

    if len(data) > MAX_XML_BYTES:
        raise InputError(f"the XML file is past the limit of {MAX_XML_BYTES / 1e6:.0f} MB.")
    depth = 0
    try:
        for event, element in ElementTree.iterparse(io.BytesIO(data.lstrip()), ("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > MAX_NESTING:
                raise InputError(f"XML elements are nested more than {MAX_NESTING} deep.")
            if event == "end" and _name(element) in names:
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
