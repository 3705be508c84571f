"""The power-split hybrid's planetary set."""

import numpy as np
import pytest
from helpers.support import energy_wh, random_cycle, steady

import softdyno as sd
from softdyno.units import RPM

K, FINAL_DRIVE, RADIUS_M = 78 / 30, 3.267, 0.31


def prius(changes=None):
    return sd.load_vehicle("power-split-hev", changes)


def assert_obeys_the_gears(run):
    ring = run["planetary.ring_speed_rpm"][1:]
    sun, engine = run["planetary.sun_speed_rpm"][1:], run["engine.speed_rpm"][1:]
    assert sun + K * ring == pytest.approx((1 + K) * engine, abs=1e-6)
    assert run["mg1.speed_rpm"][1:] == pytest.approx(np.abs(sun))
    assert run["motor.speed_rpm"][1:] == pytest.approx(2.636 * ring)
    torque = run["engine.torque_nm"][1:]
    assert np.abs(run["mg1.torque_nm"][1:]) == pytest.approx(torque / (1 + K), abs=1e-9)
    assert run["planetary.ring_torque_nm"][1:] == pytest.approx(torque * K / (1 + K), abs=1e-9)
    assert np.abs(sun).max() <= run.vehicle["mg1.max_speed_rpm"] * (1 + 1e-9)
    assert run.summary["energy_residual"] < 1e-9


@pytest.mark.parametrize("manager", ["follower", "thermostat", "ecms"])
@pytest.mark.parametrize("day", [{}, {"environment.temperature_c": -15}])
def test_speeds_and_torques_obey_the_gears_in_every_step(manager, day):
    run = sd.simulate(prius(day).with_controller(manager), "us06")
    assert_obeys_the_gears(run)
    mean_speed = (run["chassis.speed_mps"][1:] + run["chassis.speed_mps"][:-1]) / 2
    ring = mean_speed / RADIUS_M * FINAL_DRIVE / RPM
    assert run["planetary.ring_speed_rpm"][1:] == pytest.approx(ring)
    shaft_nm = run["planetary.ring_torque_nm"] + 2.636 * run["motor.torque_nm"]
    driving = run["chassis.force_n"] > 0
    at_the_wheels = shaft_nm * 0.97 * FINAL_DRIVE / RADIUS_M
    assert at_the_wheels[driving] == pytest.approx(run["chassis.force_n"][driving])


@pytest.mark.parametrize("seed", range(40))
def test_they_do_so_with_parts_that_are_too_small(seed):
    rng = np.random.default_rng(seed)
    changes = {
        "engine.max_power_kw": rng.uniform(5, 150),
        "mg1.max_power_kw": rng.uniform(2, 60),
        "mg1.max_speed_rpm": rng.uniform(4000, 12000),
        "motor.max_power_kw": rng.uniform(3, 80),
        "battery.parallel": rng.choice([1e-3, 0.1, 1.0]),
        "battery.initial_soc": rng.choice([0.4, 0.6, 0.8]),
        "accessories.power_w": rng.choice([0.0, 2000.0]),
    }
    assert_obeys_the_gears(sd.simulate(prius(changes), random_cycle(rng, 300)))


def test_power_that_circulates_is_lost_in_both_machines():
    lossless = {"model": "constant", "efficiency": 1.0, "max_power_kw": 60}
    lossy = lossless | {"efficiency": 0.9}

    def cruise(machine):
        keys = {f"{name}.{k}": v for name in ("mg1", "motor") for k, v in machine.items()}
        car = prius().with_changes(keys | {"controller.least_share": 0.0})
        return sd.simulate(car, steady(33, 600), balance_charge=True)

    run = cruise(lossy)
    sun_w = -run["planetary.sun_speed_rpm"][-1] * RPM * run["planetary.sun_torque_nm"][-1]
    assert sun_w > 3000
    assert run["planetary.circulating_w"][-1] == pytest.approx(sun_w)
    assert run["motor.power_w"][-1] < 0 < run["mg1.power_w"][-1]
    assert run.summary["circulation_loss_wh"] == pytest.approx(energy_wh(run, "motor"))
    round_trip_wh = (1 / 0.9**2 - 1) * run.summary["circulated_wh"]
    assert run.summary["circulation_loss_wh"] == pytest.approx(round_trip_wh, rel=0.05)
    assert run.summary["fuel_g"] > 1.03 * cruise(lossless).summary["fuel_g"]


def test_the_engine_must_turn_once_the_sun_would_be_too_fast():
    limit_mps = 10000 * RPM / K / FINAL_DRIVE * RADIUS_M
    below, above = (sd.simulate(prius(), steady(limit_mps + d, 3, -0.1)) for d in (-0.1, 0.1))
    assert below["engine.speed_rpm"].max() == 0
    assert above["engine.speed_rpm"][1:] == pytest.approx(900)
    with pytest.raises(sd.InputError, match=r"Raise mg1\.max_speed_rpm"):
        prius({"mg1.max_speed_rpm": 3000})


def test_the_machines_follow_the_engine_until_they_are_given_a_power(tmp_path):
    car = prius().with_changes({"engine.max_power_kw": 200})
    car.save(tmp_path / "car.toml")
    assert sd.load_vehicle(tmp_path / "car.toml")["motor.max_power_kw"] == pytest.approx(164)
    fixed = car.with_changes({"motor.max_power_kw": 50}).with_changes({"engine.max_power_kw": 90})
    assert fixed["motor.max_power_kw"] == 50
    with pytest.raises(sd.InputError, match="has no engine"):
        sd.load_vehicle("compact-ev", {"motor.kw_per_engine_kw": 1})
