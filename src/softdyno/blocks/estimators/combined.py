"""A Kalman filter that also listens to a network."""

from collections.abc import Iterator, Mapping

from softdyno.blocks.estimators.kalman import Kalman
from softdyno.blocks.estimators.networks import NeuralEstimator
from softdyno.engine import Block, NonNegative, Positive, State, parameter
from softdyno.engine.block import Unused

#: Below this share of its capacity an hour a cell is at rest, and after so long it has settled.
_AT_REST_C, _SETTLED_S = 0.01, 120.0
#: A cell that reads this full cannot have a long discharge behind it.
_FULL = 0.95


class Combined(Kalman, NeuralEstimator):
    """The network's reading is a second measurement of the SOC.

    The circuit reads a cell well if it knows the cell's past, and the network does without that.
    So the circuit is doubted at first, unless the cell is full or has rested. Both read the SOC
    from the voltage, so the network too counts for less where the open-circuit curve is flat.
    """

    model = "combined"
    starts_from_a_guess = True

    reading_noise_v: Positive = parameter(
        "Standard deviation of the network's SOC reading, expressed as a voltage.", 0.3
    )
    start_noise_v: NonNegative = parameter(
        "Extra voltage noise at the start, while the cell's history is unknown.", 5.0
    )
    settling_s: Positive = parameter("Time constant with which start_noise_v fades.", 1000.0)

    rested_s = State()

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        yield Unused(("blend_s",), "the filter weighs the network by reading_noise_v")
        yield from super().unused_keys(blocks)

    def estimate(self) -> float:
        at_rest = abs(self.current_a) <= _AT_REST_C * self.capacity_ah
        self.rested_s = self.rested_s + self.dt if at_rest else 0.0
        fading = 1.0 if self.rested_s >= _SETTLED_S else min(self.dt / self.settling_s, 1.0)
        self.doubt_v -= fading * self.doubt_v
        self.measure_voltage()
        if self.elapsed == 0.0 and self.charge < _FULL:
            self.doubt_v, self.covariance[0] = self.start_noise_v, self.guess_error**2
        slopes = self.slopes
        for state in range(1, len(slopes)):
            slopes[state] = 0.0
        gap = slopes[0] * (self.reading() - self.counted())
        self.correct(gap, self.reading_noise_v**2 / self.dt + self.spread())
        return self.predict()
