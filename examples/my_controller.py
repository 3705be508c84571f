"""Two ways to write a power-split controller.

softdyno bench hess-ev --controllers filter,examples/my_controller.py:peak_shaver,optimum
"""

from typing import ClassVar

import softdyno as sd
from softdyno.engine import State


def peak_shaver(seen: sd.Observation) -> float:
    """Plain Python, asked at every step for the watts that the bank should add to the bus."""
    battery_w = min(max(seen.load_w, 6000 * (1 - seen.bank_fill)), 5000 + 400 * seen.speed_mps)
    return seen.load_w - battery_w


class Smoother(sd.Controller):
    """Compiled into the loop, so it can also be tuned, swept at full speed and exported as C."""

    tunable: ClassVar = {"share": (0.0, 1.0), "memory_s": (1.0, 100.0)}

    share: float = 0.6
    memory_s: float = 25.0

    usual_w = State()

    def decide(self) -> float:
        self.usual_w += (self.load_w - self.usual_w) * min(self.dt_s / self.memory_s, 1.0)
        return self.share * (self.load_w - self.usual_w)
