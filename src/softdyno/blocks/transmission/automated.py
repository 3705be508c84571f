"""The automated gearbox of a heavy vehicle."""

from collections.abc import Iterator, Mapping
from typing import Annotated

from pydantic import Field

from softdyno.blocks.storage.circuit import closing
from softdyno.blocks.transmission.gearbox import Gearbox
from softdyno.engine import Block, Derived, Input, NonNegative, Positive, State, clamp, parameter
from softdyno.units import KMH, RPM

#: Under full load, a gear is left only for one that gives this share more force. Else the speed
#: that a shift loses would call for the next.
_WORTH_A_SHIFT = 0.06
#: A gear that the machine has taken this close to its highest speed is left in any case.
_NEARLY_SPENT = 0.97
#: The mean demand is taken over this time.
_MEMORY_S = 4.0


class AutomatedGearbox(Gearbox):
    """Shifts by the rule of `gearbox`, but holds each gear, skips some, and takes time to shift.

    It launches in the highest gear that suits `launch_kmh`. It shifts down for more force only if
    the mean demand of the last seconds needs that too, and up only if that mean allows it. During
    a shift no force passes. A gear is left early only if a hill makes the machine too fast.
    """

    model = "automated"
    shift_shares = (0.15, 0.25)

    hold_time_s: NonNegative = parameter("Least time between two shifts.", 3.0)
    shift_time_s: NonNegative = parameter("Time without traction in each shift.", 0.6)
    skipped_gears: Annotated[int, Field(ge=0, le=30)] = parameter(
        "Most gears that one shift may skip, while the vehicle moves.", 2
    )
    launch_kmh: Positive = parameter(
        "Speed by which the gear that it launches in reaches shift_down_rpm.", 7.2
    )
    catch_up_mps2: Positive = parameter(
        "On a route, the acceleration with which lost speed is made up, unless the route has more.",
        0.5,
    )

    last_speed = Input("chassis.speed_mps", "m/s")
    last_acceleration = Input("chassis.acceleration_mps2", "m/s²")

    #: What is left of the time to hold the gear, and of the shift.
    hold_s = State()
    open_s = State()
    usual_n = State()
    #: The force that this step asks for, up to twice what the gear can give.
    wanted_n = Derived()
    has_decided = Derived()
    #: The share of this step in which force can pass.
    closed_share = Derived()

    def assumptions(self, blocks: Mapping[str, Block]) -> Iterator[str]:
        yield from super().assumptions(blocks)
        if self.shift_time_s:
            yield (
                f"Each shift interrupts traction for {self.shift_time_s:g} s. A time step longer "
                "than that averages it away, which lowers long-haul-truck's fuel in town by 2 %."
            )

    def offer(self) -> None:
        self.has_decided = 0.0

    def most_force(self, gear: int, road_speed: float) -> float:
        gain = self.ratio * self.gear_ratios[gear - 1] / self.wheel_radius
        speed = gain * road_speed
        if speed > self.max_shaft_speed * (1.0 + 1e-12):
            return 0.0
        spare = self.machine.most_torque(speed) - self.machine.accessory_torque(speed)
        return spare * gain * self.efficiency

    def shaft_speed_in(self, gear: int, road_speed: float) -> float:
        return self.ratio * self.gear_ratios[gear - 1] * road_speed / self.wheel_radius

    def next_gear(self) -> int:
        """It is judged at the speed that the vehicle is likely to have, which may lag the cycle."""
        gear, top = int(self.gear), len(self.gear_ratios)
        likely = self.last_speed + 0.5 * max(self.last_acceleration, 0.0) * self.dt
        speed = max(min(self.speed, likely), self.launch_kmh * KMH)
        is_too_fast = self.shaft_speed_in(gear, self.last_speed) > self.max_shaft_speed * 1.001
        self.wanted_n = clamp(
            self.wanted_force(), 0.0, 2.0 * self.most_force(gear, min(speed, self.last_speed))
        )
        if self.hold_s > 1e-9 and not is_too_fast:
            return gear
        reach = (self.skipped_gears + 1) * max(int(self.dt / (self.hold_time_s + 1.0)), 1)
        reach = top if self.last_speed == 0.0 else int(reach)
        lowest, highest = max(gear - reach, 1), min(gear + reach, top)
        if self.last_speed == 0.0:
            return self.suited_gear(speed, self.wanted_n, lowest, highest)
        best = self.suited_gear(speed, max(self.wanted_n, self.usual_n), lowest, highest)
        is_spent = self.shaft_speed_in(gear, self.last_speed) > _NEARLY_SPENT * self.max_shaft_speed
        if is_too_fast or (is_spent and self.wanted_n > 0.0):
            return max(best, min(gear + 1, top))
        now, then = self.most_force(gear, speed), self.most_force(best, speed)
        if best < gear and self.shaft_speed_in(gear, speed) < self.shift_down_rpm * RPM:
            return self.suited_gear(speed, self.wanted_n, lowest, gear - 1)
        if best < gear and min(self.wanted_n, self.usual_n) <= now:
            return gear
        is_straining = self.wanted_n > self.most_load * then
        return gear if is_straining and then < (1.0 + _WORTH_A_SHIFT) * now else best

    def select(self) -> None:
        if self.has_decided == 0.0:
            self.has_decided = 1.0
            self.choose(self.next_gear())
            self.closed_share = 1.0 - clamp(self.time_open() / self.dt, 0.0, 1.0)

    def time_open(self) -> float:
        """From the start of this step. At rest, a shift costs nothing."""
        is_shifting = self.chosen != self.gear and self.last_speed > 0.0
        return self.shift_time_s if is_shifting else self.open_s

    def force_to_aim_at(self) -> float:
        force = super().force_to_aim_at()
        drag = self.drag_at(force) if self.has_drag > 0.0 else 0.0
        if force + drag < 0.0:
            return self.closed_share * (force + drag) - drag if self.closed_share < 1.0 else force
        gear, end_speed = int(self.chosen), 2.0 * self.speed - self.last_speed
        if self.shaft_speed_in(gear, end_speed) > self.max_shaft_speed * (1.0 + 1e-9):
            return min(force, -drag)
        if self.closed_share < 1.0:
            return min(
                force, self.closed_share * max(self.most_force(gear, self.speed), 0.0) - drag
            )
        return force

    def commit(self) -> None:
        self.usual_n += closing(self.dt, _MEMORY_S) * (self.wanted_n - self.usual_n)
        self.open_s = max(self.time_open() - self.dt, 0.0)
        self.hold_s = max(
            (self.hold_s if self.chosen == self.gear else self.hold_time_s) - self.dt, 0.0
        )
        super().commit()
