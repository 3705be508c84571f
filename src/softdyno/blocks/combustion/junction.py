"""Where a hybrid's engine, or a fuel cell, meets the electric side."""

import math
from collections.abc import Iterator, Mapping

from softdyno.blocks.storage.battery import Battery
from softdyno.engine import Block, Derived, Figure, Input, Output, Peer, Total, clamp

#: From the engine into the battery's charge, or back, for the worth of that charge in fuel.
_CHARGING_EFFICIENCY = 0.9
#: A deficit costs this share more, and a surplus earns it less, so that imbalance never pays.
#: The second is for a plug-in, whose charge is worth less, as it need not be made from fuel.
_MARGIN, _PLUG_IN_MARGIN = 0.1, 0.25
#: How many numbers `note_conditions` may write.
CONDITIONS = 3


class Junction(Block):
    """Gives the engine the power that the manager wants, as far as all limits and the load allow.

    `set_demand` takes up a demand, and `split` says what would follow from a wanted power. The step
    itself and the managers that weigh their options both go through these. Here and in the
    managers, a fuel cell counts as an engine.
    """

    battery = Peer[Battery]("battery")
    #: The battery as the bus sees it, which may be through converters.
    store = Peer[Battery]("battery")
    wanted = Input("controller.power_w", "W")
    accessory_load = Input("bus.auxiliary_w", "W")
    #: What the storage offers: the battery, and a bank if there is one.
    storage_max = Input("battery.max_power_w", "W")
    storage_min = Input("battery.min_power_w", "W")
    bank_gain = Input("bank.gained_j", "J", default=0.0)
    parked = Input("cycle.parked", "1", default=0.0)
    plug_j = Input("charger.plug_j", "J", default=0.0)
    trip_end_soc = Input("plug_in.trip_end_soc", "1", default=math.nan)
    sustaining_window = Input("plug_in.window", "1", default=0.0)

    #: The engine's power at its best efficiency, and the most that it has in this step.
    best_power = Output("W", name="junction.best_power_w", record=False, carried=False)
    most_power = Output("W", name="junction.most_power_w", record=False, carried=False)

    balanced_g = Figure("balanced_fuel_g", "fuel, corrected for the net change of stored energy")
    scored_g = Figure(
        "scored_fuel_g", "fuel, with the penalty on the final SOC by which controllers are ranked"
    )

    rated_power = Derived()
    best_efficiency = Derived()
    joules_per_g = Derived()
    #: The engine power that would meet the demand alone.
    demand = Derived()
    # What `split` found.
    battery_power = Derived()
    shortfall = Derived()
    nan_s = Total()
    outweighed = Total()

    def step_demand(self) -> tuple[float, float]:
        """This step's speed and torque at the shaft; in a series hybrid, the bus's load and 0."""
        raise NotImplementedError

    def set_demand(self, speed: float, torque: float) -> None:
        raise NotImplementedError

    def set_misread_demand(self, slope: float, offset_w: float) -> None:
        """Take up this step's demand as a sensor shows it: slope × demand + offset."""
        raise NotImplementedError

    def split(self, power: float) -> None:
        """Set the engine's operating point, `battery_power` and `shortfall`."""
        raise NotImplementedError

    def fuel_flow(self) -> float:
        """Grams a second at the point that `split` found."""
        raise NotImplementedError

    def runs(self) -> bool:
        """Whether the engine is wanted at that point."""
        raise NotImplementedError

    def emission(self, pollutant: int) -> float:
        """The grams a second of a pollutant in the engine's map there."""
        return 0.0

    def shaft_power(self) -> float:
        """The engine's work there, if it has a shaft."""
        return 0.0

    def accessories_beside_demand(self) -> float:
        """The accessories' load, unless the demand includes it."""
        return self.accessory_load

    def start_fuel(self) -> float:
        """The grams that a start takes, if the engine ever stops."""
        raise NotImplementedError

    def can_stop(self) -> float:
        """1 if the engine may stop in this step, or else 0."""
        raise NotImplementedError

    def note_conditions(self, row: list[float], at: int) -> None:
        """Write what a planner must know of this step besides its demand, such as the cold."""

    def take_conditions(self, row: list[float], at: int) -> None:
        """Take up those of another step."""

    def restore_conditions(self) -> None:
        """Go back to those of this step."""

    def grams_per_joule(self) -> float:
        """The usual worth of the battery's energy in fuel."""
        return 1.0 / (max(self.best_efficiency, 0.01) * _CHARGING_EFFICIENCY * self.joules_per_g)

    def stored_current(self) -> float:
        """The current that takes charge from one cell, at the point that `split` found."""
        power = self.store.terminal_power(self.battery_power)
        return self.battery.stored(self.battery.at_power(power * self.battery.per_cell)[1])

    def joules_per_soc(self) -> float:
        return self.battery.cells * self.battery.ocv * self.battery.capacity

    def spends_charge(self) -> bool:
        """Whether this is a plug-in that set out with charge to spend."""
        return not math.isnan(self.trip_end_soc)

    def trip_end_fuel(self, soc: float, gained_j: float) -> float:
        """What a plug-in's end state is worth. Charge left above its window earns nothing."""
        gap = max(self.trip_end_soc - soc, -0.5 * self.sustaining_window)
        owed = (gap * self.joules_per_soc() - gained_j) * self.grams_per_joule()
        return owed + _PLUG_IN_MARGIN * abs(owed)

    def scored(self, fuel_g: float) -> float:
        """The fuel, with what the stores owe. A charge from the wall leaves that no meaning."""
        if self.plug_j > 0.0:
            return math.nan
        if self.spends_charge():
            return max(fuel_g + self.trip_end_fuel(self.battery.charge, self.bank_gain), 0.0)
        owed = -(self.battery.chemical + self.bank_gain) * self.grams_per_joule()
        return fuel_g + owed + _MARGIN * abs(owed)

    def balance(self, fuel_g: float) -> None:
        """The score stands for a charge-sustaining run only if it is a correction of the fuel."""
        self.scored_g = self.scored(fuel_g)
        self.outweighed = abs(self.scored_g - fuel_g) > fuel_g + 1e-9 and not self.spends_charge()
        is_void = self.outweighed > 0.0 or self.spends_charge()
        self.balanced_g = math.nan if is_void else self.scored_g

    def count_nan(self) -> None:
        if math.isnan(self.wanted):
            self.nan_s += self.dt

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        if values["nan_s"]:
            yield f"The manager gave NaN for {values['nan_s']:.6g} s, which was taken as 0 W."
        if values["outweighed"]:
            yield (
                "No balanced fuel is given, as the change of charge is worth more than the fuel "
                "that was burnt. Use --balance-charge, or a longer run."
            )


