"""Battery models fitted to simulated logs of a known cell."""

import numpy as np
import pytest
from helpers.cells import TRUE, pulse_log

import softdyno as sd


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
