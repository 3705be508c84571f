"""Vehicles, cycles and checks that several test files use."""

import copy
import json
from pathlib import Path

import numpy as np
import pytest

import softdyno as sd
from softdyno.cli.main import main
from softdyno.fitting.rig import drive
from softdyno.vehicle.vehicle import from_document

ROOT = Path(__file__).parents[2]
#: Small files, written after the layouts that people really have.
SAMPLES = ROOT / "tests/files/samples"

#: A car plain enough to work out on paper. The figures for it in test_reference.py come from an
#: independent implementation.
PLAIN = {
    "name": "Plain",
    "chassis": {
        "mass_kg": 1500,
        "rotating_mass_kg": 30,
        "wheel_radius_m": 0.31,
        "drag_coefficient": 0.30,
        "frontal_area_m2": 2.2,
        "rolling_resistance": 0.009,
        "drive": "all",
    },
    "brakes": {"regen_share": 0.8},
    "driveline": {"ratio": 8.0, "efficiency": 0.97},
    "motor": {
        "model": "constant",
        "efficiency": 0.90,
        "max_power_kw": 200,
        "max_torque_nm": 400,
        "max_speed_rpm": 14000,
    },
    "accessories": {"power_w": 300},
    "battery": {
        "model": "rint",
        "series": 96,
        "parallel": 2,
        "initial_soc": 0.8,
        "capacity_ah": 33.0,
        "soc": [0.0, 0.2, 0.5, 1.0],
        "ocv_v": [3.20, 3.60, 3.80, 4.10],
        "discharge_resistance_ohm": [0.0030, 0.0022, 0.0020, 0.0020],
        "charge_resistance_ohm": 0.0025,
        "min_voltage_v": 2.5,
        "max_voltage_v": 4.4,
        "coulombic_efficiency": 0.98,
    },
}


def keys(**sections):
    """keys(chassis={"mass_kg": 1}) is {"chassis.mass_kg": 1}."""
    return {f"{s}.{key}": value for s, table in sections.items() for key, value in table.items()}


def plain_car(**sections):
    return from_document(copy.deepcopy(PLAIN), changes=keys(**sections))


def steady(speed_mps, duration_s, grade=0.0):
    return sd.Cycle([0, duration_s], [speed_mps, speed_mps], grade)


def random_cycle(rng, seconds=120, hills=0.3):
    time = np.cumsum(rng.uniform(0.5, 12, size=seconds // 6))
    speed = np.maximum(rng.uniform(-8, 40, size=len(time)), 0)
    return sd.Cycle(time, speed, rng.uniform(-hills, hills, size=len(time)) * rng.integers(2))


def bench_run(store, watts, dt=1.0):
    watts = np.append(0.0, watts)
    return drive(store, np.arange(len(watts)) * float(dt), watts, False, np.nan)


def energy_wh(result, term):
    return sum(row["energy_wh"] for row in result.audit if row["term"] == term)


class Command:
    """Runs the softdyno command in this process."""

    def __init__(self, capsys):
        self.capsys = capsys

    def __call__(self, *arguments, status=0):
        self.capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        self.out, self.err = self.capsys.readouterr()
        assert stop.value.code == status, self.err
        return self.out

    def json(self, *arguments):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        return json.loads(self(*arguments, "--json"), parse_constant=refuse)

    def error(self, *arguments):
        assert self(*arguments, status=2) == ""
        assert self.err.count("Error: ") == 1
        return self.err
