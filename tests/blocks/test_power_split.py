"""The bank, its converter, the controllers, and their ranking."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from helpers.support import bench_run, random_cycle, steady

import softdyno as sd
from softdyno.blocks.storage.supercap import Supercap
from softdyno.fitting.rig import drive

CAR = sd.load_vehicle("hess-ev")
CURVED = {"voltages_v": [0, 2.5], "capacitance_f": [250, 350]}


def score(controller, cycle, car=CAR, **options):
    return sd.simulate(car.with_controller(controller), cycle, **options).summary[
        "scored_rms_current_a"
    ]


def test_the_bank_holds_the_thesis_energy_and_follows_q_equals_cv():
    bank = CAR.blocks["bank"].replace(initial_voltage_v=2.5)
    run = drive(bank, np.arange(11.0), np.full(11, 31.0), True, np.nan)
    assert run.signals()["bank.voltage_v"] == pytest.approx(250 - 10 * np.arange(11))
    assert run.figures()["bank_heat_wh"] * 3600 == pytest.approx(31**2 * 0.22 * 10)
    assert run["bank.usable_energy_j"] == pytest.approx(93_000)


def test_a_bank_leaks_with_its_time_constant():
    bank = Supercap(
        capacitance_f=10, resistance_ohm=0.1, max_voltage_v=2, leakage_resistance_ohm=50
    )
    assert bench_run(bank, [0] * 5, dt=100).signals()["bank.voltage_v"][-1] == pytest.approx(
        2 / np.e
    )


def test_a_fit_recovers_a_cell_at_two_temperatures(cli):
    true = Supercap(
        voltages_v=[0, 3],
        temperatures_c=[0, 40],
        capacitance_f=[[20, 28], [22, 30]],
        resistance_ohm=[0.04, 0.02],
        max_voltage_v=3,
    )
    names = []
    for amps, celsius in itertools.product((1, 3), (0, 40)):
        names.append(f"{amps}-{celsius}.csv")
        sd.virtual_test(true, current_a=amps, temperature_c=celsius, cutoff_v=0.2, dt_s=0.1).save(
            names[-1]
        )
    assert cli.json("fit", "supercap", *names, "--out", "cell.toml")["voltage_rmse_mv"] < 2
    found = sd.load_part("cell.toml").block
    assert found.resistance_ohm == pytest.approx([0.04, 0.02], rel=0.02)
    assert np.array(found.capacitance_f)[:, 2] == pytest.approx([23.2, 25.2], rel=0.01)
    assert cli.json("replay", "cell.toml", names[0])["voltage_rmse_mv"] < 2


@pytest.mark.parametrize("dt", [0.05, 1, 7])
@pytest.mark.parametrize("seed", range(4))
def test_no_answer_breaks_a_limit(dt, seed):
    rng = np.random.default_rng(seed)
    changes = {"battery.max_discharge_current_a": 90, "battery.max_charge_current_a": 20}
    if seed % 2:
        changes |= {f"bank.{key}": value for key, value in CURVED.items()}
        changes |= {
            "converter.map_current_a": [0, 60],
            "converter.efficiency": [0.85, 0.96],
            "converter.taper_v": 0,
        }
    answers = iter(
        np.repeat(
            rng.choice([np.nan, np.inf, -np.inf, 1e30, -1e30, 0, 5e3], 900), max(int(5 / dt), 1)
        )
    )
    car = CAR.with_changes(changes).with_controller(lambda seen: next(answers))
    result = sd.simulate(car, random_cycle(rng), dt_s=dt)
    assert result.summary["energy_residual"] < 1e-9
    assert (
        50 - 1e-6 <= result["bank.voltage_v"].min() <= result["bank.voltage_v"].max() <= 250 + 1e-6
    )
    assert np.abs(result["bank.current_a"]).max() <= 60 + 1e-6
    assert -20.01 <= result["battery.current_a"].min() <= result["battery.current_a"].max() <= 90.01


def test_a_bank_that_ends_emptier_is_charged_for_it_and_a_surplus_earns_nothing():
    def ends(watts):
        return sd.simulate(CAR.with_controller(lambda seen: watts), steady(20, 100)).summary

    drained, filled = ends(300.0), ends(-200.0)
    missing = 0.5 * 3.1 * (200**2 - drained["bank_final_voltage_v"] ** 2)
    extra = missing / 0.95 / 350 / 100
    assert drained["scored_rms_current_a"] == pytest.approx(
        drained["battery_rms_current_a"] + extra
    )
    assert filled["scored_rms_current_a"] == pytest.approx(filled["battery_rms_current_a"])


def test_the_passive_bank_takes_a_step_by_the_closed_form():
    changes = {"converter.model": "direct", "controller.part": "off", "bank.series": 150}
    car = sd.load_vehicle("hess-ev", {"controller.part": "off"}).with_changes(changes)
    result = sd.simulate(car, steady(0, 2), dt_s=0.001)
    tau, share = 310 / 150 * (0.33 + 0.1), 0.1 / 0.43
    expected = 2.0 * share * np.exp(-result["time_s"][1:] / tau)
    assert result["bank.current_a"][1:] == pytest.approx(expected, rel=0.01)
    assert sd.simulate(car, "us06", dt_s=5).summary["energy_residual"] < 1e-9
    with pytest.raises(sd.InputError, match=r"Set bank\.series to 147"):
        car.with_changes({"bank.series": 100})


def test_the_optimum_matches_brute_force():
    cycle = sd.Cycle([0, 1, 2, 3], [10, 12, 12.5, 10])
    car = CAR.with_changes({"bank.capacitance_f": 30})

    def cost(plan):
        return score(lambda seen: plan[round(seen.time_s) - 1], cycle, car)

    best, reach = np.zeros(3), 12_000
    for _ in range(8):
        best = min(
            (
                best + reach * np.array(step)
                for step in itertools.product((-1, -0.5, 0, 0.5, 1), repeat=3)
            ),
            key=cost,
        )
        reach /= 2.5
    assert score("optimum", cycle, car) == pytest.approx(cost(best), rel=2e-4)


@pytest.mark.parametrize("seed", range(6))
def test_nothing_beats_the_optimum(seed):
    rng = np.random.default_rng(seed)
    speed = np.maximum(np.cumsum(np.repeat(rng.normal(0.1, 0.8, 30), 6)), 0).clip(0, 28)
    cycle = sd.Cycle(np.arange(len(speed)), speed)
    changes = {
        "bank.capacitance_f": rng.uniform(100, 900),
        "converter.max_current_a": rng.uniform(20, 90),
    }
    table = sd.bench(CAR.with_changes(changes), cycles=cycle)
    assert table["rms_reduction_pct"].max() <= table["rms_reduction_pct"][-1] + 0.01
    assert table["energy_residual"].max() < 1e-9


@pytest.mark.parametrize(
    ("name", "ahead"),
    [("rule", 0), ("filter", 0), ("neural", 0), ("predictive", 30), ("optimum", None)],
)
def test_the_future_does_not_change_the_past(name, ahead):
    udds = sd.load_cycle("udds")
    time, speed = udds.time_s[:400], udds.speed_mps[:400]
    other = np.where(time > 185, np.maximum(speed[185] - (time - 185), 0), speed)
    powers = [
        sd.simulate(CAR.with_controller(name), sd.Cycle(time, v))["converter.power_w"]
        for v in (speed, other)
    ]
    first = np.flatnonzero(powers[0] != powers[1])[0]
    assert first < 186 if ahead is None else 186 - ahead <= first < 195


def test_bench_against_the_trials_figures(cli):
    rows = cli.json(
        "bench",
        "hess-ev",
        "--controllers",
        "off,filter,Optimum",
        "--cycles",
        "udds,nedc",
        "--out",
        "b.csv",
        "--plot",
        "b.png",
    )["rows"]
    assert [row["battery_rms_current_a"] for row in rows[::3]] == pytest.approx(
        [17.6, 20.6], rel=0.01
    )
    assert [row["rms_reduction_pct"] for row in rows[2::3]] == pytest.approx([20.0, 9.8], abs=0.3)
    assert [row["trained_on_cycle"] for row in rows] == [False, True, False, False, False, False]
    assert (
        rows[0]["share_of_optimum_pct"],
        rows[2]["share_of_optimum_pct"],
        rows[2]["controller"],
    ) == (0, 100, "Optimum")
    assert len(Path("b.csv").read_text().splitlines()) == 7


def test_changes_reach_the_baseline_and_the_optimum_too():
    table = sd.bench(
        CAR, "optimum", "ece15", changes={"chassis.mass_kg": 2500, "controller.grid": 200}
    )
    assert table["share_of_optimum_pct"][0] == pytest.approx(100)


OWN = """
import softdyno as sd

