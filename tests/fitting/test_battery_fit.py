"""Battery models fitted to simulated logs of a known cell."""

import numpy as np
import pytest
from helpers.cells import LOGS, TRUE, pulse_log

import softdyno as sd
from softdyno.fitting.rig import drive
from softdyno.learn.levenberg import Examples, Schedule, search
from softdyno.learn.network import scaling, untrained


def test_a_fit_recovers_known_parameters():
    fit = sd.fit_battery([pulse_log(TRUE, seed) for seed in range(3)], capacity_ah=3.0)
    found = fit.part.block
    assert found.rc_time_constant_s == pytest.approx([8, 120], rel=0.05)
    assert np.median(found.discharge_resistance_ohm) == pytest.approx(0.02, rel=0.03)
    assert np.median(found.rc_resistance_ohm, axis=1) == pytest.approx([0.01, 0.015], rel=0.05)
    assert np.interp(0.5, found.soc, found.ocv_v) == pytest.approx(3.7, abs=0.002)
    assert fit.summary["left_out"] == "whole logs"
    assert fit.summary["voltage_rmse_mv"] < 1


@pytest.mark.parametrize("model", ["rint", "thevenin", "kinetic", "neural", "neural-static"])
def test_a_log_becomes_a_part_that_replays(cli, model):
    pulse_log(TRUE).save("a.csv")
    pulse_log(TRUE, 1).save("b.csv")
    small = ["--hidden", 3] * ("neural" in model)
    cli("fit", "battery", "a.csv", "--model", model, *small, "--capacity-ah", 3, "--out", "cell.h5")
    scores = cli.json("replay", "cell.h5", "b.csv")
    has_memory = model in ("thevenin", "neural")
    assert scores["voltage_rmse_mv"] < (5 if has_memory else 40)
    assert scores["current_r2"] > (0.999 if has_memory else 0.95)


def test_a_network_trained_on_too_little_power_says_so_and_keeps_up():
    rng = np.random.default_rng(0)
    gentle = sd.virtual_test("lead-acid-rint", current_a=np.repeat(rng.uniform(0, 12, 900), 10))
    part = sd.fit_battery(
        gentle, "neural-static", hidden=[3], capacity_ah=25, changes={"min_voltage_v": 9.5}
    ).part
    summary = sd.simulate(sd.load_vehicle("lead-acid-ev").with_battery(part), "hwfet").summary
    assert summary["battery_outside_fit_s"] > 500
    assert any(
        "outside its fitted range" in w and "cell current by up to" in w
        for w in summary["warnings"]
    )
    assert summary["max_speed_miss_kmh"] == 0
    assert summary["energy_residual"] < 1e-9


@pytest.mark.parametrize(
    ("current", "message"), [([9.0] * 20, "too short"), ([1.0] * 5000, "current hardly changes")]
)
def test_logs_that_cannot_identify_a_model_are_refused(current, message):
    time = np.arange(float(len(current)))
    with pytest.raises(sd.InputError, match=message):
        sd.fit_battery(sd.Log(time, 4 - time * 1e-4, np.array(current)), capacity_ah=3)


@pytest.mark.parametrize("celsius", [24.5, 25.5, 40.0])
def test_a_temperature_that_never_varied_has_no_effect(celsius):
    fitted = sd.fit_battery(LOGS[:2], "neural", capacity_ah=3, hidden=[3]).part.block
    weights = np.array(fitted.weights)
    weights[2] = 1.0  # as stored by release 374f5e0, which left this weight at its random start
    stored = fitted.replace(weights=weights)
    for cell in (fitted, stored):
        usual, other = (
            drive(cell, np.arange(200.0), np.full(200, 3.0), True, c).signals()
            for c in (25, celsius)
        )
        assert other["battery.voltage_v"] == pytest.approx(usual["battery.voltage_v"], abs=1e-6)


def test_a_network_has_no_weight_on_a_constant_input():
    inputs = np.column_stack([np.linspace(-1, 1, 50), np.full(50, 7.0)])
    examples = Examples(inputs, inputs[:, :1] ** 2)
    scaled = untrained(scaling(inputs, -1, 1), scaling(examples.targets, -1, 1))
    network = search(scaled, [(3,)], examples, examples, Schedule())[0]
    assert network.predict(inputs + np.array([0, 0.5])) == pytest.approx(examples.targets, abs=0.01)
