"""Training controllers: the methods, the fast path, seeds and checkpoints."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import numpy as np
import pytest

import softdyno as sd
from softdyno.training.bank_plant import BankPlant
from softdyno.training.trainer import plant_kind
from softdyno.vehicle.disturbances import Disturbances

CAR = sd.load_vehicle("hess-ev")
SHORT = {"generations": 12, "population": 20, "dt_s": 1.0}


def test_the_genetic_algorithm_gives_about_the_thesis_figure():
    fit = sd.train(CAR, "udds", "genetic", dt_s=1.0)
    assert fit.summary["training_rms_reduction_pct"] == pytest.approx(15.15, abs=1.5)
    assert fit.part.block.layers == (7, 12, 9, 1)
    assert np.abs(fit.part.block.weights).max() <= 0.15


def test_the_population_scores_as_the_ordinary_engine_does():
    initial, cycle = sd.load_part("neural").block, sd.load_cycle("us06")
    plant = BankPlant(CAR, initial, {"rms": 1.0})
    members = initial.weights + np.random.default_rng(0).normal(0, 0.1, (19, len(initial.weights)))
    with ThreadPoolExecutor(1) as pool:
        costs = plant.costs(members, [plant.course(CAR, cycle, 1.0)], pool, 1)
    runs = [
        sd.simulate(CAR.with_controller(c), cycle)
        for c in ("off", *(initial.replace(weights=w) for w in members))
    ]
    idle, *own = (run.summary["scored_rms_current_a"] for run in runs)
    assert costs == pytest.approx(np.array(own) / idle, rel=1e-5)


@pytest.mark.parametrize("method", ["genetic", "cma"])
def test_threads_and_interruptions_change_nothing(tmp_path, method):
    def interrupt(done, total):
        if done == 5:
            raise KeyboardInterrupt

    whole = sd.train(CAR, "us06", method, threads=1, seed=3, **SHORT).part.block
    options = {"checkpoint": tmp_path / "c.h5", "seed": 3, **SHORT}
    with pytest.raises(KeyboardInterrupt):
        sd.train(CAR, "us06", method, threads=2, progress=interrupt, **options)
    assert sd.load_part(tmp_path / "c.h5").block.layers == whole.layers
    with pytest.raises(sd.InputError, match="Add resume=True"):
        sd.train(CAR, "us06", method, **options)
    with pytest.raises(sd.InputError, match="another list of cycles"):
        sd.train(CAR, "udds", method, resume=True, **options)
    done = []
    fit = sd.train(
        CAR, "us06", method, threads=7, resume=True, progress=lambda n, _: done.append(n), **options
    )
    assert (fit.part.block, done[0]) == (whole, 6)
    assert sd.train(CAR, "us06", method, seed=4, **SHORT).part.block != whole


def test_imitation_carries_over_to_another_cycle():
    part = sd.train(CAR, ["udds", "wltc3b"], "imitate", validation="japan1015").part
    row = sd.bench(CAR, part, "nycc").rows[0]
    assert row["share_of_optimum_pct"] > 50
    assert not row["trained_on_cycle"]


def test_each_objective_is_served_best_by_its_own_tuning():
    rows = {
        name: sd.bench(
            CAR, sd.train(CAR, "udds", controller="filter", objective=name).part, "udds"
        ).rows[0]
        for name in ("rms", "peak", "wear", "loss")
    }
    for name in ("rms", "peak", "wear"):
        assert max(rows, key=lambda other: rows[other][f"{name}_reduction_pct"]) == name
    assert min(rows, key=lambda other: rows[other]["added_energy_pct"]) == "loss"


def test_the_command_writes_a_part_and_tidies_up(cli):
    arguments = ["train", "hess-ev", "--generations", 20, "--validation", "nycc", "--out", "c.h5"]
    summary = cli.json(*arguments, "--objective", "rms=3,peak=1", "--plot", "c.png")
    assert sorted(path.name for path in Path().iterdir()) == ["c.h5", "c.png"]
    rows = cli.json("bench", "hess-ev", "--controllers", "c.h5", "--cycles", "nycc")["rows"]
    assert rows[0]["rms_reduction_pct"] == pytest.approx(summary["validation_rms_reduction_pct"])
    assert rows[0]["trained_on_cycle"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("compact-ev", "needs a supercapacitor bank"),
        ("hess-ev --method genetik", "Did you mean genetic?"),
        ("hess-ev --objective rms=-1", "weights from 0 up"),
        ("hess-ev --population 1", "--population must be"),
        ("hess-ev --controller optimum", "too little to tune"),
        ("hess-ev --mutation 0.5", "does nothing with cma"),
        ("hess-ev --validation udds", "is trained on too"),
        ("hess-ev --resume", "no such checkpoint"),
    ],
)
def test_bad_training_input(cli, arguments, message):
    assert message in cli.error("train", *arguments.split(), "--out", "c.h5")


def test_training_says_if_its_runs_fell_behind_or_its_step_hid_the_cycle():
    weak = sd.load_vehicle("hess-ev", {"battery.max_discharge_current_a": 50})
    warnings = sd.train(weak, "us06", "genetic", generations=2, dt_s=10).summary["warnings"]
    assert "On us06: A step of 10 s hides" in warnings[0]
    assert "could not follow" in warnings[1]


BRIEF = sd.Cycle(*(getattr(sd.load_cycle("udds"), key)[:340] for key in ("time_s", "speed_mps")))


@pytest.mark.parametrize("name", ["hess-ev", "series-hev"])
def test_a_population_meets_the_noise_and_the_plant_that_a_single_run_meets(name):
    car = sd.load_vehicle(name)
    own = Disturbances(3.0, {"chassis.payload_kg": (200, 400)}, 5).applied(car, "any")
    network, kind = car.with_controller("neural").blocks["controller"], plant_kind(car)
    plant = kind(car, network, {"rms": 1.0})
    costs = {}
    with ThreadPoolExecutor(1) as pool:
        for label, course in (
            ("plain", plant.course(car, BRIEF, 1.0)),
            ("disturbed", disturbed := plant.course(own, BRIEF, 1.0)),
            ("redrawn", disturbed.with_noise_seed(1)),
        ):
            costs[label] = course.idle[0] * plant.costs(plant.genes()[None], [course], pool, 1)[0]
    single = own.with_controller(network)
    if name == "series-hev":  # it is driven a second time, from the SOC that the first left
        soc = sd.simulate(single, BRIEF).summary["final_soc"]
        single = single.with_changes({"battery.initial_soc": soc})
    key = "scored_rms_current_a" if name == "hess-ev" else "battery_rms_current_a"
    assert costs["disturbed"] == pytest.approx(sd.simulate(single, BRIEF).summary[key], rel=1e-9)
    assert len(set(costs.values())) == 3


def test_training_on_random_cycles_in_batches_with_noise_resumes_to_the_same_result(tmp_path):
    how = {"random_cycles": 3, "batch": 2, "noise": 1, "controller": "filter", "population": 4}
    how |= {"vary": {"chassis.payload_kg": (0, 300)}}
    whole = sd.train("hess-ev", generations=4, **how)
    sd.train("hess-ev", generations=2, checkpoint=tmp_path / "c.h5", **how)
    resumed = sd.train("hess-ev", generations=4, checkpoint=tmp_path / "c.h5", resume=True, **how)
    assert resumed.part.block == whole.part.block
    assert [row["cycle"] for row in whole.summary["rows"]] == [
        f"training-random-{kind}-0-1" for kind in ("town", "country", "motorway")
    ]
    with pytest.raises(sd.InputError, match="another vehicle"):
        sd.train("hess-ev", checkpoint=tmp_path / "c.h5", resume=True, **how | {"noise": 2})


def test_a_checkpoint_whose_search_cannot_be_replayed_goes_on_from_its_best(tmp_path):
    how = {"controller": "neural", "population": 4, "checkpoint": tmp_path / "c.h5"}
    first = sd.train("hess-ev", BRIEF, generations=3, **how).summary["learning_curve_pct"]
    with h5py.File(how["checkpoint"], "r+") as file:  # as if another release had begun it
        file["history/start"][...] = 0.0
    more = sd.train("hess-ev", BRIEF, generations=5, resume=True, **how).summary
    assert more["learning_curve_pct"][:3] == first
    assert min(more["learning_curve_pct"][3:]) > max(first) - 2 > 0
    again = sd.train("hess-ev", BRIEF, generations=6, resume=True, **how).summary
    assert again["learning_curve_pct"][:5] == more["learning_curve_pct"]


def test_training_says_that_it_leaves_a_cycles_charger_out():
    plain = sd.load_cycle("nycc")
    charging = sd.Cycle(plain.time_s, plain.speed_mps, charge_kw=np.full(len(plain.time_s), 20.0))
    for cycle, is_warned in ((plain, False), (charging, True)):
        warnings = sd.train("hess-ev", cycle, controller="rule", generations=1).summary["warnings"]
        assert any("leaves out the charge_kw" in warning for warning in warnings) == is_warned
