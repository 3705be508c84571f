"""Controllers and estimators, worked out again for whole runs."""

import numpy as np
import pytest
from helpers.support import ROOT, plain_car, steady
from helpers.traces import (
    DT,
    SLOPE,
    TOWN,
    before,
    close,
    evaluated,
    lagged,
    mean_speed,
    run_of,
    shifted,
    steps,
)

import softdyno as sd
from softdyno.blocks.control.bank.thesis import ThesisNetwork
from softdyno.blocks.estimators.combined import Combined
from softdyno.blocks.estimators.kalman import Kalman
from softdyno.blocks.estimators.networks import NeuralEstimator
from softdyno.blocks.estimators.soac import Soac

SMALL = {"parallel": 0.7, "initial_soc": 0.5}


def bank_view(run):
    return steps(run, "bus.load_w"), steps(run, "chassis.speed_mps"), before(run, "bank.fill")


def fastest_since_rest(speeds):
    found = [0.0]
    for speed in speeds:
        found.append(max(found[-1], speed) if speed > 0.3 else 0.0)
    return found[1:]


def test_the_rule_and_the_filter():
    run = run_of("hess-ev", controller="rule")
    (load, speed, fill), own = bank_view(run), run.vehicle.blocks["controller"]
    target = own.fill_at_rest * np.maximum(1 - (speed / own.empty_at_mps) ** 2, 0)
    upper = own.assist_above_w + own.assist_above_w_per_mps * speed
    rest = np.clip(load + own.feedback_w * (target - fill), own.absorb_below_w, upper)
    assert steps(run, "controller.power_w") == close(load - rest)
    run = run_of("hess-ev", controller="filter")
    (load, _, fill), own = bank_view(run), run.vehicle.blocks["controller"]
    quick = own.bank_share * (load - lagged(load, own.time_constant_s))
    assert steps(run, "controller.power_w") == close(
        quick - own.feedback_w * (own.target_fill - fill)
    )


def test_the_banks_networks():
    run = run_of("hess-ev", controller="neural")
    (load, speed, fill), gain = bank_view(run), steps(run, "chassis.acceleration_mps2")
    lags = [*(lagged(load, seconds) for seconds in (2, 10, 100)), lagged(speed, 20)]
    inputs = [load, speed, gain, speed**2, *lags, fastest_since_rest(speed), fill]
    (rest,) = evaluated(run.vehicle.blocks["controller"], inputs)
    assert steps(run, "controller.power_w") == close(load - rest, 1e-5)
    keys = {"layers": [7, 3, 1], "weights": np.random.default_rng(0).uniform(-1, 1, 28).tolist()}
    keys |= {"input_offset": [1] * 7, "input_scale": [60, 20, 2, 90, 9, 20, 200]}
    network = ThesisNetwork(**keys, output_offset=[2], output_scale=[20], bus_voltage_v=350)
    run = run_of("hess-ev", controller=network)
    mean = np.cumsum(speed) / np.arange(1, len(speed) + 1)
    inputs = [
        load / 350,
        speed,
        gain,
        steps(run, "motor.torque_nm"),
        mean,
        fastest_since_rest(speed),
    ]
    (amps,) = evaluated(network, [*inputs, before(run, "bank.voltage_v")])
    assert steps(run, "controller.power_w") == close(350 * amps, 1e-5)


def managed(name, **keys):
    """A run of a series hybrid with a small pack, and what its manager saw."""
    car = sd.load_vehicle("series-hev").with_controller(name)
    car = car.with_changes({f"controller.{key}": value for key, value in keys.items()})
    run = run_of(car, SLOPE, battery=SMALL)
    return run, steps(run, "bus.load_w") / 0.92, (before(run, "battery.soc") - 0.4) / 0.4


def best_point_w():
    seen = []
    run_of("series-hev", steady(5, 1), controller=lambda own: seen.append(own.best_point_w) or 0.0)
    return seen[0]


def test_the_thermostat():
    run, demand, fill = managed("thermostat", low_fill=0.4, high_fill=0.5)
    is_on, best = [False], best_point_w()
    for own in fill:
        is_on.append(own < (0.5 if is_on[-1] else 0.4))
    urgency = np.interp(fill, [0.2, 0.24], [1, 0])
    assert (0 < np.mean(is_on) < 1, np.any(urgency * (demand > best) % 1)) == (True, True)
    power = is_on[1:] * (best + urgency * np.maximum(demand + 5800 - best, 0))
    assert steps(run, "controller.power_w") == close(power)


