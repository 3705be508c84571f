"""A cell as a source behind a resistance. Batteries and model-based estimators share it."""

from collections.abc import Iterator, Mapping
from typing import Annotated

import numpy as np

from softdyno.blocks.storage.circuit import solve_cell
from softdyno.engine import (
    Axis,
    Block,
    Derived,
    Over,
    State,
    Table,
    parameter,
    read2,
)
from softdyno.engine.tables import position_near

OverSoc = Annotated[Table, Over("soc", "temperatures_c")]


class Cell(Block):
    """A model says in `circuit` what the cell looks like for the coming step: a source `emf` behind
    a resistance for each direction. In `relax` it moves its own state on.
    """

    soc: Axis = parameter("States of charge of the tables' columns.", ())
    temperatures_c: Axis = parameter("Temperatures of the tables' rows.", ())
    ocv_v: Annotated[Table, Over("soc", "temperatures_c", low=1e-3)] = parameter(
        "Open-circuit voltage of one cell."
    )

    #: The SOC at which the tables are read.
    level = Derived()
    column = Derived()
    bulk_column = Derived()
    row = Derived()
    ocv = State()
    emf = Derived()
    discharge_resistance = Derived()
    charge_resistance = Derived()
    cell_current = State()

    def implausible(self, blocks: Mapping[str, Block]) -> Iterator[str]:
        curves = np.atleast_2d(self.ocv_v)
        if (curves[:, -1] < 0.99 * curves[:, 0]).any():
            yield (
                "ocv_v falls as the SOC rises, so the voltage rises as the battery drains. "
                "Is it in reverse order, as over depth of discharge?"
            )

    def circuit(self) -> None:
        """Set `emf` and both resistances. `ocv`, `column` and `row` are up to date."""
        raise NotImplementedError

    def relax(self) -> None:
        """Move the model's own state on, after a step at `cell_current`."""

    def look_up(self, soc: float) -> None:
        self.bulk_column = position_near(self.soc, soc, self.bulk_column)
        self.level, self.column = soc, self.bulk_column
        self.ocv = read2(self.ocv_v, self.column, self.row)
        self.circuit()

    def at_power(self, power: float) -> tuple[float, float]:
        """One cell's voltage and current at a power, by the circuit as it stands for this step."""
        return solve_cell(power, self.emf, self.discharge_resistance, self.charge_resistance)

    def voltage_at(self, current: float) -> float:
        """One cell's voltage at a current."""
        resistance = self.discharge_resistance if current > 0.0 else self.charge_resistance
        return self.emf - resistance * current
