"""The measured cars, as they are known before any calibration, and their runs."""

import csv
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import softdyno as sd
from softdyno.files.cycles.dyno import load_record
from softdyno.fitting.vehicle.fit import calibrate, usual_keys, weather_keys
from softdyno.fitting.vehicle.measured import Measured, as_measured, on_a_real_day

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
    runs = [sd.simulate(log.as_driven(car), log.cycle).summary for log in logs]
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


def _segments(data: Path, make: str) -> Iterator[tuple[str, Path, float, float, dict[str, Any]]]:
    """Each cycle's name, its log, its start and end in that, and what the sheet says of its day."""
    folders = {"spark": "spark_ev", "cruze": "cruze_diesel"}
    for row in rows_of(data / "dyno/segments.csv") + rows_of(
        data / f"{folders[make]}_climate/segments.csv"
    ):
        celsius = float(row.get("cell_c", 23))
        day: dict[str, Any] = {"environment.on_dynamometer": True}
        if "file" in row:
            path, day["cabin.climate_control"] = data / "dyno" / row["file"], False
        else:
            path = data / f"{folders[make]}_climate/{folders[make]}_{row['test']}.txt"
            day["environment.sun_w_per_m2"] = 850.0 if celsius > 30 else 0.0
        if "steady" in row["cycle"] or "throttle" in row["cycle"]:
            day["tyres.initial_warmth"] = 1.0
        name = f"{row['cycle']} at {-7 if celsius < 0 else 35 if celsius > 30 else 23} °C"
        if path.name.startswith(make):  # the logs' own clocks start at -10 s
            yield name, path, float(row["start_s"]) + 10, float(row["end_s"]) + 10, day


def runs(data: Path, car: sd.Vehicle, make: str) -> dict[str, Measured]:
    """Each cycle in the logs of a car, by name.

    The Cruze starts each from its logged coolant. The Spark has no sensor, so it is driven through
    the whole of each log, and the cycle is the part of that which counts.
    """
    found = {}
    for name, path, start_s, end_s, day in _segments(data, make):
        record = load_record(path)
        if make == "cruze":
            found[name] = on_a_real_day(record.between(start_s, end_s), car, day)
        else:
            log = on_a_real_day(record.between(0, end_s), car, day)
            found[name] = replace(log, used=log.used & (np.arange(len(log.used)) > start_s))
    return found


def for_calibration(logs: dict[str, Measured]) -> list[Measured]:
    """Without the run that shows what the model lacks: tyre slip and emergency stops."""
    return [log for name, log in logs.items() if "throttle" not in name]


def without_weather(data: Path, car: sd.Vehicle, make: str) -> dict[str, Measured]:
    """The standard cycles that were driven warm at 23 °C, as runs with no environment."""
    return {
        name: as_measured(load_record(path).between(start_s, end_s), car)
        for name, path, start_s, end_s, day in _segments(data, make)
        if "23 °C" in name and "cold" not in name and "tyres.initial_warmth" not in day
    }


def calibrated(car: sd.Vehicle, logs: list[Measured]) -> sd.Vehicle:
    """As `fit vehicle` does it."""
    return calibrate(car, logs, usual_keys(car) + weather_keys(car, logs))


def with_sprint_power(car: sd.Vehicle, sprints: Measured, until_s: float = math.inf) -> sd.Vehicle:
    """With the power that it kept up at full throttle, in place of the maker's peak."""
    run = sd.simulate(sprints.as_driven(car), sprints.cycle)
    flat_out = (
        (run["chassis.speed_mps"] > 20)
        & (run["chassis.acceleration_mps2"] > 1)
        & (run["time_s"] < until_s)
    )
    return car.with_changes(
        {"motor.max_power_kw": round(float(np.median(run["chassis.power_w"][flat_out])) / 1000)}
    )
