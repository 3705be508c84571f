"""The state of charge, by coulomb counting with Peukert's law."""

from collections.abc import Iterator, Mapping
from typing import Annotated

from pydantic import Field

from softdyno.blocks.storage.pack.size import PackSize
from softdyno.engine import (
    Block,
    Derived,
    Efficiency,
    Energy,
    Fraction,
    Input,
    Output,
    Over,
    Positive,
    State,
    Table,
    clamp,
    parameter,
    read,
)
from softdyno.engine.block import Unused
from softdyno.units import HOUR


class ChargeCounting(PackSize):
    """SOC = origin - depth × rate factor, where the depth is the net charge withdrawn."""

    initial_soc: Fraction = parameter("State of charge at the start.", 1.0)
    coulombic_efficiency: Annotated[Table, Over("temperatures_c", low=0.01, high=1)] = parameter(
        "Share of the charging current that is stored.", 1.0
    )
    peukert_exponent: Annotated[float, Field(ge=1, le=2)] = parameter(
        "Peukert exponent. At 1, capacity does not depend on the current.", 1.0
    )
    peukert_hours: Positive = parameter(
        "Duration of the discharge at which capacity_ah is rated.", 5.0
    )
    state_of_health: Efficiency = parameter("Capacity as a share of the new cell's.", 1.0)

    plugged_in = Input("charger.plugged_in", "1", default=0.0)

    charge = Output("1", "state of charge", name="soc")
    chemical = Energy("battery", stored=True)
    # These two cancel, as the charge that Peukert's law frees was in the cell all along.
    held_back = Energy("charge held back by a high rate", stored=True)
    recovered = Energy("recovered charge", stored=True)

    #: In coulombs. A model may change it, and it then follows the temperature in proportion.
    capacity = State()
    rated_capacity = State()
    #: The state of health that `capacity` holds.
    health = State()
    charge_efficiency = Derived()
    per_efficiency = Derived()
    #: The charge withdrawn since the start, and the SOC at the start, at the present capacity.
    depth = State()
    origin = State()
    booked_depth = State()
    counted_soc = State()
    discharge_s = State()
    rate_factor = State()

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        yield from super().unused_keys(blocks)
        if self.peukert_exponent == 1:
            yield Unused(("peukert_hours",), "peukert_exponent is 1")

    def start_counting(self) -> None:
        self.charge = self.counted_soc = self.origin = self.initial_soc
        self.rate_factor = self.rated_capacity = 1.0
        self.capacity = self.health = self.state_of_health

    def take_health(self) -> None:
        """The SOC stays as it is."""
        self.capacity *= self.state_of_health / self.health
        self.health = self.state_of_health

    def read_capacity(self) -> None:
        """Read the capacity and the coulombic efficiency at the temperature's `row`."""
        rated = read(self.capacity_ah, self.row) * HOUR
        if rated != self.rated_capacity:
            self.capacity = self.capacity / self.rated_capacity * rated
            self.rated_capacity = rated
        efficiency = read(self.coulombic_efficiency, self.row)
        if efficiency != self.charge_efficiency:
            self.charge_efficiency, self.per_efficiency = efficiency, 1.0 / efficiency

    def stored(self, current: float) -> float:
        """The part of a current that changes the charge."""
        return current if current > 0.0 else current * self.charge_efficiency

    def count_charge(self, stored: float) -> None:
        """Peukert's law on the net charge withdrawn, at its mean rate over the time discharging."""
        before = self.depth
        self.depth += stored * (self.dt / self.capacity)
        self.book_depth()
        if self.peukert_exponent != 1.0:
            if self.plugged_in > 0.0 and stored < 0.0:
                self.undo_discharge(before)
            self.discharge_s += self.dt if stored > 0.0 else 0.0
            self.rate_factor = 1.0
            if self.depth > 0.0:
                rate = self.depth * self.peukert_hours * HOUR / self.discharge_s
                self.rate_factor = max(rate, 0.05) ** (self.peukert_exponent - 1.0)
            rise = self.depth_soc() - self.counted_soc
            if rise > 0.0 and stored >= 0.0:
                freed = self.cells * self.ocv * rise * self.capacity
                self.recovered += freed
                self.held_back -= freed
        self.recount()

    def undo_discharge(self, depth_before: float) -> None:
        """The plug puts back what was withdrawn at its mean rate, and then the count restarts."""
        if self.depth > 0.0:
            self.discharge_s *= self.depth / depth_before
        else:
            self.origin -= self.depth
            self.depth = self.booked_depth = self.discharge_s = 0.0

    def depth_soc(self) -> float:
        return clamp(self.origin - self.depth * self.rate_factor, 0.0, 1.0)

    def recount(self) -> None:
        moved = self.charge - self.counted_soc
        self.counted_soc = self.depth_soc()
        self.charge = self.counted_soc + moved

    def book_depth(self) -> None:
        """Book the change of the charge that is held, at the open-circuit voltage."""
        withdrawn = (self.depth - self.booked_depth) * self.capacity
        self.chemical -= self.cells * self.ocv * withdrawn
        self.booked_depth = self.depth

    def after_commit(self) -> None:
        """If a kernel has set `charge` itself, that holds, and is booked as any other change."""
        if self.charge != self.counted_soc:
            self.depth += (self.counted_soc - self.charge) / self.rate_factor
            self.counted_soc = self.charge
            self.book_depth()

    def keep_withdrawn_charge(self, growth: float) -> None:
        """The Ah below full stay when the capacity changes, or heating a cell would charge it."""
        self.depth *= growth
        self.booked_depth *= growth
        self.origin = 1.0 - (1.0 - self.origin) * growth
        self.recount()
