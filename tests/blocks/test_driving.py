"""The vehicle at its limits, against closed forms."""

import numpy as np
import pytest
from helpers.support import energy_wh, plain_car, random_cycle, steady

import softdyno as sd

FULL_THROTTLE = sd.Cycle([0, 0.001, 60], [0, 50, 50])
NO_ROAD_LOAD = {"drag_coefficient": 0, "rolling_resistance": 0, "rotating_mass_kg": 0}
STIFF = {"discharge_resistance_ohm": 0}


def test_a_sudden_stop_is_limited_by_grip_and_booked_in_two_parts():
    result = sd.simulate(plain_car(chassis=NO_ROAD_LOAD), sd.Cycle([0, 1, 9], [30, 0, 0]))
    assert result["chassis.speed_mps"][1] == pytest.approx(30 - 0.9 * 9.81)
    assert result.summary["max_speed_miss_kmh"] == pytest.approx((30 - 0.9 * 9.81) * 3.6)
    assert "could not follow" in result.summary["warnings"][0]
    regenerated = -(result["motor.power_w"].sum() / 3600)
    friction = energy_wh(result, "friction brakes")
    assert min(regenerated, friction) > 30
    assert regenerated / (0.9 * 0.97) + friction == pytest.approx(0.5 * 1500 * 30**2 / 3600)


@pytest.mark.parametrize(
    ("drive", "share"),
    [("all", 1), ("front", 0.58 / (1 + 0.9 * 0.2)), ("rear", 0.42 / (1 - 0.9 * 0.2))],
)
def test_a_megawatt_motor_accelerates_at_the_grip_of_the_driven_wheels(drive, share):
    car = plain_car(
        chassis=NO_ROAD_LOAD | {"drive": drive},
        motor={"max_power_kw": 1000, "max_torque_nm": 5000},
        battery=STIFF,
    )
    acceleration = sd.simulate(car, FULL_THROTTLE)["chassis.acceleration_mps2"]
    assert acceleration[1:4] == pytest.approx(0.9 * 9.81 * share, rel=1e-6)


@pytest.mark.parametrize(
    ("drive", "share"),
    [("all", 1), ("front", 0.58 / (1 - 0.3 * 0.2)), ("rear", 0.42 / (1 + 0.3 * 0.2))],
)
def test_braking_moves_weight_forward_and_with_it_the_grip_for_regeneration(drive, share):
    car = plain_car(chassis={"drive": drive, "tyre_grip": 0.3}, brakes={"regen_share": 1})
    result = sd.simulate(car, sd.Cycle([0, 1], [6, 0]))
    regenerated = -result["chassis.force_n"][1] - result["brakes.friction_force_n"][1]
    assert regenerated == pytest.approx(0.3 * 1500 * 9.81 * share)


def test_on_a_slope_the_tyres_roll_under_the_weight_times_its_cosine():
    result = sd.simulate(plain_car(), steady(10, 10, grade=0.25))
    rolling_n = 0.009 * 1500 * 9.81 * np.cos(np.arctan(0.25))
    assert energy_wh(result, "rolling") == pytest.approx(rolling_n * 100 / 3600)


def test_at_full_power_kinetic_energy_grows_linearly():
    car = plain_car(chassis=NO_ROAD_LOAD, motor={"max_power_kw": 20})
    speed = sd.simulate(car, sd.Cycle([0, 0.001, 30], [10, 50, 50]))["chassis.speed_mps"]
    assert speed == pytest.approx(np.sqrt(100 + 2 * 0.97 * 20e3 * np.arange(31) / 1500), rel=1e-6)


def test_top_speed_is_held_at_the_motors_limit():
    speed = sd.simulate(plain_car(motor={"max_speed_rpm": 6000}), FULL_THROTTLE)[
        "chassis.speed_mps"
    ]
    assert speed[20:] == pytest.approx(6000 * np.pi / 30 * 0.31 / 8)


def test_a_car_too_weak_for_the_hill_stops_and_stays():
    result = sd.simulate(plain_car(motor={"max_torque_nm": 20}), steady(10, 30, grade=0.3))
    assert (result["chassis.speed_mps"][6:] == 0).all()
    assert result.summary["energy_residual"] < 1e-9


