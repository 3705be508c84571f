"""Where a hybrid's engine meets its electric side."""

import math
from collections.abc import Iterator, Mapping

from softdyno.blocks.combustion.engine import Engine
from softdyno.blocks.storage.battery import Battery
from softdyno.engine import Block, Buffer, Figure, Input, Output, Peer, State

#: The most frugal speed is sought among this many, at this many powers.
_SPEEDS, POWERS = 16, 16
#: From the crankshaft into the battery's charge, or back, for the worth of that charge in fuel.
_CHARGING_EFFICIENCY = 0.9
#: A deficit costs this share more, and a surplus earns it less, so that imbalance never pays.
_MARGIN = 0.1


class Junction(Block):
    """Gives the engine the power that the manager wants, as far as all limits and the load allow.

    `set_demand` takes up a demand, and `split` says what would follow from a wanted power. The step
    itself and the managers that weigh their options both go through these.
    """

    engine = Peer[Engine]("engine")
    battery = Peer[Battery]("battery")
    #: The battery as the bus sees it, which may be through converters.
    store = Peer[Battery]("battery")
    wanted = Input("controller.power_w", "W")
    accessory_load = Input("bus.auxiliary_w", "W")
    #: What the storage offers: the battery, and a bank if there is one.
    storage_max = Input("battery.max_power_w", "W")
    storage_min = Input("battery.min_power_w", "W")
    bank_gain = Input("bank.gained_j", "J", default=0.0)

    engine_speed = Output("rad/s", name="engine_speed_radps", record=False)
    engine_torque = Output("Nm", name="engine_torque_nm", record=False)

    balanced_g = Figure("balanced_fuel_g", "fuel, with the stores' net charge valued in fuel")
    balanced_litres = Figure("balanced_fuel_l_per_100km", "the same by volume and distance")

    #: The engine's most frugal speed at even steps of power, and its best point of all.
    best_efficiency_line = Buffer(lambda block: POWERS + 1)
    best_power = State()
    best_efficiency = State()
    # The demand that was set: the engine power that would meet it alone, and the most there is.
    demand = State()
    most_power = State()
    # What `split` found.
    battery_power = State()
    shortfall = State()
    nan_s = State()

    def step_demand(self) -> tuple[float, float]:
        """This step's demand, as the two numbers that `set_demand` takes."""
        raise NotImplementedError

    def set_demand(self, first: float, second: float) -> None:
        raise NotImplementedError

    def split(self, power: float) -> None:
        """Set the engine's speed and torque, `battery_power` and `shortfall`."""
        raise NotImplementedError

    def find_best_efficiency_line(self) -> None:
        engine = self.engine
        self.best_efficiency_line[0] = engine.idle_speed
        for step in range(1, POWERS + 1):
            power, least = engine.rated_power * step / POWERS, 1e300
            self.best_efficiency_line[step] = 1.0 / engine.per_peak_speed
            for trial in range(_SPEEDS):
                speed = (
                    engine.idle_speed
                    + (1.0 / engine.per_peak_speed - engine.idle_speed) * (trial + 1) / _SPEEDS
                )
                if power <= speed * engine.most_torque(speed) * (1.0 + 1e-9):
                    grams = engine.burn(speed, power / speed)
                    if grams < least:
                        least, self.best_efficiency_line[step] = grams, speed
            if power / (least * engine.joules_per_g) > self.best_efficiency:
                self.best_power, self.best_efficiency = power, power / (least * engine.joules_per_g)

    def grams_per_joule(self) -> float:
        """The usual worth of the battery's energy in fuel."""
        return 1.0 / (
            max(self.best_efficiency, 0.01) * _CHARGING_EFFICIENCY * self.engine.joules_per_g
        )

    def count_nan(self) -> None:
        if math.isnan(self.wanted):
            self.nan_s += self.dt

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        if values["nan_s"]:
            yield f"The manager gave NaN for {values['nan_s']:.6g} s, which was taken as 0 W."

    def finish(self) -> None:
        owed = -(self.battery.chemical + self.bank_gain) * self.grams_per_joule()
        self.balanced_g = self.engine.fuel_g + owed + _MARGIN * abs(owed)
        self.balanced_litres = self.engine.per_100km(self.balanced_g)
