"""The two-output networks of Bhatikar et al. (1999): from power and SOC to voltage and current."""

from collections.abc import Iterator

from softdyno.blocks.network import Networked
from softdyno.blocks.storage.rint import Rint
from softdyno.engine import Buffer, Energy, Figure, Output, Rule, State, Total, clamp, parameter

#: The step at which a delayed network was trained, and at which its outputs are fed back.
DELAY_S = 1.0
#: The network's voltage drop is held to at least this share of the circuit's.
LEAST_DROP = 0.1


class NeuralStatic(Rint, Networked):
    """(V, I) = network(P, SOC), with the temperature as a third input if `senses_temperature`.

    The network's V × I is not quite P, so with both outputs the cell would make energy. It takes
    the voltage alone, and I = P / V. That voltage is held below the open-circuit one on discharge
    and above it on charge, so every step loses energy. Both raw outputs are recorded.

    The circuit-law tables set the power limits. Inputs are held within the range of the training
    data, and for power beyond it the circuit law adds the rest.
    """

    model = "neural-static"
    logistic_hidden = True
    logistic_output = True

    senses_temperature: bool = parameter("Whether temperature is the network's third input.", False)

    network_voltage_v = Output("V", "the network's raw voltage for one cell")
    network_current_a = Output("A", "the network's raw current for one cell")

    #: Always 0, since V × I is P. Released programs may read the term.
    mismatch = Energy("network mismatch", signed=True)
    mismatch_pct = Figure("battery_power_mismatch_pct", "∫|V I - P| over ∫|P| of the raw outputs")

    past = Buffer(lambda block: block.delayed_inputs())
    since_shift = State()
    asked = Total()
    missed = Total()

    def delayed_inputs(self) -> int:
        """The number of inputs that are past outputs."""
        return 0

    def rules(self) -> Iterator[Rule]:
        yield from super().rules()
        yield from self.network_rules(2 + self.senses_temperature + self.delayed_inputs(), 2)

    def depends_on_temperature(self) -> bool:
        return self.senses_temperature or super().depends_on_temperature()

    def set_input(self, index: int, value: float) -> None:
        low = self.input_offset[index]
        self.neurons[index] = clamp(value, low, low + self.input_scale[index])

    def predict(self, power: float) -> None:
        """Set the raw outputs."""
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
        self.network_voltage_v, self.network_current_a = voltage, current

    def respond(self, power: float) -> None:
        self.predict(power)
        self.missed += abs(self.network_voltage_v * self.network_current_a - power) * self.dt
        self.asked += abs(power) * self.dt
        self.mismatch_pct = 100.0 * self.missed / self.asked if self.asked > 0.0 else 0.0
        low, high = self.voltage_range(power)
        growth = (self.overpotential_factor() - 1.0) * (self.network_voltage_v - self.ocv)
        self.cell_voltage = clamp(self.network_voltage_v + growth, low, high)
        self.cell_current = power / self.cell_voltage

    def voltage_range(self, power: float) -> tuple[float, float]:
        """The voltages at which this power loses energy, and keeps the cell within its limits."""
        ocv, by_circuit = self.ocv, self.at_power(power)[0]
        nearest = ocv + LEAST_DROP * (by_circuit - ocv)
        low, high = min(self.floor_voltage, ocv), max(self.ceiling_voltage, ocv)
        if power > 0.0:
            low = max(low, power / (self.max_current + 1e-300))
            return min(low, by_circuit), nearest
        if power < 0.0:
            low = max(nearest, power / (self.min_current - 1e-300))
            return min(low, by_circuit), max(high, by_circuit)
        return max(low, 0.5 * ocv), high

    def relax(self) -> None:
        self.since_shift += self.dt
        if len(self.past) > 0 and self.since_shift >= DELAY_S - 1e-9:
            self.since_shift = 0.0
            for index in range(len(self.past) - 1, 1, -1):
                self.past[index] = self.past[index - 2]
            self.past[0], self.past[1] = self.cell_voltage, self.cell_current


class NeuralDelayed(NeuralStatic):
    """The static network, with its voltage and current of the last seconds as further inputs."""

    model = "neural-delayed"

    delays: int = parameter("Number of past outputs that are fed back, from 1 to 3.", 1)

    def delayed_inputs(self) -> int:
        return 2 * self.delays

    def rules(self) -> Iterator[Rule]:
        yield Rule((self.delays >= 1) & (self.delays <= 3), "delays", "must be 1, 2 or 3")
        yield from super().rules()