def test_negative_coastdown_b_is_used_as_given():
    road = {"coastdown_a_n": 150, "coastdown_b_n_per_mps": -1.5, "coastdown_c_n_per_mps2": 0.45}
    force = sd.simulate(plain_car(chassis=road), steady(20, 5))["chassis.force_n"]
    assert force[1:] == pytest.approx(150 - 1.5 * 20 + 0.45 * 400)


def test_climbing_stores_m_g_h():
    result = sd.simulate(plain_car(), steady(10, 100, grade=0.05))
    height = 1000 * np.sin(np.arctan(0.05))
    assert energy_wh(result, "height") == pytest.approx(1500 * 9.81 * height / 3600)


@pytest.mark.parametrize(("floor_v", "cell_v"), [(0, 1.8), (240, 2.5)])
def test_demand_past_the_packs_peak_saturates_at_half_voc_or_the_inverters_minimum(floor_v, cell_v):
    battery = {"ocv_v": 3.6, "discharge_resistance_ohm": 0.1, "min_voltage_v": 0}
    result = sd.simulate(plain_car(battery=battery, motor={"min_voltage_v": floor_v}), "us06")
    assert result["battery.power_w"].max() == pytest.approx(192 * cell_v * (3.6 - cell_v) / 0.1)
    assert result["battery.voltage_v"].min() == pytest.approx(96 * cell_v, rel=1e-4)
    assert all(np.isfinite(result[name]).all() for name in result)


def test_regeneration_tapers_at_the_top_voltage():
    car = plain_car(battery={"initial_soc": 0.9, "max_voltage_v": 4.06})
    result = sd.simulate(car, steady(20, 900, grade=-0.1))
    assert result["battery.voltage_v"][1:] == pytest.approx(96 * 4.06)
    assert result["battery.current_a"][1] == pytest.approx(-2 * (4.06 - 4.04) / 0.0025)
    assert (np.diff(result["battery.current_a"][1:]) > 0).all()


def test_a_full_battery_going_downhill_leaves_it_to_friction():
    result = sd.simulate(plain_car(battery={"initial_soc": 1}), steady(20, 100, grade=-0.1))
    assert result["battery.soc"] == pytest.approx(1, abs=1e-9)
    assert result["battery.soc"].max() <= 1
    spare_n = -result["chassis.force_n"][-1] - 300 / 0.9 / 0.97 / 20
    assert result["brakes.friction_force_n"][-1] == pytest.approx(spare_n)


def test_the_run_ends_when_the_battery_is_empty():
    car = plain_car(
        battery={"ocv_v": 4.0, "initial_soc": 0.01, **STIFF}, accessories={"power_w": 960}
    )
    result = sd.simulate(car, steady(0, 2000))
    assert result.summary["stop_reason"] == "battery empty"
    assert result.summary["duration_s"] == result["time_s"][-1] == np.ceil(0.66 * 3600 / 2.5)
    assert "empty after 951 s" in result.summary["warnings"][0]


def test_an_initial_soc_of_zero_is_valid():
    summary = sd.simulate(plain_car(battery={"initial_soc": 0}), "udds").summary
    assert (summary["stop_reason"], summary["distance_km"]) == ("battery empty", 0)


def test_a_cut_off_voltage_does_not_move_the_initial_soc():
    assert sd.simulate(plain_car(battery={"min_voltage_v": 3.5}), "udds")["battery.soc"][0] == 0.8


def test_repeating_carries_the_state_over():
    once, twice = (sd.simulate(plain_car(), "udds", repeat=n) for n in (1, 2))
    second = sd.simulate(plain_car(battery={"initial_soc": once.summary["final_soc"]}), "udds")
    assert twice.summary["distance_km"] == pytest.approx(2 * once.summary["distance_km"])
    assert twice.summary["final_soc"] == pytest.approx(second.summary["final_soc"], abs=1e-12)
    assert (np.diff(twice["time_s"]) == 1).all()


