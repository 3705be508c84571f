"""Junctions, axles and planners, worked out again for whole runs."""

import numpy as np
import pytest
from helpers.support import energy_wh, steady
from helpers.traces import DT, RPM, SLOPE, G, before, close, mean_speed, run_of, steps, wh
from scipy.optimize import minimize

import softdyno as sd

CONSTANT = {"model": "constant", "efficiency": 0.9, "max_power_kw": 60, "max_torque_nm": 200}
FLAT = {"soc": [0, 1], "ocv_v": 3.7, "discharge_resistance_ohm": 0, "charge_resistance_ohm": 0}


def electric_w(shaft_w, efficiency=0.9):
    return shaft_w * efficiency ** -np.sign(shaft_w)


@pytest.mark.parametrize("most_a", [500, 40])
def test_a_parallel_hybrids_engine_makes_up_for_the_battery(most_a):
    own = {
        "motor": CONSTANT,
        "coupling": {"motor_ratio": 1.3},
        "driveline": {"model": "fixed", "ratio": 5},
    }
    cells = FLAT | {"max_discharge_current_a": most_a, "parallel": 1, "capacity_ah": 99}
    run = run_of("parallel-hev", SLOPE, controller=lambda seen: 9000.0, battery=cells, **own)
    force, shaft = (
        steps(run, "chassis.force_n"),
        mean_speed(run) * 5 / run.vehicle["chassis.wheel_radius_m"],
    )
    force = force + steps(run, "brakes.friction_force_n")
    asked = (
        force
        * mean_speed(run)
        / np.maximum(shaft, 1e-9)
        * run.vehicle["driveline.efficiency"] ** -np.sign(force)
    )
    engine, motor = steps(run, "engine.torque_nm", "motor.torque_nm")
    followed = steps(run, "chassis.speed_mps") == steps(run, "cycle.speed_mps")
    assert (engine + 1.3 * motor)[followed] == close(asked[followed])
    pulling, amps = np.maximum(shaft, 1200 * RPM), steps(run, "battery.current_a")
    is_free = (amps < 0.999 * most_a) & (abs(motor) < 199) & (asked > 0)
    is_free &= 1.3 * motor * shaft < 59_999
    assert (engine * pulling)[is_free] == close(np.full(is_free.sum(), 9000))
    assert amps.max() == pytest.approx(most_a) or most_a == 500
    assert steps(run, "battery.power_w") == close(electric_w(1.3 * motor * shaft) + 300)
    assert energy_wh(run, "clutch slip") == pytest.approx(wh(engine * (pulling - shaft)))


@pytest.mark.parametrize(("wanted_w", "most_a"), [(9000, 500), (0, 20), (60_000, 20)])
def test_a_planetary_sets_engine_gives_way_just_to_the_batterys_limit(wanted_w, most_a):
    cells = FLAT | {
        "max_discharge_current_a": most_a,
        "max_charge_current_a": most_a,
        "parallel": 1,
    }
    own = {"motor": CONSTANT, "mg1": CONSTANT, "battery": cells}
    run = run_of("power-split-hev", steady(33, 4), controller=lambda seen: wanted_w, **own)
    car, ring = (
        run.vehicle,
        33 * run.vehicle["driveline.ratio"] / run.vehicle["chassis.wheel_radius_m"],
    )
    speed, torque = run["engine.speed_rpm"][-1] * RPM, run["engine.torque_nm"][-1]
    sun = 3.6 * speed - 2.6 * ring
    needed = run["chassis.force_n"][-1] * 33 / car["driveline.efficiency"] / ring
    motor_w, mg1_w = (needed - torque * 2.6 / 3.6) * ring, -sun * torque / 3.6
    assert run["planetary.sun_speed_rpm"][-1] * RPM == pytest.approx(sun)
    assert run["battery.power_w"][-1] == pytest.approx(
        electric_w(motor_w) + electric_w(mg1_w) + 300
    )
    if most_a == 500:
        assert speed * torque == pytest.approx(wanted_w)
    else:
        assert run["battery.current_a"][-1] == pytest.approx(
            most_a * (-1 if wanted_w else 1), rel=1e-4
        )
    circulating = mg1_w * (mg1_w > 0 > motor_w)
    assert run.summary["circulated_wh"] == pytest.approx(circulating * 4 / 3600, rel=1e-3)
    lost = (mg1_w / 9 - 0.1 * motor_w) * (circulating > 0)
    assert run.summary["circulation_loss_wh"] == pytest.approx(lost * 4 / 3600, rel=1e-3)


