"""The fuel cell, with its least load, its ramp and its converter."""

import numpy as np
import pytest
from helpers.support import energy_wh, random_cycle, steady

import softdyno as sd


def car(**keys):
    return sd.load_vehicle("fuel-cell-ev", {f"fuel_cell.{k}": v for k, v in keys.items()})


def asking(watts):
    return lambda seen: watts


def test_hydrogen_follows_faradays_law():
    flat = {"cell_voltage_v": 0.7, "pump_share": 0.0, "compressor_share": 0.0, "utilisation": 1.0}
    run = sd.simulate(car(**flat).with_controller(asking(14e3)), steady(25, 100))
    moles = 14e3 / 0.7 * 100 / (2 * 96485.33)
    assert run.summary["fuel_g"] == pytest.approx(2.01588 * moles + 0.02)
    assert run.summary["hydrogen_kg_per_100km"] == pytest.approx(run.summary["fuel_g"] / 25)
    assert run["fuel_cell.power_w"][1:] == pytest.approx(0.97 * 14e3)
    assert energy_wh(run, "fuel cell converter") == pytest.approx(0.03 * 14e3 / 36)


def test_at_full_load_the_auxiliaries_take_their_shares():
    run = sd.simulate(car(max_power_kw=10).with_controller(asking(1e6)), steady(25, 10))
    stack_w = 10e3 / (1 - 0.003 - 0.12)
    assert run["fuel_cell.auxiliary_w"][-1] == pytest.approx(stack_w - 10e3)
    grams = stack_w / 0.6 * 2.01588 / (2 * 96485.33) / 0.99
    assert run["fuel_cell.fuel_gps"][-1] == pytest.approx(grams)


@pytest.mark.parametrize("dt_s", [1.0, 0.1])
def test_it_keeps_to_its_least_load_and_its_ramp(dt_s):
    roomy = car(ramp_kw_per_s=5, least_load=0.04).with_changes({"battery.parallel": 20})
    jumpy = roomy.with_controller(lambda seen: (0.0, 60e3, 1.0)[int(seen.time_s // 20) % 3])
    power = sd.simulate(jumpy, steady(20, 130), dt_s=dt_s)["fuel_cell.net_power_w"]
    assert power[power > 0].min() == pytest.approx(0.04 * 114e3)
    running = (power[1:] > 0) & (power[:-1] > 0)
    change = np.diff(power)
    assert change[running].max() == pytest.approx(5e3 * dt_s)
    assert change[running].min() == pytest.approx(-5e3 * dt_s)
    assert np.abs(change[~running][1:]).max() <= max(5e3 * dt_s, 0.04 * 114e3) + 1e-6


def test_starts_and_swings_are_counted():
    def pulses(seen):
        return 11.4e3 if seen.time_s % 20 < 10 else 0.0

    summary = sd.simulate(car().with_controller(pulses), steady(15, 95)).summary
    assert summary["fuel_cell_starts"] == 5
    assert summary["fuel_cell_load_swings"] == pytest.approx(0.5)


def test_without_start_stop_it_idles_but_not_while_parked():
    cycle = sd.Cycle([0, 30], [0, 0], parked_s=[[10, 20]])
    run = sd.simulate(car(start_stop=False), cycle)
    assert run["fuel_cell.net_power_w"][5] == pytest.approx(0.03 * 114e3)
    assert run["fuel_cell.fuel_gps"][15] == 0


@pytest.mark.parametrize("seed", range(20))
def test_its_books_hold_with_parts_that_are_too_small(seed):
    rng = np.random.default_rng(seed)
    own = car(
        max_power_kw=rng.uniform(5, 120),
        ramp_kw_per_s=rng.uniform(1, 50),
        least_load=rng.uniform(0, 0.5),
        start_stop=bool(seed % 2),
    )
    small = {
        "battery.parallel": rng.choice([1e-3, 0.2]),
        "battery.initial_soc": rng.uniform(0.4, 0.8),
    }
    summary = sd.simulate(own.with_changes(small), random_cycle(rng, 300)).summary
    assert summary["energy_residual"] < 1e-9
    assert summary["stop_reason"] == "completed"


def test_it_is_rated_and_calibrated_in_hydrogen():
    summary = sd.rate("fuel-cell-ev").summary
    lap = sd.simulate("fuel-cell-ev", "hwfet", balance_charge=True).summary
    kg = lap["balanced_hydrogen_kg_per_100km"]
    assert summary["highway_hydrogen_kg_per_100km"] == kg
    assert summary["highway_label_hydrogen_miles_per_kg"] == pytest.approx(0.7 * 62.137 / kg, 1e-4)
    fit = sd.fit_vehicle("fuel-cell-ev", measured={"hwfet": 1.05 * kg})
    assert fit.summary["rows"][0]["after"] == pytest.approx(1.05 * kg, rel=3e-3)
