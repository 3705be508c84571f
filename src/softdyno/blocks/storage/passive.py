"""Keeps a battery whose voltage comes from a network from making energy."""

import math

from softdyno.blocks.storage.reaction import Reacting
from softdyno.engine import State, clamp


class Passive(Reacting):
    """The cell may give back no more than it has lost before.

    A source that lies a gap g from the open-circuit voltage gains at most g² / 4R, whatever the
    current. So the gap is held to what the losses so far can pay for.
    """

    #: The joules that one cell has lost so far.
    reserve = State()

    def hold_passive(self) -> None:
        """Call this once the circuit is set."""
        resistance = min(self.discharge_resistance, self.charge_resistance) - self.chord_ohm
        gap = math.sqrt(
            4.0 * max(resistance, 0.0) * self.reserve / (self.dt * self.overpotential_factor())
        )
        self.emf = clamp(self.emf, self.ocv - gap, self.ocv + gap)

    def count_loss(self) -> None:
        """Call this in `relax`."""
        lost = (self.ocv - self.cell_voltage) * self.cell_current * self.dt
        self.reserve = max(self.reserve + lost, 0.0)