class SeriesJunction(Junction):
    """A stage of the supply, that feeds the bus and leaves the rest of the load to the storage."""

    motor_power = Input("bus.traction_w", "W")
    bus_load = Input("bus.load_w", "W")

    rest_w = Output("W", record=False)
    supply_max_w = Output("W", record=False)
    supply_min_w = Output("W", record=False)

    load = Derived()

    def to_the_bus(self) -> float:
        """The share of the engine's power that reaches the bus."""
        raise NotImplementedError

    def offer(self) -> None:
        self.supply_max_w = self.storage_max + self.to_the_bus() * self.most_power
        self.supply_min_w = self.storage_min

    def step_demand(self) -> tuple[float, float]:
        return self.motor_power + self.accessory_load, 0.0

    def set_demand(self, load_w: float, unused: float) -> None:
        self.load, self.demand = load_w, load_w / self.to_the_bus()

    def set_misread_demand(self, slope: float, offset_w: float) -> None:
        self.set_demand(slope * self.step_demand()[0] + offset_w * self.to_the_bus(), 0.0)

    def accessories_beside_demand(self) -> float:
        return 0.0

    def within_storage(self, power: float) -> float:
        """The engine power nearest to this one that keeps the storage within its limits."""
        least, most = self.load - self.storage_max, self.load - self.storage_min
        efficiency = self.to_the_bus()
        return clamp(clamp(power, least / efficiency, most / efficiency), 0.0, self.most_power)

    def leave_rest(self, fed: float) -> None:
        """Leave to the storage what the load needs beyond this power on the bus."""
        rest = self.load - fed
        self.battery_power = clamp(rest, self.storage_min, self.storage_max)
        self.shortfall = max(rest - self.storage_max, 0.0)

    def settle(self) -> None:
        """Split the step's load as the manager wants."""
        self.count_nan()
        self.set_demand(self.bus_load, 0.0)
        self.split(0.0 if self.parked > 0.0 else self.wanted)
