"""A bank of supercapacitors."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.abilities import DIRECT_BANK, has
from softdyno.blocks.storage.circuit import current_for, lag_mean, power_at, within_drop
from softdyno.engine import (
    Axis,
    Block,
    Derived,
    Energy,
    Figure,
    Input,
    NonNegative,
    Output,
    Over,
    Positive,
    Rule,
    State,
    Table,
    Tally,
    Total,
    clamp,
    constant,
    given,
    parameter,
    position,
    read,
    read2,
)
from softdyno.engine.block import Unused, UsualRange, UsualRanges
from softdyno.engine.parameters import LARGEST, SMALLEST, Celsius, Count, pack_table
from softdyno.engine.ports import Delivered
from softdyno.units import HOUR

_KNOTS = 128


class Supercap(Block):
    """A capacitance C = dQ/dV behind a resistance, with a leak across it. Values are a cell's.

    The state is the stored energy, so no sequence of steps can make energy. The voltage falls as
    current flows, and over a step that acts as a further resistance dt / 2C.

    Charge takes time to reach the deep pores, so a quick discharge gives less than a slow one.
    That is the slow branch: an RC pair in series, whose energy counts as heat at once.
    """

    section = "bank"
    model = "supercap"
    usual_ranges: ClassVar[UsualRanges] = {
        "temperature_c": UsualRange(-100, 90, "Is it in °F?"),
    }

    series: Count = parameter("Number of cells in series.", 1)
    parallel: Positive = parameter("Number of parallel strings. A fraction scales the cell.", 1.0)
    voltages_v: Axis = parameter("Cell voltages of the capacitance table's columns.", ())
    temperatures_c: Axis = parameter("Temperatures of the tables' rows.", ())
    capacitance_f: Annotated[Table, Over("voltages_v", "temperatures_c", SMALLEST)] = parameter(
        "Differential capacitance dQ/dV of one cell."
    )
    resistance_ohm: Annotated[Table, Over("temperatures_c")] = parameter(
        "Equivalent series resistance of one cell."
    )
    slow_resistance_ohm: Annotated[Table, Over("temperatures_c")] = parameter(
        "Resistance of one cell's slow branch. Default: there is no slow branch.", None
    )
    slow_time_s: Positive = parameter("Time constant of the slow branch.", 5.0)
    leakage_resistance_ohm: Positive | None = parameter(
        "Leakage resistance of one cell. Default: no leakage.", None
    )
    min_voltage_v: NonNegative = parameter("Lowest voltage to which a cell is discharged.", 0.0)
    max_voltage_v: Positive = parameter("Highest voltage to which a cell is charged.")
    initial_voltage_v: NonNegative | None = parameter(
        "Cell voltage at the start. Default: max_voltage_v.", None
    )
    temperature_c: Celsius = parameter(
        "Temperature of the cells, at which the tables are read.", 25.0
    )
    cell_mass_kg: NonNegative = parameter(
        "Mass of one cell. The cells' mass is added to chassis.glider_mass_kg, if that is given.",
        0.0,
    )

    demand = Input("converter.bank_power_w", "W")
    cap = Input("converter.max_current_a", "A", default=LARGEST)

    voltage_v = Output("V", "voltage of the bank's capacitance")
    terminal_voltage_v = Output("V", "mean voltage at the bank's terminals")
    current_a = Output("A", "bank current; positive on discharge")
    power_w = Output("W", "power at the bank's terminals")
    fill = Output("1", "share of the usable energy that is left")
    usable_energy_j = Output("J", record=False, carried=False)
    top_v = Output("V", record=False, carried=False)
    gained_j = Output("J", "since the start", record=False, carried=False)

    stored = Energy("bank", stored=True)
    heat = Energy("bank heat")
    delivered = Delivered()

    final_voltage = Figure("bank_final_voltage_v", "voltage of the bank at the end")
    heat_wh = Figure("bank_heat_wh", "energy lost in the bank")

    parts_mass = Tally("parts_mass_kg")
    # The whole bank, fixed for the run.
    row = Derived()
    series_resistance = Derived()
    slow_resistance = Derived()
    per_farad = Derived()
    per_most = Derived()
    per_usable = Derived()
    floor_v = Derived()
    least = Derived()
    most = Derived()
    first = Total()
    # As it stands for this step.
    energy = State()
    emf = Derived()
    #: The source and the resistance that the terminals see, but for the stiffness.
    source_v = Derived()
    resistance = Derived()
    slow_v = State()
    slow_mean = Derived()
    stiffness = Derived()
    kept = Derived()
    max_current = Derived()
    min_current = Derived()

    def cell_curve(self) -> tuple[Floats, Floats, Floats]:
        """Voltages from zero to the top, with the charge and the energy of a cell at each."""
        volts = np.linspace(0, self.max_voltage_v, 16 * _KNOTS + 1)
        middles, table = (volts[1:] + volts[:-1]) / 2, pack_table(self.capacitance_f)
        row = position(self.temperatures_c, self.temperature_c)
        knots = self.voltages_v or (0.0,)
        farads = np.interp(middles, knots, [read2(table, k, row) for k in range(len(knots))])
        gained = np.append(0.0, farads * np.diff(volts))
        return volts, np.cumsum(gained), np.cumsum(gained * np.append(0.0, middles))

    @constant
    def shape(self) -> Floats:
        """V / √E as shares of their top values, over even steps of √E; none if C is constant."""
        if np.ndim(self.capacitance_f) == 0:
            return np.zeros(0)
        volts, _, energy = self.cell_curve()
        root = np.sqrt(energy / energy[-1])[1:]
        ratio = np.interp(np.linspace(0, 1, _KNOTS + 1), root, volts[1:] / volts[-1] / root)
        return np.concatenate([[energy[-1]], ratio, ratio[-1:]])

    def rules(self) -> Iterator[Rule]:
        yield Rule(
            self.min_voltage_v < self.max_voltage_v, "min_voltage_v", "must be below the max"
        )
        if self.initial_voltage_v is not None:
            above = self.initial_voltage_v >= self.min_voltage_v
            within = above & (self.initial_voltage_v <= self.max_voltage_v)
            yield Rule(within, "initial_voltage_v", "must be from min_voltage_v to max_voltage_v")

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        if not self.has_table_over("temperatures_c"):
            yield Unused(("temperature_c",), "the bank has no tables over temperature")
        if self.slow_resistance_ohm is None:
            yield Unused(("slow_time_s",), "there is no slow_resistance_ohm")
        if has(blocks, DIRECT_BANK):
            cause = "the bank has the battery's voltage"
            yield Unused(("initial_voltage_v",), cause, in_any_part=True)

    def implausible(self, blocks: Mapping[str, Block]) -> Iterator[str]:
        seconds = float(np.min(self.resistance_ohm) * np.min(self.capacitance_f))
        if seconds > 100:
            yield (
                f"resistance_ohm × capacitance_f is {seconds:.0f} s, and about 1 s in real cells. "
                "Is the resistance in milliohms?"
            )

    def voltage_at(self, energy: float) -> float:
        root = math.sqrt(max(energy, 0.0) * self.per_most)
        if len(self.shape) > 0:
            root *= read(self.shape, min(root, 1.0) * _KNOTS)
        return self.top_v * root

    def energy_at(self, voltage: float) -> float:
        energy = self.most * (voltage / self.top_v) ** 2
        if len(self.shape) > 0 and voltage > 0.0:
            for _ in range(60):
                energy *= voltage / self.voltage_at(energy)
        return energy

    def start(self) -> None:
        cells = self.series * self.parallel
        self.parts_mass += cells * self.cell_mass_kg
        self.row = position(self.temperatures_c, self.temperature_c)
        self.series_resistance = read(self.resistance_ohm, self.row) * self.series / self.parallel
        self.resistance = self.series_resistance
        if len(self.slow_resistance_ohm) > 0:
            slow = read(self.slow_resistance_ohm, self.row)
            self.slow_resistance = slow * self.series / self.parallel
        self.per_farad = self.series / (self.parallel * read2(self.capacitance_f, 0.0, self.row))
        self.floor_v, self.top_v = (
            self.series * self.min_voltage_v,
            self.series * self.max_voltage_v,
        )
        self.most = 0.5 * self.top_v**2 / self.per_farad
        if len(self.shape) > 0:
            self.most = cells * self.shape[0]
        self.per_most = 1.0 / self.most
        self.least = self.energy_at(self.floor_v)
        self.usable_energy_j = self.most - self.least
        self.per_usable = 1.0 / self.usable_energy_j
        self.begin_at(self.series * given(self.initial_voltage_v, self.max_voltage_v))

    def after_restore(self) -> None:
        self.first = min(self.energy, self.most)
        self.settle(self.first)

    def begin_at(self, voltage: float) -> None:
        self.first = self.energy_at(voltage)
        self.settle(self.first)
        self.terminal_voltage_v = self.voltage_v

    def settle(self, energy: float) -> None:
        self.energy = energy
        self.voltage_v = self.voltage_at(energy)
        self.fill = (energy - self.least) * self.per_usable

    def offer(self) -> None:
        self.set_limits(self.energy, self.voltage_v, self.dt)

    def set_limits(self, energy: float, emf: float, dt: float) -> None:
        """Set the circuit and the limits for a step of this length, from this state."""
        per_farad = self.per_farad
        if len(self.shape) > 0:
            column = position(self.voltages_v, emf / self.series)
            per_farad = self.series / (self.parallel * read2(self.capacitance_f, column, self.row))
        self.emf, self.stiffness, self.kept = emf, 0.5 * dt * per_farad, 1.0
        self.source_v = emf
        if self.slow_resistance > 0.0:
            self.slow_mean = lag_mean(dt / self.slow_time_s)
            self.source_v = max(emf - self.slow_mean * self.slow_v, 0.0)
            self.resistance = self.series_resistance + (1.0 - self.slow_mean) * self.slow_resistance
        if given(self.leakage_resistance_ohm, 0.0) > 0.0:
            leak = given(self.leakage_resistance_ohm, 0.0) * self.series / self.parallel
            self.kept = math.exp(-4.0 * self.stiffness / leak)
        most = within_drop(self.cap, self.resistance + self.stiffness, 0.5 * self.source_v)
        left, room = max(energy - self.least, 0.0), max(self.most - energy, 0.0)
        self.max_current, self.min_current = most, -self.cap
        if self.drawn(most, dt) > left:
            self.max_current = current_for(left / dt, emf, self.stiffness)
        if -self.drawn(self.min_current, dt) > room:
            self.min_current = current_for(-room / dt, emf, self.stiffness)

    def power_for(self, current: float) -> float:
        """The power at the terminals."""
        return power_at(current, self.source_v, self.resistance + self.stiffness)

    def current_at(self, power: float) -> float:
        return current_for(power, self.source_v, self.resistance + self.stiffness)

    def drawn(self, current: float, dt: float) -> float:
        """The energy that a current takes from the capacitance."""
        return power_at(current, self.emf, self.stiffness) * dt

    def commit(self) -> None:
        current = self.current_at(self.demand)
        drawn = self.drawn(current, self.dt)
        left = clamp(self.energy - drawn, 0.0, self.most)
        leaked = left * (1.0 - self.kept)
        self.current_a = current
        self.terminal_voltage_v = self.source_v - (self.resistance + self.stiffness) * current
        self.power_w = self.terminal_voltage_v * current
        self.delivered += self.demand * self.dt
        drop = self.emf - self.source_v + self.resistance * current
        self.heat += drop * current * self.dt + leaked
        if self.slow_resistance > 0.0:
            closed = self.slow_mean * self.dt / self.slow_time_s
            self.slow_v += closed * (self.slow_resistance * current - self.slow_v)
        self.settle(left - leaked)
        self.gained_j = self.energy - self.first

    def finish(self) -> None:
        self.stored = self.energy - self.first
        self.final_voltage = self.voltage_v
        self.heat_wh = self.heat / HOUR
