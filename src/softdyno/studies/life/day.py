"""One day of a vehicle's use: its trips, and the times between them, parked or on the plug."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.rigs.tester import BatteryTester
from softdyno.blocks.storage.ageing import Ageing
from softdyno.engine.ports import COMPLETED
from softdyno.engine.run import Run
from softdyno.engine.runner import Runner, Schedule
from softdyno.engine.system import System
from softdyno.errors import InputError
from softdyno.files.cycle import Cycle, distances, sample
from softdyno.units import DAY, HOUR
from softdyno.vehicle.runs.driver import Driver
from softdyno.vehicle.runs.schedules import drive_schedule
from softdyno.vehicle.runs.to_empty import speed_behind, steps_kept_up
from softdyno.vehicle.vehicle import Vehicle, system_of, traits_of

#: From the start of the day's first trip to that of its last, as from 8 to 17 o'clock.
WORKING_DAY_S = 9 * HOUR
#: The most trips that are driven to find a range.
TRIPS_TO_EMPTY = 200
_PARKED_STEP_S, _BRAKING_MPS2 = 60.0, 1.0
#: A charge is done within this much SOC of its end, or once the voltage limit holds it to C / 50.
_NEARLY_FULL, _TAPERED_C = 0.002, 0.02


def trip_of(cycle: Cycle, distance_m: float) -> Cycle:
    """The cycle without its parked times, over and over, and braking to a stop at the distance."""
    time, speed, grade = sample(cycle, 1.0)
    moving = np.searchsorted(cycle.parked_s.ravel(), time) % 2 == 0
    speed, grade = speed[moving], grade[moving]
    if speed.sum() <= 0:
        raise InputError(f"{cycle.name} covers no distance. Give a cycle that does.")
    laps = math.ceil(min(distance_m / speed.sum(), DAY / len(speed))) + 1
    speed, grade = np.tile(speed, laps), np.tile(grade, laps)
    reach = distances(np.arange(len(speed), dtype=float), speed) + speed**2 / (2 * _BRAKING_MPS2)
    end = int(np.argmax(reach >= distance_m)) if reach.max() >= distance_m else len(speed) - 1
    speed = np.concatenate([speed[:end], np.arange(speed[end], 0, -_BRAKING_MPS2), [0.0]])
    grade = np.pad(grade[: end + 1], (0, len(speed) - end - 1), mode="edge")
    return Cycle(np.arange(len(speed)), speed, grade, name=cycle.name)


@dataclass(frozen=True)
class Pack:
    """What one stretch of time hands to the next. `warmth_k` is the pack's over the air."""

    soc: float
    warmth_k: float = 0.0
    bank_v: float | None = None
    health: float = 1.0
    resistance: float = 1.0


