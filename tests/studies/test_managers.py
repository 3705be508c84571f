"""One benchmark for every hybrid: functions, classes, training and the optimum."""

import numpy as np
import pytest
from helpers.support import ROOT

import softdyno as sd

MINE = ROOT / "examples/my_manager.py"


class Threshold(sd.Manager):
    def decide(self):
        wanted = self.demand_w + self.best_point_w * (self.planned_fill - self.battery_fill)
        least = 0.2 if self.engine_running else 0.5
        return wanted if wanted > least * self.best_point_w else 0.0


class BothStores(Threshold):
    def decide(self):
        engine_w = super().decide()
        self.bank_power_w = 0.3 * (self.demand_w - engine_w) + 5000 * (self.bank_fill - 0.6)
        return engine_w


@pytest.mark.parametrize(
    ("name", "function", "kind"),
    [("power-split-hev", "threshold", Threshold), ("fuel-cell-hess", "both_stores", BothStores)],
)
def test_a_function_and_a_class_drive_alike(name, function, kind):
    car = sd.load_vehicle(name)
    first, second = (
        sd.simulate(car.with_controller(c), "us06") for c in (f"{MINE}:{function}", kind)
    )
    assert first["battery.power_w"] == pytest.approx(second["battery.power_w"])
    assert first.summary["fuel_g"] > 0


def test_a_manager_that_sets_the_bank_gets_what_it_asks():
    car = sd.load_vehicle("fuel-cell-hess").with_controller(lambda seen: (9000.0, 700.0))
    run = sd.simulate(car, sd.Cycle([0, 20], [20, 20]))
    assert run["fuel_cell.net_power_w"][1:] == pytest.approx(9000)
    assert run["converter.power_w"][1:] == pytest.approx(700)
    with pytest.raises(sd.InputError, match="would do nothing"):
        car.with_controller("filter")
    with pytest.raises(sd.InputError, match=r"two numbers: .* the fuel cell and of the bank"):
        sd.simulate(car.with_controller(lambda seen: 1.0), "nycc")


@pytest.mark.parametrize("name", ["power-split-hev", "plug-in-hev", "fuel-cell-hess"])
@pytest.mark.slow
def test_rows_are_ranked_by_fuel_behind_the_optimum(name):
    own = sd.load_vehicle(name).blocks["controller"]
    rivals = {"thermostat": "thermostat", "neural": "neural", "own": own, "optimum": "optimum"}
    table = sd.bench(name, rivals, "sc03")
    fuel = table["balanced_fuel_g"]
    assert table["rank"].tolist() == (1 + fuel.argsort().argsort()).tolist()
    assert table["fuel_over_optimum_pct"] == pytest.approx(100 * (fuel / fuel[-1] - 1), abs=1e-6)
    assert table["fuel_saving_pct"] == pytest.approx(100 * (1 - fuel / fuel[2]), abs=1e-6)
    assert table["rank"][-1] == 1
    assert table["rank"][1] == 2


def test_the_command_prints_the_rows_by_rank_and_the_json_keeps_their_order(cli):
    command = "bench", "series-hev", "--cycles", "nycc", "--controllers", "assist,optimum,ecms"
    printed = [line.split()[2] for line in cli(*command).splitlines() if line.startswith("nycc")]
    assert printed == ["optimum", "ecms", "assist"]
    assert [row["rank"] for row in cli.json(*command)["rows"]] == [3, 1, 2]


@pytest.mark.slow
def test_the_optimum_uses_a_bank_where_the_battery_cannot_take_the_braking():
    car = sd.load_vehicle("fuel-cell-hess", {"battery.max_charge_current_a": 10})
    best = car.with_controller("optimum")
    unused = best.with_block("bank_controller", sd.load_part("off").block)
    used, idle = (sd.simulate(own, "nycc").summary for own in (best, unused))
    assert used["balanced_fuel_g"] < 0.9 * idle["balanced_fuel_g"]
    assert used["energy_residual"] < 1e-9
    assert sd.bench(car, "optimum", "ece15")["optimum_error_pct"][0] > 0.5


def test_ecms_adapts_to_slow_traffic():
    fixed = sd.load_part("ecms").block.replace(drift_per_s=0, pace_feedback_per_s=0)
    table = sd.bench("series-hev", {"fixed": fixed, "ecms": "ecms"}, "ece15")
    assert table["fuel_over_optimum_pct"][0] > 5
    assert table["fuel_over_optimum_pct"][1] < 2


def test_training_a_new_manager_beats_the_vehicles_own(cli):
    found = cli.json(
        "train", "series-hev", "--cycles", "sc03", "--generations", 40, "--out", "m.h5"
    )
    row = sd.bench("series-hev", "m.h5", "sc03").rows[0]
    assert row["trained_on_cycle"]
    assert row["fuel_saving_pct"] == pytest.approx(found["training_fuel_reduction_pct"])
    assert row["fuel_saving_pct"] > 1
    larger = sd.load_vehicle("series-hev", {"engine.max_power_kw": 90}).with_controller("m.h5")
    assert "trained for another vehicle" in sd.simulate(larger, "nycc").summary["warnings"][0]


def test_a_users_class_is_tuned_for_a_mix_of_fuel_and_swings():
    def tuned(objective):
        fit = sd.train(
            "fuel-cell-ev",
            "nycc",
            controller=f"{MINE}:Leveller",
            objective=objective,
            generations=15,
        )
        car = sd.load_vehicle("fuel-cell-ev").with_controller(fit.part)
        return sd.simulate(car, "nycc", balance_charge=True).summary

    frugal, calm = tuned("fuel"), tuned("fuel=1,swings=1")
    assert calm["fuel_cell_load_swings"] < frugal["fuel_cell_load_swings"]
    assert frugal["balanced_fuel_g"] < calm["balanced_fuel_g"]
    with pytest.raises(sd.InputError, match="objective"):
        sd.train("series-hev", "nycc", objective="swings")


def test_a_seed_gives_the_same_manager_on_any_number_of_threads():
    one, two = (sd.train("series-hev", "nycc", generations=3, threads=n).part for n in (1, 2))
    assert np.array_equal(one.block.weights, two.block.weights)
