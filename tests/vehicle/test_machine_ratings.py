"""A machine reaches its rating, and the defaults around it follow its own speeds."""

import numpy as np
import pytest
from helpers.support import ROOT

import softdyno as sd

TRUCK = ROOT / "tests/vehicle/truck.toml"
FLAT_OUT = sd.Cycle([0, 0.01, 40], [0, 90, 90])
MAPPED = {
    "engine.model": "map",
    "engine.map_torque_nm": [0, 340],
    "engine.map_fuel_gps": [[0.1 * n, 1.7 * n] for n in (0.8, 1.25, 1.75, 3.0, 4.0, 4.6)],
}


@pytest.mark.parametrize("model", [{}, MAPPED], ids=["willans", "map"])
def test_a_torque_curve_grows_to_the_rated_power_as_the_whole_engine_would(model):
    small = sd.load_vehicle("cruze-diesel", {"engine.part": "diesel-110kw"} | model)
    large = small.with_changes({"engine.max_power_kw": 220})
    run = sd.simulate(large, FLAT_OUT, dt_s=0.1)
    assert run["engine.power_w"].max() == pytest.approx(220e3, rel=0.01)
    assert "scaled by 1.9" in " ".join(run._page().notes)
    twice = small.with_block("engine", small.blocks["engine"].scaled_by(2))
    fuel = [sd.simulate(car, "hwfet").summary["fuel_g"] for car in (large, twice)]
    assert fuel[0] == pytest.approx(fuel[1], rel=0.01)
    assert large.with_changes({"engine.max_power_kw": 110}).to_dict() == small.to_dict()


def test_a_motors_torque_curve_grows_too():
    curve = {"motor.map_speed_rpm": [0, 4000, 10500], "motor.torque_curve_nm": [254, 215, 60]}
    car = sd.load_vehicle("compact-ev", curve | {"motor.max_power_kw": 150, "battery.parallel": 9})
    run = sd.simulate(car, FLAT_OUT, dt_s=0.1)
    shaft_kw = run["motor.torque_nm"] * run["motor.speed_rpm"] * np.pi / 30_000
    assert shaft_kw.max() == pytest.approx(150, rel=0.01)


def test_a_power_that_torque_and_speed_cannot_give_is_warned_of():
    (warning,) = sd.load_vehicle("compact-ev", {"motor.max_power_kw": 400}).warnings
    assert "give only 279 kW" in warning
