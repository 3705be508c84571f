"""A battery behind a converter of its own."""

import numpy as np
import pytest
from helpers.support import energy_wh, plain_car, steady

import softdyno as sd


def test_the_battery_pays_for_the_converter_both_ways():
    run = sd.simulate(plain_car(battery_converter={"efficiency": 0.9}), "udds")
    load = run["bus.load_w"]
    expected = np.where(load > 0, load / 0.9, load * 0.9)
    assert run["battery.power_w"] == pytest.approx(expected)
    assert energy_wh(run, "battery converter") == pytest.approx((expected - load).sum() / 3600)


def test_its_rating_holds_both_ways():
    load = sd.simulate(plain_car(battery_converter={"max_power_kw": 20}), "us06")["bus.load_w"]
    assert load.max() == pytest.approx(20e3)
    assert load.min() == pytest.approx(-20e3)


def test_a_pack_below_the_inverters_voltage_can_drive_through_it():
    low = {"motor": {"min_voltage_v": 300}, "battery": {"series": 48, "parallel": 4}}
    assert sd.simulate(plain_car(**low), steady(20, 60)).summary["distance_km"] < 1
    boosted = sd.simulate(plain_car(**low, battery_converter={"efficiency": 0.97}), steady(20, 60))
    assert boosted.summary["distance_km"] == pytest.approx(1.2)


@pytest.mark.slow
def test_fully_active_storage_keeps_the_optimum_a_bound():
    car = sd.load_vehicle("hess-ev", {"battery_converter.efficiency": 0.9})
    table = sd.bench(car, ["filter", "predictive", "optimum"], "nycc")
    assert table["share_of_optimum_pct"].max() == pytest.approx(100)
    assert table["share_of_optimum_pct"][1] > 90
    assert table.warnings == []


def test_a_direct_bank_is_refused():
    direct = {"converter.model": "direct", "bank.series": 150, "controller.part": "off"}
    with pytest.raises(sd.InputError, match="Use a dcdc converter"):
        sd.load_vehicle("hess-ev").with_changes(direct | {"battery_converter.efficiency": 0.9})


def test_it_is_priced_by_its_rating_or_said_not_to_be(plain_python):
    def summary(**converter):
        car = plain_car(prices={"converter_per_kw": 10}, battery_converter=converter)
        return sd.simulate(car, steady(10, 3)).summary

    rated, unrated = summary(max_power_kw=50), summary(efficiency=0.97)
    assert rated["storage_price"] == pytest.approx(rated["battery_price"] + 500)
    assert rated["warnings"] == []
    assert "not priced" in unrated["warnings"][0]
