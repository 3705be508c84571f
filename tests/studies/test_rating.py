"""Ratings, and the generic car."""

import numpy as np
import pytest
from helpers.support import plain_car

import softdyno as sd
from softdyno.report.wording import approximate, value_text
from softdyno.studies.ratings import wltp
from softdyno.studies.ratings.headline import side_by_side


def test_ratings_follow_closed_forms():
    still = {"drag_coefficient": 0, "rolling_resistance": 0}
    car = plain_car(chassis=still, motor={"max_torque_nm": 150}, accessories={"power_w": 1000})
    summary, force = sd.rate(car).summary, 150 * 8 * 0.97 / 0.31
    assert summary["time_to_100_kmh_s"] == pytest.approx(1530 * 100 / 3.6 / force, rel=1e-3)
    assert summary["top_speed_kmh"] == pytest.approx(14000 * np.pi / 30 / 8 * 0.31 * 3.6)
    assert summary["gradeability_pct"] == pytest.approx(
        100 * np.tan(np.arcsin(force / 1500 / 9.81)), rel=1e-3
    )
    city, highway = (summary[f"{use}_wall_wh_per_km"] for use in ("city", "highway"))
    assert summary["combined_label_wall_wh_per_km"] == pytest.approx(
        (0.55 * city + 0.45 * highway) / 0.7
    )


def test_a_weak_car_gets_a_rating_that_says_so(cli):
    summary = cli.json("rate", "compact-petrol", "--set", "engine.max_power_kw=6")
    assert (summary["time_to_60_mph_s"], summary["gradeability_pct"]) == (None, None)
    assert "60 mph is not reached" in cli.err
    assert (summary["city_fuel_mpg"], summary["combined_label_mpg"]) == (None, None)
    assert "misses udds by" in cli.err


def test_a_fuel_label_follows_the_epas_line():
    summary = sd.rate("compact-petrol").summary
    assert summary["city_label_mpg"] == pytest.approx(
        1 / (0.004091 + 1.1601 / summary["city_fuel_mpg"])
    )


def test_the_generic_car_scales_with_what_is_set():
    def car(factor):
        keys = {
            "mass_lb": 3000,
            "coastdown_a_lbf": 25,
            "coastdown_b_lbf_per_mph": 0.2,
            "coastdown_c_lbf_per_mph2": 0.02,
        }
        return sd.load_vehicle(
            "generic-ev",
            {f"chassis.{k}": factor * v for k, v in keys.items()}
            | {"motor.max_power_kw": 100 * factor, "accessories.power_w": 200 * factor},
        )

    small, large = (sd.simulate(car(factor), "us06").summary for factor in (1, 2))
    assert large["wall_wh_per_km"] == pytest.approx(2 * small["wall_wh_per_km"], rel=0.02)
    assert (large["final_soc"], large["warnings"]) == (
        pytest.approx(small["final_soc"], abs=1e-3),
        [],
    )
    assert car(1).with_changes({"battery.parallel": 1})["battery.parallel"] == 1


LABORATORY = {
    "environment.temperature_c": 23.9,
    "environment.on_dynamometer": True,
    "cabin.climate_control": False,
}


def test_the_city_figure_weights_the_bags_of_a_cold_ftp():
    ftp = sd.load_cycle("ftp75")
    soaked = ftp.time_s + 600 * (ftp.time_s > 1370)
    cycle = sd.Cycle(soaked, ftp.speed_mps, parked_s=[1370, 1970])
    run = sd.simulate(sd.load_vehicle("compact-petrol", LABORATORY), cycle)
    weights = np.array([0.43, 1, 0.57])[np.searchsorted([505, 1369], run["time_s"][1:])]
    gallons = weights @ run["engine.fuel_gps"][1:] / 743 / 3.785412
    miles = weights @ np.diff(run["chassis.distance_m"]) / 1609.344
    city = sd.rate("compact-petrol").summary["city_fuel_mpg"]
    assert city == pytest.approx(miles / gallons, rel=2e-3)
    assert 0.9 < city / sd.simulate("compact-petrol", "udds").summary["fuel_mpg"] < 0.98