def plain(seen):
    return 0.3 * (seen.load_w - 4000)

class Compiled(sd.Controller):
    def decide(self):
        return 0.3 * (self.load_w - 4000)

def broken(seen):
    return 1 / 0
"""


def test_a_users_function_and_class_rank_alike(cli):
    Path("my.py").write_text(OWN)
    rows = cli.json(
        "bench", "hess-ev", "--controllers", "my.py:plain,my.py:Compiled", "--cycles", "us06"
    )["rows"]
    assert rows[0]["rms_reduction_pct"] == pytest.approx(rows[1]["rms_reduction_pct"])
    assert rows[0]["rms_reduction_pct"] > 0.1
    assert "ZeroDivisionError in my.py, line 12" in cli.error(
        "run", "hess-ev", "udds", "--controller", "my.py:broken"
    )
    assert "Did you mean plain?" in cli.error(
        "run", "hess-ev", "udds", "--controller", "my.py:plane"
    )


def test_the_wrong_car_or_bank_is_said(cli):
    assert "needs a supercapacitor bank" in cli.error(
        "run", "compact-ev", "udds", "--controller", "neural"
    )
    assert "no power to split" in cli.error("bench", "compact-ev")
    cli("run", "hess-ev", "udds", "--controller", "neural", "--set", "bank.parallel=3")
    assert "trained for another bank" in cli.err


@pytest.mark.parametrize("battery", ["lead-acid-kinetic", "pf18650-neural", "nmc-spme"])
def test_the_bank_relieves_other_batteries(battery):
    car = CAR.with_battery(battery)
    summary = sd.simulate(car, "udds").summary
    assert summary["energy_residual"] < 1e-9
    assert summary["scored_rms_current_a"] < 0.92 * score("off", "udds", car)
