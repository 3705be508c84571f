"""Why a cell's voltage at rest is not that of its state of charge: diffusion and hysteresis."""

from collections.abc import Iterator, Mapping
from typing import Annotated

from softdyno.arrays import Floats
from softdyno.blocks.storage.cell import Cell, OverSoc
from softdyno.blocks.storage.circuit import lag_mean
from softdyno.engine import (
    Block,
    Buffer,
    Derived,
    Over,
    Positive,
    Rule,
    State,
    Vector,
    clamp,
    constant,
    parameter,
    read2,
)
from softdyno.engine.block import Unused
from softdyno.engine.parameters import Stack, pack_stack
from softdyno.engine.tables import position_near, read_stack
from softdyno.units import HOUR

# What is kept for each mode of diffusion.
_DEPLETION, _GAIN, _MEAN, _SIZE = range(4)


def moved_hysteresis(state: float, drawn_ah: float, width_ah: float) -> float:
    """The state after some charge was drawn. It is 1 on the charging branch, -1 on the other."""
    return clamp(state - 2.0 * drawn_ah / width_ah, -1.0, 1.0)


class SurfaceCell(Cell):
    """The electrodes' surface is emptier than their bulk, and the tables are read there:

        E = OCV(SOC - Σ d) + M h        τ dd/dt = k I - d, for each mode of diffusion

    The hysteresis state h follows the net charge between -1 and 1, so that a short pulse of
    regeneration leaves a cell on its discharge branch. All start at 0, and both losses are heat.
    """

    depletion_per_a: Annotated[Stack, Over("temperatures_c")] = parameter(
        "Fall of the surface SOC for each steady ampere, for each diffusion mode.", ()
    )
    diffusion_time_s: Vector = parameter("Time constant of each diffusion mode.", ())
    hysteresis_v: OverSoc = parameter(
        "Half the gap between the charge and the discharge OCV. Default: no hysteresis.", None
    )
    hysteresis_ah: Positive = parameter(
        "Charge throughput over which the OCV moves from one branch to the other.", 0.1
    )

    modes = Buffer(lambda block: _SIZE * len(block.diffusion_time_s))
    modes_dt = Derived()
    surface_column = Derived()
    hysteresis = State()

    @constant
    def depletions(self) -> Floats:
        return pack_stack(self.depletion_per_a)

    def rules(self) -> Iterator[Rule]:
        yield from super().rules()
        times = self.diffusion_time_s
        yield Rule(all(tau > 1e-6 for tau in times), "diffusion_time_s", "must be above 0")
        matched = len(times) == len(self.depletion_per_a)
        yield Rule(matched, "diffusion_time_s", "needs an entry for each one of depletion_per_a")

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        yield from super().unused_keys(blocks)
        if self.hysteresis_v is None:
            yield Unused(("hysteresis_ah",), "there is no hysteresis_v")

    def read_surface(self) -> float:
        """Set `emf`, and move `level` and `column` to the surface.

        The result is the resistance that stands for the surface's emptying within the step.
        """
        self.emf, resistance, modes = self.ocv, 0.0, self.modes
        if len(modes) > 0 and len(self.soc) > 1:
            for mode in range(len(modes) // _SIZE):
                at = mode * _SIZE
                if self.dt != self.modes_dt:
                    modes[at + _MEAN] = lag_mean(self.dt / self.diffusion_time_s[mode])
                modes[at + _GAIN] = read_stack(self.depletions, mode, self.row, 0.0)
                self.level -= modes[at + _MEAN] * modes[at + _DEPLETION]
                resistance += (1.0 - modes[at + _MEAN]) * modes[at + _GAIN]
            self.surface_column = position_near(self.soc, self.level, self.surface_column)
            self.modes_dt, self.column = self.dt, self.surface_column
            knot = min(int(self.column), len(self.soc) - 2)
            low, high = read2(self.ocv_v, knot, self.row), read2(self.ocv_v, knot + 1, self.row)
            self.emf = low + (self.column - knot) * (high - low)
            resistance *= max(high - low, 0.0) / (self.soc[knot + 1] - self.soc[knot])
        if len(self.hysteresis_v) > 0:
            self.emf += self.hysteresis * read2(self.hysteresis_v, self.column, self.row)
        return resistance

    def relax_surface(self) -> None:
        modes = self.modes
        for at in range(0, len(modes), _SIZE):
            gap = modes[at + _GAIN] * self.cell_current - modes[at + _DEPLETION]
            rate = self.dt / self.diffusion_time_s[at // _SIZE]
            modes[at + _DEPLETION] += gap * modes[at + _MEAN] * rate
        if len(self.hysteresis_v) > 0:
            drawn_ah = self.cell_current * self.dt / HOUR
            self.hysteresis = moved_hysteresis(self.hysteresis, drawn_ah, self.hysteresis_ah)
