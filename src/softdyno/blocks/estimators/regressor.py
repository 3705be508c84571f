"""What the learned estimators of voltage, current and temperature share."""

from collections.abc import Iterator, Mapping

from softdyno.blocks.estimators.estimator import Estimator
from softdyno.blocks.storage.circuit import closing
from softdyno.engine import (
    Block,
    Buffer,
    Derived,
    NonNegative,
    Rule,
    State,
    Trace,
    Vector,
    clamp,
    parameter,
)
from softdyno.engine.block import Unused


def held(span: Vector, value: float) -> float:
    """The value, within the span if there is one."""
    return clamp(value, span[0], span[1]) if len(span) > 0 else value


class Regressor(Estimator):
    """The inputs are V, I and T, then for each time constant the low-passed V and I.

    They are held within the fitted range. A filter starts as the plain mean of what it has seen,
    so an estimator can start at any moment. With `blend_s`, the estimate follows counted charge,
    and the regression corrects it in the same way.
    """

    starts_from_a_guess = False

    memory_s: Vector = parameter("Time constants of the low-pass filters on the inputs.", ())
    blend_s: NonNegative = parameter(
        "Time constant with which the model corrects coulomb counting. 0 uses the model alone.", 0.0
    )

    inputs = Buffer(lambda block: block.input_count())
    gains = Buffer(lambda block: len(block.memory_s), carried=False)
    known_dt = Derived()
    blend_gain = Derived()
    elapsed = State()

    def input_count(self) -> int:
        return 3 + 2 * len(self.memory_s)

    def regress(self) -> float:
        """The charge left, from `inputs`."""
        raise NotImplementedError

    def rules(self) -> Iterator[Rule]:
        yield from super().rules()
        yield Rule(all(tau > 1e-6 for tau in self.memory_s), "memory_s", "must be above 0")

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        yield from super().unused_keys(blocks)
        if not (self.blend_s or self.starts_from_a_guess) and self.store == "battery":
            yield Unused(
                ("capacity_ah",), "with blend_s at 0 no charge is counted", in_any_part=True
            )

    def reading(self) -> float:
        """Take this step into `inputs`, and regress."""
        inputs, gains = self.inputs, self.gains
        if self.dt != self.known_dt:
            self.known_dt, self.blend_gain = self.dt, closing(self.dt, self.blend_s + 1e-30)
            for lag in range(len(gains)):
                gains[lag] = closing(self.dt, self.memory_s[lag])
        self.elapsed += self.dt
        least = self.dt / self.elapsed
        inputs[0] = held(self.fitted_voltage_v, self.voltage_v)
        inputs[1] = held(self.fitted_current_a, self.current_a)
        inputs[2] = held(self.fitted_temperature_c, self.temperature_c)
        for index in range(2 * len(gains)):
            inputs[3 + index] += max(gains[index // 2], least) * (
                inputs[index % 2] - inputs[3 + index]
            )
        return clamp(self.regress(), 0.0, 1.0)

    def estimate(self) -> float:
        counted, reading = self.counted(), self.reading()
        return counted + max(self.blend_gain, self.dt / self.elapsed) * (reading - counted)


class InputsOnly(Regressor):
    """Gives fitting the inputs exactly as the loop makes them."""

    noted = Trace(lambda block: block.input_count())

    def regress(self) -> float:
        for index in range(len(self.inputs)):
            self.noted[int(self.step) * len(self.inputs) + index] = self.inputs[index]
        return 0.0
