"""From the energy that the stores gave to energy at the wall."""

import math
from collections.abc import Iterator, Mapping

from softdyno.blocks.abilities import PLUG_IN, plugs_in
from softdyno.blocks.storage.battery import Battery
from softdyno.engine import Block, Efficiency, Figure, Input, Peer, parameter
from softdyno.engine.block import Unused
from softdyno.engine.ports import Has
from softdyno.units import HOUR


class Charger(Block):
    """Wall energy puts back what the cells and a bank gave, with the heat that they lost in that.
    It also holds any preconditioning of the cabin.

    A hybrid has none, unless it is a plug-in.
    """

    section = "charger"
    model = "charger"

    efficiency: Efficiency = parameter("from the wall into the cells' chemistry", 0.88)

    battery = Peer[Battery]("battery")
    energy = Input("battery.energy_j", "J")
    bank_gain = Input("bank.gained_j", "J", default=0.0)
    preconditioning = Input("cabin.plug_j", "J", default=0.0)
    is_plug_in = Has(PLUG_IN)
    distance = Input("chassis.distance_m", "m")

    battery_use = Figure("battery_wh_per_km", "net energy at the battery's terminals")
    cells_use = Figure("cells_wh_per_km", "net energy from the cells' chemistry")
    wall_use = Figure("wall_wh_per_km", "energy from the wall to refill the cells and a bank")

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        if not plugs_in(blocks):
            yield Unused(("efficiency",), "the vehicle has no plug")

    def per_km(self, joules: float) -> float:
        return joules / HOUR / (self.distance / 1000.0) if self.distance > 0.0 else math.nan

    def finish(self) -> None:
        self.battery_use = self.per_km(self.energy)
        self.cells_use = self.per_km(-self.battery.chemical)
        self.wall_use = math.nan
        if self.battery.burns_fuel == 0.0 or self.is_plug_in > 0.0:
            self.wall_use = (self.cells_use - self.per_km(self.bank_gain)) / self.efficiency
            if self.is_plug_in > 0.0 and self.wall_use < 0.0:
                self.wall_use = 0.0
            self.wall_use += self.per_km(self.preconditioning)
