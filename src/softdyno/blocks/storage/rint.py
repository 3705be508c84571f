"""The circuit-law battery."""

from softdyno.blocks.storage.battery import Battery
from softdyno.blocks.storage.cell import Cell, OverSoc
from softdyno.engine import parameter, read2


class Resistive(Cell):
    """V = OCV - R I, with one resistance for each direction (Bhatikar et al. 1999, Appendix A)."""

    discharge_resistance_ohm: OverSoc = parameter("series resistance")
    charge_resistance_ohm: OverSoc = parameter("else the same as on discharge", None)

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
