"""A motor whose losses follow from their causes."""

from softdyno.blocks.motors.motor import Motor
from softdyno.engine import Fraction, State, parameter


class PhysicalMotor(Motor):
    """With t the torque over its rating, and w the speed over the top speed:

        loss = P_rated (copper t² + switching |t| + iron w + windage w³) + conversion |T ω|

    As shares of the rated power, the terms carry over to a motor of another size. The defaults
    are assumed, and give a permanent-magnet drive that peaks near 94 %.
    """

    model = "physical"

    copper_loss: Fraction = parameter("at full torque, as a share of rated power", 0.07)
    switching_loss: Fraction = parameter("at full torque, as a share of rated power", 0.015)
    iron_loss: Fraction = parameter("at top speed, as a share of rated power", 0.008)
    windage_loss: Fraction = parameter("at top speed, as a share of rated power", 0.006)
    conversion_loss: Fraction = parameter("as a share of the shaft power", 0.02)

    copper = State()
    switching = State()
    iron = State()
    windage = State()

    def prepare(self) -> None:
        self.copper = self.rated_power * self.copper_loss / self.rated_torque**2
        self.switching = self.rated_power * self.switching_loss / self.rated_torque
        self.iron = self.rated_power * self.iron_loss / self.max_speed_radps
        self.windage = self.rated_power * self.windage_loss / self.max_speed_radps**3

    def loss(self, speed: float, torque: float) -> float:
        size = abs(torque)
        loaded = (self.copper * size + self.switching + self.conversion_loss * speed) * size
        return loaded + (self.iron + self.windage * speed * speed) * speed
