"""Packs, banks and their converters, worked out again for whole runs."""

import numpy as np
import pytest
from helpers.support import bench_run, energy_wh, plain_car, steady
from helpers.traces import (
    DT,
    before,
    close,
    evaluated,
    final_values,
    lagged,
    run_of,
    shifted,
    steps,
    wh,
)
from scipy.integrate import solve_ivp

import softdyno as sd
from softdyno.blocks.storage.networks.neural_static import NeuralDelayed, NeuralStatic

FLAT = {"soc": [0, 1], "ocv_v": 3.8, "discharge_resistance_ohm": 0.002}


def test_the_figures_of_an_aged_pack():
    own = FLAT | {"state_of_health": 0.8, "resistance_factor": 1.5, "ambient_temperature_c": 35}
    run = run_of(plain_car(), battery=own, charger={"efficiency": 0.9}, prices={"model": "prices"})
    amps, km = steps(run, "battery.current_a"), run.summary["distance_km"]
    volts = 96 * (3.8 - 1.5 * np.where(amps > 0, 0.002, 0.0025) * amps / 2)
    stored = np.where(amps > 0, amps, 0.98 * amps)
    assert steps(run, "battery.soc") == close(0.8 - np.cumsum(stored) * DT / 3600 / 66 / 0.8)
    cells_wh, stress = wh(96 * 3.8 * stored), np.exp(0.0693 * (308.15 - 293) * 293 / 308.15)
    figures = {
        "battery_rms_current_a": np.sqrt(np.mean(amps**2)),
        "battery_peak_current_a": np.abs(amps).max(),
        "battery_min_voltage_v": volts.min(),
        "battery_heat_wh": cells_wh - wh(volts * amps),
        "battery_wear_cycles": stress * wh(np.abs(amps)) / (2 * 66 * 0.8),
        "battery_energy_kwh": 0.8 * 96 * 66 * 3.8 / 1000,
        "battery_wh_per_km": wh(volts * amps) / km,
        "cells_wh_per_km": cells_wh / km,
        "wall_wh_per_km": cells_wh / 0.9 / km,
        "battery_price": 120 * 96 * 66 * 3.8 / 1000,
        "energy_price_per_100km": 0.2 * cells_wh / 0.9 / km / 10,
    }
    assert {key: run.summary[key] for key in figures} == pytest.approx(figures)


def test_peukerts_law_takes_the_mean_rate_while_discharging():
    run = run_of(plain_car(), battery=FLAT | {"peukert_exponent": 1.2, "peukert_hours": 3})
    amps = steps(run, "battery.current_a")
    depth = np.cumsum(np.where(amps > 0, amps, 0.98 * amps)) * DT / 3600 / 66
    rate = depth * 3 * 3600 / (np.cumsum(amps > 0) * DT)
    assert steps(run, "battery.soc") == close(0.8 - depth * np.maximum(rate, 0.05) ** 0.2)


@pytest.mark.parametrize(
    ("key", "signal", "span", "margin"),
    [
        ("fitted_soc", "battery.soc", [0.795, 0.9], 0.02 * 0.105),
        ("fitted_current_a", "battery.current_a", [-5, 20], 0.5),
        ("fitted_temperature_c", "battery.temperature_c", [0, 23], 3),
    ],
)
def test_time_outside_the_fitted_range_counts_beyond_a_margin(key, signal, span, margin):
    run = run_of(plain_car(), battery={key: span, "heat_capacity_j_per_k": 40})
    values = steps(run, signal) / 2 if "current" in key else before(run, signal)
    far = np.maximum(span[0] - values, values - span[1])
    assert 0 < np.sum(far > margin) < np.sum(far > 0)
    assert run.summary["battery_outside_fit_s"] == np.sum(far > margin) * DT
    assert f"reached {values[far.argmax()]:.3g}" in run.summary["warnings"][0]


