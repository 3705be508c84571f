"""A controller of thresholds."""

from collections.abc import Mapping
from typing import ClassVar

from softdyno.blocks.control.bank.controller import Controller
from softdyno.engine import Fraction, NonNegative, Positive, clamp, parameter
from softdyno.engine.parameters import Number


class Thresholds(Controller):
    """The bank takes the load above one threshold, and below another.

    Between them the battery steers the bank to a voltage that falls with speed: nearly full at
    rest, ready to launch, and with room at speed for the next braking.
    """

    model = "rule"
    tunable: ClassVar[Mapping[str, tuple[float, float]]] = {
        "assist_above_w": (0.0, 15_000.0),
        "assist_above_w_per_mps": (0.0, 1500.0),
        "absorb_below_w": (-5000.0, 5000.0),
        "fill_at_rest": (0.0, 1.0),
        "empty_at_mps": (10.0, 100.0),
        "feedback_w": (0.0, 30_000.0),
    }

    assist_above_w: Number = parameter("Load above which the bank assists, at rest.", 4000.0)
    assist_above_w_per_mps: NonNegative = parameter(
        "Rise of the assist threshold with vehicle speed.", 500.0
    )
    absorb_below_w: Number = parameter("Load below which the bank absorbs the difference.", 0.0)
    fill_at_rest: Fraction = parameter(
        "Target energy of the bank at rest, as a share of its usable energy.", 0.9
    )
    empty_at_mps: Positive = parameter(
        "Speed at which the bank's target energy, which falls with speed², reaches zero.", 35.0
    )
    feedback_w: NonNegative = parameter(
        "Power that steers the bank to its target, for an error of its whole usable energy.", 8000.0
    )

    def decide(self) -> float:
        target = self.fill_at_rest * max(1.0 - (self.speed_mps / self.empty_at_mps) ** 2, 0.0)
        upper = self.assist_above_w + self.assist_above_w_per_mps * self.speed_mps
        steering = self.feedback_w * (target - self.bank_fill)
        return self.load_w - clamp(self.load_w + steering, self.absorb_below_w, upper)