@pytest.mark.parametrize("name", ["follower", "assist"])
def test_the_follower_and_the_assist(name):
    keys = {"start_share": 0.3, "stop_share": 0.05, "least_share": 0.15, "charge_share": 0.4}
    run, demand, fill = managed(
        name, **keys, **{"launch_kmh": 25, "assist_load": 0.6} if name == "assist" else {}
    )
    share = demand / 58_000 + 0.4 * (0.5 - fill)
    is_on = share > np.where(before(run, "engine.speed_rpm") > 0, 0.05, 0.3)
    power = is_on * np.maximum(share, 0.15) * 58_000
    if name == "assist":
        held = (mean_speed(run) >= 25 / 3.6) * np.minimum(power, 0.6 * 58_000)
        power = np.where(fill < 0.15, power, held)
    assert steps(run, "controller.power_w") == close(power)


def test_the_managers_network():
    (run, demand, fill), best = managed("neural"), best_point_w()
    runs = before(run, "engine.speed_rpm") > 0
    lags = [shifted(lagged(demand, seconds)) / best for seconds in (4, 60)]
    inputs = [
        demand / best,
        *lags,
        mean_speed(run),
        before(run, "chassis.acceleration_mps2"),
        1 + 0 * fill,
    ]
    inputs += [runs, before(run, "engine.power_w") / best, fill, 0 * fill, 1 + 0 * fill]
    switch, more = evaluated(run.vehicle.blocks["controller"], inputs)
    load = demand / best + 0.5 - fill
    power = (load + switch > np.where(runs, 0.2, 0.5)) * np.maximum(load + more, 0.01) * best
    assert steps(run, "controller.power_w") == close(power, 1e-5)


def test_ecms_burns_hydrogen_as_long_as_that_is_cheaper_than_the_battery():
    """At an efficiency of 0.6 - 0.2 x, a joule more takes 0.6 / efficiency² joules of hydrogen."""
    stack = {"model": "curve", "power_share": [0, 1], "efficiency": [0.6, 0.4], "max_power_kw": 50}
    stack |= {
        "least_load": 0,
        "start_stop": False,
        "ramp_kw_per_s": 1e4,
        "converter_efficiency": 0.95,
    }
    cells = {"soc": [0, 1], "ocv_v": 3.7, "discharge_resistance_ohm": 0, "charge_resistance_ohm": 0}
    cells |= {
        "parallel": 3,
        "min_soc": 0.4,
        "max_soc": 0.8,
        "initial_soc": 0.5,
        "coulombic_efficiency": 1,
    }
    ecms = {"equivalence": 1.1, "feedback": 0.4, "drift_per_s": 0.004, "pace_feedback_per_s": 0.002}
    car = sd.load_vehicle("fuel-cell-ev").with_controller("ecms")
    car = car.with_changes({f"controller.{key}": value for key, value in ecms.items()})
    run = run_of(car, steady(25, 40), fuel_cell=stack, battery=cells)
    gap = 0.5 - (before(run, "battery.soc") - 0.4) / 0.4
    mean_w = np.append(1000, steps(run, "bus.load_w")[1:] / 0.95)
    seconds = gap * 0.4 * 3.6e6 * run.summary["battery_energy_kwh"] / mean_w
    factor = 1.1 + 0.4 * gap + shifted(np.cumsum(0.004 * gap * DT)) + 0.002 * seconds
    power = (0.6 - np.sqrt(0.6 * 0.599 * 0.9 / (0.95 * factor))) / 0.2 * 50_000
    assert steps(run, "controller.power_w")[1:] == close(power[1:], 1e-3)


