"""Diffusion and reaction in one spherical particle for each electrode."""

import math

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.storage.circuit import lag_mean
from softdyno.blocks.storage.electrochemical.electrodes import ELECTRODES, Electrodes
from softdyno.engine import Buffer, clamp, constant
from softdyno.engine.parameters import pack_stack
from softdyno.engine.tables import position_near, read_stack
from softdyno.units import FARADAY, MICROMETRE

ANODE, CATHODE = range(2)
# The tables of an electrode. Its potential has the sign with which it adds to the cell's voltage.
_POTENTIAL, _ENTROPIC, _DIFFUSION_RATE, _TABLES = range(4)
# The numbers that describe an electrode.
_EMPTY, _SPAN, _LOWEST, _HIGHEST, _EXCHANGE, _FIXED_RATE = range(6)
_DIFFUSION_ENERGY, _REACTION_ENERGY, _TERMS = range(6, 9)
# What is worked out for an electrode in each step.
_COLUMN, _RATE, _STEP, _AT_REST, _PER_AMP, _DIFFUSING, _REACTING, _WORKED = range(8)
#: The sphere's eigenmodes are lumped in groups, which start at these.
_FIRST_OF_GROUP = (0, 1, 3, 7, 19)
_MODES = len(_FIRST_OF_GROUP)


def sphere_modes() -> tuple[Floats, Floats]:
    """The gain of each lumped mode, and its rate, in units of R² / D and of D / R².

    Mode n of a sphere has the rate λ² and the gain 2 / 3λ², where tan λ = λ. A group keeps the sum
    of its gains, and their mean time constant. All gains sum to 1 / 15.
    """
    roots = turns = np.pi * np.arange(1.5, 2000)
    for _ in range(10):
        roots = turns - np.arctan(1 / roots)
    each = 2 / (3 * roots**2)
    gains, moments = (np.add.reduceat(own, _FIRST_OF_GROUP) for own in (each, each / roots**2))
    gains[-1] += 1 / 15 - gains.sum()
    return gains, gains / moments


_GAINS, _RATES = sphere_modes()


