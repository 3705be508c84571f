"""An imported network as a bank's controller, or as an energy manager."""

from softdyno.blocks.control.bank.python import Observation, Observing
from softdyno.blocks.control.hybrid.python import ManagerObservation, ObservingManager
from softdyno.blocks.imported.program import Programmed


class OnnxController(Observing, Programmed):
    """The network says what the bank should give."""

    model = "onnx"
    observed = Observation._fields
    may_be_trained = True

    def start(self) -> None:
        self.start_network()

    def decide(self) -> float:
        self.observe_into(self.registers)
        self.evaluate()
        self.remember()
        return self.result(0)


class OnnxManager(ObservingManager, Programmed):
    """The network says what the engine should give, and with a second output, the bank."""

    model = "onnx-manager"
    observed = ManagerObservation._fields
    most_results = 2
    may_be_trained = True

    def steers_bank(self) -> bool:
        return len(self.result_registers) == 2

    def start(self) -> None:
        self.start_network()

    def decide(self) -> float:
        self.observe_into(self.registers)
        self.evaluate()
        if len(self.result_registers) == 2:
            self.bank_power_w = self.result(1)
        return self.result(0)

    def commit(self) -> None:
        self.remember()
