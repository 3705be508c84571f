"""The body and wheels: grip, and the speed that is achieved."""

import math
from collections.abc import Iterator, Mapping
from typing import ClassVar, Literal, Self

from softdyno.blocks.abilities import TWO_AXLES, has
from softdyno.blocks.body.road_load import RoadLoad
from softdyno.blocks.false_position import Bracket, narrowed, next_guess
from softdyno.blocks.thermal.environment import MILD_DAY, is_real_day
from softdyno.engine import (
    Block,
    Derived,
    Figure,
    Fraction,
    Input,
    NonNegative,
    Output,
    Positive,
    Retry,
    Total,
    constant,
    parameter,
)
from softdyno.engine.block import Unused, UsualRange, UsualRanges
from softdyno.engine.ports import noinline
from softdyno.units import KMH

#: A smaller miss than this is not counted as time behind the trace.
NOTICEABLE_MISS = 0.1 * KMH
_LIGHTEST_CAR_KG = 400.0
_SETTLED, _SEARCHING, _CONFIRMING = 0.0, 1.0, 2.0


class Chassis(RoadLoad):
    """Road load and inertia, at the step's mean speed v:

        F = (m + m_rotating) dv/dt + A cos θ + B v + C (v + v_wind)² + m g sin θ

    If the powertrain or the tyres cannot give F, the step is tried again at full throttle until the
    speed is found at which they can. A car that cannot climb stops, and does not roll back.
    """

    section = "chassis"
    model = "chassis"
    usual_ranges: ClassVar[UsualRanges] = {
        **RoadLoad.usual_ranges,
        "cg_height_m": UsualRange(0, 5, "Is it in millimetres or inches?"),
        "wheelbase_m": UsualRange(0.3, 20, "Is it in millimetres or inches?"),
    }

    drive: Literal["front", "rear", "all"] = parameter(
        "Driven wheels: front, rear or all.", "front"
    )
    tyre_grip: Positive = parameter("Friction coefficient between tyre and road.", 0.9)
    front_weight_share: Fraction = parameter("Share of the static weight on the front axle.", 0.58)
    cg_height_m: NonNegative = parameter("Height of the centre of gravity.", 0.53)
    wheelbase_m: Positive = parameter("Distance between the axles.", 2.65)
    has_cabin: bool | None = parameter(
        "Whether there is a cabin to heat and cool. Default: yes from a mass of 400 kg.", None
    )
    calibrated_on: Literal["nothing", "figure", "logs"] = parameter(
        "What the vehicle's losses were calibrated on. It sets the error that `rate` states. "
        "Remove it if you change the powertrain.",
        "nothing",
    )

    asked_speed = Input("cycle.speed_mps", "m/s")
    on_route = Input("cycle.on_route", "1", default=0.0)
    short = Input("cycle.short_m", "m", default=0.0)
    top_speed = Input("driveline.max_speed_mps", "m/s")
    hitch_share = Input("towed.hitch_share", "1", default=0.0)
    delivered = Input("brakes.wheel_force_n", "N")

    speed_mps = Output("m/s", "speed achieved at the end of the step")
    distance_m = Output("m", "distance so far", carried=False)
    force_n = Output("N", "force at the wheels; negative when braking")
    power_w = Output("W", "power at the wheels")
    acceleration_mps2 = Output("m/s²", "mean acceleration over the step")
    regen_grip = Output("N", name="regen_grip_n", record=False)
    search = Retry()

    distance_km = Figure("distance_km", "distance driven")
    duration = Figure("duration_s", "time driven")
    worst_miss_kmh = Figure("max_speed_miss_kmh", "largest gap between asked and achieved speed")

    drive_grip_share = Derived()
    regen_grip_share = Derived()
    grip = Derived()
    first_kinetic = Total()
    end_speed = Derived()
    needed = Derived()
    slow = Derived()
    fast = Derived()
    slow_spare = Derived()
    fast_spare = Derived()
    last_spare = Derived()
    worst_miss = Total()
    missed_s = Total()
    first_miss_s = Total()

    @constant
    def driven_axle(self) -> float:
        """1 for the front, -1 for the rear, 0 for both."""
        return {"front": 1.0, "rear": -1.0, "all": 0.0}[self.drive]

    def gets_cabin(self) -> bool:
        """Whether it is given the usual cabin in weather."""
        if self.has_cabin is None:
            return (self.mass_kg or self.glider_mass_kg or 0.0) >= _LIGHTEST_CAR_KG
        return self.has_cabin

    def keeping_cabin_of(self, earlier: "Chassis") -> Self:
        """A change of mass neither adds a cabin nor takes it away."""
        if self.has_cabin is not None or self.gets_cabin() == earlier.gets_cabin():
            return self
        return self.replace(has_cabin=earlier.gets_cabin())

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        if not is_real_day(blocks):
            yield Unused(("has_cabin",), MILD_DAY, in_any_part=True)
        elif self.has_cabin is False and "cabin" in blocks:
            yield Unused(("has_cabin",), "the vehicle has a [cabin] section", in_any_part=True)
        yield from super().unused_keys(blocks)
        if self.drive == "all" and not has(blocks, TWO_AXLES):
            axles = ("front_weight_share", "cg_height_m", "wheelbase_m")
            yield Unused(axles, "all wheels are driven")

    def start(self) -> None:
        self.start_road_load()
        self.speed_mps, self.on_board_kg = self.asked_speed, self.payload
        self.after_restore()

    def take_mass(self) -> None:
        super().take_mass()
        weight, transfer = 1.0, 0.0
        if self.driven_axle != 0.0:
            # Accelerating moves weight to the rear axle, and braking to the front.
            weight = 0.5 + self.driven_axle * (self.front_weight_share - 0.5)
            transfer = self.driven_axle * self.tyre_grip * self.cg_height_m / self.wheelbase_m
        if self.trailer_kg > 0.0:
            on_hitch = self.hitch_share * (self.mass - self.empty_mass) * (self.driven_axle <= 0.0)
            weight = (weight * self.empty_mass + on_hitch) / self.mass
            transfer *= self.empty_mass / self.mass
        self.drive_grip_share = weight / max(1.0 + transfer, weight, 1e-9)
        self.regen_grip_share = weight / max(1.0 - transfer, weight, 1e-9)

    def after_restore(self) -> None:
        self.take_mass()
        self.first_kinetic = self.kinetic_energy()

    def kinetic_energy(self) -> float:
        return 0.5 * self.inertia * self.speed_mps * self.speed_mps

    @noinline
    def board(self) -> None:
        before, self.on_board_kg = self.kinetic_energy(), self.payload
        self.take_mass()
        self.boarding -= self.kinetic_energy() - before

    def offer(self) -> None:
        if self.payload != self.on_board_kg:
            self.board()
        normal = self.take_road()
        self.grip = self.tyre_grip * normal
        self.regen_grip = self.grip * self.regen_grip_share
        self.end_speed = min(self.asked_speed, self.top_speed)
        self.mean_speed = 0.5 * (self.speed_mps + self.end_speed)
        self.needed = self.road_force() + self.inertia * (self.end_speed - self.speed_mps) / self.dt
        if self.needed < -self.grip:
            self.try_speed(self.mean_speed_under(-self.grip))
        elif self.mean_speed == 0.0:
            self.needed = 0.0

    def request(self) -> None:
        most = self.grip * self.drive_grip_share
        self.force_n = most if self.search == _SEARCHING else min(self.needed, most)

    def deliver(self) -> None:
        spare = self.delivered - self.needed
        if self.search != _SEARCHING and spare >= -1e-12 * abs(self.needed):
            self.search = _SETTLED
        elif self.search == _CONFIRMING:
            # Full throttle was enough and less is not, as with a motor map that has a dip.
            self.fast += self.fast - self.mean_speed + 1e-6
            self.settle_at(2.0 * self.slow - self.fast)
        else:
            self.narrow(spare)

    @noinline
    def try_speed(self, mean_speed: float) -> None:
        """Take a mean speed, and find the force for it. Under half the start, the car stops."""
        self.mean_speed = mean_speed
        self.end_speed = max(2.0 * mean_speed - self.speed_mps, 0.0)
        self.needed = 0.0
        if mean_speed > 0.0:
            gain = 0.5 * (self.end_speed + self.speed_mps) * (self.end_speed - self.speed_mps)
            self.needed = self.road_force() + self.inertia * gain / (mean_speed * self.dt)

    def mean_speed_under(self, force: float) -> float:
        """The mean speed that a steady force would give, if the car is still moving at the end."""
        stiffness = 2.0 * self.inertia / self.dt
        force -= self.wind_force(self.speed_mps) + self.beyond_the_fit(self.speed_mps)
        push = max(force + stiffness * self.speed_mps - self.rolling_force - self.slope_force, 0.0)
        linear = stiffness + self.b
        root = math.sqrt(max(linear * linear + 4.0 * self.c * push, 0.0))
        return 2.0 * push / (linear + root + 1e-300)

    def settle_at(self, mean_speed: float) -> None:
        """Ask for just the force that this speed needs. At zero, the car brakes to a stop."""
        self.search = _CONFIRMING
        if mean_speed <= 0.0:
            stopping = max(self.rolling_force + self.slope_force + 0.5 * self.grip, 1e-9)
            stopping_s = min(self.inertia * self.speed_mps / stopping, self.dt)
            mean_speed = 0.5 * self.speed_mps * stopping_s / self.dt
        self.try_speed(mean_speed)

    @noinline
    def narrow(self, spare: float) -> None:
        """One round of false position for the speed at which no force is to spare."""
        tolerance = 1e-7 * (abs(self.needed) + 1.0)
        if self.search != _SEARCHING:
            self.search = _SEARCHING
            self.slow = self.slow_spare = self.last_spare = 0.0
        before = Bracket(self.slow, self.slow_spare, self.fast, self.fast_spare, self.last_spare)
        bracket = narrowed(before, self.mean_speed, spare - 0.5 * tolerance)
        self.slow, self.slow_spare, self.fast, self.fast_spare, self.last_spare = bracket
        if 0.0 <= spare <= tolerance:
            self.slow = self.fast = self.mean_speed
        width = self.fast - self.slow
        if width < 1e-7:
            self.fast = self.slow
            self.settle_at(self.slow)
            return
        if self.slow > 0.0:
            guess = next_guess(bracket)
        else:
            guess = self.mean_speed_under(self.delivered - 0.5 * tolerance)
        if not max(self.slow, 0.5 * self.speed_mps) < guess < self.fast:
            guess = self.slow + 0.5 * width
        self.try_speed(guess)

    def commit(self) -> None:
        speed = self.mean_speed
        travelled = speed * self.dt
        change = self.end_speed - self.speed_mps
        self.book_road_load(travelled)
        self.power_w = self.force_n * speed
        self.acceleration_mps2 = change / self.dt
        self.speed_mps = self.end_speed
        self.distance_m += travelled
        miss = abs(self.asked_speed - self.end_speed)
        if miss > 0.0:
            self.worst_miss = max(self.worst_miss, miss)
            if miss > NOTICEABLE_MISS and self.on_route == 0.0:
                self.first_miss_s = self.first_miss_s if self.missed_s > 0.0 else self.time
                self.missed_s += self.dt

    def finish(self) -> None:
        self.kinetic = self.kinetic_energy() - self.first_kinetic
        self.distance_km = self.distance_m / 1000.0
        self.duration, self.tonne_km = self.time, self.freight_kg_m / 1e6
        self.worst_miss_kmh = self.worst_miss / KMH

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        if values["missed_s"]:
            lost_km = values["short"] / 1000
            short = f" That alone leaves it {lost_km:.3g} km short; --route drives the whole way."
            yield (
                f"The vehicle could not follow the cycle for {values['missed_s']:.6g} s, first at "
                f"{values['first_miss_s']:.6g} s, and missed its speed by up to "
                f"{values['worst_miss_kmh']:.1f} km/h.{short if values['short'] >= 10 else ''}"
            )
