"""What a part has that can be made larger or smaller."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Self

import numpy as np

from softdyno.engine import Block
from softdyno.engine.block import UsualRange
from softdyno.units import RPM

#: The usual range of a power in kW, from scooters to trucks.
USUAL_KW = UsualRange(0, 15_000, "Is it in watts?")
#: A rating that is this share above the peak of its torque curve counts as reached.
_RATING_TOLERANCE = 0.02


class Scalable(Block):
    """A machine is scaled in torque, at the same speeds."""

    #: The mass for each unit of its rating if it states none, as in FASTSim's cars.
    usual_kg: ClassVar[float]
    #: The keys that grow in proportion to its rating.
    scaled_keys: ClassVar[tuple[str, ...]] = ("max_power_kw", "mass_kg")

    #: Of those, the ones that describe a machine's torque and its losses.
    map_keys: ClassVar[tuple[str, ...]] = ()

    def curve_peak_kw(self) -> float | None:
        """The most power that its torque curve allows, if it has one."""
        return None

    def _shortfall(self) -> float:
        """The rated power over that which the torque curve reaches; 1 if that is about enough."""
        reached_kw = self.curve_peak_kw()
        factor = self.nominal_size() / reached_kw if reached_kw else 1.0
        return factor if factor > 1 + _RATING_TOLERANCE else 1.0

    def following(self, layers: Mapping[str, int]) -> Self:
        """A rating that is set over a torque curve makes the whole machine so much larger."""
        older = tuple(k for k in self.map_keys if layers.get(k, 0) < layers.get("max_power_kw", 0))
        if "torque_curve_nm" not in older or (factor := self._shortfall()) == 1:
            return self
        return self.replace(**self._grown(older, factor))

    def implausible(self, blocks: Mapping[str, Block]) -> Iterator[str]:
        if (factor := self._shortfall()) != 1:
            yield (
                f"max_power_kw is {self.nominal_size():g}, but torque_curve_nm gives only "
                f"{self.nominal_size() / factor:.3g} kW. Lower the one or raise the other."
            )

    def nominal_size(self) -> float:
        """Its rating: a machine's kW, or a pack's kWh."""
        return dict(self)["max_power_kw"]

    def stated_mass_kg(self) -> float:
        """Zero if it states none."""
        return dict(self)["mass_kg"]

    def scaled_by(self, factor: float) -> Self:
        """The part with this many times its rating."""
        return self.replace(**self._grown(self.scaled_keys, factor))

    def _grown(self, keys: tuple[str, ...], factor: float) -> dict[str, Any]:
        own = self.given_parameters()
        return {key: np.multiply(own[key], factor).tolist() for key in keys if key in own}


def peak_kw(rpm: tuple[float, ...], curve_nm: Any, most_nm: float, top_rpm: float) -> float:
    """The most power of a torque curve, which is held beyond its ends."""
    speeds = np.minimum(np.append(np.linspace(0, top_rpm, 201), rpm), top_rpm)
    torque = np.interp(speeds, rpm, curve_nm) if np.ndim(curve_nm) else curve_nm
    return float(np.max(speeds * np.minimum(torque, most_nm))) * RPM / 1000


def implausible_shares(power_share: tuple[float, ...]) -> Iterator[str]:
    """Of an axis that holds shares of the rated power."""
    if max(power_share, default=0) > 2:
        yield "power_share goes far above 1. Is it in percent or in kW?"
