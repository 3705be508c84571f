"""A battery model of your own: its resistance rises as it empties, and it fades with use.

softdyno run compact-ev us06 --battery examples/my_battery.py:Fading
"""

import softdyno as sd
from softdyno.engine import Figure, NonNegative, Positive, parameter


class Fading(sd.Battery):
    resistance_ohm: Positive = parameter("of a full cell", 0.002)
    fade_per_cycle: NonNegative = parameter("share of the capacity lost in a full cycle", 2e-4)

    health = Figure("battery_health", "capacity at the end, over that of a new cell")

    def circuit(self) -> None:
        """The cell for the coming step: a source behind a resistance for each direction."""
        self.emf = self.ocv
        self.discharge_resistance = self.resistance_ohm * (2.0 - self.charge)
        self.charge_resistance = self.resistance_ohm

    def relax(self) -> None:
        """After the step. A full cycle moves the capacity twice, in coulombs."""
        self.capacity -= self.fade_per_cycle * 0.5 * abs(self.cell_current) * self.dt

    def finish(self) -> None:
        super().finish()
        self.health = self.capacity / self.rated_capacity


if __name__ == "__main__":
    car = sd.load_vehicle("compact-ev").with_battery(Fading)
    summary = sd.simulate(car, "us06", repeat=5).summary
    print(f"SOC {summary['final_soc']:.3f}, health {summary['battery_health']:.6f}")
