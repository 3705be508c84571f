"""A motor of constant efficiency."""

from softdyno.blocks.motors.motor import Motor, loss_at_efficiency
from softdyno.engine import Efficiency, parameter


class ConstantMotor(Motor):
    """The same share of the power gets through at every speed and torque."""

    model = "constant"

    efficiency: Efficiency = parameter("Efficiency of motor and inverter, in both directions.")

    def loss(self, speed: float, torque: float) -> float:
        return loss_at_efficiency(speed * torque, self.efficiency)
