"""A cell as a source behind a resistance. Batteries and model-based estimators share it."""

from collections.abc import Iterator, Mapping
from typing import Annotated

from softdyno.blocks.storage.circuit import solve_cell
from softdyno.engine import (
    Axis,
    Block,
    Over,
    Rule,
    State,
    Table,
    Vector,
    parameter,
    read2,
)
from softdyno.engine.tables import position_near

#: How far a run may stray from a fitted range, as a share of the range or in kelvin, unreported.
RANGE_MARGIN, RANGE_MARGIN_K = 0.02, 3.0

OverSoc = Annotated[Table, Over("soc", "temperatures_c")]


class Cell(Block):
    """A model says in `circuit` what the cell looks like for the coming step: a source `emf` behind
    a resistance for each direction. In `relax` it moves its own state on.
    """

    soc: Axis = parameter("states of charge of the tables' columns", ())
    temperatures_c: Axis = parameter("temperatures of the tables' rows", ())
    ocv_v: Annotated[Table, Over("soc", "temperatures_c", low=1e-3)] = parameter(
        "open-circuit voltage"
    )

    #: The SOC at which the tables are read.
    level = State()
    column = State()
    bulk_column = State()
    row = State()
    ocv = State()
    emf = State()
    discharge_resistance = State()
    charge_resistance = State()
    cell_current = State()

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


def beyond(span: Vector, value: float, share: float, margin: float) -> float:
    """How far a value lies outside a span; 0 if within a share of its width plus a margin."""
    if len(span) == 0 or span[0] <= value <= span[1]:
        return 0.0
    distance = max(span[0] - value, value - span[1])
    return distance if distance > share * (span[1] - span[0]) + margin else 0.0


def span_rules(block: Block) -> Iterator[Rule]:
    """That each fitted range is one."""
    for key, span in block:
        if key.startswith("fitted_"):
            valid = not span or (len(span) == 2 and span[0] <= span[1])
            yield Rule(valid, key, "must be two numbers, the lowest and the highest")


def strayed(block: Block, values: Mapping[str, float], *quantities: tuple[str, str, str]) -> str:
    """For how long and how far inputs were outside the fit. Each is a name, a key and a unit."""
    strays = [
        f"{name} by up to {far:.3g}{unit} (fitted {span[0]:.3g} to {span[1]:.3g})"
        for name, key, unit in quantities
        if (far := values[f"stray_{key}"]) and (span := getattr(block, f"fitted_{key}"))
    ]
    seconds, listing = values["outside_s"], "; ".join(strays)
    return f"outside its fitted range for {seconds:.6g} s: {listing}. Trust it less there."
