"""A battery of constant efficiency."""

from softdyno.blocks.storage.battery import Battery
from softdyno.engine import Efficiency, parameter


class ConstantBattery(Battery):
    """The same share of the energy is lost at any current, either way, as in FASTSim.

    Its voltage does not sag, so only its current limits bound its power.
    """

    model = "constant"

    efficiency: Efficiency = parameter("One-way efficiency. Its square is that of the round trip.")

    def circuit(self) -> None:
        self.emf = self.ocv * self.efficiency
        self.discharge_resistance = self.charge_resistance = 0.0

    def stored(self, current: float) -> float:
        return super().stored(current) * (1.0 if current > 0.0 else self.efficiency**2)
