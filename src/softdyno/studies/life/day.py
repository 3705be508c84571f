"""One day of a vehicle's use: its duty, and parking until the next morning."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.electric.plug import PLUG
from softdyno.blocks.storage.ageing import Ageing
from softdyno.engine.ports import COMPLETED
from softdyno.engine.run import Run
from softdyno.files.duties.phases import Charge, Drive, Duty, Park, Phase
from softdyno.units import DAY, HOUR
from softdyno.vehicle.results.phases import phase_rows
from softdyno.vehicle.runs.columns import charges_on, set_up_for
from softdyno.vehicle.runs.driver import Driver
from softdyno.vehicle.runs.duty import Plan
from softdyno.vehicle.runs.schedules import PARKED_STEP_S
from softdyno.vehicle.runs.to_empty import speed_behind, steps_kept_up
from softdyno.vehicle.vehicle import Vehicle, traits_of

#: The most trips that are driven to find a range.
TRIPS_TO_EMPTY = 200


@dataclass(frozen=True)
class Morning:
    """How a day begins. Without a state, the vehicle has the air's temperature and this SOC."""

    soc: float
    state: Mapping[str, Any] | None = None
    health: float = 1.0
    resistance: float = 1.0


@dataclass(frozen=True)
class Day:
    """What a day did. The doses are the law's, with that of the cycles last."""

    next_morning: Morning
    #: By how much the pack is warmer at the day's end than at its start.
    warming_k: float
    doses: Floats
    doses_outside: Floats
    full_cycles: float
    km: float
    cells_wh: float
    wall_wh: float
    #: The lowest and the highest SOC, temperature and C-rate.
    #: The sum of each full cycle times its C-rate.
    rated_cycles: float
    spans: dict[str, tuple[float, float]]
    figures: dict[str, float]
    warnings: list[str]
    emptied: bool
    #: What kept the day's last charge from its end, if anything: "charger", "pack" or "time".
    held_by: str
    #: The highest C-rate of charging on DC.
    fast_c_rate: float

    @property
    def depth(self) -> float:
        return self.spans["soc"][1] - self.spans["soc"][0]


def fixed_seconds(phase: Phase) -> float:
    """How long a phase takes. Zero for a charge that ends when the pack is full."""
    if isinstance(phase, Drive):
        return phase.repeat * phase.cycle.duration_s
    if isinstance(phase, Charge):
        return (phase.duration_s or 0.0) if phase.to_soc is None else 0.0
    assert isinstance(phase, Park)
    return phase.duration_s


