"""Ratings and sizing, worked out again from plain runs and from closed forms."""

import numpy as np
import pytest
from helpers.support import plain_car, steady

import softdyno as sd
from softdyno.studies.ratings import consumption, performance
from softdyno.studies.ratings.plug_in import from_full, utility_factor
from softdyno.studies.ratings.resize import resized

STILL = {"drag_coefficient": 0, "rolling_resistance": 0}


def test_labels_of_each_kind_of_vehicle():
    city, highway = ({"wall_wh_per_km": a, "range_km": b} for a, b in ((140, 400), (180, 300)))
    found = consumption.with_labels(city, highway)["combined"]
    labels = [found[f"label_{key}"] for key in ("wall_wh_per_km", "mpge", "range_km")]
    assert labels == pytest.approx([158 / 0.7, 33_705 / 1.609344 / 158 * 0.7, 355 * 0.7])
    found = consumption.with_labels({"fuel_l_per_100km": 8}, {"fuel_l_per_100km": 5})
    mpg = 235.2146 / np.array([8, 5])
    gallons = np.array([0.004091, 0.003191]) + [1.1601, 1.2945] / mpg
    assert found["combined"]["label_mpg"] == pytest.approx(1 / (gallons @ [0.55, 0.45]))
    assert found["highway"]["fuel_mpg"] == pytest.approx(mpg[1])
    found = consumption.with_labels({"hydrogen_kg_per_100km": 0.6}, {"hydrogen_kg_per_100km": 0.8})
    miles = found["combined"]["label_hydrogen_miles_per_kg"]
    assert miles == pytest.approx(0.7 * 100 / 1.609344 / 0.69)


def test_a_grade_is_held_or_missed_by_the_share_of_the_distance():
    car = plain_car(chassis=STILL, motor={"max_torque_nm": 30})
    force = 30 * 8 * 0.97 / 0.31
    steepest = np.tan(np.arcsin(force / 1500 / 9.81))
    assert performance.gradeability_pct(car, 20) == pytest.approx(100 * steepest, abs=0.004)
    slowing = (1500 * 9.81 * 0.07 / np.hypot(1, 0.07) - force) / 1530
    assert performance.share_held(car, 20, 0.07) == pytest.approx(1 - 30 * slowing / 20)
    assert np.isnan(performance.gradeability_pct(plain_car(motor={"max_torque_nm": 5}), 20))


def test_a_time_to_speed_lies_between_two_steps():
    run = sd.simulate(plain_car(), sd.Cycle([0, 5], [0, 10]))
    assert [performance.time_to(run, speed) for speed in (3, 10)] == pytest.approx([1.5, 5])
    assert np.isnan(performance.time_to(run, 10.1))


@pytest.mark.parametrize("body", ["mass_kg", "glider_mass_kg"])
def test_a_resized_vehicle_carries_the_mass_of_its_parts(body):
    road = {"coastdown_a_n": 120, "coastdown_b_n_per_mps": 1, "coastdown_c_n_per_mps2": 0.4}
    car = plain_car(chassis=road | {body: 1400}, motor={"mass_kg": 80})

    def mass_kg(own):
        return sd.simulate(own, steady(0, 1)).summary["vehicle_mass_kg"]

    new = resized(car, mass_kg(car), {"motor": 1.5, "battery": 0.75})
    added = 40 - 0.25 * 8 * sd.simulate(car, steady(0, 1)).summary["battery_energy_kwh"]
    assert mass_kg(new) == pytest.approx(mass_kg(car) + added)
    assert new["chassis.coastdown_a_n"] == pytest.approx(120 * (1 + added / mass_kg(car)))
    assert (new["motor.max_torque_nm"], new["battery.parallel"]) == pytest.approx((600, 1.5))


