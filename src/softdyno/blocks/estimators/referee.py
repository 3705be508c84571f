"""Holds an estimate against the truth, apart from the estimator."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated

from softdyno.engine import (
    Block,
    Figure,
    Input,
    Output,
    Over,
    Table,
    Total,
    Vector,
    parameter,
    position,
    read,
)


class Referee(Block):
    """For a battery, the truth is its state of charge."""

    remark: str = parameter("Warning on how the estimator and the store fit together.", "")
    first: float = parameter("True state of charge at the start.")

    estimate = Input("estimator.soc", "1")
    state = Input("battery.soc", "1")

    true_soc = Output(
        "1", "true state of charge, for the estimator's score", name="estimator.true_soc"
    )
    rmse = Figure("estimator_rmse_pct", "RMS error of the SOC estimate, in percentage points")

    squares = Total()

    def truth(self) -> float:
        return self.state

    def start(self) -> None:
        self.true_soc = self.first

    def commit(self) -> None:
        self.true_soc = self.truth()
        self.squares += (self.estimate - self.true_soc) ** 2 * self.dt

    def finish(self) -> None:
        self.rmse = 100.0 * math.sqrt(self.squares / max(self.time, 1e-300))

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        if self.remark:
            yield self.remark


class BankReferee(Referee):
    """For a bank, it is the charge at its voltage, over the estimator's capacity."""

    voltages_v: Vector = parameter("Voltages of the whole bank.")
    charges: Annotated[Table, Over("voltages_v")] = parameter(
        "True state of charge at each of those voltages."
    )

    state = Input("bank.voltage_v", "V")

    def truth(self) -> float:
        return read(self.charges, position(self.voltages_v, self.state))
