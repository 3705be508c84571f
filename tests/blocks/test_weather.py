"""Air, cabin, pack and engine on a real day."""

import math

import numpy as np
import pytest
from helpers.support import energy_wh, plain_car, random_cycle, steady

import softdyno as sd
from softdyno.files.bundled import bundled

DRAG_AREA = 0.30 * 2.2


def drag_n(run):
    return 3.6 * (energy_wh(run, "air drag") + energy_wh(run, "wind")) / run.summary["distance_km"]


@pytest.mark.parametrize(
    ("weather", "density"),
    [
        ({"temperature_c": 15}, 1.225),
        ({"temperature_c": -10}, 1.3413),
        ({"temperature_c": 2, "altitude_m": 2000}, 1.0065),
        ({"temperature_c": -10, "on_dynamometer": True}, 1.2),
    ],
)
def test_drag_follows_the_standard_atmosphere_also_for_a_coast_down(weather, density):
    coast_down = {"coastdown_a_n": 100, "coastdown_b_n_per_mps": 0}
    for chassis in ({}, coast_down | {"coastdown_c_n_per_mps2": 0.6 * DRAG_AREA}):
        run = sd.simulate(plain_car(chassis=chassis, environment=weather), steady(25, 60))
        assert drag_n(run) == pytest.approx(0.5 * density * DRAG_AREA * 625, rel=2e-4)


@pytest.mark.parametrize(("wind", "airspeed"), [(5, 15), (-4, 6), (-15, -5)])
def test_wind_alone_changes_the_drag_and_makes_no_real_day(wind, airspeed):
    run = sd.simulate(plain_car(environment={"headwind_mps": wind}), steady(10, 60))
    assert drag_n(run) == pytest.approx(0.602 * DRAG_AREA * airspeed * abs(airspeed), rel=1e-3)
    assert "climate_wh" not in run.summary
    assert run["battery.temperature_c"][-1] == 25
    assert run.summary["energy_residual"] < 1e-9


def test_cold_tyres_warm_with_distance():
    tyres = {"cold_loss_per_k": 0.01, "cold_start_share": 0.3, "warm_up_km": 5}
    run = sd.simulate(plain_car(environment={"temperature_c": 3}, tyres=tyres), steady(10, 2000))
    mean = math.exp(0.2) + 0.3 * math.exp(20 / 45) * (1 - math.exp(-4)) / 4
    assert energy_wh(run, "rolling") == pytest.approx(1500 * 9.81 * 0.009 * 20 / 3.6 * mean, 1e-3)


@pytest.mark.parametrize(
    ("air_c", "cabin", "power_w"),
    [
        (-8, {}, 70 * 30 + 150),
        (0, {"heater": "heat-pump"}, 70 * 22 / 2.3 + 150),
        (35, {}, (70 * 13 + 20 * 20 * 0.91) / 2.2 + 150 * 0.91),
        (23, {}, 0),
        (-8, {"climate_control": False}, 0),
    ],
)
def test_a_soaked_cabin_takes_what_its_walls_lose(air_c, cabin, power_w):
    car = plain_car(environment={"temperature_c": air_c}, cabin=cabin, battery={"parallel": 9})
    run = sd.simulate(car, steady(0, 20_000), dt_s=20)
    assert run["cabin.power_w"][-1] == pytest.approx(power_w, rel=1e-3)
    assert run["battery.power_w"][-1] == pytest.approx(300 + power_w, rel=1e-3)
    assert run.summary["climate_wh"] == pytest.approx(energy_wh(run, "climate control"))


def test_the_warm_ups_of_many_trips_do_not_add_up_to_a_weak_heater():
    car = plain_car(environment={"temperature_c": -15}, battery={"parallel": 9})
    run = sd.simulate(car, [sd.Drive(steady(10, 900)), sd.Park(hours=5)] * 12, dt_s=5)
    assert not any("too weak" in warning for warning in run.summary["warnings"])


def test_a_weak_heater_warms_the_air_along_its_time_constant_and_is_told_of():
    cabin = {"max_heating_kw": 0.7, "interior_w_per_k": 0, "heat_capacity_j_per_k": 70_000}
    run = sd.simulate(plain_car(environment={"temperature_c": 0}, cabin=cabin), steady(0, 2000))
    assert run["cabin.temperature_c"][1000] == pytest.approx(10 * (1 - math.exp(-1)), rel=1e-3)
    assert "too weak" in run.summary["warnings"][0]


def test_preconditioning_moves_energy_from_the_pack_to_the_wall():
    cold, warm = (
        sd.simulate(
            plain_car(environment={"temperature_c": -7}, cabin={"precondition_s": s}), "udds"
        )
        for s in (0, 1800)
    )
    assert warm["cabin.temperature_c"][0] == pytest.approx(22)
    assert warm.summary["climate_wh"] < 0.7 * cold.summary["climate_wh"]
    summary = warm.summary
    plug = summary["precondition_wh"] / summary["distance_km"]
    assert summary["wall_wh_per_km"] == pytest.approx(summary["cells_wh_per_km"] / 0.88 + plug)
    assert summary["wall_wh_per_km"] > cold.summary["wall_wh_per_km"]


def test_a_cold_pack_gives_and_takes_less_and_its_heater_draws_from_the_bus():
    mild, cold = (
        sd.simulate(plain_car(environment={"temperature_c": air}), steady(0, 1))
        for air in (25, -15)
    )
    ratio = cold["battery.max_power_w"][1] / mild["battery.max_power_w"][1]
    assert ratio == pytest.approx(math.exp(-0.035 * 40))
    assert cold["battery.min_power_w"][1] > 0.1 * mild["battery.min_power_w"][1]
    pack = {"heat_capacity_j_per_k": 1000, "discharge_resistance_ohm": 0}
    car = plain_car(
        environment={"temperature_c": -15}, battery=pack, pack_climate={"heat_below_c": 5}
    )
    run = sd.simulate(car, steady(0, 2000))
    assert run["battery.temperature_c"][-1] == pytest.approx(5)
    assert run.summary["pack_climate_wh"] == pytest.approx(192 * 1000 * 20 / 3600)


