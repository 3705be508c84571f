"""A simulation that is advanced one step at a time, from Python."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from softdyno.errors import InputError
from softdyno.files.cycle import MAX_GRADE, MAX_SPEED_MPS, Cycle, further_columns
from softdyno.files.cycles.reader import as_cycle
from softdyno.files.disk import PathLike
from softdyno.vehicle.results.result import Result, Start, state_of
from softdyno.vehicle.runs.columns import set_up_for
from softdyno.vehicle.runs.driver import Driver
from softdyno.vehicle.runs.schedules import FOLLOWS_ROAD, check_repeat, drive_schedule
from softdyno.vehicle.simulation import result_of
from softdyno.vehicle.vehicle import Vehicle, as_vehicle, traits_of


class Stepper:
    """The same loop as `simulate`, with your code between the steps.

    Parameters
    ----------
    vehicle : str, path or Vehicle
        A bundled name, a file, or a vehicle.
    cycle : str, path or Cycle
        A bundled name, a file, or a cycle.
    dt_s : float
        The step in s.
    repeat : int
        How many times the cycle is driven.
    start : Result, path or dict, optional
        Go on from where an earlier run ended, as `simulate` does.

    Examples
    --------
    >>> stepper = Stepper("compact-ev", "udds")
    >>> while not stepper.done:
    ...     stepper.step(speed_mps=5.0 if stepper.signals["battery.soc"] < 0.92 else None)
    >>> stepper.result().summary["distance_km"]
    """

    def __init__(
        self,
        vehicle: PathLike | Vehicle,
        cycle: PathLike | Cycle,
        *,
        dt_s: float = 1.0,
        repeat: int = 1,
        start: Start | None = None,
    ) -> None:
        self._cycle = as_cycle(cycle)
        self._vehicle = set_up_for(as_vehicle(vehicle), [self._cycle])
        self._settings: dict[str, Any] = {"dt_s": dt_s, "repeat": repeat, "until_empty": False}
        if traits_of(self._vehicle).asks_python:
            raise InputError(
                "a Stepper needs a compiled controller. Subclass softdyno.Controller or Manager."
            )
        state = None if start is None else state_of(start)
        self._settings |= {} if state is None else {"start": state}
        self._driver = Driver(self._vehicle, start=state)
        schedule = drive_schedule(self._driver.system, self._cycle, dt_s, check_repeat(repeat))
        self._runner, self._steered = self._driver.begin(schedule).runner, False

    @property
    def done(self) -> bool:
        """Whether the cycle is over or the run has stopped."""
        return self._runner.done

    @property
    def signals(self) -> Mapping[str, float]:
        """Every recorded signal as it stands now."""
        return self._runner.run().last_signals()

    def step(
        self, speed_mps: float | None = None, grade: float | None = None
    ) -> Mapping[str, float]:
        """Take one step, at the cycle's speed and grade unless others are given."""
        if self.done:
            raise InputError("the run is over. Check `done` before each step.")
        if speed_mps is None and grade is None:
            self._runner.advance()
        else:
            self._steer(speed_mps, grade)
        return self.signals

    def _steer(self, speed_mps: float | None, grade: float | None) -> None:
        """Take a step off the cycle's road, but in its weather."""
        if not (0 <= (speed_mps or 0) <= MAX_SPEED_MPS and abs(grade or 0) <= MAX_GRADE):
            raise InputError(
                f"speed_mps must be from 0 to {MAX_SPEED_MPS:g}, and grade within "
                f"±{MAX_GRADE:g}, not {speed_mps} and {grade}."
            )
        if self._cycle.route:
            raise InputError("a route sets its own speed and grade. Step a timed cycle.")
        asked = {"cycle.speed_mps": speed_mps, "cycle.grade": grade, "cycle.parked": 0.0}
        usual, self._steered = self._runner[FOLLOWS_ROAD], True
        self._runner.set({FOLLOWS_ROAD: 0.0, "cycle.on_road": 0.0})
        self._runner.advance(1, {name: own for name, own in asked.items() if own is not None})
        self._runner.set({FOLLOWS_ROAD: usual})

    def result(self) -> Result:
        """The run so far."""
        cycle, settings = self._cycle, self._settings
        if self._steered:
            driven = self._runner.run().signals()
            series = (driven[key] for key in ("time_s", "cycle.speed_mps", "cycle.grade"))
            lap_s = driven["time_s"] % (cycle.duration_s + 1e-9)
            own = {k: np.interp(lap_s, cycle.time_s, v) for k, v in further_columns(cycle).items()}
            payload = None if own.pop("payload_kg", None) is None else driven["chassis.payload_kg"]
            kw = own.pop("charge_kw", None)
            cycle = Cycle(*series, name="stepped", weather=own, payload_kg=payload, charge_kw=kw)
            settings = settings | {"repeat": 1}
        return result_of(self._driver, self._vehicle, cycle, settings)
