"""A controller that lives in Python, and is asked between the steps of the loop."""

from collections.abc import Callable
from typing import Any, NamedTuple

from pydantic import PrivateAttr

from softdyno.blocks.control.bank.controller import Controller
from softdyno.engine import Buffer, State, parameter


class Observation(NamedTuple):
    """What a controller sees: the load and motion of this step, and the stores before it."""

    load_w: float
    speed_mps: float
    acceleration_mps2: float
    torque_nm: float
    bank_voltage_v: float
    bank_fill: float
    battery_voltage_v: float
    battery_power_w: float
    battery_soc: float
    time_s: float
    dt_s: float


class PythonController(Controller):
    """Notes what it sees, and gives the answer that was put on the bus for it."""

    model = "python"

    origin: str = parameter("the function that it stands for", "")

    seen = Buffer(lambda block: len(Observation._fields))
    answer = State()

    _policy: Any = PrivateAttr(None)

    @classmethod
    def of(cls, policy: Callable[..., Any], origin: str) -> "PythonController":
        """From a function of an Observation, or a class whose instances are such functions."""
        block = cls(origin=origin)
        block._policy = policy
        return block

    def policy(self) -> Any:
        """The function or class; None if the block came from a file."""
        return self._policy

    def decide(self) -> float:
        seen = self.seen
        seen[0], seen[1], seen[2] = self.load_w, self.speed_mps, self.acceleration_mps2
        seen[3], seen[4], seen[5] = self.torque_nm, self.bank_voltage_v, self.bank_fill
        seen[6], seen[7], seen[8] = self.battery_voltage_v, self.battery_power_w, self.battery_soc
        seen[9], seen[10] = self.time_s, self.dt_s
        return self.answer
