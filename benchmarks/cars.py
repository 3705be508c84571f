"""The measured cars, as they are known before any calibration, and their runs."""

import csv
import math
from pathlib import Path

import numpy as np

import softdyno as sd
from softdyno.files.cycles.dyno import load_record
from softdyno.fitting.vehicle.fit import Measured, as_measured

ARGONNE = "Argonne National Laboratory's Downloadable Dynamometer Database (D3)"
ROAD_LOAD = {
    "chassis.coastdown_a_lbf": "a_lbf",
    "chassis.coastdown_b_lbf_per_mph": "b_lbf_per_mph",
    "chassis.coastdown_c_lbf_per_mph2": "c_lbf_per_mph2",
}


def rows_of(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def body(row: dict[str, str]) -> dict[str, float]:
    """Test weight and target road load."""
    pounds = float(row.get("etw_lb") or row["test_weight_lb"])
    return {"chassis.mass_lb": pounds} | {key: float(row[name]) for key, name in ROAD_LOAD.items()}


def spark(data: Path) -> sd.Vehicle:
    """With the maker's ratings. The pack is made of Leaf cells, to the same voltage and energy."""
    known = {
        "chassis.wheel_radius_m": 0.285,
        "chassis.rotating_mass_kg": 25,
        "brakes.speed_kmh": [0, 5, 15, 40],
        "brakes.regen_share": [0, 0.5, 0.9, 0.9],
        "driveline.ratio": 3.87,
        "driveline.efficiency": 1.0,  # its losses are in the road load and the motor's
        "motor.max_power_kw": 105,
        "motor.max_regen_power_kw": 75,
        "motor.max_torque_nm": 444,
        "motor.max_speed_rpm": 5220,
        "battery.parallel": 1.65,
        "battery.initial_soc": 0.9,
        "battery.max_voltage_v": 4.6,  # so that these cells take the 65 kW that the car's do
    }
    return sd.load_vehicle("compact-ev", body(rows_of(data / "dyno/vehicles.csv")[0]) | known)


def with_spark_charger(car: sd.Vehicle, logs: list[Measured]) -> sd.Vehicle:
    """Argonne drew 18,823 Wh from the pack's terminals for 20,586 Wh from the wall.

    That ratio holds the battery's loss on the drive, which the model counts by itself.
    """
    runs = [sd.simulate(car, log.cycle).summary for log in logs]
    cells, terminals = (
        sum(run[key] * run["distance_km"] for run in runs)
        for key in ("cells_wh_per_km", "battery_wh_per_km")
    )
    return car.with_changes({"charger.efficiency": round(18_823 / 20_586 * cells / terminals, 3)})


def cruze(data: Path) -> sd.Vehicle:
    """With the maker's ratings and gears, and Argonne's fuel."""
    known = {
        "chassis.wheel_radius_m": 0.325,
        "driveline.ratio": 3.20,
        "driveline.gear_ratios": [4.15, 2.37, 1.56, 1.16, 0.86, 0.69],
        "clutch.slip_share": 0.15,  # usual for an automatic
        "engine.fuel": "diesel",
        "engine.max_power_kw": 113,
        "engine.peak_power_rpm": 4000,
        "engine.max_speed_rpm": 4600,
        "engine.idle_speed_rpm": 825,
    }
    return sd.load_vehicle("compact-petrol", body(rows_of(data / "dyno/vehicles.csv")[1]) | known)


def runs(data: Path, car: sd.Vehicle, make: str) -> dict[str, Measured]:
    """Each cycle in the logs of a car, by name. The logs' own clocks start at -10 s."""
    found = {}
    for row in rows_of(data / "dyno/segments.csv"):
        if row["file"].startswith(make):
            record = load_record(data / "dyno" / row["file"])
            found[row["cycle"]] = as_measured(
                record.between(float(row["start_s"]) + 10, float(row["end_s"]) + 10), car
            )
    return found


def for_calibration(logs: dict[str, Measured]) -> list[Measured]:
    """Without the runs that show what the model lacks: warm-up, tyre slip and emergency stops."""
    return [log for name, log in logs.items() if "cold" not in name and "throttle" not in name]


def with_sprint_power(car: sd.Vehicle, sprints: Measured, until_s: float = math.inf) -> sd.Vehicle:
    """With the power that it kept up at full throttle, in place of the maker's peak."""
    run = sd.simulate(car, sprints.cycle)
    flat_out = (
        (run["chassis.speed_mps"] > 20)
        & (run["chassis.acceleration_mps2"] > 1)
        & (run["time_s"] < until_s)
    )
    return car.with_changes(
        {"motor.max_power_kw": round(float(np.median(run["chassis.power_w"][flat_out])) / 1000)}
    )