class Particles(Electrodes):
    """The surface of a particle, as a state of charge, lags its bulk by the sum of some modes:

        τ dd/dt = g (R² / D) I / Q - d

    Each is solved exactly for a steady current and averaged over the step, so any step is stable.
    """

    depletions = Buffer(lambda block: 2 * _MODES)
    means = Buffer(lambda block: 2 * _MODES, carried=False)
    worked = Buffer(lambda block: 2 * _WORKED, carried=False)

    @constant
    def gains(self) -> Floats:
        return _GAINS

    @constant
    def rates(self) -> Floats:
        return _RATES

    @constant
    def level_axis(self) -> Floats:
        return self.levels()

    @constant
    def curves(self) -> Floats:
        soc, tables = self.levels(), []
        for name, sign in zip(ELECTRODES, (-1, 1), strict=True):
            radius_um = self.electrode(name).particle_radius_um
            tables += [
                sign * self.over_soc(name, key, soc) for key in ("ocp_v", "entropic_v_per_k")
            ]
            tables.append(self.over_soc(name, "diffusivity_um2_per_s", soc) / radius_um**2)
        return pack_stack(tables)

    @constant
    def terms(self) -> Floats:
        found = []
        for name in ELECTRODES:
            own, window = self.electrode(name), self.window(name)
            ends = window.soc([own.stoichiometry[0], own.stoichiometry[-1]])
            volume = self.electrode_area_m2 * own.thickness_um * MICROMETRE * own.active_share
            surface_m2 = 3 * volume / (own.particle_radius_um * MICROMETRE)
            found += [*window, min(*ends, 0.0), max(*ends, 1.0)]
            found.append(2 * FARADAY * own.rate_constant_mol_per_m2_per_s * surface_m2)
            fixed = 0.0 if np.ndim(own.diffusivity_um2_per_s) else own.diffusivity_um2_per_s
            found.append(fixed / own.particle_radius_um**2)
            found += [own.diffusion_energy_j_per_mol, own.reaction_energy_j_per_mol]
        return np.array(found)

    def take_temperature(self, celsius: float) -> None:
        super().take_temperature(celsius)
        for electrode in range(2):
            at, own = electrode * _WORKED, electrode * _TERMS
            self.worked[at + _DIFFUSING] = self.arrhenius(self.terms[own + _DIFFUSION_ENERGY])
            self.worked[at + _REACTING] = self.arrhenius(self.terms[own + _REACTION_ENERGY])

    def read_curve(self, electrode: int, table: int, level: float) -> float:
        """One of an electrode's tables at a state of charge."""
        at = electrode * _WORKED + _COLUMN
        self.worked[at] = position_near(self.level_axis, level, self.worked[at])
        return read_stack(self.curves, electrode * _TABLES + table, self.worked[at], 0.0)

    def diffusion_rate(self, electrode: int) -> float:
        """D / R² at the reference temperature, as Simpson's mean from bulk to surface."""
        rate = self.terms[electrode * _TERMS + _FIXED_RATE]
        if rate == 0.0:
            lag = 0.0
            for mode in range(_MODES):
                lag += self.depletions[electrode * _MODES + mode]
            for point in range(3):
                weight = 4.0 / 6.0 if point == 1 else 1.0 / 6.0
                level = self.level - 0.5 * point * lag
                rate += weight * self.read_curve(electrode, _DIFFUSION_RATE, level)
        return rate

    def prepare_particle(self, electrode: int) -> None:
        """Work out how its surface will answer the step's current."""
        worked, at, first = self.worked, electrode * _WORKED, electrode * _MODES
        rate = self.diffusion_rate(electrode) * worked[at + _DIFFUSING]
        if rate != worked[at + _RATE] or self.dt != worked[at + _STEP]:
            worked[at + _RATE], worked[at + _STEP] = rate, self.dt
            for mode in range(_MODES):
                self.means[first + mode] = lag_mean(self.rates[mode] * rate * self.dt)
        at_rest, reached = self.level, 0.0
        for mode in range(_MODES):
            at_rest -= self.means[first + mode] * self.depletions[first + mode]
            reached += (1.0 - self.means[first + mode]) * self.gains[mode]
        worked[at + _AT_REST] = at_rest
        worked[at + _PER_AMP] = reached / (rate * self.window_c) + 0.5 * self.dt / self.capacity

    def surface_at(self, electrode: int, current: float) -> float:
        """The state of charge of its surface, as a mean over a step at this current."""
        at = electrode * _WORKED
        return self.worked[at + _AT_REST] - self.worked[at + _PER_AMP] * current

    def surface_limits(self, electrode: int) -> tuple[float, float]:
        """The currents that take its surface to the ends of its tables: charge, then discharge."""
        at, own = electrode * _WORKED, electrode * _TERMS
        at_rest, per_level = self.worked[at + _AT_REST], 1.0 / self.worked[at + _PER_AMP]
        least = (at_rest - self.terms[own + _HIGHEST]) * per_level
        return least, (at_rest - self.terms[own + _LOWEST]) * per_level

    def potential_at(self, electrode: int, current: float) -> float:
        """What its surface adds to the cell's voltage, in a step at this current."""
        return self.potential_of(electrode, self.surface_at(electrode, current))

    def potential_of(self, electrode: int, level: float) -> float:
        """What it adds to the cell's open-circuit voltage at a state of charge."""
        per_k = self.read_curve(electrode, _ENTROPIC, level)
        column = self.worked[electrode * _WORKED + _COLUMN]
        volts = read_stack(self.curves, electrode * _TABLES + _POTENTIAL, column, 0.0)
        return volts + self.above_reference * per_k

    def tafel_current(self, electrode: int, current: float, salt: float) -> float:
        """Twice its exchange current. `salt` is the electrolyte's concentration over its first."""
        own = electrode * _TERMS
        filled = self.terms[own + _EMPTY] + self.terms[own + _SPAN] * self.surface_at(
            electrode, current
        )
        filled = clamp(filled, 1e-4, 1.0 - 1e-4)
        usual = self.terms[own + _EXCHANGE] * self.worked[electrode * _WORKED + _REACTING]
        return usual * math.sqrt(salt * filled * (1.0 - filled))

    def relax_particle(self, electrode: int) -> None:
        rate, first = self.worked[electrode * _WORKED + _RATE], electrode * _MODES
        steady = self.cell_current / (rate * self.window_c)
        for mode in range(_MODES):
            gap = steady * self.gains[mode] - self.depletions[first + mode]
            closed = self.means[first + mode] * self.rates[mode] * rate * self.dt
            self.depletions[first + mode] += gap * closed
