"""Cold tyres and cold oil in the driveline."""

import math
from collections.abc import Iterator, Mapping

from softdyno.blocks.abilities import ENGINE
from softdyno.blocks.storage.circuit import closing
from softdyno.blocks.thermal.environment import Thermal
from softdyno.engine import (
    Block,
    Derived,
    Fraction,
    Input,
    NonNegative,
    Output,
    Positive,
    State,
    clamp,
    given,
    parameter,
)
from softdyno.engine.block import Unused
from softdyno.engine.ports import Has

#: The road load holds for a warm vehicle in air of this temperature.
REFERENCE_C = 23.0
#: The excess drag of cold oil grows by e for so many kelvin colder.
VISCOUS_K = 45.0
_COOLING_S = 2400.0
_WARM_ENGINE_C = 80.0


def warmth_of(celsius: float, air: float, in_use: float) -> float:
    """How far a temperature is from the air's towards that in use; 0 if it cannot tell."""
    if math.isnan(celsius + in_use) or abs(in_use - air) < 3.0:
        return 0.0
    return clamp((celsius - air) / (in_use - air), 0.0, 1.0)


class Tyres(Thermal):
    """With ΔT = 23 °C - T_air, the road load's A and a share of its B are multiplied by

        exp(k ΔT) + s (1 - w) exp(ΔT / 45 K)

    The warmth w rises from 0 to 1 with distance, and falls again at rest. Unless it is given, it
    starts as warm as the engine does, or without one, as near to its set point as the cabin does.
    """

    section = "tyres"
    model = "tyres"

    cold_loss_per_k: Fraction = parameter(
        "Relative rise of rolling resistance per kelvin below 23 °C.", 0.005
    )
    cold_start_share: NonNegative = parameter(
        "Extra rolling resistance at a cold start at 23 °C, as a share of the warm value.", 0.2
    )
    warm_up_km: Positive = parameter(
        "Distance in which the extra rolling resistance of a cold start falls by 63 %.", 7.0
    )
    b_share: Fraction = parameter(
        "Share of the coast-down coefficient B that is due to tyres and oil, and so rises in the "
        "cold.",
        0.5,
    )
    initial_warmth: Fraction | None = parameter(
        "Tyre warmth at the start, from 0 when soaked to 1 when just driven. Default: as engine "
        "or cabin suggest.",
        None,
    )

    engine_start = Input("engine.initial_temperature_c", "°C", default=math.nan)
    has_engine = Has(ENGINE)
    cabin_start = Input("cabin.initial_temperature_c", "°C", default=math.nan)
    setpoint = Input("cabin.setpoint_c", "°C", default=math.nan)

    rolling_factor = Output("1", "rolling resistance over that of a warm vehicle at 23 °C")

    warmth = State()
    # What follows from the air, which seldom changes.
    colder = Derived()
    viscosity = Derived()
    warm_factor = Derived()

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        yield from super().unused_keys(blocks)
        if not (getattr(blocks["chassis"], "coastdown_b_n_per_mps", None) or 0) > 0:
            yield Unused(("b_share",), "the chassis has no coast-down B above 0", in_any_part=True)

    def start(self) -> None:
        shown = warmth_of(self.cabin_start, self.air, self.setpoint)
        if self.has_engine > 0.0:
            shown = warmth_of(self.engine_start, self.air, _WARM_ENGINE_C)
        self.warmth = given(self.initial_warmth, shown)
        self.offer()

    def offer(self) -> None:
        colder = REFERENCE_C - self.air
        if colder != self.colder or self.step == 0.0:
            self.colder, self.viscosity = colder, math.exp(colder / VISCOUS_K)
            self.warm_factor = math.exp(min(self.cold_loss_per_k * colder, 3.0))
        cold_start = self.cold_start_share * (1.0 - self.warmth) * self.viscosity
        self.rolling_factor = self.warm_factor + cold_start

    def commit(self) -> None:
        if self.speed > 0.0:
            rest = 1.0 - self.warmth
            self.warmth += rest * closing(self.speed * self.dt, 1000.0 * self.warm_up_km)
        else:
            self.warmth -= self.warmth * closing(self.dt, _COOLING_S)
