"""Knows files that hold no table by their first bytes, and says what they are."""

import io
import re
import zipfile

from softdyno.errors import InputError

ZIP, OLE, GZIP = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b"
#: So many bytes from the start tell a file's kind.
HEAD_BYTES = 20_000
BPX = rb"""(.*[{,]\s*"BPX"|(.*\n)?Header:.*\n\s+BPX)\s*:"""
#: The field ir_version of a protocol buffer, and then one of the other fields of a model.
ONNX = rb"\x08[\x01-\x1f][\x12\x1a\x22\x28\x32\x3a\x42]"
_EXPORT = "{}, which holds no table. Export the numbers as CSV."
_UNREAD = "{}, which softdyno cannot read. Export the numbers as CSV."
_UNPACK = "a file packed with {}. Unpack it first."
_NETWORK = "{}, which softdyno cannot read. Export it as ONNX, and import that."
_BY_START = {
    rb"\x89PNG": _EXPORT.format("a PNG picture"),
    rb"\xff\xd8\xff": _EXPORT.format("a JPEG picture"),
    rb"GIF8[79]a": _EXPORT.format("a GIF picture"),
    rb"II\*\0|MM\0\*": _EXPORT.format("a TIFF picture"),
    rb"BM.{4}\0{4}": _EXPORT.format("a BMP picture"),
    rb"RIFF.{4}WEBP": _EXPORT.format("a WebP picture"),
    rb"\0{3}.ftyp": _EXPORT.format("a photo or a video"),
    rb"%PDF-": _EXPORT.format("a PDF document"),
    rb"(<\?xml[^>]*>\s*)?(<!DOCTYPE svg|<svg)": _EXPORT.format("an SVG picture"),
    rb"\x7fELF|MZ\x90\0": _EXPORT.format("a program"),
    rb"(?i)\s*(<!DOCTYPE html|<html)": "a web page. Download the file that it shows, as raw data.",
    rb"version https://git-lfs": "a Git LFS pointer, and not the file. Fetch that: git lfs pull.",
    rb"BZh[1-9]1AY": _UNPACK.format("bzip2"),
    rb"\xfd7zXZ": _UNPACK.format("xz"),
    rb"\x28\xb5\x2f\xfd": _UNPACK.format("zstd"),
    rb"7z\xbc": _UNPACK.format("7z"),
    rb"Rar!\x1a": _UNPACK.format("RAR"),
    rb".{257}ustar": _UNPACK.format("tar"),
    GZIP: _UNPACK.format("gzip twice"),
    rb"\x89HDF": _UNREAD.format("an HDF5 file"),
    rb"\x93NUMPY": _UNREAD.format("a NumPy array (.npy)"),
    rb"\x80[\x02-\x05][\x95c}\](]": _UNREAD.format("a Python pickle"),
    rb"ARROW1": _UNREAD.format("an Arrow or Feather table"),
    rb"SQLite format 3": _UNREAD.format("an SQLite database"),
    rb"\0\x01\0\0Standard (Jet|ACE)": _UNREAD.format("an Access database, such as Arbin's .res"),
    rb"BIO-LOGIC MODULAR": _UNREAD.format("BioLogic's own format (.mpr)"),
    rb"NEWARE\d": _UNREAD.format("Neware's own format (.nda)"),
    rb"(MDF     |UnFinMF )\d": _UNREAD.format("an ASAM MDF recording"),
    rb"TDSm": _UNREAD.format("a TDMS recording of LabVIEW"),
    rb"LOGG.\0": _UNREAD.format("a CAN log (.blf)"),
    rb"#ROSBAG|\x89MCAP": _UNREAD.format("a ROS recording"),
    ONNX: "an ONNX network. Make a part of it with softdyno import.",
    BPX: "a BPX file, with the parameters of a cell. Make a battery of it with softdyno import.",
}
_BY_MEMBER = {
    r".*\.npy": _UNREAD.format("an archive of NumPy arrays (.npz)"),
    r".*/data\.pkl": _NETWORK.format("a PyTorch file"),
    r"model\.weights\.h5": _NETWORK.format("a Keras network"),
    r"modelDescription\.xml": _EXPORT.format("a model in an FMU"),
    r"simulink/.*": _EXPORT.format("a Simulink model"),
    r"word/.*": _EXPORT.format("a Word document"),
    r"ppt/.*": _EXPORT.format("a PowerPoint presentation"),
}


def members_of(data: bytes) -> list[str]:
    """The names in a zip archive. There are none if it is damaged, or something else."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return archive.namelist() if data.startswith(ZIP) else []
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return []


def refuse_other_kinds(data: bytes) -> None:
    """Name a file that is known to be of no use as a table."""
    for start, kind in _BY_START.items():
        if re.match(start, data[:HEAD_BYTES], re.DOTALL):
            raise InputError(f"this is {kind}")
    names = members_of(data) if data.startswith(ZIP) else []
    for member, kind in _BY_MEMBER.items():
        if any(re.fullmatch(member, name) for name in names):
            raise InputError(f"this is {kind}")
    if names and not any(re.match(r"xl/|content\.xml|.*\.kml$", name) for name in names):
        raise InputError(f"this is {_UNPACK.format('zip')}")


def is_binary(data: bytes) -> bool:
    """Whether its start has more control codes than any text has, in any encoding."""
    head = data[:HEAD_BYTES]
    is_wide = head.startswith((b"\xff\xfe", b"\xfe\xff"))
    return not is_wide and len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > 0.04 * len(head)
