"""A fuel cell whose efficiency follows from its power alone."""

from collections.abc import Iterator, Mapping
from typing import Annotated

from softdyno.blocks.fuel_cell.fuel_cell import JOULES_PER_G, FuelCell
from softdyno.blocks.scaling import implausible_shares
from softdyno.engine import Axis, Block, Over, Table, parameter, position, read


class CurveFuelCell(FuelCell):
    """hydrogen's power = P / e(P / P_rated), as in FASTSim (Brooker et al. 2015)."""

    model = "curve"

    power_share: Axis = parameter(
        "Power points of the efficiency curve, as shares of max_power_kw.", ()
    )
    efficiency: Annotated[Table, Over("power_share", low=0.01, high=0.85)] = parameter(
        "System efficiency from hydrogen's lower heating value to net power, at each power_share."
    )

    def implausible(self, blocks: Mapping[str, Block]) -> Iterator[str]:
        return implausible_shares(self.power_share)

    def burn(self, power: float) -> float:
        efficiency = read(self.efficiency, position(self.power_share, power / self.rated_power))
        return power / (efficiency * JOULES_PER_G)
