"""Columns are chosen together, by whole words, by units and by what their values do."""

import numpy as np
import pandas as pd
import pytest
from helpers.support import SAMPLES

import softdyno as sd
from softdyno.files.check_ups import load_check_ups

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ROWS = 240
SECONDS = np.arange(float(ROWS))


@pytest.mark.parametrize(
    ("name", "unit", "duration_s", "distance_km"),
    [
        ("packed_clock.csv", "km/h", 600, 6),
        ("unit_by_positions.csv", "km/h", 120, 2.4),
        ("scanner_distance.csv", None, 120, 1.2),
        ("latitude_as_height.csv", None, 120, 1.2),
        ("idle_time.csv", "mph", 270, 1.75 * 1.609344),
        ("none_cells.csv", "mph", 270, 1.75 * 1.609344),
    ],
)
def test_a_sample_has_its_length_and_is_level(name, unit, duration_s, distance_km):
    cycle = sd.load_cycle(SAMPLES / name, speed_unit=unit)
    assert (cycle.duration_s, cycle.distance_km) == pytest.approx((duration_s, distance_km))
    assert not cycle.grade.any()


def test_a_unit_that_only_nearly_agrees_is_asked_for():
    with pytest.raises(sd.InputError, match="85% in mph"):
        sd.load_cycle(SAMPLES / "unit_by_positions.csv")


def test_every_unused_column_is_named():
    assert "Not used: 'passengers'." in sd.load_cycle(SAMPLES / "bus_columns.csv").notes


def test_the_measured_columns_are_preferred_to_the_chargers():
    log = sd.load_log(SAMPLES / "current_charge.csv")
    assert log.charged_ah == pytest.approx(0.75, rel=0.005)
    assert log.voltage_v[2] == 3.7217


def test_short_names_of_vectors_are_known():
    amps = np.repeat([0.0, 2.0], 50)
    frame = pd.DataFrame(
        {"timeVec": np.arange(100) * 36, "currVec": -amps, "volVec": 4 - amps / 20}
    )
    assert sd.load_log(frame).discharged_ah == pytest.approx(0.99)


@pytest.mark.parametrize(
    "layout", ["%H%M%S", "%d%H%M%S", "%m%d%H%M%S", "%y%m%d%H%M%S", "%Y%m%d%H%M%S"]
)
@pytest.mark.parametrize("step_s", [1, 7, 30, 60])
def test_digits_of_a_date_that_run_together_are_a_date(layout, step_s):
    stamps = pd.date_range("2022-03-14 09:58:04", periods=300, freq=f"{step_s}s")
    frame = pd.DataFrame({"time": stamps.strftime(layout).astype(int), "speed_kmh": 36.0})
    assert sd.load_cycle(frame).duration_s == 299 * step_s


@pytest.mark.parametrize("start", [0, 10_000, 90_004, 314_090_004, 1_700_000_000])
@pytest.mark.parametrize("step_s", [0.1, 1, 10, 20, 50, 100, 3600])
@pytest.mark.parametrize("rows", [6, 300])
def test_a_count_of_seconds_is_no_date(start, step_s, rows):
    frame = pd.DataFrame({"time": start + step_s * np.arange(rows), "speed_kmh": 36.0})
    assert sd.load_cycle(frame).duration_s == pytest.approx((rows - 1) * step_s, abs=1e-5)


DECOYS = [
    "idle_time",
    "idleTime",
    "charge_rate",
    "Latitude",
    "time_to_full_charge",
    "charging_time",
    "total_fan_time",
    "speed_limit",
    "cruise_speed",
    "fan_speed",
    "pump_speed_kmh",
    "vehicle_speed_request",
    "attitude",
    "tank_height",
    "fuel_grade",
    "signal_slope",
    "Current_charge",
    "Voltage_charge",
    "battery_current_request",
    "heater_voltage",
    "capacity_fade",
    "state_of_charge",
    "distance_to_home",
    "update_time",
    "lat_acceleration",
    "current_gear",
    "row_id",
    "charge_state",
    "dc_link_temp",
]


def decoy_values(rng):
    kinds = (
        rng.normal(20, 5, ROWS),
        np.cumsum(rng.random(ROWS) < 0.3).astype(float),
        np.cumsum(rng.uniform(0, 3, ROWS)),
        SECONDS % 17,
        np.full(ROWS, 3.0),
        10 + np.sin(SECONDS / 40),
    )
    return kinds[rng.integers(len(kinds))]


def a_drive(rng):
    dates = pd.date_range("2024-05-01 08:00", periods=ROWS, freq="s").astype(str)
    clock = [("time_s", SECONDS), ("Date", dates), ("t", SECONDS), ("SECONDS", SECONDS)]
    speed = rng.choice(["speed_kmh", "Vehicle speed (km/h)", "GPS speed (km/h)", "kph"])
    road = [("grade_pct", 2 * np.sin(SECONDS / 50)), ("Altitude", SECONDS / 9), ("note", "dry")]
    columns = dict([clock[rng.integers(4)], road[rng.integers(3)]])
    return columns | {speed: 40 + 20 * np.sin(SECONDS / 30)}


