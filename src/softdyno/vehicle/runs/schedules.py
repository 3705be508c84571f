"""A cycle as the loop reads it."""

import weakref

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.body.cycle_source import DISTANCE, DT, LAPS, LEAST_PACE
from softdyno.engine.system import System, make_feed
from softdyno.errors import InputError, shorten
from softdyno.files.cycle import WEATHER, Cycle, check_steps, distances, heights, sample
from softdyno.files.limits import MAX_STEPS

_feeds: weakref.WeakKeyDictionary[Cycle, tuple[object, Floats]] = weakref.WeakKeyDictionary()


def feed_of(cycle: Cycle, dt_s: float, laps: float = 1) -> Floats:
    """The columns that `CycleSource` names. The last feed made for each cycle is kept."""
    key = dt_s, laps if cycle.route else 0
    made_for, feed = _feeds.get(cycle, (None, None))
    if feed is None or made_for != key:
        time, speed, grade = sample(cycle, dt_s)
        road = []
        if cycle.route or len(cycle.parked_s) or np.ptp(grade) > 0 or cycle.weather:
            distance = distances(time, speed)
            middle = np.append(0.0, (time[1:] + time[:-1]) / 2)
            within = np.searchsorted(cycle.parked_s.ravel(), middle) % 2 == 1
            at_rest = np.append(False, speed[1:] + speed[:-1] == 0)
            road = [distance, heights(distance, grade[1:]), within & at_rest, key[1]]
        if weather := cycle.weather:
            road += [
                np.interp(middle, cycle.time_s, weather[own]) if own in weather else np.nan
                for own in WEATHER
            ]
        feed = make_feed(time, [speed, grade, *road])
        _feeds[cycle] = key, feed
    return feed


def is_route(feed: Floats) -> bool:
    return feed.shape[1] > DISTANCE and bool(feed[0, LAPS] > 0)


def as_timed(feed: Floats) -> Floats:
    """A route's feed, to be driven by the clock."""
    timed = feed.copy()
    timed[:, LAPS] = 0
    return timed


def check_repeat(repeat: int) -> int:
    if isinstance(repeat, bool) or not isinstance(repeat, int | np.integer) or repeat < 1:
        raise InputError(f"--repeat must be a whole number from 1 up, not {shorten(repeat)}.")
    return int(repeat)


def count_steps(feed: Floats, repeat: int) -> int:
    """The steps in that many laps, if the vehicle keeps up."""
    steps = (len(feed) - 1) * check_repeat(repeat)
    check_steps(steps)
    return steps


def most_steps(feed: Floats, steps: int) -> int:
    """The steps that a run may take. On a route, it ends itself when the vehicle arrives."""
    if not is_route(feed):
        return steps
    return int(min(steps / LEAST_PACE + 100 / feed[1, DT], MAX_STEPS))


def refuse_planning(system: System, feed: Floats) -> None:
    """A plan is made step by step, and on a route the steps depend on the plan."""
    if is_route(feed) and system.layout.traces:
        raise InputError(
            f"the {system.layout.traces[0][0]} plans ahead by the clock, so on a route it works "
            "only in a single run, and if the vehicle keeps up. Use a causal one, or a timed cycle."
        )
