"""The cabin and its climate control."""

import math
from collections.abc import Iterator, Mapping
from typing import ClassVar, Literal

from softdyno.blocks.abilities import BATTERY, ENGINE, has, plugs_in
from softdyno.blocks.thermal.environment import Thermal, is_real_day
from softdyno.engine import (
    Block,
    Derived,
    Energy,
    Figure,
    Input,
    Load,
    NonNegative,
    Output,
    Positive,
    State,
    Total,
    clamp,
    constant,
    given,
    parameter,
)
from softdyno.engine.block import Unused, UsualRange, UsualRanges
from softdyno.engine.parameters import Celsius
from softdyno.engine.ports import Has
from softdyno.units import HOUR

#: In W/K: what the vents can carry out with cooler air, and what the heater core can pass.
_VENTS, _HEATER_CORE = 150.0, 120.0
#: The fans reach their power at this flow of heat, in W.
_FULL_FAN_W = 1000.0
#: The engine is kept warm for the heater from the first demand, until that falls to the second.
_ENGINE_ON_W, _ENGINE_OFF_W = 500.0, 400.0
#: A day is mild up to the first, and its air needs drying above the second.
_MILD_C, _DRY_C = 25.0, 15.0
_PLUG_STEPS = 60
_HEAVIEST_CAR_KG = 4536
#: A cabin that is further than this from its set point for long is told of, in K and s.
_OFF_BY_K, _OFF_FOR_S = 5.0, 1800.0
_OF_CLIMATE_CONTROL = (
    "setpoint_c",
    "heater",
    "compressor",
    "max_heating_kw",
    "max_cooling_kw",
    "cooling_cop",
    "drying_w_per_k",
    "fan_w",
    "precondition_s",
)
_OF_THE_BODY = (
    "conductance_w_per_k",
    "sun_area_m2",
    "heat_capacity_j_per_k",
    "interior_j_per_k",
    "interior_w_per_k",
)


def cooling_cop(at_35_c: float, air_c: float) -> float:
    """Heat moved for each unit of work. It falls with the lift from the evaporator to the air."""
    return at_35_c * 45.0 / max(air_c + 10.0, 20.0)


