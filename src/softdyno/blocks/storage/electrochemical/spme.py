"""The electrochemical battery."""

import math
from collections.abc import Iterator, Mapping

from softdyno.blocks.storage.electrochemical.electrodes import ELECTRODES
from softdyno.blocks.storage.electrochemical.electrolyte import Electrolyte
from softdyno.blocks.storage.electrochemical.particles import ANODE, CATHODE, Particles
from softdyno.blocks.storage.reaction import Reacting, Reaction, drop_at
from softdyno.engine import (
    Block,
    Derived,
    Energy,
    Figure,
    NonNegative,
    Output,
    State,
    Total,
    clamp,
    constant,
    parameter,
    read,
)
from softdyno.engine.block import Unused
from softdyno.units import FARADAY, GAS_CONSTANT, HOUR, MICROMETRE, ZERO_CELSIUS

#: The least current, in C, over which the slope of the slow losses is taken.
_LEAST_PROBE_C = 0.02
#: Below this share of the salt, an electrode no longer reacts evenly.
_STARVED = 0.1
#: A cell this near to a limit of its voltage is held there.
_AT_LIMIT_V = 0.001
_BISECTIONS = 16


class Spme(Electrolyte, Particles, Reacting):
    """The single-particle model with electrolyte of Marquis et al. (2019):

        V = U_c - U_a - (2RT / F) (asinh(I / 2I_a) + asinh(I / 2I_c) - (1 - t) ln(c_c / c_a)) - R I

    U is the potential at a particle's surface, I_a and I_c are the exchange currents, and c is
    the salt's geometric mean in an electrode. Within a step, the surfaces and the salt answer the
    current along a straight line, which is exact at rest and at the current of the step before.
    The charge transfer is solved exactly.
    """

    model = "spme"

    contact_resistance_ohm: NonNegative = parameter(
        "Resistance of one cell's tabs and current collectors.", 0.0
    )

    anode_potential_v = Output(
        "V", "the anode against lithium, at the separator; below 0, lithium can plate"
    )
    lowest_anode = Figure("battery_min_anode_potential_v", "lowest potential of the anode")
    # These two cancel. The open-circuit voltage counts only the free energy of the charge.
    reversible = Energy("reversible heat", signed=True)
    bound = Energy("bound energy of the charge", stored=True)

    thermal_v = Derived()
    salt_v = Derived()
    model_charge_limit = Derived()
    reversible_w = Derived()
    #: The resistance of the charge transfer in the last step, over that at rest.
    chord_share = State()
    starved_s = Total()

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        cause = "the activation energies give this battery's resistance in the cold"
        yield Unused(("cold_resistance_per_k",), cause, in_any_part=True)
        yield from super().unused_keys(blocks)

    def _electronic_ohm(self, name: str) -> float:
        """Across the whole thickness of an electrode."""
        own = self.electrode(name)
        siemens = own.conductivity_siemens_per_m or math.inf
        return own.thickness_um * MICROMETRE / (siemens * self.electrode_area_m2)

    @constant
    def electronic_ohm(self) -> float:
        return self.contact_resistance_ohm + sum(map(self._electronic_ohm, ELECTRODES)) / 3

    @constant
    def ionic_ohm(self) -> float:
        return float(self.ionic_ohms() @ [1 / 3, 1, 1 / 3])

    @constant
    def anode_electronic_ohm(self) -> float:
        return self._electronic_ohm("anode")

    @constant
    def anode_ionic_ohm(self) -> float:
        return float(self.ionic_ohms()[0])

    def prepare(self) -> None:
        self.chord_share = 1.0
        self.anode_potential_v = self.lowest_anode = -self.potential_of(ANODE, self.charge)

    def after_restore(self) -> None:
        super().after_restore()
        self.lowest_anode = self.anode_potential_v

    def take_temperature(self, celsius: float) -> None:
        super().take_temperature(celsius)
        self.thermal_v = 2.0 * GAS_CONSTANT / FARADAY * (celsius + ZERO_CELSIUS)
        self.salt_v = self.thermal_v * (1.0 - self.transference_number)

    def behind_reaction(self, current: float) -> float:
        """The voltage of the surfaces and the salt."""
        volts = self.potential_at(ANODE, current) + self.potential_at(CATHODE, current)
        across = self.mean_salt(CATHODE, current) / self.mean_salt(ANODE, current)
        return volts + self.salt_v * math.log(across)

    def linearise(self, at_rest: float, probe: float) -> None:
        """Take the slope of the slow losses, and the exchange currents, at a current."""
        anode = self.tafel_current(ANODE, probe, self.mean_salt(ANODE, probe))
        cathode = self.tafel_current(CATHODE, probe, self.mean_salt(CATHODE, probe))
        self.first_per_a, self.second_per_a = 1.0 / anode, 1.0 / cathode
        self.chord_ohm = self.chord_share * self.thermal_v * (self.first_per_a + self.second_per_a)
        slow_ohm = max((at_rest - self.behind_reaction(probe)) / probe, 0.0)
        ohmic = self.electronic_ohm + self.ionic_ohm * self.resisting
        self.discharge_resistance = self.charge_resistance = slow_ohm + ohmic + self.chord_ohm

    def linearise_at_limit(self, at_rest: float, least: float, most: float, limit_v: float) -> None:
        """Find by bisection the current that gives this voltage, and take the slope there.

        With the slope at the last current, long steps at a voltage limit would swing about it.
        """
        for _ in range(_BISECTIONS):
            middle = 0.5 * (least + most)
            self.linearise(at_rest, middle)
            if (self.voltage_at(middle) - limit_v) * middle > 0.0:
                least = middle
            else:
                most = middle

    def circuit(self) -> None:
        least, most = self.prepare_electrolyte()
        for electrode in range(2):
            self.prepare_particle(electrode)
            own_least, own_most = self.surface_limits(electrode)
            least, most = max(least, own_least), min(most, own_most)
        self.model_charge_limit, self.model_limit = -least, most
        at_rest, self.tafel_v = self.behind_reaction(0.0), self.thermal_v
        self.emf = clamp(at_rest, 0.01 * self.ocv, max(self.ceiling_voltage, self.ocv))

        way = -1.0 if self.cell_current < 0.0 else 1.0
        limit_v = self.ceiling_voltage if way < 0.0 else self.floor_voltage
        smallest = _LEAST_PROBE_C / HOUR * self.window_c
        largest = max(-least if way < 0.0 else most, smallest)
        probe = way * clamp(way * self.cell_current, smallest, largest)
        self.linearise(at_rest, probe)
        was_held = self.cell_current != 0.0 and way * (self.cell_voltage - limit_v) < _AT_LIMIT_V
        limit_v = self.ocv + (limit_v - self.ocv) / self.overpotential_factor()
        if was_held or way * (self.emf - self.discharge_resistance * probe - limit_v) < 0.0:
            self.linearise_at_limit(at_rest, way * smallest, way * largest, limit_v)

    def charge_within(self, most: float, rise: float) -> float:
        return super().charge_within(min(most, self.model_charge_limit), rise)

    def anode_potential_at(self, current: float) -> float:
        """Where the anode meets the separator, which is where it is lowest on charge."""
        ohms = self.anode_ionic_ohm * self.resisting / 3.0 - self.anode_electronic_ohm / 6.0
        volts = drop_at(Reaction(ohms, self.tafel_v, self.first_per_a, 0.0), current)
        across = self.salt_at_anode_edge(current) / self.mean_salt(ANODE, current)
        return volts - self.potential_at(ANODE, current) - self.salt_v * math.log(across)

    def charge_above_anode(self, most: float, least_v: float) -> float:
        safe, most = 0.0, min(most, self.model_charge_limit)
        if self.anode_potential_at(-most) >= least_v:
            return most
        for _ in range(_BISECTIONS):
            middle = 0.5 * (safe + most)
            if self.anode_potential_at(-middle) >= least_v:
                safe = middle
            else:
                most = middle
        return safe

    def relax(self) -> None:
        current, self.chord_share = self.cell_current, 1.0
        at_rest_v = self.tafel_v * (self.first_per_a + self.second_per_a) * current
        if abs(at_rest_v) > 1e-4:
            linear_ohm = self.discharge_resistance - self.chord_ohm
            lost = self.emf - self.cell_voltage - linear_ohm * current
            self.chord_share = clamp(lost / at_rest_v, 0.0, 1.0)
        if self.least_salt(current) < _STARVED:
            self.starved_s += self.dt
        self.anode_potential_v = self.anode_potential_at(current)
        self.lowest_anode = min(self.lowest_anode, self.anode_potential_v)
        kelvin = self.temperature_c + ZERO_CELSIUS
        self.reversible_w = -current * kelvin * read(self.ocv_per_k, self.bulk_column)
        self.reversible += self.cells * self.reversible_w * self.dt
        self.bound -= self.cells * self.reversible_w * self.dt
        self.relax_particle(ANODE)
        self.relax_particle(CATHODE)
        self.relax_electrolyte()

    def warm(self, heat: float) -> None:
        super().warm(heat + self.reversible_w)

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        yield from super().warnings(values)
        if values["starved_s"]:
            yield (
                f"The electrolyte was nearly used up in one electrode for "
                f"{values['starved_s']:.6g} s. At such a current a single-particle model gives "
                "too little voltage and power."
            )
