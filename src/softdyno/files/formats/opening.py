"""Tells the kind of a file by its contents, and opens the table in it."""

import gzip
import io
import os
import re
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from softdyno.errors import InputError, shorten, suggest
from softdyno.files.bundled import find
from softdyno.files.disk import PathLike, read_bytes
from softdyno.files.formats import kinds
from softdyno.files.formats.delimited import read_delimited
from softdyno.files.formats.frames import PARQUET, is_frame, read_frame, read_parquet
from softdyno.files.formats.kinds import GZIP, OLE, ZIP
from softdyno.files.formats.matfile import read_matfile
from softdyno.files.formats.spreadsheet import read_workbook
from softdyno.files.formats.tracks import xml_tracks
from softdyno.files.formats.tracks.fit import is_fit, read_fit
from softdyno.files.formats.tracks.geojson import read_geojson
from softdyno.files.limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES
from softdyno.files.options import ReadOptions
from softdyno.files.tables.columns import Columns
from softdyno.files.tables.reshape import reshaped
from softdyno.files.tables.roles import ROLES, Role
from softdyno.files.tables.table import Table

_XML_TRACKS = {
    b"<gpx": xml_tracks.read_gpx,
    b"<kml": xml_tracks.read_kml,
    b"<TrainingCenterDatabase": xml_tracks.read_tcx,
    b"<fcd-export": xml_tracks.read_sumo,
}


def located(source: PathLike | Any, *bundled: str) -> tuple[Path | Any, str, str]:
    """A file's path or the DataFrame itself, its place for messages, and its name."""
    if is_frame(source):
        return source, "DataFrame", "DataFrame"
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"give a name, a path or a DataFrame, not {shorten(source)}.")
    path = find(source, *bundled)
    return path, str(path), path.name


def open_table(source: Path | Any, options: ReadOptions, roles: Sequence[str]) -> Table:
    """The table in a file or a DataFrame; of several, the one that has the roles."""
    return reshaped(best_table(open_tables(source, options), roles), options)


def best_table(
    tables: Mapping[str, Table], wanted: Sequence[str], roles: Mapping[str, Role] = ROLES
) -> Table:
    """The one table that has the most of the wanted columns."""
    fit = {
        name: sum(bool(Columns(table, ReadOptions(), roles).candidates(role)) for role in wanted)
        for name, table in tables.items()
    }
    best = [name for name in tables if fit[name] == max(fit.values())]
    if len(best) > 1:
        raise InputError(
            f"the file holds several tables: {', '.join(best[:20])}. Choose one with --sheet NAME."
        )
    return tables[best[0]]


def open_tables(source: Path | Any, options: ReadOptions) -> dict[str, Table]:
    """Every table in a file, by its sheet or its variable, or the one in a DataFrame."""
    if not isinstance(source, Path):
        tables = {"": read_frame(source)}
    elif (data := read_bytes(source, MAX_FILE_BYTES)).startswith(GZIP):
        tables = _tables(_unpacked(data), source.name.lower().removesuffix(".gz"), options.sheet)
    else:
        tables = _tables(data, source.name.lower(), options.sheet)
    for table in tables.values() if options.decimal else ():
        table.decimal = "," if options.decimal == "comma" else "."
    return tables


def _tables(data: bytes, name: str, sheet: str | None) -> dict[str, Table]:
    kinds.refuse_other_kinds(data)
    # The oldest MATLAB files have no signature.
    if data.startswith(b"MATLAB ") or (name.endswith(".mat") and b"\0" in data[:20]):
        return read_matfile(data, sheet)
    if data.startswith(ZIP) and (kml := xml_tracks.kml_within(data)):
        return _chosen(xml_tracks.read_kml(kml), sheet)
    if data.startswith((ZIP, OLE)):
        return read_workbook(data, sheet)
    return _chosen(_without_sheets(data), sheet)


def _without_sheets(data: bytes) -> dict[str, Table]:
    if data.startswith(PARQUET):
        return {"": read_parquet(data)}
    if is_fit(data):
        return read_fit(data)
    head = data[: kinds.HEAD_BYTES].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n")
    for root, read in _XML_TRACKS.items():
        if head.startswith(b"<") and root in head:
            return read(data)
    if head.startswith(b"<?xml"):
        raise InputError(
            "this XML is not GPX, TCX, KML or SUMO's floating-car data. Export it as CSV."
        )
    if re.match(rb'(\[\s*)?\{\s*"', head) and data[-1000:].rstrip().endswith((b"}", b"]")):
        return read_geojson(data)
    if kinds.is_binary(data):
        raise InputError("this is a binary file of an unknown kind. Export the numbers as CSV.")
    return {"": read_delimited(data)}


def _chosen(tables: dict[str, Table], name: str | None) -> dict[str, Table]:
    """The one of that name, if there are several."""
    if name is None or len(tables) == 1:
        return tables
    if name not in tables:
        raise InputError(f"there is no table {shorten(name)}. {suggest(name, tables)}")
    return {name: tables[name]}


def _unpacked(data: bytes) -> bytes:
    """It is measured first, so that one past the limit takes no memory."""
    try:
        with gzip.open(io.BytesIO(data)) as file:
            size = file.seek(MAX_UNPACKED_BYTES + 1)
            file.seek(0)
            unpacked = file.read() if size <= MAX_UNPACKED_BYTES else b""
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip file is damaged ({error}). Pack it again.") from None
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"the file would unpack past the limit of {MAX_UNPACKED_BYTES / 1e6:,.0f} MB. Split it."
        )
    if not unpacked:
        raise InputError("the packed file is empty. Save or export it again.")
    return unpacked
