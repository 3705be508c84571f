"""Watches whether a battery model stays within its fitted range."""

from collections.abc import Iterator, Mapping

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.fitted_range import (
    RANGE_MARGIN,
    RANGE_MARGIN_K,
    beyond,
    furthest,
    span_rules,
    strayed,
)
from softdyno.blocks.storage.cell import Cell
from softdyno.engine import Figure, Rule, Total, Vector, constant, parameter


class RangeWatch(Cell):
    """Counts the time outside the fitted SOC, current and temperature, and how far."""

    fitted_soc: Vector = parameter("Lowest and highest SOC in the data that it was fitted to.", ())
    fitted_current_a: Vector = parameter(
        "Lowest and highest cell current in the data that it was fitted to.", ()
    )
    fitted_temperature_c: Vector = parameter(
        "Lowest and highest temperature in the data that it was fitted to.", ()
    )

    outside_s = Figure("battery_outside_fit_s", "time spent outside the model's fitted range")
    stray_soc = Total()
    stray_current_a = Total()
    stray_temperature_c = Total()

    @constant
    def has_range(self) -> float:
        return float(any((self.fitted_soc, self.fitted_current_a, self.fitted_temperature_c)))

    @constant
    def fitted_ends(self) -> Floats:
        """The lowest and the highest SOC, current and temperature. An unknown one is infinite."""
        spans = self.fitted_soc, self.fitted_current_a, self.fitted_temperature_c
        return np.ravel([span or (-np.inf, np.inf) for span in spans])

    def rules(self) -> Iterator[Rule]:
        yield from super().rules()
        yield from span_rules(self)

    def watch_range(self, charge: float, celsius: float) -> None:
        ends = self.fitted_ends
        is_inside = ends[0] <= charge <= ends[1] and ends[4] <= celsius <= ends[5]
        if not (is_inside and ends[2] <= self.cell_current <= ends[3]):
            self.note_strays(charge, celsius)

    def note_strays(self, charge: float, celsius: float) -> None:
        soc = beyond(self.fitted_soc, charge, RANGE_MARGIN, 0.0)
        current = beyond(self.fitted_current_a, self.cell_current, RANGE_MARGIN, 0.0)
        temperature = beyond(self.fitted_temperature_c, celsius, 0.0, RANGE_MARGIN_K)
        if soc + current + temperature > 0.0:
            self.outside_s += self.dt
            self.stray_soc = furthest(self.stray_soc, soc, self.fitted_soc, charge)
            self.stray_current_a = furthest(
                self.stray_current_a, current, self.fitted_current_a, self.cell_current
            )
            self.stray_temperature_c = furthest(
                self.stray_temperature_c, temperature, self.fitted_temperature_c, celsius
            )

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        yield from super().warnings(values)
        if values["outside_s"]:
            quantities = (
                ("SOC", "soc", ""),
                ("cell current", "current_a", " A"),
                ("temperature", "temperature_c", " °C"),
            )
            yield f"The battery model was {strayed(self, values, *quantities)}"
