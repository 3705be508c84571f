"""An engine whose efficiency follows from its power alone."""

from collections.abc import Iterator, Mapping
from typing import Annotated

from softdyno.blocks.combustion.engine import MAX_EFFICIENCY, Engine
from softdyno.blocks.scaling import implausible_shares
from softdyno.engine import Axis, Block, NonNegative, Over, Table, parameter, position, read
from softdyno.engine.block import Unused


class CurveEngine(Engine):
    """fuel power = P / e(P / P_rated), as in FASTSim (Brooker et al. 2015).

    P includes what the alternator takes.
    """

    model = "curve"
    scaled_keys = (*Engine.scaled_keys, "idle_fuel_kw")
    overrun_keys = (*Engine.overrun_keys, "friction", "friction_rise")

    power_share: Axis = parameter(
        "Power points of the efficiency curve, as shares of max_power_kw.", ()
    )
    efficiency: Annotated[Table, Over("power_share", low=0.01, high=MAX_EFFICIENCY)] = parameter(
        "Efficiency from fuel to crankshaft, at each power_share."
    )
    idle_fuel_kw: NonNegative = parameter("Minimum fuel power of the running engine.", 0.0)

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        yield Unused(("accessory_efficiency",), "the curve gives the accessories' fuel too")
        yield from super().unused_keys(blocks)

    def implausible(self, blocks: Mapping[str, Block]) -> Iterator[str]:
        yield from super().implausible(blocks)
        yield from implausible_shares(self.power_share)

    def flow_at(self, power: float) -> float:
        efficiency = read(self.efficiency, position(self.power_share, power / self.rated_power))
        return max(power / efficiency, 1000.0 * self.idle_fuel_kw) / self.joules_per_g

    def burn(self, speed: float, torque: float) -> float:
        return self.flow_at(speed * torque)

    def accessory_flow(self, electric: float) -> float:
        if electric == 0.0:
            return 0.0
        driving = self.speed * max(self.torque, 0.0)
        return self.flow_at(driving + electric / self.alternator_efficiency) - self.flow_at(driving)
