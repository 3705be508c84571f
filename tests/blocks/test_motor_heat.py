"""A motor with a continuous rating warms, and is derated to that rating."""

import math

import numpy as np
import pytest

import softdyno as sd
from softdyno.units import RPM

LARGE_PACK = {"battery.energy_kwh": 400}


def shaft_kw(result, section="motor"):
    return result[f"{section}.torque_nm"] * result[f"{section}.speed_rpm"] * RPM / 1000


def flat_out(grade, seconds=1500):
    return sd.Cycle([0, 1, seconds], [0, 90, 90], grade)


@pytest.mark.parametrize("dt_s", [0.2, 1, 10])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"environment.temperature_c": 38},
        {"motor.model": "constant", "motor.efficiency": 0.9},
        {"motor.part": "pm-150kw"},
    ],
)
def test_full_load_settles_at_the_continuous_rating(changes, dt_s):
    car = sd.load_vehicle("compact-ev", LARGE_PACK | changes | {"motor.continuous_power_kw": 50})
    result = sd.simulate(car, flat_out(0.06), dt_s=dt_s)
    assert shaft_kw(result).max() > 80
    assert shaft_kw(result)[-1] == pytest.approx(50, rel=0.002)
    assert result.summary["motor_max_temperature_c"] == pytest.approx(150, abs=0.1)
    assert any("motor was hot" in warning for warning in result.summary["warnings"])
    assert result.summary["energy_residual"] < 1e-9


def test_each_axle_has_its_own_rating():
    ratings = {"motor.continuous_power_kw": 30, "rear_motor.continuous_power_kw": 60}
    result = sd.simulate(sd.load_vehicle("awd-ev", LARGE_PACK | ratings), flat_out(0.08))
    settled = [shaft_kw(result, section)[-1] for section in ("motor", "rear_motor")]
    assert settled == pytest.approx([30, 60], rel=0.02)


def test_the_winding_follows_a_first_order_lag():
    keys = {"model": "constant", "efficiency": 0.9, "continuous_power_kw": 40}
    keys |= {"thermal_time_constant_s": 200, "initial_temperature_c": 40}
    car = sd.load_vehicle("compact-ev", {f"motor.{key}": own for key, own in keys.items()})
    result = sd.simulate(car, [sd.Drive(sd.Cycle([0, 300], [30, 30]))])
    settled = 25 + 125 * shaft_kw(result)[-1] / 40
    expected = settled + (40 - settled) * math.exp(-300 / 200)
    assert result["motor.temperature_c"][-1] == pytest.approx(expected, rel=1e-6)


def test_a_cool_motor_drives_as_one_without_a_rating_and_cools_when_parked():
    car = sd.load_vehicle("compact-ev", {"motor.continuous_power_kw": 50})
    first = sd.simulate(car, "udds")
    assert np.array_equal(first["battery.soc"], sd.simulate("compact-ev", "udds")["battery.soc"])
    parked = sd.simulate(car, sd.Park(minutes=5), start=first)
    rises = first["motor.temperature_c"][-1] - 25, parked["motor.temperature_c"][-1] - 25
    assert rises[1] == pytest.approx(rises[0] / math.e) and rises[0] > 5


def test_the_rating_can_be_swept():
    car, ratings = sd.load_vehicle("compact-ev"), [15, 30]
    table = sd.sweep(car, "us06", {"motor.continuous_power_kw": ratings})
    for row, kw in zip(table.rows, ratings, strict=True):
        alone = sd.simulate(car.with_changes({"motor.continuous_power_kw": kw}), "us06").summary
        assert row["distance_km"] == pytest.approx(alone["distance_km"], rel=1e-9)
    assert table["distance_km"][0] < table["distance_km"][1]


def test_rate_gives_the_continuous_figures_and_repeated_sprints():
    short = sd.Cycle([0, 10, 20], [0, 5, 0])
    car = sd.load_vehicle("compact-ev", {"motor.continuous_power_kw": 25})
    rated = sd.rate(car, cycles=short).summary
    small = sd.rate(sd.load_vehicle("compact-ev", {"motor.max_power_kw": 25}), cycles=short).summary
    for key in ("top_speed_kmh", "gradeability_pct"):
        assert rated[f"continuous_{key}"] == pytest.approx(small[key], rel=1e-3)
        assert math.isnan(small[f"continuous_{key}"]) and rated[key] > 1.1 * small[key]
    sprints = rated["repeated_sprints_s"]
    assert sprints[0] == pytest.approx(rated["time_to_100_kmh_s"], rel=0.01)
    assert len(sprints) == 20 and rated["last_sprint_s"] == sprints[-1] > 1.5 * sprints[0]
