"""The electrodes of a cell, and the capacity and the open-circuit voltage that follow from them."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from softdyno.arrays import Floats
from softdyno.blocks.storage.battery import Battery
from softdyno.blocks.storage.cell import OverSoc
from softdyno.engine import (
    Axis,
    Derived,
    Efficiency,
    Fraction,
    Over,
    Positive,
    Rule,
    Table,
    clamp,
    constant,
    parameter,
)
from softdyno.engine.block import RuleError
from softdyno.engine.parameters import SMALLEST, Celsius, pack_table
from softdyno.units import FARADAY, GAS_CONSTANT, HOUR, MICROMETRE, ZERO_CELSIUS

ActivationEnergy = Annotated[float, Field(ge=0, le=300_000)]
ELECTRODES = ("anode", "cathode")


class Electrode(NamedTuple):
    """One electrode's keys, without their prefix."""

    thickness_um: float
    active_share: float
    particle_radius_um: float
    max_concentration_mol_per_m3: float
    min_stoichiometry: float
    max_stoichiometry: float
    stoichiometry: tuple[float, ...]
    ocp_v: Any
    entropic_v_per_k: Any
    diffusivity_um2_per_s: Any
    diffusion_energy_j_per_mol: float
    rate_constant_mol_per_m2_per_s: float
    reaction_energy_j_per_mol: float
    conductivity_siemens_per_m: float | None

    @property
    def coulombs_per_m2(self) -> float:
        """The charge from a stoichiometry of 0 to 1."""
        depth = self.thickness_um * MICROMETRE * self.active_share
        return FARADAY * self.max_concentration_mol_per_m3 * depth

    def at(self, table: Any, stoichiometry: Floats) -> Floats:
        """One of its tables, held beyond its ends."""
        values = np.broadcast_to(table, len(self.stoichiometry))
        return np.interp(stoichiometry, self.stoichiometry, values)


class Window(NamedTuple):
    """An electrode's stoichiometry is `empty` + `span` × SOC."""

    empty: float
    span: float

    def stoichiometry(self, soc: Any) -> Floats:
        return self.empty + self.span * np.asarray(soc)

    def soc(self, stoichiometry: Any) -> Floats:
        return (np.asarray(stoichiometry) - self.empty) / self.span


