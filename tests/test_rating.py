"""Ratings, the generic car, and calibration."""

from pathlib import Path

import numpy as np
import pytest
from support import plain_car

import softdyno as sd
from softdyno.files.store.export import write_csv


def test_ratings_follow_closed_forms():
    still = {"drag_coefficient": 0, "rolling_resistance": 0}
    car = plain_car(chassis=still, motor={"max_torque_nm": 150}, accessories={"power_w": 1000})
    summary, force = sd.rate(car).summary, 150 * 8 * 0.97 / 0.31
    assert summary["time_to_100_kmh_s"] == pytest.approx(1530 * 100 / 3.6 / force, rel=1e-3)
    assert summary["top_speed_kmh"] == pytest.approx(14000 * np.pi / 30 / 8 * 0.31 * 3.6)
    assert summary["gradeability_pct"] == pytest.approx(
        100 * np.tan(np.arcsin(force / 1500 / 9.81)), rel=1e-3
    )
    city, highway = (summary[f"{use}_wall_wh_per_km"] for use in ("city", "highway"))
    assert summary["combined_label_wall_wh_per_km"] == pytest.approx(
        (0.55 * city + 0.45 * highway) / 0.7
    )


def test_a_weak_car_gets_a_rating_that_says_so(cli):
    summary = cli.json("rate", "compact-petrol", "--set", "engine.max_power_kw=6")
    assert (summary["time_to_60_mph_s"], summary["gradeability_pct"]) == (None, None)
    assert "60 mph is not reached" in cli.err
    assert summary["city_label_mpg"] == pytest.approx(
        1 / (0.004091 + 1.1601 / summary["city_fuel_mpg"])
    )


def test_the_generic_car_scales_with_what_is_set():
    def car(factor):
        keys = {
            "mass_lb": 3000,
            "coastdown_a_lbf": 25,
            "coastdown_b_lbf_per_mph": 0.2,
            "coastdown_c_lbf_per_mph2": 0.02,
        }
        return sd.load_vehicle(
            "generic-ev",
            {f"chassis.{k}": factor * v for k, v in keys.items()}
            | {"motor.max_power_kw": 100 * factor},
        )

    small, large = (sd.simulate(car(factor), "us06").summary for factor in (1, 2))
    assert large["wall_wh_per_km"] == pytest.approx(2 * small["wall_wh_per_km"], rel=0.02)
    assert (large["final_soc"], large["warnings"]) == (
        pytest.approx(small["final_soc"], abs=1e-3),
        [],
    )
    assert car(1).with_changes({"battery.parallel": 1})["battery.parallel"] == 1


def write_log(name, car, cycle, column, signal, lag_s=0.0):
    result = sd.simulate(car, cycle)
    time = np.arange(0, result["time_s"][-1], 0.1) + 0.05
    values = result[signal][np.ceil(time - lag_s).astype(int).clip(0)]
    write_csv(
        name,
        {
            "time_s": time,
            "speed_mps": np.interp(time, result["time_s"], result["chassis.speed_mps"]),
            column: values,
        },
    )


def test_calibration_recovers_a_car_from_its_logs(cli):
    true = plain_car(
        motor={"efficiency": 0.84}, brakes={"regen_share": 0.55}, accessories={"power_w": 900}
    )
    plain_car().save("car.toml")
    for cycle in ("udds", "us06"):
        write_log(f"{cycle}.csv", true, cycle, "power_w", "battery.power_w", lag_s=2)
    summary = cli.json(
        "fit", "vehicle", "car.toml", "udds.csv", "us06.csv", "--out", "fit.toml", "--plot", "f.png"
    )
    found = sd.load_vehicle("fit.toml")
    assert [found["motor.efficiency"], found["brakes.regen_share"]] == pytest.approx(
        [0.84, 0.55], abs=0.02
    )
    assert found["accessories.power_w"] == pytest.approx(900, rel=0.05)
    assert abs(summary["energy_error_pct"]) < 1
    assert summary["rows"][0]["meter_lag_s"] == pytest.approx(2, abs=0.1)


def test_calibration_on_fuel_and_what_it_refuses(cli):
    true = sd.load_vehicle("compact-petrol", {"engine.indicated_efficiency": 0.36})
    write_log("trip.csv", true, "udds", "fuel (g/s)", "engine.fuel_gps")
    arguments = ["trip.csv", "--out", "fit.toml"]
    summary = cli.json(
        "fit", "vehicle", "compact-petrol", *arguments, "--keys", "engine.indicated_efficiency"
    )
    assert summary["calibrated"]["engine.indicated_efficiency"] == pytest.approx(0.36, abs=0.01)
    Path("fit.toml").unlink()
    assert "needs pack power" in cli.error("fit", "vehicle", "compact-ev", *arguments)
    assert "cannot be calibrated" in cli.error(
        "fit", "vehicle", "compact-petrol", *arguments, "--keys", "engine.fuel"
    )
