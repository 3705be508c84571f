"""The state of available capacity of Shen (2006)."""

import math
from collections.abc import Iterator, Mapping

from softdyno.blocks.estimators.estimator import Estimator
from softdyno.blocks.network import Networked
from softdyno.engine import (
    Axis,
    Buffer,
    Figure,
    Input,
    Output,
    Rule,
    State,
    Total,
    clamp,
    parameter,
)
from softdyno.units import HOUR

#: Until this share of the capacity is used, the range cannot be told.
_LEAST_USED = 0.02
#: A current on an edge belongs to the band above, whatever its rounding.
ON_EDGE = 1 + 1e-9


class Soac(Estimator, Networked):
    """1 - q / C_a, where C_a is the charge that this kind of use can draw before the cut-off.

    The inputs are the Ah discharged in each band of current, the Ah regenerated, and the
    temperature. They count from the start, at which the battery must be full.
    """

    model = "soac"
    starts_from_a_guess = False
    ignores = ("voltage",)

    band_edges_a: Axis = parameter(
        "Currents that divide the bands of discharge current. The last band has no upper edge."
    )

    distance = Input("chassis.distance_m", "m", default=math.nan)

    range_km = Output("km", "distance left, at the use so far")
    last_range = Figure("estimated_range_km", "distance left at the end, by the soac estimator")

    drawn = Buffer(lambda block: len(block.band_edges_a) + 2)
    #: The distance since the battery was full, and this run's part of that.
    driven_m = State()
    counted_m = Total()
    unfamiliar_s = Total()

    def rules(self) -> Iterator[Rule]:
        yield from super().rules()
        yield from self.network_rules(len(self.band_edges_a) + 3, 1)

    def start(self) -> None:
        self.charge, self.range_km = 1.0, math.nan

    def estimate(self) -> float:
        drawn, band = self.drawn, 0
        while band < len(self.band_edges_a) and self.current_a * ON_EDGE >= self.band_edges_a[band]:
            band += 1
        drawn[band if self.current_a >= 0.0 else len(drawn) - 1] += (
            abs(self.current_a) * self.dt / HOUR
        )
        excess = 0.0
        for index in range(len(drawn) + 1):
            value = drawn[index] if index < len(drawn) else self.temperature_c
            low = self.input_offset[index]
            self.neurons[index] = clamp(value, low, low + self.input_scale[index])
            excess += value - self.neurons[index] if index < len(drawn) - 1 else 0.0
        if excess > 0.02 * self.capacity_ah:
            self.unfamiliar_s += self.dt
        self.evaluate()
        left = clamp(self.output(0) - excess / self.capacity_ah, 0.0, 1.0)
        self.driven_m += self.distance - self.counted_m
        self.counted_m = self.distance
        known = left < 1.0 - _LEAST_USED
        self.range_km = self.driven_m / 1000.0 * left / (1.0 - left) if known else math.nan
        self.last_range = self.range_km
        return left

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        yield from super().warnings(values)
        if values["unfamiliar_s"]:
            yield (
                f"For {values['unfamiliar_s']:.6g} s, more charge had been drawn in a band of "
                "current than in any log that the estimator was fitted on. That part was counted."
            )
