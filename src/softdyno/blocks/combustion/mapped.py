"""An engine described by a measured map."""

from collections.abc import Iterator, Mapping
from typing import Annotated

import numpy as np

from softdyno.blocks.combustion.engine import FUELS, Engine
from softdyno.engine import Axis, Block, Over, Rule, Table, parameter, position, read2
from softdyno.units import RPM


class MappedEngine(Engine):
    """Fuel flow is interpolated over torque and speed.

    Above the map's highest torque or speed, it grows in proportion to them.
    """

    model = "map"
    map_keys = (*Engine.map_keys, "map_torque_nm", "map_fuel_gps")
    scaled_keys = (*Engine.scaled_keys, *map_keys)
    overrun_keys = (*Engine.overrun_keys, "friction", "friction_rise")

    map_torque_nm: Axis = parameter("Torques of the fuel map's columns.")
    map_fuel_gps: Annotated[Table, Over("map_torque_nm", "map_speed_rpm")] = parameter(
        "Fuel flow, with a row for each speed and a column for each torque."
    )

    def rules(self) -> Iterator[Rule]:
        yield from super().rules()
        for key in ("map_torque_nm", "map_speed_rpm"):
            yield Rule(max(getattr(self, key), default=0) > 0, key, "must reach above 0")
        yield Rule(
            self.best_map_efficiency() <= 1,
            "map_fuel_gps",
            "gives an efficiency above 1. It must be in grams a second",
        )

    def best_map_efficiency(self) -> float:
        power = np.outer(self.map_speed_rpm, self.map_torque_nm) * RPM
        joules_per_g = 1000 * (self.heating_value_mj_per_kg or FUELS[self.fuel][0])
        return float(np.max(power / (np.multiply(self.map_fuel_gps, joules_per_g) + 1e-200)))

    def implausible(self, blocks: Mapping[str, Block]) -> Iterator[str]:
        yield from super().implausible(blocks)
        if (best := self.best_map_efficiency()) < 0.15:
            yield (
                f"map_fuel_gps gives a best efficiency of {100 * best:.2g} %. Is it in g/kWh or "
                "kg/h? It must be in grams a second."
            )

    def burn(self, speed: float, torque: float) -> float:
        torques, speeds, rpm = self.map_torque_nm, self.map_speed_rpm, speed / RPM
        beyond = max(torque / torques[len(torques) - 1], 1.0) * max(
            rpm / speeds[len(speeds) - 1], 1.0
        )
        return beyond * read2(self.map_fuel_gps, position(torques, torque), position(speeds, rpm))
