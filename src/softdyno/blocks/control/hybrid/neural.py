"""A neural energy manager."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

from softdyno.blocks.control.hybrid.manager import Sustaining
from softdyno.blocks.network import Networked
from softdyno.blocks.storage.circuit import closing
from softdyno.engine import Derived, Rule, State, Vector, clamp, parameter

#: Without the network, the engine starts above the first load, and stops below the second.
_START, _STOP = 0.5, 0.2


class NeuralManager(Sustaining, Networked):
    """A network corrects a power follower: when the engine runs, and how hard.

    A third output, if there is one, is the bank's power. Every input is causal. Powers are shares
    of the engine's best point, so that a network carries over to a car of another size.
    """

    may_be_trained = True
    model = "neural-manager"
    usual_hidden: ClassVar[tuple[int, ...]] = (8,)
    #: Each input, with its usual value and spread.
    input_scaling: ClassVar[Mapping[str, tuple[float, float]]] = {
        "demand": (0.3, 0.6),
        "demand over 4 s": (0.3, 0.5),
        "demand over 60 s": (0.3, 0.3),
        "speed": (12.0, 10.0),
        "acceleration": (0.0, 0.8),
        "full load": (0.7, 0.3),
        "engine running": (0.5, 0.5),
        "engine power": (0.4, 0.6),
        "battery fill": (0.5, 0.2),
        "bank fill": (0.0, 0.5),
        "nearness of the trip's end": (1.0, 0.5),
    }
    input_names: ClassVar[tuple[str, ...]] = tuple(input_scaling)

    trained_for: Vector = parameter(
        "Engine power in kW and pack energy in kWh in training. Another size is warned of.", ()
    )

    pack_kwh = Derived()
    quick = State()
    usual = State()

    def rules(self) -> Iterator[Rule]:
        yield from self.network_rules(len(self.input_names), 3 if self.steers_bank() else 2)
        yield Rule(len(self.trained_for) in (0, 2), "trained_for", "must be two numbers")

    def steers_bank(self) -> bool:
        return len(self.output_scale) == 3

    def observe(self) -> None:
        inputs, per_best = self.neurons, 1.0 / self.best_point_w
        inputs[0] = self.demand_w * per_best
        inputs[1] = self.quick * per_best
        inputs[2] = self.usual * per_best
        inputs[3] = self.speed_mps
        inputs[4] = self.acceleration_mps2
        inputs[5] = self.full_load_w / self.rated_w
        inputs[6] = self.engine_running
        inputs[7] = self.engine_power_w * per_best
        inputs[8] = clamp(self.fill, -0.5, 1.5)
        inputs[9] = self.bank_fill
        inputs[10] = 1.0 / (0.5 + self.planned_fill)

    def sustain(self) -> float:
        self.observe()
        self.evaluate()
        if len(self.output_scale) == 3:
            self.bank_power_w = self.output(2) * self.best_point_w
        load, margin = followed(self.neurons[0], self.fill, self.engine_running)
        if margin + self.output(0) <= 0.0:
            return 0.0
        return max(float(load) + self.output(1), 0.01) * self.best_point_w

    def commit(self) -> None:
        self.quick += closing(self.dt, 4.0) * (self.demand_w - self.quick)
        self.usual += closing(self.dt, 60.0) * (self.demand_w - self.usual)

    def finish(self) -> None:
        battery = self.junction.battery
        self.pack_kwh = battery.cells * battery.cell_wh / 1000.0

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        now = values["rated_w"] / 1000, values["pack_kwh"]
        if any(abs(a - b) > 0.1 * b for a, b in zip(now, self.trained_for, strict=False)):
            yield (
                f"The manager was trained for another vehicle, of {self.trained_for[0]:.3g} kW and "
                f"{self.trained_for[1]:.3g} kWh; this one has {now[0]:.3g} kW and {now[1]:.3g} "
                "kWh. To do it justice, make a new one with softdyno train."
            )


def followed(demand: Any, fill: Any, running: Any) -> tuple[Any, Any]:
    """The power follower's load, and by how much that passes its threshold."""
    load = demand + 0.5 - fill
    return load, load - _START + running * (_START - _STOP)
