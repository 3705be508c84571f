"""A fuel cell described by its polarisation curve."""

from collections.abc import Iterator
from typing import Annotated

from softdyno.blocks.fuel_cell.fuel_cell import JOULES_PER_G, FuelCell
from softdyno.engine import (
    Axis,
    Buffer,
    Derived,
    Efficiency,
    Fraction,
    Over,
    Rule,
    Table,
    parameter,
    position,
    read,
)

#: Two Faraday constants for each mole of 2.016 g.
_COULOMBS_PER_G = 2 * 96_485.33 / 2.01588
#: At this voltage, a cell would turn all of the lower heating value into power.
_IDEAL_V = JOULES_PER_G / _COULOMBS_PER_G
_KNOTS = 100


class Polarisation(FuelCell):
    """With x the current over the highest, and P_full the stack's power there:

        net power = I V(I) - P_full (pumps + compressor x²)        hydrogen = I / (2 F utilisation)

    The stack is as large as `max_power_kw` needs. The defaults are assumed, and give a system that
    peaks near 64 %, and has 41 % at full load.
    """

    model = "polarisation"
    is_default_model = True

    current_a_per_cm2: Axis = parameter(
        "Current densities of the polarisation curve, up to full load.",
        (0.0, 0.04, 0.2, 0.6, 1.2, 2.0),
    )
    cell_voltage_v: Annotated[Table, Over("current_a_per_cm2", low=0.1, high=1.25)] = parameter(
        "Voltage of one cell at each current density.", (0.95, 0.87, 0.81, 0.735, 0.67, 0.6)
    )
    utilisation: Efficiency = parameter("Share of the hydrogen that reacts.", 0.99)
    pump_share: Fraction = parameter(
        "Power of the pumps while the stack runs, as a share of its full power.", 0.003
    )
    compressor_share: Fraction = parameter(
        "Power of the air compressor at full load, as a share of the stack's. It goes with "
        "current².",
        0.12,
    )

    #: The net power in W at even steps of the current.
    net_power = Buffer(lambda block: _KNOTS + 1, carried=False)
    #: The stack's power at full current, for each volt of a cell.
    watts_per_v = Derived()

    def rules(self) -> Iterator[Rule]:
        reaches = max(self.current_a_per_cm2, default=0) > 0
        yield Rule(reaches, "current_a_per_cm2", "must reach above 0")
        leaves = self.pump_share + self.compressor_share < 0.9
        yield Rule(leaves, "compressor_share", "and pump_share must together be below 0.9")

    def voltage_at(self, share: float) -> float:
        axis = self.current_a_per_cm2
        return read(self.cell_voltage_v, position(axis, share * axis[len(axis) - 1]))

    def auxiliary_v(self, share: float) -> float:
        """The auxiliaries' power, over `watts_per_v`."""
        return self.voltage_at(1.0) * (self.pump_share + self.compressor_share * share * share)

    def prepare(self) -> None:
        most = -1.0
        for knot in range(_KNOTS + 1):
            share = knot / _KNOTS
            most = max(most, share * self.voltage_at(share) - self.auxiliary_v(share))
            self.net_power[knot] = most
        self.watts_per_v = self.rated_power / most
        for knot in range(_KNOTS + 1):
            self.net_power[knot] *= self.watts_per_v

    def current_share(self, power: float) -> float:
        return position(self.net_power, power * (1.0 - 1e-12)) / _KNOTS

    def burn(self, power: float) -> float:
        chemical = self.current_share(power) * self.watts_per_v * _IDEAL_V / self.utilisation
        return chemical / JOULES_PER_G

    def auxiliary_power(self, power: float) -> float:
        return self.watts_per_v * self.auxiliary_v(self.current_share(power))
