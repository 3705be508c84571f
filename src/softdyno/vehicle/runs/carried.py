"""What a run hands to the next: its blocks' state, its last inputs, and the road left."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.body.cycle_source import DISTANCE, HEIGHT, ON_PLAN_M
from softdyno.engine.run import Run
from softdyno.errors import InputError

#: The road is also kept for the length of the last step, which is at most this many metres.
_LAST_STEP_M = 1000.0
#: Its places and heights, both counted from its end. These are the names of CycleSource's rows.
ROAD = ("cycle.earlier_road_m", "cycle.earlier_height_m")
Road = dict[str, Floats]
#: In a state, this stands before the name of a feed that holds its last value while parked.
HELD = "held "


class LastDrive(NamedTuple):
    """So many steps of a feed, which began on what was left of an earlier road."""

    feed: Floats
    steps: int
    earlier: Road

    def road_left(self, lag_m: float) -> Road:
        """For a vehicle that is this far behind its cycle. Nothing if the road is level."""
        if not lag_m > ON_PLAN_M:
            return {}
        laps, rows = np.divmod(np.arange(self.steps + 1), len(self.feed) - 1)
        places, heights = (
            np.append(self.earlier.get(name, ())[:-1], laps * own[-1] + own[rows])
            for name, own in zip(ROAD, self.feed[:, [DISTANCE, HEIGHT]].T, strict=True)
        )
        places, heights = places - places[-1], heights - heights[-1]
        first = max(int(np.searchsorted(places, -lag_m - _LAST_STEP_M)) - 1, 0)
        moving = np.append(np.diff(places[first:]) > 0, True)
        road = places[first:][moving], heights[first:][moving]
        return dict(zip(ROAD, road, strict=True)) if road[1].any() else {}


class Carried(NamedTuple):
    """All that is needed to work out `Result.state`, which few runs are asked for."""

    run: Run
    last_drive: LastDrive

    def held(self) -> dict[str, float]:
        """The last value of each feed that the last phase gave."""
        ports, given = self.run.system.layout.feeds, self.last_drive.feed[0, 2:]
        return {
            name: value
            for (name, value), first in zip(self.run.last_feeds().items(), given, strict=True)
            if not name.startswith("cycle.") and first == first and value != ports[name].default
        }

    def by_name(self) -> dict[str, Any]:
        road = self.last_drive.road_left(self.run["cycle.lag_m"])
        held = {HELD + name: value for name, value in self.held().items()}
        return {**self.run.state(), **{name: row.tolist() for name, row in road.items()}, **held}


def held_in(state: Mapping[str, Any]) -> dict[str, float]:
    """The feeds that a state holds, checked, as it may come from a file."""
    held = {str(name): value for name, value in state.items() if str(name).startswith(HELD)}
    for name, value in held.items():
        if not isinstance(value, float):
            raise InputError(f"the state {name} is damaged. Run it again.")
    return {name.removeprefix(HELD): value for name, value in held.items()}


def road_in(state: Mapping[str, Any]) -> Road:
    """The road that a state holds, checked, as it may come from a file."""
    if not any(name in state for name in ROAD):
        return {}
    try:
        road = np.array([state[name] for name in ROAD], dtype=float)
    except (KeyError, TypeError, ValueError):
        road = np.zeros(0)
    if road.ndim != 2 or road.shape[1] < 2 or not (np.diff(road[0]) > 0).all():
        raise InputError(f"the state's {' and '.join(ROAD)} are damaged. Run it again.")
    return dict(zip(ROAD, road, strict=True))
