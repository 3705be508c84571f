"""The body and wheels: road load, grip, and the speed that is achieved."""

import math
from collections.abc import Iterator, Mapping
from typing import ClassVar, Literal, Self

from softdyno.blocks.abilities import TWO_AXLES, has
from softdyno.blocks.body.coast_down import FITTED_UP_TO_MPS, air_coefficient
from softdyno.blocks.false_position import Bracket, narrowed, next_guess
from softdyno.blocks.thermal.environment import Environment
from softdyno.engine import (
    Block,
    Derived,
    Energy,
    Feed,
    Figure,
    Fraction,
    Input,
    NonNegative,
    Output,
    Positive,
    Retry,
    Rule,
    State,
    Tally,
    Total,
    constant,
    given,
    parameter,
)
from softdyno.engine.block import Unused, UsualRange, UsualRanges
from softdyno.engine.parameters import Number
from softdyno.engine.ports import noinline
from softdyno.units import GRAVITY, KMH, MPH, POUND, POUND_FORCE

#: A smaller miss than this is not counted as time behind the trace.
NOTICEABLE_MISS = 0.1 * KMH
_LIGHTEST_CAR_KG = 400.0
_SETTLED, _SEARCHING, _CONFIRMING = 0.0, 1.0, 2.0


class Chassis(Block):
    """Road load and inertia, at the step's mean speed v:

        F = (m + m_rotating) dv/dt + A cos θ + B v + C (v + v_wind)² + m g sin θ

    A, B and C are coast-down coefficients, or A = m g c_rr, B = 0 and C = ρ c_d area / 2. If the
    powertrain or the tyres cannot give F, the step is tried again at full throttle until the
    speed is found at which they can. A car that cannot climb stops, and does not roll back.

    Where C is not the air's drag (see coast_down.py), a drag area takes its place for the wind,
    the air's density, and speeds beyond those of the coast-down.

    A payload adds to m, and A grows in proportion. What boards at speed brings its own motion.
    """

    section = "chassis"
    model = "chassis"
    alternatives = (
        (("mass_kg",), ("glider_mass_kg",)),
        (
            ("drag_coefficient", "frontal_area_m2", "rolling_resistance"),
            ("coastdown_a_n", "coastdown_b_n_per_mps", "coastdown_c_n_per_mps2"),
        ),
    )
    other_units: ClassVar[Mapping[str, tuple[str, float]]] = {
        "mass_lb": ("mass_kg", POUND),
        "coastdown_a_lbf": ("coastdown_a_n", POUND_FORCE),
        "coastdown_b_lbf_per_mph": ("coastdown_b_n_per_mps", POUND_FORCE / MPH),
        "coastdown_c_lbf_per_mph2": ("coastdown_c_n_per_mps2", POUND_FORCE / MPH**2),
    }
    usual_ranges: ClassVar[UsualRanges] = {
        "mass_kg": UsualRange(20, 1e6, "Is it in tonnes?"),
        "glider_mass_kg": UsualRange(20, 1e6, "Is it in tonnes?"),
        "wheel_radius_m": UsualRange(0.03, 2, "Is it in millimetres or inches?"),
        "drag_coefficient": UsualRange(0, 3, "Is it a percentage?"),
        "frontal_area_m2": UsualRange(0, 16, "Is it in square feet?"),
        "drag_area_m2": UsualRange(0, 16, "Is it in square feet?"),
        "rolling_resistance": UsualRange(0, 0.35, "Is it a percentage?"),
        "air_density_kg_per_m3": UsualRange(0.3, 2, "Is it in another unit?"),
        "cg_height_m": UsualRange(0, 5, "Is it in millimetres or inches?"),
        "wheelbase_m": UsualRange(0.3, 20, "Is it in millimetres or inches?"),
    }

    mass_kg: Positive | None = parameter(
        "Mass of the whole vehicle as driven, without payload_kg.", None
    )
    glider_mass_kg: Positive | None = parameter(
        "Mass without the powertrain's parts, whose own masses are added to it.", None
    )
    payload_kg: NonNegative = parameter(
        "Mass of passengers and cargo, unless the cycle gives its own.", 0.0
    )
    rotating_mass_kg: NonNegative = parameter(
        "Equivalent mass of the rotating parts' inertia.", 0.0
    )
    rotating_share: Fraction = parameter(
        "Further rotating inertia, as a share of the vehicle's mass.", 0.0
    )
    wheel_radius_m: Positive = parameter("Rolling radius of the driven wheels.")
    drag_coefficient: NonNegative | None = parameter("Aerodynamic drag coefficient.", None)
    frontal_area_m2: NonNegative | None = parameter(
        "Frontal area, about 0.84 × width × height.", None
    )
    rolling_resistance: Fraction | None = parameter(
        "Rolling resistance coefficient: rolling force over weight.", None
    )
    coastdown_a_n: NonNegative | None = parameter(
        "Coast-down coefficient A in the road load A + B v + C v².", None
    )
    coastdown_b_n_per_mps: Number | None = parameter(
        "Coast-down coefficient B in the road load A + B v + C v². It may be negative.", None
    )
    coastdown_c_n_per_mps2: NonNegative | None = parameter(
        "Coast-down coefficient C in the road load A + B v + C v².", None
    )
    drag_area_m2: Positive | None = parameter(
        "Drag coefficient × frontal area, beside coast-down values. It sets the effect of wind and "
        "air density, and the drag above 130 km/h. Default: estimated from B and C.",
        None,
    )
    air_density_kg_per_m3: NonNegative = parameter(
        "Air density for the drag, or that at which the coast-down was measured.", 1.2
    )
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

    payload = Feed("kg", "passengers and cargo", name="payload_kg")

    asked_speed = Input("cycle.speed_mps", "m/s")
    grade = Input("cycle.grade", "1")
    on_route = Input("cycle.on_route", "1", default=0.0)
    short = Input("cycle.short_m", "m", default=0.0)
    density = Input("environment.air_density_kg_per_m3", "kg/m³", default=0.0)
    headwind = Input("environment.wind_mps", "m/s", default=0.0)
    on_dynamometer = Input("environment.on_dynamometer", "1", default=0.0)
    rolling_factor = Input("tyres.rolling_factor", "1", default=1.0)
    b_share = Input("tyres.b_share", "1", default=0.0)
    top_speed = Input("driveline.max_speed_mps", "m/s")
    delivered = Input("brakes.wheel_force_n", "N")

    speed_mps = Output("m/s", "speed achieved at the end of the step")
    distance_m = Output("m", "distance so far", carried=False)
    force_n = Output("N", "force at the wheels; negative when braking")
    power_w = Output("W", "power at the wheels")
    acceleration_mps2 = Output("m/s²", "mean acceleration over the step")
    mean_speed = Output("m/s", name="mean_speed_mps", record=False)
    height_m = Output("m", record=False)
    regen_grip = Output("N", name="regen_grip_n", record=False)
    search = Retry()

    rolling = Energy("rolling", signed=True)  # B may be negative
    drag = Energy("air drag")
    wind = Energy("wind", signed=True)
    kinetic = Energy("motion", stored=True)
    potential = Energy("height", stored=True)
    boarding = Energy("motion of the payload", signed=True)

    distance_km = Figure("distance_km", "distance driven")
    duration = Figure("duration_s", "time driven")
    worst_miss_kmh = Figure("max_speed_miss_kmh", "largest gap between asked and achieved speed")
    mass = Figure("vehicle_mass_kg", "mass as driven, with the payload at the end")

    parts_mass = Tally("parts_mass_kg")
    #: The height above the start. `height_m` follows it, if the weather needs that.
    climbed = State()
    on_board_kg = State()
    empty_mass = Derived()
    inertia = Derived()
    sine = Derived()
    a = Derived()
    b = Derived()
    c = Derived()
    #: The air's drag over the square of the airspeed.
    air_c = Derived()
    #: By how much that exceeds c, as a coast-down has put it in A and B.
    hidden_c = Derived()
    #: The same on a mild day.
    mild_a = Derived()
    mild_b = Derived()
    mild_c = Derived()
    drive_grip_share = Derived()
    regen_grip_share = Derived()
    rolling_force = Derived()
    slope_force = Derived()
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

    def rules(self) -> Iterator[Rule]:
        if self.coastdown_b_n_per_mps is not None and self.coastdown_c_n_per_mps2 is not None:
            yield Rule(
                (self.coastdown_b_n_per_mps >= 0) | (self.coastdown_c_n_per_mps2 > 0),
                "coastdown_c_n_per_mps2",
                "must be above 0 when B is negative, or the car would push itself",
            )

    def assumptions(self, blocks: Mapping[str, Block]) -> Iterator[str]:
        b, c = self.coastdown_b_n_per_mps, self.coastdown_c_n_per_mps2
        if b is None or c is None or self.drag_area_m2 or not self.air_density_kg_per_m3:
            return
        if (air_c := air_coefficient(b, c)) != c:
            area = 2 * air_c / self.air_density_kg_per_m3
            yield (
                f"The coast-down's C is not the air's drag, so wind and top speed use a drag area "
                f"of {area:.2f} m² from B and C. Set chassis.drag_area_m2 if you know it."
            )

    def gets_cabin(self) -> bool:
        """Whether it is given the usual cabin on a real day."""
        if self.has_cabin is None:
            return (self.mass_kg or self.glider_mass_kg or 0.0) >= _LIGHTEST_CAR_KG
        return self.has_cabin

    def keeping_cabin_of(self, earlier: "Chassis") -> Self:
        """A change of mass neither adds a cabin nor takes it away."""
        if self.has_cabin is not None or self.gets_cabin() == earlier.gets_cabin():
            return self
        return self.replace(has_cabin=earlier.gets_cabin())

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        if self.has_cabin is False and "cabin" in blocks:
            yield Unused(("has_cabin",), "the vehicle has a [cabin] section", in_any_part=True)
        weather = blocks.get("environment")
        follows_air = isinstance(weather, Environment) and not weather.on_dynamometer
        if self.coastdown_a_n is None:
            yield Unused(("drag_area_m2",), "drag_coefficient and frontal_area_m2 give the drag")
        if self.coastdown_a_n is not None and not (follows_air or self.drag_area_m2):
            cause = "the coast-down values hold the air's drag. Scale coastdown_c_n_per_mps2"
            yield Unused(("air_density_kg_per_m3",), cause)
        elif self.coastdown_a_n is None and follows_air:
            yield Unused(("air_density_kg_per_m3",), "[environment] gives the density")
        if self.drive == "all" and not has(blocks, TWO_AXLES):
            axles = ("front_weight_share", "cg_height_m", "wheelbase_m")
            yield Unused(axles, "all wheels are driven")

    def implausible(self, blocks: Mapping[str, Block]) -> Iterator[str]:
        a, b, c = self.coastdown_a_n, self.coastdown_b_n_per_mps, self.coastdown_c_n_per_mps2
        if a is None or b is None or not c:
            return
        if b < 0 and b * b > 4 * a * c:
            root = math.sqrt(b * b - 4 * a * c)
            low, high = ((-b + sign * root) / (2 * c) / KMH for sign in (-1, 1))
            yield (
                f"coastdown_b_n_per_mps makes the road load negative from {low:.0f} to {high:.0f} "
                "km/h, so the road pushes the vehicle. Check its sign, and the order of A, B and C."
            )
        # Some fits of a coast-down put most of the air's drag in B, so both count at 30 m/s.
        if c < 0.08 and c + b / 30 < 0.2 and (self.mass_kg or self.glider_mass_kg or 0) > 600:
            yield (
                f"coastdown_c_n_per_mps2 is {c:g}, and about 0.4 for a car. Are the coast-down "
                "values for km/h, or the EPA's? For those, use coastdown_c_lbf_per_mph2 and its "
                "like."
            )

    def start(self) -> None:
        self.empty_mass = given(self.mass_kg, given(self.glider_mass_kg, 0.0) + self.parts_mass)
        drag_area = given(self.drag_coefficient, 0.0) * given(self.frontal_area_m2, 0.0)
        self.b = given(self.coastdown_b_n_per_mps, 0.0)
        self.c = given(self.coastdown_c_n_per_mps2, 0.5 * self.air_density_kg_per_m3 * drag_area)
        self.mild_b, self.mild_c, self.air_c = self.b, self.c, air_coefficient(self.b, self.c)
        if given(self.coastdown_a_n, -1.0) >= 0.0 and given(self.drag_area_m2, 0.0) > 0.0:
            self.air_c = 0.5 * self.air_density_kg_per_m3 * given(self.drag_area_m2, 0.0)
        self.hidden_c = self.air_c - self.c
        self.drive_grip_share = self.regen_grip_share = 1.0
        if self.driven_axle != 0.0:
            # Accelerating moves weight to the rear axle, and braking to the front.
            weight = 0.5 + self.driven_axle * (self.front_weight_share - 0.5)
            transfer = self.driven_axle * self.tyre_grip * self.cg_height_m / self.wheelbase_m
            self.drive_grip_share = weight / max(1.0 + transfer, weight, 1e-9)
            self.regen_grip_share = weight / max(1.0 - transfer, weight, 1e-9)
        self.speed_mps, self.on_board_kg = self.asked_speed, self.payload
        self.after_restore()

    def after_restore(self) -> None:
        self.take_mass()
        self.first_kinetic = self.kinetic_energy()

    def take_mass(self) -> None:
        """Work out all that rests on the mass on board."""
        empty = self.empty_mass
        self.mass = empty + self.on_board_kg
        self.inertia = (
            empty * (1.0 + self.rotating_share) + self.rotating_mass_kg + self.on_board_kg
        )
        tyres = empty * GRAVITY * given(self.rolling_resistance, 0.0)
        self.a = self.mild_a = given(self.coastdown_a_n, tyres) * (self.mass / empty)

    def kinetic_energy(self) -> float:
        return 0.5 * self.inertia * self.speed_mps * self.speed_mps

    @noinline
    def board(self) -> None:
        before, self.on_board_kg = self.kinetic_energy(), self.payload
        self.take_mass()
        self.boarding -= self.kinetic_energy() - before

    def take_weather(self) -> None:
        self.a = self.mild_a * self.rolling_factor
        self.b = self.mild_b + max(self.mild_b, 0.0) * self.b_share * (self.rolling_factor - 1.0)
        if self.on_dynamometer == 0.0 and self.air_density_kg_per_m3 > 0.0:
            self.air_c = (self.mild_c + self.hidden_c) * self.density / self.air_density_kg_per_m3
            self.c = self.air_c - self.hidden_c
        self.height_m = self.climbed

    def offer(self) -> None:
        if self.payload != self.on_board_kg:
            self.board()
        if self.density > 0.0:
            self.take_weather()
        cosine = 1.0 if self.grade == 0.0 else 1.0 / math.sqrt(1.0 + self.grade * self.grade)
        normal = self.mass * GRAVITY * cosine
        self.rolling_force = self.a * cosine
        self.slope_force, self.sine = normal * self.grade, cosine * self.grade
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

    def road_force(self) -> float:
        speed = self.mean_speed
        still_air = self.rolling_force + self.slope_force + (self.b + self.c * speed) * speed
        if speed > FITTED_UP_TO_MPS:
            still_air += self.beyond_the_fit(speed)
        return still_air if self.headwind == 0.0 else still_air + self.wind_force(speed)

    def beyond_the_fit(self, speed: float) -> float:
        """What to add so that, past the speeds of a coast-down, only the air's drag grows."""
        if self.hidden_c == 0.0 or speed <= FITTED_UP_TO_MPS:
            return 0.0
        return (self.hidden_c * (speed + FITTED_UP_TO_MPS) - self.b) * (speed - FITTED_UP_TO_MPS)

    def wind_force(self, speed: float) -> float:
        """What the wind adds to the drag in still air."""
        airspeed = speed + self.headwind
        return self.air_c * (airspeed * abs(airspeed) - speed * speed)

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
        tyres = self.rolling_force + (self.b - self.hidden_c * speed) * speed
        self.rolling += (tyres + self.beyond_the_fit(speed)) * travelled
        self.drag += self.air_c * speed * speed * travelled
        if self.headwind != 0.0:
            self.wind += self.wind_force(speed) * travelled
        self.potential += self.slope_force * travelled
        self.climbed += self.sine * travelled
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
        self.duration = self.time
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
