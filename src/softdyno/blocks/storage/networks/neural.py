"""A neural battery with memory, whose power balances exactly."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np

from softdyno.blocks.network import Networked
from softdyno.blocks.storage.battery import Battery
from softdyno.blocks.storage.cell import OverSoc
from softdyno.blocks.storage.circuit import lag_mean
from softdyno.blocks.storage.passive import Passive
from softdyno.blocks.storage.surface import SurfaceCell
from softdyno.blocks.storage.thevenin import Thevenin
from softdyno.engine import (
    Buffer,
    Derived,
    Over,
    Rule,
    Vector,
    clamp,
    constant,
    parameter,
    read2,
)
from softdyno.engine.parameters import Stack

#: The outputs are the offset, the two series resistances, and then one resistance for each lag.
OFFSET, DISCHARGE, CHARGE, FIRST_LAG = range(4)
#: The scale of an input that was constant in training. It is held at that value.
NEVER_VARIED = 1e-9
#: A correction is gone when the inputs lie this share of their ranges outside them, in all.
_FADED = 0.25
#: It leaves at least this share of the circuit's resistance.
_LEAST_SHARE = 0.2


class Neural(Thevenin, Passive, Networked):
    """V = V_circuit + w (offset - R I - Σ R_k i_k), where i_k is the current low-passed over τ_k.

    A network gives the offset and the resistances from the surface's SOC, the temperature and the
    i_k. V is linear in I, so the current for a power is found exactly. Inputs are held within the
    range of the training data.

    The network corrects a thevenin circuit. The weight w is the circuit's series resistance, and
    fades to nothing outside that range. Without a circuit, w is 1 and the resistances are positive.
    """

    model = "neural"
    logistic_output = True
    not_inherited = frozenset(
        Thevenin.model_fields.keys() - Battery.model_fields.keys() - SurfaceCell.model_fields.keys()
    )

    discharge_resistance_ohm: OverSoc = parameter(
        "Series resistance of the circuit that the network corrects. At 0 there is none.", 0.0
    )
    rc_resistance_ohm: Annotated[Stack, Over("soc", "temperatures_c")] = parameter(
        "Resistance of each RC pair, as a number or a table.", ()
    )
    memory_s: Vector = parameter("Time constants of the low-pass filters on the current.")

    currents = Buffer(lambda block: len(block.memory_s))
    means = Buffer(lambda block: len(block.memory_s), carried=False)
    known_dt = Derived()

    @constant
    def corrects(self) -> float:
        return float(np.any(self.discharge_resistance_ohm))

    def rules(self) -> Iterator[Rule]:
        yield from super().rules()
        yield Rule(all(tau > 1e-6 for tau in self.memory_s), "memory_s", "must be above 0")
        yield from self.network_rules(2 + len(self.memory_s), FIRST_LAG + len(self.memory_s))
        positive = min(*self.output_offset[1:], *self.output_scale[1:]) >= 0
        yield Rule(
            positive or np.any(self.discharge_resistance_ohm),
            "output_scale",
            "and output_offset must give positive resistances",
        )

    def depends_on_temperature(self) -> bool:
        return self.input_scale[1] > NEVER_VARIED or super().depends_on_temperature()

    def set_input(self, index: int, value: float) -> float:
        """Gives the share of its range by which the input lies outside it."""
        middle, reach = self.input_offset[index], self.input_scale[index]
        if reach <= NEVER_VARIED:
            self.neurons[index] = middle
            return 0.0
        self.neurons[index] = clamp(value, middle - reach, middle + reach)
        return abs(value - self.neurons[index]) / (2.0 * reach)

    def corrected(self, resistance: float, change: float) -> float:
        return resistance + max(change, (_LEAST_SHARE - 1.0) * (resistance - self.chord_ohm))

    def correct(self) -> None:
        if self.dt != self.known_dt:
            self.known_dt = self.dt
            for lag in range(len(self.means)):
                self.means[lag] = lag_mean(self.dt / self.memory_s[lag])
        outside = self.set_input(0, self.level) + self.set_input(1, self.temperature_c)
        for lag in range(len(self.currents)):
            outside += self.set_input(2 + lag, self.currents[lag])
        self.evaluate()
        weight = 1.0
        if self.corrects > 0.0:
            weight = read2(self.discharge_resistance_ohm, self.column, self.row)
            weight *= max(1.0 - outside / _FADED, 0.0)
        shift, added = self.output(OFFSET), 0.0
        for lag in range(len(self.currents)):
            resistance = self.output(FIRST_LAG + lag)
            shift -= resistance * self.means[lag] * self.currents[lag]
            added += resistance * (1.0 - self.means[lag])
        self.emf = max(self.emf + weight * shift, 0.01 * self.ocv)
        for_discharge, for_charge = self.output(DISCHARGE) + added, self.output(CHARGE) + added
        self.discharge_resistance = self.corrected(
            self.discharge_resistance, weight * for_discharge
        )
        self.charge_resistance = self.corrected(self.charge_resistance, weight * for_charge)
        if self.corrects > 0.0:
            self.hold_passive()

    def relax(self) -> None:
        super().relax()
        self.count_loss()
        for lag in range(len(self.currents)):
            closed = self.means[lag] * self.dt / self.memory_s[lag]
            self.currents[lag] += closed * (self.cell_current - self.currents[lag])
