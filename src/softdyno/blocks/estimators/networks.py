"""Neural estimators of voltage, current and temperature."""

from collections.abc import Iterator

from softdyno.blocks.estimators.regressor import Regressor
from softdyno.blocks.network import Networked
from softdyno.engine import Rule


class NeuralEstimator(Regressor, Networked):
    """A network of tanh neurons with a linear output."""

    model = "neural"

    def rules(self) -> Iterator[Rule]:
        yield from super().rules()
        yield from self.network_rules(self.input_count(), 1)

    def regress(self) -> float:
        for index in range(len(self.inputs)):
            self.neurons[index] = self.inputs[index]
        self.evaluate()
        return self.output(0)


class ResidualCharge(NeuralEstimator):
    """The charge in a supercapacitor as a share of `capacity_ah`, after Zhang et al."""

    model = "supercap"
    store = "bank"
    logistic_hidden = True