def test_ageing_doses_with_every_stress():
    law = {"calendar_loss_pct": [[2, 6]], "soc": [0, 1], "calendar_exponent": [0.6]}
    law |= {"calendar_activation_kj_per_mol": [40], "cycle_loss_pct": 8, "cycle_exponent": 0.7}
    law |= {"cycle_activation_kj_per_mol": 25, "charge_stress": 0.6, "discharge_stress": 0.2}
    law |= {"cold_share": 0.1, "depth_stress": 1.5, "depth_exponent": 2}
    run = run_of(plain_car(), battery={"ambient_temperature_c": 5}, ageing=law)

    def warmth(kj):
        return np.exp(kj / 8.314462e-3 * (1 / 298.15 - 1 / 278.15))

    def weight(c_rate):
        charging = warmth(25) * (1 - 0.6 * c_rate) / 1.6 - 0.1 * c_rate / warmth(60)
        return np.where(c_rate < 0, charging, warmth(25) * (1 + 0.2 * c_rate) / 1.2)

    c_rate, block = steps(run, "battery.current_a") / 66, run.vehicle.blocks["ageing"]
    cycles = wh(weight(c_rate) * np.abs(c_rate)) / 2
    assert run.summary["ageing_cycles"] == pytest.approx(cycles)
    refill = warmth(25) / 1.6 * wh(c_rate) / 2
    assert run.summary["scored_ageing_cycles"] == pytest.approx(cycles + refill)
    both = np.exp(1.5 * (0.36 - 1)) * (weight(-0.5) + weight(2.0)) / 2
    assert block.cycle_weight(0.5, 2.0, 0.6, 5.0) == pytest.approx(both)
    (rate,) = block.calendar_rates(0.25, 5.0)
    losses = 0.03 * warmth(40) * 4**0.6, 0.08 * 0.3**0.7
    assert block.loss_of(np.array([4 * rate, 300])) == pytest.approx(losses)


def test_a_delayed_network_sees_its_own_past_and_ages():
    rng = np.random.default_rng(1)
    low, scale = np.array([-30, 0, 0, 3, -9, 3, -9]), np.array([60, 1, 40, 1.2, 18, 1.2, 18])
    weights = np.append(0, [-2.0, 0.1, 0.1, *rng.uniform(-0.1, 0.1, 4)])
    cell = NeuralDelayed(
        **{"capacity_ah": 3, "ocv_v": 3.7, "discharge_resistance_ohm": 0.02, "initial_soc": 0.6},
        **{"layers": [7, 1, 2], "weights": [*weights, 0, 0.5, 0, -1], "resistance_factor": 1.3},
        **{"input_offset": low.tolist(), "input_scale": scale.tolist(), "delays": 2},
        **{"output_offset": [3.3, -3], "output_scale": [0.3, 9], "senses_temperature": True},
    )
    watts = np.array([12.0, 20, 8, 25, 15, 18])
    run = bench_run(cell, watts)
    signals = run.signals()
    volts, amps = signals["battery.voltage_v"][1:], signals["battery.current_a"][1:]
    past = (
        shifted(volts, 3.7),
        shifted(amps),
        shifted(shifted(volts, 3.7), 3.7),
        shifted(shifted(amps)),
    )
    raw_v, raw_a = evaluated(cell, [watts, signals["battery.soc"][:-1], [25] * 6, *past])
    assert signals["battery.network_voltage_v"][1:] == close(raw_v, 1e-6)
    assert volts == close(3.7 + 1.3 * (raw_v - 3.7), 1e-6)
    mismatch = 100 * np.abs(raw_v * raw_a - watts).sum() / watts.sum()
    assert run.figures()["battery_power_mismatch_pct"] == pytest.approx(mismatch, rel=1e-5)
    with pytest.raises(ValueError, match="must be 1, 2 or 3"):
        cell.replace(delays=0)


def square_wave(seen):
    return 16_000.0 if seen.time_s % 50 < 22 else -14_000.0


