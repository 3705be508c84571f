"""Ageing against closed forms, fits to known laws, and lives."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers.support import ROOT, bench_run
from helpers.support import keys as keys_of

import softdyno as sd
from softdyno.blocks.storage.ageing import Ageing

CALENDAR = {
    "calendar_loss_pct": [8.0],
    "calendar_exponent": [0.5],
    "calendar_activation_kj_per_mol": [30.0],
}
CYCLING = {"cycle_loss_pct": 30.0, "cycle_exponent": 1.0}
CAR = sd.load_vehicle("compact-ev")
#: Its pack stays at the air's temperature.
MASSIVE = CAR.with_changes({"battery.heat_capacity_j_per_k": 1e11})
CLIMATE = [-2, 0, 5, 10, 16, 21, 24, 23, 18, 12, 6, 0]


def arrhenius(kilojoules, celsius):
    return np.exp(kilojoules / 8.314462e-3 * (1 / 298.15 - 1 / (celsius + 273.15)))


def lived(car=CAR, law=None, cycles="udds", km=40, **options):
    law = Ageing(**law) if isinstance(law, dict) else law
    return sd.life(car, cycles, km_per_day=km, ageing=law, **options).summary


def test_a_calendar_life_has_the_closed_form():
    life = lived(law=CALENDAR)
    assert life["years_to_80_pct"] == pytest.approx((20 / 8) ** 2, rel=1e-4)
    assert life["km_to_80_pct"] == pytest.approx(6.25 * 365 * 40, rel=2e-3)
    assert (life["calendar_loss_pct"], life["cycle_loss_pct"]) == pytest.approx((20, 0), abs=1e-3)
    assert any("no cycle loss" in warning for warning in life["warnings"])


def test_each_year_has_the_pack_that_drives_it_again():
    law = CALENDAR | {"resistance_per_calendar_loss": 2.0, "relative_error": 0.25}
    fourth = lived(law=law)["rows"][3]
    assert fourth["capacity_pct"] == pytest.approx(84, abs=0.01)
    assert fourth["resistance_factor"] == pytest.approx(1.32, abs=1e-3)
    plausible = fourth["least_capacity_pct"], fourth["most_capacity_pct"]
    assert plausible == pytest.approx((100 - 16 * 1.25, 100 - 16 / 1.25), abs=0.01)


def test_a_years_lowest_range_is_that_of_its_coldest_month():
    """In the south, July is the coldest. The year's last range is December's."""
    second = lived(law=CALENDAR, ambient_c=[20] * 6 + [-5] + [20] * 5)["rows"][1]
    winter = lived(law=CALENDAR, ambient_c=-5)["rows"][1]
    assert second["lowest_range_km"] == pytest.approx(winter["range_km"], rel=0.06)
    assert second["highest_range_km"] > second["range_km"] > 1.3 * second["lowest_range_km"]


def test_days_off_age_with_time_alone():
    daily, weekly = (lived(law=CYCLING, days_per_week=days) for days in (7, 5))
    assert weekly["years_to_80_pct"] == pytest.approx(daily["years_to_80_pct"] * 7 / 5, rel=2e-3)
    assert weekly["km_to_80_pct"] == pytest.approx(daily["km_to_80_pct"], rel=2e-3)
    standing = lived(law=CALENDAR, days_per_week=2)
    assert standing["years_to_80_pct"] == pytest.approx((20 / 8) ** 2, rel=1e-4)
    assert standing["km_to_80_pct"] == pytest.approx(6.25 * 365 * 40 * 2 / 7, rel=2e-3)
    everyday = lived(law=CALENDAR)["rows"][0]["range_km"]
    assert standing["rows"][0]["range_km"] == pytest.approx(everyday, rel=1e-3)


def test_trips_take_the_cycles_in_turn():
    pair = [sd.load_cycle("udds"), sd.load_cycle("hwfet")]
    copies = [sd.Cycle(c.time_s, c.speed_mps, name=f"trip {n}") for n, c in enumerate(pair * 2)]
    counted = lived(law=CYCLING, cycles=pair, trips=3)
    assert counted["km_to_80_pct"] == lived(law=CYCLING, cycles=copies[:3])["km_to_80_pct"]
    for options in ({"trips": 2, "cycles": copies}, {"trips": 25}, {"days_per_week": 8}):
        with pytest.raises(sd.InputError, match=r"(trips|days_per_week) must be"):
            lived(**options)


def test_the_extreme_range_is_that_of_the_years_pack():
    """With no cabin, a pack that stays cold and tyres that never are, pauses change nothing."""
    still = {"cabin.climate_control": False, "tyres.cold_start_share": 0}
    car, lap = MASSIVE.with_changes(still), sd.load_cycle("udds")
    fourth = lived(car, CALENDAR, km=2 * lap.distance_km, extreme_c=0)["rows"][3]
    aged = {"battery.state_of_health": 0.84, "battery.resistance_factor": 1.16}
    day = {"environment.temperature_c": 0, "battery.initial_soc": 0.9}
    driven = sd.simulate(car.with_changes(aged | day), lap, until_empty=True).summary
    assert fourth["extreme_range_km"] == pytest.approx(driven["range_km"], rel=0.02)


def test_an_extreme_range_that_cannot_be_had_is_told_of():
    with pytest.raises(sd.InputError, match="extreme_c does nothing"):
        lived("parallel-hev", extreme_c=0)
    short = lived(law=CALENDAR | {"calendar_loss_pct": [15.0]}, km=0.2, extreme_c=20)
    assert np.isnan(short["rows"][0]["extreme_range_km"])
    assert any("lasts 200 trips" in warning for warning in short["warnings"])


def test_hot_and_cold_months_add_their_doses():
    life = lived(MASSIVE, CALENDAR, ambient_c=[10, 35] * 6)
    cold_days, hot_days = 184, 181
    mean = (cold_days * arrhenius(30, 10) ** 2 + hot_days * arrhenius(30, 35) ** 2) / 365
    assert life["years_to_80_pct"] == pytest.approx(6.25 / mean, rel=0.015)


def test_a_cycle_life_counts_the_charge_of_driving_and_of_the_plug():
    life, lap = (
        lived(law=CYCLING, km=48),
        sd.simulate(CAR.with_changes({"battery.initial_soc": 0.9}), "udds", repeat=4),
    )
    assert life["full_cycles"] == pytest.approx(1000 * 20 / 30, rel=1e-4)
    amps = lap["battery.current_a"]
    a_day = (np.abs(amps).sum() + amps.sum()) / 2 / 3600 / (CAR["battery.parallel"] * 33.1)
    assert life["years_to_80_pct"] == pytest.approx(1000 * 20 / 30 / a_day / 365, rel=0.015)


def test_a_run_weighs_its_current_and_its_temperature():
    law = Ageing(
        **CYCLING,
        discharge_stress=2,
        charge_stress=1,
        cycle_activation_kj_per_mol=40,
        cold_share=0.5,
    )
    run = sd.simulate(
        CAR.with_changes({"battery.ambient_temperature_c": 5}).with_block("ageing", law), "us06"
    )
    rate = run["battery.current_a"] / (CAR["battery.parallel"] * 33.1)
    charging = arrhenius(40, 5) * (1 - rate) / 2 - 0.5 * rate / arrhenius(60, 5)
    weight = np.where(rate > 0, arrhenius(40, 5) * (1 + 2 * rate) / 3, charging)
    assert run.summary["ageing_cycles"] == pytest.approx(weight @ np.abs(rate) / 7200)


@pytest.mark.parametrize("name", ["leaf-rint", "pf18650-thevenin", "a123-neural"])
def test_an_aged_cell_has_less_charge_and_drops_more(name):
    new = sd.load_part(name).block.replace(initial_soc=0.6)
    watts = [0.3 * new.nominal_energy_wh()] * 60
    fresh, aged = (
        bench_run(cell, watts)
        for cell in (new, new.replace(state_of_health=0.8, resistance_factor=1.5))
    )
    drawn = [
        (0.6 - run.figures()["final_soc"]) / run.figures()["battery_rms_current_a"]
        for run in (fresh, aged)
    ]
    assert drawn[1] / drawn[0] == pytest.approx(1 / 0.8, rel=1e-3)
    heat = aged.figures()["battery_heat_wh"] / fresh.figures()["battery_heat_wh"]
    assert heat == pytest.approx(1.5, rel=0.03)
    assert aged.residual < 1e-9


OWN_DAY = [
    sd.Drive("udds", inputs={"chassis.payload_kg": 200}),
    sd.Park(minutes=20),
    sd.Drive("hwfet"),
    sd.Charge(kw=3, minutes=30),
    sd.Drive("us06"),
    sd.Park(hours=2),
    sd.Charge(kw=7, to_soc=0.85),
]


@pytest.mark.parametrize(
    ("name", "celsius"),
    [("compact-ev", -8), ("compact-ev", 35), ("hess-ev", None), ("plug-in-hev", None)],
)
def test_a_life_is_its_day_simulated_over_and_over(name, celsius):
    """The life ends in its third week, so that all of it can be simulated."""
    law = Ageing(cycle_loss_pct=3000, cycle_exponent=1, resistance_per_cycle_loss=1)
    weather = {} if celsius is None else {"environment.temperature_c": celsius}
    keys = weather | {"battery.max_soc": 1.0, "battery.initial_soc": 1.0, "battery.energy_kwh": 24}
    car = sd.load_vehicle(name, keys).with_block("ageing", law)
    life = sd.life(car, day=OWN_DAY, every_day=True).summary
    before, days, today = None, [], 0.0
    while (lost := 0.03 * sum(day["ageing_cycles"] for day in days)) < 0.2:
        aged = {"state_of_health": 1 - lost - today / 2, "resistance_factor": 1 + lost + today / 2}
        own = car.with_changes(keys_of(battery=aged))
        used = sd.simulate(own, OWN_DAY, start=before)
        night = sd.Park(hours=24 - used.summary["duration_s"] / 3600)
        before = sd.simulate(own, night, start=used)
        days.append(used.summary)
        today = 0.03 * used.summary["ageing_cycles"]
    lived_days = len(days) - (lost - 0.2) / today
    weights = np.minimum(lived_days - np.arange(len(days)), 1)
    assert 365 * life["years_to_80_pct"] == pytest.approx(lived_days, rel=1e-3)
    wall = np.average([day["wall_wh_per_km"] for day in days], weights=weights)
    assert life["wall_wh_per_km"] == pytest.approx(wall, rel=1e-3)


def test_trips_that_do_not_fit_into_nine_hours_follow_one_another_and_that_is_said():
    bus = sd.load_vehicle("city-bus", {"battery.energy_kwh": 600, "battery.initial_soc": 0.9})
    life = sd.life(bus, "occ", km_per_day=220, trips=20, ambient_c=-2, ageing=Ageing(**CYCLING))
    cold = bus.with_changes({"environment.temperature_c": -2})
    run = sd.simulate(cold, sd.Drive("occ", km=11), repeat=20).summary
    driven_wh = sum(row["battery_wh"] for row in life.summary["first_day"][:20])
    assert driven_wh / 220 == pytest.approx(run["battery_wh_per_km"], rel=1e-3)
    assert life.summary["wall_wh_per_km"] == pytest.approx(run["wall_wh_per_km"], rel=0.025)
    assert "do not fit into nine" in " ".join(life._page().notes)


def test_a_usual_day_spreads_its_trips_over_nine_hours_and_lasts_24():
    day = lived(law=CYCLING, trips=4)["first_day"]
    assert [row["kind"] for row in day] == 3 * ["drive", "park"] + ["drive", "charge", "park"]
    assert day[6]["start_s"] == pytest.approx(9 * 3600)
    assert day[-1]["start_s"] + day[-1]["duration_s"] == pytest.approx(24 * 3600)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "with km_per_day or day"),
        ({"day": OWN_DAY, "km_per_day": 40}, "km_per_day does nothing with day"),
        ({"day": OWN_DAY, "cycles": "us06"}, "cycles does nothing with day"),
        ({"day": "udds"}, "For a cycle, use cycles"),
        ({"day": OWN_DAY[:3]}, "never charges"),
        ({"day": OWN_DAY[-2:]}, "covers no distance"),
        ({"day": [*OWN_DAY, sd.Park(hours=21)]}, "takes 24.6 hours"),
        ({"day": OWN_DAY[:5]}, "charges are too short"),
    ],
)
def test_a_day_that_cannot_be_lived_is_refused(options, message):
    with pytest.raises(sd.InputError, match=message):
        sd.life(CAR, **options)


def test_the_command_takes_a_duty_file_and_tells_of_initial_temperatures(cli):
    day = "--day", ROOT / "examples/commute.toml", "--ambient-c", "5"
    life = cli.json("life", "compact-ev", *day, "--set", "cabin.initial_temperature_c=22")
    assert life["km_to_80_pct"] == pytest.approx(55 * 365 * life["years_to_80_pct"])
    assert "cabin.initial_temperature_c does nothing" in cli.err
    assert life["wall_wh_per_km"] == cli.json("life", "compact-ev", *day)["wall_wh_per_km"]


@pytest.mark.parametrize(
    ("vehicle", "options"),
    [
        ("compact-ev", {"ambient_c": CLIMATE, "cycles": ["udds", "us06"]}),
        ("hess-ev", {"charge_kw": 0.7, "charge_to": 1.0}),
        ("series-hev", {}),
    ],
)
def test_the_shortcut_is_within_a_hundredth_of_driving_every_day(vehicle, options):
    law = sd.load_part("nmc-ageing").block.replace(cycle_loss_pct=30.0)
    quick, full = (lived(vehicle, law, every_day=every, **options) for every in (False, True))
    for key in ("years_to_80_pct", "km_to_80_pct", "calendar_loss_pct", "cycle_loss_pct"):
        assert quick[key] == pytest.approx(full[key], rel=0.01)


def test_heat_a_full_pack_and_hard_driving_shorten_the_life():
    usual = lived(ambient_c=20)
    for harder in ({"ambient_c": 32}, {"charge_to": 1.0}, {"cycles": "us06"}, {"km": 80}):
        assert lived(**{"ambient_c": 20} | harder)["years_to_80_pct"] < usual["years_to_80_pct"]
    assert usual["shortest_plausible_years"] < usual["years_to_80_pct"]
    assert usual["longest_plausible_years"] > usual["years_to_80_pct"]
    assert any("outside the law's data" in warning for warning in usual["warnings"])


def test_within_its_data_a_life_is_as_sure_as_its_law():
    life = lived(law=CALENDAR | {"relative_error": 0.1, "fitted_days": [0, 5000]})
    bounds = life["shortest_plausible_years"], life["longest_plausible_years"]
    assert bounds == pytest.approx((6.25 / 1.1**2, 6.25 * 1.1**2), rel=1e-3)
    assert not any("outside the law" in warning for warning in life["warnings"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"km": 300}, r"cannot do the day's driving.*on day 1 it is empty after \d+ of 300 km"),
        ({"km": 100, "charge_kw": 0.5}, "charger is too weak.*needs"),
        ({"km": 900}, "leaves no night"),
        ({"km": float("nan")}, "must be from"),
        ({"ambient_c": [5, 10]}, "2 values"),
        ({"ambient_c": 298}, "must be from -60 to 70"),
        ({"charge_to": 80}, "must be from"),
        ({"car": "compact-petrol"}, "no traction battery"),
        ({"car": "lead-acid-ev"}, "lead-acid"),
        ({"car": "series-hev", "charge_kw": 3}, "no plug"),
        ({"law": "leaf-rint"}, r"not \[ageing\]"),
    ],
)
def test_a_life_that_cannot_be_lived_is_refused(options, message):
    with pytest.raises(sd.InputError, match=message):
        lived(**options)


def test_a_pack_that_grows_too_small_for_the_day_has_no_life_to_80():
    life = lived(law=CALENDAR, km=175)
    assert np.isnan(life["years_to_80_pct"])
    assert any("cannot do the day's driving" in warning for warning in life["warnings"])


def test_the_cost_of_a_life_is_that_of_its_stores_and_its_energy():
    keys = {"prices.battery_per_kwh": 100, "prices.converter_per_kw": 10, "converter.kg_per_kw": 2}
    car = sd.load_vehicle("hess-ev", keys)
    life, run = lived(car, CALENDAR), sd.simulate(car, "udds").summary
    bank_kwh = 0.5 * 3.1 * (250**2 - 50**2) / 3.6e6
    assert life["storage_price"] == pytest.approx(2400 + 150 + 10_000 * bank_kwh, rel=1e-4)
    assert life["storage_price_per_100km"] == pytest.approx(life["storage_price"] / 912.5, rel=2e-3)
    assert run["energy_price_per_100km"] == pytest.approx(0.02 * run["wall_wh_per_km"])
    assert run["vehicle_mass_kg"] == pytest.approx(912 + 2 * 15)


def test_each_optimum_is_the_best_at_its_own_objective():
    names = ["rule", "filter", "neural", "optimum"]
    rms, life = (sd.bench("hess-ev", names, "us06", objective=own) for own in ("rms", "life"))
    assert life["cycle_life_gain_pct"][-1] > max(rms["cycle_life_gain_pct"]) > 0
    assert rms["rms_reduction_pct"][-1] > max(life["rms_reduction_pct"])
    assert life["share_of_optimum_pct"].max() == pytest.approx(100)


def test_training_for_life_scores_what_bench_does():
    fit = sd.train("hess-ev", "us06", controller="rule", objective="life", generations=15)
    gains = sd.bench("hess-ev", [fit.part, "rule"], "us06")["cycle_life_gain_pct"]
    assert gains[0] > gains[1]
    assert gains[0] == pytest.approx(1e4 / (100 - fit.summary["objective_reduction_pct"]) - 100)


def check_ups(conditions):
    """Simulated, by a law that is written out here."""
    rows = []
    for celsius, soc, depth, per_day in conditions:
        for days in range(0, 601, 100):
            calendar = 0.03 * (0.5 + soc) * arrhenius(35, celsius) * (days / 365) ** 0.5
            cycling = 0.06 * (per_day * days * np.exp(2 * (depth - 1)) / 1000) ** 0.8
            rows.append((celsius, soc, depth, days, per_day * days, 1 - calendar - cycling))
            rows[-1] += (0.01 * (1 + 2 * calendar + cycling),)
    names = ["temperature_c", "soc", "depth", "days", "efc", "capacity_rel", "resistance_ohm"]
    return pd.DataFrame(rows, columns=names)


STORED = [(celsius, soc, 0, 0) for celsius in (25, 45) for soc in (0.2, 0.5, 0.9)]
CYCLED = [(celsius, 0.5, depth, 3) for celsius in (25, 45) for depth in (0.3, 0.6, 1.0)]


def test_a_fit_predicts_conditions_that_it_never_saw():
    fit = sd.fit_ageing(check_ups(STORED + CYCLED))
    unseen = check_ups([(35, 0.7, 0, 0), (35, 0.5, 0.8, 2)])
    assert sd.replay(fit.part, unseen).summary["capacity_rmse_pct"] < 0.5
    assert fit.part.block.resistance_per_calendar_loss == pytest.approx(2, rel=0.1)
    assert fit.summary["capacity_rmse_pct"] > fit.summary["training_capacity_rmse_pct"]


def test_a_cell_that_moves_to_another_temperature_keeps_its_dose():
    loss = 0.08 * np.sqrt([0, 1, 1 + arrhenius(30, 45) ** 2])
    table = {"cell": 1, "days": [0, 365, 730], "temperature_c": [25, 25, 45], "soh": 1 - loss}
    found = sd.replay(sd.Part(Ageing(**CALENDAR)), pd.DataFrame(table)).summary
    assert found["capacity_rmse_pct"] < 1e-9


@pytest.mark.parametrize(
    ("conditions", "said", "left_at_zero"),
    [
        (CYCLED, "cannot separate time from cycling", "calendar_loss_pct"),
        (STORED, "only the calendar loss", "cycle_loss_pct"),
        ([(25, 0.2, 0, 0), (35, 0.5, 0, 0), (45, 0.8, 0, 0)], "separate the SOC of storage", "soc"),
        ([*STORED, CYCLED[0], CYCLED[-1]], "separate the depth of cycling", "depth_stress"),
    ],
)
def test_a_table_that_cannot_separate_two_effects_fits_one(conditions, said, left_at_zero):
    fit = sd.fit_ageing(check_ups(conditions))
    assert any(said in warning for warning in fit.summary["warnings"])
    assert not getattr(fit.part.block, left_at_zero)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop(columns="days"), "no time column"),
        (lambda t: t.assign(temperature_c=t["temperature_c"] + 273), "row 1: temperature_c"),
        (lambda t: t.assign(capacity_rel=t["capacity_rel"].where(t.index != 4)), "row 5"),
        (lambda t: t.assign(capacity_rel=1.0), "too flat"),
        (lambda t: t[t["days"] > 0].rename(columns={"capacity_rel": "capacity_ah"}), "not new"),
        (lambda t: t.assign(depth=0.5), "no count of the cycles"),
    ],
)
def test_a_bad_table_is_refused(change, message):
    with pytest.raises(sd.InputError, match=message):
        sd.fit_ageing(change(check_ups(STORED)))


def test_from_a_table_in_other_units_to_a_life_by_the_commands(cli):
    table = check_ups(STORED + CYCLED)
    other = {
        "Time (h)": 24 * table["days"],
        "Temp (°C)": table["temperature_c"],
        "FEC": table["efc"],
    }
    other |= {"SOC (%)": 100 * table["soc"], "DoD (%)": 100 * table["depth"]}
    pd.DataFrame(other | {"Capacity (Ah)": 50 * table["capacity_rel"]}).to_csv(
        "study.csv", sep=";", decimal=",", index=False
    )
    with Path("study.csv").open("a", encoding="utf-8") as file:
        file.write(";;;;;\n")
    commands = (
        "fit ageing study.csv --out law.toml --plot fit.png",
        "replay law.toml,nmc-ageing study.csv --report replay.html",
        "life compact-ev --km-per-day 40 --ageing law.toml --report life.html",
        "show law.toml --plot law.png",
    )
    found = [cli.json(*command.split()) for command in commands]
    same = sd.fit_ageing(table).summary["training_capacity_rmse_pct"]
    assert found[1]["capacity_rmse_pct"] == pytest.approx(same, rel=0.01)
    assert found[2]["calendar_loss_pct"] + found[2]["cycle_loss_pct"] == pytest.approx(20, abs=1e-3)


def test_a_law_says_nothing_far_beyond_its_tested_current():
    life = sd.life("power-split-hev", km_per_day=20).summary
    assert np.isnan([life["years_to_80_pct"], life["longest_plausible_years"]]).all()
    assert "No life is given" in life["warnings"][-1]
    table = sd.bench("power-split-hev", "follower", "ece15")
    assert np.isnan(table["ageing_cycles"]).all()
    assert "No ageing cycles are given" in table._repr_html_()


@pytest.mark.parametrize(("share", "is_given"), [(0.51, True), (0.49, False)])
def test_the_limit_is_twice_the_tested_current(share, is_given):
    cruise = sd.Cycle([0, 60], [30, 30])
    amps = sd.simulate(CAR, cruise)["battery.current_a"][-1]
    c_rate = amps / CAR["battery.parallel"] / CAR.blocks["battery"].nominal_capacity_ah()
    law = Ageing(**CYCLING, fitted_c_rate=(0, share * c_rate))
    assert (
        np.isfinite(sd.simulate(CAR.with_block("ageing", law), cruise).summary["ageing_cycles"])
        == is_given
    )


@pytest.mark.parametrize(("air_c", "words"), [(35, "and 35 °C"), ([5, 20] * 6, "and 5 to 20 °C")])
def test_a_life_names_its_climate(air_c, words):
    assert words in repr(sd.life("compact-ev", "ece15", km_per_day=4, ambient_c=air_c))
