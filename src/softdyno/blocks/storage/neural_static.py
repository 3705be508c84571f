"""The two-output networks of Bhatikar et al. (1999): from power and SOC to voltage and current."""

from collections.abc import Iterator, Mapping

from softdyno.blocks.network import Networked
from softdyno.blocks.storage.rint import Rint
from softdyno.engine import Buffer, Energy, Figure, Rule, State, clamp, parameter

#: The step at which a delayed network was trained, and at which its outputs are fed back.
DELAY_S = 1.0
#: A mismatch above this share of the energy that moved is warned of.
NOTABLE_MISMATCH_PCT = 2.0


class NeuralStatic(Rint, Networked):
    """(V, I) = network(P, SOC), with the temperature as a third input if `senses_temperature`.

    V × I is not quite P, and the audit books the difference. The circuit-law tables set the
    power limits. Inputs are held within the range of the training data, and for power beyond it
    the circuit law adds the rest, where the paper's network left the car short.
    """

    model = "neural-static"
    logistic_hidden = True
    logistic_output = True

    senses_temperature: bool = parameter("whether temperature is the third input", False)

    mismatch = Energy("network mismatch", signed=True)
    mismatch_pct = Figure("battery_power_mismatch_pct", "∫|V I - P| over ∫|P| of a network")

    past = Buffer(lambda block: block.delayed_inputs())
    since_shift = State()
    asked = State()
    missed = State()

    def delayed_inputs(self) -> int:
        """The number of inputs that are past outputs."""
        return 0

    def rules(self) -> Iterator[Rule]:
        yield from super().rules()
        yield from self.network_rules(2 + self.senses_temperature + self.delayed_inputs(), 2)

    def set_input(self, index: int, value: float) -> None:
        low = self.input_offset[index]
        self.neurons[index] = clamp(value, low, low + self.input_scale[index])

    def respond(self, power: float) -> None:
        past, own = self.past, len(self.input_scale) - len(self.past)
        self.set_input(0, power)
        self.set_input(1, self.charge)
        if self.senses_temperature:
            self.set_input(2, self.temperature_c)
        for index in range(len(past)):
            at_rest = self.ocv if index % 2 == 0 else 0.0
            self.set_input(own + index, past[index] if past[index - index % 2] > 0.0 else at_rest)
        self.evaluate()
        voltage, current = self.output(0), self.output(1)
        if self.neurons[0] != power:
            edge_voltage, edge_current = self.at_power(self.neurons[0])
            far_voltage, far_current = self.at_power(power)
            voltage += far_voltage - edge_voltage
            current += far_current - edge_current
        low, high = min(self.floor_voltage, self.ocv), max(self.ceiling_voltage, self.ocv)
        self.cell_voltage = clamp(voltage, low, high)
        self.cell_current = clamp(current, self.min_current, self.max_current)
        excess = (self.cell_voltage * self.cell_current - power) * self.cells * self.dt
        self.mismatch += excess
        self.missed += abs(excess)
        self.asked += abs(power) * self.cells * self.dt
        self.mismatch_pct = 100.0 * self.missed / self.asked if self.asked > 0.0 else 0.0

    def relax(self) -> None:
        self.since_shift += self.dt
        if len(self.past) > 0 and self.since_shift >= DELAY_S - 1e-9:
            self.since_shift = 0.0
            for index in range(len(self.past) - 1, 1, -1):
                self.past[index] = self.past[index - 2]
            self.past[0], self.past[1] = self.cell_voltage, self.cell_current

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        yield from super().warnings(values)
        if values["mismatch_pct"] > NOTABLE_MISMATCH_PCT:
            yield (
                f"The network's voltage × current missed the power asked of it by "
                f"{values['mismatch_pct']:.1f} % on average. The neural model has no such mismatch."
            )


class NeuralDelayed(NeuralStatic):
    """The static network, with its voltage and current of the last seconds as further inputs."""

    model = "neural-delayed"

    delays: int = parameter("past outputs fed back, 1 to 3", 1)

    def delayed_inputs(self) -> int:
        return 2 * self.delays

    def rules(self) -> Iterator[Rule]:
        yield Rule((self.delays >= 1) & (self.delays <= 3), "delays", "must be 1, 2 or 3")
        yield from super().rules()
