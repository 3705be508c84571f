"""The weather."""

import math
from collections.abc import Iterator, Mapping
from typing import ClassVar

from softdyno.engine import (
    Block,
    Feed,
    Figure,
    Input,
    NonNegative,
    Output,
    State,
    clamp,
    given,
    parameter,
)
from softdyno.engine.block import Unused, UsualRange, UsualRanges
from softdyno.engine.parameters import Celsius, Number
from softdyno.units import ZERO_CELSIUS

#: The standard atmosphere's pressure at sea level over the gas constant of dry air.
_SEA_LEVEL = 101_325.0 / 287.05
#: Why the thermal keys do nothing without weather.
MILD_DAY = "environment.temperature_c is not set"


class Environment(Block):
    """The air, from these keys or from the cycle's own columns.

    Its density is that of dry air at the standard atmosphere's pressure:

        ρ = 101,325 Pa × (1 - 2.25577e-5 h)^5.25588 / (287.05 J/(kg K) × T)

    Only a temperature turns on the thermal models. Without one, air has its density at 20 °C.
    """

    section = "environment"
    model = "weather"
    is_add_on = True
    usual_ranges: ClassVar[UsualRanges] = {
        "temperature_c": UsualRange(-70, 57, "Is it in °F?"),
        "sun_w_per_m2": UsualRange(2, 1400, "Is it in another unit?"),
        "headwind_mps": UsualRange(-35, 35, "Is it in km/h?"),
        "altitude_m": UsualRange(-500, 6000, "Is it in feet?"),
    }

    temperature_c: Celsius | None = parameter(
        "Air temperature. It turns on the thermal models, and the vehicle starts soaked at it.",
        None,
    )
    sun_w_per_m2: NonNegative = parameter("Solar irradiance on the cabin.", 0.0)
    headwind_mps: Number = parameter("Wind speed against the vehicle. A tailwind is negative.", 0.0)
    altitude_m: Number | None = parameter(
        "Altitude at the start. Default: the cycle's, or sea level.", None
    )
    on_dynamometer: bool = parameter(
        "Whether the road load is independent of air density, as on a dynamometer.", False
    )

    climbed = Input("chassis.height_m", "m", default=0.0)

    fed_air = Feed("°C", name="temperature_c", record=False)
    fed_sun = Feed("W/m²", name="sun_w_per_m2", record=False)
    fed_wind = Feed("m/s", name="headwind_mps", record=False)
    road_altitude_m = Feed("m", "where the cycle begins", record=False, default=0.0)

    air = Output("°C", "temperature of the air", name="air_temperature_c")
    sun = Output("W/m²", "solar irradiance", name="sunshine_w_per_m2")
    wind = Output("m/s", "wind against the vehicle", name="wind_mps")
    density = Output("kg/m³", "density of the air", name="air_density_kg_per_m3")

    first_air = Figure("ambient_c", "temperature of the air at the start")

    first_altitude_m = State()

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        if not (is_real_day(blocks) and "cabin" in blocks):
            yield Unused(
                ("sun_w_per_m2",), "it acts only on a cabin, when the air temperature is set"
            )

    def start(self) -> None:
        self.first_altitude_m = self.road_altitude_m
        self.first_air = given(self.fed_air, math.nan)
        self.take_feeds()

    def take_feeds(self) -> None:
        self.air, self.sun, self.wind = given(self.fed_air, 20.0), self.fed_sun, self.fed_wind
        altitude = given(self.altitude_m, self.first_altitude_m) + self.climbed
        altitude = clamp(altitude, -1000.0, 11_000.0)
        pressure = 1.0 if altitude == 0.0 else (1.0 - 2.25577e-5 * altitude) ** 5.25588
        self.density = _SEA_LEVEL * pressure / (self.air + ZERO_CELSIUS)


def is_real_day(blocks: Mapping[str, Block]) -> bool:
    """Whether the weather has a temperature."""
    weather = blocks.get("environment")
    return isinstance(weather, Environment) and weather.temperature_c is not None


class Thermal(Block):
    """The base of the blocks that are wired only in weather, and so cost no time without it."""

    is_add_on = True
    #: The section that it heats or cools.
    serves: ClassVar[str] = "chassis"

    air = Input("environment.air_temperature_c", "°C")
    speed = Input("chassis.mean_speed_mps", "m/s")
    parked = Input("cycle.parked", "1", default=0.0)

    def misfit(self, blocks: Mapping[str, Block]) -> str | None:
        article = "an" if self.serves == "engine" else "a"
        served = self.serves in blocks
        return None if served else f"needs {article} {self.serves}, and this vehicle has none"

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        if not is_real_day(blocks):
            yield Unused(tuple(type(self).model_fields), MILD_DAY, in_any_part=True)
