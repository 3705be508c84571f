"""Takes a vehicle through its schedules."""

from collections.abc import Mapping
from typing import Any, Self

from softdyno.engine.ports import COMPLETED
from softdyno.engine.run import Run
from softdyno.engine.runner import NO_VALUES, Runner, Schedule, Values
from softdyno.vehicle.runs.carried import HELD, ROAD, Carried, LastDrive, Road, held_in, road_in
from softdyno.vehicle.runs.python_control import PythonControl
from softdyno.vehicle.runs.schedules import (
    FOLLOWS_ROAD,
    ROUTE_LAPS,
    by_the_clock,
    refuse_planning,
    undriven_km,
)
from softdyno.vehicle.vehicle import Vehicle, system_of, traits_of

_SPEED = "chassis.speed_mps"


class Driver:
    """A runner for a vehicle, whose controller may live in Python or plan ahead.

    `start` is the state of an earlier run.
    """

    def __init__(
        self,
        vehicle: Vehicle,
        values: Values = NO_VALUES,
        *,
        start: Mapping[str, Any] | None = None,
        record: bool = True,
        with_plug: bool = False,
    ) -> None:
        self.system = system_of(vehicle, with_plug)
        self._schedule: Schedule | None = None
        self._start = start
        self._road: Road = {}
        self._held: dict[str, float] = {}
        if start is not None:
            self._road, self._held = road_in(start), held_in(start)
            beside = {*ROAD, *(HELD + name for name in self._held)}
            start = {name: value for name, value in start.items() if name not in beside}
        self.runner = Runner(self.system, values, record=record, state=start)
        #: For a duty: the log's row at which each phase ended, and what there is to say of them.
        self.phase_ends: list[int] = []
        self.warnings: list[str] = []
        #: The distance of the later phases, if the run stopped before them.
        self.abandoned_km = 0.0
        self.python = PythonControl(vehicle, self.runner) if traits_of(vehicle).in_python else None

    @property
    def has_begun(self) -> bool:
        return self._schedule is not None

    def begin(self, schedule: Schedule) -> Self:
        """Begin a phase that is to be taken step by step."""
        refuse_planning(self.system, schedule)
        self.runner.begin(self._on_the_road(schedule))
        return self

    def complete(self, schedule: Schedule) -> Self:
        """Take a whole phase."""
        if self.python is not None:
            self.begin(schedule)
            while not self.runner.done:
                self.python.step()
        elif self.system.layout.traces and ROUTE_LAPS in schedule.values:
            self.runner.complete(self._on_the_road(by_the_clock(schedule)))
            if self.runner["cycle.short_m"] > self.runner["cycle.first_short_m"]:
                refuse_planning(self.system, schedule)
        else:
            self.runner.complete(self._on_the_road(schedule))
        return self

    def run(self) -> Run:
        """The run so far."""
        return self.runner.run()

    def carried(self, run: Run) -> Carried:
        """What the run so far hands to another."""
        return Carried(run, self._last_drive())

    def held(self) -> dict[str, float]:
        """The feeds that were last given, which hold while the vehicle is parked."""
        return self.carried(self.run()).held() if self.has_begun else self._held

    def has_stopped(self) -> bool:
        """Whether a block has ended the run."""
        return self.run().stop_reason() != COMPLETED

    def undriven_km(self) -> float:
        """For a run that has stopped: the distance that it had still to be asked for."""
        assert self._schedule is not None
        return self.abandoned_km + float(
            undriven_km(self._schedule, self.runner["cycle.planned_m"])
        )

    def time_s(self) -> float:
        return self.runner["cycle.time"]

    def speed_mps(self) -> float:
        """The vehicle's speed between two phases."""
        speed = self.runner[_SPEED] if self.has_begun else (self._start or {}).get(_SPEED)
        return speed if isinstance(speed, float) else 0.0

    def _last_drive(self) -> LastDrive:
        assert self._schedule is not None
        return LastDrive(self._schedule.feed, self.runner.steps_taken, self._road)

    def _on_the_road(self, schedule: Schedule) -> Schedule:
        """A vehicle that fell behind in the last drive must first cover the rest of that road."""
        if self._schedule is not None:
            self._road = self._last_drive().road_left(self.runner["cycle.lag_m"])
        self._schedule = schedule
        if not self._road:
            return schedule
        return schedule._replace(values={**schedule.values, **self._road, FOLLOWS_ROAD: 1.0})
