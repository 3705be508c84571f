"""The electric bus, on which all loads, sources and machines meet the supply."""

import math
from collections.abc import Iterator, Mapping

from softdyno.engine import Block, Derived, Input, Output, Tally, Total, clamp


class ElectricBus(Block):
    """Sums the machines, and every `Load` and `Source` port of the other blocks.

    Loads are served in turn, as far as the supply and the sources reach, and the machines get what
    is left. A source is curtailed if neither the loads nor the supply can take its power. The loop
    calls `serve` for each port and then `offer_rest`, and later `curtail` for each and `draw` with
    their sum. A source counts negative.
    """

    supply_max = Input("battery.max_power_w", "W", default=math.inf)
    supply_min = Input("battery.min_power_w", "W", default=0.0)
    parked = Input("cycle.parked", "1", default=0.0)
    accessories_wanted = Input("accessories.wanted_w", "W", default=0.0)
    accessories_drawn = Input("accessories.drawn_w", "W", default=0.0)
    own_spare_max = Input("accessories.spare_max_w", "W", default=0.0)
    own_spare_min = Input("accessories.spare_min_w", "W", default=0.0)
    usual_spare_max = Input("accessories.usual_spare_max_w", "W", default=0.0)
    usual_spare_min = Input("accessories.usual_spare_min_w", "W", default=0.0)
    #: Each machine adds its electric power to this in `request`.
    machines = Tally("machines_w")

    load_w = Output("W", "net electric load of the machines, loads and sources", name="bus.load_w")
    traction_w = Output("W", "electric power of the machines", name="bus.traction_w", record=False)
    auxiliary_w = Output(
        "W", "power of the loads, less that of the sources", name="bus.auxiliary_w", record=False
    )
    spare_max_w = Output("W", "left for the machines", name="bus.spare_max_w", record=False)
    spare_min_w = Output(
        "W", "most power that the machines may return", name="bus.spare_min_w", record=False
    )
    #: What the sources have given while the vehicle was parked, and at other times.
    parked_supply_j = Output("J", name="bus.parked_supply_j", record=False, carried=False)
    driving_supply_j = Output("J", name="bus.driving_supply_j", record=False, carried=False)

    lacking = Derived()
    accessories_short_s = Total()
    short_s = Total()

    def offer(self) -> None:
        self.auxiliary_w = self.lacking = 0.0
        self.spare_max_w = self.supply_max

    def serve(self, wanted: float) -> float:
        """What a load gets of the power that it wants. A parked vehicle serves none."""
        return self.ration(min(wanted, 0.0) if self.parked > 0.0 else wanted)

    def serve_always(self, wanted: float) -> float:
        """The same for a load that sources serve even while the vehicle is parked."""
        if self.parked > 0.0:
            wanted = min(wanted, max(-self.auxiliary_w, 0.0))
        return self.ration(wanted)

    def ration(self, wanted: float) -> float:
        served = min(wanted, self.spare_max_w)
        self.lacking += wanted - served
        self.auxiliary_w += served
        self.spare_max_w = self.supply_max - self.auxiliary_w
        return served

    def offer_rest(self) -> None:
        """Offer the machines what the loads leave, unless the accessories set that themselves."""
        self.spare_min_w = min(self.supply_min - self.auxiliary_w, 0.0)
        if self.own_spare_max != self.usual_spare_max:
            self.spare_max_w = self.own_spare_max
        if self.own_spare_min != self.usual_spare_min:
            self.spare_min_w = self.own_spare_min

    def request(self) -> None:
        self.traction_w = self.machines
        self.machines = 0.0

    def curtail(self, power: float) -> float:
        """A port's power, less what it gives that nothing can take."""
        if power >= 0.0:
            return power
        surplus = clamp(self.supply_min - self.traction_w - self.auxiliary_w, 0.0, -power)
        self.auxiliary_w += surplus
        if self.parked > 0.0:
            self.parked_supply_j -= (power + surplus) * self.dt
        else:
            self.driving_supply_j -= (power + surplus) * self.dt
        return power + surplus

    def draw(self, power: float) -> None:
        """Put the step's whole load on the supply."""
        self.auxiliary_w = power
        self.load_w = self.traction_w + power
        if self.lacking > 0.0:
            if self.accessories_drawn < self.accessories_wanted:
                self.accessories_short_s += self.dt
            else:
                self.short_s += self.dt

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        loads = {"accessories_short_s": "The accessories", "short_s": "A load on the electric bus"}
        for key, load in loads.items():
            if values[key] > values["dt"]:
                yield f"{load} lacked power for {values[key]:.6g} s."
