"""Heating and cooling of the pack."""

from collections.abc import Iterator

from softdyno.blocks.storage.battery import Battery
from softdyno.blocks.thermal.cabin import cooling_cop
from softdyno.blocks.thermal.environment import Thermal
from softdyno.engine import (
    Derived,
    Energy,
    Feed,
    Figure,
    Input,
    Load,
    NonNegative,
    Output,
    Peer,
    Positive,
    Rule,
    clamp,
    parameter,
)
from softdyno.engine.parameters import Celsius
from softdyno.units import HOUR


class PackClimate(Thermal):
    """A resistance heater and a chiller, which keep the cells between two temperatures.

    While the vehicle is parked, they run only on the plug.
    """

    section = "pack_climate"
    model = "thermostat"
    serves = "battery"

    max_heating_kw: NonNegative = parameter("Maximum power of the pack's heater.", 3.0)
    heat_below_c: Celsius = parameter("Cell temperature up to which the pack is heated.", 10.0)
    max_cooling_kw: NonNegative = parameter(
        "Maximum heat flow that the pack's chiller removes.", 3.0
    )
    cool_above_c: Celsius = parameter("Cell temperature down to which the pack is cooled.", 35.0)
    cooling_cop: Positive = parameter("Coefficient of performance of the chiller at 35 °C.", 2.5)
    prepare_c: Celsius = parameter(
        "Cell temperature to which the pack is brought before a DC charge, and heated in it.", 25.0
    )

    battery = Peer[Battery]("battery")
    on_dc = Input("charger.on_dc", "1", default=0.0)

    preparing = Feed("1", "1 while the pack is prepared for a DC charge", record=False, default=0.0)

    power_w = Load("electric power for the pack's heating and cooling", while_parked=True)
    heat_w = Output("W", "heat into the pack; negative when cooling")

    used = Energy("pack climate")

    used_wh = Figure("pack_climate_wh", "energy for the pack's heating and cooling")

    wanted_w = Derived()

    def rules(self) -> Iterator[Rule]:
        ordered = self.heat_below_c <= self.cool_above_c
        yield Rule(ordered, "heat_below_c", "cannot exceed cool_above_c")

    def offer(self) -> None:
        battery = self.battery
        least = max(self.heat_below_c, self.prepare_c) if self.on_dc > 0.0 else self.heat_below_c
        target = clamp(battery.temperature_c, least, max(self.cool_above_c, least))
        if self.preparing > 0.0 and self.on_dc == 0.0:
            target = self.prepare_c
        heat = (target - battery.temperature_c) * battery.heat_capacity * battery.cells / self.dt
        self.heat_w = clamp(heat, -1000.0 * self.max_cooling_kw, 1000.0 * self.max_heating_kw)
        self.power_w = self.heat_w
        if self.heat_w < 0.0:
            self.power_w = -self.heat_w / cooling_cop(self.cooling_cop, self.air)
        self.wanted_w = self.power_w

    def commit(self) -> None:
        if self.power_w < self.wanted_w:
            self.heat_w *= self.power_w / self.wanted_w
        self.used += self.power_w * self.dt

    def finish(self) -> None:
        self.used_wh = self.used / HOUR
