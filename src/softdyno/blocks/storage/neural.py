"""A neural battery with memory, whose power balances exactly."""

from collections.abc import Iterator

from softdyno.blocks.network import Networked
from softdyno.blocks.storage.battery import Battery
from softdyno.blocks.storage.circuit import lag_mean
from softdyno.blocks.storage.surface import SurfaceCell
from softdyno.engine import Buffer, Derived, Rule, Vector, clamp, parameter

#: The outputs are the offset, the two series resistances, and then one resistance for each lag.
OFFSET, DISCHARGE, CHARGE, FIRST_LAG = range(4)
#: The scale of an input that was constant in training. It is held at that value.
NEVER_VARIED = 1e-9


class Neural(Battery, SurfaceCell, Networked):
    """V = E + offset - R I - Σ R_k i_k, where i_k is the current low-passed over τ_k.

    A network gives the offset and the resistances from the surface's SOC, the temperature and the
    i_k. Its outputs are bounded, and the resistances positive, so voltage falls with load whatever
    it is asked. V is linear in I, so the current for a power is found exactly. Inputs are held
    within the range of the training data.
    """

    model = "neural"
    logistic_output = True

    memory_s: Vector = parameter("Time constants of the low-pass filters on the current.")

    currents = Buffer(lambda block: len(block.memory_s))
    means = Buffer(lambda block: len(block.memory_s), carried=False)
    known_dt = Derived()

    def rules(self) -> Iterator[Rule]:
        yield from super().rules()
        yield Rule(all(tau > 1e-6 for tau in self.memory_s), "memory_s", "must be above 0")
        yield from self.network_rules(2 + len(self.memory_s), FIRST_LAG + len(self.memory_s))
        positive = min(*self.output_offset[1:], *self.output_scale[1:]) >= 0
        yield Rule(positive, "output_scale", "and output_offset must give positive resistances")

    def depends_on_temperature(self) -> bool:
        return self.input_scale[1] > NEVER_VARIED or super().depends_on_temperature()

    def set_input(self, index: int, value: float) -> None:
        middle, reach = self.input_offset[index], self.input_scale[index]
        if reach <= NEVER_VARIED:
            reach = 0.0
        self.neurons[index] = clamp(value, middle - reach, middle + reach)

    def circuit(self) -> None:
        if self.dt != self.known_dt:
            self.known_dt = self.dt
            for lag in range(len(self.means)):
                self.means[lag] = lag_mean(self.dt / self.memory_s[lag])
        added = self.read_surface()
        self.set_input(0, self.level)
        self.set_input(1, self.temperature_c)
        for lag in range(len(self.currents)):
            self.set_input(2 + lag, self.currents[lag])
        self.evaluate()
        emf = self.emf + self.output(OFFSET)
        for lag in range(len(self.currents)):
            resistance = self.output(FIRST_LAG + lag)
            emf -= resistance * self.means[lag] * self.currents[lag]
            added += resistance * (1.0 - self.means[lag])
        self.emf = clamp(emf, 0.01 * self.ocv, max(self.ceiling_voltage, self.ocv))
        self.discharge_resistance = self.output(DISCHARGE) + added
        self.charge_resistance = self.output(CHARGE) + added

    def relax(self) -> None:
        self.relax_surface()
        for lag in range(len(self.currents)):
            closed = self.means[lag] * self.dt / self.memory_s[lag]
            self.currents[lag] += closed * (self.cell_current - self.currents[lag])
