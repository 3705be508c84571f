"""A neural controller with a memory of the recent driving."""

from softdyno.blocks.control.bank.learned import Learned
from softdyno.blocks.storage.circuit import closing
from softdyno.engine import State


class NeuralController(Learned):
    """The network sets the battery's power, and the bank takes the rest of the load.

    Every input is causal, and the filters are in seconds, so it runs at any step.
    """

    model = "neural"
    bank_signal = "bank.fill"
    usual_hidden = (12,)
    input_names = (
        "load",
        "speed",
        "acceleration",
        "speed²",
        "load over 2 s",
        "load over 10 s",
        "load over 100 s",
        "speed over 20 s",
        "local maximum of speed",
        "bank fill",
    )

    quick = State()
    recent = State()
    usual = State()
    pace = State()

    def observe(self) -> None:
        self.quick += closing(self.dt, 2.0) * (self.load_w - self.quick)
        self.recent += closing(self.dt, 10.0) * (self.load_w - self.recent)
        self.usual += closing(self.dt, 100.0) * (self.load_w - self.usual)
        self.pace += closing(self.dt, 20.0) * (self.speed_mps - self.pace)
        inputs = self.neurons
        inputs[0] = self.load_w
        inputs[1] = self.speed_mps
        inputs[2] = self.acceleration_mps2
        inputs[3] = self.speed_mps * self.speed_mps
        inputs[4] = self.quick
        inputs[5] = self.recent
        inputs[6] = self.usual
        inputs[7] = self.pace
        inputs[8] = self.local_max_speed()

    def bank_state(self) -> float:
        return self.bank_fill

    def bank_power(self, load: float, output: float) -> float:
        return load - output
