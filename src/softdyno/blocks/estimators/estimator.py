"""What all estimators share. None of them is told the true state of charge."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from softdyno.blocks.fitted_range import (
    RANGE_MARGIN,
    RANGE_MARGIN_K,
    beyond,
    furthest,
    span_rules,
    strayed,
)
from softdyno.engine import (
    Block,
    Figure,
    Fraction,
    Input,
    Output,
    Positive,
    Rule,
    Total,
    Vector,
    clamp,
    parameter,
)
from softdyno.engine.block import Essentials, Unused
from softdyno.units import HOUR


class Estimator(Block):
    """The base of estimators of the state of charge. Subclass it, and write `estimate`.

    A kernel sees one cell's `voltage_v`, `current_a` and `temperature_c`, as the sensor gives them.

    Examples
    --------
    >>> class ByVoltage(Estimator):
    ...     def estimate(self):
    ...         return (self.voltage_v - 3.0) / 1.2
    """

    section = "estimator"
    #: The section of the store that it watches.
    store: ClassVar[str] = "battery"
    starts_from_a_guess: ClassVar[bool] = True
    #: Which of the sensor's voltage, current and temperature it does without.
    ignores: ClassVar[tuple[str, ...]] = ()
    essential_kernels: ClassVar[Essentials] = {"commit": "charge"}

    capacity_ah: Positive = parameter("Capacity of the cell that the estimator was made for.")
    initial_guess: Fraction = parameter("SOC from which a recursive estimator starts.", 0.7)
    fitted_voltage_v: Vector = parameter(
        "Lowest and highest cell voltage in the data that it was fitted to.", ()
    )
    fitted_current_a: Vector = parameter(
        "Lowest and highest cell current in the data that it was fitted to.", ()
    )
    fitted_temperature_c: Vector = parameter(
        "Lowest and highest temperature in the data that it was fitted to.", ()
    )

    voltage_v = Input("sensor.voltage_v", "V")
    current_a = Input("sensor.current_a", "A")
    temperature_c = Input("sensor.temperature_c", "°C")

    charge = Output("1", "estimated state of charge", name="soc")
    outside_s = Figure("estimator_outside_fit_s", "time with inputs outside the fitted range")

    stray_voltage_v = Total()
    stray_current_a = Total()
    stray_temperature_c = Total()

    def estimate(self) -> float:
        """The charge left at the end of this step. `charge` still holds the last estimate."""
        raise NotImplementedError

    def counted(self) -> float:
        """The last estimate, less the charge that flowed in this step."""
        return self.charge - self.current_a * self.dt / (HOUR * self.capacity_ah)

    def rules(self) -> Iterator[Rule]:
        yield from super().rules()
        yield from span_rules(self)

    def misfit(self, blocks: Mapping[str, Block]) -> str | None:
        return (
            None if self.store in blocks else f"watches a {self.store}, and this vehicle has none"
        )

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        yield from super().unused_keys(blocks)
        if not self.starts_from_a_guess:
            yield Unused(("initial_guess",), "this estimator does not start from a guess")

    def start(self) -> None:
        self.charge = self.initial_guess

    def commit(self) -> None:
        self.charge = clamp(self.estimate(), 0.0, 1.0)
        voltage = beyond(self.fitted_voltage_v, self.voltage_v, RANGE_MARGIN, 0.0)
        current = beyond(self.fitted_current_a, self.current_a, RANGE_MARGIN, 0.0)
        temperature = beyond(self.fitted_temperature_c, self.temperature_c, 0.0, RANGE_MARGIN_K)
        if voltage + current + temperature > 0.0:
            self.outside_s += self.dt
            self.stray_voltage_v = furthest(
                self.stray_voltage_v, voltage, self.fitted_voltage_v, self.voltage_v
            )
            self.stray_current_a = furthest(
                self.stray_current_a, current, self.fitted_current_a, self.current_a
            )
            self.stray_temperature_c = furthest(
                self.stray_temperature_c, temperature, self.fitted_temperature_c, self.temperature_c
            )

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        if values["outside_s"]:
            quantities = (
                ("cell voltage", "voltage_v", " V"),
                ("cell current", "current_a", " A"),
                ("temperature", "temperature_c", " °C"),
            )
            yield f"The estimator was {strayed(self, values, *quantities)}"


class Counting(Estimator):
    """Amp-hour counting from the initial guess, whose error it never loses."""

    model = "counting"
    ignores = ("voltage", "temperature")

    def estimate(self) -> float:
        return self.counted()
