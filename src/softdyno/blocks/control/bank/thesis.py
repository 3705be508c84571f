"""The network of Dueck (2020)."""

from softdyno.blocks.control.bank.learned import Learned
from softdyno.engine import Buffer, Positive, State, parameter

WINDOW_S = 1200.0
#: The moving average keeps the distance at marks this far apart.
MARK_S = 10.0
_MARKS = int(WINDOW_S / MARK_S)


class ThesisNetwork(Learned):
    """Seven standardised inputs give the current that the converter should add to the bus.

    The moving average is the mean speed over the last 1200 s, or since the start. The thesis
    leaves its local maximum open; here it is the highest speed since the last standstill.
    """

    model = "neural-thesis"
    bank_signal = "bank.voltage_v"
    usual_hidden = (12, 9)
    input_names = (
        "load current",
        "speed",
        "acceleration",
        "torque",
        "moving average of speed",
        "local maximum of speed",
        "bank voltage",
    )

    bus_voltage_v: Positive = parameter(
        "Nominal bus voltage, which converts the network's currents to powers."
    )

    marks = Buffer(lambda block: _MARKS)
    marked = State()
    distance = State()
    elapsed = State()

    def observe(self) -> None:
        self.distance += self.speed_mps * self.dt
        self.elapsed += self.dt
        while (self.marked + 1.0) * MARK_S <= self.elapsed:
            self.marked += 1.0
            self.marks[int(self.marked) % _MARKS] = self.distance
        oldest = max(self.marked + 1.0 - _MARKS, 0.0)
        inputs = self.neurons
        inputs[0] = self.load_w / self.bus_voltage_v
        inputs[1] = self.speed_mps
        inputs[2] = self.acceleration_mps2
        inputs[3] = self.torque_nm
        inputs[4] = (self.distance - self.marks[int(oldest) % _MARKS]) / (
            self.elapsed - oldest * MARK_S
        )
        inputs[5] = self.local_max_speed()

    def bank_state(self) -> float:
        return self.bank_voltage_v

    def bank_power(self, load: float, output: float) -> float:
        return output * self.bus_voltage_v
