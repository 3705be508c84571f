"""A motor whose losses follow from their causes."""

from collections.abc import Mapping
from typing import ClassVar, Self

from softdyno.blocks.motors.motor import Motor
from softdyno.engine import Block, Derived, Fraction, Positive, parameter
from softdyno.engine.block import Alternatives


class PhysicalMotor(Motor):
    """With t the torque over its rating, and w the speed over the top speed:

        loss = P_rated (copper t² + switching |t| + iron w + windage w³) + conversion |T ω|

    As shares of the rated power, the terms carry over to a motor of another size. The defaults
    are assumed, and give a permanent-magnet drive that peaks near 94 %.
    """

    model = "physical"
    scaled_keys = (*Motor.scaled_keys, "kw_per_engine_kw")
    in_place_of: ClassVar[Mapping[str, str]] = {"kw_per_engine_kw": "max_power_kw"}
    alternatives: ClassVar[Alternatives] = (
        (("max_power_kw",), ("kw_per_engine_kw",)),
        *Motor.alternatives,
    )

    max_power_kw: Positive = parameter(
        "Rated power at the shaft. Raising it over a torque curve scales that curve.", None
    )
    kw_per_engine_kw: Positive | None = parameter(
        "Rated power as a multiple of the engine's, in place of max_power_kw.", None
    )
    copper_loss: Fraction = parameter(
        "Copper loss at full torque, as a share of rated power. It goes with torque².", 0.07
    )
    switching_loss: Fraction = parameter(
        "Inverter loss at full torque, as a share of rated power. It goes with torque.", 0.015
    )
    iron_loss: Fraction = parameter(
        "Iron loss at top speed, as a share of rated power. It goes with speed.", 0.008
    )
    windage_loss: Fraction = parameter(
        "Windage loss at top speed, as a share of rated power. It goes with speed³.", 0.006
    )
    conversion_loss: Fraction = parameter("Further loss, as a share of the shaft power.", 0.02)

    copper = Derived()
    switching = Derived()
    iron = Derived()
    windage = Derived()

    def misfit(self, blocks: Mapping[str, Block]) -> str | None:
        if self.kw_per_engine_kw and not hasattr(blocks.get("engine"), "max_power_kw"):
            return "has no engine for kw_per_engine_kw to follow. Give max_power_kw"
        return None

    def sized(self, blocks: Mapping[str, Block]) -> Self:
        if self.kw_per_engine_kw is None:
            return self
        engine_kw = dict(blocks["engine"])["max_power_kw"]
        return self.with_worked_out(max_power_kw=self.kw_per_engine_kw * engine_kw)

    def prepare(self) -> None:
        self.copper = self.rated_power * self.copper_loss / self.rated_torque**2
        self.switching = self.rated_power * self.switching_loss / self.rated_torque
        self.iron = self.rated_power * self.iron_loss / self.max_speed_radps
        self.windage = self.rated_power * self.windage_loss / self.max_speed_radps**3

    def loss(self, speed: float, torque: float) -> float:
        size = abs(torque)
        loaded = (self.copper * size + self.switching + self.conversion_loss * speed) * size
        return loaded + (self.iron + self.windage * speed * speed) * speed
