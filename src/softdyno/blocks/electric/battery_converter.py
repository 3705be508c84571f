"""A DC/DC converter between the bus and the battery."""

import math
from collections.abc import Mapping
from typing import ClassVar

from softdyno.blocks.electric.direct import Direct
from softdyno.blocks.scaling import USUAL_KW
from softdyno.blocks.storage.battery import Battery
from softdyno.engine import (
    Block,
    Derived,
    Efficiency,
    Energy,
    Figure,
    Input,
    NonNegative,
    Output,
    Peer,
    Positive,
    Tally,
    given,
    parameter,
)
from softdyno.engine.block import UsualRanges
from softdyno.units import HOUR


class BatteryConverter(Block):
    """Holds the bus at its own voltage, so the inverter's limits no longer act on the battery.

    With a bank behind a converter too, the storage is fully active.
    """

    section = "battery_converter"
    model = "battery-converter"
    usual_ranges: ClassVar[UsualRanges] = {"max_power_kw": USUAL_KW}

    efficiency: Efficiency = parameter(
        "Efficiency of the converter between battery and bus, in both directions.", 0.97
    )
    max_power_kw: Positive | None = parameter(
        "Maximum power on the bus side, in both directions. Default: no limit.", None
    )
    bus_voltage_v: Positive = parameter(
        "Regulated bus voltage. With motor.max_current_a, it limits the power.", 400.0
    )
    mass_kg: NonNegative = parameter(
        "Mass of this part. It is added to chassis.glider_mass_kg, if that is given.", 0.0
    )

    battery = Peer[Battery]("battery")
    load = Input("bus.load_w", "W")
    inverter_current = Input("motor.max_current_a", "A", default=math.nan)

    power_w = Output("W", "power that the battery adds to the bus")
    rest_w = Output("W", record=False)
    supply_max_w = Output("W", record=False)
    supply_min_w = Output("W", record=False)

    loss = Energy("battery converter")

    loss_wh = Figure("battery_converter_loss_wh", "energy lost in the battery's converter")

    parts_mass = Tally("parts_mass_kg")
    rating = Derived()

    def misfit(self, blocks: Mapping[str, Block]) -> str | None:
        if isinstance(blocks.get("converter"), Direct):
            return "leaves no battery for a direct bank to stand across. Use a dcdc converter"
        if getattr(blocks.get("motor"), "min_voltage_v", 0.0) > self.bus_voltage_v:
            return "holds the bus below motor.min_voltage_v. Raise its bus_voltage_v"
        return None

    def start(self) -> None:
        self.parts_mass += self.mass_kg
        self.rating = 1000.0 * given(self.max_power_kw, math.inf)

    def offer(self) -> None:
        most = min(self.rating, self.bus_voltage_v * given(self.inverter_current, math.inf))
        self.supply_max_w = min(self.battery.max_power_w * self.efficiency, most)
        self.supply_min_w = max(self.battery.min_power_w / self.efficiency, -self.rating)

    def offer_at(self, soc: float) -> None:
        self.battery.offer_at(soc)
        self.offer()

    def terminal_power(self, power: float) -> float:
        return power / self.efficiency if power > 0.0 else power * self.efficiency

    def commit(self) -> None:
        self.power_w, self.rest_w = self.load, self.terminal_power(self.load)
        self.loss += (self.rest_w - self.load) * self.dt

    def finish(self) -> None:
        self.loss_wh = self.loss / HOUR
