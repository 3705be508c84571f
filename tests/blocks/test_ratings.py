"""Each rating and limit of a part binds where its key says, against closed forms."""

import pytest
from helpers.support import plain_car, steady

import softdyno as sd
from softdyno.units import RPM

FULL_THROTTLE = sd.Cycle([0, 0.001, 20], [0, 50, 50])


def test_turning_parts_add_to_the_inertia():
    chassis = {"drag_coefficient": 0, "rolling_resistance": 0, "rotating_share": 0.04}
    result = sd.simulate(plain_car(chassis=chassis), sd.Cycle([0, 5], [0, 10]))
    assert result["chassis.force_n"][1:] == pytest.approx(2 * (1500 * 1.04 + 30))


def test_the_share_of_regeneration_is_read_at_the_speed_in_kmh():
    car = plain_car(brakes={"speed_kmh": [0, 72], "regen_share": [0, 0.8]})
    result = sd.simulate(car, steady(10, 3, grade=-0.1))
    friction_share = result["brakes.friction_force_n"][-1] / -result["chassis.force_n"][-1]
    assert friction_share == pytest.approx(0.6)


def test_regeneration_is_held_to_its_own_rating():
    result = sd.simulate(plain_car(motor={"max_regen_power_kw": 5}), steady(20, 3, grade=-0.1))
    assert result["motor.power_w"][1:] == pytest.approx(-5000 * 0.9)


def test_a_two_sided_map_has_its_own_losses_for_generating():
    motor = {"model": "map", "map_speed_rpm": [0, 14000], "map_torque_nm": [-400, 0, 400]}
    car = plain_car(motor=motor | {"loss_w": [[8000, 0, 2000]] * 2})
    result = sd.simulate(car, steady(20, 3, grade=-0.1))
    torque, speed = result["motor.torque_nm"][-1], result["motor.speed_rpm"][-1] * RPM
    assert result["motor.power_w"][-1] == pytest.approx(torque * speed - 20 * torque)


def test_the_inverters_current_limit_is_that_of_the_whole_pack():
    result = sd.simulate(plain_car(motor={"max_current_a": 80}), FULL_THROTTLE)
    assert result["battery.current_a"].max() == pytest.approx(80)


def test_a_gear_is_left_at_one_speed_and_taken_again_at_a_higher_one():
    car = sd.load_vehicle("compact-petrol")
    result = sd.simulate(car, sd.Cycle([0, 1000, 2000], [22, 14, 22]))
    in_top = result["driveline.gear"][1:] == 6
    rpm = result["engine.speed_rpm"][1:]
    assert rpm[:1000][in_top[:1000]].min() == pytest.approx(1200, abs=1)
    assert rpm[1000:][in_top[1000:]].min() == pytest.approx(1400, abs=1)


def test_full_torque_follows_the_parabola_through_peak_power():
    car = sd.load_vehicle("compact-petrol", {"chassis.tyre_grip": 5, "accessories.power_w": 0})
    result = sd.simulate(car, FULL_THROTTLE)
    x = result["engine.speed_rpm"][1:] / 5500
    expected = 100e3 / (5500 * RPM) * (1 + x - x**2)
    assert result["engine.torque_nm"][1:] == pytest.approx(expected, rel=1e-5)


def test_each_start_burns_its_fuel():
    runs = [
        sd.simulate(sd.load_vehicle("compact-petrol", changes), "ece15").summary
        for changes in ({"engine.start_stop": True, "engine.start_fuel_g": g} for g in (0, 2))
    ]
    assert runs[1]["engine_starts"] >= 3
    assert runs[1]["fuel_g"] - runs[0]["fuel_g"] == pytest.approx(2 * runs[1]["engine_starts"])


def test_the_generators_rating_is_electric():
    car = sd.load_vehicle("series-hev", {"generator.max_power_kw": 10})
    assert sd.simulate(car, steady(30, 5))["generator.power_w"][1:] == pytest.approx(10_000)


@pytest.mark.parametrize(("cell_v", "wanted_w", "amps"), [(2.46, -1e6, -24), (0.53, 1e6, 18)])
def test_the_converters_limit_tapers_at_both_ends_of_the_bank(cell_v, wanted_w, amps):
    car = sd.load_vehicle("hess-ev", {"bank.initial_voltage_v": cell_v})
    result = sd.simulate(car.with_controller(lambda seen: wanted_w), steady(0, 0.1), dt_s=0.1)
    assert result["bank.current_a"][1] == pytest.approx(amps)
