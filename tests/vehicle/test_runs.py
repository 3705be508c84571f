"""A run says what it assumed, ends its range where the trace is lost, and doubts a long step."""

import pytest
from helpers.support import plain_car, steady

import softdyno as sd


def test_the_start_and_the_pack_stand_beside_the_range(cli):
    lines = [
        line.split() for line in cli("run", "generic-ev", "wltc3b", "--until-empty").split("\n")
    ]
    at = [line[:1] for line in lines].index(["Range"])
    assert lines[at + 1][:2] == ["Pack", "size"]
    assert lines[at + 2] == ["Initial", "SOC", "0.8"]


def test_a_summary_holds_the_energy_of_the_pack_and_of_the_fuel():
    summary = sd.simulate(plain_car(battery={"ocv_v": 4.0}), steady(10, 5)).summary
    assert summary["battery_energy_kwh"] == pytest.approx(96 * 2 * 33 * 4 / 1000)
    assert summary["initial_soc"] == 0.8
    summary = sd.simulate("compact-petrol", "ece15").summary
    assert summary["fuel_kwh"] == pytest.approx(summary["fuel_g"] * 43 / 3600)