@pytest.mark.parametrize("has_map", [False, True])
def test_a_converters_limits_losses_and_top_up(has_map):
    table = {
        "map_current_a": [0, 60],
        "map_voltage_v": [50, 250],
        "efficiency": [[0.9, 0.8], [0.98, 0.88]],
    }
    own = {"converter": (table if has_map else {}) | {"taper_v": 30}, "prices": {"model": "prices"}}
    run = run_of("hess-ev", steady(15, 70), controller=square_wave, **own)
    emf, amps, power = before(run, "bank.voltage_v"), *steps(run, "bank.current_a", "bank.power_w")
    assert steps(run, "bank.voltage_v") == close(emf - amps * DT / 3.1)
    assert power == close((emf - amps * DT / 6.2 - 0.22 * amps) * amps)
    assert steps(run, "bank.fill") == close(
        (steps(run, "bank.voltage_v") ** 2 - 50**2) / (250**2 - 50**2)
    )
    efficiency = 0.9 - np.abs(amps) / 600 + 0.0004 * (emf - 50) if has_map else 0.95
    on_bus = steps(run, "converter.power_w")
    assert on_bus == close(power * efficiency ** np.sign(power), 1e-5)
    wanted = steps(run, "controller.power_w")
    limit = 60 * np.where(
        wanted > 0, np.minimum((emf - 50) / 30, 1), -np.minimum((250 - emf) / 30, 1)
    )
    limited = np.abs(on_bus - wanted) > 1
    assert 0 < limited.mean() < 1
    assert amps[limited] == close(limit[limited], 1e-5)
    missing_j = 0.5 * 3.1 * (200**2 - run.summary["bank_final_voltage_v"] ** 2)
    top_up = missing_j / (0.89 if has_map else 0.95) / 350 / 70
    figures = {
        "top_up_current_a": top_up,
        "scored_rms_current_a": np.sqrt(np.mean((steps(run, "battery.current_a") + top_up) ** 2)),
        "converter_loss_wh": wh(power - on_bus),
        "bank_heat_wh": wh(0.22 * amps**2),
        "storage_price": 120 * 0.35 * 68.57 + 10_000 * 1.55 * (250**2 - 50**2) / 3.6e6 + 15 * 15,
    }
    assert {key: run.summary[key] for key in figures} == pytest.approx(figures, rel=1e-4)


def test_a_bank_with_a_rising_capacitance_a_slow_branch_and_a_leak():
    bank = {"voltages_v": [0, 2.5], "capacitance_f": [200, 400], "parallel": 1.5}
    bank |= {"slow_resistance_ohm": 0.004, "slow_time_s": 3}
    run = run_of("hess-ev", steady(15, 12), controller=lambda seen: 5000.0, bank=bank, dt_s=0.1)

    def rates(_, state):
        volts, slow = state
        source, ohms = volts - slow, 0.22 / 1.5
        amps = (source - np.sqrt(source**2 - 4 * ohms * 5000 / 0.95)) / (2 * ohms)
        return -amps / (0.015 * (200 + 0.8 * volts)), (amps * 0.4 / 1.5 - slow) / 3

    exact = solve_ivp(rates, (0, 12), [200, 0], rtol=1e-9).y[0, -1]
    assert run["bank.voltage_v"][-1] == pytest.approx(exact, abs=0.02)
    leaking = run_of(
        "hess-ev",
        steady(15, 12),
        controller="off",
        bank={"leakage_resistance_ohm": 0.5, "parallel": 2},
    )
    assert leaking["bank.voltage_v"][-1] == pytest.approx(200 * np.exp(-12 / 155))


def test_a_direct_bank_shares_the_current_by_the_circuit():
    own = {"converter": {"model": "direct"}, "bank": {"series": 150}, "battery": {"parallel": 0.5}}
    run = run_of("hess-ev", controller="off", **own)
    volts, emf = steps(run, "battery.voltage_v"), before(run, "bank.voltage_v")
    amps, bank_amps = steps(run, "battery.current_a", "bank.current_a")
    assert volts == close(350 - 0.2 * amps)
    assert steps(run, "battery.power_w") + steps(run, "bank.power_w") == close(
        steps(run, "bus.load_w")
    )
    # With the total current held, the bank's voltage closes in on 350 - 0.2 × total.
    settled, farads = 350 - 0.2 * (amps + bank_amps), 310 / 150
    exact = (emf - settled) * (1 - np.exp(-DT / (0.53 * farads))) * farads / DT
    assert bank_amps == close(exact, 2e-3)