@pytest.mark.parametrize("weak", ["motor", "rear_motor"])
def test_with_one_weak_motor_the_other_axle_pulls_up_to_its_grip(weak):
    strong = "rear_motor" if weak == "motor" else "motor"
    own = {
        weak: CONSTANT | {"max_torque_nm": 30},
        strong: CONSTANT | {"max_torque_nm": 900, "max_power_kw": 400},
    }
    run = run_of("awd-ev", sd.Cycle([0, 0.5, 1], [0, 30, 30]), chassis={"tyre_grip": 0.4}, **own)
    car, front, rear = run.vehicle, run["axles.front_force_n"][1], run["axles.rear_force_n"][1]
    weight, share = run.summary["vehicle_mass_kg"] * G, car["chassis.front_weight_share"]
    moved = (front + rear) * car["chassis.cg_height_m"] / car["chassis.wheelbase_m"]
    if weak == "motor":
        assert rear == pytest.approx(0.4 * (weight * (1 - share) + moved), rel=1e-5)
    else:
        assert front == pytest.approx(0.4 * (weight * share - moved), rel=1e-5)


BUMP = sd.Cycle([0, 3, 6, 8], [8, 14, 9, 9])


@pytest.mark.parametrize(("name", "keys"), [("optimum", {}), ("predictive", {"grid": 200})])
def test_a_banks_plan_is_the_least_of_its_score(name, keys):
    """With no loss in bank or converter, the score is a plain function of the bank's powers."""
    own = {
        "converter": {"efficiency": 1, "max_current_a": 900, "taper_v": 0},
        "battery": {"parallel": 0.5},
    }
    bank = {"resistance_ohm": 0, "capacitance_f": 60}
    car = sd.load_vehicle("hess-ev").with_controller(name)
    run = run_of(
        car.with_changes({f"controller.{k}": v for k, v in keys.items()}), BUMP, bank=bank, **own
    )
    load, first_j = steps(run, "bus.load_w"), 0.3 * 200**2

    def score(kw):
        amps = (350 - np.sqrt(350**2 - 0.8 * (load - 1000 * kw))) / 0.4
        return np.sqrt(np.mean((amps + max(1000 * kw.sum() * DT, 0) / 350 / 8) ** 2))

    def room(kw):
        held_j = first_j - 1000 * np.cumsum(kw) * DT
        return np.append(held_j - 0.3 * 50**2, 0.3 * 250**2 - held_j) / 1000

    best = minimize(score, np.zeros(16), method="SLSQP", constraints={"type": "ineq", "fun": room})
    assert best.fun < 0.9 * score(np.zeros(16))
    assert run.summary["scored_rms_current_a"] == pytest.approx(
        best.fun, rel=0.03 if keys else 2e-3
    )


def test_with_a_convex_stack_and_no_other_loss_the_optimum_is_one_steady_power():
    stack = {"model": "curve", "power_share": [0, 1], "efficiency": [0.6, 0.3], "max_power_kw": 60}
    stack |= {
        "least_load": 0,
        "start_stop": False,
        "ramp_kw_per_s": 1e4,
        "converter_efficiency": 0.95,
    }
    cells = FLAT | {"parallel": 4, "coulombic_efficiency": 1}
    run = run_of("fuel-cell-ev", SLOPE, controller="optimum", fuel_cell=stack, battery=cells)
    power = steps(run, "bus.load_w").mean() / 0.95
    grams = 110 * power / (0.6 - 0.3 * power / 60_000) / 119_960
    assert run.summary["scored_fuel_g"] == pytest.approx(grams, rel=5e-3)
    assert np.median(steps(run, "fuel_cell.net_power_w")) == pytest.approx(power, rel=0.1)


@pytest.mark.parametrize("trip_km", [1.2, 500])
def test_a_blended_manager_is_steered_to_the_plan(trip_km):
    own = {"battery": {"energy_kwh": 2, "initial_soc": 0.6}, "plug_in": {"trip_km": trip_km}}
    keys = {
        "blended": True,
        "start_share": 0,
        "stop_share": 0,
        "least_share": 0,
        "charge_share": 0.4,
    }
    car = sd.load_vehicle("series-hev", {f"controller.{key}": value for key, value in keys.items()})
    run, window = run_of(car, SLOPE, **own), 0.4 / 3
    fill, plan = (
        (own - 0.4) / window
        for own in (before(run, "battery.soc"), steps(run, "plug_in.planned_soc"))
    )
    power = steps(run, "bus.load_w") / 0.92 + 0.4 * 58_000 * (plan - fill) / (0.5 + plan)
    assert steps(run, "controller.power_w") == close(np.maximum(power, 0))
