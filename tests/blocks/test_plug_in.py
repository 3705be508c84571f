"""Plug-in hybrids, and their ratings."""

import numpy as np
import pytest
from helpers.support import steady

import softdyno as sd
from softdyno.studies.ratings.plug_in import label_of, utility_factor
from softdyno.units import MILE

MIDDLE = 0.15 + 0.5 / 8.8


def plug_in(controller="follower", changes=None):
    return sd.load_vehicle("plug-in-hev", changes).with_controller(controller)


@pytest.mark.parametrize("controller", ["thermostat", "follower", "assist", "ecms"])
def test_it_depletes_and_then_sustains(controller):
    run = sd.simulate(plug_in(controller), "udds", repeat=10)
    spent = np.argmax(run["battery.soc"] <= MIDDLE)
    assert run["engine.fuel_gps"][: spent + 1].max() == 0
    assert np.abs(run["battery.soc"][spent:] - MIDDLE).max() < 0.5 / 8.8


def test_blended_it_spends_the_charge_evenly_over_the_trip():
    run = sd.simulate(plug_in("blended", {"plug_in.trip_km": 120}), "udds", repeat=10)
    line = np.interp(run["chassis.distance_m"], [0, 120e3], [0.9, MIDDLE])
    assert run["plug_in.planned_soc"][1:] == pytest.approx(line[:-1])
    assert np.abs(run["battery.soc"] - line).max() < 0.1


def test_the_optimum_spends_the_charge_and_burns_nothing_on_a_short_trip():
    near_the_end = plug_in("optimum", {"battery.initial_soc": 0.3})
    assert sd.simulate(near_the_end, "hwfet").summary["final_soc"] == pytest.approx(
        MIDDLE, abs=0.005
    )
    assert sd.simulate(near_the_end, "nycc").summary["fuel_g"] == 0
    table = sd.bench("plug-in-hev", "follower", "nycc", changes={"plug_in.trip_km": 3})
    assert np.isnan(table["rank"][0])
    assert "needs no fuel" in table.warnings[0]


@pytest.mark.parametrize("name", ["series-hev", "parallel-hev", "fuel-cell-ev"])
def test_any_hybrid_can_be_made_one(name):
    bigger = {"battery.energy_kwh": 10, "battery.initial_soc": 0.8}
    summary = sd.simulate(sd.load_vehicle(name, bigger | {"plug_in.trip_km": 50}), "nycc").summary
    assert summary["fuel_g"] == 0
    assert summary["wall_wh_per_km"] == pytest.approx(summary["cells_wh_per_km"] / 0.88)
    assert np.isnan(sd.simulate(sd.load_vehicle(name, bigger), "nycc").summary["wall_wh_per_km"])


def test_what_cannot_plug_in_is_refused():
    with pytest.raises(sd.InputError, match="is for a hybrid"):
        sd.load_vehicle("compact-ev", {"plug_in.trip_km": 50})
    with pytest.raises(sd.InputError, match="Lower window_kwh"):
        sd.load_vehicle("parallel-hev", {"plug_in.window_kwh": 2})
    assert "no [plug_in]" in sd.load_vehicle("series-hev").with_controller("blended").warnings[0]


def test_a_cold_engine_stays_off_unless_it_is_to_heat_the_cabin():
    cold = {"environment.temperature_c": 0}
    assert sd.simulate(plug_in(changes=cold), "nycc").summary["fuel_g"] == 0
    heated = plug_in(changes=cold | {"cabin.heater": "engine"})
    assert sd.simulate(heated, "nycc").summary["fuel_g"] > 0


@pytest.mark.parametrize(
    ("driving", "miles", "table"),
    [
        ("city", [3.59, 7.45, 22.35, 44.70, 70.64], [0.125, 0.243, 0.563, 0.800, 0.909]),
        ("highway", [10.3, 30.9, 72.1], [0.123, 0.345, 0.639]),
    ],
)
def test_utility_factors_are_those_of_40_cfr_600(driving, miles, table):
    assert utility_factor(np.array(miles) * MILE / 1000, driving) == pytest.approx(
        table, abs=0.0015
    )


