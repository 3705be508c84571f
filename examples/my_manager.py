"""Two ways to write a hybrid's energy manager.

softdyno bench power-split-hev --controllers ecms,examples/my_manager.py:threshold,optimum
"""

from typing import ClassVar

import softdyno as sd
from softdyno.engine import State


def threshold(seen: sd.ManagerObservation) -> float:
    """Plain Python, asked at every step for the watts that the engine should give."""
    wanted = seen.demand_w + seen.best_point_w * (seen.planned_fill - seen.battery_fill)
    least = 0.2 if seen.engine_running else 0.5
    return wanted if wanted > least * seen.best_point_w else 0.0


def both_stores(seen: sd.ManagerObservation) -> tuple[float, float]:
    """In a vehicle with a bank too, it also says what that should give."""
    engine_w = threshold(seen)
    return engine_w, 0.3 * (seen.demand_w - engine_w) + 5000 * (seen.bank_fill - 0.6)


class Leveller(sd.Manager):
    """Compiled into the loop, so it can also be tuned, swept at full speed and exported as C."""

    tunable: ClassVar = {"memory_s": (1.0, 60.0), "least": (0.0, 1.0)}

    memory_s: float = 5.0
    least: float = 0.3

    usual_w = State()

    def decide(self) -> float:
        wanted = self.usual_w + self.best_point_w * (self.planned_fill - self.battery_fill)
        return wanted if wanted > self.least * self.best_point_w else 0.0

    def commit(self) -> None:
        self.usual_w += (self.demand_w - self.usual_w) * min(self.dt_s / self.memory_s, 1.0)