class Routine:
    """The same duty each day in one weather. On all but `driven_share` of the days, it stands."""

    def __init__(self, vehicle: Vehicle, duty: Duty, driven_share: float = 1.0) -> None:
        self.vehicle, self.driven_share = set_up_for(vehicle, duty.cycles), driven_share
        real_day = traits_of(self.vehicle).real_day
        self.air_c = self.vehicle[
            "environment.temperature_c" if real_day else "battery.ambient_temperature_c"
        ]
        law, full = vehicle.blocks["ageing"], vehicle["battery.max_soc"]
        assert isinstance(law, Ageing)
        self.law, self.plan = law, Plan(self.vehicle, duty, 1.0)
        self.charges = duty.charges or charges_on(vehicle, duty.cycles)
        targets = [phase.to_soc or full for phase in duty if isinstance(phase, Charge)]
        self.charge_to = max(targets, default=full)
        #: Parking at the duty's end is left out, as every day is made up to 24 hours with it.
        self._phases = list(duty)
        while isinstance(self._phases[-1], Park):
            self._phases.pop()
        #: The time that is left for charging.
        self.spare_s = DAY - sum(map(fixed_seconds, self._phases))

    def _driver(self, morning: Morning) -> Driver:
        values = {
            "battery.initial_soc": morning.soc,
            "battery.state_of_health": morning.health,
            "battery.resistance_factor": morning.resistance,
        }
        driver = Driver(self.vehicle, values, start=morning.state, with_plug=self.charges)
        driver.runner.planned_steps = self.plan.steps + int(DAY / PARKED_STEP_S)
        return driver

    def _take_day(self, driver: Driver) -> tuple[list[Phase], str]:
        """Gives the phases as they were taken, and what held the last charge."""
        taken, held_by = list[Phase](), ""
        for number, phase in enumerate(self._phases):
            left_s = DAY - driver.time_s() - sum(map(fixed_seconds, self._phases[number + 1 :]))
            taken.append(self._within(phase, left_s) if isinstance(phase, Charge) else phase)
            self.plan.take(driver, taken[-1])
            if driver.has_stopped():
                return taken, held_by
            if isinstance(phase, Charge):
                held_by = _held_by(driver, has_own_time=taken[-1] is phase)
        taken.append(Park(hours=max(DAY - driver.time_s(), 0.0) / HOUR))
        self.plan.take(driver, taken[-1])
        return taken, held_by

    def _within(self, charge: Charge, left_s: float) -> Charge:
        """The charge, ending in time for the rest of the day."""
        if charge.duration_s is not None and (charge.to_soc is None or charge.duration_s < left_s):
            return charge
        to_soc = charge.to_soc or self.vehicle["battery.max_soc"]
        ending: dict[str, Any] = {"to_soc": to_soc, "hours": max(left_s, 0) / HOUR, "minutes": None}
        return Charge(**charge.given | ending)

    def phase_rows(self, morning: Morning) -> list[dict[str, Any]]:
        """A day's phases, as `Result.phases` has them."""
        taken = self._take_day(driver := self._driver(morning))[0]
        return phase_rows(Duty(taken), driver.phase_ends, driver.run().signals())

    def day(self, morning: Morning) -> Day:
        """From one morning to the next, or until the pack is empty."""
        held_by = self._take_day(driver := self._driver(morning))[1]
        return self._booked(driver, morning, held_by)

    def mean_day(self, morning: Morning) -> Day:
        """A day of driving, whose sums are the means over a week with its days off."""
        day, share = self.day(morning), self.driven_share
        if share == 1 or day.emptied:
            return day
        self.plan.take(driver := self._driver(day.next_morning), Park(hours=24))
        off = self._booked(driver, morning)
        sums = (
            "doses",
            "doses_outside",
            "full_cycles",
            "rated_cycles",
            "km",
            "cells_wh",
            "wall_wh",
        )
        means = {key: share * vars(day)[key] + (1 - share) * vars(off)[key] for key in sums}
        return replace(day, **means)

    def to_empty(self, morning: Morning) -> tuple[float, list[str]]:
        """The km and the warnings of the day's trips and pauses, over and over with no charge.

        It ends as a range test does: the first time of each trip shows how far the vehicle is
        behind with charge to spare. The km are NaN if the pack lasts too long.
        """
        phases = [phase for phase in self._phases if not isinstance(phase, Charge)]
        while isinstance(phases[-1], Park):
            phases.pop()
        phases += [phase for phase in phases if isinstance(phase, Park)][-1:]
        driver, when_full, warnings = self._driver(morning), dict[Phase, Floats](), list[str]()
        trips = 0
        for phase in itertools.cycle(phases):
            first = driver.runner.last_row
            self.plan.take(driver, phase)
            if not isinstance(phase, Drive):
                continue
            behind = speed_behind(run := driver.run())[first:]
            usual = np.resize(when_full.setdefault(phase, behind), len(behind))
            kept = steps_kept_up(behind, usual)
            if kept is not None or driver.has_stopped():
                last = -1 if kept is None else first + kept
                return run.signals()["chassis.distance_m"][last] / 1000, warnings
            warnings, trips = run.warnings(), trips + 1
            if trips == TRIPS_TO_EMPTY:
                break
        return math.nan, warnings

    def _booked(self, driver: Driver, morning: Morning, held_by: str = "") -> Day:
        run = driver.run()
        signals, figures, spans = run.signals(), run.figures(), self._spans(run)
        doses = np.append(run["ageing.doses"], run["ageing.cycle_dose"])
        outside = np.append(run["ageing.doses_outside"], run["ageing.cycles_outside"])
        depth, tested = spans["soc"][1] - spans["soc"][0], self.law.fitted_depth or (0, 1)
        doses[-1] *= self.law.depth_weight(depth)
        outside[-1] *= self.law.depth_weight(depth)
        if not tested[0] - 0.05 <= depth <= tested[1] + 0.05:
            outside[-1] = doses[-1]
        km, emptied = figures["distance_km"], run.stop_reason() != COMPLETED
        celsius = signals["battery.temperature_c"]
        return Day(
            replace(morning, soc=figures["final_soc"], state=driver.carried(run).by_name()),
            warming_k=float(celsius[-1] - celsius[0]),
            doses=doses,
            doses_outside=outside,
            full_cycles=run["ageing.full_cycles"],
            km=km,
            cells_wh=km and km * figures["cells_wh_per_km"],
            wall_wh=km and km * figures["wall_wh_per_km"],
            rated_cycles=run["ageing.rated_cycles"],
            spans=spans,
            figures=figures,
            # What one day's charge leaves in the pack is driven on in the next.
            warnings=[] if emptied else run.warnings(but_for="charger"),
            emptied=emptied,
            held_by=held_by,
            fast_c_rate=run[f"{PLUG}.fast_c_rate"] if self.charges else 0.0,
        )

    def _spans(self, run: Run) -> dict[str, tuple[float, float]]:
        signals = run.signals()
        pack_ah = run["battery.parallel"] * run["battery.rated_capacity"] / HOUR
        series = {
            "soc": signals["battery.soc"],
            "temperature_c": signals["battery.temperature_c"],
            "c_rate": signals["battery.current_a"] / pack_ah,
        }
        return {key: (float(own.min()), float(own.max())) for key, own in series.items()}


def _held_by(driver: Driver, has_own_time: bool) -> str:
    if driver.runner[f"{PLUG}.is_full"]:
        return ""
    if has_own_time:
        return "time"
    return "pack" if driver.runner[f"{PLUG}.held_by_pack"] else "charger"