def petrol(air_c, **changes):
    return sd.load_vehicle("compact-petrol", {"environment.temperature_c": air_c, **changes})


def test_the_coolant_keeps_its_share_of_the_waste_heat():
    car = petrol(23, **{"coolant.loss_w_per_k_per_kw": 0})
    run = sd.simulate(car, steady(15, 200))
    waste_j = (run["engine.fuel_gps"] * 43e3 - run["engine.power_w"]).sum()
    assert run["engine.temperature_c"][-1] == pytest.approx(23 + 0.45 * waste_j / 48_000)


def test_a_warm_engine_on_a_mild_dynamometer_burns_what_it_does_on_no_day():
    keys = {"engine.initial_temperature_c": 90, "environment.on_dynamometer": True}
    warm, cold = (sd.simulate(petrol(23, **own), steady(25, 300)).summary for own in (keys, {}))
    usual = sd.simulate("compact-petrol", steady(25, 300)).summary["fuel_g"]
    assert warm["fuel_g"] == pytest.approx(usual)
    assert cold["fuel_g"] > 1.1 * usual


def test_a_parked_engine_cools_along_its_time_constant():
    parked = sd.Cycle([0, 6000], [0, 0], parked_s=[0, 6000])
    run = sd.simulate(petrol(0, **{"engine.initial_temperature_c": 90}), parked, dt_s=500)
    assert run["engine.temperature_c"][-1] == pytest.approx(90 / math.e)
    assert run.summary["fuel_g"] == run.summary["climate_wh"] == 0


def test_a_belt_loads_the_crankshaft_and_keeps_the_engine_running():
    keys = {"engine.initial_temperature_c": 90, "engine.start_stop": True, "cabin.fan_w": 0}
    run = sd.simulate(petrol(35, **keys), steady(0, 600))
    idle = sd.simulate("compact-petrol", steady(0, 10))["engine.fuel_gps"][-1]
    added_w = (run["engine.fuel_gps"][-1] - idle) * 43e3
    assert added_w == pytest.approx(run["cabin.belt_w"][-1] / 0.42, rel=0.01)
    assert run["engine.speed_rpm"][1:].min() == pytest.approx(750)


@pytest.mark.parametrize("name", ["series-hev", "parallel-hev"])
def test_a_cold_engine_or_a_cold_cabin_keeps_a_hybrids_engine_running(name):
    def runs(air_c, engine_c):
        keys = {"environment.temperature_c": air_c, "engine.initial_temperature_c": engine_c}
        return sd.simulate(sd.load_vehicle(name, keys), steady(0, 5))["engine.speed_rpm"][-1] > 0

    assert runs(23, 23)
    assert not runs(23, 55)
    assert runs(-7, 55)
    assert not runs(-7, 85)


@pytest.mark.parametrize("name", bundled("vehicle"))
def test_no_weather_and_no_step_makes_a_run_unstable_or_opens_the_audit(name):
    rng, car = np.random.default_rng(0), sd.load_vehicle(name)
    if "battery" in car.blocks:
        car = car.with_changes({"pack_climate.max_heating_kw": 5})
    for dt_s in (0.1, 1, 30, 900, 20_000):
        drive = random_cycle(rng, seconds=600, hills=0.05)
        time, count = drive.time_s * max(dt_s / 3, 1), len(drive.time_s)
        weather = {
            "temperature_c": rng.choice([-40, -7, 23, 50], count),
            "sun_w_per_m2": rng.choice([0, 1100], count),
            "headwind_mps": rng.uniform(-20, 20, count),
        }
        cycle = sd.Cycle(time, drive.speed_mps, drive.grade, weather=weather)
        run = sd.simulate(car, cycle, dt_s=dt_s)
        assert run.summary["energy_residual"] < 1e-9, dt_s
        assert all(np.isfinite(run[signal]).all() for signal in run), dt_s
        for signal in ("cabin.temperature_c", "engine.temperature_c"):
            if signal in run:
                assert -40.001 <= run[signal].min() <= run[signal].max() <= 90.001, signal


@pytest.mark.parametrize("celsius", [-20, 0])
def test_a_cold_engine_is_not_started_more_often_at_a_shorter_step(celsius):
    car = sd.load_vehicle("series-hev", {"environment.temperature_c": celsius})
    usual, fine = (sd.simulate(car, "udds", dt_s=dt).summary for dt in (1, 0.5))
    assert fine["engine_starts"] == pytest.approx(usual["engine_starts"], abs=2)
    assert usual["engine_starts"] < 25
    assert fine["fuel_g"] == pytest.approx(usual["fuel_g"], rel=0.01)


def test_a_cabin_that_the_engine_heats_is_preconditioned_by_a_resistance():
    keys = {"plug_in.trip_km": 50, "environment.temperature_c": -7, "cabin.precondition_s": 1800}
    by_engine, by_resistance = (
        sd.simulate(sd.load_vehicle("series-hev", keys | heater), steady(10, 10))
        for heater in ({}, {"cabin.heater": "resistance"})
    )
    assert by_engine["cabin.temperature_c"][0] == pytest.approx(22)
    assert by_engine.summary["precondition_wh"] == by_resistance.summary["precondition_wh"] > 1000
