"""A fixed reduction between the wheels and the shaft that drives them."""

from softdyno.engine import (
    Block,
    Derived,
    Efficiency,
    Energy,
    Input,
    Output,
    Positive,
    parameter,
)


class Driveline(Block):
    """Shaft speed is ratio × wheel speed. A share of the power is lost, whichever way it flows."""

    section = "driveline"
    model = "fixed"
    is_default_model = True

    ratio: Positive = parameter("Gear ratio: input shaft speed over wheel speed.")
    efficiency: Efficiency = parameter("Efficiency of the gears, in both directions.", 0.97)

    wheel_radius = Input("chassis.wheel_radius_m", "m")
    speed = Input("chassis.mean_speed_mps", "m/s")
    force_request = Input("brakes.powertrain_request_n", "N")
    shaft_torque = Input("motor.torque_nm", "Nm")
    max_shaft_speed = Input("motor.max_speed_radps", "rad/s")

    force_n = Output("N", "force that the powertrain puts on the road", record=False)
    max_speed_mps = Output("m/s", record=False, carried=False)
    shaft_speed_radps = Output("rad/s", record=False)
    torque_request_nm = Output("Nm", record=False)

    loss = Energy("driveline")

    gain = Derived()
    driving_lever = Derived()
    braking_lever = Derived()

    def start(self) -> None:
        self.engage(self.ratio)
        self.max_speed_mps = self.max_shaft_speed / self.gain

    def engage(self, ratio: float) -> None:
        self.gain = ratio / self.wheel_radius
        self.driving_lever = 1.0 / (self.gain * self.efficiency)
        self.braking_lever = self.efficiency / self.gain

    def select(self) -> None:
        """Engage the ratio for this request, if there is a choice."""

    def request(self) -> None:
        self.select()
        self.shaft_speed_radps = self.speed * self.gain
        lever = self.driving_lever if self.force_request > 0.0 else self.braking_lever
        self.torque_request_nm = self.force_request * lever

    def deliver(self) -> None:
        self.force_n = self.force_request
        if self.shaft_torque != self.torque_request_nm:
            lever = self.driving_lever if self.shaft_torque > 0.0 else self.braking_lever
            self.force_n = self.shaft_torque / lever

    def commit(self) -> None:
        entering = max(self.shaft_torque * self.shaft_speed_radps, -self.force_n * self.speed)
        self.loss += (1.0 - self.efficiency) * entering * self.dt
