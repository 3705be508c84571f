"""No storage model gives back more than it took."""

import functools

import numpy as np
import pytest
from helpers.cells import CELL, LOGS
from helpers.support import bench_run, energy_wh

import softdyno as sd
from softdyno.files.bundled import bundled
from softdyno.fitting.rig import drive

BUNDLED = [name for name in bundled("part") if sd.load_part(name).block.section == "battery"]
FITTED = ["rint", "thevenin", "kinetic", "neural", "neural-static", "neural-delayed"]
TAUGHT = ["lead-acid-rint neural-static", "lead-acid-rint neural-delayed"]


@functools.cache
def battery(name):
    if name in FITTED:
        options = {"hidden": [3]} if "neural" in name else {}
        return sd.fit_battery(LOGS[:2], name, capacity_ah=3, **options).part.block
    if name in TAUGHT:
        return sd.fit_battery(*name.split(), hidden=[3]).part.block
    return sd.load_part(name).block


def random_loop(rng, top):
    """Pulses and rests of any size and length, then the same the other way, some times over."""
    count = rng.integers(1, 8)
    levels = top * 10 ** rng.uniform(-2.5, 0) * rng.uniform(-1, 1, count)
    out = np.repeat(
        levels * (rng.random(count) > 0.2), (10 ** rng.uniform(0, 2, count)).astype(int)
    )
    loop = np.concatenate([out, np.zeros(rng.integers(300)), -out[:: rng.choice([1, -1])]])
    return np.append(0.0, np.tile(loop, rng.integers(1, 4)))


def closed(store, section, amps, dt, celsius):
    """The run of a loop, with a last slow leg that brings the charge back to where it began.

    That leg is needed where a limit, or a model's own current, departs from the current asked.
    """
    for _ in range(8):
        run = drive(store, dt * np.arange(len(amps)), amps, True, celsius)
        current = run.signals()[f"{section}.current_a"]
        if abs(current.sum()) <= 1e-7 * np.abs(current).sum():
            return run
        amps = np.append(amps, np.full(200, -current.sum() / 200))
    return None


def assert_passive(stores, section, top_a, rng):
    scored = 0
    for store in stores:
        dt, celsius = rng.choice([0.1, 1, 5]), rng.uniform(-40, 70)
        run = closed(store, section, random_loop(rng, top_a), dt, celsius)
        if run is not None:
            power = run.signals()[f"{section}.power_w"]
            assert power.sum() <= 1e-7 * np.abs(power).sum(), (dt, celsius)
            scored += 1
    assert scored > 0.7 * len(stores)


@pytest.mark.parametrize("name", BUNDLED + FITTED + TAUGHT)
def test_no_closed_loop_of_a_battery_gains_energy(name):
    cell, rng = battery(name), np.random.default_rng(7)
    cells = [cell.replace(initial_soc=soc) for soc in rng.uniform(0.1, 0.95, 100)]
    assert_passive(cells, "battery", 2 * cell.nominal_capacity_ah(), rng)


@pytest.mark.parametrize(
    "changes",
    [{}, {"slow_resistance_ohm": 0.004}, {"voltages_v": [0, 2.5], "capacitance_f": [200, 400]}],
)
def test_no_closed_loop_of_a_bank_gains_energy(changes):
    rng = np.random.default_rng(7)
    banks = [CELL.replace(**changes, initial_voltage_v=v) for v in rng.uniform(0.8, 2.2, 100)]
    assert_passive(banks, "bank", 2.0, rng)


@pytest.mark.parametrize("name", BUNDLED + FITTED + TAUGHT)
def test_a_battery_gives_the_power_asked_and_gains_nothing_at_rest(name):
    cell = battery(name).replace(initial_soc=0.6)
    watts = (
        np.concatenate([[0.5, -0.4, 0.01, -0.01, 0.7], np.zeros(3600)]) * cell.nominal_energy_wh()
    )
    signals = bench_run(cell, watts).signals()
    power = signals["battery.voltage_v"] * signals["battery.current_a"]
    assert power[1:] == pytest.approx(watts, abs=1e-9)
    assert np.ptp(signals["battery.soc"][5:]) == 0


@pytest.mark.parametrize("name", TAUGHT)
@pytest.mark.parametrize("vehicle", ["series-hev", "parallel-hev"])
def test_a_hybrid_burns_as_much_with_a_network_as_with_its_teacher(vehicle, name):
    for cycle in ("udds", "hwfet", "us06"):
        taught, teacher = (
            sd.simulate(sd.load_vehicle(vehicle).with_battery(cell), cycle, balance_charge=True)
            for cell in (battery(name), "lead-acid-rint")
        )
        fuel = teacher.summary["balanced_fuel_g"]
        assert taught.summary["balanced_fuel_g"] == pytest.approx(fuel, rel=0.02)


def test_the_papers_raw_outputs_are_scored_too():
    summary = sd.replay(sd.Part(battery("neural-static")), LOGS[3]).summary
    assert 0.99 < summary["raw_current_r2"] < summary["current_r2"]


@pytest.mark.parametrize("teacher", BUNDLED)
def test_every_bundled_battery_can_teach(teacher):
    fit = sd.fit_battery(teacher, "rint")
    assert fit.summary["fitted_soc"][0] < 0.25
    assert fit.summary["current_r2"] > 0.98


def test_a_cell_cannot_be_filled_cheaply_while_it_is_cold_and_small():
    cell = battery("leaf-rint").replace(capacity_ah=[20, 30, 40], initial_soc=0.9)
    amps = np.repeat([0, 10, 0, -10, 0], [1, 1800, 2, 1800, 2])
    celsius = np.repeat([40, 10, 40], [1801, 1802, 2])
    soc = drive(cell, np.arange(float(len(amps))), amps, True, celsius).signals()["battery.soc"]
    assert soc[1802] == pytest.approx(1 - (0.1 * 40 + 5) / 20)
    assert soc[-1] == pytest.approx(0.9)


def test_charge_that_a_slower_discharge_recovers_is_in_the_audit():
    trip = sd.Cycle([0, 40, 600, 660, 9000], [0, 27, 27, 0, 0])
    result = sd.simulate(sd.load_vehicle("lead-acid-ev", {"accessories.power_w": 300}), trip)
    soc, car = result["battery.soc"], result.vehicle
    risen = np.maximum(np.diff(soc), 0)[result["battery.current_a"][1:] >= 0].sum()
    assert risen > 0.02
    expected_wh = risen * car.blocks["battery"].nominal_energy_wh()
    assert energy_wh(result, "recovered charge") == pytest.approx(expected_wh, rel=0.05)
    assert result.summary["energy_residual"] < 1e-9
