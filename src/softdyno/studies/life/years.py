"""Lives through the months until the pack is worn out."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from softdyno.arrays import Floats
from softdyno.engine.runner import expect
from softdyno.parallel.threads import Progress
from softdyno.studies.life.day import Day, Morning, Routine

MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
END_LOSS, MOST_YEARS = 0.2, 50
#: A day stands for those after it if it ends within this SOC and these kelvin of its start.
_SAME_SOC, _SAME_K = 0.002, 0.3
#: A hybrid's days never repeat, so this many of each month stand for the rest.
_HYBRID_DAYS = 2
#: About the days that are driven for a life.
_USUAL_DAYS = 100


@dataclass
class History:
    """Each day that was driven, and the number of days that it stood for."""

    days: list[Day] = field(default_factory=list)
    counts: list[float] = field(default_factory=list)
    #: The day on which the pack ran empty, if it did.
    failed: Day | None = None

    def totals(self, key: str) -> Floats:
        """A quantity of `Day`, summed from the start to the end of each stretch."""
        values = np.array([getattr(day, key) for day in self.days], dtype=float)
        sums = np.cumsum((values.T * self.counts).T, axis=0)
        return np.concatenate([0 * sums[:1], sums])

    def years(self) -> Floats:
        return np.cumsum([0, *self.counts]) / sum(MONTH_DAYS)

    def unfilled(self) -> Counter[str]:
        """The nights on which the charge did not end, by what held it."""
        nights: Counter[str] = Counter()
        for day, count in zip(self.days, self.counts, strict=True):
            nights.update({day.held_by: round(count)} if day.held_by else {})
        return nights

    def warnings(self) -> list[str]:
        """The first of each kind that the days gave."""
        return first_of_each_kind(
            (f"On a day after {years:.1f} years" if years else "On the first day", day.warnings)
            for years, day in zip(self.years(), self.days, strict=False)
        )


def first_of_each_kind(days: Iterable[tuple[str, list[str]]]) -> list[str]:
    """Of the warnings of some days, each after the words that say which day it was."""
    found: dict[str, str] = {}
    for when, warnings in days:
        for warning in warnings:
            found.setdefault(re.sub(r"[-\d.,]+", "", warning)[:40], f"{when}: {warning}")
    return list(found.values())


def live(months: Sequence[Routine], start: Morning, every_day: bool, progress: Progress) -> History:
    """Unless `every_day`, a day that ends as it began stands for the rest of its month.

    It is then driven with the pack as that will be in the middle of those days.
    """
    law, history, morning = months[0].law, History(), start
    doses = daily = np.zeros(len(law.calendar_exponent) + 1)
    weathers = itertools.cycle(zip(months, MONTH_DAYS, strict=True))
    last_mornings: dict[Routine, Morning] = {}
    expect(months[0].plan.system, _USUAL_DAYS * months[0].plan.steps)
    for routine, left in itertools.islice(weathers, 12 * MOST_YEARS):
        if not every_day:
            morning = _settled_morning(routine, morning, last_mornings.get(routine))
        for driven in itertools.count(1):
            calendar, cycling = law.loss_of(doses + daily * (0.5 if every_day else left / 2))
            health, resistance = 1 - calendar - cycling, law.resistance_factor(calendar, cycling)
            day = routine.mean_day(replace(morning, health=max(health, 0.5), resistance=resistance))
            if day.emptied:
                history.failed = day
                return history
            same_soc = _SAME_SOC * (2 / left if day.held_by else 1)
            repeats = abs(day.next_morning.soc - morning.soc) < same_soc
            count = left if repeats and abs(day.warming_k) < _SAME_K and not every_day else 1
            if not (routine.charges or every_day):
                count = round(left / (_HYBRID_DAYS + 1 - driven))
            morning = last_mornings[routine] = day.next_morning
            history.days.append(replace(day, next_morning=Morning(morning.soc)))
            history.counts.append(count)
            daily, left = day.doses, left - count
            shares = np.linspace(0, 1, 101)
            lost = np.sum(law.loss_of(doses + count * shares[:, None] * daily), axis=0)
            if lost[-1] >= END_LOSS:
                history.counts[-1] *= float(np.interp(END_LOSS, lost, shares))
                return history
            doses = doses + count * daily
            if not left:
                break
        progress(round(1000 * lost[-1] / END_LOSS), 1000)
    return history


def _settled_morning(routine: Routine, latest: Morning, a_year_ago: Morning | None) -> Morning:
    """A month begins with the vehicle already used to its weather, which saves a day of driving."""
    if a_year_ago is None:
        return Morning(latest.soc)
    is_alike = not routine.charges or abs(a_year_ago.soc - latest.soc) < _SAME_SOC / 10
    return a_year_ago if is_alike else latest