def test_a_sensors_errors_and_the_counters_score():
    errors = {"current_gain_error": 0.1, "current_offset_a": 2, "current_resolution_a": 0.7}
    errors |= {"voltage_gain_error": -0.02, "voltage_offset_v": 3, "temperature_offset_c": -1.5}
    run = run_of(plain_car().with_estimator("counting"), sensor=errors)
    amps = np.rint((1.1 * steps(run, "battery.current_a") + 2) / 0.7) * 0.7 / 2
    assert steps(run, "sensor.current_a") == close(amps)
    assert steps(run, "sensor.voltage_v") == close(
        (0.98 * steps(run, "battery.voltage_v") + 3) / 96
    )
    assert steps(run, "sensor.temperature_c") == close(23.5 + 0 * amps)
    estimate = 0.7 - np.cumsum(amps) * DT / 3600 / 33
    rmse = 100 * np.sqrt(np.mean((estimate - steps(run, "battery.soc")) ** 2))
    assert run.summary["estimator_rmse_pct"] == pytest.approx(rmse)
    noisy = run_of(run.vehicle, steady(10, 400), sensor={"temperature_noise_c": 3})
    noise = steps(noisy, "sensor.temperature_c") - 23.5
    assert (noise.mean(), noise.std()) == pytest.approx((0, 3), abs=0.3)


def test_the_kalman_filter_is_the_textbooks():
    cell = {
        "soc": [0, 1],
        "ocv_v": [3.3, 4.2],
        "discharge_resistance_ohm": 0.002,
        "capacity_ah": 33,
    }
    noises = {"guess_error": 0.01, "soc_noise": 1e-3, "pair_noise_v": 2e-3, "voltage_noise_v": 0.05}
    own = Kalman(
        **cell, **noises, drop_noise=0.5, rc_resistance_ohm=[0.001], rc_time_constant_s=[6]
    )
    run = run_of(plain_car().with_estimator(own))
    kept = np.exp(-DT / 6)
    mean = (1 - kept) * 6 / DT
    state, covariance, found = np.array([0.7, 0]), np.diag([0.01**2, 0]), []
    slopes, step = np.array([0.9, -mean]), np.diag([1, kept])
    for volts, amps in zip(*steps(run, "sensor.voltage_v", "sensor.current_a"), strict=True):
        drop = mean * state[1] + (0.002 + (1 - mean) * 0.001) * amps
        variance = (0.05 + 0.5 * abs(drop)) ** 2 / DT + slopes @ covariance @ slopes
        gain = covariance @ slopes / variance
        state = state + gain * (volts - (3.3 + 0.9 * state[0] - drop))
        covariance = step @ (covariance - np.outer(gain, slopes @ covariance)) @ step
        covariance += np.diag([1e-3**2, 2e-3**2]) * DT
        state = step @ state + np.array([-DT / 3600 / 33, 0.001 * (1 - kept)]) * amps
        found.append(state[0])
    assert steps(run, "estimator.soc") == close(found)


def test_soac_counts_charge_by_band_and_tells_the_range():
    car = plain_car(battery={"parallel": 4, "capacity_ah": 16})
    run = run_of(car.with_estimator(ROOT / "tests/formats/1/parts/soac.toml"), TOWN)
    own, amps = run.vehicle.blocks["estimator"], steps(run, "sensor.current_a")
    band = np.where(amps < 0, len(own.band_edges_a) + 1, np.searchsorted(own.band_edges_a, amps))
    drawn = [
        np.cumsum(np.abs(amps) * (band == n)) * DT / 3600 for n in range(len(own.band_edges_a) + 2)
    ]
    seen = np.transpose([*drawn, 25 + 0 * amps])
    held = np.clip(seen, own.input_offset, np.add(own.input_offset, own.input_scale))
    excess = (seen - held)[:, :-2].sum(axis=1)
    left = np.clip(evaluated(own, held.T)[0] - excess / own.capacity_ah, 0, 1)
    assert steps(run, "estimator.soc") == close(left, 1e-5)
    range_km = run.summary["distance_km"] * left[-1] / (1 - left[-1])
    assert run.summary["estimated_range_km"] == pytest.approx(range_km, rel=1e-4)


