"""A battery of constant efficiency."""

from collections.abc import Iterator, Mapping

from softdyno.blocks.storage.battery import Battery
from softdyno.engine import Block, Efficiency, parameter
from softdyno.engine.block import Unused


class ConstantBattery(Battery):
    """The same share of the energy is lost at any current, either way, as in FASTSim.

    Its voltage does not sag, so only its current limits bound its power.
    """

    model = "constant"

    efficiency: Efficiency = parameter("One-way efficiency. Its square is that of the round trip.")

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        cold = ("cold_resistance_per_k", "cold_charge_share")
        yield Unused(cold, "this battery has no resistance", in_any_part=True)
        yield from super().unused_keys(blocks)

    def circuit(self) -> None:
        self.emf = self.ocv * self.efficiency
        self.discharge_resistance = self.charge_resistance = 0.0

    def stored(self, current: float) -> float:
        return super().stored(current) * (1.0 if current > 0.0 else self.efficiency**2)
