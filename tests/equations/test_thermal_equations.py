"""Cabin, coolant and pack temperatures, worked out again for whole runs."""

import numpy as np
import pytest
from helpers.support import plain_car, steady
from helpers.traces import DT, before, close, lagged, mean_speed, run_of, steps, wh

import softdyno as sd

CABIN = {"heat_capacity_j_per_k": 4000, "interior_j_per_k": 9000, "interior_w_per_k": 80}
CABIN |= {"conductance_w_per_k": 60, "sun_area_m2": 0.7, "max_heating_kw": 3, "max_cooling_kw": 2.5}


def cabin_step(state, air_c, sun, heat_w, dt=DT):
    """Backward Euler for the air and the interior."""
    matrix = [[4000 / dt + 60 + 80, -80], [-80, 9000 / dt + 80]]
    held = [4000 / dt * state[0] + 60 * air_c + 0.7 * sun + heat_w, 9000 / dt * state[1]]
    return np.linalg.solve(matrix, held)


def climate_control(state, air_c, sun, most_heat_w=3000, dt=DT):
    """The heater's or the evaporator's heat, what the vents take, and the compressor's work."""
    drift = cabin_step(state, air_c, sun, 0, dt)[0]
    w_per_k, highest = (
        1 / (cabin_step(state, air_c, sun, 1, dt)[0] - drift),
        22 + np.clip(25 - air_c, 0, 2),
    )
    if drift <= highest:
        return np.clip((22 - drift) * w_per_k, 0, most_heat_w), 0, 0
    vented = np.clip(150 * (min(state[0], drift) - air_c), 0, (drift - highest) * w_per_k)
    wanted = (drift - highest) * w_per_k - vented
    load = wanted + 20 * max(air_c - 15, 0) * min(wanted / 1000, 1)
    work = min(load, 2500) / (2.2 * 45 / max(air_c + 10, 20))
    return -wanted * min(1, 2500 / max(load, 1e-9)), vented, work


@pytest.mark.parametrize(
    ("air_c", "sun", "first_c"),
    [(-8, 200, 0), (15, 0, 20), (38, 700, 45), (24, 900, 30), (6, 900, 40), (20, 500, 23)],
)
def test_the_cabin_and_what_its_climate_control_draws(air_c, sun, first_c):
    day = {"temperature_c": air_c, "sun_w_per_m2": sun}
    cabin = CABIN | {"initial_temperature_c": first_c}
    run = run_of(plain_car(), steady(10, 120), environment=day, cabin=cabin)
    state, rows = np.full(2, first_c), []
    for _ in range(240):
        heat, vented, work = climate_control(state, air_c, sun)
        state = cabin_step(state, air_c, sun, heat - vented)
        rows.append((state[0], heat, max(heat, 0) + work + 150 * min(abs(heat - vented) / 1000, 1)))
    celsius, heat, power = np.transpose(rows)
    found = steps(run, "cabin.temperature_c", "cabin.heat_w", "cabin.power_w")
    assert found == [close(own, 1e-6) for own in (celsius, heat, power)]
    figures = [run.summary[key] for key in ("climate_wh", "cabin_heating_wh", "precondition_wh")]
    assert figures == pytest.approx([wh(power), wh(np.maximum(heat, 0)), 0], abs=1e-4)


def test_preconditioning_is_the_same_control_on_the_plug():
    cabin = CABIN | {"precondition_s": 240}
    run = run_of(plain_car(), steady(10, 2), environment={"temperature_c": -8}, cabin=cabin)
    state, joules = np.full(2, -8.0), 0
    for _ in range(60):
        heat = climate_control(state, -8, 0, dt=4)[0]
        state, joules = (
            cabin_step(state, -8, 0, heat, 4),
            joules + 4 * (heat + min(0.15 * heat, 150)),
        )
    assert run.summary["precondition_wh"] == pytest.approx(joules / 3600)
    assert run["cabin.heat_w"][1] == pytest.approx(climate_control(state, -8, 0)[0])


def test_the_coolant_the_oil_and_the_heat_that_the_cabin_gets():
    coolant = {"heat_capacity_j_per_k_per_kw": 90, "loss_w_per_k_per_kw": 0.3, "oil_lag_s": 40}
    run = run_of("compact-petrol", environment={"temperature_c": -8}, cabin=CABIN, coolant=coolant)
    first, cabin = before(run, "engine.temperature_c"), steps(run, "cabin.heat_w")
    state, expected = np.full(2, -8.0), []
    for own in first:
        core = np.clip((own - state[0]) / (1 / 120 + DT / 9000), 0, 3000)
        expected.append(climate_control(state, -8, 0, core)[0])
        state = cabin_step(state, -8, 0, expected[-1])
    assert cabin == close(expected, 1e-6)
    waste = np.maximum(43_000 * steps(run, "engine.fuel_gps") - steps(run, "engine.power_w"), 0)
    loss = 30 * (1 + mean_speed(run) / 8)
    settled = -8 + 0.45 * waste / loss
    free = settled + (first - cabin * DT / 9000 - settled) * np.exp(-loss * DT / 9000)
    assert free.max() > 90
    assert steps(run, "engine.temperature_c") == close(np.minimum(free, 90))
    assert steps(run, "engine.oil_temperature_c") == close(lagged(np.minimum(free, 90), 40, -8))
    warm = np.argmax(free >= 80)
    warm_s = DT * (warm + (80 - first[warm]) / (free[warm] - first[warm]))
    assert run.summary["engine_warm_up_s"] == pytest.approx(warm_s)