def test_a_regressor_starts_from_plain_means_and_blends_with_counting():
    own = sd.load_part(ROOT / "tests/formats/1/parts/lolimot.toml").block
    keys = {"memory_s": [8], "blend_s": 12, "box_inputs": [1, 3], "capacity_ah": 33}
    keys |= {"centres": [0, 3.9, 30, 3.7], "widths": [25, 0.2, 40, 0.3], "fitted_voltage_v": []}
    rules = np.array([[-1, 0.3, 0.001, 0.002, 0.1, 0.003], [0.2, 0.1, 0.002, 0, 0.05, -0.001]])
    keys |= {"coefficients": rules.ravel().tolist(), "fitted_current_a": [-10, 30]}
    run = run_of(plain_car().with_estimator(own.replace(**keys, fitted_temperature_c=[])))
    means, estimate, found = np.zeros(2), 0.0, []
    for count, (volts, amps) in enumerate(
        zip(*steps(run, "sensor.voltage_v", "sensor.current_a"), strict=True), 1
    ):
        now = np.array([volts, np.clip(amps, -10, 30)])
        means += max(1 - np.exp(-DT / 8), 1 / count) * (now - means)
        gaps = ([now[1], means[0]] - np.reshape(keys["centres"], (2, 2))) / np.reshape(
            keys["widths"], (2, 2)
        )
        reading = np.average(
            rules @ [1, *now, 25, *means], weights=np.exp(-0.5 * (gaps**2).sum(axis=1))
        )
        estimate -= amps * DT / 3600 / 33
        estimate += max(1 - np.exp(-DT / 12), 1 / count) * (reading - estimate)
        found.append(estimate)
    assert steps(run, "estimator.soc") == close(found)
    amps = steps(run, "sensor.current_a")
    assert run.summary["estimator_outside_fit_s"] == np.sum(np.abs(amps - 10) > 20.8) * DT


@pytest.mark.parametrize("guess", [0.3, 0.99])
def test_an_unsure_filter_finds_the_soc_on_a_bent_curve_in_its_first_step(guess):
    curve = {"soc": [0, 0.2, 0.5, 1], "ocv_v": [3.2, 3.6, 3.8, 4.1], "capacity_ah": 33}
    own = Kalman(
        **curve,
        discharge_resistance_ohm=0.002,
        initial_guess=guess,
        drop_noise=0,
        rc_resistance_ohm=[0],
        rc_time_constant_s=[5],
    )
    run = run_of(plain_car(accessories={"power_w": 0}).with_estimator(own), steady(0, DT))
    gain = 0.3**2 * 0.6**2 / (0.3**2 * 0.6**2 + 0.03**2 / DT)
    assert run["estimator.soc"][1] == pytest.approx(guess + gain * (0.8 - guess))


def test_soac_says_for_how_long_a_band_held_more_than_it_was_fitted_on():
    own = sd.load_part(ROOT / "tests/formats/1/parts/soac.toml").block
    bands = len(own.band_edges_a) + 2
    own = own.replace(input_offset=[0] * bands + [20], input_scale=[0.004] * bands + [10])
    car = plain_car(battery={"parallel": 4, "capacity_ah": 16}).with_estimator(own)
    run = run_of(car, steady(33, 60))
    amp_hours = np.cumsum(steps(run, "sensor.current_a")) * DT / 3600
    seconds = DT * np.sum(amp_hours - 0.004 > 0.02 * own.capacity_ah)
    assert 0 < seconds < 60
    assert any(f"For {seconds:g} s, more charge" in text for text in run.summary["warnings"])


