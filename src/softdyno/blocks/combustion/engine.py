"""What all combustion engines share: the torque curve, idle, cut-off, starts and fuel figures."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar, Literal, Self

from softdyno.blocks.abilities import (
    BATTERY,
    ENGINE,
    FUEL,
    GENERATOR,
    has,
)
from softdyno.blocks.body.road_load import per_tonne_km
from softdyno.blocks.combustion.emission_maps import MAP_KEYS, EmissionMaps
from softdyno.blocks.scaling import USUAL_KW, Scalable, peak_kw
from softdyno.blocks.thermal.environment import MILD_DAY, is_real_day
from softdyno.engine import (
    Axis,
    Block,
    Derived,
    Efficiency,
    Energy,
    Figure,
    Fraction,
    Input,
    NonNegative,
    Output,
    Over,
    Positive,
    Rule,
    State,
    Table,
    Tally,
    clamp,
    constant,
    given,
    parameter,
    position,
    read,
)
from softdyno.engine.block import Essentials, Unused, UsualRange, UsualRanges
from softdyno.engine.parameters import Celsius
from softdyno.engine.ports import Fault, Has
from softdyno.units import HOUR, MILE, RPM, US_GALLON_L

#: Lower heating value in MJ/kg, density in kg/L, and kg of CO2 for each kg, of US test fuels.
FUELS = {"petrol": (43.0, 0.743, 3.16), "diesel": (42.8, 0.851, 3.16)}

#: The best large marine diesels reach about 0.55. A step above this fails the audit.
MAX_EFFICIENCY = 0.6
_ABOVE_IDLE = 1.15


class Engine(EmissionMaps, Scalable):
    """The base of all combustion engines. Subclass it and write `burn`.

    Without a table, full torque is P / ω_p × (1 + x - x²), where x is the speed over ω_p, that of
    peak power. Dragged by the wheels, the engine brakes with its friction, which then also drives
    the accessories, and its fuel tapers to nothing. It is warm unless the weather is set.

    In a car without a battery, the accessories take torque from the crankshaft. While the engine is
    stopped they live on the starter battery, which it refills when it runs.

    Examples
    --------
    >>> class Steady(Engine):
    ...     def burn(self, speed, torque):
    ...         return 0.15 + speed * torque / (0.36 * self.joules_per_g)
    """

    section = "engine"
    abilities = frozenset({ENGINE, FUEL})
    keys_of_use = (
        "start_stop",
        "start_fuel_g",
        "stop_reserve_wh",
        "fuel_cut_off",
        "initial_temperature_c",
    )
    adaptive_keys = ("cut_off_above_rpm",)
    usual_kg = 0.47
    map_keys: ClassVar[tuple[str, ...]] = ("torque_curve_nm", "emission_torque_nm", *MAP_KEYS)
    scaled_keys: ClassVar[tuple[str, ...]] = (*Scalable.scaled_keys, *map_keys)
    #: The keys that act only while the wheels drag it.
    overrun_keys: ClassVar[tuple[str, ...]] = ("fuel_cut_off", "cut_off_above_rpm")
    usual_ranges: ClassVar[UsualRanges] = {
        "max_power_kw": USUAL_KW,
        "heating_value_mj_per_kg": UsualRange(15, 150, "Is it in kJ/kg or kWh/kg?"),
        "fuel_density_kg_per_l": UsualRange(0, 1.5, "Is it in kg/m³?"),
        "initial_temperature_c": UsualRange(-70, 130, "Is it in °F?"),
    }
    essential_kernels: ClassVar[Essentials] = dict.fromkeys(("start", "commit", "finish"))

    fuel: Literal["petrol", "diesel"] = parameter(
        "Kind of fuel. It sets the heating value, the density and the CO₂.", "petrol"
    )
    heating_value_mj_per_kg: Positive | None = parameter(
        "Lower heating value of the fuel. Default: typical for its kind.", None
    )
    fuel_density_kg_per_l: Positive | None = parameter(
        "Density of the fuel. Default: typical for its kind.", None
    )
    max_power_kw: Positive = parameter(
        "Rated power at the crankshaft. Raising it over a torque curve scales that curve."
    )
    peak_power_rpm: Positive = parameter("Engine speed at rated power.", 5500.0)
    idle_speed_rpm: Positive = parameter("Idle speed, the lowest at which the engine runs.", 750.0)
    max_speed_rpm: Positive = parameter("Highest engine speed.", 6000.0)
    map_speed_rpm: Axis = parameter(
        "Engine speeds of the torque curve, and of a fuel map's rows.", ()
    )
    torque_curve_nm: Annotated[Table, Over("map_speed_rpm")] = parameter(
        "Full-load torque at each map_speed_rpm. Default: a typical shape.", None
    )
    friction: Fraction = parameter(
        "Friction torque at low speed, as a share of the torque at rated power.", 0.11
    )
    friction_rise: Fraction = parameter(
        "Further friction torque at peak_power_rpm, as a share of the torque there. It grows with "
        "speed².",
        0.16,
    )
    fuel_cut_off: bool = parameter(
        "Whether fuel is cut off while the wheels turn the engine.", True
    )
    cut_off_above_rpm: NonNegative = parameter(
        "Engine speed above which fuel is cut off on overrun. A default that does not suit the "
        "engine's speeds is adjusted.",
        1500.0,
    )
    start_stop: bool = parameter(
        "Whether the engine stops when it is not needed. Otherwise it idles.", True
    )
    start_fuel_g: NonNegative = parameter("Fuel used by each engine start.", 0.3)
    accessory_efficiency: Efficiency = parameter(
        "Efficiency from fuel to the accessories, in a vehicle with no traction battery.", 0.25
    )
    alternator_efficiency: Efficiency = parameter(
        "Efficiency from the crankshaft to the accessories.", 0.6
    )
    stop_reserve_wh: NonNegative = parameter(
        "Energy that the accessories may use before a stopped engine restarts.", 20.0
    )
    initial_temperature_c: Celsius | None = parameter(
        "Engine temperature at the start, when the weather is set. Default: that of the air.", None
    )
    mass_kg: NonNegative = parameter(
        "Mass of this part. It is added to chassis.glider_mass_kg, if that is given.", 0.0
    )

    speed = Input("coupling.engine_speed_radps", "rad/s")
    torque = Input("coupling.engine_torque_nm", "Nm")
    accessory_load = Input("engine.accessory_load_w", "W", default=0.0)
    distance = Input("chassis.distance_m", "m")
    freight = Input("chassis.freight_kg_m", "kg m", default=0.0)
    mechanical_load = Input("accessories.mechanical_power_w", "W", default=0.0)
    belt_load = Input("cabin.belt_w", "W", default=0.0)
    cold_friction = Input("coolant.added_friction", "1", default=0.0)
    cold_fuel = Input("coolant.added_fuel", "1", default=0.0)
    too_cold_to_stop = Input("coolant.keeps_running", "1", default=0.0)
    parked = Input("cycle.parked", "1", default=0.0)
    asked_speed = Input("cycle.speed_mps", "m/s", default=0.0)
    has_battery = Has(BATTERY)

    speed_rpm = Output("rpm", "crankshaft speed; 0 when stopped")
    torque_nm = Output("Nm", "crankshaft torque")
    power_w = Output("W", "crankshaft power")
    fuel_gps = Output("g/s", "fuel flow")
    running = Output("1", record=False)
    alternator_max_w = Output("W", record=False)

    tank = Energy("fuel", stored=True)
    starter_battery = Energy("starter battery", stored=True)
    heat = Energy("engine heat")
    mechanical = Energy("mechanical accessories")
    excess_work = Fault(f"did more work than {MAX_EFFICIENCY:.0%} of its fuel's energy")

    fuel_g = Figure("fuel_g", "fuel burnt")
    fuel_kwh = Figure("fuel_kwh", "energy of the fuel burnt, by its lower heating value")
    litres = Figure("fuel_l_per_100km", "volume of fuel for the distance")
    mpg = Figure("fuel_mpg", "miles for each US gallon of fuel")
    co2 = Figure("co2_g_per_km", "CO₂ from the tailpipe")
    freight_use = Figure(
        "fuel_wh_per_tonne_km", "the fuel's energy for each tonne of payload and km"
    )
    freight_co2 = Figure("co2_g_per_tonne_km", "the CO₂ for each tonne of payload and km")
    starts = Figure("engine_starts", "times that the engine was started")

    parts_mass = Tally("parts_mass_kg")
    joules_per_g = Derived()
    rated_power = Derived()
    rated_torque = Derived()
    per_peak_speed = Derived()
    idle_speed = Derived()
    max_speed = Derived()
    refilling = State()
    # How the cold acts in this step. A planner sets these for other steps.
    added_friction = Derived()
    added_fuel = Derived()
    may_stop = Derived()

    def burn(self, speed: float, torque: float) -> float:
        """Grams a second at a speed in rad/s and a torque from 0 Nm up."""
        raise NotImplementedError

    @constant
    def properties(self) -> tuple[float, float, float]:
        return FUELS[self.fuel]

    def rules(self) -> Iterator[Rule]:
        yield Rule(
            self.idle_speed_rpm < self.peak_power_rpm,
            "idle_speed_rpm",
            "must be below peak_power_rpm",
        )
        yield Rule(
            self.peak_power_rpm <= self.max_speed_rpm,
            "peak_power_rpm",
            "cannot exceed max_speed_rpm",
        )

    def curve_peak_kw(self) -> float | None:
        if self.torque_curve_nm is None:
            return None
        return peak_kw(self.map_speed_rpm, self.torque_curve_nm, math.inf, self.max_speed_rpm)

    def fitting_rpm(self, usual_rpm: float, share: float) -> float:
        """A car engine's speed, held above idle and within a share of the way to peak power."""
        most = self.idle_speed_rpm + share * (self.peak_power_rpm - self.idle_speed_rpm)
        return min(max(usual_rpm, _ABOVE_IDLE * self.idle_speed_rpm), most)

    def sized(self, blocks: Mapping[str, Block]) -> Self:
        return self.adapted(cut_off_above_rpm=self.fitting_rpm(self.cut_off_above_rpm, 0.25))

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        if not self.start_stop:
            yield Unused(("start_fuel_g", "stop_reserve_wh"), "start_stop is false")
        if not self.fuel_cut_off:
            yield Unused(("cut_off_above_rpm",), "fuel_cut_off is false")
        if has(blocks, BATTERY):
            alternator = ("accessory_efficiency", "alternator_efficiency", "stop_reserve_wh")
            yield Unused(alternator, "the battery feeds the accessories")
            yield Unused(self.overrun_keys, "the wheels never drag a hybrid's engine")
        if has(blocks, GENERATOR):
            cause = "the generator keeps it below peak_power_rpm"
            yield Unused(("max_speed_rpm",), cause, in_any_part=True)
        if not is_real_day(blocks):
            yield Unused(("initial_temperature_c",), MILD_DAY, in_any_part=True)

    def start(self) -> None:
        self.parts_mass += self.mass_kg
        self.joules_per_g = 1000.0 * given(self.heating_value_mj_per_kg, self.properties[0])
        self.rated_power = 1000.0 * self.max_power_kw
        self.per_peak_speed = 1.0 / (self.peak_power_rpm * RPM)
        self.rated_torque = self.rated_power * self.per_peak_speed
        self.idle_speed, self.max_speed = self.idle_speed_rpm * RPM, self.max_speed_rpm * RPM
        is_under_way = self.asked_speed > 0.0 and self.has_battery == 0.0
        self.running, self.may_stop = is_under_way or not self.start_stop, self.start_stop
        self.alternator_max_w = self.alternator_limit(0.0)

    def offer(self) -> None:
        self.added_friction, self.added_fuel = self.cold_friction, self.cold_fuel
        self.may_stop = self.start_stop and self.too_cold_to_stop + self.belt_load == 0.0

    def most_torque(self, speed: float) -> float:
        """At a speed, or if that is below idle, at idle behind a slipping clutch.

        It is what the mechanical accessories leave.
        """
        speed = max(speed, self.idle_speed)
        if len(self.torque_curve_nm) > 0:
            torque = read(self.torque_curve_nm, position(self.map_speed_rpm, speed / RPM))
            torque = min(torque, self.rated_power / speed)
        else:
            x = speed * self.per_peak_speed
            torque = self.rated_torque * max(1.0 + x - x * x, 0.0)
        if self.mechanical_load > 0.0:
            return max(torque - self.mechanical_load / speed, 0.0)
        return torque

    def with_mechanical(self, speed: float, torque: float) -> float:
        """The crankshaft's torque for one at its output."""
        if self.mechanical_load > 0.0:
            return torque + self.mechanical_load / max(speed, self.idle_speed)
        return torque

    def accessory_torque(self, speed: float) -> float:
        """The part of that which the alternator and a belt-driven compressor take."""
        power = self.accessory_load + self.alternator_efficiency * self.belt_load
        return power / (self.alternator_efficiency * max(speed, self.idle_speed))

    def alternator_limit(self, speed: float) -> float:
        """The most that the accessories can have at a speed."""
        return self.alternator_efficiency * max(speed, self.idle_speed) * self.most_torque(speed)

    def drag(self, speed: float) -> float:
        """The torque of friction and pumping."""
        x = speed * self.per_peak_speed
        return self.rated_torque * (self.friction + self.friction_rise * x * x)

    def firing(self, speed: float, torque: float) -> float:
        """The share of its fuel that still flows while the wheels drag the engine."""
        if torque < 0.0 and self.fuel_cut_off and speed > self.cut_off_above_rpm * RPM:
            return clamp(1.0 + torque / self.drag(speed), 0.0, 1.0)
        return 1.0

    def flow(self, speed: float, torque: float) -> float:
        """Grams a second at any torque. A speed of zero means that the engine is not wanted."""
        if speed == 0.0 and self.may_stop > 0.0:
            return 0.0
        torque = self.with_mechanical(speed, torque)
        turning = max(speed, self.idle_speed)
        burnt = self.burn(turning, self.load_at(turning, torque))
        return burnt * self.firing(speed, torque) * (1.0 + self.added_fuel)

    def load_at(self, speed: float, torque: float) -> float:
        """The torque at which the warm engine's maps are read, for one at the crankshaft."""
        load = max(torque, 0.0)
        if self.added_friction + self.belt_load > 0.0:
            load += self.added_friction * self.drag(speed) + self.belt_load / speed
        return load

    def emission(self, pollutant: int, speed: float, torque: float) -> float:
        """Grams a second of a pollutant from the warm engine, at a point that `flow` takes."""
        if speed == 0.0 and self.may_stop > 0.0:
            return 0.0
        turning, torque = max(speed, self.idle_speed), self.with_mechanical(speed, torque)
        out = self.engine_out(pollutant, turning, self.load_at(turning, torque))
        return out * self.firing(speed, torque)

    def accessory_flow(self, electric: float) -> float:
        """The further grams a second for this power from the alternator."""
        return electric / (self.accessory_efficiency * self.joules_per_g)

    def feed_accessories(self, wanted: bool) -> float:
        """The alternator's power in this step. The starter battery gives or takes the rest."""
        load, owed = self.accessory_load, -self.starter_battery
        if owed + load * self.dt > self.stop_reserve_wh * HOUR:
            self.refilling = 1.0
        power = 0.0
        if wanted or self.refilling > 0.0:
            power = load + clamp(owed / self.dt, 0.0, min(load, self.alternator_max_w - load))
        self.starter_battery += (power - load) * self.dt
        if self.starter_battery > -1e-6:
            self.refilling = 0.0
        return power

    def commit(self) -> None:
        wanted = self.speed > 0.0 or not (self.may_stop > 0.0 or self.parked > 0.0)
        electric = 0.0 if self.parked > 0.0 else self.feed_accessories(wanted)
        running = wanted or electric > 0.0
        self.alternator_max_w = self.alternator_limit(self.speed)
        firing = self.firing(self.speed, self.with_mechanical(self.speed, self.torque))
        dragged = (1.0 - firing) * self.drag(self.speed) * self.speed
        fuelled = self.accessory_flow(max(electric - dragged, 0.0))
        flow = self.flow(max(self.speed, self.idle_speed), self.torque) if running else 0.0
        grams = (flow + fuelled) * self.dt
        if running and self.running == 0.0:
            self.starts += 1.0
            grams += self.start_fuel_g * self.start_stop
        self.running, self.torque_nm, self.power_w = running, self.torque, self.speed * self.torque
        self.speed_rpm = max(self.speed, self.idle_speed) * (1.0 / RPM) if running else 0.0
        self.fuel_gps = grams / self.dt
        self.fuel_g += grams
        mechanical = running * self.mechanical_load
        self.mechanical += mechanical * self.dt
        given_w = self.power_w + electric + self.belt_load + mechanical
        self.heat += grams * self.joules_per_g - given_w * self.dt
        excess = max(self.power_w, 0.0) - MAX_EFFICIENCY * flow * self.joules_per_g
        self.excess_work += max(excess, 0.0) * self.dt

    def per_100km(self, grams: float) -> float:
        litres = grams / (1000.0 * given(self.fuel_density_kg_per_l, self.properties[1]))
        return 1e5 * litres / self.distance if self.distance > 0.0 else math.nan

    def miles_per_gallon(self, grams: float) -> float:
        litres = self.per_100km(grams)
        return 1e5 / MILE * US_GALLON_L / litres if litres > 0.0 else math.nan

    def co2_per_km(self, grams: float) -> float:
        co2_g = self.properties[2] * grams
        return 1000.0 * co2_g / self.distance if self.distance > 0.0 else math.nan

    def finish(self) -> None:
        self.tank = -self.fuel_g * self.joules_per_g
        self.fuel_kwh = -self.tank / (1000.0 * HOUR)
        self.litres = self.per_100km(self.fuel_g)
        self.freight_use = per_tonne_km(1000.0 * self.fuel_kwh, self.freight)
        self.freight_co2 = per_tonne_km(self.properties[2] * self.fuel_g, self.freight)
        self.mpg, self.co2 = self.miles_per_gallon(self.fuel_g), self.co2_per_km(self.fuel_g)


def driving_engine(blocks: Mapping[str, Block]) -> Engine | None:
    """The engine, if there is one that turns the driveline."""
    engine = blocks.get("engine")
    return engine if isinstance(engine, Engine) and not has(blocks, GENERATOR) else None
