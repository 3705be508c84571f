"""Trains an energy manager with Stable-Baselines3, and ranks it on cycles that it never saw.

It needs: pip install 'softdyno[rl]' stable-baselines3
"""

import gymnasium
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import softdyno as sd
from softdyno.rl import PowerSplitEnv

VEHICLE, TRAINING, UNSEEN = "power-split-hev", ["udds", "hwfet", "us06"], ["la92", "sc03"]
STEPS = 300_000


def make_env() -> gymnasium.Env:
    return PowerSplitEnv(VEHICLE, TRAINING)


if __name__ == "__main__":
    # One step's reward is about a thousandth, so it is scaled up. The charge is valued in each
    # step's reward, so the agent need not look far ahead.
    envs = VecNormalize(make_vec_env(make_env, n_envs=8, seed=0), norm_obs=False, gamma=0.95)
    model = PPO(
        "MlpPolicy",
        envs,
        gamma=0.95,
        n_steps=512,
        batch_size=256,
        policy_kwargs={"log_std_init": -1.5},
        seed=0,
    )
    model.learn(STEPS)

    env = PowerSplitEnv(VEHICLE, TRAINING)
    agent = env.controller(lambda seen: model.predict(seen, deterministic=True)[0])
    rivals = {"ppo": agent, "ecms": "ecms", "neural": "neural", "optimum": "optimum"}
    for row in sd.bench(VEHICLE, rivals, UNSEEN).rows:
        print(f"{row['cycle']:5} {row['controller']:8} {row['fuel_over_optimum_pct']:5.1f} % over")
