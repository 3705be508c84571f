"""What the neural controllers share, and how a population of them is evaluated side by side."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

from softdyno.blocks.control.bank.controller import Controller
from softdyno.blocks.network import Networked, forward_pass
from softdyno.engine import Input, Rule, State, Vector, parameter
from softdyno.engine.lanes import in_lane, wide_rows

#: Below this speed, in m/s, the vehicle counts as standing.
STANDING = 0.3


class Learned(Controller, Networked):
    """`observe` gives every input but the last, which is the bank's state, from `bank_state`."""

    may_be_trained = True
    input_names: ClassVar[tuple[str, ...]] = ()
    #: The signal that `bank_state` reads, and the hidden layers of a new network.
    bank_signal: ClassVar[str] = ""
    usual_hidden: ClassVar[tuple[int, ...]] = ()

    trained_for: Vector = parameter(
        "Usable energy in J and top voltage of the bank in training. Another bank is warned of.", ()
    )

    bank_energy_j = Input("bank.usable_energy_j", "J")
    bank_top_v = Input("bank.top_v", "V")

    fastest = State()

    def observe(self) -> None:
        """Put in `neurons` the inputs that do not depend on what the controller has done."""
        raise NotImplementedError

    def bank_state(self) -> float:
        raise NotImplementedError

    def bank_power(self, load: float, output: float) -> float:
        """The bank's power for the network's output."""
        raise NotImplementedError

    def local_max_speed(self) -> float:
        """The highest speed since the vehicle last stood still."""
        self.fastest = max(self.fastest, self.speed_mps) if self.speed_mps > STANDING else 0.0
        return self.fastest

    def decide(self) -> float:
        self.observe()
        self.neurons[len(self.input_scale) - 1] = self.bank_state()
        self.evaluate()
        return self.bank_power(self.load_w, self.output(0))

    def commit_lanes(self, work: Any, lanes: int, stride: int) -> None:
        """`work` has a column for each member, and a row for each weight, then each neuron."""
        first, last = len(self.weights), len(self.input_scale) - 1
        neurons = wide_rows(work, first)
        self.observe()
        for index in range(last):
            centred = self.neurons[index] - self.input_offset[index]
            neurons[index] = centred / self.input_scale[index]
        offset, gain = self.input_offset[last], 1.0 / self.input_scale[last]
        for lane in range(lanes):
            work[first + last, lane] = (in_lane(self, lane * stride).bank_state() - offset) * gain
        forward_pass(self.layers, wide_rows(work, 0), neurons, False)
        for lane in range(lanes):
            member = in_lane(self, lane * stride)
            output = self.output_offset[0] + self.output_scale[0] * work[len(work) - 1, lane]
            member.power_w = member.bank_power(self.load_w, output)

    def rules(self) -> Iterator[Rule]:
        yield from self.network_rules(len(self.input_names), 1)
        yield Rule(len(self.trained_for) in (0, 2), "trained_for", "must be two numbers")

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        now = values["bank_energy_j"], values["bank_top_v"]
        if any(abs(a - b) > 0.02 * abs(b) for a, b in zip(now, self.trained_for, strict=False)):
            yield (
                f"The controller was trained for another bank, of {self.trained_for[0] / 1e3:.3g} "
                f"kJ up to {self.trained_for[1]:.3g} V; this one has {now[0] / 1e3:.3g} kJ up to "
                f"{now[1]:.3g} V. To do it justice, make a new one with softdyno train."
            )
