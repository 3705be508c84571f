"""Estimators on simulated logs, in the car, and with bad input."""

import numpy as np
import pytest
from helpers.cells import LOGS, TRUE, fitted
from helpers.support import steady

import softdyno as sd
from softdyno.blocks.estimators.sensor import Sensor
from softdyno.blocks.rigs.playback import Recording
from softdyno.engine.runner import run_through
from softdyno.engine.system import System
from softdyno.learn.local_models import LocalModels


@pytest.mark.parametrize(
    ("model", "limit"),
    [("kalman", 0.3), ("combined", 0.3), ("neural", 1), ("anfis", 3), ("lolimot", 5), ("soac", 3)],
)
def test_each_finds_the_soc_of_a_log_it_never_saw(model, limit):
    assert sd.replay(fitted(model), LOGS[3]).summary["soc_rmse_pct"] < limit


def test_counting_never_loses_its_first_error_and_drifts_with_an_offset():
    log = sd.virtual_test(TRUE, current_a=3.0)
    options = {"capacity_ah": 3, "changes": {"initial_guess": 0.9}}
    assert sd.replay("counting", log, **options).summary["soc_max_error_pct"] == pytest.approx(10)
    options["changes"] = {"initial_guess": 1.0, "sensor.current_offset_a": -0.03}
    assert sd.replay("counting", log, **options).summary["soc_max_error_pct"] == pytest.approx(
        1, rel=0.01
    )


def watched(block, time_s, series):
    system = System({"battery": Recording(), "sensor": Sensor(), "estimator": block})
    names = ("battery.voltage_v", "battery.current_a", "battery.temperature_c")
    run = run_through(system, time_s, dict(zip(names, series, strict=True)))
    return run.signals()["estimator.soc"]


@pytest.mark.parametrize("model", ["combined", "kalman", "lolimot", "neural", "soac", "supercap"])
def test_in_the_car_it_gives_what_it_gives_offline(model):
    block = fitted(model).block
    car = sd.load_vehicle("hess-ev" if model == "supercap" else "compact-ev")
    car = car.with_estimator(block).with_changes({"sensor.current_noise_a": 3.0})
    result = sd.simulate(car, "us06")
    series = [result[f"sensor.{key}"] for key in ("voltage_v", "current_a", "temperature_c")]
    estimate = watched(block, result["time_s"], series)
    assert estimate == pytest.approx(result["estimator.soc"], abs=1e-12)
    assert 0 <= estimate.min() < estimate.max() <= 1


def test_the_kernel_of_local_models_agrees_with_the_learner():
    block = fitted("lolimot").block
    boxes = [int(index) for index in block.box_inputs]
    centres, widths = (
        np.reshape(values, (-1, len(boxes))) for values in (block.centres, block.widths)
    )
    model = LocalModels(boxes, centres, widths, np.reshape(block.coefficients, (len(centres), -1)))
    inputs = np.column_stack([np.linspace(3.5, 3.9, 9), np.linspace(5, -2, 9), np.full(9, 25.0)])
    estimate = watched(block, np.arange(9.0), inputs.T)
    assert estimate[1:] == pytest.approx(model.predict(inputs)[1:], abs=1e-7)


def test_the_sensor_errs_as_it_is_told_to():
    def read(**keys):
        car = sd.load_vehicle("compact-ev").with_estimator("counting")
        result = sd.simulate(
            car.with_changes({f"sensor.{k}": v for k, v in keys.items()}), steady(5, 9000)
        )
        return 2 * result["sensor.current_a"][1:], result["battery.current_a"][1:]

    seen, true = read(current_gain_error=0.1, current_offset_a=2, current_noise_a=0.5)
    error = seen - 1.1 * true
    assert (error.mean(), error.std()) == pytest.approx((2, 0.5), abs=0.02)
    assert abs(np.corrcoef(error[1:], error[:-1])[0, 1]) < 0.04
    assert np.array_equal(read(current_noise_a=1)[0], read(current_noise_a=1)[0])
    assert not np.array_equal(read(current_noise_a=1)[0], read(current_noise_a=1, seed=1)[0])
    assert set(read(current_noise_a=1, current_resolution_a=0.5)[0] % 0.5) == {0}


def test_soac_tells_the_range():
    car = (
        sd.load_vehicle("lead-acid-ev")
        .with_battery("lead-acid-kinetic")
        .with_changes({"battery.parallel": 1})
    )
    logs = [
        sd.virtual_test("lead-acid-kinetic", current_a=amps, cutoff_v=10.8) for amps in (15, 20)
    ]
    car = car.with_estimator(
        sd.fit_estimator(logs, "soac", capacity_ah=40, bands_a=[100], hidden=[2]).part
    )
    whole = sd.simulate(car, steady(20, 3600), until_empty=True).summary["range_km"]
    half = sd.simulate(car, steady(20, 2500)).summary
    assert half["distance_km"] + half["estimated_range_km"] == pytest.approx(whole, rel=0.15)


def test_the_shipped_estimator_in_a_car_with_its_cell_and_with_another(cli):
    arguments = ["run", "compact-ev", "udds", "--estimator", "pf18650-soc"]
    summary = cli.json(*arguments, "--battery", "pf18650-thevenin", "--plot", "e.png")
    assert summary["estimator_rmse_pct"] < 2
    assert summary["warnings"] == []
    cli(*arguments)
    assert "made for a cell of 2.9 Ah" in cli.err
    assert "outside its fitted range" in cli.err


def test_the_commands_and_what_they_say_of_a_missing_temperature(cli):
    sd.Log(LOGS[0].time_s, LOGS[0].voltage_v, LOGS[0].current_a).save("a.csv")
    assert (
        cli.json(
            "fit", "estimator", "a.csv", "--model", "lolimot", "--capacity-ah", 3, "--out", "e.h5"
        )["rules"]
        >= 1
    )
    summary = cli.json("replay", "e.h5,counting", "a.csv", "--plot", "e.png")
    assert [row["part"] for row in summary["rows"]] == ["e.h5", "counting"]
    assert "no temperature column" in summary["warnings"][0]
    assert "--capacity-ah is missing" in cli.error("fit", "estimator", "a.csv", "--out", "e.h5")
    fitted("supercap").save("bank.h5")
    assert "watches a bank" in cli.error("run", "compact-ev", "udds", "--estimator", "bank.h5")


def test_sensor_errors_are_said_not_to_reach_the_controller():
    noisy = {"sensor.current_noise_a": 20}
    hybrid = sd.load_vehicle("power-split-hev").with_estimator("counting").with_changes(noisy)
    assert hybrid.warnings == (
        "sensor.current_noise_a changes only the estimate, as the controller sees the true values.",
    )
    assert not sd.load_vehicle("compact-ev").with_estimator("counting").with_changes(noisy).warnings
