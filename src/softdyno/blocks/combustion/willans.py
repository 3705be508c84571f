"""An engine whose fuel follows from its friction."""

from softdyno.blocks.combustion.engine import Engine
from softdyno.engine import Efficiency, Fraction, parameter


class Willans(Engine):
    """fuel power = (T + T_friction) ω / e × (1 + enrichment × (T / T_rated)²)

    The defaults are assumed, and give a petrol engine whose efficiency peaks near 35 %.
    """

    model = "willans"
    is_default_model = True

    indicated_efficiency: Efficiency = parameter(
        "Indicated efficiency, from fuel to work on the pistons.", 0.42
    )
    enrichment: Fraction = parameter("Share of extra fuel at the torque of rated power.", 0.06)

    def burn(self, speed: float, torque: float) -> float:
        load = torque / self.rated_torque
        indicated = (torque + self.drag(speed)) * speed * (1.0 + self.enrichment * load * load)
        return indicated / (self.indicated_efficiency * self.joules_per_g)