def a_log(rng):
    amps = np.where(SECONDS % 40 < 20, 2.0, -0.5)
    return {
        rng.choice(["time_s", "Test Time (s)", "Time"]): SECONDS,
        rng.choice(["Current", "current_a", "I", "Current_measured"]): amps,
        rng.choice(["Voltage", "voltage_v", "U", "Voltage_measured"]): 4
        - amps / 20
        - SECONDS / 900,
        rng.choice(["Temperature", "cell_temp_c"]): 25 + SECONDS / 100,
    }


def cycle_figures(path):
    cycle = sd.load_cycle(path)
    return cycle.duration_s, cycle.distance_km, cycle.height_m[-1]


def log_figures(path):
    log = sd.load_log(path)
    return log.duration_s, log.discharged_ah, log.voltage_v.sum(), log.temperature_c.sum()


@pytest.mark.parametrize(("made", "figures"), [(a_drive, cycle_figures), (a_log, log_figures)])
def test_shuffled_columns_and_decoys_give_the_same_result_or_a_question(made, figures, tmp_path):
    path, questions = tmp_path / "table.csv", []
    for seed in range(150):
        rng = np.random.default_rng(seed)
        frame = pd.DataFrame(made(rng))
        frame.to_csv(path, index=False)
        expected = figures(path)
        for name in rng.choice(DECOYS, rng.integers(1, 7), replace=False):
            frame[name] = decoy_values(rng)
        frame[rng.permutation(frame.columns)].to_csv(path, index=False)
        try:
            assert figures(path) == pytest.approx(expected), (seed, list(frame.columns))
        except sd.InputError as error:
            questions.append(error.message)
    assert [question for question in questions if "--columns" not in question] == []
    assert len(questions) < 45


def test_records_are_read_all_or_by_choice():
    path = SAMPLES / "cycle_struct.mat"
    for only, moved in ((None, (0.5, 1)), ("record=1", (0.5, 0)), ("type=discharge", (0, 1))):
        log = sd.load_log(path, only=only)
        assert (log.charged_ah, log.discharged_ah) == pytest.approx(moved)


@pytest.mark.parametrize(
    ("name", "cells", "socs"),
    [
        ("checkups_words.csv", 6, {0.2, 0.6, 1}),
        ("checkups_soc_name.csv", 6, {0.2, 0.6, 1}),
        ("checkups_spaces.csv", 3, {0.5, 0.9}),
    ],
)
def test_check_ups_are_read_by_their_words(name, cells, socs):
    read = load_check_ups(SAMPLES / name)
    assert (len(set(read.cell)), set(read.soc), read.warnings) == (cells, socs, ())


def test_columns_names_those_of_check_ups(cli):
    frame = pd.read_csv(SAMPLES / "checkups_words.csv").set_axis(list("abcde"), axis=1)
    frame.to_csv("study.csv", index=False)
    named = ["--columns", "soc=a,temperature=b,cell=c,time=d,capacity=e", "--time-unit", "d"]
    own = cli.json("fit", "ageing", "study.csv", *named, "--out", "a.toml")
    plain = cli.json("fit", "ageing", SAMPLES / "checkups_words.csv", "--out", "b.toml")
    assert own["capacity_rmse_pct"] == plain["capacity_rmse_pct"]


def test_remarks_label_the_cases_and_change_nothing(tmp_path):
    plain = sd.sweep("compact-ev", "udds", cases=SAMPLES / "cases_plain.csv")
    text = (SAMPLES / "cases_remarks.csv").read_text()
    (tmp_path / "cases.csv").write_text(text.replace("1500,checked", "1500,"))
    own = sd.sweep("compact-ev", "udds", cases=tmp_path / "cases.csv", out=tmp_path / "out.h5")
    assert own["battery_wh_per_km"].tolist() == plain["battery_wh_per_km"].tolist()
    assert sd.load_sweep(tmp_path / "out.h5")["Remarks"].tolist() == ["checked", "", "checked"]


@pytest.mark.parametrize("cases", [{"batery": ["nmc"]}, {"mass": [1500]}, {"chassis.mas": ["x"]}])
def test_a_misspelt_key_is_no_label(cases):
    with pytest.raises(sd.InputError):
        sd.sweep("compact-ev", "udds", cases={"chassis.mass_kg": [1400], **cases})


@pytest.mark.parametrize(
    ("name", "climb_m"),
    [("grade_est", 48), ("Road slope", 48), ("fuel_grade", 0), ("signal slope", 0)],
)
def test_a_vague_word_counts_unless_an_unknown_one_comes_before_it(name, climb_m):
    cycle = sd.load_cycle(pd.DataFrame({"time_s": SECONDS, "speed_mps": 10, name: 0.02}))
    assert cycle.height_m[-1] == pytest.approx(climb_m, rel=0.01)
    assert bool(cycle.warnings) == (climb_m == 0)