def test_a_hybrids_city_figure_weights_a_cold_and_a_hot_udds():
    day = [sd.Drive("udds"), sd.Park(minutes=10), sd.Drive("udds")]
    run = sd.simulate(sd.load_vehicle("power-split-hev", LABORATORY), day, balance_charge=True)
    cold, _, hot = (row["fuel_g"] for row in run.phases)
    litres = run.summary["balanced_fuel_l_per_100km"] * (0.86 * cold + 1.14 * hot) / (cold + hot)
    assert sd.rate("power-split-hev").summary["city_fuel_l_per_100km"] == pytest.approx(
        litres, rel=1e-4
    )
    warm = sd.simulate("power-split-hev", "udds", balance_charge=True).summary
    assert 1.02 < litres / warm["balanced_fuel_l_per_100km"] < 1.12


def test_a_bus_is_rated_on_bus_cycles_at_speeds_that_it_reaches(cli):
    summary = cli.json("rate", "city-bus", "--set", "motor.max_speed_rpm=3000")
    assert summary["time_to_50_kmh_s"] > 0
    assert summary["gradeability_at_50_kmh_pct"] > 0
    assert summary["city_label_mpge"] is None
    full = sd.load_vehicle("city-bus", {"battery.initial_soc": 1})
    alone = sd.simulate(full, "manhattan", until_empty=True).summary
    assert summary["manhattan_range_km"] == pytest.approx(alone["range_km"], rel=0.01)


def test_a_scooter_gets_no_figure_from_a_cycle_that_it_misses(cli):
    summary = cli.json("rate", "scooter")
    given = {key for key, value in summary.items() if isinstance(value, float)}
    assert not [key for key in given if key.startswith(("city", "highway", "combined", "nycc"))]
    assert "–" not in cli("rate", "scooter")
    road_load_n = 92 * 9.81 * 0.012 + 0.5 * 1.2 * 0.55 * (20 / 3.6) ** 2
    assert 1 < summary["steady_20_kmh_wall_wh_per_km"] / (road_load_n / 3.6) < 1.6


def test_speeds_and_cycles_of_the_users_choice():
    still = {"drag_coefficient": 0, "rolling_resistance": 0}
    car = plain_car(chassis=still, motor={"max_torque_nm": 150, "max_power_kw": 100})
    summary = sd.rate(car, cycles="wltp", to_kmh=[30], grade_kmh=140).summary
    assert summary["time_to_30_kmh_s"] == pytest.approx(1530 * 30 / 3.6 * 0.31 / 1164, rel=1e-3)
    sine = 97_000 / (140 / 3.6) / 1500 / 9.81
    assert summary["gradeability_pct"] == pytest.approx(100 * np.tan(np.arcsin(sine)), rel=1e-3)
    phases_km = {"low": 3.095, "medium": 4.756, "high": 7.162, "extra_high": 8.254}
    weighted = sum(km * summary[f"wltp_{p}_wall_wh_per_km"] for p, km in phases_km.items()) / 23.267
    lap = sd.simulate(car.with_changes({"battery.initial_soc": 1}), "wltp").summary
    assert weighted == pytest.approx(lap["wall_wh_per_km"], rel=0.02)


def test_a_rating_is_as_sure_as_the_vehicles_calibration(cli):
    calibrated = sd.fit_vehicle("generic-ev", measured={"hwfet": 140}).vehicle
    cold = sd.load_vehicle("spark-ev", {"environment.temperature_c": 0})
    cars = ("generic-ev", calibrated, "spark-ev", cold, "compact-petrol", "scooter")
    errors = [sd.rate(car, cycles="ece15").summary["typical_error_pct"] for car in cars]
    assert errors == [10, 5, 2, 8, 17, 20]
    range_km = cli.json("rate", "generic-ev")["city_range_km"]
    printed = cli("rate", "generic-ev")
    assert "typically 10 % off" in printed
    assert (f" {round(range_km, -1):.0f} " in printed, f"{range_km:.1f}" in printed) == (
        True,
        False,
    )


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(412.3, 37, "410"), (6.43, 0.45, "6.4"), (132_729.0, 53_000, "130,000"), (0.27, 3, "0.3")],
)
def test_a_figure_is_printed_to_the_first_digit_of_its_error(value, error, text):
    assert value_text(approximate(value, error)) == text


