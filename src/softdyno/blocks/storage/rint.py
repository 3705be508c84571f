"""The circuit-law battery."""

from collections.abc import Iterator, Mapping

import numpy as np

from softdyno.blocks.storage.battery import Battery
from softdyno.blocks.storage.cell import Cell, OverSoc
from softdyno.engine import Block, parameter, read2


class Resistive(Cell):
    """V = OCV - R I, with one resistance for each direction (Bhatikar et al. 1999, Appendix A)."""

    discharge_resistance_ohm: OverSoc = parameter("Series resistance of one cell on discharge.")
    charge_resistance_ohm: OverSoc = parameter(
        "Series resistance of one cell on charge. Default: as on discharge.", None
    )

    def circuit(self) -> None:
        self.series_circuit()

    def series_circuit(self) -> None:
        self.emf = self.ocv
        self.discharge_resistance = read2(self.discharge_resistance_ohm, self.column, self.row)
        self.charge_resistance = self.discharge_resistance
        if len(self.charge_resistance_ohm) > 0:
            self.charge_resistance = read2(self.charge_resistance_ohm, self.column, self.row)


class Rint(Resistive, Battery):
    """A battery of such cells."""

    model = "rint"

    def implausible(self, blocks: Mapping[str, Block]) -> Iterator[str]:
        yield from super().implausible(blocks)
        ohms = float(np.min(self.discharge_resistance_ohm))
        if ohms * self.nominal_capacity_ah() > 0.5 * self.mean_ocv_v():
            yield (
                f"discharge_resistance_ohm is {ohms:g}, which takes half the voltage or more at "
                "1 C. Is it in milliohms, or that of the whole pack? It must be one cell's."
            )