@dataclass
class Day:
    """What a day did. The doses are the law's, with that of the cycles last."""

    pack: Pack
    doses: Floats
    doses_outside: Floats
    full_cycles: float = 0.0
    km: float = 0.0
    cells_wh: float = 0.0
    wall_wh: float = 0.0
    #: The lowest and the highest SOC, temperature and C-rate.
    spans: dict[str, tuple[float, float]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    emptied: bool = False
    #: What kept the night's charge from its end, if anything: "charger" or "pack".
    held_by: str = ""

    @property
    def depth(self) -> float:
        return self.spans["soc"][1] - self.spans["soc"][0]


class Routine:
    """The same trips each day in one weather, and the plug from the last until the morning.

    On all but `driven_share` of the days, the vehicle stands.
    """

    def __init__(
        self,
        vehicle: Vehicle,
        trips: Sequence[Cycle],
        charge_kw: float | None,
        charge_to: float,
        driven_share: float = 1.0,
    ) -> None:
        self.driven_share = driven_share
        self.vehicle, self.charge_to, real_day = vehicle, charge_to, traits_of(vehicle).real_day
        self.air_c = vehicle[
            "environment.temperature_c" if real_day else "battery.ambient_temperature_c"
        ]
        self.charge_w = 1000 * (charge_kw or 0.0) * vehicle["charger.efficiency"]
        self.feeds = [drive_schedule(system_of(vehicle), trip, 1.0) for trip in trips]
        between = max(WORKING_DAY_S - sum(trip.duration_s for trip in trips[:-1]), 0.0)
        self.pause_s = between / (len(trips) - 1)
        self.night_s = DAY - between - sum(trip.duration_s for trip in trips)
        stores = {name: vehicle.blocks[name] for name in ("battery", "ageing")}
        links = {
            "battery.imposed_temperature": "no signal",
        }
        links["battery.air"] = "bench.temperature_c" if real_day else "no signal"
        self.parked = System({"bench": BatteryTester(endless=1.0), **stores}, links)
        law = vehicle.blocks["ageing"]
        assert isinstance(law, Ageing)
        self.law = law

    def _slots(self, system: System, pack: Pack) -> dict[str, float]:
        keys = {"initial_soc": pack.soc, "initial_temperature_c": self.air_c + pack.warmth_k}
        keys |= {"state_of_health": pack.health, "resistance_factor": pack.resistance}
        slots = {f"battery.{key}": value for key, value in keys.items()}
        if pack.bank_v is not None and system is not self.parked:
            slots["bank.initial_voltage_v"] = pack.bank_v
        return slots

    def _book(self, day: Day, run: Run) -> Mapping[str, Floats]:
        signals = run.signals()
        for total, row, last in (
            (day.doses, "doses", "cycles"),
            (day.doses_outside, "doses_outside", "cycles_outside"),
        ):
            total[:-1] += run[f"ageing.{row}"]
            total[-1] += run[f"ageing.{last}"]
        day.full_cycles += run["ageing.full_cycles"]
        soc, celsius = signals["battery.soc"], signals["battery.temperature_c"]
        c_rate = signals["battery.current_a"] * HOUR / self.vehicle["battery.parallel"]
        c_rate = c_rate / run["battery.rated_capacity"]
        for key, values in (("soc", soc), ("temperature_c", celsius), ("c_rate", c_rate)):
            low, high = day.spans.get(key, (math.inf, -math.inf))
            day.spans[key] = min(low, float(values.min())), max(high, float(values.max()))
        day.pack = replace(day.pack, soc=float(soc[-1]), warmth_k=float(celsius[-1]) - self.air_c)
        return signals

    def _drive(self, day: Day, feed: Schedule) -> Run:
        slots = self._slots(system_of(self.vehicle), day.pack)
        run = Driver(self.vehicle, slots).complete(feed).run()
        signals, figures = self._book(day, run), run.figures()
        if "bank.voltage_v" in signals:
            cell_v = float(signals["bank.voltage_v"][-1]) / self.vehicle["bank.series"]
            day.pack = replace(day.pack, bank_v=cell_v)
        day.km += figures["distance_km"]
        day.cells_wh += figures["cells_wh_per_km"] * figures["distance_km"]
        day.wall_wh += figures["wall_wh_per_km"] * figures["distance_km"]
        day.emptied = run.stop_reason() != COMPLETED
        day.warnings += [] if day.emptied else run.warnings()
        return run

    def _park(self, day: Day, seconds: float, watts: float = 0.0) -> Mapping[str, Floats]:
        """The pack's own limits turn a constant power into a constant voltage."""
        time = np.linspace(0, seconds, math.ceil(seconds / _PARKED_STEP_S) + 1)
        series = {"bench.demand": -watts, "bench.by_current": 0, "bench.temperature_c": self.air_c}
        slots = self._slots(self.parked, day.pack)
        slots["battery.max_soc"] = self.charge_to
        return self._book(
            day,
            Runner(self.parked, slots)
            .complete(Schedule.once(self.parked.feed(time, series)))
            .run(),
        )

    def _held_by(self, night: Mapping[str, Floats]) -> str:
        if night["battery.soc"][-1] >= self.charge_to - _NEARLY_FULL:
            return ""
        limit_v = (self.vehicle["battery.max_voltage_v"] or math.inf) * self.vehicle[
            "battery.series"
        ]
        c_rate = np.diff(night["battery.soc"][-2:]) / np.diff(night["time_s"][-2:]) * HOUR
        if night["battery.voltage_v"][-1] >= 0.999 * limit_v and c_rate < _TAPERED_C:
            return ""
        return "pack" if night["bench.unmet"].mean() > 0.5 else "charger"

    def _begun(self, morning: Pack) -> Day:
        zeros = np.zeros(len(self.law.calendar_exponent) + 1)
        return Day(morning, zeros, zeros.copy())

    def to_empty(self, morning: Pack) -> Day:
        """The trips and their pauses over and over with no charge. It ends as a range test does.

        The first trip on each cycle shows how far the vehicle is behind with charge to spare.
        """
        day, when_full = self._begun(morning), dict[int, Floats]()
        for feed in itertools.islice(itertools.cycle(self.feeds), TRIPS_TO_EMPTY):
            km, warnings = day.km, list(day.warnings)
            behind = speed_behind(run := self._drive(day, feed))
            usual = when_full.setdefault(id(feed), behind)
            if (kept := steps_kept_up(behind, usual[: len(behind)])) is not None:
                km += run.signals()["chassis.distance_m"][kept] / 1000
                return replace(day, km=km, warnings=warnings, emptied=True)
            if day.emptied:
                break
            if self.pause_s > 0:
                self._park(day, self.pause_s)
        return day

    def mean_day(self, morning: Pack) -> Day:
        """A day of driving, whose sums are the means over a week with its days off."""
        day, share = self.day(morning), self.driven_share
        if share == 1 or day.emptied:
            return day
        self._park(off := self._begun(day.pack), DAY)
        sums = ("doses", "doses_outside", "full_cycles", "km", "cells_wh", "wall_wh")
        means = {key: share * vars(day)[key] + (1 - share) * vars(off)[key] for key in sums}
        return replace(day, **means)

    def day(self, morning: Pack) -> Day:
        """From one morning to the next, or until the pack is empty."""
        day = self._begun(morning)
        for number, feed in enumerate(self.feeds):
            if number and self.pause_s > 0:
                self._park(day, self.pause_s)
            self._drive(day, feed)
            if day.emptied:
                return day
        night = self._park(day, self.night_s, self.charge_w)
        day.held_by = self._held_by(night) if self.charge_w else ""
        depth, tested = day.depth, self.law.fitted_depth or (0, 1)
        day.doses[-1] *= self.law.depth_weight(depth)
        day.doses_outside[-1] *= self.law.depth_weight(depth)
        if not tested[0] - 0.05 <= depth <= tested[1] + 0.05:
            day.doses_outside[-1] = day.doses[-1]
        return day
