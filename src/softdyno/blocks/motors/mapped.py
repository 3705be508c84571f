"""A motor described by a measured map."""

from collections.abc import Iterator, Mapping
from typing import Annotated

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.motors.motor import Motor
from softdyno.engine import Axis, Block, Over, Rule, Table, constant, parameter, position, read2
from softdyno.engine.parameters import pack_table
from softdyno.units import RPM

#: An efficiency up to this stands for no value, as at rest or past the torque curve.
BLANK = 0.01


class MappedMotor(Motor):
    """The loss is interpolated over torque and speed. Beyond the map's edge, its values are held.

    A map of efficiency is first turned into losses, as efficiency means nothing at zero power. A
    map without negative torques serves for generating too.
    """

    model = "map"
    map_keys = (*Motor.map_keys, "map_torque_nm", "loss_w")
    scaled_keys = (*Motor.scaled_keys, *map_keys)
    alternatives = (*Motor.alternatives, (("efficiency",), ("loss_w",)))

    map_speed_rpm: Axis = parameter("Speeds of the map's rows and of the torque curves.")
    map_torque_nm: Axis = parameter("Torques of the map's columns.")
    efficiency: Annotated[Table, Over("map_torque_nm", "map_speed_rpm", 0, 1)] = parameter(
        "Efficiency map of motor and inverter, with 0 where there is no value.", None
    )
    loss_w: Annotated[Table, Over("map_torque_nm", "map_speed_rpm")] = parameter(
        "Loss map of motor and inverter. Unlike efficiency, it can hold a loss at no load.", None
    )

    def rules(self) -> Iterator[Rule]:
        yield from super().rules()
        if self.efficiency is not None:
            known = np.max(self.efficiency) > BLANK or np.min(self.efficiency) == BLANK
            yield Rule(known, "efficiency", f"must be above {BLANK} somewhere")

    def implausible(self, blocks: Mapping[str, Block]) -> Iterator[str]:
        yield from super().implausible(blocks)
        if self.loss_w is not None and 0 < np.max(self.loss_w) < 2 * self.max_power_kw:
            yield "loss_w is nowhere above 0.2 % of the rated power. Is it in kW?"

    def _knots(self) -> tuple[Floats, Floats]:
        """The efficiency at each knot, and the shaft power there in any unit."""
        efficiency = np.atleast_2d(1.0 if self.efficiency is None else self.efficiency)
        speed, torque = (
            np.abs(axis) if size > 1 else [1.0]
            for axis, size in zip(
                (self.map_speed_rpm, self.map_torque_nm), efficiency.shape, strict=True
            )
        )
        return without_blanks(efficiency), np.outer(speed, torque)

    @constant
    def knot_power(self) -> Floats:
        return pack_table(self._knots()[1])

    @constant
    def motoring_loss(self) -> Floats:
        efficiency, power = self._knots()
        return pack_table(power * (1 / efficiency - 1))

    @constant
    def generating_loss(self) -> Floats:
        efficiency, power = self._knots()
        return pack_table(power * (1 - efficiency))

    def loss(self, speed: float, torque: float) -> float:
        if speed == 0.0 and torque == 0.0:
            return 0.0
        two_sided = len(self.map_torque_nm) > 0 and self.map_torque_nm[0] < 0.0
        column = position(self.map_torque_nm, torque if two_sided else abs(torque))
        row = position(self.map_speed_rpm, speed / RPM)
        if len(self.loss_w) > 0:
            return read2(self.loss_w, column, row)
        if torque > 0.0:
            loss = read2(self.motoring_loss, column, row)
        else:
            loss = read2(self.generating_loss, column, row)
        return loss * abs(speed * torque) / (read2(self.knot_power, column, row) + 1e-300)


def without_blanks(efficiency: Floats) -> Floats:
    """Blanks are filled from their own row, and a blank row from the nearest that is not."""
    rows = [number for number, row in enumerate(efficiency) if (row > BLANK).any()]
    if not rows:
        return np.full(efficiency.shape, BLANK)
    filled = np.empty(efficiency.shape)
    for number in range(len(efficiency)):
        row = efficiency[min(rows, key=lambda known: abs(known - number))]
        columns = np.flatnonzero(row > BLANK)
        filled[number] = np.interp(np.arange(len(row)), columns, row[columns])
    return filled
