"""A bidirectional DC/DC converter."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated

from softdyno.blocks.abilities import STEERED_BANK
from softdyno.blocks.control.bank.controller import Strategy
from softdyno.blocks.electric.converter import Converter
from softdyno.engine import (
    Axis,
    Block,
    Derived,
    Input,
    NonNegative,
    Output,
    Over,
    Table,
    Tally,
    Total,
    clamp,
    parameter,
    position,
    read2,
)
from softdyno.engine.block import Unused
from softdyno.engine.ports import UNSET, noinline


class DcDc(Converter):
    """Gives the power that the controller wants, within a current limit on the bank's side.

    The limit tapers to nothing as the bank nears either end of its range (Dueck 2020, 3.4).
    """

    model = "dcdc"
    is_default_model = True
    abilities = frozenset({STEERED_BANK})

    max_current_a: NonNegative = parameter(
        "Maximum current on the bank's side, in both directions."
    )
    taper_v: NonNegative = parameter(
        "Voltage span at each end of the bank's range over which the current limit falls to zero.",
        10.0,
    )
    map_current_a: Axis = parameter("Bank currents of the efficiency table's columns.", ())
    map_voltage_v: Axis = parameter("Bank voltages of the efficiency table's rows.", ())
    efficiency: Annotated[Table, Over("map_current_a", "map_voltage_v", 0.01, 1)] = parameter(
        "Efficiency of the bank's converter, in both directions.", 0.95
    )
    mass_kg: NonNegative = parameter(
        "Mass of this part. It is added to chassis.glider_mass_kg, if that is given.", 0.0
    )
    kg_per_kw: NonNegative = parameter(
        "Further mass of the converter for each kW of its rating.", 0.0
    )

    wanted = Input("controller.power_w", "W")
    #: An energy manager that sets this takes the place of the bank's controller.
    managed = Input("manager.bank_power_w", "W", default=UNSET)
    switched_off = Input("controller.switched_off", "1", default=0.0)
    parked = Input("cycle.parked", "1", default=0.0)
    plugged_in = Input("charger.plugged_in", "1", default=0.0)

    rated_kw = Output("kW", "max_current_a at the bank's top voltage", record=False, carried=False)

    parts_mass = Tally("parts_mass_kg")
    per_taper = Derived()
    most_current = Derived()
    least_current = Derived()
    nan_s = Total()
    unmanaged_s = Total()

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        if not any(isinstance(b, Strategy) and b.may_steer_bank() for b in blocks.values()):
            keys = ("max_current_a", "taper_v", "efficiency")
            yield Unused(keys, "the controller is off", in_any_part=True)

    def start(self) -> None:
        self.rated_kw = self.max_current_a * self.bank.series * self.bank.max_voltage_v / 1000.0
        self.parts_mass += self.mass_kg + self.kg_per_kw * self.rated_kw
        self.per_taper = 1.0 / (self.taper_v + 1e-30)

    def efficiency_at(self, current: float) -> float:
        if len(self.efficiency) == 1:
            return self.efficiency[0]
        column = position(self.map_current_a, abs(current))
        return read2(self.efficiency, column, position(self.map_voltage_v, self.bank.emf))

    def usual_efficiency(self) -> float:
        column = position(self.map_current_a, 0.5 * self.max_current_a)
        return read2(self.efficiency, column, 0.5 * max(len(self.map_voltage_v) - 1, 0))

    def set_limits(self) -> None:
        """Set `low` and `high` from the bank's circuit."""
        bank = self.bank
        is_off = (self.switched_off > 0.0 and self.managed == UNSET) or self.plugged_in > 0.0
        limit = 0.0 if is_off else self.max_current_a
        down = limit * clamp((bank.emf - bank.floor_v) * self.per_taper, 0.0, 1.0)
        up = limit * clamp((bank.top_v - bank.emf) * self.per_taper, 0.0, 1.0)
        self.most_current, self.least_current = (
            min(down, bank.max_current),
            max(-up, bank.min_current),
        )
        self.high = bank.power_for(self.most_current) * self.efficiency_at(self.most_current)
        self.low = bank.power_for(self.least_current) / self.efficiency_at(self.least_current)

    def offer(self) -> None:
        self.set_limits()
        self.offer_supply()

    @noinline
    def on_the_map(self, power: float, efficiency: float) -> tuple[float, float]:
        """The efficiency depends on the current, which depends on the efficiency."""
        bank = self.bank
        own = power / efficiency if power > 0.0 else power * efficiency
        for _ in range(6):
            efficiency = self.efficiency_at(bank.current_at(own))
            own = power / efficiency if power > 0.0 else power * efficiency
        return clamp(
            own, bank.power_for(self.least_current), bank.power_for(self.most_current)
        ), efficiency

    def convert(self, power: float) -> tuple[float, float]:
        """The bank's power for one at the bus, and the efficiency between them."""
        if len(self.efficiency) > 1:
            edge = self.most_current if power > 0.0 else self.least_current
            return self.on_the_map(power, self.efficiency_at(edge))
        efficiency = self.efficiency[0]
        return power / efficiency if power > 0.0 else power * efficiency, efficiency

    def commit(self) -> None:
        wanted = self.wanted
        if self.managed != UNSET:
            wanted = self.managed
            if self.switched_off > 0.0:  # in the manager's first step, the offer was of nothing
                self.set_limits()
        elif wanted != 0.0:
            self.unmanaged_s += self.dt
        if math.isnan(wanted):
            self.nan_s += self.dt
        own, efficiency = self.convert(self.protected(0.0 if self.parked > 0.0 else wanted))
        self.bank_power_w = own
        self.power_w = own * efficiency if own > 0.0 else own / efficiency
        self.loss += (1.0 - efficiency) * max(own, -self.power_w) * self.dt
        self.rest_w = self.load - self.power_w
        if self.rehearsing > 0.0:
            self.rest_w = clamp(self.rest_w, self.store_min, self.store_max)

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        if values["nan_s"]:
            yield f"The controller gave NaN for {values['nan_s']:.6g} s, which was taken as 0 W."
        if values["unmanaged_s"] and values["managed"] != UNSET:
            yield (
                f"The bank's own controller steered it for {values['unmanaged_s']:.6g} s, before "
                "the energy manager first set bank_power_w. For the manager to have it throughout, "
                "give it a method steers_bank that returns True."
            )
