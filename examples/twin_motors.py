"""A powertrain that is not bundled: a small motor, and a booster on the same shaft."""

import softdyno as sd
from softdyno.engine import Block, Input, Output, Positive, clamp, parameter


class Splitter(Block):
    boost_above_nm: Positive = parameter("the booster takes the torque above this", 60.0)

    asked = Input("driveline.torque_request_nm", "Nm")
    from_motor = Input("motor.torque_nm", "Nm")
    from_booster = Input("booster.torque_nm", "Nm")

    motor_nm = Output("Nm", "asked of the motor")
    booster_nm = Output("Nm", "asked of the booster")
    torque_nm = Output("Nm", "given by both")

    def request(self) -> None:
        self.motor_nm = clamp(self.asked, -self.boost_above_nm, self.boost_above_nm)
        self.booster_nm = self.asked - self.motor_nm

    def deliver(self) -> None:
        self.torque_nm = self.from_motor + self.from_booster


TWIN_MOTORS = sd.Powertrain(
    "twin motors",
    drive=["driveline", "splitter", "motor", "booster"],
    supply="battery",
    links={
        "motor.torque_request": "splitter.motor_nm",
        "booster.torque_request": "splitter.booster_nm",
        "driveline.shaft_torque": "splitter.torque_nm",
    },
)

if __name__ == "__main__":
    car = sd.load_vehicle("compact-ev")
    small = car.blocks["motor"].replace(max_power_kw=60, max_torque_nm=80)
    booster = car.blocks["motor"].replace(max_power_kw=60, max_torque_nm=200)
    twin = car.with_powertrain(TWIN_MOTORS, splitter=Splitter(), motor=small, booster=booster)
    twin.save("twin.toml")
    print(f"{sd.simulate(twin, 'us06').summary['battery_wh_per_km']:.1f} Wh/km")
