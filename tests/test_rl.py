"""The Gymnasium environment."""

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
