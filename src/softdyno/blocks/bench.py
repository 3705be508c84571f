"""A laboratory tester, in place of a vehicle."""

from softdyno.blocks.storage.battery import Battery
from softdyno.blocks.storage.circuit import current_for, power_at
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


class Bench(Block):
    """Draws a power or a current from a battery, within its limits, at a set temperature."""

    cutoff_v: NonNegative | None = parameter("ends the test, as does a demand not met", None)
    endless: NonNegative = parameter("1 to go on when the battery is empty", 0.0)

    demand = Feed("1", "watts, or amperes if by_current", record=False)
    by_current = Feed("1", record=False)
    temperature_c = Feed("°C", "NaN leaves it to the battery", record=False)

    battery = Peer[Battery]("battery")

    load_w = Output("W", name="bus.load_w", record=False)
    unmet = Output("1", "whether the battery's limits held the demand back")
    cut_off = Stop("cut-off")

    drawn = Energy("tester")

    def commit(self) -> None:
        battery, power = self.battery, self.demand
        if self.by_current > 0.0:
            current = self.demand / battery.parallel
            resistance = battery.discharge_resistance if power > 0.0 else battery.charge_resistance
            allowed = clamp(current, battery.min_current, battery.max_current)
            self.load_w = battery.cells * power_at(allowed, battery.emf, resistance)
            self.unmet = allowed != current
        else:
            self.load_w = clamp(power, battery.min_power_w, battery.max_power_w)
            self.unmet = self.load_w != power
        self.drawn += self.load_w * self.dt
        cutoff = given(self.cutoff_v, -1.0)
        if cutoff >= 0.0 and power > 0.0:
            resistance, cell_power = battery.discharge_resistance, self.load_w * battery.per_cell
            voltage = battery.emf - resistance * current_for(cell_power, battery.emf, resistance)
            self.cut_off = self.unmet > 0.0 or voltage * battery.series <= cutoff
