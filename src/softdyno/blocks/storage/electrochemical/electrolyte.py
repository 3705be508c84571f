"""The salt in the electrolyte, across the anode, the separator and the cathode."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated

import numpy as np
from pydantic import Field

from softdyno.arrays import Floats
from softdyno.blocks.storage.electrochemical.electrodes import ActivationEnergy, Electrodes
from softdyno.engine import (
    Axis,
    Block,
    Buffer,
    Derived,
    Efficiency,
    Over,
    Positive,
    Table,
    clamp,
    constant,
    parameter,
    read,
)
from softdyno.engine.block import Unused
from softdyno.engine.parameters import SMALLEST, pack_table
from softdyno.units import FARADAY, MICROMETRE

#: Each electrode has so many finite volumes, and the separator one. `mean_salt` relies on the 4.
_IN_ELECTRODE = 4
_VOLUMES = 2 * _IN_ELECTRODE + 1
_LAYERS = ("anode", "separator", "cathode")
# What is worked out for a volume in each step. The last is of its face towards the cathode.
_AT_REST, _PER_AMP, _COUPLING, _SIZE = range(4)
#: The current is held so that this share of the salt is left everywhere.
_LEAST_SALT = 0.01
#: The diffusivity is tabulated evenly, up to so many times the concentration at rest.
_KNOTS_PER_SALT, _MOST_SALT = 20, 5
_OF_CONDUCTION = ("electrolyte_conduction_energy_j_per_mol",)
_OF_DIFFUSION = (
    *(f"{layer}_porosity" for layer in _LAYERS),
    "transference_number",
    "electrolyte_diffusion_energy_j_per_mol",
)
_OF_BOTH = (
    *(f"{layer}_transport_efficiency" for layer in _LAYERS),
    "separator_thickness_um",
    "salt_mol_per_m3",
    "electrolyte_mol_per_m3",
)
OverSalt = Annotated[Table, Over("electrolyte_mol_per_m3", low=SMALLEST)]


class Electrolyte(Electrodes):
    """ε dc/dt = d/dx (B D(c) dc/dx) + (1 - t) j / F, where each electrode reacts evenly.

    It is solved by finite volumes and the implicit Euler method, so any step is stable. The
    concentration at the end of a step is linear in the step's current.
    """

    salt_mol_per_m3: Positive = parameter("Concentration of the electrolyte at rest.", 1000.0)
    electrolyte_mol_per_m3: Axis = parameter("Concentrations of the electrolyte's tables.", ())
    electrolyte_diffusivity_um2_per_s: OverSalt = parameter(
        "Diffusivity of the salt. Default: its concentration is the same everywhere.", None
    )
    electrolyte_diffusion_energy_j_per_mol: ActivationEnergy = parameter(
        "Activation energy of the salt's diffusion.", 0.0
    )
    electrolyte_conductivity_siemens_per_m: OverSalt = parameter(
        "Ionic conductivity of the electrolyte. Default: no loss.", None
    )
    electrolyte_conduction_energy_j_per_mol: ActivationEnergy = parameter(
        "Activation energy of the electrolyte's conductivity.", 0.0
    )
    transference_number: Annotated[float, Field(ge=0, le=0.999)] = parameter(
        "Share of the ionic current that the lithium ions carry.", 0.26
    )
    separator_thickness_um: Positive = parameter("Thickness of the separator.", 20.0)
    anode_porosity: Efficiency = parameter("Volume fraction of the anode that is pores.", 0.3)
    separator_porosity: Efficiency = parameter(
        "Volume fraction of the separator that is pores.", 0.45
    )
    cathode_porosity: Efficiency = parameter("Volume fraction of the cathode that is pores.", 0.3)
    anode_transport_efficiency: Efficiency = parameter(
        "Ionic transport in the anode over that in free electrolyte.", 0.16
    )
    separator_transport_efficiency: Efficiency = parameter(
        "Ionic transport in the separator over that in free electrolyte.", 0.3
    )
    cathode_transport_efficiency: Efficiency = parameter(
        "Ionic transport in the cathode over that in free electrolyte.", 0.16
    )

    #: Each volume's concentration over that at rest, less 1.
    excess = Buffer(lambda block: _VOLUMES)
    volumes = Buffer(lambda block: _SIZE * _VOLUMES, carried=False)
    diffusing = Derived()
    resisting = Derived()

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        yield from super().unused_keys(blocks)
        if self.electrolyte_conductivity_siemens_per_m is None:
            yield Unused(_OF_CONDUCTION, "there is no electrolyte_conductivity_siemens_per_m")
        if self.electrolyte_diffusivity_um2_per_s is None:
            both = _OF_BOTH if self.electrolyte_conductivity_siemens_per_m is None else ()
            yield Unused(_OF_DIFFUSION + both, "there is no electrolyte_diffusivity_um2_per_s")

    def _of_layers(self, key: str) -> Floats:
        return np.array([getattr(self, f"{layer}_{key}") for layer in _LAYERS])

    def _paths_m(self) -> Floats:
        """The length of free electrolyte that resists as much as each layer does."""
        return (
            MICROMETRE * self._of_layers("thickness_um") / self._of_layers("transport_efficiency")
        )

    def _coulombs_per_m(self) -> float:
        """The charge that passes while the salt of a layer of free electrolyte doubles."""
        moles = self.salt_mol_per_m3 * self.electrode_area_m2
        return FARADAY * moles / (1 - self.transference_number)

    def ionic_ohms(self) -> Floats:
        """The resistance of each whole layer, at the reference temperature."""
        table, axis = self.electrolyte_conductivity_siemens_per_m, self.electrolyte_mol_per_m3
        if table is None:
            return np.zeros(len(_LAYERS))
        siemens = np.interp(self.salt_mol_per_m3, axis, table) if np.ndim(table) else table
        return self._paths_m() / (siemens * self.electrode_area_m2)

    @constant
    def holdings(self) -> Floats:
        """For each volume, the charge that would double its salt."""
        counts = [_IN_ELECTRODE, 1, _IN_ELECTRODE]
        pores_m = MICROMETRE * self._of_layers("thickness_um") * self._of_layers("porosity")
        return self._coulombs_per_m() * np.repeat(pores_m / counts, counts)

    def _faces_m(self) -> tuple[Floats, float]:
        """The path across each face, and the share of the anode's last that lies in the anode.

        Beside the separator, a path is less than half a volume. That makes the volumes' means exact
        under a steady current, where the concentration in an electrode is a parabola.
        """
        anode, separator, cathode = self._paths_m() / [_IN_ELECTRODE, 1, _IN_ELECTRODE]
        edge, inner = (1 - 1 / (3 * _IN_ELECTRODE)) / 2, _IN_ELECTRODE - 1
        beside = [edge * anode + separator / 2, edge * cathode + separator / 2]
        return np.array([*[anode] * inner, *beside, *[cathode] * inner]), edge * anode / beside[0]

    @constant
    def conductances(self) -> Floats:
        """For each face, the amperes a unit difference drives, at a diffusivity of 1 µm²/s."""
        return self._coulombs_per_m() * MICROMETRE**2 / self._faces_m()[0]

    @constant
    def diffusivities(self) -> Floats:
        table = self.electrolyte_diffusivity_um2_per_s
        if not np.ndim(table):
            return pack_table(table or 0.0)
        salt = self.salt_mol_per_m3 * np.linspace(0, _MOST_SALT, _KNOTS_PER_SALT * _MOST_SALT + 1)
        return pack_table(np.interp(salt, self.electrolyte_mol_per_m3, table))

    @constant
    def edge_share(self) -> float:
        return self._faces_m()[1]

    def take_temperature(self, celsius: float) -> None:
        super().take_temperature(celsius)
        self.diffusing = self.arrhenius(self.electrolyte_diffusion_energy_j_per_mol)
        self.resisting = 1.0 / self.arrhenius(self.electrolyte_conduction_energy_j_per_mol)

    def face_conductance(self, volume: int) -> float:
        """Between a volume and the next."""
        doubled = 2.0 + self.excess[volume] + self.excess[volume + 1]
        column = clamp(0.5 * _KNOTS_PER_SALT * doubled, 0.0, _KNOTS_PER_SALT * _MOST_SALT)
        return self.conductances[volume] * self.diffusing * read(self.diffusivities, column)

    def prepare_electrolyte(self) -> tuple[float, float]:
        """Solve the step at rest, and for one ampere, by the algorithm of Thomas.

        The result is the currents that would use up the salt somewhere: charge, then discharge.
        """
        least, most, volumes = -math.inf, math.inf, self.volumes
        if len(self.electrolyte_diffusivity_um2_per_s) == 0:
            return least, most
        per_dt, behind, coupling, at_rest, per_amp = 1.0 / self.dt, 0.0, 0.0, 0.0, 0.0
        for volume in range(_VOLUMES):
            at, holding = volume * _SIZE, self.holdings[volume] * per_dt
            ahead = self.face_conductance(volume) if volume + 1 < _VOLUMES else 0.0
            source = clamp(float(_IN_ELECTRODE - volume), -1.0, 1.0) / _IN_ELECTRODE
            pivot = 1.0 / (holding + ahead + behind * (1.0 - coupling))
            at_rest = (holding * self.excess[volume] + behind * at_rest) * pivot
            per_amp = (source + behind * per_amp) * pivot
            coupling, behind = ahead * pivot, ahead
            volumes[at + _AT_REST], volumes[at + _PER_AMP] = at_rest, per_amp
            volumes[at + _COUPLING] = coupling
        for at in range((_VOLUMES - 2) * _SIZE, -1, -_SIZE):
            volumes[at + _AT_REST] += volumes[at + _COUPLING] * volumes[at + _SIZE + _AT_REST]
            volumes[at + _PER_AMP] += volumes[at + _COUPLING] * volumes[at + _SIZE + _PER_AMP]
        # The salt runs out first at the current collectors.
        last = (_VOLUMES - 1) * _SIZE
        least = (_LEAST_SALT - 1.0 - volumes[_AT_REST]) / volumes[_PER_AMP]
        most = (_LEAST_SALT - 1.0 - volumes[last + _AT_REST]) / volumes[last + _PER_AMP]
        return least, most

    def salt_in(self, volume: int, current: float) -> float:
        """Its concentration over that at rest, after a step at this current."""
        at = volume * _SIZE
        salt = 1.0 + self.volumes[at + _AT_REST] + self.volumes[at + _PER_AMP] * current
        return max(salt, 0.1 * _LEAST_SALT)

    def mean_salt(self, electrode: int, current: float) -> float:
        """Its geometric mean over the anode, which is 0, or over the cathode."""
        product = 1.0
        for volume in range(_IN_ELECTRODE):
            product *= self.salt_in(electrode * (_IN_ELECTRODE + 1) + volume, current)
        return math.sqrt(math.sqrt(product))

    def least_salt(self, current: float) -> float:
        return min(self.salt_in(0, current), self.salt_in(_VOLUMES - 1, current))

    def salt_at_anode_edge(self, current: float) -> float:
        """Where the anode meets the separator."""
        inside = self.salt_in(_IN_ELECTRODE - 1, current)
        return inside + self.edge_share * (self.salt_in(_IN_ELECTRODE, current) - inside)

    def relax_electrolyte(self) -> None:
        for volume in range(_VOLUMES):
            at = volume * _SIZE
            moved = self.volumes[at + _PER_AMP] * self.cell_current
            self.excess[volume] = self.volumes[at + _AT_REST] + moved
