"""Machines whose efficiency is a curve over power, a pack of constant efficiency, and the CVT."""

import numpy as np
import pytest
from helpers.support import bench_run, plain_car, steady

import softdyno as sd
from softdyno.blocks.storage.constant import ConstantBattery

CURVE = {"model": "curve", "max_power_kw": 100, "power_share": [0, 0.2], "efficiency": [0.2, 0.4]}


def test_a_motor_reads_its_curve_at_its_shaft_power_either_way():
    car = plain_car(motor=CURVE | {"efficiency": [0.8, 0.9], "regen_efficiency": 0.7})
    for grade in (0.0, -0.1):
        run = sd.simulate(car, steady(20, 10, grade))
        shaft = run["motor.torque_nm"][-1] * run["motor.speed_rpm"][-1] * np.pi / 30
        expected = shaft * 0.7 if grade else shaft / (0.8 + 0.1 * shaft / 20e3)
        assert run["motor.power_w"][-1] == pytest.approx(expected)


def cvt_car(**changes):
    document = sd.load_vehicle("compact-petrol", {f"engine.{k}": v for k, v in CURVE.items()})
    return document.with_changes({"driveline.model": "cvt", "driveline.ratio": 2.0, **changes})


def test_an_engine_reads_its_curve_at_the_power_of_wheels_and_alternator():
    run = sd.simulate(cvt_car(), steady(20, 10))
    power = run["chassis.power_w"][-1] / 0.93 + 300 / 0.6
    assert run["engine.fuel_gps"][-1] * 43e3 == pytest.approx(power / (0.2 + power / 100e3))
    idling = sd.simulate(cvt_car(**{"engine.idle_fuel_kw": 8}), steady(0, 10))
    assert idling["engine.fuel_gps"][-1] * 43e3 == pytest.approx(8000)


def test_a_cvt_gives_full_power_at_any_speed_within_its_ratios():
    flat_out = sd.Cycle([0, 0.001, 20], [0, 99, 99])
    run = sd.simulate(cvt_car(), flat_out, dt_s=0.1)
    moving = run["chassis.speed_mps"] > 20
    assert run["engine.power_w"][moving] == pytest.approx(100e3 - 300 / 0.6, rel=1e-4)
    bounded = sd.simulate(cvt_car(**{"driveline.largest_ratio": 12}), "udds")
    speed = (bounded["chassis.speed_mps"][1:] + bounded["chassis.speed_mps"][:-1]) / 2
    assert (bounded["engine.speed_rpm"][1:] <= np.maximum(speed * 12 / 0.31 * 9.55, 1200.1)).all()
    assert bounded.summary["energy_residual"] < 1e-9


def test_a_constant_battery_loses_its_share_both_ways():
    cell = ConstantBattery(efficiency=0.9, ocv_v=4.0, capacity_ah=10.0, initial_soc=0.5)
    run = bench_run(cell, [36.0] * 100 + [-36.0] * 100)
    soc = run.signals()["battery.soc"]
    assert (soc[0] - soc[100]) * 40 == pytest.approx(1 / 0.9)
    assert (soc[200] - soc[100]) * 40 == pytest.approx(0.9)
    assert run.residual < 1e-12
