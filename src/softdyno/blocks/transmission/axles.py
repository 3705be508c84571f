"""Shares the force between a motor on each axle."""

import math
from collections.abc import Mapping

from softdyno.blocks.abilities import TWO_AXLES
from softdyno.blocks.body.chassis import Chassis
from softdyno.blocks.control.planner import ControlSearch
from softdyno.blocks.motors.motor import Motor
from softdyno.blocks.transmission.driveline import Driveline
from softdyno.engine import (
    Block,
    Buffer,
    Derived,
    Fraction,
    Input,
    Output,
    Peer,
    clamp,
    parameter,
)


def shaft_load(driveline: Driveline, force: float) -> tuple[float, float]:
    """The speed and the torque of the machine behind a driveline that gives this force."""
    lever = driveline.driving_lever if force > 0.0 else driveline.braking_lever
    return driveline.speed * driveline.gain, force * lever


def most_force(driveline: Driveline, motor: Motor, sign: float) -> float:
    """The size of the largest force that a motor can give, forwards or, at -1, backwards."""
    speed, torque_per_newton = shaft_load(driveline, sign)
    return motor.within_ratings(speed, sign * math.inf) / torque_per_newton


class Axles(Block):
    """Each axle is held within its motor's ratings and its own grip, and the other makes up for it.

    A force F at the road moves the weight F h / L from the front axle to the rear.
    """

    section = "axles"
    abilities = frozenset({TWO_AXLES})

    chassis = Peer[Chassis]("chassis")
    front = Peer[Driveline]("driveline")
    rear = Peer[Driveline]("rear_driveline")
    motor = Peer[Motor]("motor")
    rear_motor = Peer[Motor]("rear_motor")
    asked = Input("brakes.powertrain_request_n", "N")

    front_force_n = Output("N", "force of the front motor at the road")
    rear_force_n = Output("N", "force of the rear motor at the road")
    front_request_n = Output("N", record=False)
    rear_request_n = Output("N", record=False)
    force_n = Output("N", record=False)
    max_speed_mps = Output("m/s", record=False, carried=False)

    #: The force of both motors, and the range that the rear one's has.
    total = Derived()
    low = Derived()
    high = Derived()

    def rear_force(self) -> float:
        """The rear axle's part of `total`, from `low` to `high`."""
        raise NotImplementedError

    def misfit(self, blocks: Mapping[str, Block]) -> str | None:
        if getattr(blocks["chassis"], "drive", "all") != "all":
            return "drive all wheels. Set chassis.drive to all"
        drivelines = type(blocks["driveline"]), type(blocks["rear_driveline"])
        if any(getattr(own, "select", None) is not Driveline.select for own in drivelines):
            return "need a fixed ratio each. Set the model of both drivelines to fixed"
        return None

    def start(self) -> None:
        self.max_speed_mps = min(self.front.max_speed_mps, self.rear.max_speed_mps)

    def request(self) -> None:
        chassis, sign = self.chassis, 1.0 if self.asked >= 0.0 else -1.0
        front = most_force(self.front, self.motor, sign)
        rear = most_force(self.rear, self.rear_motor, sign)
        front_grip = chassis.grip * chassis.front_weight_share
        rear_grip = chassis.grip - front_grip
        transfer = chassis.tyre_grip * chassis.cg_height_m / chassis.wheelbase_m
        size, at_the_road = abs(self.asked), chassis.force_n
        if sign > 0.0:
            # With one axle at its grip and the other at its motor's limit, the force is:
            front_slipping = max((front_grip + rear) / (1.0 + transfer), rear)
            rear_slipping = (front + rear_grip) / max(1.0 - transfer, 1e-9)
            at_the_road = min(size, front + rear, front_slipping, rear_slipping)
        moved = clamp(transfer * at_the_road, -rear_grip, front_grip)
        front, rear = min(front, front_grip - moved), min(rear, rear_grip + moved)
        size = min(size, front + rear)
        least, most = sign * max(size - front, 0.0), sign * min(size, rear)
        self.total, self.low, self.high = sign * size, min(least, most), max(least, most)
        self.rear_request_n = clamp(self.rear_force(), self.low, self.high)
        self.front_request_n = self.total - self.rear_request_n

    def deliver(self) -> None:
        self.front_force_n, self.rear_force_n = self.front.force_n, self.rear.force_n
        self.force_n = self.front_force_n + self.rear_force_n


class FixedSplit(Axles):
    """The rear axle takes the same share of any force."""

    model = "fixed"

    rear_share: Fraction = parameter(
        "Share of the force on the rear axle, as far as grip and motors allow.", 0.5
    )

    def rear_force(self) -> float:
        return self.rear_share * self.total


class LeastLoss(Axles, ControlSearch):
    """In each step, the split is that at which both motors together draw the least power."""

    model = "least-loss"
    is_default_model = True

    unused = Buffer(lambda block: 0, carried=False)

    def control_range(self, state: float) -> tuple[float, float]:
        return self.low, self.high

    def total_cost(self, costs: list[float], stage: int, state: float, control: float) -> float:
        speed, torque = shaft_load(self.front, self.total - control)
        rear_speed, rear_torque = shaft_load(self.rear, control)
        front = self.motor.electric_power(speed, torque)
        return front + self.rear_motor.electric_power(rear_speed, rear_torque)

    def rear_force(self) -> float:
        self.probes = 9.0
        return self.best_control(self.unused, 0, 0.0)[1]
