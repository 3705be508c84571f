"""A motor whose efficiency follows from its power alone."""

from collections.abc import Iterator, Mapping
from typing import Annotated

from softdyno.blocks.motors.motor import Motor, loss_at_efficiency
from softdyno.blocks.scaling import implausible_shares
from softdyno.engine import Axis, Block, Over, Table, parameter, position, read


class CurveMotor(Motor):
    """Efficiency is a curve over the share of full power, as in FASTSim (Brooker et al. 2015)."""

    model = "curve"

    power_share: Axis = parameter(
        "Power points of the efficiency curve, as shares of max_power_kw.", ()
    )
    efficiency: Annotated[Table, Over("power_share", low=0.01, high=1)] = parameter(
        "Efficiency of motor and inverter at each power_share."
    )
    regen_efficiency: Annotated[Table, Over("power_share", low=0.01, high=1)] = parameter(
        "Efficiency when generating, at each power_share. Default: as when motoring.", None
    )

    def implausible(self, blocks: Mapping[str, Block]) -> Iterator[str]:
        yield from super().implausible(blocks)
        yield from implausible_shares(self.power_share)

    def loss(self, speed: float, torque: float) -> float:
        power = speed * torque
        column = position(self.power_share, abs(power) / self.rated_power)
        if power < 0.0 and len(self.regen_efficiency) > 0:
            return loss_at_efficiency(power, read(self.regen_efficiency, column))
        return loss_at_efficiency(power, read(self.efficiency, column))
