"""From energy at the battery's terminals to energy at the wall."""

import math

from softdyno.engine import Block, Efficiency, Figure, Input, parameter
from softdyno.units import HOUR


class Charger(Block):
    """Wall energy is the net energy taken from the battery's terminals, over the efficiency."""

    section = "charger"
    model = "charger"

    efficiency: Efficiency = parameter("of a recharge, the battery's own losses included", 0.88)

    energy = Input("battery.energy_j", "J")
    distance = Input("chassis.distance_m", "m")

    battery_use = Figure("battery_wh_per_km", "net energy at the battery's terminals")
    wall_use = Figure("wall_wh_per_km", "energy from the wall to put that back")

    def finish(self) -> None:
        moved = self.distance > 0.0
        self.battery_use = self.energy / HOUR / (self.distance / 1000.0) if moved else math.nan
        self.wall_use = self.battery_use / self.efficiency
