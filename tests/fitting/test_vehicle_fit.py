"""Vehicles calibrated on simulated logs of a known one."""

from pathlib import Path

import numpy as np
import pytest
from helpers.support import plain_car

import softdyno as sd
from softdyno.files.store.export import write_csv


def write_log(name, car, cycle, column, signal, lag_s=0.0):
    result = sd.simulate(car, cycle)
    time = np.arange(0, result["time_s"][-1], 0.1) + 0.05
    values = result[signal][np.ceil(time - lag_s).astype(int).clip(0)]
    write_csv(
        name,
        {
            "time_s": time,
            "speed_mps": np.interp(time, result["time_s"], result["chassis.speed_mps"]),
            column: values,
        },
    )


def test_calibration_recovers_a_car_from_its_logs(cli):
    true = plain_car(
        motor={"efficiency": 0.84}, brakes={"regen_share": 0.55}, accessories={"power_w": 900}
    )
    plain_car().save("car.toml")
    for cycle in ("udds", "us06"):
        write_log(f"{cycle}.csv", true, cycle, "power_w", "battery.power_w", lag_s=2)
    summary = cli.json(
        "fit", "vehicle", "car.toml", "udds.csv", "us06.csv", "--out", "fit.toml", "--plot", "f.png"
    )
    found = sd.load_vehicle("fit.toml")
    assert [found["motor.efficiency"], found["brakes.regen_share"]] == pytest.approx(
        [0.84, 0.55], abs=0.02
    )
    assert found["accessories.power_w"] == pytest.approx(900, rel=0.05)
    assert abs(summary["energy_error_pct"]) < 1
    assert summary["rows"][0]["meter_lag_s"] == pytest.approx(2, abs=0.1)


def test_calibration_on_fuel_and_what_it_refuses(cli):
    true = sd.load_vehicle("compact-petrol", {"engine.indicated_efficiency": 0.36})
    write_log("trip.csv", true, "udds", "fuel (g/s)", "engine.fuel_gps")
    arguments = ["trip.csv", "--out", "fit.toml"]
    summary = cli.json(
        "fit", "vehicle", "compact-petrol", *arguments, "--keys", "engine.indicated_efficiency"
    )
    assert summary["calibrated"]["engine.indicated_efficiency"] == pytest.approx(0.36, abs=0.01)
    Path("fit.toml").unlink()
    assert "needs pack power" in cli.error("fit", "vehicle", "compact-ev", *arguments)
    assert "cannot be calibrated" in cli.error(
        "fit", "vehicle", "compact-petrol", *arguments, "--keys", "engine.fuel"
    )


def test_a_calibration_meets_the_total_though_peaks_hold_much_of_it(tmp_path):
    result = sd.simulate("compact-petrol", "udds")
    fuel = result["engine.fuel_gps"].copy()
    fuel[100::200] += 0.012 * fuel.sum()  # as an exhaust filter's cleaning does
    columns = {"time_s": result["time_s"], "speed_mps": result["chassis.speed_mps"]}
    write_csv(tmp_path / "trip.csv", columns | {"fuel (g/s)": fuel})
    fit = sd.fit_vehicle("compact-petrol", tmp_path / "trip.csv")
    assert sd.simulate(fit.vehicle, "udds").summary["fuel_g"] == pytest.approx(
        fuel.sum(), rel=0.015
    )
    assert abs(fit.summary["own_fuel_error_pct"]) < 1.5
    assert fit.summary["warnings"] == []


def test_a_calibration_that_stays_far_off_is_warned_of(cli):
    write_log(
        "bus.csv", plain_car(accessories={"power_w": 60_000}), "hwfet", "power_w", "battery.power_w"
    )
    cli("fit", "vehicle", "compact-ev", "bus.csv", "--out", "fit.toml")
    assert "Own energy error" in cli.out
    assert "% off this log's total" in cli.err


@pytest.mark.parametrize(
    ("name", "key", "figure"),
    [
        ("generic-ev", "wall_wh_per_km", 160),
        ("lead-acid-ev", "wall_wh_per_km", 140),
        ("compact-petrol", "fuel_l_per_100km", 7),
    ],
)
def test_one_published_figure_is_met_and_moves_the_other_cycle_with_it(cli, name, key, figure):
    cli("fit", "vehicle", name, "--measured", f"udds={figure}", "--out", "car.toml")
    assert cli.json("run", "car.toml", "udds")[key] == pytest.approx(figure, rel=1e-4)
    city, highway = (
        sd.simulate("car.toml", cycle).summary[key] / sd.simulate(name, cycle).summary[key] - 1
        for cycle in ("udds", "hwfet")
    )
    assert 0.3 < highway / city < 1.1


def test_a_figure_in_another_unit_is_refused_and_a_labels_is_doubted(cli):
    arguments = ["fit", "vehicle", "generic-ev", "--out", "car.toml", "--measured"]
    assert "own figure in Wh/km" in cli.error(*arguments, "udds=15.2")
    assert "not a label's" in cli.json(*arguments, "udds=215")["warnings"][0]
