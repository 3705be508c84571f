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
        "outside its fitted range" in w and "cell current reached" in w for w in summary["warnings"]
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


def pulses(start_soc, end_soc):
    """Minutes of 2.5 A and of rest, on a 2.5 Ah cell of 3.2 to 4.2 V."""
    cell = TRUE.replace(capacity_ah=2.5, ocv_v=[3.2, 4.2], initial_soc=start_soc)
    current = np.tile(np.repeat([0.0, 2.5], 60), round(60 * (start_soc - end_soc)))
    signals = drive(cell, np.arange(float(len(current))), current, True, 25).signals()
    return sd.Log(signals["time_s"], signals["battery.voltage_v"], signals["battery.current_a"])


def test_a_log_that_is_taken_to_start_full_says_so_and_is_doubted(cli):
    pulses(0.6, 0.1).save("low.csv")
    pulses(1.0, 0.5).save("full.csv")
    fit = ["--capacity-ah", 2.5, "--out", "cell.toml"]
    assert "low.csv is taken to start full" in cli("fit", "battery", "low.csv", *fit)
    assert "3.80 V is low for full" in cli.err
    assert "taken to start full" in cli("replay", "cell.toml", "low.csv")
    assert (
        "full"
        not in cli(
            "fit",
            "estimator",
            "low.csv",
            "--model",
            "counting",
            *fit[:2],
            "--initial-soc",
            0.6,
            "--out",
            "e.toml",
        )
        + cli.err
    )
    cli("fit", "battery", "full.csv", *fit)
    assert "low for full" not in cli.err


def test_of_logs_of_an_unknown_chemistry_the_low_one_is_named():
    logs = [
        sd.Log(x.time_s, 6 * x.voltage_v, x.current_a) for x in (pulses(1, 0.5), pulses(0.6, 0.1))
    ]
    warnings = sd.fit_battery(logs, "rint", capacity_ah=2.5).summary["warnings"]
    assert any("It does not start full" in w for w in warnings)


def test_a_voltage_limit_is_not_invented():
    half = sd.fit_battery(pulses(1.0, 0.5), capacity_ah=2.5).part
    assert half.block.min_voltage_v == 0
    car = sd.load_vehicle("compact-ev").with_battery(half)
    free, limited = (
        sd.simulate(v, "udds", until_empty=True).summary
        for v in (car, car.with_changes({"battery.min_voltage_v": 3.0}))
    )
    assert free["range_km"] == pytest.approx(limited["range_km"], rel=0.02)
    assert any("outside its fitted range" in warning for warning in free["warnings"])
    low = sd.fit_battery(pulses(0.6, 0.02), capacity_ah=2.5, initial_soc=0.6).part.block
    assert low.max_voltage_v is None
    assert low.min_voltage_v == pytest.approx(3.14, abs=0.03)


@pytest.mark.parametrize(
    "option", [{"rc_pairs": 3}, {"delays": 2}, {"selection": "random"}, {"capacity_ah": 9}]
)
def test_an_option_that_does_nothing_is_warned_of(option):
    warnings = sd.fit_battery("leaf-rint", "rint", **option).summary["warnings"]
    assert f"--{next(iter(option)).replace('_', '-')} does nothing" in warnings[0]
