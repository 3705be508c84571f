"""The drive cycle as signals, and the road that it runs on."""

import math
from collections.abc import Iterator, Mapping

from softdyno.arrays import Floats
from softdyno.engine import Block, Feed, Figure, Input, Output, State, Stop, clamp
from softdyno.engine.ports import noinline
from softdyno.engine.system import COMPLETED

#: The columns of the feed. It has the first four alone if the grade never changes, the vehicle is
#: never parked and it is no route. DISTANCE and HEIGHT are those of the cycle so far, and LAPS is
#: how often a route is to be driven, or 0 for a timed cycle. The last four are there if the
#: cycle has weather, and hold NaN for what it lacks.
TIME, DT, SPEED, GRADE, DISTANCE, HEIGHT, PARKED, LAPS, AIR, SUN, WIND, ALTITUDE = range(12)
STUCK = "stuck on the route"
#: A vehicle is stuck after this long at less than this share of the speed that is asked.
_STUCK_S, LEAST_PACE = 60.0, 0.01
#: Within this, a vehicle is where the cycle has it.
_ON_PLAN_M = 1e-3
#: A step's grade rests on a guess of its length. The height that this misses is made up over:
_MAKE_UP_M = 20.0


def height_at(feed: Floats, place: float) -> float:
    """The height of the road, which repeats lap after lap."""
    low, high = 0, feed.shape[0] - 1
    laps = math.floor(place / feed[high, DISTANCE])
    place, climbed = place - laps * feed[high, DISTANCE], laps * feed[high, HEIGHT]
    while high - low > 1:
        middle = (low + high) >> 1
        if place < feed[middle, DISTANCE]:
            high = middle
        else:
            low = middle
    share = (place - feed[low, DISTANCE]) / (feed[high, DISTANCE] - feed[low, DISTANCE] + 1e-300)
    return climbed + feed[low, HEIGHT] + share * (feed[high, HEIGHT] - feed[low, HEIGHT])


def row_at(feed: Floats, clock: float) -> tuple[float, int]:
    """The laps that are over at a time of the cycle, and the row of the step that holds it."""
    last = feed.shape[0] - 1
    laps = max(math.ceil(clock / feed[last, TIME] - 1e-12) - 1.0, 0.0)
    return laps, min(int((clock - laps * feed[last, TIME]) / feed[1, DT]) + 1, last)


def plan_at(feed: Floats, clock: float) -> tuple[float, float]:
    """The distance and the speed that the cycle has at a time."""
    last = feed.shape[0] - 1
    laps, row = row_at(feed, clock)
    since = clamp(clock - laps * feed[last, TIME] - feed[row - 1, TIME], 0.0, feed[row, DT])
    first = feed[row - 1, SPEED]
    speed = first + (feed[row, SPEED] - first) * since / feed[row, DT]
    before = laps * feed[last, DISTANCE] + feed[row - 1, DISTANCE]
    return before + 0.5 * (first + speed) * since, speed if speed > 1e-9 else 0.0


def clock_reaching(feed: Floats, early: float, late: float, place: float, lead_s: float) -> float:
    """The time, up to `late`, at which the cycle is `lead_s` of its own speed beyond a place."""
    distance, speed = plan_at(feed, late)
    if distance - speed * lead_s <= place + _ON_PLAN_M:
        return late
    for _ in range(30):
        middle = 0.5 * (early + late)
        distance, speed = plan_at(feed, middle)
        if distance - speed * lead_s <= place:
            early = middle
        else:
            late = middle
    return early


