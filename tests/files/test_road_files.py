"""Drives as phones, apps and other simulators record them."""

import gzip
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
from helpers.layouts import KMH, MPS, PLAIN, TIME, table
from helpers.support import SAMPLES

import softdyno as sd
from softdyno.files.cycles.dyno import load_record

WEAK = ["--set", "motor.max_power_kw=20", "--set", "battery.initial_soc=0.6"]


@pytest.mark.parametrize(
    ("name", "duration_s", "distance_km", "warning"),
    [
        ("vesc.csv", 15, 0.051, None),
        ("datenum.mat", 60, 0.6, None),
        ("torque_dash.csv", 13, 0.085, "2 of 16 rows"),
        ("torque_clock.csv", 15, 0.051, None),
        ("three_columns.mat", 4, 0.003576, None),
        ("long_format.csv", 15, 0.085, None),
        ("gap_while_moving_5s.csv", 60, 0.722, "--gaps bridge"),
        ("two_segments.gpx", 600, 9, "1 gap at speed"),
        ("speed_in_kmh.gpx", 60, 0.9, "read in km/h"),
        ("speed_all_zero.gpx", 60, 0.9, "the positions gave the speed"),
        ("gps_logger.csv", 19, 19 * 1e-4 * 111.195, None),
    ],
)
def test_a_sample_has_its_length(name, duration_s, distance_km, warning):
    cycle = sd.load_cycle(SAMPLES / name)
    assert cycle.duration_s == pytest.approx(duration_s, abs=0.01)
    assert cycle.distance_km == pytest.approx(distance_km, rel=1e-3)
    if warning:
        assert warning in cycle.warnings[0]
    else:
        assert not cycle.warnings


@pytest.mark.parametrize(
    ("name", "grade"),
    [
        ("percent_cells.xlsx", 0.05),
        ("vecto_time_steep.vdri", 0.03),
        ("sumo_fcd_one.csv", math.tan(math.radians(0.2))),
    ],
)
def test_a_sample_has_its_grade(name, grade):
    assert sd.load_cycle(SAMPLES / name).grade == pytest.approx(grade)


def test_a_steep_vecto_cycle_costs_its_climb(cli):
    summary = cli.json("run", "compact-ev", SAMPLES / "vecto_time_steep.vdri")
    assert summary["battery_wh_per_km"] == pytest.approx(240, rel=0.02)


def test_a_car_that_is_parked_overnight_does_not_idle(cli):
    summary = cli.json("run", "compact-petrol", SAMPLES / "overnight_gap.csv")
    assert summary["fuel_l_per_100km"] == pytest.approx(14, rel=0.05)
    assert "parked and switched off" in cli.err


def test_a_gap_is_bridged_when_asked():
    cycle = sd.load_cycle(SAMPLES / "gap_while_moving_5s.csv", gaps="bridge")
    assert cycle.distance_km == pytest.approx(30.5, abs=0.05)


def test_rows_of_two_vehicles_get_a_question(cli):
    path = SAMPLES / "two_vehicles.csv"
    assert "bus, car. Choose one, as in --only vehicle_id=bus" in cli.error("show", path)
    car = pd.read_csv(path).query("vehicle_id == 'car'")
    assert sd.load_cycle(path, only="vehicle_id=car").speed_mps == pytest.approx(car["speed_mps"])


def test_fuel_is_taken_from_its_own_column_and_not_from_the_air_flow(cli):
    path = SAMPLES / "fuel_lph.csv"
    record = load_record(path)
    assert record.fuel_by_volume
    assert record.fuel_flow == pytest.approx(pd.read_csv(path)["Fuel Rate[L/hr]"] / 3.6)
    cli("fit", "vehicle", "compact-petrol", path, "--out", "car.toml")
    assert "Fuel: 'Fuel Rate[L/hr]', in L/h." in cli.out
    litres = np.trapezoid(record.fuel_flow, record.cycle.time_s) / 1000
    fitted = sd.simulate("car.toml", record.cycle).summary
    assert fitted["fuel_l_per_100km"] * 0.02125 == pytest.approx(litres, rel=0.1)