def test_range_is_stored_energy_over_consumption():
    car = plain_car(battery={"ocv_v": 4.0, **STIFF})
    summary = sd.simulate(car, steady(100 / 3.6, 60), until_empty=True).summary
    assert summary["range_km"] == pytest.approx(0.8 * 192 * 33 * 4.0 / 142.363, abs=0.03)


def test_a_cycle_that_never_empties_the_battery_is_refused():
    with pytest.raises(sd.InputError, match="does not empty"):
        sd.simulate(plain_car(), steady(10, 100, grade=-0.1), until_empty=True)


def test_a_late_and_moving_start_is_kept():
    result = sd.simulate(plain_car(), sd.Cycle([1, 11], [20, 20]))
    assert (result["time_s"][0], result["chassis.speed_mps"][0]) == (0, 20)
    assert result.summary["distance_km"] == pytest.approx(0.2)


def test_a_fine_step_on_uneven_data_keeps_the_distance():
    cycle = sd.Cycle([0, 1, 3.5, 4, 10.02], [0, 2, 6, 6.5, 3])
    result = sd.simulate(plain_car(), cycle, dt_s=0.05)
    assert np.diff(result["time_s"]) == pytest.approx([0.05] * 200 + [0.02])
    assert result.summary["distance_km"] == pytest.approx(cycle.distance_km, rel=1e-9)


def test_peukert_capacity_follows_the_mean_current():
    battery = {"ocv_v": 4.0, "peukert_exponent": 1.2, "initial_soc": 1, **STIFF}
    car = plain_car(battery=battery, accessories={"power_w": 192 * 4.0 * 33})
    summary = sd.simulate(car, steady(0, 4000)).summary
    assert summary["duration_s"] == pytest.approx(3600 * (6.6 / 33) ** 0.2, abs=1.5)


def test_tables_are_bilinear_in_soc_and_temperature():
    battery = {
        "soc": [0, 1],
        "temperatures_c": [0, 40],
        "ocv_v": [[3.0, 4.0], [3.4, 4.2]],
        "discharge_resistance_ohm": [0.004, 0.002],
        "capacity_ah": [20, 40],
        "initial_soc": 0.25,
        "ambient_temperature_c": 10,
    }
    result = sd.simulate(plain_car(battery=battery), steady(20, 1))
    cell_a = result["battery.current_a"][1] / 2
    assert result["battery.voltage_v"][1] / 96 == pytest.approx(3.3375 - 0.0035 * cell_a)
    assert 0.25 - result["battery.soc"][1] == pytest.approx(cell_a / 3600 / 25)


def test_glider_mass_adds_the_parts():
    assert sd.simulate("lead-acid-ev", "ece15").summary["vehicle_mass_kg"] == 730 + 25 * 11 + 91


def test_physical_motor_losses_by_hand():
    result = sd.simulate("compact-ev", steady(20, 2))
    speed, torque = result["motor.speed_rpm"][1], result["motor.torque_nm"][1]
    t, w, shaft = torque / 254, speed / 10500, torque * speed * np.pi / 30
    loss = 90e3 * (0.07 * t**2 + 0.015 * t + 0.008 * w + 0.006 * w**3) + 0.02 * shaft
    assert result["motor.power_w"][1] == pytest.approx(shaft + loss)


MAP = {"model": "map", "map_speed_rpm": [0, 14000], "map_torque_nm": [0, 400]}


def test_a_motor_maps_torque_curve_binds():
    motor = MAP | {"efficiency": [[0.7, 0.8], [0.9, 0.95]], "torque_curve_nm": [100, 30]}
    result = sd.simulate(plain_car(motor=motor), FULL_THROTTLE)
    w, torque = result["motor.speed_rpm"][1:9] / 14000, result["motor.torque_nm"][1:9]
    assert torque == pytest.approx(100 - 70 * w, rel=1e-6)
    efficiency = 0.95  # the other three knots have no power, and so no loss
    shaft = torque * w * 14000 * np.pi / 30
    assert result["motor.power_w"][1:9] == pytest.approx(shaft / efficiency)


