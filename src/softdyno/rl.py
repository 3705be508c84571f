"""The power split as a Gymnasium environment. It needs the extra: pip install 'softdyno[rl]'"""

import warnings
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from softdyno.blocks.control.bank.python import Observation, PythonController
from softdyno.errors import InputError, check_choice, shorten
from softdyno.files.disk import PathLike
from softdyno.vehicle.named import Cycles, cycles_by_name
from softdyno.vehicle.runs.feed import feed_of
from softdyno.vehicle.runs.handover import Handover
from softdyno.vehicle.runs.simulation import simulate
from softdyno.vehicle.runs.weather import in_weather
from softdyno.vehicle.vehicle import Vehicle, as_vehicle, traits_of

__all__ = ["PowerSplitEnv"]

Array = NDArray[np.float32]
#: Observations are held within this many units.
_BOUND = 20.0


class PowerSplitEnv(gymnasium.Env[Array, Array]):
    """An episode is one of the cycles, drawn at random, on the ordinary engine.

    The action, from -1 to 1, is the power wanted of the bank as a share of `max_power_w`. The
    observation holds the load and the battery's last power in the same unit, speed in 30 m/s,
    acceleration in 3 m/s², the bank's fill, and the battery's SOC. An episode's rewards sum to
    -(RMS current / that with the converter off)², by the scoring rule of `bench`.
    """

    def __init__(
        self,
        vehicle: PathLike | Vehicle = "hess-ev",
        cycles: Cycles = "udds",
        dt_s: float = 1.0,
        render_mode: str | None = None,
    ) -> None:
        if render_mode is not None:
            warnings.warn(
                f"It draws nothing, so render_mode={render_mode!r} is left out.", stacklevel=2
            )
        car = as_vehicle(vehicle)
        if not traits_of(car).steers_bank or traits_of(car).burns_fuel:
            raise InputError(
                f"{car.name} is no electric car with a bank behind a dcdc converter. Use hess-ev."
            )
        car = car.with_block("controller", PythonController())
        self._cycles, self._dt_s = cycles_by_name(cycles), dt_s
        self._car = in_weather(car, self._cycles.values())
        #: The converter's current limit at the bank's top voltage.
        self.max_power_w = (
            car["converter.max_current_a"] * car["bank.series"] * car["bank.max_voltage_v"]
        )
        idle = {
            name: simulate(car.with_controller("off"), c, dt_s=dt_s).summary
            for name, c in self._cycles.items()
        }
        self._idle = {
            name: s["battery_rms_current_a"] ** 2 * s["duration_s"] for name, s in idle.items()
        }
        if self.max_power_w == 0 or min(self._idle.values()) == 0:
            raise InputError(
                "there is nothing to split: the converter's limit or a cycle's load is zero."
            )
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (1,), np.float32)
        self.observation_space = gymnasium.spaces.Box(-_BOUND, _BOUND, (6,), np.float32)
        self._handover: Handover | None = None

    def _observation(self, seen: Observation) -> Array:
        powers = seen.load_w / self.max_power_w, seen.battery_power_w / self.max_power_w
        values = [
            *powers,
            seen.speed_mps / 30,
            seen.acceleration_mps2 / 3,
            seen.bank_fill,
            seen.battery_soc,
        ]
        return np.clip(values, -_BOUND, _BOUND).astype(np.float32)

    def _power_w(self, action: Any) -> float:
        if np.size(action) != 1 or np.isnan(action).any():
            raise InputError(f"an action must be one number from -1 to 1, not {shorten(action)}.")
        return self.max_power_w * float(np.clip(np.asarray(action, dtype=float).item(), -1, 1))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        super().reset(seed=seed)
        name = list(self._cycles)[self.np_random.integers(len(self._cycles))]
        name = (options or {}).get("cycle", name)
        check_choice("the cycle", name, self._cycles)
        feed = feed_of(self._cycles[name], self._dt_s)
        self._handover = Handover(self._car, feed, len(feed) - 1)
        self._scale, self._cost = self._idle[name], 0.0
        self._seen = self._observation(self._handover.observe())
        return self._seen.copy(), {"cycle": name}

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        handover = self._handover
        if handover is None or handover.done:
            raise InputError("no episode is running. Call reset() first.")
        handover.act(self._power_w(action))
        figures, done = handover.run().figures(), bool(handover.done)
        current = figures["scored_rms_current_a" if done else "battery_rms_current_a"]
        before, self._cost = self._cost, current**2 * figures["duration_s"] / self._scale
        if not done:
            self._seen = self._observation(handover.observe())
        return self._seen.copy(), before - self._cost, done, False, figures if done else {}

    def controller(self, policy: Callable[[Array], Any]) -> Callable[[Observation], float]:
        """A function from observations to actions, as a controller for `bench` or a vehicle."""

        def agent(seen: Observation) -> float:
            return self._power_w(policy(self._observation(seen)))

        return agent


gymnasium.register("softdyno/PowerSplit-v0", "softdyno.rl:PowerSplitEnv")