def test_a_batterys_converter_loses_its_share_both_ways():
    run = run_of(plain_car(), battery_converter={"efficiency": 0.9, "max_power_kw": 500})
    on_bus, own = steps(run, "battery_converter.power_w", "battery.power_w")
    assert own == close(on_bus * 0.9 ** -np.sign(on_bus))
    assert run.summary["battery_converter_loss_wh"] == pytest.approx(wh(own - on_bus))


@pytest.mark.parametrize(("kwh", "window"), [(8.8, 1 / 8.8), (2, 0.25)])
def test_a_plug_ins_window_and_its_plan(kwh, window):
    run = run_of("plug-in-hev", battery={"energy_kwh": kwh}, plug_in={"trip_km": 0.9})
    left = np.maximum(1 - before(run, "chassis.distance_m") / 900, 0)
    middle = 0.15 + window / 2
    assert steps(run, "plug_in.planned_soc") == close(middle + left * (0.9 - middle))


def test_a_charge_takes_the_time_of_its_energy():
    car = plain_car(battery=FLAT | {"initial_soc": 0.3}, charger={"efficiency": 0.9})
    run = sd.simulate(car, [sd.Charge(kw=11, to_soc=0.55)])
    amps = max(np.roots([96 * 0.0025 / 2, 96 * 3.8, -9900]))
    seconds = 0.25 * 66 * 3600 / 0.98 / amps
    assert run.summary["charging_s"] == pytest.approx(seconds, abs=0.7)
    assert run.summary["plug_kwh"] == pytest.approx(11 * seconds / 3600, rel=1e-4)
    assert energy_wh(run, "charger") == pytest.approx(100 * run.summary["plug_kwh"])
    assert run.summary["final_soc"] == pytest.approx(0.55, abs=1e-9)


def test_a_thevenin_cell_with_diffusion_hysteresis_and_a_falling_resistance():
    cell = {
        "model": "thevenin",
        "soc": [0, 0.5, 1],
        "ocv_v": [3.2, 3.7, 4.1],
        "discharge_resistance_ohm": 0.002,
    }
    cell |= {
        "rc_resistance_ohm": [0.001, 0.002],
        "rc_capacitance_f": [4000, 15_000],
        "exchange_current_a": 20,
    }
    cell |= {
        "depletion_per_a": [0.0004],
        "diffusion_time_s": [12],
        "hysteresis_v": 0.02,
        "hysteresis_ah": 0.3,
    }
    run = run_of(plain_car(), battery=cell)
    amps, soc = steps(run, "battery.current_a") / 2, before(run, "battery.soc")

    def mean_of_lag(values, seconds):
        share = (1 - np.exp(-DT / seconds)) * seconds / DT
        return share * shifted(lagged(values, seconds)) + (1 - share) * values

    load, branch = np.abs(shifted(amps)) / 20 + 1e-9, [0.0]
    for own in amps:
        branch.append(np.clip(branch[-1] - 2 * own * DT / 3600 / 0.3, -1, 1))
    volts = 3.7 + 0.8 * (soc - mean_of_lag(0.0004 * amps, 12) - 0.5) + 0.02 * np.array(branch[:-1])
    volts -= mean_of_lag(0.001 * np.arcsinh(load) / load * amps, 4) + mean_of_lag(0.002 * amps, 30)
    assert steps(run, "battery.voltage_v") == close(
        96 * (volts - np.where(amps > 0, 0.002, 0.0025) * amps)
    )


def test_a_kinetic_cell_has_two_wells():
    run = run_of(
        plain_car(), battery={"model": "kinetic", "available_share": 0.3, "recovery_time_s": 40}
    )
    amps = steps(run, "battery.current_a") / 2
    gap = lagged(amps * 40 * (1 / 0.3 - 1) / 33 / 3600, 40)
    assert steps(run, "battery.available") == close(steps(run, "battery.soc") - gap)


