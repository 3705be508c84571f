"""What every energy manager can see, and what it must say."""

from typing import ClassVar

from softdyno.blocks.combustion.junction import Junction
from softdyno.blocks.control.bank.controller import Strategy
from softdyno.engine import Input, Output, Peer, State
from softdyno.engine.block import Essentials


class Manager(Strategy):
    """Subclass this and write `decide`. It may be called several times a step, so keep state in
    `commit`. The engine is started anyway if the battery cannot meet the load.
    """

    essential_kernels: ClassVar[Essentials] = {"request": "power_w"}

    junction = Peer[Junction]("coupling")
    speed_mps = Input("chassis.mean_speed_mps", "m/s")
    battery_soc = Input("battery.soc", "1")
    engine_running = Input("engine.running", "1")

    power_w = Output("W", "power that the manager wants from the engine")

    #: The engine power that would meet the demand alone, and the engine's rating.
    demand_w = State()
    rated_w = State()
    #: The SOC on a scale from 0 at the battery's min_soc to 1 at its max_soc.
    battery_fill = State()

    def decide(self) -> float:
        """Watts that the engine should give in this step; 0 to stop it."""
        raise NotImplementedError

    def request(self) -> None:
        junction, battery = self.junction, self.junction.battery
        first, second = junction.step_demand()
        junction.set_demand(first, second)
        self.demand_w, self.rated_w = junction.demand, junction.rated_power
        self.battery_fill = (self.battery_soc - battery.min_soc) / (
            battery.max_soc - battery.min_soc
        )
        self.power_w = self.decide()
