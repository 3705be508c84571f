"""From the energy that the stores gave to energy at the wall."""

import math
from collections.abc import Iterator, Mapping

from softdyno.blocks.abilities import PLUG_IN, plugs_in
from softdyno.blocks.storage.battery import Battery
from softdyno.engine import Block, Efficiency, Figure, Input, Peer, Total, given, parameter
from softdyno.engine.block import Unused
from softdyno.engine.ports import Has
from softdyno.units import HOUR

#: It is warned of if more than this share of the wall energy is left in the stores.
_SURPLUS_SHARE = 0.02


class Charger(Block):
    """Wall energy is what came through the plug, and what it would take to refill the stores.

    That puts back what the cells and a bank gave, with the heat that they lost in giving it. A
    hybrid has no wall energy, unless it is a plug-in.
    """

    section = "charger"
    model = "charger"

    efficiency: Efficiency = parameter("Share of the wall's energy that reaches the pack.", 0.88)

    battery = Peer[Battery]("battery")
    energy = Input("battery.energy_j", "J")
    bank_gain = Input("bank.gained_j", "J", default=0.0)
    preconditioning = Input("cabin.plug_j", "J", default=0.0)
    is_plug_in = Has(PLUG_IN)
    distance = Input("chassis.distance_m", "m")
    plugged_in = Input("charger.plugged_in", "1", default=math.nan)
    meter = Input("charger.plug_j", "J", default=math.nan)
    parked_supply = Input("bus.parked_supply_j", "J", default=0.0)
    driving_supply = Input("bus.driving_supply_j", "J", default=0.0)

    battery_use = Figure("battery_wh_per_km", "net energy at the battery's terminals, off the plug")
    cells_use = Figure("cells_wh_per_km", "net energy from the cells' chemistry, off the plug")
    wall_use = Figure("wall_wh_per_km", "energy through the plug, and to refill cells and bank")

    #: What charging has put in at the terminals, and into the chemistry.
    charged_j = Total()
    stored_j = Total()
    seen_supply_j = Total()
    metered_j = Total()
    surplus_j = Total()

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        if not plugs_in(blocks):
            yield Unused(("efficiency",), "the vehicle has no plug")

    def commit(self) -> None:
        if self.parked_supply > self.seen_supply_j:
            self.seen_supply_j, battery = self.parked_supply, self.battery
            if given(self.plugged_in, 1.0) > 0.0:
                self.charged_j -= battery.power_w * self.dt
                amps = battery.stored(battery.cell_current)
                self.stored_j -= battery.cells * battery.ocv * amps * self.dt

    def per_km(self, joules: float) -> float:
        return joules / HOUR / (self.distance / 1000.0) if self.distance > 0.0 else math.nan

    def finish(self) -> None:
        """In a run without a plug, a source that gives only while parked stands for one."""
        has_wall = self.battery.burns_fuel == 0.0 or self.is_plug_in > 0.0
        stands_in = has_wall and self.driving_supply == 0.0
        self.metered_j = given(self.meter, stands_in * self.parked_supply / self.efficiency)
        charged = self.metered_j > 0.0
        self.battery_use = self.per_km(self.energy + charged * self.charged_j)
        self.cells_use = self.per_km(charged * self.stored_j - self.battery.chemical)
        refill = -(self.battery.chemical + self.bank_gain) / self.efficiency
        self.surplus_j = max(-refill, 0.0) * charged
        if charged or self.is_plug_in > 0.0:
            refill = max(refill, 0.0)
        wall = self.metered_j + refill + self.preconditioning
        self.wall_use = self.per_km(wall) if has_wall else math.nan

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        if values["wall_use"] < 0:
            yield (
                "The wall energy is negative, as the pack ends fuller than it began. It is what "
                "the next charge saves."
            )
        if not values["metered_j"]:
            return
        if math.isnan(values["meter"]):
            yield (
                "A source that gives power only while the vehicle is parked was taken for a plug, "
                "behind charger.efficiency."
            )
        if values["distance"] and values["surplus_j"] > _SURPLUS_SHARE * values["metered_j"]:
            yield (
                f"The pack ends fuller than it began, so the wall energy for each km includes "
                f"{values['surplus_j'] / HOUR / 1000:.3g} kWh that were not driven on."
            )