def test_a_neural_cell_is_a_circuit_whose_elements_come_from_its_network():
    rng, keys = np.random.default_rng(2), {"model": "neural", "memory_s": [7], "layers": [3, 2, 4]}
    keys |= {
        "weights": rng.uniform(-1, 1, 20).tolist(),
        "input_offset": [0.7, 20, 5],
        "input_scale": [0.2, 9, 12],
    }
    keys |= {"output_offset": [-0.01, 1e-3, 2e-3, 1e-3], "output_scale": [0.02, 2e-3, 1e-3, 3e-3]}
    run = run_of(plain_car(), battery=keys | {"soc": [0, 1], "ocv_v": 3.8})
    amps = steps(run, "battery.current_a") / 2
    past, share = shifted(lagged(amps, 7)), (1 - np.exp(-DT / 7)) * 7 / DT
    inputs = [before(run, "battery.soc"), 25 + 0 * amps, np.clip(past, -7, 17)]
    offset, out, into, slow = evaluated(run.vehicle.blocks["battery"], inputs)
    volts = (
        3.8
        + offset
        - np.where(amps > 0, out, into) * amps
        - slow * (share * past + (1 - share) * amps)
    )
    assert steps(run, "battery.voltage_v") == close(96 * volts)


def test_a_law_gives_no_cycles_at_twice_the_mean_current_of_its_tests():
    c_rate = np.abs(steps(run_of(plain_car()), "battery.current_a")) / 66
    mean = np.sum(c_rate**2) / np.sum(c_rate)
    for share, is_void in ((0.51, False), (0.49, True)):
        law = {"cycle_loss_pct": 8, "fitted_c_rate": [-0.1 * mean, share * mean]}
        assert np.isnan(run_of(plain_car(), ageing=law).summary["ageing_cycles"]) == is_void


def test_a_runs_doses_and_how_much_of_them_lies_outside_the_laws_data():
    law = {"calendar_loss_pct": [[2, 6]], "soc": [0, 1], "calendar_exponent": [0.6]}
    law |= {"calendar_activation_kj_per_mol": [40], "cycle_loss_pct": 8}
    law |= {"fitted_soc": [0.795, 0.895], "fitted_c_rate": [-5, 0.5]}
    car = plain_car(ageing=law | {"charge_stress": 0, "discharge_stress": 0, "cold_share": 0})
    run, values = run_of(car), final_values(car)
    soc, c_rate = steps(run, "battery.soc"), steps(run, "battery.current_a") / 66
    doses = (0.02 + 0.04 * soc) ** (1 / 0.6) * DT / (365.25 * 86_400)
    assert values["ageing.doses"] == pytest.approx([doses.sum()], rel=1e-3)
    assert values["ageing.doses_outside"] == pytest.approx([doses[soc < 0.793].sum()], rel=1e-3)
    assert values["ageing.full_cycles"] == pytest.approx(wh(np.abs(c_rate)) / 2)
    assert values["ageing.cycles_outside"] == pytest.approx(wh(c_rate[c_rate > 0.61]) / 2)


def test_a_bank_that_ends_emptier_is_refilled_in_every_score():
    own = {"ageing": {"cycle_loss_pct": 8, "charge_stress": 0.5, "discharge_stress": 0.25}}
    run = run_of("hess-ev", steady(15, 8), controller=lambda seen: 2000.0, **own)
    amps, summary = steps(run, "battery.current_a"), run.summary
    extra_ah, drawn_ah = summary["top_up_current_a"] * 8 / 3600, wh(amps)
    refills = (drawn_ah / 1.5 + extra_ah * (1 / 1.25 + 1 / 1.5)) / 68.57 / 2
    assert summary["scored_ageing_cycles"] == pytest.approx(summary["ageing_cycles"] + refills)
    car = run.vehicle.with_controller("filter").with_changes({"controller.target_fill": 0.1})
    run = run_of(car, steady(15, 8))
    values = final_values(car, steady(15, 8))
    amps, summary = steps(run, "battery.current_a"), run.summary
    amps_too = amps + summary["top_up_current_a"]
    lost_wh = wh(0.1 * amps_too**2) + summary["bank_heat_wh"] + summary["converter_loss_wh"]
    wear = summary["battery_wear_cycles"] * (1 + 16 * summary["top_up_current_a"] / abs(amps).sum())
    found = [values[f"converter.scored_{key}"] for key in ("peak", "loss", "wear")]
    peak = abs(amps).max() + summary["top_up_current_a"]
    assert found == pytest.approx([peak, 3600 * lost_wh, wear])


