"""A vehicle's mass, and the forces of road and air on it."""

import math
from collections.abc import Iterator, Mapping
from typing import ClassVar

from softdyno.blocks.body.coast_down import FITTED_UP_TO_MPS, air_coefficient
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
    Rule,
    State,
    Tally,
    given,
    parameter,
)
from softdyno.engine.block import Unused, UsualRange, UsualRanges
from softdyno.engine.parameters import Number
from softdyno.units import GRAVITY, KMH, MPH, POUND, POUND_FORCE


class RoadLoad(Block):
    """At the step's mean speed v:

        F_road = A cos θ + B v + C (v + v_wind)² + m g sin θ

    A, B and C are coast-down coefficients, or A = m g c_rr, B = 0 and C = ρ c_d area / 2. Where C
    is not the air's drag (see coast_down.py), a drag area takes its place for the wind, the air's
    density, and speeds beyond those of the coast-down.

    A payload adds to m, and A grows in proportion. What boards at speed brings its own motion.
    A trailer adds to m, A and C.
    """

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

    payload = Feed("kg", "passengers and cargo", name="payload_kg")

    grade = Input("cycle.grade", "1")
    density = Input("environment.air_density_kg_per_m3", "kg/m³", default=0.0)
    headwind = Input("environment.wind_mps", "m/s", default=0.0)
    on_dynamometer = Input("environment.on_dynamometer", "1", default=0.0)
    rolling_factor = Input("tyres.rolling_factor", "1", default=1.0)
    b_share = Input("tyres.b_share", "1", default=0.0)
    trailer_kg = Input("towed.mass_kg", "kg", default=0.0)
    trailer_area = Input("towed.drag_area_m2", "m²", default=0.0)
    trailer_rolling = Input("towed.rolling_resistance", "1", default=0.0)

    laden_mass_kg = Output("kg", record=False, carried=False)
    #: The payload's mass times its distance.
    freight_kg_m = Output("kg m", record=False, carried=False)
    mean_speed = Output("m/s", name="mean_speed_mps", record=False)
    height_m = Output("m", record=False)

    rolling = Energy("rolling", signed=True)  # B may be negative
    drag = Energy("air drag")
    wind = Energy("wind", signed=True)
    kinetic = Energy("motion", stored=True)
    potential = Energy("height", stored=True)
    boarding = Energy("motion of the payload", signed=True)

    mass = Figure("vehicle_mass_kg", "mass as driven, with the payload at the end")
    tonne_km = Figure("payload_tonne_km", "the payload's mass times the distance that it went")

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
    #: a, b and c without weather.
    mild_a = Derived()
    mild_b = Derived()
    mild_c = Derived()
    rolling_force = Derived()
    slope_force = Derived()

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

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        weather = blocks.get("environment")
        follows_air = isinstance(weather, Environment) and not weather.on_dynamometer
        if self.coastdown_a_n is None:
            yield Unused(("drag_area_m2",), "drag_coefficient and frontal_area_m2 give the drag")
        has_area = self.drag_area_m2 or "trailer" in blocks
        if self.coastdown_a_n is not None and not (follows_air or has_area):
            cause = "the coast-down values hold the air's drag. Scale coastdown_c_n_per_mps2"
            yield Unused(("air_density_kg_per_m3",), cause)
        elif self.coastdown_a_n is None and follows_air:
            yield Unused(("air_density_kg_per_m3",), "[environment] gives the density")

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

    def start_road_load(self) -> None:
        self.empty_mass = given(self.mass_kg, given(self.glider_mass_kg, 0.0) + self.parts_mass)
        drag_area = given(self.drag_coefficient, 0.0) * given(self.frontal_area_m2, 0.0)
        self.b = given(self.coastdown_b_n_per_mps, 0.0)
        self.c = given(self.coastdown_c_n_per_mps2, 0.5 * self.air_density_kg_per_m3 * drag_area)
        self.mild_b, self.mild_c, self.air_c = self.b, self.c, air_coefficient(self.b, self.c)
        if given(self.coastdown_a_n, -1.0) >= 0.0 and given(self.drag_area_m2, 0.0) > 0.0:
            self.air_c = 0.5 * self.air_density_kg_per_m3 * given(self.drag_area_m2, 0.0)
        self.hidden_c = self.air_c - self.c
        if self.trailer_area > 0.0:
            towed_c = 0.5 * self.air_density_kg_per_m3 * self.trailer_area
            self.c, self.mild_c, self.air_c = (
                self.c + towed_c,
                self.c + towed_c,
                self.air_c + towed_c,
            )

    def take_mass(self) -> None:
        """Work out all that rests on the mass on board."""
        empty = self.empty_mass
        self.mass = empty + self.on_board_kg
        self.inertia = (
            empty * (1.0 + self.rotating_share) + self.rotating_mass_kg + self.on_board_kg
        )
        tyres = empty * GRAVITY * given(self.rolling_resistance, 0.0)
        self.a = given(self.coastdown_a_n, tyres) * (self.mass / empty)
        if self.trailer_kg > 0.0:
            towed = self.trailer_kg + self.on_board_kg
            self.a = given(self.coastdown_a_n, tyres) + towed * GRAVITY * self.trailer_rolling
            self.mass += self.trailer_kg
            self.inertia += self.trailer_kg
        self.mild_a, self.laden_mass_kg = self.a, self.mass

    def take_weather(self) -> None:
        self.a = self.mild_a * self.rolling_factor
        self.b = self.mild_b + max(self.mild_b, 0.0) * self.b_share * (self.rolling_factor - 1.0)
        if self.on_dynamometer == 0.0 and self.air_density_kg_per_m3 > 0.0:
            self.air_c = (self.mild_c + self.hidden_c) * self.density / self.air_density_kg_per_m3
            self.c = self.air_c - self.hidden_c
        self.height_m = self.climbed

    def take_road(self) -> float:
        """Work out the forces that do not depend on speed. Gives the normal force."""
        if self.density > 0.0:
            self.take_weather()
        cosine = 1.0 if self.grade == 0.0 else 1.0 / math.sqrt(1.0 + self.grade * self.grade)
        normal = self.mass * GRAVITY * cosine
        self.rolling_force = self.a * cosine
        self.slope_force, self.sine = normal * self.grade, cosine * self.grade
        return normal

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

    def book_road_load(self, travelled: float) -> None:
        speed = self.mean_speed
        tyres = self.rolling_force + (self.b - self.hidden_c * speed) * speed
        self.rolling += (tyres + self.beyond_the_fit(speed)) * travelled
        self.drag += self.air_c * speed * speed * travelled
        if self.headwind != 0.0:
            self.wind += self.wind_force(speed) * travelled
        self.potential += self.slope_force * travelled
        self.climbed += self.sine * travelled
        self.freight_kg_m += self.on_board_kg * travelled


def per_tonne_km(amount: float, freight_kg_m: float) -> float:
    """NaN without a payload."""
    return 1e6 * amount / freight_kg_m if freight_kg_m > 0.0 else math.nan
