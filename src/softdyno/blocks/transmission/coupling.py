"""The torque coupling of a parallel hybrid."""

from softdyno.blocks.combustion.engine_junction import EngineJunction
from softdyno.blocks.motors.motor import Motor
from softdyno.blocks.transmission.clutch import LaunchClutch
from softdyno.engine import Derived, Output, Peer, Positive, clamp, parameter


class Coupling(EngineJunction, LaunchClutch):
    """The motor is geared to the gearbox's input, and the engine joins through a clutch.

    The motor takes what the engine leaves, and the engine makes up for what the motor cannot do.
    The clutch is open at rest, in braking, and whenever the engine is not wanted.
    """

    section = "coupling"
    model = "coupling"

    motor_ratio: Positive = parameter("Motor speed over the speed of the gearbox's input.", 1.0)

    motor = Peer[Motor]("motor")

    motor_speed = Output("rad/s", name="motor_speed_radps", record=False)
    motor_torque = Output("Nm", name="motor_torque_nm", record=False)

    speed = Derived()
    torque = Derived()
    pulling = Derived()
    most_torque = Derived()

    def start(self) -> None:
        self.find_best_efficiency_line()
        self.max_speed_radps = min(
            self.engine.max_speed, self.motor.max_speed_radps / self.motor_ratio
        )

    def step_demand(self) -> tuple[float, float]:
        return self.shaft_speed, self.torque_request

    def set_demand(self, speed: float, torque: float) -> None:
        self.speed, self.torque, self.pulling = speed, torque, self.pulling_speed(speed)
        self.motor_speed = speed * self.motor_ratio
        self.most_torque = self.engine.most_torque(self.pulling) if torque > 0.0 else 0.0
        self.demand, self.most_power = torque * self.pulling, self.most_torque * self.pulling

    def split(self, power: float) -> None:
        ratio = self.motor_ratio
        own = clamp(power / self.pulling, 0.0, self.most_torque)
        served = min(self.accessory_load, self.storage_max)
        low, high = min(self.storage_min - served, 0.0), self.storage_max - served
        wanted = (self.torque - own) / ratio
        given, loss = self.motor.allowed(self.motor_speed, wanted, low, high)
        self.torque_nm = self.torque
        if given != wanted:
            needed = self.torque - given * ratio
            own = clamp(needed, 0.0, self.most_torque)
            self.torque_nm = self.torque if own == needed else own + given * ratio
        self.engine_speed, self.engine_torque = self.pulling if own > 0.0 else 0.0, own
        self.motor_torque = given
        self.battery_power = given * self.motor_speed + loss + served
        self.shortfall = (
            max(self.torque - self.torque_nm, 0.0) * self.speed + self.accessory_load - served
        )

    def request(self) -> None:
        self.split(self.wanted)

    def commit(self) -> None:
        self.count_nan()
        self.slip += self.engine_torque * (self.pulling - self.speed) * self.dt