@pytest.mark.parametrize("power_kw", [200, 25])
def test_halving_the_step_converges(power_kw):
    car = plain_car(motor={"max_power_kw": power_kw})
    socs = [sd.simulate(car, "us06", dt_s=2.0**-k).summary["final_soc"] for k in range(6)]
    changes = np.abs(np.diff(socs))
    assert changes[-1] < changes[0] / 8
    assert changes[0] < 1e-3


def random_car(rng):
    def spread(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    motor = [
        {"efficiency": rng.uniform(0.5, 1)},
        {"model": "physical", "iron_loss": rng.uniform(0, 0.1)},
        MAP | {"loss_w": rng.uniform(0, 3000, (2, 2))},
    ][rng.integers(3)]
    return plain_car(
        chassis={
            "mass_kg": spread(200, 20000),
            "tyre_grip": rng.uniform(0.1, 1.2),
            "drive": ["front", "rear", "all"][rng.integers(3)],
        },
        brakes={"regen_share": rng.uniform()},
        motor=motor
        | {
            "max_power_kw": spread(1, 1000),
            "max_torque_nm": spread(10, 3000),
            "max_speed_rpm": spread(3000, 20000),
        },
        accessories={"power_w": spread(1, 5000)},
        battery={
            "capacity_ah": spread(0.3, 60),
            "initial_soc": rng.choice([1.0, rng.uniform()]),
            "discharge_resistance_ohm": spread(1e-4, 0.3),
            "charge_resistance_ohm": spread(1e-4, 0.3),
            "max_voltage_v": rng.uniform(4.1, 4.4),
            "peukert_exponent": rng.choice([1.0, 1.3]),
            "coulombic_efficiency": rng.uniform(0.8, 1),
            "heat_capacity_j_per_k": spread(500, 5000),
            "cooling_w_per_k": rng.uniform(0, 3),
        },
    )


def test_random_cars_on_random_roads_balance_energy_and_keep_every_bound():
    rng, missed = np.random.default_rng(0), 0
    for _ in range(600):
        car = random_car(rng)
        result = sd.simulate(car, random_cycle(rng), dt_s=rng.choice([0.1, 1.0, 1.0, 7.0]))
        assert result.summary["energy_residual"] < 1e-9
        assert all(np.isfinite(result[name]).all() for name in result)
        assert 0 <= result["battery.soc"].min() <= result["battery.soc"].max() <= 1
        cell_v = result["battery.voltage_v"] / 96
        assert 2.5 - 1e-9 <= cell_v.min() <= cell_v.max() <= car["battery.max_voltage_v"] + 1e-9
        grip = car["chassis.tyre_grip"] * car["chassis.mass_kg"] * 9.81
        grip = grip / np.hypot(1, result["cycle.grade"])
        assert (np.abs(result["chassis.force_n"]) <= grip * (1 + 1e-9)).all()
        shaft_kw = result["motor.torque_nm"] * result["motor.speed_rpm"] * np.pi / 30e3
        assert np.abs(shaft_kw).max() <= car["motor.max_power_kw"] * (1 + 1e-9)
        assert all(row["energy_wh"] > -1e-9 for row in result.audit if not row["stored"])
        missed += result.summary["max_speed_miss_kmh"] > 1
    assert missed > 300  # the limits were in fact reached


def test_stepping_equals_a_whole_run():
    whole = sd.simulate("lead-acid-ev", "us06", repeat=4)
    stepper = sd.Stepper("lead-acid-ev", "us06", repeat=4)
    while not stepper.done:
        last = stepper.step()
    stepped = stepper.result()
    assert whole.summary == stepped.summary
    assert all(np.array_equal(whole[name], stepped[name]) for name in whole)
    assert last["battery.soc"] == whole.summary["final_soc"]
    with pytest.raises(sd.InputError, match="over"):
        stepper.step()


def test_a_stepper_follows_speeds_given_to_it():
    stepper = sd.Stepper(plain_car(), steady(0, 3))
    assert [stepper.step(speed)["chassis.speed_mps"] for speed in (1, 3, None)] == [1, 3, 0]
    assert stepper.result().cycle.speed_mps.tolist() == [0, 1, 3, 0]
