"""The circuit-law battery with RC pairs."""

import math
from collections.abc import Iterator
from typing import Annotated

from softdyno.arrays import Floats
from softdyno.blocks.storage.circuit import lag_mean
from softdyno.blocks.storage.rint import Resistive, Rint
from softdyno.blocks.storage.surface import SurfaceCell
from softdyno.engine import Buffer, Over, Rule, Table, constant, parameter, read
from softdyno.engine.parameters import SMALLEST, Stack, pack_stack
from softdyno.engine.tables import read_stack

# What is kept for each pair.
VOLTAGE, RESISTANCE, RATE, MEAN, SIZE = range(5)


class RcCell(Resistive, SurfaceCell):
    """V = E - R I - Σ v, and for each pair τ dv/dt = R_pair I - v (Dueck 2020, eq. 2.2).

    Each pair is solved exactly for a steady current and averaged over the step, so any step is
    stable. Energy that goes into a pair counts as heat at once.

    With an exchange current I₀, the first pair is the charge transfer of Butler and Volmer: its
    resistance is multiplied by asinh(x) / x, where x = |I| / I₀ in the step before.
    """

    alternatives = ((("rc_time_constant_s",), ("rc_capacitance_f",)),)

    rc_resistance_ohm: Annotated[Stack, Over("soc", "temperatures_c")] = parameter(
        "Resistance of each RC pair, as a number or a table."
    )
    rc_time_constant_s: Annotated[Stack, Over("soc", "temperatures_c", SMALLEST)] = parameter(
        "Time constant of each RC pair, as a number or a table.", None
    )
    rc_capacitance_f: Annotated[Stack, Over("soc", "temperatures_c", SMALLEST)] = parameter(
        "Capacitance of each RC pair, in place of its time constant.", None
    )

    exchange_current_a: Annotated[Table, Over("temperatures_c", low=SMALLEST)] = parameter(
        "Exchange current of the first RC pair, above which its resistance falls. Default: it is "
        "linear.",
        None,
    )

    pairs = Buffer(lambda block: SIZE * len(block.rc_resistance_ohm))

    @constant
    def resistances(self) -> Floats:
        return pack_stack(self.rc_resistance_ohm)

    @constant
    def lags(self) -> Floats:
        return pack_stack(self.rc_time_constant_s or self.rc_capacitance_f or ())

    @constant
    def by_capacitance(self) -> float:
        return float(self.rc_time_constant_s is None)

    def rules(self) -> Iterator[Rule]:
        yield from super().rules()
        key = "rc_capacitance_f" if self.rc_time_constant_s is None else "rc_time_constant_s"
        count = len(self.rc_resistance_ohm)
        yield Rule(
            len(getattr(self, key)) == count, key, f"needs an entry for each of {count} pairs"
        )

    def circuit(self) -> None:
        added = self.read_surface()
        emf = self.emf
        self.series_circuit()
        pairs, count = self.pairs, len(self.pairs) // SIZE
        for pair in range(count):
            at = pair * SIZE
            resistance = read_stack(self.resistances, pair, self.column, self.row)
            lag = read_stack(self.lags, pair, self.column, self.row)
            rate = self.dt / (lag * resistance + 1e-30 if self.by_capacitance > 0.0 else lag)
            if rate != pairs[at + RATE]:
                pairs[at + RATE], pairs[at + MEAN] = rate, lag_mean(rate)
            if pair == 0 and len(self.exchange_current_a) > 0:
                load = abs(self.cell_current) / read(self.exchange_current_a, self.row) + 1e-9
                resistance *= math.asinh(load) / load
            pairs[at + RESISTANCE] = resistance
            emf -= pairs[at + MEAN] * pairs[at + VOLTAGE]
            added += (1.0 - pairs[at + MEAN]) * resistance
        self.emf = max(emf, 0.01 * self.ocv)
        self.discharge_resistance += added
        self.charge_resistance += added

    def relax(self) -> None:
        self.relax_surface()
        pairs = self.pairs
        for at in range(0, len(pairs), SIZE):
            gap = pairs[at + RESISTANCE] * self.cell_current - pairs[at + VOLTAGE]
            pairs[at + VOLTAGE] += gap * pairs[at + MEAN] * pairs[at + RATE]


class Thevenin(RcCell, Rint):
    """A battery of such cells."""

    model = "thevenin"

    def circuit(self) -> None:
        super().circuit()
        self.emf = min(self.emf, max(self.ceiling_voltage, self.ocv))
