"""A laboratory tester, in place of a vehicle."""

from softdyno.blocks.storage.battery import Battery
from softdyno.blocks.storage.supercap import Supercap
from softdyno.engine import (
    Block,
    Energy,
    Feed,
    NonNegative,
    Output,
    Peer,
    Stop,
    clamp,
    given,
    parameter,
)


class Tester(Block):
    """Draws a power or a current from a store, within the store's limits."""

    cutoff_v: NonNegative | None = parameter(
        "Cut-off voltage. The test also ends when the demand is not met.", None
    )
    endless: NonNegative = parameter("1 to go on when a battery is empty.", 0.0)

    demand = Feed("1", "watts, or amperes if by_current", record=False)
    by_current = Feed("1", record=False)
    temperature_c = Feed("°C", "NaN leaves it to the store", record=False)

    load_w = Output("W", name="bus.load_w", record=False)
    unmet = Output("1", "whether the store's limits held the demand back")
    cut_off = Stop("cut-off")

    drawn = Energy("tester", signed=True)


class BankTester(Tester):
    """For a supercapacitor. Charging ends when it is full."""

    bank = Peer[Supercap]("bank")

    def commit(self) -> None:
        bank = self.bank
        current = self.demand if self.by_current > 0.0 else bank.current_at(self.demand)
        allowed = clamp(current, bank.min_current, bank.max_current)
        self.load_w, self.unmet = bank.power_for(allowed), allowed != current
        self.drawn += self.load_w * self.dt
        cutoff = given(self.cutoff_v, -1.0)
        if cutoff >= 0.0:
            self.cut_off = self.unmet > 0.0 or (allowed > 0.0 and self.load_w <= cutoff * allowed)


class BatteryTester(Tester):
    """For a battery."""

    battery = Peer[Battery]("battery")

    def commit(self) -> None:
        battery, power = self.battery, self.demand
        if self.by_current > 0.0:
            current = self.demand / battery.parallel
            allowed = clamp(current, battery.min_current, battery.max_current)
            power = battery.cells * battery.voltage_at(allowed) * allowed
            self.load_w = clamp(power, battery.min_power_w, battery.max_power_w)
            self.unmet = allowed != current
        else:
            self.load_w = clamp(power, battery.min_power_w, battery.max_power_w)
            self.unmet = self.load_w != power
        self.drawn += self.load_w * self.dt
        cutoff = given(self.cutoff_v, -1.0)
        if cutoff >= 0.0 and power > 0.0:
            voltage = battery.at_power(self.load_w * battery.per_cell)[0]
            self.cut_off = self.unmet > 0.0 or voltage * battery.series <= cutoff
