"""Driving, parking and charging, one after another."""

from pathlib import Path

import numpy as np
import pytest
from helpers.cells import TRUE
from helpers.random_runs import CASES, assert_same, backend_for, rng_for, vehicle_of
from helpers.support import ROOT, energy_wh, plain_car, steady

import softdyno as sd
from softdyno.engine import Block, Energy, Input, Source
from softdyno.vehicle.vehicle import traits_of

COMMUTE = ROOT / "examples/commute.toml"
#: Its pack has 66 Ah at 96 × 3.7 V, and loses nothing.
IDEAL = {
    "ocv_v": 3.7,
    "discharge_resistance_ohm": 0,
    "charge_resistance_ohm": 0,
    "coulombic_efficiency": 1,
}
IDEAL_KWH = 66 * 96 * 3.7 / 1000


def test_a_charge_takes_the_packs_energy_over_the_chargers_efficiency():
    car = plain_car(battery=IDEAL | {"initial_soc": 0.3}, charger={"efficiency": 0.8})
    result = sd.simulate(car, sd.Charge(kw=7, to_soc=0.9))
    kwh = 0.6 * IDEAL_KWH / 0.8
    assert result.summary["plug_kwh"] == pytest.approx(kwh)
    assert result.summary["charging_s"] == pytest.approx(kwh / 7 * 3600, abs=1)
    assert result.summary["final_soc"] == pytest.approx(0.9)
    assert energy_wh(result, "charger") == pytest.approx(200 * kwh)


@pytest.mark.parametrize(
    ("ends", "seconds", "soc"),
    [
        ({"to_soc": 0.9, "minutes": 10.5}, 630, 0.8 + 0.175 / IDEAL_KWH),
        ({"to_soc": 0.9, "hours": 9}, 360 * IDEAL_KWH, 0.9),
        ({"hours": 9}, 9 * 3600, 1.0),
        ({}, 720 * IDEAL_KWH, 1.0),
        ({"to_soc": 0.5}, 0, 0.8),
    ],
)
def test_a_charge_ends_at_whichever_comes_first(ends, seconds, soc):
    car = plain_car(battery=IDEAL, charger={"efficiency": 0.5})
    (row,) = sd.simulate(car, sd.Charge(kw=2, **ends)).phases
    assert row["duration_s"] == pytest.approx(seconds, abs=1)
    assert row["final_soc"] == pytest.approx(soc)


def test_a_charge_is_at_constant_power_and_then_at_constant_voltage():
    cell = TRUE.replace(rc_resistance_ohm=[0, 0], discharge_resistance_ohm=0.2, max_voltage_v=4.1)
    car = sd.load_vehicle("compact-ev", {"battery.initial_soc": 0.2}).with_battery(cell)
    night = sd.simulate(car, sd.Charge(kw=7))
    watts, volts = -night["battery.power_w"][1:], night["battery.voltage_v"][1:]
    held = volts > car["battery.series"] * 4.0999
    assert watts[~held] == pytest.approx(7000 * car["charger.efficiency"])
    assert watts[held][45] / watts[held][0] == pytest.approx(np.exp(-2700 / 2700), rel=0.02)
    assert any("at their highest voltage" in warning for warning in night.summary["warnings"])


def test_a_parked_pack_cools_exponentially_in_long_steps_and_nothing_is_drawn():
    heat = {"heat_capacity_j_per_k": 900, "cooling_w_per_k": 0.1, "initial_temperature_c": 30}
    result = sd.simulate(
        plain_car(battery=heat, environment={"temperature_c": 0}), sd.Park(hours=5)
    )
    assert len(result["time_s"]) == 301
    assert result["battery.temperature_c"] == pytest.approx(30 * np.exp(-result["time_s"] / 9000))
    assert result.summary["final_soc"] == 0.8


def test_a_cabin_cools_only_for_as_long_as_the_pause_lasts():
    def second_trip_wh(minutes):
        day = [sd.Drive("udds"), sd.Park(minutes=minutes), sd.Drive("udds")]
        first, _, second = sd.simulate(car, day).phases
        return second["battery_wh"] / first["battery_wh"]

    car = plain_car(environment={"temperature_c": -10})
    shares = [second_trip_wh(minutes) for minutes in (0, 10, 60, 2000)]
    assert shares == sorted(shares)
    assert shares[0] < 0.9
    assert shares[-1] == pytest.approx(1, abs=0.003)


def test_the_packs_heater_runs_on_the_plug_and_not_while_parked():
    car = plain_car(environment={"temperature_c": -15}, pack_climate={"heat_below_c": 10})
    result = sd.simulate(car, [sd.Park(hours=1), sd.Charge(kw=7, hours=3)])
    parked, charged = (row["battery_final_temperature_c"] for row in result.phases)
    assert (parked, charged) == pytest.approx((-15, 10), abs=0.2)
    assert result["battery.power_w"].max() < 1e-9


def test_a_users_source_that_charges_a_parked_car_counts_as_its_plug(plain_python):
    class WallBox(Block):
        parked = Input("cycle.parked", "1")
        power_w = Source()
        grid = Energy("grid", stored=True)

        def offer(self):
            self.power_w = 6000.0 * self.parked

        def commit(self):
            self.grid -= self.power_w * self.dt

    car = plain_car(environment={"temperature_c": -5}, pack_climate={"max_heating_kw": 2})
    errand = sd.Cycle([0, 10, 100, 110, 1310], [0, 10, 10, 0, 0], parked_s=[110, 1310])
    result = sd.simulate(car.with_block("wall_box", WallBox()), errand, dt_s=5)
    through_the_plug_wh = -energy_wh(result, "grid") / car["charger.efficiency"]
    assert result.summary["wall_wh_per_km"] == pytest.approx(through_the_plug_wh)  # in 1 km
    assert result["pack_climate.power_w"][-1] == 2000


