"""A solar roof, which joins the electric bus by declaring a port."""

import softdyno as sd
from softdyno.engine import Block, Efficiency, Energy, NonNegative, Source, parameter


class SolarRoof(Block):
    area_m2: NonNegative = parameter("of the cells", 1.5)
    sun_w_per_m2: NonNegative = parameter("that falls on them", 800.0)
    efficiency: Efficiency = parameter("of cells and converter", 0.2)

    power_w = Source("power that the roof gives to the bus")
    sunlight = Energy("sunlight", stored=True)

    def offer(self) -> None:
        """Say what the roof could give."""
        self.power_w = self.area_m2 * self.sun_w_per_m2 * self.efficiency

    def commit(self) -> None:
        """Book what the bus took, which is less if nothing could use it all."""
        self.sunlight -= self.power_w * self.dt


if __name__ == "__main__":
    car = sd.load_vehicle("compact-ev")
    for name, own in (("without", car), ("with", car.with_block("roof", SolarRoof()))):
        use = sd.simulate(own, "udds").summary["battery_wh_per_km"]
        print(f"{use:.1f} Wh/km {name} the roof")
