"""Logs as testers and apps export them, with their slips."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers.layouts import AMPS, SECONDS, VOLTS, table
from helpers.support import SAMPLES

import softdyno as sd


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("maccor_minutes.txt", {"duration_s": 3900, "discharged_ah": 2}),
        ("ms_labelled_s.csv", {"duration_s": 110, "max_current_a": 2}),
        ("maccor_mv.txt", {"max_voltage_v": 3.7, "max_current_a": 0.5, "discharged_ah": 0.25}),
        ("motor_temp.csv", {"max_temperature_c": 30, "net_climb_m": -28}),
        ("neware_layers.csv", {"rows": 16, "discharged_ah": 0.1, "charged_ah": 0.1}),
        ("quoted_rows.csv", {"duration_s": 540, "min_current_a": -0.5}),
        ("vesc.csv", {"duration_s": 15, "max_voltage_v": 41, "max_current_a": 6}),
    ],
)
def test_a_sample_has_its_figures(cli, name, expected):
    shown = cli.json("show", SAMPLES / name)
    assert {key: shown[key] for key in expected} == pytest.approx(expected)


def test_a_cycle_number_is_no_temperature_and_a_corrected_clock_is_told():
    log = sd.load_log(SAMPLES / "maccor_minutes.txt")
    assert log.temperature_c is None
    assert "the wall clock 'DPT Time' moves 60 s for each of its units" in log.warnings[0]


def test_steps_that_begin_with_a_zero_stamp_keep_their_order_and_the_formats_sign():
    begins = np.append(False, np.diff(AMPS) != 0)
    columns = {"Test Time / s": SECONDS * ~begins, "Voltage / V": VOLTS, "Current / A": -AMPS}
    log = sd.load_log(pd.DataFrame(columns))
    assert log.time_s == pytest.approx(SECONDS[~begins])
    assert log.current_a == pytest.approx(AMPS[~begins])
    assert "4 rows are stamped 0" in log.warnings[0]


def counted(scale):
    time = np.arange(0, 600.0)
    amps = np.where((time > 50) & (time < 500), 2.0, 0.0)
    counter = np.cumsum(amps) / 3600
    header = "Time (s),Voltage (V),Current (A),Capacity (Ah)"
    Path("log.csv").write_text(table(header, time, 3.8 - 0.05 * amps, amps * scale, counter))
    return "log.csv"


def test_a_counter_that_disagrees_with_the_current_stops_the_reading(cli):
    assert cli.json("show", counted(1))["warnings"] == []
    assert "--current-unit" in cli.error("show", counted(7))


def test_a_leafspy_log(cli):
    header = "Date/Time,Lat,Long,Elv,Speed,Gids,SOC,AHr,Pack Volts,Pack Amps,Pack T1 C,Motor Temp"
    rows = [
        f"03/05/2021 08:00:{5 * i:02},50 0.0,8 0.0,100,30,200,800000,550000,{390 - amps / 10},"
        f"{amps},21.5,90"
        for i, amps in enumerate([10, 50, 20, -20, 40, 10])
    ]
    Path("leaf.csv").write_text("\n".join([header, *rows]) + "\n")
    log = sd.load_log("leaf.csv")
    assert list(log.current_a) == [10, 50, 20, -20, 40, 10]
    assert log.temperature_c == pytest.approx(21.5)
    assert log.counter_ah is None, "AHr is the pack's capacity, and no counter"