def test_the_rating_at_a_steady_speed_follows_from_single_runs():
    cycle = sd.Cycle([0, 100, 200], [20, 20, 20], name="even")
    rated = sd.rate("plug-in-hev", cycles=[cycle]).summary
    electric = sd.simulate("plug-in-hev", steady(20, 1500)).summary
    long = sd.simulate("plug-in-hev", steady(20, 6000))
    range_km = rated["even_electric_range_km"]
    assert range_km == pytest.approx(0.02 * (np.argmax(long["engine.fuel_gps"] > 0) - 1))
    assert range_km == pytest.approx(8800 * (0.9 - MIDDLE) / electric["cells_wh_per_km"], rel=0.06)
    assert rated["even_depleting_range_km"] == pytest.approx(range_km, rel=0.03)
    share = float(utility_factor(np.array(range_km)))
    assert rated["even_utility_factor"] == pytest.approx(share, abs=0.01)
    wall = share * electric["wall_wh_per_km"]
    assert rated["even_weighted_wall_wh_per_km"] == pytest.approx(wall, rel=0.02)
    fuel = (1 - share) * rated["even_fuel_l_per_100km"]
    assert rated["even_weighted_fuel_l_per_100km"] == pytest.approx(fuel, rel=0.03)


def test_its_life_is_lived_on_the_plug():
    summary = sd.life("plug-in-hev", km_per_day=30).summary
    electric = sd.simulate("plug-in-hev", "udds").summary["wall_wh_per_km"]
    assert summary["wall_wh_per_km"] == pytest.approx(electric, rel=0.1)


def test_a_run_that_drains_the_pack_is_not_called_balanced(cli):
    summary = cli.json("run", "plug-in-hev", "wltc3b", "--repeat", "3")
    assert summary["balanced_fuel_l_per_100km"] is None
    assert "the pack was drained" in cli.err
    sustained = cli.json("run", "plug-in-hev", "nycc", "--balance-charge")
    assert sustained["balanced_fuel_g"] == pytest.approx(sustained["fuel_g"], rel=0.02)


@pytest.mark.parametrize(
    ("miles", "table"), [(7.45, 0.15), (22.35, 0.38), (44.7, 0.6), (30.9, 0.48)]
)
def test_the_label_shortens_the_ranges_and_has_a_single_drivers_utility_factor(miles, table):
    km = miles * MILE / 1000
    label = label_of({"electric_range_km": 10.0, "depleting_range_km": km})
    assert label["label_electric_range_km"] == pytest.approx(7)
    assert label["label_depleting_range_km"] == pytest.approx(0.7 * km)
    assert label["label_utility_factor"] == pytest.approx(table, abs=0.006)


def test_each_test_has_the_utility_factor_of_its_own_procedure():
    epa = sd.rate("plug-in-hev").summary
    for use in ("city", "highway"):
        km = epa[f"{use}_depleting_range_km"]
        assert epa[f"{use}_utility_factor"] == pytest.approx(utility_factor(np.array(km), use))
        assert epa[f"{use}_label_depleting_range_km"] == pytest.approx(0.7 * km)
        assert km >= epa[f"{use}_electric_range_km"]
        sustained = epa[f"{use}_fuel_l_per_100km"] * (1 - epa[f"{use}_utility_factor"])
        assert epa[f"{use}_weighted_fuel_l_per_100km"] == pytest.approx(sustained, rel=0.1)
    wltp = sd.rate("plug-in-hev", cycles="wltp").summary
    assert np.isnan([wltp["wltp_utility_factor"], wltp["wltp_weighted_fuel_l_per_100km"]]).all()
    assert (
        wltp["wltp_depleting_range_km"] >= wltp["wltp_electric_range_km"],
        wltp["warnings"],
    ) == (True, [])
