"""Inputs that change over a run, and are filled by name."""

from pathlib import Path

import numpy as np
import pytest
from helpers.support import energy_wh, plain_car, steady

import softdyno as sd
from softdyno.engine import Block, Feed, Output


class Scales(Block):
    kg = Feed("kg")
    doubled = Output("kg")

    def commit(self):
        self.doubled = 2.0 * self.kg


WEIGHED = plain_car().with_block("scales", Scales())


@pytest.mark.parametrize(
    ("given", "expected"),
    [(7, [7] * 4), ([0, 40], [10, 20, 30, 40]), ([[1, 5], [3, 9]], [5, 7, 9, 9])],
    ids=["a number", "one for each time", "pairs"],
)
def test_a_users_feed_reads_what_is_given_under_its_name(given, expected):
    drive = sd.Drive(steady(10, 4), repeat=2, inputs={"scales.kg": given})
    assert (sd.simulate(WEIGHED, drive)["scales.doubled"][1:] / 2).tolist() == 2 * expected


@pytest.mark.parametrize(
    "study",
    [
        lambda car: sd.simulate(car, "ece15"),
        lambda car: sd.simulate(car, [sd.Park(hours=1)]),
        lambda car: sd.Stepper(car, "ece15"),
        lambda car: sd.sweep(car, "ece15", {"chassis.mass_kg": [1000, 1100]}),
        lambda car: sd.rate(car),
    ],
)
def test_a_feed_that_nothing_fills_is_refused(study):
    with pytest.raises(sd.InputError, match=r"nothing fills the feed scales\.kg"):
        study(WEIGHED)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"scales.kgs": 1}, r"Did you mean scales\.kg\?"),
        ({"chassis.mass_kg": 1}, "Only a Feed can change"),
        ({"scales.kg": [1, 2, 3]}, "has 3 values"),
        ({"scales.kg": float("nan")}, "finite numbers"),
        ({"scales.kg": [[0, 1], [9, 2], [5, 1]]}, "must rise"),
        ({"scales.kg": 1, "chassis.payload_kg": -5}, "payload_kg must be from 0"),
    ],
)
def test_a_bad_input_is_refused(inputs, message):
    with pytest.raises(sd.InputError, match=message):
        sd.simulate(WEIGHED, sd.Drive(steady(10, 20), inputs=inputs))


def test_a_feed_holds_its_last_value_while_parked():
    drive = sd.Drive("ece15", inputs={"scales.kg": [[0, 1], [100, 6]]})
    first = sd.simulate(WEIGHED, [sd.Park(minutes=2), drive, sd.Park(minutes=2)])
    assert first["scales.kg"][[1, -1]].tolist() == [1, 6]
    assert sd.simulate(WEIGHED, sd.Park(minutes=1), start=first)["scales.kg"][-1] == 6


def test_a_payload_is_mass_on_top_of_the_vehicles():
    loaded = sd.simulate(plain_car(chassis={"payload_kg": 400}), "ece15").summary
    heavy = sd.simulate(plain_car(chassis={"mass_kg": 1900}), "ece15").summary
    assert loaded["vehicle_mass_kg"] == 1900
    assert loaded["battery_wh_per_km"] == pytest.approx(heavy["battery_wh_per_km"], rel=1e-12)


def test_a_coast_downs_rolling_term_grows_with_the_payload():
    terms = {"coastdown_a_n": 150, "coastdown_b_n_per_mps": 0, "coastdown_c_n_per_mps2": 0.4}
    result = sd.simulate(plain_car(chassis=terms | {"payload_kg": 500}), steady(10, 360))
    assert energy_wh(result, "rolling") == pytest.approx(150 * 2000 / 1500)


def test_mass_that_boards_at_speed_brings_its_motion_and_keeps_the_audit_closed():
    time = [0, 10, 11, 30, 50]
    cycle = sd.Cycle(time, [20, 20, 20, 20, 0], 0.03, payload_kg=[0, 0, 900, 900, 900])
    result = sd.simulate(plain_car(), cycle)
    assert energy_wh(result, "motion of the payload") == pytest.approx(-900 * 20**2 / 2 / 3600)
    assert result.summary["energy_residual"] < 1e-12
    added_n = 900 * 9.81 * (0.009 + 0.03) / np.hypot(1, 0.03)
    assert np.diff(result["chassis.force_n"][[10, 12]]) == pytest.approx(added_n)


def test_a_cycles_column_gives_the_payload_and_is_saved_with_the_result(cli):
    Path("round.csv").write_text("time_s,speed_kmh,payload_kg\n0,0,0\n20,40,0\n40,0,0\n50,0,800\n")
    summary = cli.json("run", "city-bus", "round.csv", "--out", "round.h5")
    assert "Payload: 'payload_kg', in kg" in cli.err
    assert summary["vehicle_mass_kg"] == sd.load_vehicle("city-bus")["chassis.mass_kg"] + 800
    assert sd.load_result("round.h5").cycle.payload_kg[-1] == 800
    cli("run", "city-bus", "round.csv", "--set", "chassis.payload_kg=100")
    assert "chassis.payload_kg does nothing on round" in cli.err


def test_a_payload_in_another_unit_is_converted_and_one_without_a_unit_is_told_of(tmp_path):
    (path := tmp_path / "trip.csv").write_text("time_s,speed_kmh,Payload (lb)\n0,0,1000\n9,9,0\n")
    assert sd.load_cycle(path).payload_kg[0] == pytest.approx(453.59237)
    path.write_text("time_s,speed_kmh,payload\n0,0,1000\n9,9,0\n")
    unsure = sd.load_cycle(path)
    assert unsure.payload_kg is None
    assert "payload" in " ".join(unsure.notes + unsure.warnings)
    assert sd.load_cycle(path, columns="payload=payload").payload_kg[0] == 1000
    with pytest.raises(sd.InputError, match="payload_kg must be from 0"):
        sd.Cycle([0, 1], [0, 0], payload_kg=-1)


def test_a_sweep_varies_the_payload():
    table = sd.sweep(plain_car(), "ece15", {"chassis.payload_kg": [0, 250]})
    assert table["vehicle_mass_kg"].tolist() == [1500, 1750]
