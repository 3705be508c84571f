"""What all battery models share: the step, the wear, and the figures of a run."""

import math
from collections.abc import Iterator, Mapping
from typing import ClassVar

from softdyno.blocks.abilities import BATTERY, FUEL
from softdyno.blocks.storage.pack.limits import Limits
from softdyno.blocks.storage.pack.size import SIZE_KEYS
from softdyno.blocks.storage.pack.watch import RangeWatch
from softdyno.blocks.thermal.pack_heat import PackHeat
from softdyno.engine import (
    Derived,
    Energy,
    Figure,
    Fraction,
    Input,
    Output,
    Positive,
    State,
    Stop,
    Total,
    clamp,
    constant,
    given,
    parameter,
    position,
    read2,
)
from softdyno.engine.block import Essentials, UsualRange, UsualRanges
from softdyno.engine.ports import Delivered, Fault, Has
from softdyno.engine.tables import position_near
from softdyno.units import HOUR, ZERO_CELSIUS

EMPTY = "battery empty"
#: The temperature at which the wear stress factor is 1 (Dueck 2020, eq. 2.1).
WEAR_REFERENCE_K = 293.0
#: These describe how the pack is used, and not its cells, so they stay with the vehicle.
OF_THE_PACK = (
    "initial_soc",
    "min_soc",
    "max_soc",
    "ambient_temperature_c",
    "initial_temperature_c",
    "max_temperature_c",
    "state_of_health",
    "resistance_factor",
)