def test_a_rating_leads_with_range_and_consumption_and_several_stand_side_by_side():
    ratings = {name: sd.rate(name) for name in ("compact-ev", "plug-in-hev", "scooter")}
    electric, plug_in, scooter = side_by_side(ratings).summary["rows"]
    assert electric["range_km"] == ratings["compact-ev"].summary["combined_label_range_km"]
    assert plug_in["electric_range_km"] == ratings["plug-in-hev"].summary["label_electric_range_km"]
    assert plug_in["fuel_l_per_100km"] > 3
    assert scooter["range_km"] == ratings["scooter"].summary[f"{scooter['test']}_range_km"]
    assert str(ratings["compact-ev"]).splitlines()[1].split()[0] == "Range"


@pytest.mark.parametrize(
    ("w_per_kg", "top_kmh", "name"),
    [(21.9, 150, "1"), (22.1, 150, "2"), (33.9, 150, "2"), (34.1, 119, "3a"), (34.1, 120, "3b")],
)
def test_the_wltp_class_follows_power_over_mass_and_top_speed(w_per_kg, top_kmh, name):
    car = sd.load_vehicle("compact-ev").with_changes({"motor.max_power_kw": w_per_kg})
    assert wltp.class_of(car, 1075, top_kmh).cycle.name == f"wltc{name}"


def test_a_weak_car_is_rated_on_class_1_and_keeps_the_keys_of_the_fast_phases():
    car = sd.load_vehicle("compact-ev").with_changes({"motor.max_power_kw": 25})
    summary = sd.rate(car, cycles="wltp").summary
    alone = sd.rate(car, cycles="wltc1").summary
    assert summary["wltp_range_km"] == alone["wltc1_range_km"] > 100
    assert summary["wltp_medium_wall_wh_per_km"] > 0
    assert np.isnan(summary["wltp_extra_high_wall_wh_per_km"])


def test_the_wltp_keeps_its_phases_when_it_is_driven_as_a_route():
    route = {"wltp": sd.load_cycle("wltp", route=True)}
    assert sd.rate("compact-ev", cycles=route).summary["wltp_low_wall_wh_per_km"] > 0


@pytest.mark.parametrize("celsius", [None, -7])
@pytest.mark.parametrize(
    ("name", "key"), [("compact-ev", "wall_wh_per_km"), ("compact-petrol", "fuel_l_per_100km")]
)
def test_the_wltps_phases_add_up_to_the_whole(name, key, celsius):
    car = sd.load_vehicle(name, {"environment.temperature_c": celsius} if celsius else {})
    summary = sd.rate(car, cycles="wltp").summary
    km = {phase: own.distance_km for phase, own in wltp.phases_of(sd.load_cycle("wltp")).items()}
    mean = np.average([summary[f"wltp_{phase}_{key}"] for phase in km], weights=list(km.values()))
    assert mean == pytest.approx(summary[f"wltp_{key}"], rel=1e-3)


def test_a_warm_cars_phase_uses_what_it_does_when_driven_alone():
    alone = sd.simulate("compact-petrol", wltp.phases_of(sd.load_cycle("wltp"))["high"])
    litres = sd.rate("compact-petrol", cycles="wltp").summary["wltp_high_fuel_l_per_100km"]
    assert litres == pytest.approx(alone.summary["fuel_l_per_100km"], rel=0.005)


@pytest.mark.parametrize(("name", "is_noted"), [("series-hev", True), ("compact-ev", False)])
def test_phases_that_are_driven_alone_are_said_to_be(name, is_noted):
    assert ("need not add up" in str(sd.rate(name, cycles="wltp"))) == is_noted
