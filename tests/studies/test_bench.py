"""Controllers are ranked only on equal terms, and the optimum is a bound."""

import numpy as np
import pytest

import softdyno as sd
from softdyno.report.finding import chart_of
from softdyno.report.interactive import figure_of

LIMITS = {
    "hess-ev": {
        "battery.max_discharge_current_a": (40, 200),
        "battery.max_charge_current_a": (0, 60),
        "battery.min_voltage_v": (335, 346),
        "battery.max_voltage_v": (350.2, 355),
        "battery.min_soc": (0.7, 0.79),
        "battery.max_soc": (0.795, 0.803),
        "converter.max_current_a": (10, 200),
    },
    "hybrid": {
        "battery.max_discharge_current_a": (3, 60),
        "battery.max_charge_current_a": (1, 40),
        "battery.min_voltage_v": (3.3, 3.65),
        "battery.max_voltage_v": (3.75, 4.1),
        "battery.min_soc": (0.3, 0.58),
        "battery.max_soc": (0.62, 0.9),
    },
}


@pytest.mark.parametrize(
    ("vehicle", "controllers", "cycle"),
    [
        ("hess-ev", ["rule", "filter", "predictive"], "nycc"),
        ("series-hev", ["thermostat", "ecms"], "ece15"),
        ("parallel-hev", ["follower", "ecms"], "ece15"),
    ],
)
def test_the_optimum_is_a_bound_under_random_limits(vehicle, controllers, cycle):
    rng, shares = np.random.default_rng(3), []
    for _ in range(10):
        spans = LIMITS.get(vehicle, LIMITS["hybrid"]).items()
        changes = {key: rng.uniform(*span) for key, span in spans if rng.random() < 0.6}
        table = sd.bench(vehicle, controllers, [cycle], changes=changes)
        assert not any("better than the optimum" in w for w in table.warnings), changes
        shares += list(table["share_of_optimum_pct"])
    assert np.isfinite(shares).mean() >= 0.5
    assert np.nanmax(shares) <= 100.2


def test_the_optimum_saves_the_bank_for_what_the_battery_cannot_give():
    limits = {"battery.max_discharge_current_a": 35, "converter.max_current_a": 150}
    car = sd.load_vehicle("hess-ev", limits | {"bank.parallel": 3})
    rule, optimum = (sd.simulate(car.with_controller(n), "udds") for n in ("rule", "optimum"))
    assert rule.summary["max_speed_miss_kmh"] > 4
    assert optimum.summary["max_speed_miss_kmh"] < 0.1


def test_runs_that_drive_different_traces_are_not_ranked(cli):
    limit = ["--set", "battery.max_discharge_current_a=50"]
    found = cli.json(
        "bench",
        "hess-ev",
        "--controllers",
        "rule,optimum",
        "--cycles",
        "us06",
        *limit,
        "--plot",
        "b.png",
    )
    assert [row["share_of_optimum_pct"] for row in found["rows"]] == [None, None]
    assert found["rows"][0]["rms_reduction_pct"] is None
    assert any("rule on us06: Not ranked: its speed trace differs" in w for w in found["warnings"])


def test_a_hybrid_that_falls_further_behind_than_the_optimum_is_not_ranked():
    weak = {"generator.max_power_kw": 20, "battery.parallel": 1}
    table = sd.bench("series-hev", ["thermostat"], ["us06"], changes=weak)
    assert np.isnan(table["fuel_over_optimum_pct"][0])
    assert "speed trace differs from the optimum" in table.warnings[-1]


class Smoother:
    mean_w = 0.0

    def __call__(self, seen):
        self.mean_w += 0.002 * (seen.load_w - self.mean_w)
        return 0.3 * (seen.load_w - self.mean_w)


def test_every_run_of_a_study_starts_afresh():
    mine = Smoother()
    car = sd.load_vehicle("hess-ev").with_controller(mine)
    tables = [
        sd.bench("hess-ev", [mine], ["nycc", "nycc"]),
        sd.sweep(car, ["nycc", "nycc"], {"accessories.power_w": [700]}),
    ]
    alone = sd.simulate(car.with_controller(Smoother), "nycc").summary["scored_rms_current_a"]
    for table in tables:
        assert list(table["scored_rms_current_a"]) == [alone, alone]
        assert table.warnings == []
    assert mine.mean_w == 0
    sd.simulate(car, "nycc")
    assert mine.mean_w > 0


def test_state_that_cannot_be_reset_is_warned_of():
    hidden = Smoother()
    table = sd.bench("hess-ev", [lambda seen: hidden(seen)], ["nycc"])
    assert "A second run gave another result" in table.warnings[0]


def test_what_a_function_was_trained_on_is_unknown():
    untold = sd.load_part("neural").block.replace(trained_on=())
    entrants = {"function": lambda seen: 0.0, "network": untold, "rule": "rule", "off": "off"}
    rows = sd.bench("hess-ev", entrants, "nycc").rows
    assert [row["trained_on_cycle"] for row in rows] == [None, None, True, False]


def test_own_names_the_vehicles_controller_and_alone_takes_its_keys(cli):
    words = "bench", "hess-ev", "--cycles", "nycc", "--set", "controller.bank_share=0.3"
    own, rule, usual = cli.json(*words, "--controllers", "own,rule,filter")["rows"]
    (tuned,) = cli.json(*words, "--controllers", "filter")["rows"]
    assert (own["controller"], rule["controller"]) == ("own", "rule")
    assert own["rms_reduction_pct"] == tuned["rms_reduction_pct"] != usual["rms_reduction_pct"]


def test_a_vehicles_own_controller_is_not_left_out_in_silence():
    tuned = sd.load_vehicle("hess-ev", {"controller.bank_share": 0.3})
    told = [
        "own controller is not" in str(sd.bench(car, None, "nycc")) for car in (tuned, "hess-ev")
    ]
    assert told == [True, False]


def test_a_page_has_the_traces_of_every_cycle_with_their_units_and_in_colours_of_their_own():
    table = sd.bench("hess-ev", ["filter"] * 10, ["nycc", "ece15"])
    rows = chart_of(table).all_rows
    assert [row[0].title for row in rows[1:]] == ["On nycc", "On ece15"]
    lines = [trace for trace in figure_of(rows[2][0])["data"] if trace["yaxis"] == "y"]
    assert len({line["line"]["color"] for line in lines}) == 11
    assert all("Battery current (A)" in line["hovertemplate"] for line in lines)