@pytest.mark.parametrize(("is_heating", "stop_c"), [(False, 40), (True, 60)])
def test_a_cold_engine_idles_between_two_temperatures(is_heating, stop_c):
    coolant = {"heat_capacity_j_per_k_per_kw": 20, "loss_w_per_k_per_kw": 0.1}
    cabin = {"climate_control": is_heating, "max_heating_kw": 0.6}
    own = {
        "engine": {"start_stop": True},
        "accessories": {"power_w": 0},
        "cabin": cabin | {"fan_w": 0},
    }
    run = run_of(
        "compact-petrol", steady(0, 200), environment={"temperature_c": -8}, coolant=coolant, **own
    )
    running, celsius = run["engine.speed_rpm"] > 0, before(run, "engine.temperature_c")
    assert running[1:].tolist() == (celsius < stop_c - 5 * ~running[:-1]).tolist()
    assert run.summary["engine_starts"] > 1


@pytest.mark.parametrize(("air_c", "first_c"), [(-15, 4), (30, 41)])
def test_the_pack_with_its_heater_and_chiller(air_c, first_c):
    cells = {"heat_capacity_j_per_k": 80, "cooling_w_per_k": 0.1, "initial_temperature_c": first_c}
    cells |= {
        "coulombic_efficiency": 1,
        "soc": [0, 1],
        "ocv_v": 3.8,
        "discharge_resistance_ohm": 0.002,
    }
    climate = {"max_heating_kw": 2, "max_cooling_kw": 1.5, "cooling_cop": 3}
    run = run_of(
        plain_car(), battery=cells, pack_climate=climate, environment={"temperature_c": air_c}
    )
    first, amps = before(run, "battery.temperature_c"), steps(run, "battery.current_a") / 2
    heat = np.clip((np.clip(first, 10, 35) - first) * 80 * 192 / DT, -1500, 2000)
    power = np.where(heat > 0, heat, -heat / (3 * 45 / max(air_c + 10, 20)))
    assert steps(run, "pack_climate.heat_w", "pack_climate.power_w") == [close(heat), close(power)]
    ohms = np.where(amps > 0, 0.002, 0.0025) * np.exp(0.035 * np.maximum(25 - first, 0))
    assert steps(run, "battery.voltage_v") == close(96 * (3.8 - ohms * amps))
    assert np.max(-ohms * amps / (0.04 * 3.8 * np.exp(first / 15))) < 1 + 1e-9
    settled = air_c + (ohms * amps**2 + heat / 192) / 0.1
    celsius = settled + (first - settled) * np.exp(-0.1 * DT / 80)
    assert steps(run, "battery.temperature_c") == close(celsius)
    assert run.summary["pack_climate_wh"] == pytest.approx(wh(power))
    assert run.summary["battery_max_temperature_c"] == pytest.approx(max(celsius.max(), first_c))


def test_a_parked_pack_cools_in_four_hours_and_a_cold_one_takes_little_charge():
    car = plain_car(environment={"temperature_c": -20}, battery={"initial_temperature_c": 10})
    parked = sd.simulate(car, [sd.Park(hours=2)])
    assert parked["battery.temperature_c"][-1] == pytest.approx(-20 + 30 * np.exp(-0.5))
    descent = run_of(car, steady(20, 2, -0.2), battery={"initial_temperature_c": -12})
    ocv = descent["battery.voltage_v"][0]
    assert descent["battery.voltage_v"][1] == pytest.approx(ocv * (1 + 0.04 * np.exp(-12 / 15)))


def test_heaters_that_lack_power_give_only_what_they_get():
    cells = {"max_discharge_current_a": 2, "initial_temperature_c": 5}
    own = {"environment": {"temperature_c": -8}, "battery": cells, "accessories": {"power_w": 0}}
    run = run_of(plain_car(), steady(0, 1), cabin=CABIN | {"fan_w": 0}, **own)
    assert steps(run, "cabin.heat_w") == close(steps(run, "battery.power_w"))
    own |= {"cabin": {"climate_control": False}, "pack_climate": {"max_heating_kw": 4}}
    run = run_of(plain_car(), steady(0, 1), **own)
    assert steps(run, "pack_climate.heat_w") == close(steps(run, "battery.power_w"))
    assert run["battery.power_w"][-1] < 1600


@pytest.mark.parametrize(("heating_kw", "seconds"), [(1.4, 1900), (1.6, 0)])
def test_a_cabin_five_kelvin_from_its_set_point_for_half_an_hour_is_told_of(heating_kw, seconds):
    cabin = CABIN | {"max_heating_kw": heating_kw, "initial_temperature_c": -8 + heating_kw / 0.06}
    run = run_of(
        plain_car(), steady(0, 1900), environment={"temperature_c": -8}, cabin=cabin, dt_s=50
    )
    told = [text for text in run.summary["warnings"] if "from its set point" in text]
    assert [f"for {seconds} s, and ends at 15 °C" in text for text in told] == [True] * bool(
        seconds
    )