class Cabin(Thermal):
    """The air at T, and the interior at T_i, which takes long to soak:

        C dT/dt = Q + sun × area - G (T - T_air) - G_i (T - T_i)        C_i dT_i/dt = G_i (T - T_i)

    Each step is implicit. Q brings the air to the set point, as far as heater and compressor can.
    The defaults are assumed, for a compact car.
    """

    section = "cabin"
    model = "cabin"
    usual_ranges: ClassVar[UsualRanges] = {"setpoint_c": UsualRange(5, 35, "Is it in °F?")}

    setpoint_c: Celsius = parameter("Cabin temperature that climate control holds.", 22.0)
    initial_temperature_c: Celsius | None = parameter(
        "Cabin temperature at the start. Default: that of the air outside.", None
    )
    climate_control: bool = parameter("Whether heating and cooling are switched on.", True)
    heater: Literal["resistance", "heat-pump", "engine"] | None = parameter(
        "Source of heat: resistance, heat-pump or engine. Default: the engine if there is one, "
        "otherwise resistance.",
        None,
    )
    compressor: Literal["electric", "belt"] | None = parameter(
        "Drive of the compressor: electric or belt. Default: electric if there is a traction "
        "battery.",
        None,
    )
    max_heating_kw: NonNegative = parameter("Maximum heat flow of the heater.", 5.5)
    max_cooling_kw: NonNegative = parameter(
        "Maximum heat flow that the air conditioning removes.", 4.5
    )
    heat_pump_cop: Positive = parameter(
        "Coefficient of performance of the heat pump at 0 °C. It falls to 1 at -25 °C.", 2.3
    )
    cooling_cop: Positive = parameter(
        "Coefficient of performance of the air conditioning at 35 °C.", 2.2
    )
    drying_w_per_k: NonNegative = parameter(
        "Latent cooling load for each kelvin that the outside air is above 15 °C.", 20.0
    )
    fan_w: NonNegative = parameter(
        "Power of blower and fans while the cabin is heated or cooled.", 150.0
    )
    conductance_w_per_k: NonNegative = parameter(
        "Thermal conductance from cabin to outside, through the body and with fresh air.", 70.0
    )
    sun_area_m2: NonNegative = parameter(
        "Effective area through which sunshine heats the cabin.", 0.8
    )
    heat_capacity_j_per_k: Positive = parameter(
        "Heat capacity of the cabin's air and the light parts that warm with it.", 20_000.0
    )
    interior_j_per_k: Positive = parameter("Heat capacity of seats, trim and body.", 100_000.0)
    interior_w_per_k: NonNegative = parameter(
        "Thermal conductance between the cabin's air and its seats, trim and body.", 90.0
    )
    precondition_s: NonNegative = parameter(
        "Time for which climate control runs on the plug before a drive.", 0.0
    )

    sun = Input("environment.sunshine_w_per_m2", "W/m²")
    coolant = Input("engine.temperature_c", "°C", default=math.nan)
    coolant_capacity = Input("coolant.heat_capacity_j_per_k", "J/K", default=0.0)
    engine_spare = Input("engine.alternator_max_w", "W", default=0.0)
    has_battery = Has(BATTERY)
    plugged_in = Input("charger.plugged_in", "1", default=0.0)

    temperature_c = Output("°C", "temperature of the cabin's air")
    heat_w = Output("W", "heat into the cabin; negative when cooling")
    power_w = Load("electric power of climate control")
    belt_w = Output("W", "power that the compressor takes from the crankshaft")
    engine_heat_w = Output("W", record=False)
    wants_engine = Output("1", record=False)
    plug_j = Output("J", record=False, carried=False)

    used = Energy("climate control")

    climate_wh = Figure("climate_wh", "energy for the cabin, from the bus and the belt")
    heating_wh = Figure("cabin_heating_wh", "heat put into the cabin")
    plug_wh = Figure("precondition_wh", "energy from the plug for the cabin, before a drive")
    final_c = Figure("cabin_final_temperature_c", "cabin temperature at the end")

    interior = State()
    #: 1 from the start or from a charge until the next drive, which is preconditioned.
    was_plugged_in = State()
    # What follows from the length of a step.
    step_s = Derived()
    interior_share = Derived()
    own_w_per_k = Derived()
    coupled_w_per_k = Derived()
    total_w_per_k = Derived()
    k_per_w = Derived()
    wanted_w = Derived()
    vented_w = Derived()
    #: The time for which it has now been far from its set point, and the longest such spell.
    spell_s = Total()
    off_s = Total()

    @constant
    def heater_kind(self) -> float:
        """0 for a resistance, 1 for a heat pump, 2 for the engine, and NaN if it is left open."""
        return {"resistance": 0.0, "heat-pump": 1.0, "engine": 2.0, None: math.nan}[self.heater]

    @constant
    def belt_driven(self) -> float:
        return {"electric": 0.0, "belt": 1.0, None: math.nan}[self.compressor]

    def misfit(self, blocks: Mapping[str, Block]) -> str | None:
        if self.heater == "engine" and not has(blocks, ENGINE):
            return "has no engine to heat it. Set heater to resistance or heat-pump"
        if self.compressor == "belt" and (has(blocks, BATTERY) or not has(blocks, ENGINE)):
            return "can have a belt only in a car without a motor. Set compressor to electric"
        if self.precondition_s and not plugs_in(blocks):
            return "cannot be preconditioned, as the vehicle has no plug. Set precondition_s to 0"
        return None

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        yield from super().unused_keys(blocks)
        if is_real_day(blocks) and self.heater != "heat-pump":
            yield Unused(("heat_pump_cop",), "the heater is no heat pump")
        if not self.climate_control:
            cause = "climate_control is false"
            yield Unused(_OF_CLIMATE_CONTROL, cause, in_any_part=True)
            yield Unused(_OF_THE_BODY, cause, True, effect="changes only the cabin's temperature")

    def implausible(self, blocks: Mapping[str, Block]) -> Iterator[str]:
        mass_kg = getattr(blocks.get("chassis"), "mass_kg", None) or 0.0
        if self == Cabin() and mass_kg > _HEAVIEST_CAR_KG:
            yield (
                "conductance_w_per_k and all of [cabin] is a compact car's, which may be too "
                "small. See that of city-bus."
            )

    def start(self) -> None:
        self.temperature_c = self.interior = given(self.initial_temperature_c, self.air)
        self.was_plugged_in = 1.0

    def begin_phase(self) -> None:
        if self.parked > 0.0:
            self.was_plugged_in = max(self.was_plugged_in, self.plugged_in)
            return
        is_due, self.was_plugged_in = self.was_plugged_in, 0.0
        if is_due > 0.0 and self.precondition_s > 0.0:
            dt = self.precondition_s / _PLUG_STEPS
            for _ in range(_PLUG_STEPS):
                self.plan(dt, True)
                self.plug_j += self.power_w * dt
                self.move_on(dt, self.heat_w - self.vented_w)
            self.power_w = self.heat_w = 0.0

    def take_step_length(self, dt: float) -> None:
        if dt != self.step_s:
            share = self.interior_w_per_k * dt / self.interior_j_per_k
            self.step_s, self.interior_share = dt, share / (1.0 + share)
            self.own_w_per_k = self.heat_capacity_j_per_k / dt
            self.coupled_w_per_k = self.interior_w_per_k / (1.0 + share)
            self.total_w_per_k = self.own_w_per_k + self.conductance_w_per_k + self.coupled_w_per_k
            self.k_per_w = 1.0 / self.total_w_per_k

    def response(self, dt: float) -> tuple[float, float]:
        """The air after a step without climate control, and the watts for each kelvin more."""
        self.take_step_length(dt)
        held = self.own_w_per_k * self.temperature_c + self.conductance_w_per_k * self.air
        held += self.coupled_w_per_k * self.interior + self.sun * self.sun_area_m2
        return held * self.k_per_w, self.total_w_per_k

    def move_on(self, dt: float, heat: float) -> None:
        self.temperature_c = self.response(dt)[0] + heat * self.k_per_w
        self.interior += (self.temperature_c - self.interior) * self.interior_share

    def plan(self, dt: float, on_plug: bool) -> None:
        """Set the heat for a step, and what that takes."""
        self.heat_w = self.power_w = self.belt_w = self.engine_heat_w = 0.0
        wanted_engine, self.wants_engine, self.vented_w = self.wants_engine, 0.0, 0.0
        if not self.climate_control or self.parked > 0.0:
            return
        drift, total = self.response(dt)
        # On a mild day, the cabin may be 2 K warmer before the compressor starts.
        highest = self.setpoint_c + clamp(_MILD_C - self.air, 0.0, 2.0)
        if drift < self.setpoint_c:
            self.heat((self.setpoint_c - drift) * total, dt, on_plug)
            if self.heats_by_engine() and not on_plug:
                self.wants_engine = self.needs_engine(
                    total * (self.setpoint_c - drift), wanted_engine
                )
        elif drift > highest:
            surplus = (drift - highest) * total
            above = min(self.temperature_c, drift) - self.air
            self.vented_w = clamp(min(_VENTS, total) * above, 0.0, surplus)
            self.cool(surplus - self.vented_w)
        self.power_w += self.fan_w * min(abs(self.heat_w - self.vented_w) / _FULL_FAN_W, 1.0)

    def heats_by_engine(self) -> bool:
        return given(self.heater_kind, 0.0 if math.isnan(self.coolant) else 2.0) == 2.0

    def needs_engine(self, wanted: float, did_before: float) -> bool:
        least = _ENGINE_OFF_W if did_before > 0.0 else _ENGINE_ON_W
        return min(wanted, 1000.0 * self.max_heating_kw) > least

    def heat(self, wanted: float, dt: float, on_plug: bool) -> None:
        """On the plug, a resistance stands in for the engine."""
        self.heat_w = min(wanted, 1000.0 * self.max_heating_kw)
        if self.heats_by_engine() and not on_plug:
            core = _HEATER_CORE / (1.0 + _HEATER_CORE * dt / self.coolant_capacity)
            self.heat_w = clamp(core * (self.coolant - self.temperature_c), 0.0, self.heat_w)
            self.engine_heat_w = self.heat_w
        elif self.heater_kind == 1.0:
            gain = (self.heat_pump_cop - 1.0) * max(1.0 + self.air / 25.0, 0.0)
            self.power_w = self.heat_w / max(1.0 + gain, 0.1)
        else:
            self.power_w = self.heat_w

    def cool(self, wanted: float) -> None:
        cop = cooling_cop(self.cooling_cop, self.air)
        drying = self.drying_w_per_k * max(self.air - _DRY_C, 0.0) * min(wanted / _FULL_FAN_W, 1.0)
        work = min(wanted + drying, 1000.0 * self.max_cooling_kw) / cop
        if given(self.belt_driven, 1.0 if self.has_battery == 0.0 else 0.0) > 0.0:
            work = self.belt_w = min(work, 0.7 * self.engine_spare)
        else:
            self.power_w = work
        self.heat_w = -work * cop * wanted / (wanted + drying + 1e-300)

    def offer(self) -> None:
        self.plan(self.dt, False)
        self.wanted_w = self.power_w

    def commit(self) -> None:
        if self.power_w < self.wanted_w and self.engine_heat_w == 0.0 and self.belt_w == 0.0:
            self.heat_w *= self.power_w / self.wanted_w
        self.move_on(self.dt, self.heat_w - self.vented_w)
        self.used += (self.power_w + self.belt_w) * self.dt
        self.heating_wh += max(self.heat_w, 0.0) * self.dt / HOUR
        is_off = self.heat_w != 0.0 and abs(self.temperature_c - self.setpoint_c) > _OFF_BY_K
        self.spell_s = self.spell_s + self.dt if is_off else 0.0
        self.off_s = max(self.off_s, self.spell_s)

    def finish(self) -> None:
        self.climate_wh, self.plug_wh = self.used / HOUR, self.plug_j / HOUR
        self.final_c = self.temperature_c

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        if values["off_s"] > _OFF_FOR_S:
            yield (
                f"The cabin was over {_OFF_BY_K:g} K from its set point for {values['off_s']:.0f} "
                f"s, and ends at {values['temperature_c']:.0f} °C. Climate control is too weak."
            )
