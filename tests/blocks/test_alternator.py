"""Without a battery, the accessories load the crankshaft."""

import pytest
from helpers.support import energy_wh, steady

import softdyno as sd


def petrol(**changes):
    return sd.load_vehicle("compact-petrol", {k.replace("__", "."): v for k, v in changes.items()})


def test_accessories_take_their_torque_before_the_wheels():
    car = petrol(accessories__power_w=3000, chassis__tyre_grip=5)
    result = sd.simulate(car, sd.Cycle([0, 0.001, 6], [0, 50, 50]))
    x = result["engine.speed_rpm"][1:] / 5500
    full_w = 100e3 * x * (1 + x - x**2)
    assert result["engine.power_w"][1:] == pytest.approx(full_w - 3000 / 0.6, rel=1e-5)


@pytest.mark.parametrize("start_stop", [False, True])
def test_a_load_beyond_the_engine_is_not_met(start_stop):
    result = sd.simulate(petrol(accessories__power_w=200e3, engine__start_stop=start_stop), "us06")
    warnings = " ".join(result.summary["warnings"])
    assert "accessories lacked power" in warnings
    assert "could not follow" in warnings
    assert energy_wh(result, "accessories") < 0.6 * 100e3 / 6
    assert result["engine.fuel_gps"][result["engine.speed_rpm"] == 0].max() == 0
    assert result.summary["energy_residual"] < 1e-9


def test_a_stopped_engine_burns_nothing_and_starts_to_refill_the_starter_battery():
    result = sd.simulate(petrol(engine__start_stop=True), steady(0, 600))
    running = result["engine.speed_rpm"][1:] > 0
    seconds = round(20 * 3600 / 300)
    assert running.tolist() == [False] * seconds + [True] * seconds + [False] * 120
    assert result["engine.fuel_gps"][1:][~running].max() == 0
    assert result["engine.speed_rpm"].max() == pytest.approx(750)
    assert energy_wh(result, "starter battery") == pytest.approx(-10)
    assert result.summary["energy_residual"] < 1e-9
