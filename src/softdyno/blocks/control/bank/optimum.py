"""The best that any controller could do."""

from softdyno.blocks.control.bank.foresight import Foresight
from softdyno.engine import Trace


class Optimum(Foresight):
    """Dynamic programming over the whole cycle, for the least RMS current by the scoring rule."""

    model = "optimum"

    costs = Trace(lambda block: block.grid)

    def load_stage(self, stage: int) -> None:
        self.load_step(stage + 1)

    def terminal_cost(self, state: float) -> float:
        return self.closing_cost(state)

    def prepare(self) -> None:
        for step in range(1, int(self.steps) + 1):
            self.add_to_totals(step)
        self.plan(self.costs, int(self.steps))

    def steer(self) -> float:
        self.load_present()
        return self.choose(self.costs, int(self.step) - 1, self.bank.energy, False)
