"""An extended Kalman filter on a Thevenin cell."""

from softdyno.blocks.estimators.estimator import Estimator
from softdyno.blocks.storage.thevenin import MEAN, RATE, SIZE, VOLTAGE, RcCell
from softdyno.engine import Buffer, NonNegative, Positive, State, clamp, parameter, position, read2

#: The slope of the open-circuit voltage is taken over this much SOC either side.
_REACH = 0.02
#: While the variance of the SOC is above this, each update is iterated.
_UNSURE = 0.02**2


class Kalman(Estimator, RcCell):
    """The states are the SOC and each RC pair's voltage, and the measurement is the voltage.

    A model errs most under load, so the noise that is allowed grows with the voltage drop. Noises
    are given for steps of 1 s, and are scaled to others.
    """

    model = "kalman"

    guess_error: Positive = parameter("Standard deviation of the initial guess of the SOC.", 0.3)
    soc_noise: NonNegative = parameter(
        "Process noise of the SOC: its standard deviation over one second.", 2e-5
    )
    pair_noise_v: NonNegative = parameter(
        "Process noise of each RC pair's voltage: its standard deviation over one second.", 1e-4
    )
    voltage_noise_v: Positive = parameter(
        "Measurement noise: standard deviation of the model's and the sensor's voltage at rest.",
        0.03,
    )
    drop_noise: NonNegative = parameter(
        "Further measurement noise, as a share of the voltage drop under load.", 1.0
    )

    #: Further noise, for a time in which the circuit cannot be trusted.
    doubt_v = State()
    covariance = Buffer(lambda block: (1 + len(block.rc_resistance_ohm)) ** 2)
    slopes = Buffer(lambda block: 1 + len(block.rc_resistance_ohm), carried=False)
    spreads = Buffer(lambda block: 1 + len(block.rc_resistance_ohm), carried=False)

    def start(self) -> None:
        self.charge = self.initial_guess
        self.covariance[0] = self.guess_error**2

    def innovation(self, soc: float) -> tuple[float, float]:
        """Linearise at a SOC. Gives the measured less the expected voltage, and its variance."""
        self.look_up(soc)
        slopes, count = self.slopes, len(self.slopes)
        expected = self.voltage_at(self.current_a)
        low, high = max(soc - _REACH, 0.0), min(soc + _REACH, 1.0)
        top = read2(self.ocv_v, position(self.soc, high), self.row)
        slopes[0] = (top - read2(self.ocv_v, position(self.soc, low), self.row)) / (high - low)
        for state in range(1, count):
            slopes[state] = -self.pairs[(state - 1) * SIZE + MEAN]
        noise = self.voltage_noise_v + self.doubt_v + self.drop_noise * abs(self.ocv - expected)
        return self.voltage_v - expected, noise * noise / self.dt + self.spread()

    def kept(self, state: int) -> float:
        """The share of a state that is left after the step."""
        at = (state - 1) * SIZE
        return 1.0 - self.pairs[at + MEAN] * self.pairs[at + RATE] if state > 0 else 1.0

    def spread(self) -> float:
        """Set `spreads` to the covariance times `slopes`. Gives the variance that they explain."""
        slopes, count, variance = self.slopes, len(self.slopes), 0.0
        for state in range(count):
            spread = 0.0
            for other in range(count):
                spread += self.covariance[state * count + other] * slopes[other]
            self.spreads[state] = spread
            variance += slopes[state] * spread
        return variance

    def correct(self, gap: float, variance: float) -> None:
        """Take in a measurement, whose `spreads` are up to date."""
        spreads, count = self.spreads, len(self.slopes)
        self.charge = clamp(self.charge + spreads[0] * gap / variance, 0.0, 1.0)
        for state in range(count):
            if state > 0:
                self.pairs[(state - 1) * SIZE + VOLTAGE] += spreads[state] * gap / variance
            for other in range(count):
                self.covariance[state * count + other] -= spreads[state] * spreads[other] / variance

    def measure_voltage(self) -> None:
        self.row = position(self.temperatures_c, self.temperature_c)
        soc, gap, variance = self.charge, 0.0, 1.0
        for _ in range(4 if self.covariance[0] > _UNSURE else 1):
            gap, variance = self.innovation(soc)
            gap += self.slopes[0] * (soc - self.charge)
            soc = clamp(self.charge + self.spreads[0] * gap / variance, 0.0, 1.0)
        self.correct(gap, variance)

    def predict(self) -> float:
        """Move the states on to the end of the step. Gives the SOC there."""
        covariance, count = self.covariance, len(self.slopes)
        for state in range(count):
            for other in range(count):
                covariance[state * count + other] *= self.kept(state) * self.kept(other)
            drift = self.pair_noise_v if state > 0 else self.soc_noise
            covariance[state * count + state] += drift * drift * self.dt
        self.cell_current = self.current_a
        self.relax()
        return self.counted()

    def estimate(self) -> float:
        self.measure_voltage()
        return self.predict()
