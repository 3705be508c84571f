"""A real day in every command, and weather from a cycle's columns."""

from pathlib import Path

import numpy as np
import pytest
from helpers.layouts import table

import softdyno as sd
from softdyno.engine import Block, Energy, Load
from softdyno.files.store.export import write_csv


def test_every_command_takes_the_temperature(cli):
    cold = ["--ambient-c", "-7"]
    run = cli.json("run", "compact-ev", "nycc", *cold)
    assert "climate control" in cli("run", "compact-ev", "nycc", *cold, "--report", "x.html")
    assert "climate control" in Path("x.html").read_text()
    on_nycc = ["compact-ev", "--cycles", "nycc", *cold]
    for rows in (
        cli.json("compare", *on_nycc, "--batteries", "leaf-rint")["rows"],
        cli.json("sweep", *on_nycc, "--vary", "cabin.setpoint_c=22,18")["rows"],
    ):
        assert rows[0]["climate_wh"] == run["climate_wh"]
    rated = cli.json("rate", "compact-ev", *cold)
    assert rated["city_range_km"] < 0.7 * sd.rate("compact-ev").summary["city_range_km"]
    assert rated["city_label_range_km"] is None


@pytest.mark.parametrize(
    ("name", "controller"), [("hess-ev", "filter"), ("parallel-hev", "assist")]
)
@pytest.mark.slow
def test_controllers_are_ranked_on_a_cold_day(cli, name, controller):
    arguments = [name, "--controllers", controller, "--cycles", "nycc", "--ambient-c", "-7"]
    (row,) = cli.json("bench", *arguments)["rows"]
    assert 0 < row["share_of_optimum_pct"] < 100


def test_one_command_plots_range_against_temperature(cli):
    vary = ["--until-empty", "--vary", "environment.temperature_c=-20:40:4", "--plot", "range.png"]
    ranges = [row["range_km"] for row in cli.json("sweep", "spark-ev", *vary)["rows"]]
    assert ranges[0] < ranges[1] < ranges[2] > ranges[3]
    assert (
        ranges[1]
        == cli.json("run", "spark-ev", "udds", "--until-empty", "--ambient-c", 0)["range_km"]
    )
    assert Path("range.png").exists()


def test_columns_give_the_weather_only_if_they_are_named(cli):
    header = "time_s,speed_kmh,Outside (F),wind_kmh,sun,altitude_m"
    Path("trip.csv").write_text(
        table(header, [0, 600], [50] * 2, [14, 50], [18] * 2, [300] * 2, [1500] * 2)
    )
    assert "climate_wh" not in cli.json("run", "compact-ev", "trip.csv")
    named = ["--columns", "ambient=3,headwind=4,sun=5"]
    cli("run", "compact-ev", "trip.csv", *named, "--out", "run.h5")
    run = sd.load_result("run.h5")
    assert run["environment.air_temperature_c"][[0, 300]] == pytest.approx([-10, 0], abs=0.02)
    assert run["environment.air_density_kg_per_m3"][0] == pytest.approx(
        84_556 / 287.05 / 263.15, 1e-4
    )
    assert (run["environment.wind_mps"][9], run["environment.sunshine_w_per_m2"][9]) == (5, 300)
    assert sd.simulate(run.vehicle, run.cycle, **run.settings).summary == run.summary
    swept = cli.json(
        "sweep", "compact-ev", "--cycles", "trip.csv", *named, "--vary", "cabin.fan_w=150"
    )
    assert swept["rows"][0]["climate_wh"] == run.summary["climate_wh"]
    overridden = cli.json("run", "compact-ev", "trip.csv", *named, "--ambient-c", 5)
    assert "temperature_c does nothing" in overridden["warnings"][0]


def test_keys_of_a_real_day_do_nothing_on_another_and_say_so():
    keys = {"cabin.setpoint_c": 25, "engine.initial_temperature_c": 0}
    summary = sd.simulate(sd.load_vehicle("compact-petrol", keys), "nycc").summary
    assert summary["fuel_g"] == sd.simulate("compact-petrol", "nycc").summary["fuel_g"]
    assert len([own for own in summary["warnings"] if "temperature_c is not set" in own]) == 2


@pytest.mark.parametrize(
    ("name", "key", "value", "message"),
    [
        ("compact-ev", "cabin.heater", "engine", "no engine to heat it"),
        ("parallel-hev", "cabin.compressor", "belt", "only in a car without a motor"),
        ("compact-petrol", "cabin.precondition_s", 600, "no plug"),
        ("compact-petrol", "pack_climate.heat_below_c", 5, "needs a battery"),
    ],
)
def test_climate_control_that_the_vehicle_cannot_have_is_refused(name, key, value, message):
    with pytest.raises(sd.InputError, match=message):
        sd.load_vehicle(name, {key: value})


class OwnHeater(Block):
    power = Load()
    used = Energy("own heater")

    def offer(self):
        self.power = 3600.0

    def commit(self):
        self.used += self.power * self.dt


def test_a_users_own_block_may_still_be_called_cabin(tmp_path):
    sd.load_vehicle("compact-ev").with_block("cabin", OwnHeater()).save(tmp_path / "car.toml")
    audit = sd.simulate(tmp_path / "car.toml", "nycc").audit
    assert [row["energy_wh"] for row in audit if row["block"] == "cabin"] == [pytest.approx(598)]


def test_a_calibration_finds_the_cabin_and_the_coolant_from_simulated_logs(cli):
    keys = {"cabin.cooling_cop": 1.4, "coolant.heat_capacity_j_per_k_per_kw": 700}
    true = sd.load_vehicle("compact-petrol", keys)
    for air_c, sun in ((-5, 0), (20, 0), (35, 800)):
        day = {"environment.temperature_c": air_c, "environment.sun_w_per_m2": sun}
        run = sd.simulate(true.with_changes(day), "udds", dt_s=0.2)
        signals = {
            "time_s": "time_s",
            "speed_mps": "chassis.speed_mps",
            "fuel (g/s)": "engine.fuel_gps",
            "Ambient (C)": "environment.air_temperature_c",
            "Coolant (C)": "engine.temperature_c",
        }
        write_csv(f"{air_c + 10}.csv", {name: run[signal] for name, signal in signals.items()})
    logs = ["5.csv", "30.csv", "45.csv", "--sun-w-per-m2", "0,0,800", "--keys", ",".join(keys)]
    summary = cli.json("fit", "vehicle", "compact-petrol", *logs, "--out", "car.toml")
    found = sd.load_vehicle("car.toml")
    assert {key: found[key] for key in keys} == pytest.approx(keys, rel=0.12)
    assert "environment" not in found.blocks
    assert np.max([row["engine_rmse_k"] for row in summary["own_rows"]]) < 1.5


def test_the_weather_of_a_vehicles_file_can_be_cleared(cli):
    sd.load_vehicle("compact-ev", {"environment.temperature_c": -7}).save("cold.toml")
    cleared = "cold.toml", "ece15", "--set", "environment=none"
    mild, warm = (cli.json("run", "compact-ev", "ece15", *own) for own in ((), ("--ambient-c", 30)))
    assert cli.json("run", *cleared)["battery_wh_per_km"] == mild["battery_wh_per_km"]
    assert cli.json("run", *cleared, "--ambient-c", 30)["climate_wh"] == warm["climate_wh"]
