"""What all fuel cells share: least load, ramp, converter, starts and the hydrogen figures."""

import math
from collections.abc import Iterator, Mapping
from typing import ClassVar

from softdyno.blocks.abilities import FUEL
from softdyno.blocks.body.road_load import per_tonne_km
from softdyno.blocks.combustion.junction import SeriesJunction
from softdyno.blocks.scaling import USUAL_KW, Scalable
from softdyno.engine import (
    Block,
    Derived,
    Efficiency,
    Energy,
    Figure,
    Fraction,
    Input,
    NonNegative,
    Output,
    Positive,
    State,
    Tally,
    clamp,
    given,
    parameter,
)
from softdyno.engine.block import Unused, UsualRanges
from softdyno.units import HOUR

#: The lower heating value of hydrogen.
JOULES_PER_G = 119_960.0
#: The best efficiency is sought among this many powers.
_POWERS = 200


class FuelCell(SeriesJunction, Scalable):
    """A stack with its auxiliaries, behind a converter. A model says what it burns for a net power.

    It runs from its least load up, and changes its power no faster than its ramp. Both give way if
    the storage cannot take the surplus. It is warm on any day.
    """

    section = "fuel_cell"
    abilities = frozenset({FUEL})
    usual_kg = 0.49
    scaled_keys = (*Scalable.scaled_keys, "ramp_kw_per_s")
    usual_ranges: ClassVar[UsualRanges] = {
        "max_power_kw": USUAL_KW,
        "ramp_kw_per_s": USUAL_KW,
    }

    max_power_kw: Positive = parameter("Rated net power: that of the stack less its auxiliaries.")
    least_load: Fraction = parameter(
        "Minimum power of the running fuel cell, as a share of max_power_kw.", 0.03
    )
    ramp_kw_per_s: Positive | None = parameter(
        "Maximum rate at which the power changes. A start goes to least_load. Default: no limit.",
        None,
    )
    converter_efficiency: Efficiency = parameter(
        "Efficiency of the converter from the stack to the bus.", 0.97
    )
    start_stop: bool = parameter(
        "Whether the fuel cell stops when it is not needed. Otherwise it stays at least_load.", True
    )
    start_fuel_g: NonNegative = parameter("Hydrogen purged at each start.", 0.02)
    mass_kg: NonNegative = parameter(
        "Mass of this part. It is added to chassis.glider_mass_kg, if that is given.", 0.0
    )

    distance = Input("chassis.distance_m", "m")
    freight = Input("chassis.freight_kg_m", "kg m", default=0.0)

    net_power_w = Output("W", "power of the stack, less its auxiliaries")
    auxiliary_w = Output("W", "power of the air compressor and the pumps")
    power_w = Output("W", "power that reaches the bus")
    fuel_gps = Output("g/s", "hydrogen flow")
    running = Output("1", record=False)

    tank = Energy("hydrogen", stored=True)
    heat = Energy("stack heat")
    auxiliaries = Energy("stack auxiliaries")
    loss = Energy("fuel cell converter")

    fuel_g = Figure("fuel_g", "fuel burnt")
    fuel_kwh = Figure("fuel_kwh", "energy of the fuel burnt, by its lower heating value")
    freight_use = Figure(
        "fuel_wh_per_tonne_km", "the fuel's energy for each tonne of payload and km"
    )
    hydrogen = Figure("hydrogen_kg_per_100km", "hydrogen used, by distance")
    balanced_hydrogen = Figure(
        "balanced_hydrogen_kg_per_100km", "hydrogen, corrected for the net change of stored energy"
    )
    scored_hydrogen = Figure("scored_hydrogen_kg_per_100km", "scored hydrogen, by distance")
    starts = Figure("fuel_cell_starts", "times that the stack was started")
    swings = Figure("fuel_cell_load_swings", "changes of power, as swings to full load and back")

    parts_mass = Tally("parts_mass_kg")
    has_run = State()
    #: The net power that `split` found, and the least that the ramp allows in this step.
    chosen = Derived()
    floor = Derived()

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        if not self.start_stop:
            yield Unused(("start_fuel_g",), "start_stop is false")

    def burn(self, power: float) -> float:
        """Grams a second at a net power in W, while it runs."""
        raise NotImplementedError

    def auxiliary_power(self, power: float) -> float:
        """What the auxiliaries take at that net power, if the model knows them apart."""
        return 0.0

    def prepare(self) -> None:
        """Work out what the model keeps fixed."""

    def start(self) -> None:
        self.parts_mass += self.mass_kg
        self.rated_power = self.most_power = 1000.0 * self.max_power_kw
        self.joules_per_g, self.running = JOULES_PER_G, not self.start_stop
        self.prepare()
        for step in range(1, _POWERS + 1):
            power = self.rated_power * max(step / _POWERS, self.least_load)
            efficiency = power / (self.burn(power) * JOULES_PER_G)
            if efficiency > self.best_efficiency:
                self.best_power, self.best_efficiency = power, efficiency

    def to_the_bus(self) -> float:
        return self.converter_efficiency

    def restore_conditions(self) -> None:
        """Set this step's range of power, from the last step's."""
        change = 1000.0 * given(self.ramp_kw_per_s, math.inf) * self.dt
        least, last = self.least_load * self.rated_power, self.net_power_w
        self.most_power = clamp(last + change, least, self.rated_power)
        self.floor = last - change if last > max(least, change) else 0.0
        if self.has_run == 0.0:  # a run may start at speed
            self.most_power = self.rated_power

    def take_conditions(self, row: list[float], at: int) -> None:
        """A plan has no state for the last step's power, so it leaves the ramp out."""
        self.most_power, self.floor = self.rated_power, 0.0

    def offer(self) -> None:
        self.restore_conditions()
        super().offer()

    def split(self, power: float) -> None:
        efficiency, least = self.converter_efficiency, self.least_load * self.rated_power
        power = max(self.within_storage(power), self.floor)
        if power > 1e-9 or not self.start_stop:
            room = max(self.load - self.storage_min, 0.0) / efficiency
            needed = self.load > self.storage_max or not self.start_stop
            power = min(max(power, least), room) if room >= least or needed else 0.0
        self.chosen = power if power > 1e-9 else 0.0
        self.leave_rest(efficiency * self.chosen)

    def runs(self) -> bool:
        return self.chosen > 0.0

    def fuel_flow(self) -> float:
        return self.burn(self.chosen) if self.runs() or not self.start_stop else 0.0

    def start_fuel(self) -> float:
        return self.start_fuel_g * self.start_stop

    def can_stop(self) -> float:
        return self.start_stop

    def commit(self) -> None:
        self.settle()
        running = self.parked == 0.0 and (self.runs() or not self.start_stop)
        power = self.chosen if running else 0.0
        grams = self.burn(power) * self.dt if running else 0.0
        if running and self.running == 0.0:
            self.starts += 1.0
            grams += self.start_fuel()
        self.swings += 0.5 * abs(power - self.net_power_w) / self.rated_power
        self.running, self.net_power_w, self.fuel_gps = running, power, grams / self.dt
        self.has_run = 1.0
        self.auxiliary_w = self.auxiliary_power(power) if running else 0.0
        self.power_w = self.converter_efficiency * power
        self.rest_w = self.load - self.power_w
        self.fuel_g += grams
        self.heat += grams * JOULES_PER_G - (power + self.auxiliary_w) * self.dt
        self.auxiliaries += self.auxiliary_w * self.dt
        self.loss += (power - self.power_w) * self.dt

    def per_100km(self, grams: float) -> float:
        return 100.0 * grams / self.distance if self.distance > 0.0 else math.nan

    def finish(self) -> None:
        self.tank = -self.fuel_g * JOULES_PER_G
        self.fuel_kwh = -self.tank / (1000.0 * HOUR)
        self.freight_use = per_tonne_km(1000.0 * self.fuel_kwh, self.freight)
        self.balance(self.fuel_g)
        self.scored_hydrogen = self.per_100km(self.scored_g)
        self.hydrogen = self.per_100km(self.fuel_g)
        self.balanced_hydrogen = self.per_100km(self.balanced_g)