def test_the_wall_energy_of_a_day_is_what_came_through_the_plug():
    day = [sd.Drive("udds", km=30), sd.Charge(kw=7, to_soc=0.8)]
    charged, driven = (sd.simulate(plain_car(), own).summary for own in (day, day[:1]))
    assert charged["distance_km"] == pytest.approx(30)
    assert charged["wall_wh_per_km"] == pytest.approx(1000 * charged["plug_kwh"] / 30, rel=1e-3)
    assert charged["battery_wh_per_km"] == pytest.approx(driven["battery_wh_per_km"])
    assert 1 < charged["wall_wh_per_km"] / driven["wall_wh_per_km"] < 1.04


def test_a_plug_in_spends_its_charge_anew_after_each_charge():
    day = [sd.Drive("hwfet", km=90), sd.Charge(kw=7), sd.Drive("hwfet")]
    result = sd.simulate("plug-in-hev", day)
    assert [row["fuel_g"] > 0 for row in result.phases] == [True, False, False]
    assert np.isnan(result.summary["balanced_fuel_l_per_100km"])


@pytest.mark.parametrize("cold", [False, True], ids=["mild", "cold"])
@pytest.mark.parametrize("case", CASES, ids=" ".join)
def test_a_duty_equals_its_phases_run_one_after_another(case, cold):
    car, rng = vehicle_of(case, cold), rng_for(case, cold)
    trip = sd.Cycle([0, 20, 40, 55], [0, *rng.uniform(3, 9, size=2), 0])
    day = [sd.Drive(trip), sd.Park(minutes=rng.uniform(1, 20)), sd.Drive(trip)]
    day[2:2] = [sd.Charge(kw=2, minutes=5)] if traits_of(car).plugs_in else []
    with backend_for(compiled=False):
        whole, part = sd.simulate(car, day), None
        for phase in day:
            part = sd.simulate(car, phase, start=part)
    assert whole.summary["energy_residual"] < 1e-9
    for name in set(part) - {"time_s", "chassis.distance_m"}:
        assert_same(part[name][1:], whole[name][-55:], name)


def test_a_vehicle_that_is_still_moving_brakes_before_it_parks():
    result = sd.simulate(plain_car(), [sd.Drive(steady(20, 10)), sd.Park(minutes=1)])
    assert result.summary["distance_km"] == pytest.approx(0.2 + 0.2)
    assert "first brakes" in result.summary["warnings"][-1]


def test_a_duty_ends_where_the_battery_is_empty():
    result = sd.simulate("scooter", [sd.Drive(steady(8, 600), km=400), sd.Charge(kw=1)])
    assert result.summary["stop_reason"] == "battery empty"
    assert len(result.phases) == 1


@pytest.mark.parametrize(
    ("vehicle", "make", "message"),
    [
        ("series-hev", lambda: [sd.Charge(kw=7)], "has no plug"),
        ("compact-ev", lambda: [sd.Charge(kw=7, to_soc=80)], "to_soc must be a number from"),
        ("compact-ev", lambda: [sd.Charge(kw=0)], "kw must be a number from"),
        ("compact-ev", lambda: [sd.Park()], "how long"),
        ("compact-ev", lambda: [sd.Park(hours=-1)], "hours must be a number from"),
        ("compact-ev", lambda: [sd.Drive("udds", repeat=2, km=5)], "exclude each other"),
        ("compact-ev", lambda: [sd.Park(hours=1), "udds"], "phase 2 is 'udds'"),
        ("compact-ev", lambda: [], "a duty has 1 to"),
        ("compact-ev", lambda: [sd.Park(hours=80_000)] * 50, "limit"),
    ],
)
def test_a_duty_that_cannot_be_done_is_refused(vehicle, make, message):
    with pytest.raises(sd.InputError, match=message):
        sd.simulate(vehicle, make())


def test_a_duty_file_is_run_drawn_and_saved_whole(cli):
    outputs = "--out", "day.h5", "--plot", "day.png", "--report", "day.html"
    summary = cli.json("run", "compact-ev", COMMUTE, "--ambient-c", "-5", *outputs)
    kinds = [row["kind"] for row in summary["phases"]]
    assert kinds == ["drive", "park", "drive", "charge", "park"]
    for key in ("distance_km", "duration_s", "plug_kwh"):
        assert sum(row[key] for row in summary["phases"]) == pytest.approx(summary[key])
    saved = sd.load_result("day.h5")
    assert saved.phases == summary["phases"]
    assert sd.simulate(saved.vehicle, saved.cycle, **saved.settings).summary == saved.summary
    assert "duty, as TOML" in Path("day.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('name = "x"', "no list of phases"),
        ('[[phase]]\nkind = "prak"', "phase 1: kind cannot be 'prak'. Did you mean park?"),
        ('[[phase]]\nkind = "park"\nhour = 1', "Did you mean hours?"),
        ('[[phase]]\nkind = "charge"', "needs the key kw"),
        ('[[phase]]\nkind = "drive"\ncycle = "trip.csv"', "trip.csv: there is no such file"),
    ],
)
def test_a_bad_duty_file_is_refused_with_the_place(cli, text, message):
    Path("day.toml").write_text(text)
    assert message in " ".join(cli.error("run", "compact-ev", "day.toml").split())
