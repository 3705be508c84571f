"""What a part has that can be made larger or smaller."""

from collections.abc import Iterator
from typing import ClassVar, Self

import numpy as np

from softdyno.engine import Block
from softdyno.engine.block import UsualRange

#: The usual range of a power in kW, from scooters to trucks.
USUAL_KW = UsualRange(0, 15_000, "Is it in watts?")


class Scalable(Block):
    """A machine is scaled in torque, at the same speeds."""

    #: The mass for each unit of its rating if it states none, as in FASTSim's cars.
    usual_kg: ClassVar[float]
    #: The keys that grow in proportion to its rating.
    scaled_keys: ClassVar[tuple[str, ...]] = ("max_power_kw", "mass_kg")

    def nominal_size(self) -> float:
        """Its rating: a machine's kW, or a pack's kWh."""
        return dict(self)["max_power_kw"]

    def stated_mass_kg(self) -> float:
        """Zero if it states none."""
        return dict(self)["mass_kg"]

    def scaled_by(self, factor: float) -> Self:
        """The part with this many times its rating."""
        own = self.given_parameters()
        grown = {
            key: np.multiply(own[key], factor).tolist() for key in self.scaled_keys if key in own
        }
        return self.replace(**grown)


def implausible_shares(power_share: tuple[float, ...]) -> Iterator[str]:
    """Of an axis that holds shares of the rated power."""
    if max(power_share, default=0) > 2:
        yield "power_share goes far above 1. Is it in percent or in kW?"
