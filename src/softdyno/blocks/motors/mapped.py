"""A motor described by a measured map."""

from typing import Annotated

from softdyno.blocks.motors.motor import Motor, loss_at_efficiency
from softdyno.engine import Axis, Over, Table, parameter, position, read, read2
from softdyno.units import RPM


class MappedMotor(Motor):
    """Efficiency or loss is interpolated over torque and speed, and held beyond the map's edge.

    A map without negative torques serves for generating too.
    """

    model = "map"
    alternatives = (*Motor.alternatives, (("efficiency",), ("loss_w",)))

    map_speed_rpm: Axis = parameter("speeds of the map's rows")
    map_torque_nm: Axis = parameter("torques of the map's columns")
    efficiency: Annotated[Table, Over("map_torque_nm", "map_speed_rpm", 0.01, 1)] = parameter(
        "machine and inverter", None
    )
    loss_w: Annotated[Table, Over("map_torque_nm", "map_speed_rpm")] = parameter(
        "machine and inverter; unlike efficiency, it can hold a loss at no load", None
    )
    torque_curve_nm: Annotated[Table, Over("map_speed_rpm")] = parameter(
        "highest torque at each speed", None
    )

    def torque_limit(self, speed: float) -> float:
        if len(self.torque_curve_nm) == 0:
            return self.rated_torque
        row = position(self.map_speed_rpm, speed / RPM)
        return min(self.rated_torque, read(self.torque_curve_nm, row))

    def loss(self, speed: float, torque: float) -> float:
        if speed == 0.0 and torque == 0.0:
            return 0.0
        two_sided = len(self.map_torque_nm) > 0 and self.map_torque_nm[0] < 0.0
        column = position(self.map_torque_nm, torque if two_sided else abs(torque))
        row = position(self.map_speed_rpm, speed / RPM)
        if len(self.loss_w) > 0:
            return read2(self.loss_w, column, row)
        return loss_at_efficiency(speed * torque, read2(self.efficiency, column, row))
