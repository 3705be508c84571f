"""The generator of a series hybrid."""

import math
from collections.abc import Iterator, Mapping
from typing import ClassVar

from softdyno.blocks.abilities import GENERATOR
from softdyno.blocks.combustion.engine_junction import POWERS, EngineJunction
from softdyno.blocks.combustion.junction import SeriesJunction
from softdyno.blocks.scaling import USUAL_KW
from softdyno.engine import (
    Block,
    Efficiency,
    Energy,
    NonNegative,
    Output,
    Positive,
    Tally,
    parameter,
)
from softdyno.engine.block import UsualRanges

#: A generator is warned of if it is rated at more than this many times what it can give.
_OVERSIZED = 1.25


class Generator(SeriesJunction, EngineJunction):
    """Holds the engine at its most frugal speed for each power, and feeds the bus."""

    section = "generator"
    model = "generator"
    abilities = frozenset({GENERATOR})
    usual_ranges: ClassVar[UsualRanges] = {"max_power_kw": USUAL_KW}

    max_power_kw: Positive = parameter("Rated electric power of the generator.")
    efficiency: Efficiency = parameter("Efficiency of the generator with its rectifier.", 0.92)
    mass_kg: NonNegative = parameter(
        "Mass of this part. It is added to chassis.glider_mass_kg, if that is given.", 0.0
    )

    power_w = Output("W", "electric power from the generator")

    loss = Energy("generator")

    parts_mass = Tally("parts_mass_kg")

    def implausible(self, blocks: Mapping[str, Block]) -> Iterator[str]:
        most_kw = self.efficiency * getattr(blocks["engine"], "max_power_kw", math.inf)
        if self.max_power_kw > _OVERSIZED * most_kw:
            yield (
                f"max_power_kw is {self.max_power_kw:g}, but the engine can make it give only "
                f"{most_kw:.3g} kW. Raise engine.max_power_kw."
            )

    def start(self) -> None:
        self.parts_mass += self.mass_kg
        self.find_best_efficiency_line()
        speed = self.best_efficiency_line[POWERS]
        most = min(speed * self.engine.most_torque(speed), self.engine.rated_power)
        self.most_power = min(most, 1000.0 * self.max_power_kw / self.efficiency)

    def to_the_bus(self) -> float:
        return self.efficiency

    def split(self, power: float) -> None:
        power = self.within_storage(power)
        self.engine_speed = self.engine_torque = 0.0
        if power > 1e-9:
            self.engine_speed = self.frugal_speed(power)
            self.engine_torque = power / self.engine_speed
        self.leave_rest(self.efficiency * self.engine_speed * self.engine_torque)

    def commit(self) -> None:
        self.settle()
        shaft_power = self.engine_speed * self.engine_torque
        self.power_w = self.efficiency * shaft_power
        self.rest_w = self.load - self.power_w
        self.loss += (1.0 - self.efficiency) * shaft_power * self.dt