class Battery(RangeWatch, PackHeat, Limits):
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
    abilities = frozenset({BATTERY})
    keys_of_use = (*OF_THE_PACK, "series", "nominal_voltage_v", *SIZE_KEYS)
    usual_ranges: ClassVar[UsualRanges] = {
        "usable_kwh": UsualRange(0, 5000, "Is it in Wh?"),
        "energy_kwh": UsualRange(0, 5000, "Is it in Wh?"),
        "capacity_ah": UsualRange(0, 1500, "Is it in mAh?"),
        "ambient_temperature_c": UsualRange(-100, 90, "Is it in °F?"),
        "initial_temperature_c": UsualRange(-100, 90, "Is it in °F?"),
    }
    essential_kernels: ClassVar[Essentials] = dict.fromkeys(
        ("start", "after_restore", "offer", "commit", "after_commit", "finish")
    )

    resistance_factor: Positive = parameter(
        "Factor on all of the cell's voltage drops, as for an aged pack.", 1.0
    )
    wear_stress_per_k: Fraction = parameter(
        "Relative rise of battery_wear_cycles per kelvin. The default doubles it in 10 K.", 0.0693
    )

    demand = Input("bus.load_w", "W")
    burns_fuel = Has(FUEL)
    endless_test = Input("bench.endless", "1", default=0.0)
    parked = Input("cycle.parked", "1", default=0.0)
    plug_limit = Input("charger.max_cell_current_a", "A", default=math.inf)
    plug_factor = Input("charger.drop_factor", "1", default=1.0)

    voltage_v = Output("V", "mean voltage at the pack's terminals")
    current_a = Output("A", "pack current; positive on discharge")
    power_w = Output("W", "power at the terminals")
    cell_current_a = Output("A", "current of one cell; positive on discharge", carried=False)
    cell_power_w = Output("W", "power at the terminals of one cell", carried=False)
    energy_j = Output("J", record=False, carried=False)
    empty = Stop(EMPTY)

    heat = Energy("battery heat")
    delivered = Delivered()
    overload = Fault("was loaded past the limits that it offered")

    pack_kwh = Figure("battery_energy_kwh", "nominal energy of the whole pack")
    first_soc = Figure("initial_soc", "state of charge at the start")
    final_soc = Figure("final_soc", "state of charge at the end")
    rms_current = Figure("battery_rms_current_a", "RMS current of the pack")
    peak_current = Figure("battery_peak_current_a", "largest current, either way")
    lowest_voltage = Figure("battery_min_voltage_v", "lowest voltage of the pack")
    heat_wh = Figure("battery_heat_wh", "energy lost in the battery")
    wear = Figure("battery_wear_cycles", "throughput in full cycles, weighted by temperature")

    #: The temperature that the keys give for the start.
    given_c = State()
    exhausted = State()
    cell_voltage = State()
    stress = Derived()
    net_charge = Total()
    squared_current = Total()
    spent = Derived()
    #: The currents of one cell that its temperature allows, as positive numbers.
    heat_limit_out = Derived()
    heat_limit_in = Derived()
    #: Set by a range test that ends because the vehicle falls behind.
    too_weak = Total()

    def prepare(self) -> None:
        """Set the model's own initial state."""

    @constant
    def known_c(self) -> float:
        """The lowest temperature for which the model gives its own resistance."""
        return min((*self.temperatures_c, *self.fitted_temperature_c), default=25.0)

    def start(self) -> None:
        self.start_size()
        self.start_limits()
        self.start_counting()
        self.first_soc, self.given_c = self.initial_soc, self.start_heat()
        self.take_temperature(self.given_c)
        self.prepare()
        self.ocv = read2(self.ocv_v, position(self.soc, self.charge), self.row)
        self.voltage_v = self.lowest_voltage = self.ocv * self.series

    def after_restore(self) -> None:
        """The keys may have changed since, as they do when the pack has aged."""
        self.take_health()
        self.cell_current_a = self.cell_current
        self.cell_power_w = self.cell_current * self.cell_voltage
        given_c = self.start_heat()
        if self.is_isothermal() and given_c != self.given_c:
            self.temperature_c = given_c
        self.first_soc, self.given_c, self.lowest_voltage = self.charge, given_c, self.voltage_v
        self.take_temperature(self.temperature_c)

    def take_temperature(self, celsius: float) -> None:
        self.temperature_c = celsius
        self.hottest = max(self.hottest, celsius)
        self.row = position_near(self.temperatures_c, celsius, self.row)
        self.read_capacity()
        kelvin = celsius + ZERO_CELSIUS
        excess = (kelvin - WEAR_REFERENCE_K) * WEAR_REFERENCE_K / kelvin
        self.stress = math.exp(self.wear_stress_per_k * excess)
        if self.on_a_real_day():
            self.find_cold_effects(self.known_c)

    def overpotential_factor(self) -> float:
        """The factor on all of the model's voltage drops in this step."""
        return self.resistance_factor * self.plug_factor

    def scale_overpotentials(self) -> None:
        grown = self.ocv + self.overpotential_factor() * (self.emf - self.ocv)
        self.emf = clamp(grown, 0.01 * self.ocv, max(self.ceiling_voltage, self.ocv))
        self.scale_resistances(self.overpotential_factor())

    def scale_resistances(self, factor: float) -> None:
        self.discharge_resistance *= factor
        self.charge_resistance *= factor

    def offer(self) -> None:
        self.look_up(self.charge)
        if self.overpotential_factor() != 1.0:
            self.scale_overpotentials()
        if self.on_a_real_day():
            self.scale_resistances(self.cold_factor)
        self.heat_limit_out = self.heat_limit_in = math.inf
        if self.heat_capacity > 0.0 and given(self.max_temperature_c, math.inf) < math.inf:
            self.find_heat_limits(given(self.max_temperature_c, math.inf))
        most_in = min(self.heat_limit_in, self.plug_limit)
        self.offer_within_limits(self.most_rise(), self.heat_limit_out, most_in)

    def most_rise(self) -> float:
        """The voltage that charging may add to a cell, for fear of plating in the cold.

        Voltage drops that are scaled down to suit a warm charging curve let no more current in
        below 10 °C than the cell's own would.
        """
        if not self.on_a_real_day():
            return math.inf
        if self.plug_factor >= 1.0:
            return self.cold_rise * self.ocv
        coldness = clamp((25.0 - self.temperature_c) / 15.0, 0.0, 1.0)
        return self.cold_rise * self.ocv * self.plug_factor**coldness

    def find_heat_limits(self, limit_c: float) -> None:
        watts, gap = self.bearable_heat(limit_c), self.ocv - self.emf
        self.heat_limit_out = self.current_for_heat(watts, self.discharge_resistance, gap)
        lost_v = self.ocv * (1.0 - self.charge_efficiency) - gap
        self.heat_limit_in = self.current_for_heat(watts, self.charge_resistance, lost_v)

    def charge_above_anode(self, most: float, least_v: float) -> float:
        """The most of a charge current that keeps the anode above a potential, if it has one."""
        return most

    def offer_at(self, soc: float) -> None:
        """For a planner: take up a state of charge, and offer what the pack could do there."""
        self.charge = soc
        self.offer()

    def terminal_power(self, power: float) -> float:
        """The pack's power for one at the bus. A converter in front of it answers otherwise."""
        return power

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
        self.cell_current_a, self.cell_power_w = current, current * self.cell_voltage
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
            self.watch_range(self.charge, self.temperature_c)
        counted = self.charge - stored * soc_per_a * self.rate_factor
        self.count_charge(stored)
        self.relax()
        if not self.is_isothermal():
            self.warm(heat)
            if self.parked == 0.0 and current >= 0.999 * self.heat_limit_out:
                self.tapered_s += dt
        self.spent = min(counted, self.charge) <= self.min_soc + 1e-7 or self.exhausted > 0.0
        drained = self.spent > 0.0 or self.emf <= 1.005 * self.floor_voltage
        goes_on = self.burns_fuel + self.endless_test + self.parked > 0.0
        if drained and self.demand >= 0.0 and not goes_on:
            self.empty = 1.0

    def warm(self, heat: float) -> None:
        before = self.rated_capacity
        self.take_temperature(self.temperature_after(heat))
        if self.rated_capacity != before:
            self.keep_withdrawn_charge(before / self.rated_capacity)

    def finish(self) -> None:
        self.pack_kwh = self.cells * self.cell_wh * self.state_of_health / 1000.0
        self.final_soc = self.charge
        self.rms_current = math.sqrt(self.squared_current / max(self.time, 1e-300))
        self.heat_wh = self.heat / HOUR

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        if values["empty"]:
            cause = "" if values["spent"] else ", at its lowest voltage"
            if values["too_weak"]:
                cause = ", as it was too weak to keep the vehicle on the cycle"
            yield f"The battery was empty after {values['time']:.6g} s{cause}. The run ends there."
        yield from super().warnings(values)
