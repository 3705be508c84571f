"""What both ways to connect a bank share: the protection of both stores, and the score."""

import math

from softdyno.blocks.storage.battery import Battery
from softdyno.blocks.storage.supercap import Supercap
from softdyno.engine import Block, Derived, Energy, Figure, Input, Output, Peer, Total, clamp
from softdyno.units import HOUR

#: A rehearsal is offered this, so that it finds the load of the cycle and not the stores' limits.
_AMPLE_W = 1e12


class Converter(Block):
    """The bank adds `power_w` to the bus, and the battery takes the rest of the load.

    Whatever is wanted of it, that power stays within `low` and `high`, and leaves the battery
    within its own limits.
    """

    section = "converter"

    bank = Peer[Supercap]("bank")
    battery = Peer[Battery]("battery")
    #: The battery as the bus sees it, which may be through a converter of its own.
    store = Peer[Battery]("battery")
    store_max = Input("battery.max_power_w", "W")
    store_min = Input("battery.min_power_w", "W")
    load = Input("bus.load_w", "W")
    rehearsing = Input("controller.rehearsing", "1", default=0.0)

    power_w = Output("W", "power that the bank adds to the bus")
    rest_w = Output("W", record=False)
    bank_power_w = Output("W", record=False)
    top_up_a = Output("A", record=False, carried=False)
    supply_max_w = Output("W", record=False)
    supply_min_w = Output("W", record=False)

    loss = Energy("converter")

    loss_wh = Figure("converter_loss_wh", "energy lost in the converter")
    top_up = Figure("top_up_current_a", "even battery current that would refill the bank")
    scored_rms = Figure("scored_rms_current_a", "battery RMS current, including top_up_current_a")

    low = Derived()
    high = Derived()
    # The other objectives of training, each with the top-up added.
    scored_peak = Total()
    scored_loss = Total()
    scored_wear = Total()

    def usual_efficiency(self) -> float:
        return 1.0

    def offer_supply(self) -> None:
        self.supply_max_w = self.store_max + self.high
        self.supply_min_w = self.store_min + self.low
        if self.rehearsing > 0.0:
            self.supply_max_w, self.supply_min_w = _AMPLE_W, -_AMPLE_W

    def offer_at(self, soc: float) -> None:
        """A plan for the battery's charge does not count on the bank."""
        self.store.offer_at(soc)
        self.supply_max_w, self.supply_min_w = self.store_max, self.store_min

    def terminal_power(self, power: float) -> float:
        return self.store.terminal_power(power)

    def protected(self, power: float) -> float:
        power = 0.0 if math.isnan(power) else power
        power = clamp(power, self.load - self.store_max, self.load - self.store_min)
        return clamp(power, self.low, self.high)

    def top_up_charge(self, energy: float, voltage: float) -> float:
        """Coulombs from the battery that would bring the bank back to where it began."""
        missing = self.terminal_power(max(self.bank.first - energy, 0.0))
        return missing / (self.usual_efficiency() * voltage)

    def finish(self) -> None:
        battery, time = self.battery, max(self.time, 1e-300)
        extra = self.top_up_charge(self.bank.energy, battery.ocv * battery.series + 1e-300) / time
        squares = (battery.squared_current + 2.0 * extra * battery.net_charge) / time
        self.top_up = self.top_up_a = extra
        self.scored_rms = math.sqrt(max(squares + extra * extra, 0.0))
        self.loss_wh = self.loss / HOUR
        self.scored_peak = battery.peak_current + extra
        more_heat = self.scored_rms**2 * time / (battery.squared_current + 1e-300)
        self.scored_loss = battery.heat * more_heat + self.bank.heat + self.loss
        cycles = 0.5 * extra * time / battery.capacity / battery.parallel
        self.scored_wear = battery.wear + battery.stress * cycles
