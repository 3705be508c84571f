"""Electric loads other than the motor."""

import math
from collections.abc import Iterator, Mapping

from softdyno.engine import Block, Energy, Input, NonNegative, Output, State, parameter


class Accessories(Block):
    """A load that is served before the motor. Override `demand` for one that varies."""

    section = "accessories"
    model = "steady"

    power_w: NonNegative = parameter("lights, pumps, electronics and climate control", 0.0)

    supply_max = Input("battery.max_power_w", "W", default=math.inf)
    supply_min = Input("battery.min_power_w", "W", default=0.0)
    motor_power = Input("motor.power_w", "W", default=0.0)

    load_w = Output("W", "electric load of motor and accessories", name="bus.load_w")
    drawn = Output("W", name="drawn_w", record=False)
    spare_max_w = Output("W", record=False)
    spare_min_w = Output("W", record=False)

    used = Energy("accessories")

    lacking = State()
    short_s = State()

    def demand(self) -> float:
        """Watts wanted in this step."""
        return self.power_w

    def offer(self) -> None:
        wanted = self.demand()
        self.drawn = min(wanted, self.supply_max)
        self.lacking = wanted - self.drawn
        self.spare_max_w = self.supply_max - self.drawn
        self.spare_min_w = self.supply_min - self.drawn

    def commit(self) -> None:
        self.load_w = self.motor_power + self.drawn
        self.used += self.drawn * self.dt
        if self.lacking > 0.0:
            self.short_s += self.dt

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        if values["short_s"] > values["dt"]:
            yield f"The accessories lacked power for {values['short_s']:.6g} s."
