"""An imported network as an estimator."""

from collections.abc import Iterator, Mapping

from softdyno.blocks.estimators.estimator import Estimator
from softdyno.blocks.imported.program import Programmed
from softdyno.engine import Block, Positive, parameter
from softdyno.engine.block import Unused


class OnnxEstimator(Estimator, Programmed):
    """The network gives the state of charge. `last_soc` is its own estimate of the step before."""

    model = "onnx"
    observed = ("voltage_v", "current_a", "temperature_c", "power_w", "last_soc", "dt_s")

    capacity_ah: Positive | None = parameter(  # type: ignore[assignment]
        "Capacity of the cell that the estimator was made for. Another cell is warned of.", None
    )

    @property
    def ignores(self) -> tuple[str, ...]:  # type: ignore[override]
        needed = {
            "voltage": "voltage_v power_w",
            "current": "current_a power_w",
            "temperature": "temperature_c",
        }
        return tuple(
            key for key, names in needed.items() if not any(map(self.reads, names.split()))
        )

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        yield from super().unused_keys(blocks)
        yield Unused(("capacity_ah",), "the network counts no charge", in_any_part=True)
        if not self.reads("last_soc"):
            yield Unused(("initial_guess",), "the network does not read last_soc")

    def start(self) -> None:
        super().start()
        self.start_network()

    def estimate(self) -> float:
        seen = self.registers
        seen[0], seen[1], seen[2] = self.voltage_v, self.current_a, self.temperature_c
        seen[3], seen[4], seen[5] = self.voltage_v * self.current_a, self.charge, self.dt
        self.evaluate()
        self.remember()
        return self.result(0)
