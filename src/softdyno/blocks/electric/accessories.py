"""Electric loads other than the motor."""

import math
from collections.abc import Iterator, Mapping
from typing import ClassVar

from softdyno.engine import (
    Block,
    Energy,
    Input,
    Load,
    NonNegative,
    Output,
    State,
    constant,
    parameter,
)
from softdyno.engine.block import Essentials
from softdyno.engine.codegen.references import user_assigns


class Accessories(Block):
    """A load that is served before the motor. Override `demand` for one that varies.

    Keep state in `commit`, where `drawn` is the power that it got. A `commit` that sets `load_w`,
    the load of the motor and the accessories together, or that adds to `used`, is left to do so.
    """

    section = "accessories"
    model = "steady"
    essential_kernels: ClassVar[Essentials] = {"offer": "drawn"}

    power_w: NonNegative = parameter("lights, pumps, electronics and climate control", 0.0)

    supply_max = Input("bus.spare_max_w", "W", default=math.inf)
    supply_min = Input("battery.min_power_w", "W", default=0.0)
    motor_power = Input("bus.traction_w", "W", default=0.0)

    drawn = Load(name="drawn_w", record=False)
    spare_max_w = Output("W", record=False)
    spare_min_w = Output("W", record=False)

    used = Energy("accessories")

    load_w = State()
    lacking = State()
    short_s = State()

    @constant
    def sets_own_load(self) -> float:
        return float(user_assigns(type(self), "load_w"))

    @constant
    def books_own_energy(self) -> float:
        return float(user_assigns(type(self), "used"))

    def demand(self) -> float:
        """Watts wanted in this step."""
        return self.power_w

    def offer(self) -> None:
        wanted = self.demand()
        self.drawn = min(wanted, self.supply_max)
        self.lacking = wanted - self.drawn
        self.spare_max_w = self.supply_max - self.drawn
        self.spare_min_w = self.supply_min - self.drawn

    def after_commit(self) -> None:
        if self.sets_own_load > 0.0:
            self.drawn = self.load_w - self.motor_power
        self.load_w = self.motor_power + self.drawn
        if self.books_own_energy == 0.0:
            self.used += self.drawn * self.dt
        if self.lacking > 0.0:
            self.short_s += self.dt

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        if values["short_s"] > values["dt"]:
            yield f"The accessories lacked power for {values['short_s']:.6g} s."