class CycleSource(Block):
    """Puts the speed that is asked and the grade on the bus.

    Grade belongs to the road, so a vehicle that has fallen behind gets that of the place where it
    is. On a route it is also asked for the speed of that place, and the cycle's clock waits for it.
    """

    speed_mps = Feed("m/s", "speed asked for at the end of the step")
    grade = Feed("1", "rise over run")

    driven = Input("chassis.distance_m", "m")
    speed = Input("chassis.speed_mps", "m/s")
    mean_speed = Input("chassis.mean_speed_mps", "m/s")
    acceleration = Input("chassis.acceleration_mps2", "m/s²")

    parked = Output("1", record=False)
    on_route = Output("1", record=False)
    short_m = Output("m", record=False)
    arrived = Stop(COMPLETED)
    stuck = Stop(STUCK)

    short_km = Figure("distance_short_km", "by how much the vehicle fell short of the cycle's")

    last_asked = State()
    planned_m = State()
    # The last step on the road, and the height that is still to be made up.
    road_step = State()
    last_driven = State()
    last_sine = State()
    owed_height = State()
    # On a route: the cycle's own time before and after this step, and the true time.
    clock = Output("s", name="clock_s", record=False)
    aim = State()
    elapsed = State()
    route_s = State()
    route_m = State()
    crawling_s = State()

    def start(self) -> None:
        self.last_asked = self.speed_mps

    def follow_feed(self, feed: Floats, row: int) -> tuple[float, float]:
        """Runs once the step's row is on the bus, and gives the step's time and length."""
        self.parked = 0.0
        if feed.shape[1] <= DISTANCE or row == 0:
            return self.time, self.dt
        if feed[0, LAPS] > 0.0:
            dt = self.pace(feed)
            self.take_grade(feed, self.driven, dt)
            self.elapsed += dt
            return self.elapsed, dt
        self.parked = feed[row, PARKED]
        behind = self.planned_m - self.driven
        if abs(behind) > _ON_PLAN_M:
            self.take_grade(feed, feed[row - 1, DISTANCE] - behind, self.dt)
        return self.time, self.dt

    def likely_mean_speed(self, asked: float, dt: float) -> float:
        """A vehicle that was too weak in the last step will gain about as much in this one."""
        if self.speed < self.last_asked - 1e-6:
            asked = clamp(self.speed + self.acceleration * dt, 0.0, asked)
        return 0.5 * (self.speed + asked)

    @noinline
    def take_grade(self, feed: Floats, place: float, dt: float) -> None:
        if feed[feed.shape[0] - 1, DISTANCE] == 0.0:
            return
        height = height_at(feed, place)
        if self.road_step == self.step - 1.0:
            moved = self.driven - self.last_driven
            self.owed_height += height - height_at(feed, place - moved) - self.last_sine * moved
        ahead = max(self.likely_mean_speed(self.speed_mps, dt) * dt, _ON_PLAN_M)
        sine = (height_at(feed, place + ahead) - height) / ahead
        sine = clamp(sine + self.owed_height / max(ahead, _MAKE_UP_M), -0.9, 0.9)
        self.road_step, self.last_driven, self.last_sine = self.step, self.driven, sine
        self.grade = sine / math.sqrt(1.0 - sine * sine)

    @noinline
    def pace(self, feed: Floats) -> float:
        """Ask for the speed that the route has where the step will end. Gives the step's length."""
        last, dt = feed.shape[0] - 1, feed[1, DT]
        self.on_route = 1.0
        self.route_s = feed[0, LAPS] * feed[last, TIME]
        self.route_m = feed[0, LAPS] * feed[last, DISTANCE]
        self.clock = clock_reaching(feed, self.clock, self.aim, self.driven, 0.0)
        left_s, left_m = self.route_s - self.clock, self.route_m - self.driven
        if left_s < dt + 1e-6 and feed[last, SPEED] == 0.0:
            dt = max(left_s, 1e-6)
        elif left_s < dt + 1e-6:
            dt = clamp(left_m / (self.likely_mean_speed(feed[last, SPEED], dt) + 1e-9), 1e-6, dt)
        latest = self.route_s if left_s < feed[1, DT] + 1e-6 else self.clock + dt
        coasted = self.driven + 0.5 * self.speed * dt
        self.aim = clock_reaching(feed, self.clock, latest, coasted, 0.5 * dt)
        self.speed_mps = plan_at(feed, self.aim)[1]
        if self.speed == 0.0 and self.speed_mps == 0.0:
            self.parked = feed[row_at(feed, 0.5 * (self.clock + self.aim))[1], PARKED]
        return dt

    def commit(self) -> None:
        self.planned_m += 0.5 * (self.last_asked + self.speed_mps) * self.dt
        self.last_asked = self.speed_mps
        if self.on_route > 0.0:
            reached = self.driven + self.mean_speed * self.dt
            self.arrived = self.aim == self.route_s and reached >= self.route_m - _ON_PLAN_M
            crawling = self.mean_speed < LEAST_PACE * self.speed_mps
            self.crawling_s = self.crawling_s + self.dt if crawling else 0.0
            self.stuck = self.crawling_s >= _STUCK_S

    def finish(self) -> None:
        short = (self.route_m if self.on_route > 0.0 else self.planned_m) - self.driven
        self.short_m = short if _ON_PLAN_M < short < math.inf else 0.0
        self.short_km = self.short_m / 1000.0

    def warnings(self, values: Mapping[str, float]) -> Iterator[str]:
        if values["stuck"]:
            yield (
                f"The vehicle is stuck {values['driven'] / 1000:.3f} km along the route, on a "
                f"grade of {values['grade']:.0%}. The run ends there."
            )
        elif values["on_route"] and values["short_m"]:
            yield f"The run ends {values['short_km']:.3g} km before the end of the route."
        elif values["on_route"] and values["time"] > values["aim"] + 1.0:
            yield (
                f"The vehicle was slower than the route asks, and took {values['time']:.0f} s in "
                f"place of {values['aim']:.0f} s."
            )
