"""A controller that splits by frequency."""

from collections.abc import Mapping
from typing import ClassVar

from softdyno.blocks.control.bank.controller import Controller
from softdyno.blocks.storage.circuit import closing
from softdyno.engine import Fraction, NonNegative, Positive, State, parameter


class LowPass(Controller):
    """The bank takes a share of the load less its low-passed value, and is steered to a target."""

    model = "filter"
    tunable: ClassVar[Mapping[str, tuple[float, float]]] = {
        "time_constant_s": (1.0, 120.0),
        "bank_share": (0.0, 1.0),
        "target_fill": (0.0, 1.0),
        "feedback_w": (0.0, 30_000.0),
    }

    time_constant_s: Positive = parameter("Time constant of the low-pass filter on the load.", 30.0)
    bank_share: Fraction = parameter(
        "Share of the load's high-frequency part that the bank takes.", 0.7
    )
    target_fill: Fraction = parameter(
        "Target energy of the bank, as a share of its usable energy.", 0.6
    )
    feedback_w: NonNegative = parameter(
        "Power that steers the bank to its target, for an error of its whole usable energy.", 5000.0
    )

    smooth = State()

    def decide(self) -> float:
        self.smooth += closing(self.dt, self.time_constant_s) * (self.load_w - self.smooth)
        steering = self.feedback_w * (self.target_fill - self.bank_fill)
        return self.bank_share * (self.load_w - self.smooth) - steering
