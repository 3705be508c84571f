"""A run says what it assumed, ends its range where the trace is lost, and doubts a long step."""

import subprocess
import sys

import numpy as np
import pytest
from helpers.support import plain_car, steady

import softdyno as sd
from softdyno.units import MPH


def test_the_start_and_the_pack_stand_beside_the_range(cli):
    lines = [
        line.split() for line in cli("run", "generic-ev", "wltc3b", "--until-empty").split("\n")
    ]
    at = [line[:1] for line in lines].index(["Range"])
    assert lines[at + 1][:2] == ["Pack", "size"]
    assert lines[at + 2] == ["Initial", "SOC", "0.8"]


def test_a_summary_holds_the_energy_of_the_pack_and_of_the_fuel():
    summary = sd.simulate(plain_car(battery={"ocv_v": 4.0}), steady(10, 5)).summary
    assert summary["battery_energy_kwh"] == pytest.approx(96 * 2 * 33 * 4 / 1000)
    assert summary["initial_soc"] == 0.8
    summary = sd.simulate("compact-petrol", "ece15").summary
    assert summary["fuel_kwh"] == pytest.approx(summary["fuel_g"] * 43 / 3600)


@pytest.mark.parametrize("vehicle", ["compact-ev", "spark-ev"])
def test_the_range_ends_where_the_trace_is_lost_for_want_of_charge(vehicle):
    limping = sd.simulate(vehicle, "us06", repeat=30)
    behind = limping["cycle.speed_mps"] - limping["chassis.speed_mps"]
    lost = np.argmax(behind > behind[:601].max() + 2 * MPH)
    summary = sd.simulate(vehicle, "us06", until_empty=True).summary
    assert summary["range_km"] == pytest.approx(limping["chassis.distance_m"][lost] / 1e3, abs=0.1)
    assert summary["range_km"] < limping.summary["distance_km"] - 1
    assert summary["stop_reason"] == "battery empty"
    assert "too weak to keep the vehicle on the cycle" in summary["warnings"][-1]


@pytest.mark.parametrize("limit", [{"motor.max_power_kw": 40}, {"motor.max_current_a": 120}])
def test_falling_behind_for_another_reason_voids_the_range_and_does_not_end_the_run(limit):
    summary = sd.simulate(sd.load_vehicle("compact-ev", limit), "us06", until_empty=True).summary
    assert summary["max_speed_miss_kmh"] > 10
    assert summary["distance_km"] > 100  # it is behind from the first 13 km on
    assert np.isnan(summary["range_km"])


@pytest.mark.parametrize("celsius", [-15, -20])
def test_there_is_no_range_on_a_cycle_that_a_full_battery_misses(celsius):
    cold = sd.load_vehicle("lead-acid-ev", {"environment.temperature_c": celsius})
    summary = sd.simulate(cold, "udds", until_empty=True).summary
    assert np.isnan([summary["range_km"], sd.rate(cold).summary["city_range_km"]]).all()
    assert any("No range is given" in warning for warning in summary["warnings"])
    both = sd.sweep(cold, "udds", {"environment.temperature_c": [celsius, 25]}, until_empty=True)
    assert np.isnan(both["range_km"]).tolist() == [True, False]


def test_a_run_that_stops_is_short_by_all_that_it_did_not_drive():
    car = sd.load_vehicle("compact-ev", {"battery.initial_soc": 0.2})
    lap_km = sd.load_cycle("us06").distance_km
    day = [sd.Drive("us06", repeat=4), sd.Park(hours=1), sd.Drive("us06")]
    for found in (
        sd.simulate(car, "us06", repeat=5).summary,
        sd.simulate(car, "us06", repeat=5, route=True).summary,
        sd.simulate(car, day).summary,
        *sd.sweep(car, "us06", {"battery.initial_soc": [0.2, 1]}, repeat=5).rows,
    ):
        assert found["distance_km"] + found["distance_short_km"] == pytest.approx(5 * lap_km)


@pytest.mark.parametrize("dt", [10, 100])
def test_a_step_that_hides_the_cycle_is_warned_of(dt):
    for warnings in (
        sd.simulate("compact-ev", "udds", dt_s=dt).summary["warnings"],
        sd.sweep("compact-ev", "udds", {"chassis.mass_kg": [1500]}, dt_s=dt).warnings,
    ):
        assert f"A step of {dt} s hides the cycle" in warnings[0]


def test_a_step_that_hides_hills_is_warned_of_and_one_that_hides_nothing_is_not():
    hills = sd.Cycle(np.arange(0, 601, 10), np.full(61, 20), np.resize([0.05, -0.05], 61))
    assert "hides" in sd.simulate("compact-ev", hills, dt_s=20).summary["warnings"][0]
    assert sd.simulate("compact-ev", steady(20, 600), dt_s=100).summary["warnings"] == []
    assert sd.simulate("compact-ev", "udds", dt_s=2).summary["warnings"] == []


def test_a_run_too_long_for_the_machine_is_refused(monkeypatch):
    monkeypatch.setattr("softdyno.engine.memory.memory_bytes", lambda: 200e6)
    with pytest.raises(sd.InputError, match="not enough memory to record 1,369,000 steps"):
        sd.simulate("compact-ev", "udds", dt_s=0.001)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_run_too_long_for_a_limited_process_gets_a_message():
    command = f"ulimit -v 3000000; {sys.executable} -m softdyno run compact-ev udds --dt 0.00007"
    ended = subprocess.run(["bash", "-c", command], capture_output=True, text=True)
    assert ended.returncode == 2
    assert "not enough memory" in ended.stderr


@pytest.mark.parametrize("vehicle", ["series-hev", "compact-ev", "compact-petrol", "city-bus"])
@pytest.mark.parametrize("cycle", ["us06", "udds", "hwfet"])
def test_a_step_is_warned_of_just_if_it_changes_the_consumption_by_a_percent(vehicle, cycle):
    fine, coarse = (sd.simulate(vehicle, cycle, dt_s=dt).summary for dt in (1, 2))
    key = next(
        k for k in ("scored_fuel_l_per_100km", "fuel_l_per_100km", "wall_wh_per_km") if k in fine
    )
    is_warned = any("A step of 2 s" in warning for warning in coarse["warnings"])
    assert is_warned == (abs(coarse[key] / fine[key] - 1) > 0.01)
    assert is_warned or (vehicle, cycle) != ("series-hev", "us06")
