"""Takes a vehicle through its schedules."""

from typing import Self

from softdyno.engine.run import Run
from softdyno.engine.runner import NO_VALUES, Runner, Schedule, Values
from softdyno.vehicle.runs.python_control import PythonControl
from softdyno.vehicle.runs.schedules import ROUTE_LAPS, by_the_clock, refuse_planning
from softdyno.vehicle.vehicle import Vehicle, system_of, traits_of


class Driver:
    """A runner for a vehicle, whose controller may live in Python or plan ahead."""

    def __init__(self, vehicle: Vehicle, values: Values = NO_VALUES) -> None:
        self.system = system_of(vehicle)
        self.runner = Runner(self.system, values)
        asks_python = traits_of(vehicle).asks_python
        self.python = PythonControl(vehicle, self.runner) if asks_python else None

    def begin(self, schedule: Schedule) -> Self:
        """Begin a phase that is to be taken step by step."""
        refuse_planning(self.system, schedule)
        self.runner.begin(schedule)
        return self

    def complete(self, schedule: Schedule) -> Self:
        """Take a whole phase."""
        if self.python is not None:
            self.begin(schedule)
            while not self.runner.done:
                self.python.step()
        elif self.system.layout.traces and ROUTE_LAPS in schedule.values:
            self.runner.complete(by_the_clock(schedule))
            if self.runner["cycle.short_m"] > self.runner["cycle.first_short_m"]:
                refuse_planning(self.system, schedule)
        else:
            self.runner.complete(schedule)
        return self

    def run(self) -> Run:
        """The run so far."""
        return self.runner.run()
