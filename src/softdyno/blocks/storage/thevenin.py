"""The circuit-law battery with RC pairs."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.storage.circuit import lag_mean
from softdyno.blocks.storage.reaction import Reacting
from softdyno.blocks.storage.rint import Resistive, Rint
from softdyno.blocks.storage.surface import SurfaceCell
from softdyno.engine import Block, Buffer, Over, Rule, Table, constant, parameter, read
from softdyno.engine.block import Unused
from softdyno.engine.parameters import SMALLEST, Stack, pack_stack, pack_table
from softdyno.engine.tables import read_stack

# What is kept for each pair.
VOLTAGE, RESISTANCE, RATE, MEAN, SIZE = range(5)


def transfer_share(load: float) -> float:
    """The share of its resistance that a charge transfer has, at so many exchange currents."""
    load = abs(load) + 1e-9
    return math.asinh(load) / load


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
        key = "rc_time_constant_s" if self.rc_capacitance_f is None else "rc_capacitance_f"
        count = len(self.rc_resistance_ohm)
        matched = len(getattr(self, key) or ()) == count
        yield Rule(matched, key, f"needs an entry for each of {count} pairs")

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        yield from super().unused_keys(blocks)
        if not self.rc_resistance_ohm:
            yield Unused(("exchange_current_a",), "there is no RC pair")

    def _check_one_of(self, groups: tuple[tuple[str, ...], ...]) -> None:
        if self.rc_resistance_ohm or groups not in RcCell.alternatives:
            super()._check_one_of(groups)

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
                load = self.cell_current / read(self.exchange_current_a, self.row)
                resistance *= transfer_share(load)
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


class Thevenin(RcCell, Reacting, Rint):
    """A battery of such cells."""

    model = "thevenin"

    transfer_current_a: Annotated[Table, Over("temperatures_c", low=SMALLEST)] = parameter(
        "Exchange current of the first RC pair, in place of exchange_current_a. With it the pair "
        "answers the current of the same step, and not that of the step before.",
        None,
    )

    @constant
    def per_transfer_a(self) -> Floats:
        """This is what is interpolated, as it grows in the cold as the pair's resistance does."""
        return pack_table(np.reciprocal(self.transfer_current_a or 1.0))

    def rules(self) -> Iterator[Rule]:
        yield from super().rules()
        if self.transfer_current_a is not None:
            alone = self.exchange_current_a is None
            yield Rule(alone, "transfer_current_a", "cannot be given beside exchange_current_a")
            yield Rule(len(self.rc_resistance_ohm), "transfer_current_a", "needs an RC pair")

    @classmethod
    def displaced_by(cls, key: str) -> set[str]:
        rivals = {"transfer_current_a", "exchange_current_a"}
        return rivals - {key} if key in rivals else super().displaced_by(key)

    def correct(self) -> None:
        """A subclass may change the circuit here."""

    def circuit(self) -> None:
        super().circuit()
        if len(self.transfer_current_a) > 0:
            self.first_per_a = read(self.per_transfer_a, self.row)
            within_step = (1.0 - self.pairs[MEAN]) * self.pairs[RESISTANCE]
            self.tafel_v = within_step / self.first_per_a
            self.chord_ohm = within_step * transfer_share(self.cell_current * self.first_per_a)
            self.discharge_resistance += self.chord_ohm - within_step
            self.charge_resistance += self.chord_ohm - within_step
        self.correct()
        self.emf = min(self.emf, max(self.ceiling_voltage, self.ocv))

    def relax(self) -> None:
        if len(self.transfer_current_a) > 0:
            self.pairs[RESISTANCE] *= transfer_share(self.cell_current * self.first_per_a)
        super().relax()
