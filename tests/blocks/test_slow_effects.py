"""Hysteresis, diffusion, charge transfer and a bank's slow branch: closed forms, then fits."""

import numpy as np
import pytest
from helpers.cells import CELL, LOGS, TRUE

import softdyno as sd
from softdyno.blocks.estimators.kalman import Kalman
from softdyno.fitting.estimator.replay import replay_estimator
from softdyno.fitting.rig import drive, log_of, terminals
from softdyno.fitting.samples import sample_of

BARE = TRUE.replace(rc_resistance_ohm=[0, 0], discharge_resistance_ohm=0, initial_soc=0.5)


def run_of(store, amps, dt=1.0):
    return drive(store, dt * np.arange(len(amps) + 1.0), np.append(0.0, amps), True, 25.0)


def over_the_open_circuit(cell, amps):
    signals = run_of(cell, amps).signals()
    return signals["battery.voltage_v"][1:] - (3.3 + 0.8 * signals["battery.soc"][:-1])


def test_hysteresis_stays_at_rest_and_follows_the_net_charge():
    cell = BARE.replace(hysteresis_v=0.02, hysteresis_ah=0.1)
    gap = over_the_open_circuit(cell, [3.6] * 200 + [0] * 5000 + [-3.6] * 25 + [0] + [-3.6] * 200)
    assert gap[[5199, 5225, -1]] == pytest.approx([-0.02, -0.01, 0.02])


def test_the_area_of_a_hysteresis_loop_is_heat():
    cell = BARE.replace(hysteresis_v=0.02, hysteresis_ah=1e-4)
    run = run_of(cell, [3.6] * 1000 + [-3.6] * 1000)
    assert run.figures()["battery_heat_wh"] == pytest.approx(2 * 0.02 * 1.0, rel=0.005)
    assert run.residual < 1e-9


def test_diffusion_empties_the_surface_with_its_time_constants():
    cell = BARE.replace(depletion_per_a=[0.01, 0.03], diffusion_time_s=[20, 400])
    time = np.arange(600) + 0.5
    depletion = 2 * (0.01 * -np.expm1(-time / 20) + 0.03 * -np.expm1(-time / 400))
    assert over_the_open_circuit(cell, [2] * 600) == pytest.approx(-0.8 * depletion, abs=5e-6)


@pytest.mark.parametrize("amps", [0.1, 2, 9])
def test_charge_transfer_follows_butler_and_volmer(amps):
    cell = BARE.replace(rc_resistance_ohm=[0.05, 0], exchange_current_a=1.5)
    settled = over_the_open_circuit(cell, [amps] * 200)[-1]
    assert settled == pytest.approx(-0.05 * 1.5 * np.arcsinh(amps / 1.5), rel=1e-6)


def test_a_fit_finds_hysteresis_only_where_there_is_some():
    rng = np.random.default_rng(0)
    pulses = np.repeat(rng.choice([0, 1, 3], 150), 40)
    cell = TRUE.replace(hysteresis_v=0.02, hysteresis_ah=0.15)
    for truth, expected in ((cell, 0.02), (TRUE, 0)):
        logs = [
            log_of(run_of(truth.replace(initial_soc=soc), sign * pulses), 25, f"from {soc}")
            for soc, sign in ((0.95, 1), (0.05, -1))
        ]
        found = sd.fit_battery(logs, capacity_ah=3, initial_soc=[0.95, 0.05]).part.block
        half_gap = np.median(found.hysteresis_v or 0)
        assert half_gap == pytest.approx(expected, rel=0.1)


def test_the_usual_estimator_beats_the_filter_alone_from_an_unknown_start():
    cell, both = (sd.load_part(f"pf18650-{name}").block for name in ("thevenin", "soc"))
    alone = Kalman(**{k: v for k, v in both.given_parameters().items() if k in Kalman.model_fields})
    drive_a = np.repeat(np.random.default_rng(0).choice([0, 1, 2, 4], 300), 10)
    sample = sample_of(sd.virtual_test(cell, current_a=drive_a, temperature_c=-10), 2.9, 1.0)
    errors = [replay_estimator(b, sample.after(2000)).scores["soc_rmse_pct"] for b in (both, alone)]
    assert errors[0] < 0.5 * errors[1]


def test_logs_that_give_no_circuit_get_the_network_alone():
    steady = [sd.virtual_test(TRUE, current_a=3.0)]
    assert sd.fit_estimator(steady, capacity_ah=3, hidden=[2]).summary["model"] == "neural"
    assert sd.fit_estimator(LOGS[:1], capacity_ah=3, hidden=[2]).summary["model"] == "combined"


SLOW = CELL.replace(slow_resistance_ohm=0.004, slow_time_s=6.0)


def test_a_banks_slow_branch_sags_and_recovers():
    amps, time = [10] * 200 + [0] * 300, 0.1 * np.arange(500) + 0.05
    run = run_of(SLOW, amps, 0.1)
    sag = terminals(run_of(CELL, amps, 0.1))[0][1:] - terminals(run)[0][1:]
    rise = 0.04 * -np.expm1(-np.minimum(time, 20) / 6)
    assert sag == pytest.approx(rise * np.exp(-np.maximum(time - 20, 0) / 6), abs=1e-5)
    assert run.residual < 1e-9


def test_a_fit_finds_a_banks_slow_branch():
    logs = [sd.virtual_test(SLOW, current_a=amps, dt_s=0.1) for amps in (5, 20, 40)]
    found = sd.fit_supercap(logs).part.block
    assert found.slow_resistance_ohm == pytest.approx(0.004, rel=0.15)
    assert found.slow_time_s == pytest.approx(6, rel=0.35)
