"""The temperature of a motor with its inverter, and the derating that follows from it."""

from collections.abc import Iterator, Mapping

from softdyno.blocks.motors.motor import Motor
from softdyno.blocks.storage.circuit import closing
from softdyno.engine import Block, Figure, Input, Output, Peer, Total, clamp, given

#: Derating takes place over this last share of the way from the air's temperature to the limit.
_DERATING_BAND = 0.15


class MotorHeat(Block):
    """One temperature for winding and inverter. A motor has it only with a continuous rating.

        τ dT/dt = (T_max - T_air) × loss / continuous loss - (T - T_air)

    The continuous loss is that at the same speed, with the ratings of torque and power both scaled
    to `continuous_power_kw`. So full load settles at that rating, at any speed and in any weather.
    """

    motor = Peer[Motor]("motor")
    air = Input("environment.air_temperature_c", "°C", default=25.0)

    temperature_c = Output("°C", "temperature of the winding", name="motor.temperature_c")
    available_share = Output("1", record=False, carried=False, initial=1.0)
    hottest = Figure("motor_max_temperature_c", "highest temperature of the motor's winding")

    derated_s = Total()

    def start(self) -> None:
        self.temperature_c = given(self.motor.initial_temperature_c, self.air)
        self.after_restore()

    def after_restore(self) -> None:
        self.hottest = self.temperature_c

    def continuous_share(self) -> float:
        return min(given(self.motor.continuous_power_kw, 0.0) / self.motor.max_power_kw, 1.0)

    def full_rise(self) -> float:
        return max(self.motor.max_temperature_c - self.air, 1.0)

    def offer(self) -> None:
        margin = (self.motor.max_temperature_c - self.temperature_c) / self.full_rise()
        share = self.continuous_share()
        self.available_share = share + (1.0 - share) * clamp(margin / _DERATING_BAND, 0.0, 1.0)

    def commit(self) -> None:
        motor, torque = self.motor, self.motor.torque_nm
        peak = motor.peak_torque(motor.speed)
        continuous = self.continuous_share() * peak
        bearable = motor.loss(motor.speed, continuous if torque >= 0.0 else -continuous)
        settled = self.air + self.full_rise() * motor.loss_now / max(bearable, 1e-9)
        closed = closing(self.dt, motor.thermal_time_constant_s)
        warmed = self.temperature_c + (settled - self.temperature_c) * closed
        # A long step cannot pass the limit, as the motor would have been derated within it.
        self.temperature_c = min(warmed, max(motor.max_temperature_c, self.temperature_c))
        self.hottest = max(self.hottest, self.temperature_c)
        if self.available_share < 1.0 and abs(torque) >= 0.999 * self.available_share * peak:
            self.derated_s += self.dt

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        if values["derated_s"]:
            section = vars(type(self))["temperature_c"].name.partition(".")[0]
            yield f"The {section} was hot, and held below its peak for {values['derated_s']:.6g} s."


class RearMotorHeat(MotorHeat):
    motor = Peer[Motor]("rear_motor")
    temperature_c = Output("°C", "temperature of the winding", name="rear_motor.temperature_c")
    hottest = Figure("rear_motor_max_temperature_c", "highest temperature of the rear winding")


class Mg1Heat(MotorHeat):
    motor = Peer[Motor]("mg1")
    temperature_c = Output("°C", "temperature of the winding", name="mg1.temperature_c")
    hottest = Figure("mg1_max_temperature_c", "highest temperature of MG1's winding")


#: By the section of the machine.
HEAT_BLOCKS = {"motor": MotorHeat, "rear_motor": RearMotorHeat, "mg1": Mg1Heat}
