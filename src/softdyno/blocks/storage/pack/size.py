"""How many cells a pack has, and what they come to."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import model_validator

from softdyno.blocks.scaling import Scalable
from softdyno.blocks.storage.cell import Cell
from softdyno.engine import (
    Block,
    Derived,
    NonNegative,
    Over,
    Positive,
    Rule,
    Table,
    Tally,
    constant,
    parameter,
)
from softdyno.engine.block import Unused
from softdyno.engine.parameters import SMALLEST, Count

_MOST_PACK_V = 2000
#: The ways to say how large a pack is. One of them holds.
SIZE_KEYS = ("usable_kwh", "energy_kwh", "wh_per_vehicle_kg", "parallel")
#: About this share of a cell's nominal energy is usable.
USABLE_SHARE = 0.94


class PackSize(Cell, Scalable):
    """Strings of equal cells. Their counts are given, or follow from a voltage and an energy."""

    usual_kg = 8.0
    in_place_of: ClassVar[Mapping[str, str]] = {
        "nominal_voltage_v": "series",
        "energy_kwh": "parallel",
        "usable_kwh": "parallel",
    }

    usable_kwh: Positive | None = parameter(
        "Energy that the new pack delivers from full to empty on WLTP, as on a spec sheet.", None
    )
    energy_kwh: Positive | None = parameter(
        "Nominal energy of the whole pack, from SOC 1 to 0. It sets parallel.", None
    )
    nominal_voltage_v: Positive | None = parameter(
        "Nominal voltage of the pack. It sets series.", None
    )
    series: Count = parameter("Number of cells in series.", 1)
    parallel: Positive = parameter("Number of parallel strings. A fraction scales the cell.", 1.0)
    wh_per_vehicle_kg: Positive | None = parameter(
        "Nominal energy for each kg of chassis.mass_kg. It sets parallel.", None
    )
    capacity_ah: Annotated[Table, Over("temperatures_c", low=SMALLEST)] = parameter(
        "Capacity of one cell."
    )
    cell_mass_kg: NonNegative = parameter(
        "Mass of one cell. The cells' mass is added to chassis.glider_mass_kg, if that is given.",
        0.0,
    )

    parts_mass = Tally("parts_mass_kg")
    cells = Derived()
    per_cell = Derived()

    def mean_ocv_v(self) -> float:
        """The cell's open-circuit voltage, averaged over its charge and its temperatures."""
        curve = np.atleast_2d(self.ocv_v).mean(axis=0)
        knots = self.soc if len(curve) > 1 else [0.0]
        return float(np.interp(np.linspace(0, 1, 201), knots, curve).mean())

    def nominal_capacity_ah(self) -> float:
        """The cell's capacity at 25 °C."""
        if np.ndim(self.capacity_ah) == 0:
            return float(self.capacity_ah)
        return float(np.interp(25.0, self.temperatures_c, self.capacity_ah))

    def nominal_energy_wh(self) -> float:
        """The energy of the whole pack."""
        return self.series * self.parallel * self.mean_ocv_v() * self.nominal_capacity_ah()

    @classmethod
    def displaced_by(cls, key: str) -> set[str]:
        return {*SIZE_KEYS} - {key} if key in SIZE_KEYS else super().displaced_by(key)

    @model_validator(mode="after")
    def _count_cells(self) -> Self:
        if self.nominal_voltage_v is not None:
            vars(self)["series"] = max(round(self.nominal_voltage_v / self.mean_ocv_v()), 1)
        if self.energy_kwh is not None:
            strings = self._strings_for(1000 * self.energy_kwh)
            # A count that is round but for the sixth digit of the energy is taken to be round.
            near = float(f"{strings:.3g}")
            vars(self)["parallel"] = near if math.isclose(near, strings, rel_tol=6e-6) else strings
        if self.usable_kwh is not None:  # a first guess, which the vehicle refines
            window = max(self.soc_span(), SMALLEST)
            vars(self)["parallel"] = self._strings_for(
                1000 * self.usable_kwh / USABLE_SHARE / window
            )
        return self

    def soc_span(self) -> float:
        """The share of the charge that lies between full and empty."""
        return 1.0

    def _strings_for(self, energy_wh: float) -> float:
        return energy_wh / (self.series * self.mean_ocv_v() * self.nominal_capacity_ah())

    def sized(self, blocks: Mapping[str, Block]) -> Self:
        mass_kg = getattr(blocks["chassis"], "mass_kg", None)
        if self.wh_per_vehicle_kg is None or mass_kg is None:
            return self
        return self.replace(parallel=self._strings_for(self.wh_per_vehicle_kg * mass_kg))

    @constant
    def cell_wh(self) -> float:
        return self.mean_ocv_v() * self.nominal_capacity_ah()

    def rules(self) -> Iterator[Rule]:
        yield from super().rules()
        in_range = all(0 <= value <= 1 for value in self.soc)
        yield Rule(in_range, "soc", "must lie between 0 and 1; divide percentages by 100")
        given = [key for key in SIZE_KEYS[:-1] if getattr(self, key) is not None]
        if len(given) > 1:
            yield Rule(False, given[1], f"cannot be given beside {given[0]}. Keep one")

    def nominal_size(self) -> float:
        return self.nominal_energy_wh() / 1000

    def stated_mass_kg(self) -> float:
        return self.series * self.parallel * self.cell_mass_kg

    def scaled_by(self, factor: float) -> Self:
        if self.usable_kwh is not None:
            return self.replace(usable_kwh=factor * self.usable_kwh)
        return self.replace(energy_kwh=factor * self.nominal_size(), wh_per_vehicle_kg=None)

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        yield from super().unused_keys(blocks)
        if getattr(blocks["chassis"], "mass_kg", None) is None:
            yield Unused(("wh_per_vehicle_kg",), "the chassis has a glider mass. Set parallel")

    def implausible(self, blocks: Mapping[str, Block]) -> Iterator[str]:
        yield from super().implausible(blocks)
        cell_v = self.mean_ocv_v()
        pack_v = cell_v * self.series
        if pack_v > _MOST_PACK_V:
            yield (
                f"ocv_v × series makes a pack of {pack_v:,.0f} V. "
                "Is ocv_v in millivolts, or that of the whole pack? It must be one cell's."
            )
        if self.nominal_voltage_v and abs(pack_v / self.nominal_voltage_v - 1) > 0.05:
            yield (
                f"nominal_voltage_v is {self.nominal_voltage_v:g}, but cells of {cell_v:.3g} V "
                f"come no nearer than {pack_v:.3g} V, which the pack has."
            )

    def start_size(self) -> None:
        self.cells = self.series * self.parallel
        self.per_cell = 1.0 / self.cells
        self.parts_mass += self.cells * self.cell_mass_kg
