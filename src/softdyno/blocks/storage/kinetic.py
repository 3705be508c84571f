"""A lead-acid battery whose capacity depends on the rate, and recovers at rest."""

from softdyno.blocks.storage.circuit import lag_mean
from softdyno.blocks.storage.rint import Rint
from softdyno.engine import Derived, Efficiency, Output, Positive, State, parameter, position, read2


class Kinetic(Rint):
    """The two-well kinetic model of Manwell and McGowan.

    Current is drawn from a well that holds the share c of the charge, and that refills from the
    other. Its level lags the state of charge by δ, with

        dδ/dt = (1 / c - 1) I / Q - δ / τ

    Voltage and resistance are read at that level, and the battery is empty when the well is.
    """

    model = "kinetic"

    available_share: Efficiency = parameter(
        "Share of the capacity that lies in the available well."
    )
    recovery_time_s: Positive = parameter(
        "Time constant with which the available and the bound well level out."
    )

    available = Output("1", "level of the well that current is drawn from")

    lag = State()
    rate = Derived()
    recovered = Derived()
    lag_per_amp = Derived()

    def prepare(self) -> None:
        self.available = self.charge

    def circuit(self) -> None:
        rate = self.dt / self.recovery_time_s
        if rate != self.rate:
            self.rate, self.recovered = rate, rate * lag_mean(rate)
        bound = (1.0 / self.available_share - 1.0) / self.capacity
        self.lag_per_amp = bound * self.recovery_time_s * self.recovered
        at_rest = self.charge - self.lag * (1.0 - self.recovered)
        self.model_limit = at_rest / (self.lag_per_amp + self.dt / self.capacity)
        self.column = position(self.soc, self.available)
        self.series_circuit()
        self.emf = read2(self.ocv_v, self.column, self.row)

    def relax(self) -> None:
        self.lag += self.lag_per_amp * self.cell_current - self.recovered * self.lag
        self.available = self.charge - self.lag
        self.exhausted = self.available <= 1e-7
