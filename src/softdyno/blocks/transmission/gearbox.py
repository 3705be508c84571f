"""A stepped gearbox with its shift rule."""

from collections.abc import Iterator
from itertools import pairwise

from softdyno.blocks.motors.motor import Motor
from softdyno.blocks.transmission.driveline import Driveline
from softdyno.engine import (
    Derived,
    Efficiency,
    Input,
    NonNegative,
    Output,
    Peer,
    Positive,
    Rule,
    Vector,
    parameter,
)
from softdyno.units import RPM


class Gearbox(Driveline):
    """Takes the highest gear that turns fast enough and leaves torque to spare.

    If none does, it takes the one that gives the most force. Shifts take no time.
    """

    model = "gearbox"

    ratio: Positive = parameter("of the final drive")
    gear_ratios: Vector = parameter("from first gear up")
    shift_down_rpm: NonNegative = parameter("no gear but the first is used below it", 1200.0)
    shift_up_rpm: NonNegative = parameter("a higher gear must turn at least this fast", 1400.0)
    most_load: Efficiency = parameter("above this share of full torque, it shifts down", 0.85)

    machine = Peer[Motor]("motor")
    asked_speed = Input("cycle.speed_mps", "m/s")

    gear = Output("1", "counted from 1")

    chosen = Derived()

    def rules(self) -> Iterator[Rule]:
        gears = self.gear_ratios
        falling = 0 < len(gears) <= 30 and all(a > b for a, b in pairwise([*gears, 1e-6]))
        yield Rule(
            falling, "gear_ratios", "must be up to 30 numbers above 0, from the largest down"
        )
        yield Rule(
            self.shift_down_rpm <= self.shift_up_rpm, "shift_down_rpm", "cannot exceed shift_up_rpm"
        )

    def start(self) -> None:
        self.gear = self.chosen = len(self.gear_ratios)
        self.engage(self.ratio * self.gear_ratios[len(self.gear_ratios) - 1])
        self.max_speed_mps = self.max_shaft_speed / self.gain
        self.gear = self.gear if self.asked_speed > 0.0 else 1.0

    def select(self) -> None:
        best, most, final = len(self.gear_ratios), 0.0, self.ratio / self.wheel_radius
        for gear in range(len(self.gear_ratios), 0, -1):
            gain = final * self.gear_ratios[gear - 1]
            speed = gain * self.speed
            if speed > self.max_shaft_speed * (1.0 + 1e-12):
                break
            least = RPM * (self.shift_up_rpm if gear > self.gear else self.shift_down_rpm)
            force = self.machine.most_torque(speed) * gain * self.efficiency
            spare = force - self.machine.accessory_torque(speed) * gain * self.efficiency
            if spare > most:
                best, most = gear, spare
            if speed >= least and self.force_request <= min(self.most_load * force, spare):
                best = gear
                break
        if best != self.chosen:
            self.chosen = best
            self.engage(self.ratio * self.gear_ratios[best - 1])

    def commit(self) -> None:
        self.gear = self.chosen
        super().commit()
