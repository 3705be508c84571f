"""The records of a FIT file, as bike computers and watches write it."""

import io
from typing import Any

from softdyno.errors import InputError
from softdyno.files.formats.tracks.lines import Line, Point, number, track_tables
from softdyno.files.limits import MAX_FIT_BYTES
from softdyno.files.tables.table import Table

#: Positions are in semicircles.
_DEGREES = 180 / 2**31


def is_fit(data: bytes) -> bool:
    return data[8:12] == b".FIT"


def read_fit(data: bytes) -> dict[str, Table]:
    """A device that lost power leaves a file without its end. What it did record is read."""
    import fitdecode

    if len(data) > MAX_FIT_BYTES:
        raise InputError(f"the FIT file is past the limit of {MAX_FIT_BYTES / 1e6:.0f} MB.")
    points: list[Point] = []
    warnings = []
    reader = fitdecode.FitReader(
        io.BytesIO(data),
        processor=None,
        check_crc=fitdecode.CrcCheck.RAISE,
        error_handling=fitdecode.ErrorHandling.IGNORE,
    )
    try:
        for frame in reader:
            if frame.frame_type == fitdecode.FIT_FRAME_DATA and frame.name == "record":
                points.append(_point({field.name: field.value for field in frame.fields}))
    except Exception as error:  # the library raises all sorts over a damaged file
        if len(points) < 2:
            raise InputError(f"the FIT file is damaged ({error}). Export it again.") from None
        warnings.append(f"The FIT file is damaged ({error}). {len(points):,} records were read.")
    in_order = sorted((p for p in points if p["time"] >= 0), key=lambda point: point["time"])
    with_speed = [point for point in in_order if point["speed"] >= 0]
    if len(with_speed) > 0.9 * len(in_order):
        in_order = with_speed
    tables = track_tables([Line("", in_order)], "FIT")
    for table in tables.values():
        table.warnings += warnings
    return tables


def _point(fields: dict[str, Any]) -> Point:
    def first(*names: str) -> float:
        return number(next((fields[n] for n in names if fields.get(n) is not None), None))

    point = {
        "time": first("timestamp"),
        "speed": first("enhanced_speed", "speed"),
        "ele": first("enhanced_altitude", "altitude"),
        "distance": first("distance"),
    }
    north, east = first("position_lat") * _DEGREES, first("position_long") * _DEGREES
    return point | ({"lat": north, "lon": east} if abs(north) <= 90 and abs(east) <= 180 else {})