@pytest.mark.parametrize("torque_nm", [20, 400])
def test_the_least_motor_for_a_grade_whether_it_must_grow_or_shrink(torque_nm):
    car = plain_car(chassis=STILL, motor={"max_torque_nm": torque_nm, "mass_kg": 1e-6})
    found = sd.size(car, grade_pct=9, grade_kmh=60)
    needed = 1500 * 9.81 * np.sin(np.arctan(0.09005)) * 0.31 / 8 / 0.97
    assert 0.9999 < found.vehicle["motor.max_torque_nm"] / needed < 1.0011
    assert found.summary["rows"][0]["reached"] == pytest.approx(9.005, abs=0.012)


@pytest.mark.parametrize("kwh", [0.35, 2])
def test_a_full_charge_test_weights_each_lap_by_the_fleets_share_of_it(kwh):
    changes = {"battery.energy_kwh": kwh, "battery.initial_soc": 0.8, "plug_in.trip_km": 50}
    changes |= {"battery.max_discharge_current_a": 900, "battery.max_charge_current_a": 900}
    car = sd.load_vehicle("series-hev", changes)
    cycle = steady(20, 100)
    sustaining = consumption.tested(car, cycle)
    found = from_full(car, sustaining, "city")
    run = sd.simulate(car, cycle, repeat=8)
    grams = run["engine.fuel_gps"][1:].reshape(8, 100).sum(axis=1)
    fall = -np.diff(run["battery.soc"][::100])
    laps = max(np.argmax(fall * kwh < 0.01 * grams * 43 / 3600), 1)
    grams, fall, soc = grams[:laps], fall[:laps], run["battery.soc"][: 100 * laps + 1]
    electric_km = 0.02 * (np.argmax(run["engine.fuel_gps"] > 0) - 1)
    if laps > 1:
        spent_km = 2 * (laps - 1 + min(fall[-1] / fall[-2], 1))
    else:
        spent_km = 0.02 * np.argmax(soc <= soc[-1])
    spent_km = max(spent_km, electric_km)
    wall_wh = sd.simulate(car, cycle, repeat=int(laps)).summary["wall_wh_per_km"] * 2 * laps
    weights = np.diff(utility_factor(2.0 * np.arange(laps + 1), "city"))
    litres = (
        weights @ grams / 7.43 / 2 + (1 - weights.sum()) * sustaining.figures["fuel_l_per_100km"]
    )
    expected = [
        electric_km,
        spent_km,
        wall_wh / spent_km,
        utility_factor(np.array(spent_km), "city"),
    ]
    expected += [wall_wh * (weights @ fall) / fall.sum() / 2, litres]
    assert ((laps > 1) == (kwh == 2), list(found.values())) == (True, pytest.approx(expected))


def test_the_least_motor_for_a_sprint_and_the_least_pack_for_a_range():
    car = plain_car(chassis=STILL, motor={"max_torque_nm": 100, "mass_kg": 1e-6})
    found = sd.size(car, sprint_s=1.5, to_kmh=15)
    needed = 1530 * 15 / 3.6 / 1.5 * 0.31 / 8 / 0.97
    assert 0.9999 < found.vehicle["motor.max_torque_nm"] / needed < 1.0011
    cells = {"soc": [0, 1], "ocv_v": [3.8, 3.8], "discharge_resistance_ohm": 0, "parallel": 0.001}
    car = plain_car(chassis=STILL, accessories={"power_w": 7200}, battery=cells)
    found = sd.size(car, range_km=0.2, cycle=steady(20, 5))
    assert found.summary["battery_energy_kwh"] == pytest.approx(0.02, rel=0.12)


def test_one_part_is_made_smaller_if_that_lets_another_meet_the_demand():
    car = plain_car(chassis=STILL, motor={"max_torque_nm": 100}, battery={"cell_mass_kg": 5})
    found = sd.size(car, grade_pct=30, grade_kmh=2, parts="battery")
    assert found.summary["vehicle_mass_kg"] < 100 * 8 * 0.97 / 0.31 / 9.81 / np.sin(np.arctan(0.3))
