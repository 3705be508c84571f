"""The studies of a charge and of a journey."""

import math

import numpy as np
import pytest

import softdyno as sd

CRUISE = sd.Cycle([0, 600], [30, 30], name="cruise")


def flat_car():
    """60 kWh with no loss and no voltage swing, so that times follow in closed form."""
    keys = {"battery.ocv_v": 400, "battery.capacity_ah": 150, "battery.initial_soc": 1.0}
    keys |= {"battery.discharge_resistance_ohm": 1e-6, "charger.max_dc_kw": 120}
    return sd.load_vehicle("hess-ev").with_powertrain("electric").with_changes(keys)


def test_a_charge_takes_the_integral_of_its_curve():
    curve = {"charger.dc_curve_soc": [0, 1], "charger.dc_curve_kw": [120, 20]}
    found = sd.charge(flat_car().with_changes(curve), kw=90).summary
    at_station, on_curve = 0.2 * 60 / 90, 60 / 100 * math.log(90 / 40)
    assert found["duration_s"] == pytest.approx(3600 * (at_station + on_curve), rel=1e-3)
    assert [row["limit"] for row in found["limits"]] == ["the station's power", "the car's curve"]
    assert found["limits"][0]["duration_s"] == pytest.approx(3600 * at_station, abs=1.5)
    assert (found["peak_kw"], found["plug_kwh"]) == pytest.approx((90, 42), rel=1e-5)
    assert found["rows"][50]["power_kw"] == pytest.approx(120 - 100 * 0.6, abs=0.1)


def test_an_initial_soc_that_was_set_is_said_to_do_nothing():
    car = sd.load_vehicle("compact-ev")
    assert sd.charge(car, kw=50).summary["warnings"] == []
    half = sd.charge(car.with_changes({"battery.initial_soc": 0.5}), kw=50).summary
    assert half["initial_soc"] == 0.1 and "initial_soc does nothing" in half["warnings"][0]


def test_a_charge_on_ac_loses_the_chargers_share():
    found = sd.charge(flat_car(), kw=11, ac=True, from_soc=0.2, to_soc=0.9).summary
    assert found["duration_s"] == pytest.approx(3600 * 42 / 0.88 / 11, rel=1e-4)


def test_a_journey_has_the_stops_that_its_energy_needs():
    car = flat_car().with_changes({"charger.dc_curve_kw": 100})
    kwh_per_km = sd.simulate(car, CRUISE).summary["battery_wh_per_km"] / 1000
    found = sd.journey(car, CRUISE, km=1000, charge_kw=150, leave_soc=0.8).summary
    needed_kwh = 1000 * kwh_per_km - 0.9 * 60
    assert found["stops"] == math.ceil(needed_kwh / (0.7 * 60)) == len(found["rows"])
    assert found["plug_kwh"] == pytest.approx(needed_kwh, rel=0.01)
    assert found["charging_s"] == pytest.approx(3600 * found["plug_kwh"] / 100, rel=1e-3)
    assert found["distance_km"] == pytest.approx(1000, abs=0.05)
    ramps_s = (found["stops"] + 1) * 30
    assert found["driving_s"] == pytest.approx(1e6 / 30 + ramps_s, abs=15)
    standing_s = found["charging_s"] + 300 * found["stops"]
    assert found["duration_s"] == pytest.approx(found["driving_s"] + standing_s)
    assert all(0.1 <= row["arrival_soc"] < 0.105 for row in found["rows"])
    assert 0.1 <= found["final_soc"] < 0.11


def test_the_level_at_which_to_leave_is_the_quickest_and_rises_with_the_cost_of_a_stop():
    def travelled(**options):
        return sd.journey(flat_car(), CRUISE, km=1200, charge_kw=150, **options).summary

    best, costly = travelled(stop_minutes=3), travelled(stop_minutes=30)
    others = [travelled(stop_minutes=3, leave_soc=soc)["duration_s"] for soc in (0.3, 0.57, 0.95)]
    assert best["duration_s"] <= min(others) + 1
    assert 0.45 < best["leave_soc"] < costly["leave_soc"] and best["stops"] > costly["stops"]


def test_it_stops_only_at_the_chargers_and_charges_further_for_a_long_leg():
    places = [250, 300, 590, 700]
    found = sd.journey(flat_car(), CRUISE, km=800, charge_kw=150, chargers_km=places, leave_soc=0.5)
    rows = found.summary["rows"]
    assert all(np.isclose(row["at_km"], places, atol=0.1).any() for row in rows)
    assert found.summary["leave_soc"] > 0.8 and min(row["arrival_soc"] for row in rows) >= 0.1


def test_a_short_journey_has_no_stop_and_a_cold_one_takes_longer():
    short = sd.journey("compact-ev", "us06", charge_kw=50).summary
    assert (short["stops"], short["charging_s"]) == (0, 0) and math.isnan(short["leave_soc"])
    times = {}
    for celsius, minutes in ((20, 30), (-10, 30), (-10, 0)):
        weather = {"environment.temperature_c": celsius, "pack_climate.max_heating_kw": 6}
        car = sd.load_vehicle("generic-ev", weather)
        found = sd.journey(
            car, CRUISE, km=500, charge_kw=150, leave_soc=0.7, prepare_minutes=minutes
        )
        times[celsius, minutes] = found.summary["charging_s"]
    assert times[20, 30] < times[-10, 30] < times[-10, 0]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("charge scooter --kw 1", "no DC inlet. Add --ac"),
        ("charge compact-petrol --kw 50", "has no plug"),
        ("charge compact-ev --kw 50 --from-soc 10", "--from-soc must be from 0 to 1"),
        ("charge compact-ev --kw 50 --to-soc 0.05", "must be above the 0.1"),
        ("charge compact-ev --kw 50 --from-soc 0.6 --max-voltage-v 350", "station's voltage"),
        ("charge compact-ev --kw 7 --ac --max-current-a 16", "--max-current-a"),
        ("journey plug-in-hev hwfet --km 500 --charge-kw 50", "burns fuel"),
        ("journey compact-ev hwfet --km 1e9 --charge-kw 50", "--km must be"),
        ("journey compact-ev us06 --km 400 --charge-kw 50 --chargers-km 50", "50 km to the end"),
        ("journey compact-ev us06 --km 400 --charge-kw 50 --chargers-km 300", "charger at 300 km"),
        ("journey compact-ev us06 --km 400 --charge-kw 0.1 --ac", "in 24 hours"),
        ("journey compact-ev us06 --km 400 --charge-kw 50 --max-voltage-v 300", "voltage"),
        ("journey compact-ev us06 --charge-kw 50 --prepare-minutes 9", "pack_climate"),
    ],
)
def test_what_cannot_be_done_is_said(cli, words, message):
    assert message in cli.error(*words.split())


@pytest.mark.parametrize(
    ("words", "keys"),
    [
        ("charge generic-ev --kw 150 --ambient-c 10", "peak_kw plug_kwh battery_max_temperature_c"),
        ("journey compact-ev us06 --km 150 --charge-kw 50", "charging_s stops"),
    ],
)
def test_the_commands_print_draw_and_report(cli, tmp_path, words, keys):
    plot, report = tmp_path / "plot.png", tmp_path / "page.html"
    found = cli.json(*words.split(), "--plot", plot, "--report", report)
    assert all(found[key] > 0 for key in ("duration_s", *keys.split()))
    assert plot.stat().st_size > 10_000 and "Charging" in report.read_text("utf-8")
