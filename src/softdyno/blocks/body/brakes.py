"""The split of braking between regeneration and friction."""

from typing import Annotated

from softdyno.engine import (
    Axis,
    Block,
    Energy,
    Input,
    Output,
    Over,
    Table,
    parameter,
    position,
    read,
)
from softdyno.units import KMH


class Brakes(Block):
    """The powertrain is asked for a share of the braking force, and friction takes the rest.

    The share is held within the grip of the driven wheels.
    """

    section = "brakes"
    model = "brakes"

    speed_kmh: Axis = parameter("Vehicle speeds at which regen_share is given.", ())
    regen_share: Annotated[Table, Over("speed_kmh", high=1)] = parameter(
        "Share of the braking force that is asked of the motor. Friction brakes take the rest.", 0.8
    )

    force = Input("chassis.force_n", "N")
    speed = Input("chassis.mean_speed_mps", "m/s")
    regen_grip = Input("chassis.regen_grip_n", "N")
    powertrain_force = Input("driveline.force_n", "N")

    friction_force_n = Output("N", "force of the friction brakes")
    powertrain_request_n = Output("N", record=False)
    wheel_force_n = Output("N", record=False)

    friction = Energy("friction brakes")

    def request(self) -> None:
        self.powertrain_request_n = self.force
        if self.force < 0.0:
            share = read(self.regen_share, position(self.speed_kmh, self.speed * (1.0 / KMH)))
            self.powertrain_request_n = max(share * self.force, -self.regen_grip)

    def deliver(self) -> None:
        self.friction_force_n = max(self.powertrain_force - self.force, 0.0)
        self.wheel_force_n = min(self.powertrain_force, self.force)

    def commit(self) -> None:
        self.friction += self.friction_force_n * self.speed * self.dt
