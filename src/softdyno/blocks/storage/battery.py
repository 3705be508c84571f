"""What all battery models share: limits, state of charge, temperature, wear and the audit."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from softdyno.blocks.storage.cell import (
    RANGE_MARGIN,
    RANGE_MARGIN_K,
    Cell,
    beyond,
    span_rules,
    strayed,
)
from softdyno.blocks.storage.circuit import closing, power_at, within_drop
from softdyno.engine import (
    Block,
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
    Stop,
    Table,
    Tally,
    Vector,
    clamp,
    constant,
    given,
    parameter,
    position,
    read,
    read2,
)
from softdyno.engine.block import Essentials
from softdyno.engine.parameters import SMALLEST, Celsius, Count
from softdyno.engine.ports import Delivered, Fault
from softdyno.engine.tables import position_near
from softdyno.units import HOUR, ZERO_CELSIUS

EMPTY = "battery empty"
#: The temperature at which the wear stress factor is 1 (Dueck 2020, eq. 2.1).
WEAR_REFERENCE_K = 293.0
#: Assumed of a pack on a real day: its heat capacity, and the time constant of its cooling.
_J_PER_K_PER_WH, _SOAK_S = 8.0, 4 * HOUR
#: Against plating, the voltage that charging may add shrinks by e for so many kelvin colder.
_PLATING_K = 15.0


class Battery(Cell):
    """The base of all battery models: a pack of equal cells. Subclass it and write `circuit`.

    All parameters but those of the pack's size are those of one cell. From the cell's circuit, the
    limits, the current and the state of charge follow Bhatikar et al. (1999), Appendix A:

        I = (E - √(E² - 4 R P)) / 2R        V = E - R I

    `circuit` sets E as `emf`, and R as `discharge_resistance` and `charge_resistance`. A model
    with a state of its own sets it in `prepare`, and moves it on in `relax`. It may also change
    `capacity`, hold the current to a `model_limit`, and say that it is `exhausted`.

    Examples
    --------
    >>> class Plain(Battery):
    ...     def circuit(self):
    ...         self.emf = self.ocv
    ...         self.discharge_resistance = self.charge_resistance = 0.002
    """

    section = "battery"
    essential_kernels: ClassVar[Essentials] = dict.fromkeys(
        ("start", "offer", "commit", "after_commit", "finish")
    )

    in_place_of: ClassVar[Mapping[str, str]] = {
        "nominal_voltage_v": "series",
        "energy_kwh": "parallel",
    }

    energy_kwh: Positive | None = parameter("of the whole pack, in place of parallel", None)
    nominal_voltage_v: Positive | None = parameter("of the pack, in place of series", None)
    series: Count = parameter("cells in a string", 1)
    parallel: Positive = parameter("strings; a fraction scales the cell", 1.0)
    wh_per_vehicle_kg: Positive | None = parameter("sets parallel from chassis.mass_kg", None)
    initial_soc: Fraction = parameter("state of charge at the start", 1.0)
    min_soc: Fraction = parameter("the battery counts as empty here", 0.0)
    max_soc: Fraction = parameter("and takes no more charge here", 1.0)
    capacity_ah: Annotated[Table, Over("temperatures_c", low=SMALLEST)] = parameter(
        "at peukert_hours"
    )
    min_voltage_v: NonNegative = parameter("discharge is limited to stay above it", 0.0)
    max_voltage_v: Positive | None = parameter("charge is limited to stay below it", None)
    max_discharge_current_a: NonNegative | None = parameter("limit", None)
    max_charge_current_a: NonNegative | None = parameter("limit, as a positive number", None)
    coulombic_efficiency: Annotated[Table, Over("temperatures_c", low=0.01, high=1)] = parameter(
        "share of the charging current that is stored", 1.0
    )
    peukert_exponent: Annotated[float, Field(ge=1, le=2)] = parameter("1 for no rate effect", 1.0)
    peukert_hours: Positive = parameter("length of the discharge that gives capacity_ah", 5.0)
    state_of_health: Efficiency = parameter("capacity as a share of the new cell's", 1.0)
    resistance_factor: Positive = parameter("all voltage drops, as a multiple of its own", 1.0)
    cell_mass_kg: NonNegative = parameter("counts if the chassis has a glider mass", 0.0)
    ambient_temperature_c: Celsius = parameter("around the pack, unless it is a real day", 25.0)
    initial_temperature_c: Celsius | None = parameter("else the ambient temperature", None)
    heat_capacity_j_per_k: Positive | None = parameter(
        "else by its size on a real day, and on another the temperature stays put", None
    )
    cooling_w_per_k: NonNegative = parameter("heat flow to ambient for each kelvin above it", 0.0)
    cold_resistance_per_k: Fraction = parameter("its growth below the tables, on a real day", 0.035)
    cold_charge_share: Positive = parameter("of the OCV, that charging may add at 0 °C", 0.04)
    wear_stress_per_k: Fraction = parameter("k_T of the stress factor; doubles in 10 K", 0.0693)
    fitted_soc: Vector = parameter("lowest and highest value that the model was fitted on", ())
    fitted_current_a: Vector = parameter("the same for the current", ())
    fitted_temperature_c: Vector = parameter("the same for the temperature", ())

    demand = Input("bus.load_w", "W")
    bus_min_voltage = Input("motor.min_voltage_v", "V", default=0.0)
    bus_max_current = Input("motor.max_current_a", "A", default=math.nan)
    imposed_temperature = Input("bench.temperature_c", "°C", default=math.nan)
    air = Input("environment.air_temperature_c", "°C", default=math.nan)
    added_heat = Input("pack_climate.heat_w", "W", default=0.0)
    backup_power = Input("engine.max_power_kw", "kW", default=0.0)

    charge = Output("1", "state of charge", name="soc")
    voltage_v = Output("V", "mean voltage at the pack's terminals")
    current_a = Output("A", "pack current; positive on discharge")
    power_w = Output("W", "power at the terminals")
    temperature_c = Output("°C", "cell temperature")
    max_power_w = Output("W", "most that the pack could give")
    min_power_w = Output("W", "most that it could take, as a negative number")
    energy_j = Output("J", record=False)
    empty = Stop(EMPTY)

    chemical = Energy("battery", stored=True)
    heat = Energy("battery heat")
    # These two cancel, as the charge that Peukert's law frees was in the cell all along.
    held_back = Energy("charge held back by a high rate", stored=True)
    recovered = Energy("recovered charge", stored=True)
    delivered = Delivered()
    overload = Fault("was loaded past the limits that it offered")

    pack_kwh = Figure("battery_energy_kwh", "nominal energy of the whole pack")
    first_soc = Figure("initial_soc", "state of charge at the start")
    final_soc = Figure("final_soc", "state of charge at the end")
    rms_current = Figure("battery_rms_current_a", "root mean square over time")
    peak_current = Figure("battery_peak_current_a", "largest current, either way")
    lowest_voltage = Figure("battery_min_voltage_v", "lowest voltage of the pack")
    hottest = Figure("battery_max_temperature_c", "highest cell temperature")
    heat_wh = Figure("battery_heat_wh", "energy lost in the battery")
    wear = Figure("battery_wear_cycles", "throughput in full cycles, weighted by temperature")
    outside_s = Figure("battery_outside_fit_s", "time spent outside the model's fitted range")

    parts_mass = Tally("parts_mass_kg")
    # One cell, as it stands for this step.
    #: In coulombs. A model may change it, and it then follows the temperature in proportion.
    capacity = State()
    model_limit = State()
    exhausted = State()
    max_current = State()
    min_current = State()
    cell_voltage = State()
    # What follows from the temperature.
    rated_capacity = State()
    charge_efficiency = State()
    per_efficiency = State()
    stress = State()
    cold_factor = State()
    cold_rise = State()
    # Fixed for the run.
    cells = State()
    per_cell = State()
    heat_capacity = State()
    cooling = State()
    floor_voltage = State()
    ceiling_voltage = State()
    discharge_limit = State()
    charge_limit = State()
    # Sums and extremes.
    #: The charge withdrawn since the start, and the SOC at the start, at the present capacity.
    depth = State()
    origin = State()
    booked_depth = State()
    counted_soc = State()
    discharge_s = State()
    rate_factor = State()
    net_charge = State()
    squared_current = State()
    spent = State()
    #: Set by a range test that ends because the vehicle falls behind.
    too_weak = State()
    stray_soc = State()
    stray_current_a = State()
    stray_temperature_c = State()

    def prepare(self) -> None:
        """Set the model's own initial state."""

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
        sizes = {"energy_kwh", "parallel", "wh_per_vehicle_kg"}
        return sizes - {key} if key in sizes else super().displaced_by(key)

    @model_validator(mode="after")
    def _count_cells(self) -> Self:
        if self.nominal_voltage_v is not None:
            vars(self)["series"] = max(round(self.nominal_voltage_v / self.mean_ocv_v()), 1)
        if self.energy_kwh is not None:
            strings = self._strings_for(1000 * self.energy_kwh)
            # A count that is round but for the sixth digit of the energy is taken to be round.
            near = float(f"{strings:.3g}")
            vars(self)["parallel"] = near if math.isclose(near, strings, rel_tol=6e-6) else strings
        return self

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

    @constant
    def known_c(self) -> float:
        """The lowest temperature for which the model gives its own resistance."""
        return min((*self.temperatures_c, *self.fitted_temperature_c), default=25.0)

    @constant
    def has_range(self) -> float:
        return float(any((self.fitted_soc, self.fitted_current_a, self.fitted_temperature_c)))

    def rules(self) -> Iterator[Rule]:
        in_range = all(0 <= value <= 1 for value in self.soc)
        yield Rule(in_range, "soc", "must lie between 0 and 1; divide percentages by 100")
        one_size = self.energy_kwh is None or self.wh_per_vehicle_kg is None
        yield Rule(one_size, "wh_per_vehicle_kg", "cannot be given beside energy_kwh. Keep one")
        yield Rule(self.min_soc < self.max_soc, "min_soc", "must be below max_soc")
        if self.max_voltage_v is not None:
            ordered = self.min_voltage_v < self.max_voltage_v
            yield Rule(ordered, "min_voltage_v", "must be below max_voltage_v")
        yield from span_rules(self)

    def start(self) -> None:
        self.cells = self.series * self.parallel
        self.per_cell = 1.0 / self.cells
        self.parts_mass += self.cells * self.cell_mass_kg
        self.floor_voltage = max(self.min_voltage_v, self.bus_min_voltage / self.series)
        self.ceiling_voltage = given(self.max_voltage_v, math.inf)
        self.charge_limit = given(self.max_charge_current_a, math.inf)
        self.discharge_limit = min(
            given(self.max_discharge_current_a, math.inf),
            given(self.bus_max_current, math.inf) / self.parallel,
        )
        self.charge = self.counted_soc = self.origin = self.initial_soc
        self.rate_factor = self.rated_capacity = 1.0
        self.capacity = self.state_of_health
        self.model_limit = math.inf
        self.heat_capacity = given(self.heat_capacity_j_per_k, 0.0)
        self.cooling = self.cooling_w_per_k
        if self.on_a_real_day() and self.heat_capacity == 0.0:
            self.heat_capacity = _J_PER_K_PER_WH * self.cell_wh
            self.cooling = self.cooling if self.cooling > 0.0 else self.heat_capacity / _SOAK_S
        own = given(self.initial_temperature_c, given(self.air, self.ambient_temperature_c))
        self.hottest = -math.inf
        self.take_temperature(given(self.imposed_temperature, own))
        self.prepare()
        self.ocv = read2(self.ocv_v, position(self.soc, self.charge), self.row)
        self.voltage_v = self.lowest_voltage = self.ocv * self.series

    def on_a_real_day(self) -> bool:
        return not math.isnan(self.air)

    def take_temperature(self, celsius: float) -> None:
        self.temperature_c = celsius
        self.hottest = max(self.hottest, celsius)
        self.row = position_near(self.temperatures_c, celsius, self.row)
        rated = read(self.capacity_ah, self.row) * HOUR
        if rated != self.rated_capacity:
            self.capacity = self.capacity / self.rated_capacity * rated
            self.rated_capacity = rated
        efficiency = read(self.coulombic_efficiency, self.row)
        if efficiency != self.charge_efficiency:
            self.charge_efficiency, self.per_efficiency = efficiency, 1.0 / efficiency
        kelvin = celsius + ZERO_CELSIUS
        excess = (kelvin - WEAR_REFERENCE_K) * WEAR_REFERENCE_K / kelvin
        self.stress = math.exp(self.wear_stress_per_k * excess)
        if self.on_a_real_day():
            self.cold_factor = 1.0
            if celsius < self.known_c:
                self.cold_factor = math.exp(self.cold_resistance_per_k * (self.known_c - celsius))
            self.cold_rise = self.cold_charge_share * math.exp(celsius / _PLATING_K)

    def grow_drops(self) -> None:
        grown = self.ocv + self.resistance_factor * (self.emf - self.ocv)
        self.emf = clamp(grown, 0.01 * self.ocv, max(self.ceiling_voltage, self.ocv))
        self.discharge_resistance *= self.resistance_factor
        self.charge_resistance *= self.resistance_factor

    def offer(self) -> None:
        self.look_up(self.charge)
        if self.resistance_factor != 1.0:
            self.grow_drops()
        emf = self.emf
        rise = self.ceiling_voltage - emf
        if self.on_a_real_day():
            self.discharge_resistance *= self.cold_factor
            self.charge_resistance *= self.cold_factor
            rise = min(rise, self.cold_rise * self.ocv)
        whole = self.capacity / (self.rate_factor * self.dt)  # empties a full cell in this step
        sag = emf - max(self.floor_voltage, 0.5 * emf)
        most = min(self.discharge_limit, self.model_limit, (self.charge - self.min_soc) * whole)
        self.max_current = within_drop(most, self.discharge_resistance, sag)
        most = min(self.charge_limit, (self.max_soc - self.charge) * whole * self.per_efficiency)
        self.min_current = -within_drop(most, self.charge_resistance, rise)
        self.max_power_w = self.cells * power_at(self.max_current, emf, self.discharge_resistance)
        self.min_power_w = self.cells * power_at(self.min_current, emf, self.charge_resistance)

    def offer_at(self, soc: float) -> None:
        """For a planner: take up a state of charge, and offer what the pack could do there."""
        self.charge = soc
        self.offer()

    def terminal_power(self, power: float) -> float:
        """The pack's power for one at the bus. A converter in front of it answers otherwise."""
        return power

    def stored(self, current: float) -> float:
        """The part of a current that changes the charge."""
        return current if current > 0.0 else current * self.charge_efficiency

    def respond(self, power: float) -> None:
        """Set `cell_current` and `cell_voltage` for a power that is within the offer."""
        self.cell_voltage, self.cell_current = self.at_power(power)

    def commit(self) -> None:
        self.respond(self.demand * self.per_cell)
        current, dt = self.cell_current, self.dt
        stored = self.stored(current)
        heat = (self.ocv - self.cell_voltage) * current + self.ocv * (stored - current)
        self.heat += self.cells * heat * dt
        self.current_a = current * self.parallel
        self.voltage_v = self.cell_voltage * self.series
        self.power_w = self.current_a * self.voltage_v
        self.energy_j += self.power_w * dt
        self.delivered += self.demand * dt
        if not self.min_power_w <= self.demand <= self.max_power_w:
            offered = clamp(self.demand, self.min_power_w, self.max_power_w)
            self.overload += abs(self.demand - offered) * dt
        self.net_charge += self.current_a * dt
        self.squared_current += self.current_a * self.current_a * dt
        self.peak_current = max(self.peak_current, abs(self.current_a))
        self.lowest_voltage = min(self.lowest_voltage, self.voltage_v)
        soc_per_a = dt / self.capacity
        self.wear += 0.5 * self.stress * soc_per_a * abs(current)
        if self.has_range > 0.0:
            self.watch_range()
        counted = self.charge - stored * soc_per_a * self.rate_factor
        self.count_charge(stored)
        self.relax()
        self.warm(heat)
        self.spent = min(counted, self.charge) <= self.min_soc + 1e-7 or self.exhausted > 0.0
        drained = self.spent > 0.0 or self.emf <= 1.005 * self.floor_voltage
        if drained and self.demand >= 0.0 and self.backup_power == 0.0:
            self.empty = 1.0

    def count_charge(self, stored: float) -> None:
        """Peukert's law on the net charge withdrawn, at its mean rate over the time discharging."""
        self.depth += stored * (self.dt / self.capacity)
        self.book_depth()
        if self.peukert_exponent != 1.0:
            self.discharge_s += self.dt if stored > 0.0 else 0.0
            self.rate_factor = 1.0
            if self.depth > 0.0:
                rate = self.depth * self.peukert_hours * HOUR / self.discharge_s
                self.rate_factor = max(rate, 0.05) ** (self.peukert_exponent - 1.0)
            rise = self.depth_soc() - self.counted_soc
            if rise > 0.0 and stored >= 0.0:
                freed = self.cells * self.ocv * rise * self.capacity
                self.recovered += freed
                self.held_back -= freed
        self.recount()

    def depth_soc(self) -> float:
        return clamp(self.origin - self.depth * self.rate_factor, 0.0, 1.0)

    def recount(self) -> None:
        moved = self.charge - self.counted_soc
        self.counted_soc = self.depth_soc()
        self.charge = self.counted_soc + moved

    def book_depth(self) -> None:
        """Book the change of the charge that is held, at the open-circuit voltage."""
        withdrawn = (self.depth - self.booked_depth) * self.capacity
        self.chemical -= self.cells * self.ocv * withdrawn
        self.booked_depth = self.depth

    def after_commit(self) -> None:
        """If a kernel has set `charge` itself, that holds, and is booked as any other change."""
        if self.charge != self.counted_soc:
            self.depth += (self.counted_soc - self.charge) / self.rate_factor
            self.counted_soc = self.charge
            self.book_depth()

    def warm(self, heat: float) -> None:
        """C dT/dt = heat - cooling (T - T_ambient), solved exactly over the step."""
        celsius = self.imposed_temperature
        if math.isnan(celsius):
            if self.heat_capacity == 0.0:
                return
            cooling, ambient = self.cooling + 1e-30, given(self.air, self.ambient_temperature_c)
            flow = heat + self.added_heat * self.per_cell - cooling * (self.temperature_c - ambient)
            rise = flow * (closing(cooling * self.dt, self.heat_capacity) / cooling)
            celsius = max(self.temperature_c + rise, 1.0 - ZERO_CELSIUS)
        before = self.rated_capacity
        self.take_temperature(celsius)
        if self.rated_capacity != before:
            self.keep_withdrawn_charge(before / self.rated_capacity)

    def keep_withdrawn_charge(self, growth: float) -> None:
        """The Ah below full stay when the capacity changes, or heating a cell would charge it."""
        self.depth *= growth
        self.booked_depth *= growth
        self.origin = 1.0 - (1.0 - self.origin) * growth
        self.recount()

    def watch_range(self) -> None:
        soc = beyond(self.fitted_soc, self.charge, RANGE_MARGIN, 0.0)
        current = beyond(self.fitted_current_a, self.cell_current, RANGE_MARGIN, 0.0)
        temperature = beyond(self.fitted_temperature_c, self.temperature_c, 0.0, RANGE_MARGIN_K)
        if soc + current + temperature > 0.0:
            self.outside_s += self.dt
            self.stray_soc = max(self.stray_soc, soc)
            self.stray_current_a = max(self.stray_current_a, current)
            self.stray_temperature_c = max(self.stray_temperature_c, temperature)

    def finish(self) -> None:
        self.pack_kwh = self.cells * self.cell_wh * self.state_of_health / 1000.0
        self.first_soc = self.initial_soc
        self.final_soc = self.charge
        self.rms_current = math.sqrt(self.squared_current / max(self.time, 1e-300))
        self.heat_wh = self.heat / HOUR

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        if values["empty"]:
            cause = "" if values["spent"] else ", at its lowest voltage"
            if values["too_weak"]:
                cause = ", as it was too weak to keep the vehicle on the cycle"
            yield f"The battery was empty after {values['time']:.6g} s{cause}. The run ends there."
        if values["outside_s"]:
            quantities = (
                ("SOC", "soc", ""),
                ("cell current", "current_a", " A"),
                ("temperature", "temperature_c", " °C"),
            )
            yield f"The battery model was {strayed(self, values, *quantities)}"
