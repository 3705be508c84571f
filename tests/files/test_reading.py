"""Cycles and logs in the shapes that people have them."""

import datetime
import math
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
import xlwt
from helpers.layouts import (
    AMPS,
    CYCLES,
    KMH,
    LOGS,
    MPS,
    PLAIN,
    SECONDS,
    TIME,
    VOLTS,
    table,
)

import softdyno as sd


def written(folder, text, encoding="utf-8", name="file.csv"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def assert_is_the_cycle(cycle):
    assert cycle.time_s == pytest.approx(TIME, abs=1e-4)
    assert cycle.speed_mps == pytest.approx(MPS)


@pytest.mark.parametrize("layout", CYCLES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_every_text_layout_gives_the_same_cycle(tmp_path, layout, encoding):
    assert_is_the_cycle(sd.load_cycle(written(tmp_path, CYCLES[layout], encoding)))


def test_workbooks(tmp_path):
    start = datetime.datetime(2024, 3, 1, 10)
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    sheet = book.create_sheet("Trip")
    for row in (["Trip 1"], [], ["Time", "Speed (km/h)"]):
        sheet.append(row)
    old = xlwt.Workbook()
    old_sheet = old.add_sheet("Trip")
    for number, row in enumerate([("time s", "speed km/h"), *zip(TIME, KMH, strict=True)]):
        for column, value in enumerate(row):
            old_sheet.write(number, column, value)
        if number:
            sheet.append([start + datetime.timedelta(seconds=row[0]), row[1]])
    book.save(tmp_path / "trip.xlsx")
    old.save(tmp_path / "trip.xls")
    assert_is_the_cycle(sd.load_cycle(tmp_path / "trip.xlsx"))
    assert_is_the_cycle(sd.load_cycle(tmp_path / "trip.xls"))


@pytest.mark.parametrize(
    "variables",
    [
        {"cyc_mph": np.column_stack([TIME, MPS / 0.44704])},
        {"time_s": TIME, "speed_kmh": KMH},
        {"trip": {"Time": TIME, "speed_mps": MPS, "stamp": np.array(list("abcde"), dtype=object)}},
    ],
)
@pytest.mark.parametrize("compressed", [False, True])
def test_matlab_files(tmp_path, variables, compressed):
    scipy.io.savemat(tmp_path / "c.mat", variables, do_compression=compressed)
    assert_is_the_cycle(sd.load_cycle(tmp_path / "c.mat"))


def test_a_matlab_7_3_file(tmp_path):
    with h5py.File(tmp_path / "c.mat", "w", userblock_size=512) as file:
        file["cyc_kph"] = np.array([TIME, KMH])
    with (tmp_path / "c.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_is_the_cycle(sd.load_cycle(tmp_path / "c.mat"))


def test_a_gpx_track_along_a_meridian_and_up_a_hill(tmp_path):
    degrees = math.degrees(10 / 6371008.8)
    points = "".join(
        f'<trkpt lat="{50 + i * degrees:.10f}" lon="8"><ele>{0.5 * i}</ele>'
        f"<time>2024-03-01T10:00:{i:02}Z</time></trkpt>"
        for i in range(60)
    )
    text = (
        f'<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>{points}</trkseg></trk></gpx>'
    )
    cycle = sd.load_cycle(written(tmp_path, text, name="t.gpx"))
    assert (cycle.duration_s, cycle.distance_km) == pytest.approx((59, 0.59))
    assert cycle.grade == pytest.approx(0.05, rel=5e-3)


@pytest.mark.parametrize(("header", "value"), [("grade", 0.04), ("Gradient (%)", 4)])
def test_grade_as_a_fraction_or_a_percentage(tmp_path, header, value):
    path = written(tmp_path, table(f"time_s,speed_kmh,{header}", TIME, KMH, [value] * 5))
    assert sd.load_cycle(path).grade == pytest.approx([0.04] * 5)


def test_noise_is_reported_and_smoothed_only_when_asked(tmp_path):
    speed = [20 + 5 * (-1) ** i for i in range(50)]
    path = written(tmp_path, table("time_s,speed_mps", range(50), speed))
    raw, smooth = sd.load_cycle(path), sd.load_cycle(path, smooth_s=4)
    assert list(raw.speed_mps) == speed
    assert "--smooth-s" in raw.warnings[0]
    assert smooth.speed_mps[2:-2] == pytest.approx(np.full(46, 20))
    assert not smooth.warnings


@pytest.mark.parametrize(
    ("text", "message", "remedy"),
    [
        (table("speed_kmh,lap", KMH, TIME), "--step-s", ["--step-s", "2"]),
        (table("t,vel", TIME, KMH), "--speed-unit", ["--speed-unit", "km/h"]),
        (
            table("time,front speed kmh,rear speed kmh", TIME, KMH, [1] * 5),
            "--columns speed=",
            ["--columns", "speed=2"],
        ),
        (table("time,speed_kmh,grade", TIME, KMH, [3] * 5), "--grade-unit", ["--grade-unit", "%"]),
        (
            table("", TIME, KMH),
            "--columns time=1,speed=2",
            ["--columns", "time=1,speed=2", "--speed-unit", "km/h"],
        ),
    ],
)
def test_a_message_names_the_option_that_then_settles_it(cli, text, message, remedy):
    written(Path(), text)
    assert message in cli.error("show", "file.csv")
    assert cli.json("show", "file.csv", *remedy)["max_speed_kmh"] == pytest.approx(18)


def test_a_cell_that_is_no_number_is_named(cli):
    written(Path(), PLAIN.replace("2,9", "2,9x"))
    assert "line 4: 'Speed (km/h)' holds '9x'" in cli.error("run", "compact-ev", "file.csv")


@pytest.mark.parametrize("maker", LOGS)
def test_every_makers_layout_gives_the_same_log(tmp_path, maker):
    log = sd.load_log(written(tmp_path, LOGS[maker]))
    assert np.array([log.time_s, log.voltage_v, log.current_a]) == pytest.approx(
        np.array([SECONDS, VOLTS, AMPS])
    )
    assert (log.discharged_ah, log.charged_ah) == pytest.approx((280 / 3600, 90 / 3600))


def test_show_says_which_sign_was_found(cli):
    written(Path(), LOGS["Arbin"])
    assert "Positive current charges in this file, as the voltage" in cli("show", "file.csv")


def test_a_log_without_current_asks_for_it(cli):
    written(Path(), table("time,voltage", SECONDS, 3 - SECONDS / 400))
    assert "--current-a" in cli.error("show", "file.csv")
    assert cli.json("show", "file.csv", "--current-a", 3.6)["discharged_ah"] == pytest.approx(0.39)


def test_a_short_pulse_after_a_long_rest_moves_just_its_own_charge():
    time = np.array([0, 3600, 3600.1, 3600.5, 3601, 3601.1, 7200])
    log = sd.Log(time, np.full(7, 3.7), np.array([0, 0, 10, 10, 10, 0, 0.0]))
    assert log.resample(1.0).drawn_ah[-1] == pytest.approx(10 / 3600)


@pytest.mark.parametrize("dt_s", [0.07, 1.0, 13.0])
def test_resampling_conserves_charge_and_energy(dt_s):
    rng = np.random.default_rng(0)
    time = np.cumsum(rng.uniform(0.5, 1.5, 300))
    volts, amps = rng.uniform(3, 4, 300), rng.normal(1, 3, 300)
    steps = sd.Log(time, volts, amps).resample(dt_s)
    spans = np.diff(steps.time_s)
    assert steps.current_a[1:] @ spans == pytest.approx(np.trapezoid(amps, time), rel=1e-12)
    assert steps.power_w[1:] @ spans == pytest.approx(np.trapezoid(amps * volts, time), rel=1e-12)
