"""The most current and power that a pack can give and take in a step."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from softdyno.blocks.storage.circuit import within_drop
from softdyno.blocks.storage.pack.counting import ChargeCounting
from softdyno.engine import (
    Block,
    Derived,
    Fraction,
    Input,
    NonNegative,
    Output,
    Positive,
    Rule,
    State,
    given,
    parameter,
)


class Limits(ChargeCounting):
    """The current is held within the limits of voltage, current and state of charge."""

    min_soc: Fraction = parameter("State of charge at which the pack counts as empty.", 0.0)
    max_soc: Fraction = parameter("State of charge at which the pack counts as full.", 1.0)
    min_voltage_v: NonNegative = parameter(
        "Minimum voltage of one cell. Discharge is limited to stay above it.", 0.0
    )
    max_voltage_v: Positive | None = parameter(
        "Maximum voltage of one cell. Charge is limited to stay below it.", None
    )
    max_discharge_current_a: NonNegative | None = parameter(
        "Maximum discharge current of one cell.", None
    )
    max_charge_current_a: NonNegative | None = parameter(
        "Maximum charge current of one cell, as a positive number.", None
    )

    bus_min_voltage = Input("motor.min_voltage_v", "V", default=0.0)
    bus_max_current = Input("motor.max_current_a", "A", default=math.nan)
    target_soc = Input("charger.target_soc", "1", default=1.0)

    max_power_w = Output("W", "discharge power limit of the pack")
    min_power_w = Output("W", "charge power limit of the pack, as a negative number")

    floor_voltage = Derived()
    ceiling_voltage = Derived()
    discharge_limit = Derived()
    charge_limit = Derived()
    model_limit = State()
    max_current = Derived()
    min_current = Derived()

    def rules(self) -> Iterator[Rule]:
        yield from super().rules()
        yield Rule(self.min_soc < self.max_soc, "min_soc", "must be below max_soc")
        if self.max_voltage_v is not None:
            ordered = self.min_voltage_v < self.max_voltage_v
            yield Rule(ordered, "min_voltage_v", "must be below max_voltage_v")

    def soc_span(self) -> float:
        return self.max_soc - self.min_soc

    def implausible(self, blocks: Mapping[str, Block]) -> Iterator[str]:
        yield from super().implausible(blocks)
        if self.max_voltage_v is not None and self.max_voltage_v > 3 * np.max(self.ocv_v):
            yield "max_voltage_v is far above ocv_v. Is it that of the pack? It must be one cell's."

    def start_limits(self) -> None:
        self.floor_voltage = max(self.min_voltage_v, self.bus_min_voltage / self.series)
        self.ceiling_voltage = given(self.max_voltage_v, math.inf)
        self.charge_limit = given(self.max_charge_current_a, math.inf)
        self.discharge_limit = min(
            given(self.max_discharge_current_a, math.inf),
            given(self.bus_max_current, math.inf) / self.parallel,
        )
        self.model_limit = math.inf

    def offer_within_limits(self, most_rise: float, most_out: float, most_in: float) -> None:
        """From this step's circuit, and further limits of one cell.

        Charging may add at most `most_rise` volts. The others are currents, as positive numbers.
        """
        emf = self.emf
        whole = self.capacity / (self.rate_factor * self.dt)  # empties a full cell in this step
        sag = emf - max(self.floor_voltage, 0.5 * emf)
        most = min(self.discharge_limit, self.model_limit, (self.charge - self.min_soc) * whole)
        self.max_current = self.discharge_within(min(most, most_out), sag)
        rise = min(self.ceiling_voltage - emf, most_rise)
        room = min(self.max_soc, self.target_soc) - self.charge
        most = min(self.charge_limit, room * whole * self.per_efficiency)
        self.min_current = -self.charge_within(min(most, most_in), rise)
        self.max_power_w = self.cells * (self.voltage_at(self.max_current) * self.max_current)
        self.min_power_w = self.cells * (self.voltage_at(self.min_current) * self.min_current)

    def discharge_within(self, most: float, sag: float) -> float:
        """The most of a discharge current that lowers a cell's voltage by no more than `sag`."""
        return within_drop(most, self.discharge_resistance, sag)

    def charge_within(self, most: float, rise: float) -> float:
        """The same for a charge current, as a positive number, that raises it."""
        return within_drop(most, self.charge_resistance, rise)