def test_the_combined_estimator_doubts_its_circuit_until_the_cell_has_rested():
    cell = {"soc": [0, 1], "ocv_v": [3.3, 4.2], "discharge_resistance_ohm": 0.002}
    cell |= {"capacity_ah": 33, "rc_resistance_ohm": [0], "rc_time_constant_s": [5]}
    network = {"layers": [3, 1], "weights": [0.6, 0, 0, 0], "output_offset": [0]}
    network |= {"input_offset": [0] * 3, "input_scale": [1] * 3, "output_scale": [1]}
    noises = {"guess_error": 0.01, "soc_noise": 1e-3, "pair_noise_v": 0, "drop_noise": 0}
    noises |= {"reading_noise_v": 0.2, "start_noise_v": 0.4, "settling_s": 300}
    own = Combined(**cell, **network, **noises, memory_s=[])
    cycle = sd.Cycle([0, 5, 10, 150], [0, 5, 0, 0])
    run = run_of(plain_car(accessories={"power_w": 230}).with_estimator(own), cycle)
    soc, variance, doubt, rested, found = 0.7, 0.01**2, 0.0, 0.0, []
    for volts, amps in zip(*steps(run, "sensor.voltage_v", "sensor.current_a"), strict=True):
        rested = (rested + DT) * (abs(amps) <= 0.33)
        doubt *= 0 if rested >= 120 else 1 - DT / 300
        gain = 0.9 * variance / (0.81 * variance + (0.03 + doubt) ** 2 / DT)
        soc += gain * (volts - (3.3 + 0.9 * soc - 0.002 * amps))
        variance *= 1 - 0.9 * gain
        if not found:
            doubt, variance = 0.4, 0.01**2
        gain = 0.9 * variance / (0.81 * variance + 0.2**2 / DT)
        drawn = amps * DT / 3600 / 33
        soc += gain * 0.9 * (0.6 - (soc - drawn)) - drawn
        variance = variance * (1 - 0.9 * gain) + 1e-6 * DT
        found.append(soc)
    assert (doubt, steps(run, "estimator.soc")) == (0, close(found))


@pytest.mark.parametrize(("reading", "held"), [(1.7, 1), (-0.7, 0)])
def test_a_networks_reading_is_held_to_a_real_soc_before_it_is_blended(reading, held):
    keys = {"layers": [3, 1], "weights": [reading, 0, 0, 0], "output_offset": [0]}
    keys |= {"input_offset": [0] * 3, "input_scale": [1] * 3, "output_scale": [1]}
    own = NeuralEstimator(**keys, memory_s=[], blend_s=1e6, capacity_ah=0.5)
    run = run_of(plain_car().with_estimator(own), steady(20, 1, 0 if held else -0.2))
    drawn = run["sensor.current_a"][2] * DT / 1800
    assert run["estimator.soc"][1:] == pytest.approx([held, held - drawn / 2])


def test_soac_tells_no_range_before_a_fiftieth_is_used():
    keys = {"layers": [4, 1], "weights": [1, -1, 0, 0, 0], "output_offset": [0]}
    keys |= {"input_offset": [0] * 4, "input_scale": [2, 9, 9, 40], "output_scale": [1]}
    own = Soac(**keys, band_edges_a=[500], capacity_ah=2)
    run = run_of(plain_car().with_estimator(own), steady(20, 30))
    left = steps(run, "estimator.soc")
    assert left == close(1 - np.cumsum(steps(run, "sensor.current_a")) * DT / 7200)
    assert np.isnan(steps(run, "estimator.range_km")).tolist() == (left > 0.98).tolist()


def test_a_plug_ins_manager_waits_until_the_middle_of_the_window():
    cells = {"energy_kwh": 0.5, "initial_soc": 0.6, "max_discharge_current_a": 900}
    keys = {"start_share": 0, "stop_share": 0, "least_share": 0.1}
    car = sd.load_vehicle("series-hev", {f"controller.{key}": value for key, value in keys.items()})
    run = run_of(car, steady(20, 40), battery=cells, plug_in={"trip_km": 9})
    spent = np.maximum.accumulate(before(run, "battery.soc") <= 0.4 + 0.2 / 3)
    assert 0 < spent.mean() < 1
    assert (steps(run, "controller.power_w") > 0).tolist() == spent.tolist()
    assert (steps(run, "plug_in.depleting") == 0).tolist() == spent.tolist()


@pytest.mark.parametrize("kw", [62, 66])
def test_a_managers_network_asks_for_a_hundredth_at_least_and_knows_its_vehicle(kw):
    own = sd.load_vehicle("series-hev").with_controller("neural").blocks["controller"]
    weights = np.zeros(len(own.weights))
    weights[-2 * (int(own.layers[-2]) + 1) :: int(own.layers[-2]) + 1] = 90, -90
    own = own.replace(weights=weights.tolist(), trained_for=[58, own.trained_for[1]])
    run = run_of("series-hev", steady(5, 1), controller=own)
    assert run["controller.power_w"][1] == pytest.approx(0.01 * best_point_w())
    other = run_of("series-hev", steady(5, 1), controller=own, engine={"max_power_kw": kw})
    assert any("for another vehicle" in text for text in other.summary["warnings"]) == (kw == 66)
