"""The temperature of a pack's cells."""

import math
from collections.abc import Iterator, Mapping

from softdyno.blocks.storage.circuit import closing
from softdyno.blocks.storage.pack.size import PackSize
from softdyno.blocks.thermal.environment import MILD_DAY, is_real_day
from softdyno.engine import (
    Block,
    Derived,
    Figure,
    Fraction,
    Input,
    NonNegative,
    Output,
    Positive,
    Total,
    given,
    parameter,
)
from softdyno.engine.block import Unused
from softdyno.engine.parameters import Celsius
from softdyno.units import HOUR, ZERO_CELSIUS

#: Assumed of a pack in weather: its heat capacity, and the time constant of its cooling.
_J_PER_K_PER_WH, SOAK_S = 8.0, 4 * HOUR
#: Against plating, the voltage that charging may add shrinks by e for so many kelvin colder.
_PLATING_K = 15.0
#: Cells that warm beyond this are warned of.
_TOO_HOT_C = 60.0
#: The current tapers from so many kelvin below the limit, which is then neared with this lag.
_TAPER_K, _TAPER_S = 10.0, 300.0
_OF_COOLING = ("cooling_w_per_k", "fan_cooling_w_per_k", "fan_above_c")


class PackHeat(PackSize):
    """One temperature for all cells: C dT/dt = heat - G (T - T_ambient), exact over each step."""

    ambient_temperature_c: Celsius = parameter(
        "Temperature around the pack, when the weather is not set.", 25.0
    )
    initial_temperature_c: Celsius | None = parameter(
        "Cell temperature at the start. Default: the ambient temperature.", None
    )
    heat_capacity_j_per_k: Positive | None = parameter(
        "Cell heat capacity. Default: 8 J/K per Wh when the weather is set; otherwise the cell is "
        "isothermal.",
        None,
    )
    cooling_w_per_k: NonNegative = parameter(
        "Thermal conductance from one cell to the ambient.", 0.0
    )
    fan_cooling_w_per_k: NonNegative | None = parameter(
        "Thermal conductance from one cell to the ambient while a fan runs. Default: no fan.", None
    )
    fan_above_c: Celsius = parameter("Cell temperature above which the fan runs.", 35.0)
    max_temperature_c: Celsius | None = parameter(
        "Cell temperature that is not passed. Charge and discharge taper over the last 10 K. "
        "Default: 55 °C on a DC charger, and otherwise no limit.",
        None,
    )
    cold_resistance_per_k: Fraction = parameter(
        "Relative rise of resistance per kelvin below the coldest table row, when the weather is "
        "set.",
        0.035,
    )
    cold_charge_share: Positive = parameter(
        "Maximum charging overpotential at 0 °C against plating, as a share of the OCV.", 0.04
    )

    imposed_temperature = Input("bench.temperature_c", "°C", default=math.nan)
    air = Input("environment.air_temperature_c", "°C", default=math.nan)
    added_heat = Input("pack_climate.heat_w", "W", default=0.0)

    temperature_c = Output("°C", "cell temperature")
    hottest = Figure("battery_max_temperature_c", "highest cell temperature")

    heat_capacity = Derived()
    cooling = Derived()
    cold_factor = Derived()
    cold_rise = Derived()
    tapered_s = Total()

    def depends_on_temperature(self) -> bool:
        """Whether the model's own voltage does."""
        return self.has_table_over("temperatures_c")

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        yield from super().unused_keys(blocks)
        if self.fan_cooling_w_per_k is None:
            yield Unused(("fan_above_c",), "there is no fan_cooling_w_per_k")
        if is_real_day(blocks):
            yield Unused(("ambient_temperature_c",), "the pack is in the air of [environment]")
            return
        yield Unused(("cold_resistance_per_k", "cold_charge_share"), MILD_DAY, in_any_part=True)
        if self.heat_capacity_j_per_k is None:
            yield Unused(_OF_COOLING, "there is no heat_capacity_j_per_k")
            yield Unused(("max_temperature_c",), "the cells do not warm", in_any_part=True)
        cooled = self.heat_capacity_j_per_k is not None and self.cooling_w_per_k > 0
        if self.initial_temperature_c is not None and not cooled:
            cause = "initial_temperature_c is given, and no heat flows to the ambient"
            yield Unused(("ambient_temperature_c",), cause)
        if not self.depends_on_temperature():
            yield Unused(
                ("ambient_temperature_c", "initial_temperature_c"),
                "this battery's voltage does not depend on temperature",
                effect="changes only the wear",
            )

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        yield from super().warnings(values)
        if (
            values["hottest"] > _TOO_HOT_C
            and values["heat_capacity"]
            and not self.max_temperature_c
        ):
            yield (
                f"The cells reach {values['hottest']:.0f} °C, where a real pack would be cooled or "
                "derated. Add [pack_climate], or set battery.max_temperature_c."
            )
        if values["tapered_s"]:
            yield f"The pack was hot, and its power was held back for {values['tapered_s']:.6g} s."

    def on_a_real_day(self) -> bool:
        return not math.isnan(self.air)

    def start_heat(self) -> float:
        """Gives the temperature at the start."""
        self.heat_capacity = given(self.heat_capacity_j_per_k, 0.0)
        self.cooling = self.cooling_w_per_k
        if self.on_a_real_day() and self.heat_capacity == 0.0:
            self.heat_capacity = _J_PER_K_PER_WH * self.cell_wh
            self.cooling = self.cooling if self.cooling > 0.0 else self.heat_capacity / SOAK_S
        self.hottest = -math.inf
        own = given(self.initial_temperature_c, given(self.air, self.ambient_temperature_c))
        return given(self.imposed_temperature, own)

    def is_isothermal(self) -> bool:
        return math.isnan(self.imposed_temperature) and self.heat_capacity == 0.0

    def ambient(self) -> float:
        return given(self.air, self.ambient_temperature_c)

    def temperature_after(self, heat: float) -> float:
        """At the end of a step in which each cell makes this many watts."""
        if not math.isnan(self.imposed_temperature):
            return self.imposed_temperature
        cooling, ambient = self.cooling + 1e-30, self.ambient()
        if self.temperature_c > self.fan_above_c:
            cooling = given(self.fan_cooling_w_per_k, self.cooling) + 1e-30
        flow = heat + self.added_heat * self.per_cell - cooling * (self.temperature_c - ambient)
        rise = flow * (closing(cooling * self.dt, self.heat_capacity) / cooling)
        return max(self.temperature_c + rise, 1.0 - ZERO_CELSIUS)

    def bearable_heat(self, limit_c: float) -> float:
        """The most watts that a cell may make in this step, if it is to stay below a limit."""
        margin = max(limit_c - self.temperature_c, 0.0)
        lag_s = max(_TAPER_S * (1.0 - margin / _TAPER_K), 2.0 * self.dt)
        return self.heat_capacity * margin / lag_s

    def current_for_heat(self, watts: float, resistance: float, lost_v: float) -> float:
        """The current that makes this heat in a resistance and a further drop of voltage."""
        lost_v = max(lost_v, 0.0)
        return 2.0 * watts / (lost_v + math.sqrt(lost_v**2 + 4.0 * resistance * watts) + 1e-30)

    def find_cold_effects(self, known_c: float) -> None:
        """Below `known_c`, the model's own tables say nothing of its resistance."""
        celsius = self.temperature_c
        self.cold_factor = 1.0
        if celsius < known_c:
            self.cold_factor = math.exp(self.cold_resistance_per_k * (known_c - celsius))
        self.cold_rise = self.cold_charge_share * math.exp(celsius / _PLATING_K)
