"""Any bytes give a result or our own error, and input past a limit is refused in little memory."""

import gzip
import io
import struct
import subprocess
import sys
import zipfile
import zlib

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from helpers.layouts import CYCLES, KMH, LOGS, TIME
from helpers.support import ROOT, SAMPLES
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import softdyno as sd


def workbook():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in [("time_s", "speed_kmh"), *zip(TIME, KMH, strict=True)]:
        book.active.append(row)
    book.save(buffer)
    return buffer.getvalue()


def matfile(compressed):
    buffer = io.BytesIO()
    trip = {"time_s": TIME, "speed_kmh": KMH, "who": np.array(["a", "b"], dtype=object)}
    scipy.io.savemat(buffer, {"trip": trip}, do_compression=compressed)
    return buffer.getvalue()


GPX = b"<gpx><trk><trkseg>%s</trkseg></trk></gpx>" % b"".join(
    b'<trkpt lat="50.000%d" lon="8"><time>2024-03-01T10:00:0%dZ</time></trkpt>' % (i, i)
    for i in range(4)
)
LAB_FILES = ("maccor", "ms_", "motor_temp", "neware", "quoted", "vesc")
SUMO = b"<fcd-export>%s</fcd-export>" % b"".join(
    b'<timestep time="%d"><vehicle id="a" speed="%d"/></timestep>' % (i, i) for i in range(4)
)
PARQUET = pd.DataFrame({"time_s": TIME, "speed_kmh": KMH}).to_parquet()
FILES = [
    *(
        (sd.load_log if path.name.startswith(LAB_FILES) else sd.load_cycle, path.read_bytes())
        for path in sorted(SAMPLES.iterdir())
    ),
    *((sd.load_cycle, data) for data in (SUMO, PARQUET, gzip.compress(GPX, mtime=0))),
    *((sd.load_cycle, text.encode()) for text in CYCLES.values()),
    *((sd.load_log, text.encode()) for text in LOGS.values()),
    *((sd.load_cycle, data) for data in (workbook(), matfile(True), *[matfile(False), GPX] * 3)),
    (sd.load_vehicle, (ROOT / "vehicles/lead-acid-ev.toml").read_bytes()),
]
PIECES = st.binary(max_size=4) | st.sampled_from(
    [
        b",",
        b";",
        b'"',
        b"\n",
        b"\t",
        b":",
        b"-",
        b"1e999",
        b"1e-320",
        b"nan",
        b"9" * 30,
        b"\xff" * 4,
    ]
)


@settings(max_examples=3000)
@given(st.sampled_from(FILES), st.data())
def test_a_damaged_file_gives_a_result_or_our_error(tmp_path, sample, data):
    load, content = sample
    for _ in range(data.draw(st.integers(1, 4))):
        at, piece = data.draw(st.integers(0, len(content))), data.draw(PIECES)
        removed = data.draw(st.sampled_from([0, len(piece), len(piece), 7, 10_000]))
        content = content[:at] + piece + content[at + removed :]
    (tmp_path / "x").write_bytes(content)
    try:
        loaded = load(tmp_path / "x")
    except sd.InputError as error:
        assert str(error).startswith(str(tmp_path / "x"))
    else:
        assert load is sd.load_vehicle or (np.diff(loaded.time_s) >= 0).all()


def zip_bomb(path):
    with (
        zipfile.ZipFile(io.BytesIO(workbook())) as old,
        zipfile.ZipFile(path, "w", 8, compresslevel=1) as new,
    ):
        for name in old.namelist():
            with new.open(name, "w") as member:
                member.write(old.read(name))
                for _ in range(1100 * ("sheet1" in name)):
                    member.write(b" " * 1_000_000)


def far_cell(path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(path)


def xml_bomb(path):
    entities = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(10))
    path.write_text(f'<!DOCTYPE gpx [<!ENTITY e0 "ha">{entities}]><gpx>&e10;</gpx>')


def mat_bomb(path):
    packed = zlib.compress(struct.pack("<II", 14, 3_000_000_000) + bytes(10_000))
    path.write_bytes(matfile(True)[:128] + struct.pack("<II", 15, len(packed)) + packed)


def hdf5_bomb(path):
    with h5py.File(path, "w") as file:
        file.attrs["format"] = 1
        file.create_dataset("battery", (10**10,), "f8", chunks=(1000,))


def gzip_bomb(path):
    path.write_bytes(gzip.compress(b"0,0\n" * 2_500_000) * 110)


def parquet_bomb(path):
    pd.DataFrame({"time_s": np.zeros(21_000_000, dtype=bool)}).to_parquet(path)


def huge_file(path):
    with path.open("wb") as file:
        file.truncate(2_000_000_000)


BOMBS = {
    "zip.xlsx": zip_bomb,
    "far.xlsx": far_cell,
    "laughs.gpx": xml_bomb,
    "deep.gpx": lambda path: path.write_text("<gpx>" + "<a>" * 500_000),
    "packed.mat": mat_bomb,
    "sparse.h5": hdf5_bomb,
    "packed.csv.gz": gzip_bomb,
    "long.parquet": parquet_bomb,
    "huge.csv": huge_file,
    "wide.csv": lambda path: path.write_text("time,speed" + ",x" * 2_000_000 + "\n1,2\n"),
    "deep.toml": lambda path: path.write_text("a = " + "[" * 100_000),
}
CAPPED = """
import resource, sys
import pyarrow.parquet
from softdyno.cli.main import main
from softdyno.studies import inspection
held = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (held + 600_000_000,) * 2)
for path in sys.argv[1:]:
    try:
        main(["show", path])
    except SystemExit as stop:
        print(stop.code)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is set through /proc")
def test_bombs_are_refused_under_a_memory_cap(tmp_path):
    for name, write in BOMBS.items():
        write(tmp_path / name)
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *BOMBS], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.split() == ["2"] * len(BOMBS), done.stderr
    assert [line.split(":")[1].strip() for line in done.stderr.splitlines()] == list(BOMBS)


@pytest.mark.parametrize(
    ("suffix", "kind"),
    [
        ("png", "a PNG"),
        ("jpg", "a JPEG"),
        ("tiff", "a TIFF"),
        ("webp", "a WebP"),
        ("pdf", "a PDF"),
        ("svg", "an SVG"),
    ],
)
def test_a_picture_is_named_for_what_it_is_whatever_it_is_called(tmp_path, suffix, kind):
    Figure(figsize=(1, 1)).savefig(tmp_path / "trip.csv", format=suffix)
    for load in (sd.load_cycle, sd.load_log, sd.import_part):
        with pytest.raises(sd.InputError, match=f"this is {kind}"):
            load(tmp_path / "trip.csv")