@pytest.mark.parametrize("name", ["hill.csv", "hill_by_distance.mat"])
def test_a_weak_car_falls_short_of_a_hill_by_time_and_crosses_it_as_a_route(cli, name):
    timed = cli.json("run", "compact-ev", SAMPLES / name, *WEAK)
    assert timed["distance_km"] + timed["distance_short_km"] == pytest.approx(4, rel=0.002)
    assert timed["distance_short_km"] > 1
    route = cli.json("run", "compact-ev", SAMPLES / name, *WEAK, "--route")
    assert route["distance_km"] == pytest.approx(4, rel=0.002)
    assert route["duration_s"] == pytest.approx(219, abs=3)
    assert route["battery_wh_per_km"] == pytest.approx(120, rel=0.03)


@pytest.mark.parametrize(("name", "km"), [("by_distance.csv", 0.8), ("vecto_distance.vdri", 2)])
def test_a_cycle_by_distance_is_a_route(cli, name, km):
    assert sd.load_cycle(SAMPLES / name).route
    summary = cli.json("run", "compact-ev", SAMPLES / name, "--set", "motor.max_power_kw=8")
    assert summary["distance_km"] == pytest.approx(km, abs=0.002)


def test_nameless_columns_with_height_in_feet(cli):
    time = np.arange(201.0)
    feet = 5000 + 1000 * np.clip(time / 100 - 0.5, 0, 1)
    scipy.io.savemat("x.mat", {"cyc_info": np.column_stack([time, time * 0 + 50, time / 72, feet])})
    options = ["--columns", "time=1,speed=2,height=4", "--speed-unit", "mph", "--height-unit", "ft"]
    assert cli.json("show", "x.mat", *options)["net_climb_m"] == pytest.approx(304.8, rel=1e-3)


def test_an_odometer_corrects_the_unit_of_speed_or_stops_the_reading(cli):
    time = np.arange(300)
    for name, kmh in (("mps.csv", 108), ("neither.csv", 75)):
        odometer = (1000 + kmh * time / 3600).round(2)
        Path(name).write_text(table("time_s,speed_kmh,odometer_km", time, [30] * 300, odometer))
    assert cli.json("show", "mps.csv")["max_speed_kmh"] == pytest.approx(108)
    assert "read in m/s" in cli.err
    assert "--speed-unit" in cli.error("show", "neither.csv")


def test_every_command_names_the_columns_used_and_a_likely_one_that_was_not(cli):
    Path("trip.csv").write_text(table("time_s,speed_kmh,Ambient temp", TIME, KMH, [20] * 5))
    for command in (
        ["run", "compact-ev", "trip.csv"],
        ["sweep", "compact-ev", "--cycles", "trip.csv", "--vary", "chassis.mass_kg=1400,1500"],
        ["compare", "compact-ev", "--cycles", "trip.csv", "--batteries", "leaf-rint"],
    ):
        cli(*command)
        assert "Speed: 'speed_kmh', in km/h." in cli.out
        assert "Not used: 'Ambient temp'." in cli.out


def test_packed_files_parquet_and_frames(tmp_path):
    frame = pd.DataFrame({"time_s": TIME, "speed_kmh": KMH})
    frame.to_parquet(tmp_path / "x.parquet")
    (tmp_path / "x.csv.gz").write_bytes(gzip.compress(PLAIN.encode()))
    dated = frame.set_index(pd.to_datetime(frame["time_s"], unit="s", utc=True).rename(None))
    for source in (tmp_path / "x.parquet", tmp_path / "x.csv.gz", frame, dated[["speed_kmh"]]):
        cycle = sd.load_cycle(source)
        assert cycle.time_s == pytest.approx(TIME)
        assert cycle.speed_mps == pytest.approx(MPS)


def test_sumos_floating_car_data(tmp_path):
    steps = "".join(
        f'<timestep time="{t}"><vehicle id="a" speed="{v}" slope="1"/>'
        f'<vehicle id="b" speed="9" slope="0"/></timestep>'
        for t, v in zip(TIME, MPS, strict=True)
    )
    (tmp_path / "fcd.xml").write_text(f"<fcd-export>{steps}</fcd-export>")
    cycle = sd.load_cycle(tmp_path / "fcd.xml", only="vehicle_id=a")
    assert cycle.speed_mps == pytest.approx(MPS)
    assert cycle.grade == pytest.approx(math.tan(math.radians(1)))