class Electrodes(Battery):
    """A cell is full where the anode is at its highest stoichiometry and the cathode at its lowest.

    It is empty where the first of them reaches its other limit.
    """

    adaptive_keys = ("soc", "ocv_v", "capacity_ah")

    ocv_v: OverSoc = parameter("Open-circuit voltage. It is worked out from the electrodes.", None)
    capacity_ah: Annotated[Table, Over("temperatures_c", low=SMALLEST)] = parameter(
        "Capacity over which the SOC is counted. Default: that of the electrodes.", None
    )
    temperatures_c: Axis = parameter(
        "Temperatures at which the open-circuit voltage is worked out, and a fit is taught.",
        (-10.0, 0.0, 10.0, 25.0, 35.0, 45.0),
    )
    electrode_area_m2: Positive = parameter("Area over which anode and cathode face each other.")
    reference_temperature_c: Celsius = parameter(
        "Temperature at which the potentials and the rates are given.", 25.0
    )

    anode_thickness_um: Positive = parameter("Thickness of the anode's coating.")
    anode_active_share: Efficiency = parameter(
        "Volume fraction of the anode that is active material."
    )
    anode_particle_radius_um: Positive = parameter("Radius of the anode's particles.")
    anode_max_concentration_mol_per_m3: Positive = parameter(
        "Lithium concentration of the anode's material at a stoichiometry of 1."
    )
    anode_min_stoichiometry: Fraction = parameter(
        "Lowest stoichiometry of the anode, in an empty cell."
    )
    anode_max_stoichiometry: Fraction = parameter(
        "Highest stoichiometry of the anode, in a full cell."
    )
    anode_stoichiometry: Axis = parameter("Stoichiometries of the anode's tables.")
    anode_ocp_v: Annotated[Table, Over("anode_stoichiometry", low=-10, high=10)] = parameter(
        "Open-circuit potential of the anode against lithium, at the reference temperature."
    )
    anode_entropic_v_per_k: Annotated[Table, Over("anode_stoichiometry", low=-0.01, high=0.01)] = (
        parameter("Change of the anode's open-circuit potential with temperature.", 0.0)
    )
    anode_diffusivity_um2_per_s: Annotated[Table, Over("anode_stoichiometry", low=SMALLEST)] = (
        parameter("Diffusivity of lithium in the anode's particles.")
    )
    anode_diffusion_energy_j_per_mol: ActivationEnergy = parameter(
        "Activation energy of diffusion in the anode's particles.", 0.0
    )
    anode_rate_constant_mol_per_m2_per_s: Positive = parameter(
        "Reaction rate constant k of the anode, as BPX defines it."
    )
    anode_reaction_energy_j_per_mol: ActivationEnergy = parameter(
        "Activation energy of the anode's reaction.", 0.0
    )
    anode_conductivity_siemens_per_m: Positive | None = parameter(
        "Effective electronic conductivity of the anode. Default: no loss.", None
    )

    cathode_thickness_um: Positive = parameter("Thickness of the cathode's coating.")
    cathode_active_share: Efficiency = parameter(
        "Volume fraction of the cathode that is active material."
    )
    cathode_particle_radius_um: Positive = parameter("Radius of the cathode's particles.")
    cathode_max_concentration_mol_per_m3: Positive = parameter(
        "Lithium concentration of the cathode's material at a stoichiometry of 1."
    )
    cathode_min_stoichiometry: Fraction = parameter(
        "Lowest stoichiometry of the cathode, in a full cell."
    )
    cathode_max_stoichiometry: Fraction = parameter(
        "Highest stoichiometry of the cathode, in an empty cell."
    )
    cathode_stoichiometry: Axis = parameter("Stoichiometries of the cathode's tables.")
    cathode_ocp_v: Annotated[Table, Over("cathode_stoichiometry", low=-10, high=10)] = parameter(
        "Open-circuit potential of the cathode against lithium, at the reference temperature."
    )
    cathode_entropic_v_per_k: Annotated[
        Table, Over("cathode_stoichiometry", low=-0.01, high=0.01)
    ] = parameter("Change of the cathode's open-circuit potential with temperature.", 0.0)
    cathode_diffusivity_um2_per_s: Annotated[Table, Over("cathode_stoichiometry", low=SMALLEST)] = (
        parameter("Diffusivity of lithium in the cathode's particles.")
    )
    cathode_diffusion_energy_j_per_mol: ActivationEnergy = parameter(
        "Activation energy of diffusion in the cathode's particles.", 0.0
    )
    cathode_rate_constant_mol_per_m2_per_s: Positive = parameter(
        "Reaction rate constant k of the cathode, as BPX defines it."
    )
    cathode_reaction_energy_j_per_mol: ActivationEnergy = parameter(
        "Activation energy of the cathode's reaction.", 0.0
    )
    cathode_conductivity_siemens_per_m: Positive | None = parameter(
        "Effective electronic conductivity of the cathode. Default: no loss.", None
    )

    #: The temperature's 1 / RT less that of the reference, for the law of Arrhenius.
    coldness = Derived()
    #: The kelvin by which the potentials are shifted. Beyond `temperatures_c` it is held.
    above_reference = Derived()

    def electrode(self, name: str) -> Electrode:
        """The "anode" or the "cathode"."""
        return Electrode(*(getattr(self, f"{name}_{key}") for key in Electrode._fields))

    @constant
    def window_c(self) -> float:
        """The charge that the electrodes hold between empty and full."""
        return self._window_c()

    def _window_c(self) -> float:
        return self.electrode_area_m2 * min(
            own.coulombs_per_m2 * (own.max_stoichiometry - own.min_stoichiometry)
            for own in map(self.electrode, ELECTRODES)
        )

    def window(self, name: str) -> Window:
        """How an electrode's stoichiometry follows the SOC."""
        own = self.electrode(name)
        span = self._window_c() / (self.electrode_area_m2 * own.coulombs_per_m2)
        if name == "anode":
            return Window(own.max_stoichiometry - span, span)
        return Window(own.min_stoichiometry + span, -span)

    def levels(self) -> Floats:
        """The SOC at each knot of either electrode's tables. It reaches past empty and full."""
        knots = [self.window(own).soc(self.electrode(own).stoichiometry) for own in ELECTRODES]
        return np.unique(np.concatenate([*knots, [0.0, 1.0]]).round(9))

    def over_soc(self, name: str, key: str, soc: Floats) -> Floats:
        """An electrode's table at these states of charge."""
        own = self.electrode(name)
        return own.at(getattr(own, key), self.window(name).stoichiometry(soc))

    def _of_cell(self, key: str, soc: Floats) -> Floats:
        return self.over_soc("cathode", key, soc) - self.over_soc("anode", key, soc)

    @constant
    def ocv_per_k(self) -> Floats:
        return pack_table(self._of_cell("entropic_v_per_k", np.array(self.soc)))

    def _electrode_rules(self) -> Iterator[Rule]:
        for key in ("soc", "ocv_v"):
            remedy = "is worked out from the electrodes. Set anode_ocp_v or cathode_ocp_v instead"
            yield Rule(key not in self.model_fields_set, key, remedy)
        yield Rule(len(self.temperatures_c) > 0, "temperatures_c", "needs a value")
        for name in ELECTRODES:
            own, axis = self.electrode(name), f"{name}_stoichiometry"
            for key, over in self.tables().items():
                if over.columns == axis and (problem := over.problem(getattr(self, key), self)):
                    yield Rule(False, key, problem)
            knots = own.stoichiometry
            within = len(knots) > 1 and knots[0] >= 0 and knots[-1] <= 1
            yield Rule(within, axis, "must be two or more values from 0 to 1")
            ordered = own.min_stoichiometry + 1e-3 < own.max_stoichiometry
            yield Rule(
                ordered, f"{name}_min_stoichiometry", f"must be below {name}_max_stoichiometry"
            )

    def model_post_init(self, context: Any, /) -> None:
        """Work out the keys that all batteries have. It comes before their checks."""
        for rule in self._electrode_rules():
            if not rule.holds:
                raise RuleError(rule.key, rule.message)
        soc = self.levels()
        soc = soc[(soc >= 0) & (soc <= 1)]
        warmer = np.subtract(self.temperatures_c, self.reference_temperature_c)
        ocv = self._of_cell("ocp_v", soc) + np.outer(warmer, self._of_cell("entropic_v_per_k", soc))
        if ocv.min() < 0.01:
            raise RuleError("cathode_ocp_v", "must be above anode_ocp_v from empty to full")
        vars(self).update(soc=tuple(soc.tolist()), ocv_v=tuple(map(tuple, ocv.tolist())))
        if self.capacity_ah is None:
            vars(self)["capacity_ah"] = self._window_c() / HOUR

    def depends_on_temperature(self) -> bool:
        return True

    @constant
    def known_c(self) -> float:
        return -ZERO_CELSIUS

    def take_temperature(self, celsius: float) -> None:
        super().take_temperature(celsius)
        reference_k = self.reference_temperature_c + ZERO_CELSIUS
        self.coldness = (1.0 / (celsius + ZERO_CELSIUS) - 1.0 / reference_k) / GAS_CONSTANT
        rows = self.temperatures_c
        held_c = clamp(celsius, rows[0], rows[len(rows) - 1])
        self.above_reference = held_c - self.reference_temperature_c

    def arrhenius(self, energy: float) -> float:
        """The factor on a rate with this activation energy, at the cell's temperature."""
        return math.exp(-min(energy * self.coldness, 100.0))
