"""The generator of a series hybrid."""

from softdyno.blocks.combustion.junction import POWERS, Junction
from softdyno.engine import (
    Efficiency,
    Energy,
    Input,
    NonNegative,
    Output,
    Positive,
    State,
    Tally,
    clamp,
    parameter,
)


class Generator(Junction):
    """Holds the engine at its most frugal speed for each power, and feeds the bus."""

    section = "generator"
    model = "generator"

    max_power_kw: Positive = parameter("electric")
    efficiency: Efficiency = parameter("machine and rectifier", 0.92)
    mass_kg: NonNegative = parameter("counts if the chassis has a glider mass", 0.0)

    motor_power = Input("bus.traction_w", "W")
    bus_load = Input("bus.load_w", "W")
    parked = Input("cycle.parked", "1", default=0.0)

    power_w = Output("W", "electric power from the generator")
    rest_w = Output("W", record=False)
    supply_max_w = Output("W", record=False)
    supply_min_w = Output("W", record=False)

    loss = Energy("generator")

    parts_mass = Tally("parts_mass_kg")
    load = State()

    def start(self) -> None:
        self.parts_mass += self.mass_kg
        self.find_best_efficiency_line()
        speed = self.best_efficiency_line[POWERS]
        most = min(speed * self.engine.most_torque(speed), self.engine.rated_power)
        self.most_power = min(most, 1000.0 * self.max_power_kw / self.efficiency)

    def offer(self) -> None:
        self.supply_max_w = self.storage_max + self.efficiency * self.most_power
        self.supply_min_w = self.storage_min

    def step_demand(self) -> tuple[float, float]:
        return self.motor_power + self.accessory_load, 0.0

    def set_demand(self, load_w: float, unused: float) -> None:
        self.load, self.demand = load_w, load_w / self.efficiency

    def split(self, power: float) -> None:
        engine = self.engine
        least, most = self.load - self.storage_max, self.load - self.storage_min
        power = clamp(
            clamp(power, least / self.efficiency, most / self.efficiency), 0.0, self.most_power
        )
        self.engine_speed = self.engine_torque = 0.0
        if power > 1e-9:
            place = power * POWERS / engine.rated_power
            step = min(int(place), POWERS - 1)
            speed = self.best_efficiency_line[step] + (place - step) * (
                self.best_efficiency_line[step + 1] - self.best_efficiency_line[step]
            )
            if power > speed * engine.most_torque(speed):
                speed = self.best_efficiency_line[step + 1]
            self.engine_speed, self.engine_torque = speed, power / speed
        rest = self.load - self.efficiency * self.engine_speed * self.engine_torque
        self.battery_power = clamp(rest, self.storage_min, self.storage_max)
        self.shortfall = max(rest - self.storage_max, 0.0)

    def commit(self) -> None:
        self.count_nan()
        self.set_demand(self.bus_load, 0.0)
        self.split(0.0 if self.parked > 0.0 else self.wanted)
        shaft_power = self.engine_speed * self.engine_torque
        self.power_w = self.efficiency * shaft_power
        self.rest_w = self.load - self.power_w
        self.loss += (1.0 - self.efficiency) * shaft_power * self.dt