def test_a_converter_rests_while_parked_and_a_direct_bank_is_refilled_without_loss():
    cycle = sd.Cycle([0, 2, 4], [0, 0, 0], parked_s=[2, 4])
    run = run_of("hess-ev", cycle, controller=lambda seen: 500.0)
    assert steps(run, "converter.power_w") == close([500] * 4 + [0] * 4)
    own = {"converter": {"model": "direct"}, "bank": {"series": 150}}
    summary = run_of("hess-ev", steady(25, 4), controller="off", **own).summary
    missing_j = 0.5 * 310 / 150 * (350**2 - summary["bank_final_voltage_v"] ** 2)
    assert summary["top_up_current_a"] == pytest.approx(missing_j / 350 / 4)


def test_two_modes_of_diffusion_each_lag_by_their_own_time():
    cell = {"model": "thevenin", "soc": [0, 1], "ocv_v": [3.2, 4.1], "rc_resistance_ohm": [0]}
    cell |= {"rc_time_constant_s": [5], "discharge_resistance_ohm": 0.002}
    cell |= {"depletion_per_a": [4e-4, 9e-4], "diffusion_time_s": [3, 40]}
    run = run_of(plain_car(), battery=cell)
    amps, level = steps(run, "battery.current_a") / 2, before(run, "battery.soc")
    for gain, seconds in ((4e-4, 3), (9e-4, 40)):
        share = (1 - np.exp(-DT / seconds)) * seconds / DT
        level = level - gain * (share * shifted(lagged(amps, seconds)) + (1 - share) * amps)
    volts = 3.2 + 0.9 * level - np.where(amps > 0, 0.002, 0.0025) * amps
    assert steps(run, "battery.voltage_v") == close(96 * volts)


@pytest.mark.parametrize("raw_v", [2.0, 3.65, 3.75, 5.0])
def test_a_static_networks_voltage_is_held_where_the_cell_loses_energy_within_its_limits(raw_v):
    cell = NeuralStatic(
        **{"capacity_ah": 3, "ocv_v": 3.7, "discharge_resistance_ohm": 0.02, "initial_soc": 0.6},
        **{"min_voltage_v": 3.0, "max_voltage_v": 4.2, "senses_temperature": False},
        **{
            "layers": [2, 1, 2],
            "weights": [0] * 7,
            "input_offset": [-5, 0],
            "input_scale": [10, 1],
        },
        **{"output_offset": [raw_v - 0.5, -0.5], "output_scale": [1, 1]},
    )
    watts = np.array([0, 0.5, -0.5, 12, -12])
    signals = bench_run(cell, watts).signals()

    def by_circuit(power):
        return (3.7 + np.sqrt(3.7**2 - 0.08 * power)) / 2

    raw = raw_v + by_circuit(watts) - by_circuit(np.clip(watts, -5, 5))
    nearest = 3.7 + 0.1 * (by_circuit(watts) - 3.7)
    held = np.clip(raw, np.where(watts < 0, nearest, 3), np.where(watts > 0, nearest, 4.2))
    assert signals["battery.voltage_v"][1:] == close(held)
    beyond = watts / by_circuit(watts) - np.clip(watts, -5, 5) / by_circuit(np.clip(watts, -5, 5))
    assert signals["battery.network_current_a"][1:] == close(beyond)
