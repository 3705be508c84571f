"""An energy manager that lives in Python."""

from typing import NamedTuple

from softdyno.blocks.control.hybrid.manager import Manager
from softdyno.blocks.control.python import InPython
from softdyno.engine import Derived


class ManagerObservation(NamedTuple):
    """What an energy manager sees: the demand of this step, and the vehicle before it."""

    demand_w: float
    rated_w: float
    best_point_w: float
    full_load_w: float
    speed_mps: float
    acceleration_mps2: float
    distance_m: float
    engine_running: float
    engine_power_w: float
    battery_soc: float
    battery_fill: float
    planned_fill: float
    depleting: float
    bank_fill: float
    time_s: float
    dt_s: float


class ObservingManager(Manager):
    """A manager that takes the whole observation as a row of numbers."""

    def observe_into(self, seen: list[float]) -> None:
        seen[0], seen[1], seen[2] = self.demand_w, self.rated_w, self.best_point_w
        seen[3], seen[4], seen[5] = self.full_load_w, self.speed_mps, self.acceleration_mps2
        seen[6], seen[7], seen[8] = self.distance_m, self.engine_running, self.engine_power_w
        seen[9], seen[10], seen[11] = self.battery_soc, self.battery_fill, self.planned_fill
        seen[12], seen[13], seen[14] = self.depleting, self.bank_fill, self.time_s
        seen[15] = self.dt_s


class PythonManager(ObservingManager, InPython):
    """A function says what the engine should give, and the bank if there is one to steer."""

    model = "python-manager"
    observation = ManagerObservation

    bank_answer = Derived()

    def steers_bank(self) -> bool:
        return True

    def decide(self) -> float:
        self.observe_into(self.seen)
        self.bank_power_w = self.bank_answer
        return self.answer
