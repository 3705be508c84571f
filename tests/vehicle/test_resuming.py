"""A run that goes on from another's result is the same as one that was never cut."""

from itertools import pairwise

import numpy as np
import pytest
from helpers.random_runs import (
    CASES,
    assert_same,
    backend_for,
    hard_cycle,
    rng_for,
    stretch,
    vehicle_of,
)
from helpers.support import ROOT, plain_car, steady

import softdyno as sd
from softdyno.engine import Block, Derived, Output, State, Total

#: These begin at zero in each run.
COUNTERS = ("time_s", "chassis.distance_m")
#: Row 0 has the inputs at an instant, and not over the step that ended there.
INPUTS = ("cycle.", "environment.", "chassis.payload_kg")


def assert_goes_on(car, cycle, cuts):
    whole = sd.simulate(car, cycle)
    last = len(whole["time_s"]) - 1
    cuts = [0, *sorted({cut for cut in cuts if 0 < cut < last}), last]
    result, energies = None, 0.0
    for first, end in pairwise(cuts):
        result = sd.simulate(car, stretch(cycle, first, end), start=result)
        energies += np.array([term["energy_wh"] for term in result.audit])
        for name in whole:
            skip = int(name.startswith(INPUTS))
            before = whole[name][first] if name in COUNTERS else 0.0
            assert_same(result[name][skip:] + before, whole[name][first + skip : end + 1], name)
        assert result.summary["energy_residual"] < 1e-9
    assert_same(energies, np.array([term["energy_wh"] for term in whole.audit]), "audit")


@pytest.mark.parametrize("cold", [False, True], ids=["mild", "cold"])
@pytest.mark.parametrize("case", CASES, ids=" ".join)
def test_a_run_that_is_cut_and_resumed_equals_the_uncut_run(case, cold):
    car, rng = vehicle_of(case, cold), rng_for(case, cold)
    with backend_for(compiled=False):
        assert_goes_on(car, hard_cycle(rng), rng.integers(1, 150, size=6).tolist())


def test_it_can_be_cut_at_every_step():
    case = ("power-split-hev", "", "")
    assert_goes_on(vehicle_of(case, True), hard_cycle(rng_for(case, True), 60), range(60))


def test_a_stepper_goes_on_and_can_be_gone_on_from():
    car, cycle = sd.load_vehicle("city-bus"), hard_cycle(np.random.default_rng(1))
    stepper = sd.Stepper(
        car, stretch(cycle, 40, 150), start=sd.simulate(car, stretch(cycle, 0, 40))
    )
    for _ in range(50):
        stepper.step()
    rest = sd.simulate(car, stretch(cycle, 90, 150), start=stepper.result())
    assert_same(rest["battery.soc"], sd.simulate(car, cycle)["battery.soc"][90:], "soc")


def test_a_users_state_is_carried_and_the_other_kinds_are_not(plain_python):
    class Counter(Block):
        remembered, summed, doubled = State(), Total(), Derived()
        shown = Output("1")

        def start(self):
            self.doubled = 2.0

        def commit(self):
            self.remembered += 1.0
            self.summed += 1.0
            self.doubled *= 2.0
            self.shown = 10_000 * self.remembered + 100 * self.summed + self.doubled

    car = plain_car().with_block("counter", Counter())
    second = sd.simulate(car, steady(10, 2), start=sd.simulate(car, steady(10, 3)))
    assert second["counter.shown"].tolist() == [30_316, 40_104, 50_208]


def test_the_keys_may_change_between_the_runs():
    first = sd.simulate(plain_car(), steady(20, 300))
    soc = first.summary["final_soc"]
    changes = {"state_of_health": 0.5, "ambient_temperature_c": 40}
    changed = {"chassis": {"mass_kg": 2000}, "motor": {"max_power_kw": 5}}
    second = sd.simulate(plain_car(battery=changes, **changed), steady(20, 300), start=first)
    anew = plain_car(battery=changes | {"initial_soc": soc}, **changed)
    for name, expected in sd.simulate(anew, steady(20, 300)).summary.items():
        assert second.summary[name] == pytest.approx(expected, abs=1e-9, nan_ok=True), name


@pytest.mark.parametrize(
    ("first", "then", "named"),
    [
        ("compact-ev", "hess-ev", r"It lacks .*bank\.voltage_v"),
        ("compact-ev", "series-hev", r"It lacks .*engine\."),
        ("series-hev", "compact-ev", r"No block here has its .*engine\."),
    ],
)
def test_the_state_of_another_kind_of_vehicle_is_refused_with_what_is_missing(first, then, named):
    with pytest.raises(sd.InputError, match=named):
        sd.simulate(then, steady(10, 2), start=sd.simulate(first, steady(10, 2)))


def test_a_damaged_state_is_refused():
    car = sd.load_vehicle("compact-ev").with_battery("pf18650-thevenin")
    state = sd.simulate(car, steady(10, 2)).state
    for change, message in (
        ({"battery.pairs": [0.0]}, "battery.pairs has 1 numbers"),
        ({"battery.soc": "full"}, "battery.soc must be numbers"),
        ({"cycle.earlier_road_m": [0.0]}, "are damaged"),
    ):
        with pytest.raises(sd.InputError, match=message):
            sd.simulate(car, steady(10, 2), start=state | change)
    with pytest.raises(sd.InputError, match="takes the result of an earlier run"):
        sd.simulate(car, steady(10, 2), start=0.5)


def test_the_command_goes_on_from_a_saved_run(cli):
    cli("run", "lead-acid-ev", "ece15", "--out", "first.h5")
    second = cli.json("run", "lead-acid-ev", "ece15", "--start", "first.h5", "--out", "second.h5")
    both = sd.simulate("lead-acid-ev", "ece15", repeat=2).summary
    assert second["final_soc"] == pytest.approx(both["final_soc"], abs=1e-12)
    saved = sd.load_result("second.h5")
    assert sd.simulate(saved.vehicle, saved.cycle, **saved.settings).summary == saved.summary
    old = next(ROOT.glob("tests/formats/1/*result*.h5"))
    assert "saved without its state" in cli.error("run", "compact-ev", "udds", "--start", old)


def test_a_range_from_an_earlier_run_is_the_rest_of_the_whole_range():
    first = sd.simulate("scooter", steady(5, 600))
    rest, whole = (
        sd.simulate("scooter", steady(5, 600), until_empty=True, start=start).summary
        for start in (first, None)
    )
    assert rest["range_km"] == pytest.approx(whole["range_km"] - 3, abs=1e-6)
    assert "The range is from SOC" in rest["warnings"][0]
