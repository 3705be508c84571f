"""A stepped gearbox with its shift rule."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import ClassVar, Self

from softdyno.blocks.combustion.engine import driving_engine
from softdyno.blocks.motors.motor import Motor
from softdyno.blocks.transmission.driveline import Driveline
from softdyno.engine import (
    Block,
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

_CAR_DOWN_RPM, _CAR_UP_RPM = 1200.0, 1400.0
#: The least ratio of the two shift points, where one of them is worked out.
_BAND = 1.1


class Gearbox(Driveline):
    """Takes the highest gear that turns fast enough and leaves torque to spare.

    If none does, it takes the one that gives the most force. Shifts take no time.
    """

    model = "gearbox"
    #: By default, an engine's two shift speeds are at most so far from idle to peak power.
    shift_shares: ClassVar[tuple[float, float]] = (0.3, 0.4)
    adaptive_keys = ("shift_down_rpm", "shift_up_rpm")

    ratio: Positive = parameter("Ratio of the final drive.")
    gear_ratios: Vector = parameter("Ratios of the gears, from first gear up.")
    shift_down_rpm: NonNegative = parameter(
        "Input speed below which the gearbox shifts down. A default that does not suit the "
        "machine is adjusted.",
        _CAR_DOWN_RPM,
    )
    shift_up_rpm: NonNegative = parameter(
        "Input speed that the next gear must reach for an upshift. A default that does not suit "
        "the machine is adjusted.",
        _CAR_UP_RPM,
    )
    most_load: Efficiency = parameter(
        "Share of full torque above which the gearbox shifts down.", 0.85
    )

    machine = Peer[Motor]("motor")
    asked_speed = Input("cycle.speed_mps", "m/s")

    gear = Output("1", "gear, counted from 1")

    chosen = Derived()

    def gear_count(self) -> int:
        return len(self.gear_ratios)

    def rules(self) -> Iterator[Rule]:
        yield from super().rules()
        gears = self.gear_ratios
        falling = 0 < len(gears) <= 30 and all(a > b for a, b in pairwise([*gears, 1e-6]))
        yield Rule(
            falling, "gear_ratios", "must be up to 30 numbers above 0, from the largest down"
        )
        if self.model_fields_set.issuperset(self.adaptive_keys):
            ordered = self.shift_down_rpm <= self.shift_up_rpm
            yield Rule(ordered, "shift_down_rpm", "cannot exceed shift_up_rpm")

    def sized(self, blocks: Mapping[str, Block]) -> Self:
        """A motor is most efficient around its base speed, and an engine at a low speed."""
        down, up, motor = _CAR_DOWN_RPM, _CAR_UP_RPM, blocks.get("motor")
        if engine := driving_engine(blocks):
            down, up = map(engine.fitting_rpm, (down, up), self.shift_shares)
            up = max(up, min(_BAND * down, engine.peak_power_rpm))
        elif isinstance(motor, Motor):
            up = min(motor.sized(blocks).base_rpm(), 0.4 * motor.max_speed_rpm)
            down = 0.8 * up
        if "shift_up_rpm" in self.model_fields_set:
            down = down if down <= self.shift_up_rpm else self.shift_up_rpm / _BAND
        elif "shift_down_rpm" in self.model_fields_set and self.shift_down_rpm > up:
            up = self.shift_down_rpm * _BAND
        return self.adapted(shift_down_rpm=down, shift_up_rpm=up)

    def start(self) -> None:
        self.gear = self.chosen = len(self.gear_ratios)
        self.start_in(self.ratio * self.gear_ratios[len(self.gear_ratios) - 1])
        self.gear = self.gear if self.asked_speed > 0.0 else 1.0

    def engaged_gear(self) -> int:
        return int(self.chosen) - 1

    def suited_gear(self, road_speed: float, wanted: float, lowest: int, highest: int) -> int:
        """The gear for a speed and a force, from those within two bounds."""
        best, most, final = highest, 0.0, self.ratio / self.wheel_radius
        for gear in range(highest, lowest - 1, -1):
            gain = final * self.gear_ratios[gear - 1]
            speed = gain * road_speed
            if speed > self.max_shaft_speed * (1.0 + 1e-12):
                break
            least = RPM * (self.shift_up_rpm if gear > self.gear else self.shift_down_rpm)
            force = self.machine.most_torque(speed) * gain * self.efficiency
            spare = force - self.machine.accessory_torque(speed) * gain * self.efficiency
            if spare > most:
                best, most = gear, spare
            if speed >= least and wanted <= min(self.most_load * force, spare):
                best = gear
                break
        return best

    def wanted_force(self) -> float:
        """With the drag, as the gear of the last step has it."""
        if self.has_drag > 0.0:
            self.choose(int(self.gear))
            return self.force_request + self.drag_at(self.force_request)
        return self.force_request

    def choose(self, gear: int) -> None:
        if gear != self.chosen:
            self.chosen = gear
            self.engage(self.ratio * self.gear_ratios[gear - 1])

    def select(self) -> None:
        self.choose(self.suited_gear(self.speed, self.wanted_force(), 1, len(self.gear_ratios)))

    def commit(self) -> None:
        self.gear = self.chosen
        super().commit()
