"""The Gymnasium environment."""

import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import softdyno as sd


@pytest.fixture(scope="module")
def env():
    return gymnasium.make("softdyno.rl:softdyno/PowerSplit-v0", cycles=["us06", "nycc"]).unwrapped


@pytest.mark.filterwarnings("error")
def test_it_passes_gymnasiums_checks(env):
    check_env(env)
    assert {env.reset(seed=seed)[1]["cycle"] for seed in range(9)} == {"us06", "nycc"}


def test_the_return_of_a_policy_is_its_score_in_bench(env):
    def policy(seen):
        return np.array([0.6 * (seen[0] - seen[1]) + 0.3 * (seen[4] - 0.4)])

    (seen, facts), total, done = env.reset(seed=0), 0.0, False
    while not done:
        seen, reward, done, _, _ = env.step(policy(seen))
        total += reward
    row = sd.bench("hess-ev", env.controller(policy), facts["cycle"]).rows[0]
    assert row["rms_reduction_pct"] == pytest.approx(100 * (1 - np.sqrt(-total)))
    assert row["rms_reduction_pct"] > 1


def test_it_takes_the_render_mode_that_libraries_pass():
    made = gymnasium.make("softdyno.rl:softdyno/PowerSplit-v0", cycles="nycc", render_mode=None)
    assert made.reset()[1] == {"cycle": "nycc"}


HYBRIDS = ["series-hev", "parallel-hev", "power-split-hev", "plug-in-hev", "fuel-cell-ev"]


@pytest.mark.parametrize("name", [*HYBRIDS, "fuel-cell-hess"])
def test_each_hybrid_passes_the_checks_and_is_rewarded_for_its_fuel(name):
    short_trip = {"plug_in.trip_km": 3, "battery.initial_soc": 0.27}
    car = sd.load_vehicle(name, short_trip if name == "plug-in-hev" else {})
    cycle = "us06" if name == "plug-in-hev" else "nycc"
    env = gymnasium.make("softdyno.rl:softdyno/PowerSplit-v0", vehicle=car, cycles=cycle).unwrapped
    with warnings.catch_warnings(action="error"):
        check_env(env)

    def policy(seen):
        return np.array([seen[0] - 0.3 * seen[6], 0.01])[: 1 + (name == "fuel-cell-hess")]

    (seen, _), total, done = env.reset(seed=0), 0.0, False
    while not done:
        seen, reward, done, _, figures = env.step(policy(seen))
        total += reward
    usual = sd.bench(car, car.blocks["controller"], cycle)["balanced_fuel_g"][0]
    assert total == pytest.approx(-figures["balanced_fuel_g"] / usual)
    trip = {"plug_in.trip_km": sd.load_cycle(cycle).distance_km} if name == "plug-in-hev" else {}
    driven = sd.simulate(car.with_controller(env.controller(policy)).with_changes(trip), cycle)
    assert driven.summary["fuel_g"] == pytest.approx(figures["fuel_g"])
