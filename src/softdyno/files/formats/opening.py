"""Tells the kind of a file by its contents, and opens the table in it."""

import gzip
import io
import os
import re
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from softdyno.errors import InputError, shorten
from softdyno.files.bundled import find
from softdyno.files.disk import PathLike, read_bytes
from softdyno.files.formats.delimited import read_delimited
from softdyno.files.formats.frames import PARQUET, is_frame, read_frame, read_parquet
from softdyno.files.formats.matfile import read_matfile
from softdyno.files.formats.spreadsheet import OLE, ZIP, read_workbook
from softdyno.files.formats.xml_tracks import read_gpx, read_sumo
from softdyno.files.limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES
from softdyno.files.options import ReadOptions
from softdyno.files.store import hdf5
from softdyno.files.tables.columns import Columns
from softdyno.files.tables.reshape import reshaped
from softdyno.files.tables.table import Table

GZIP = b"\x1f\x8b"
_OTHER_PACKINGS = {
    b"BZh9": "bzip2",
    b"\xfd7zXZ": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"7z\xbc": "7z",
}
_NO_TABLES = {
    rb"\x89PNG": "a PNG picture",
    rb"\xff\xd8\xff": "a JPEG picture",
    rb"GIF8[79]a": "a GIF picture",
    rb"II\*\0|MM\0\*": "a TIFF picture",
    rb"BM.{4}\0{4}": "a BMP picture",
    rb"RIFF.{4}WEBP": "a WebP picture",
    rb"\0{3}.ftyp": "a photo or a video",
    rb"%PDF-": "a PDF document",
    rb"(<\?xml[^>]*>\s*)?(<!DOCTYPE svg|<svg)": "an SVG picture",
}


def located(source: PathLike | Any, *kinds: str) -> tuple[Path | Any, str, str]:
    """A file's path or the DataFrame itself, its place for messages, and its name."""
    if is_frame(source):
        return source, "DataFrame", "DataFrame"
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"give a name, a path or a DataFrame, not {shorten(source)}.")
    path = find(source, *kinds)
    return path, str(path), path.name


def open_table(source: Path | Any, options: ReadOptions, roles: Sequence[str]) -> Table:
    """The table in a file or a DataFrame; of several, the one that has the roles."""
    tables = open_tables(source, options)
    fit = {
        name: sum(bool(Columns(table, ReadOptions()).candidates(role)) for role in roles)
        for name, table in tables.items()
    }
    best = [name for name in tables if fit[name] == max(fit.values())]
    if len(best) > 1:
        raise InputError(
            f"the file holds several tables: {', '.join(best[:20])}. Choose one with --sheet NAME."
        )
    return reshaped(tables[best[0]], options)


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
    head = data[:20_000].replace(b"\0", b"")
    if data.startswith((ZIP, OLE)):
        return read_workbook(data, sheet)
    if data.startswith(b"MATLAB ") or name.endswith(".mat"):
        return read_matfile(data, sheet)
    if data.startswith(PARQUET):
        return {"": read_parquet(data)}
    if data.startswith(hdf5.SIGNATURE):
        raise InputError("this is an HDF5 file, where a table was expected. Export it as CSV.")
    for signature, packing in (_OTHER_PACKINGS | {GZIP: "gzip twice"}).items():
        if data.startswith(signature):
            raise InputError(f"this file is packed with {packing}. Unpack it first.")
    for signature, kind in _NO_TABLES.items():
        if re.match(signature, data, re.DOTALL):
            raise InputError(f"this is {kind}, which holds no table. Export the numbers as CSV.")
    if b"<gpx" in head or name.endswith(".gpx"):
        return {"": read_gpx(data)}
    if b"<fcd-export" in head:
        return {"": read_sumo(data)}
    if head.lstrip().startswith(b"<?xml"):
        raise InputError("this XML is neither GPX nor SUMO's floating-car data. Export it as CSV.")
    return {"": read_delimited(data)}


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
