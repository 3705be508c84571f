"""Positions and odometers: as the source of a speed, and as its witness."""

import math

import numpy as np

from softdyno.arrays import Floats, Ints
from softdyno.files.cycle import distances
from softdyno.files.cycles.trace import Trace
from softdyno.files.tables.columns import Columns, Picked
from softdyno.files.tables.labels import AS_IT_IS

EARTH_RADIUS_M = 6_371_008.8
#: A vehicle that went no further than this, in m, may only have seen its position wander.
_LEAST_TRAVEL_M = 100.0
#: Positions are compared with speeds over legs of this length, in which their noise evens out.
_LEG_S = 10.0
#: A receiver that is read more often than this, in s, may repeat its last position.
_FIX_S = 2.0


def position_columns(columns: Columns) -> Picked:
    """The latitude and the longitude, if the table has both."""
    north, east = columns.pick("latitude"), columns.pick("longitude")
    if north is None or east is None:
        return {}
    columns.used |= {"latitude": north, "longitude": east}
    return {"latitude": (north, AS_IT_IS), "longitude": (east, AS_IT_IS)}


def without_bad_fixes(values: dict[str, Floats]) -> None:
    """Blank the positions, and their altitudes, where a receiver had none."""
    north, east = values["latitude"], values["longitude"]
    no_fix = (north == 0) & (east == 0) & ((np.abs(north) > 1) | (np.abs(east) > 1)).any()
    no_fix |= ~((np.abs(north) <= 90) & (np.abs(east) <= 360))
    for role in values.keys() & {"latitude", "longitude", "altitude"}:
        if role != "altitude" or not no_fix.all():
            values[role] = np.where(no_fix, np.nan, values[role])


def leg_lengths(values: dict[str, Floats], rows: Ints) -> Floats:
    """The distances between these rows: by the haversine formula, or else by the odometer."""
    if "latitude" not in values:
        return np.diff(values["distance"][rows])
    north, east = np.radians(values["latitude"][rows]), np.radians(values["longitude"][rows])
    across = np.cos(north[:-1]) * np.cos(north[1:]) * np.sin(np.diff(east) / 2) ** 2
    haversine = np.clip(np.sin(np.diff(north) / 2) ** 2 + across, 0, 1)
    return 2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(haversine))


def known_rows(values: dict[str, Floats]) -> Ints:
    """The rows that have a position, or a reading of the odometer."""
    return np.flatnonzero(~np.isnan(values.get("latitude", values.get("distance", math.nan))))


def fresh_rows(time: Floats, values: dict[str, Floats]) -> Ints:
    """The known rows, without those that only repeat a position until the next one comes."""
    rows = known_rows(values)
    changed = np.flatnonzero(np.append(True, leg_lengths(values, rows) != 0))
    if not 2 < len(changed) < 0.75 * len(rows) or np.median(np.diff(changed)) == 1:
        return rows
    lasts_s = np.diff(time[rows[changed]], append=time[rows[-1]])
    repeats = np.repeat(lasts_s <= _FIX_S, np.diff(changed, append=len(rows)))
    repeats[changed] = False
    return rows[~repeats]


def from_lengths(time: Floats, lengths: Floats, gaps: Ints) -> Trace:
    """Each leg at its mean speed, with ramps centred on the points so that distance is kept.

    The legs that are gaps are left open.
    """
    spans, driven = np.diff(time), np.ones(len(lengths), dtype=bool)
    driven[gaps] = False
    joined = np.minimum(spans[:-1], spans[1:]) / 2 * (driven[:-1] & driven[1:])
    ramp = np.concatenate([[0.0], joined, [0.0]])
    knots = np.column_stack([time[:-1] + ramp[:-1], time[1:] - ramp[1:]])
    speeds = np.repeat(np.where(driven, lengths / spans, 0.0), 2)
    # A gap's own knots stand only where no leg that was driven ends or begins.
    open_ends = np.column_stack([np.append(True, ~driven[:-1]), np.append(~driven[1:], True)])
    kept = (driven[:, None] | open_ends).ravel()
    knots, speeds = knots.ravel()[kept], speeds[kept]
    fresh = np.diff(knots, prepend=-np.inf) > 1e-9
    return Trace(knots[fresh], speeds[fresh])


def travel_over_speed(
    time: Floats, speed: Floats, values: dict[str, Floats], gaps: Ints
) -> float | None:
    """The distance by positions or odometer, over that by the speed. Infinite if that is zero.

    None if they cannot tell, as on a dynamometer, or with a coarse odometer on a short trip.
    """
    rows = known_rows(values)
    if len(rows) < 3:
        return None
    leg_s = min(_LEG_S, (time[rows[-1]] - time[rows[0]]) / 8)
    rows = rows[np.diff((time[rows] - time[rows[0]]) // leg_s, prepend=-1) > 0]
    if len(rows) < 9:  # there are long gaps, or few rows
        rows = known_rows(values)
    travelled, by_speed = leg_lengths(values, rows), np.diff(distances(time, speed)[rows])
    spans = np.diff(time[rows])
    usable = (np.diff(np.searchsorted(gaps, rows)) == 0) & (travelled >= 0)
    usable &= (travelled < 400 * spans) | (travelled < 1e3 * np.median(travelled))
    usable &= np.maximum(travelled, by_speed) > spans
    travelled, by_speed = travelled[usable], by_speed[usable]
    ticks = int(np.count_nonzero(travelled))
    coarse = (
        ticks < 20
        and (ticks < 0.8 * len(travelled) or "latitude" not in values)
        and _whole(travelled)
    )
    if coarse or ticks < 2 or _reach_m(values, rows) < _LEAST_TRAVEL_M:
        return None
    parts = np.array_split(np.arange(len(travelled)), min(8, max(ticks // 3, 2)))
    ratios = np.array([travelled[p].sum() / (by_speed[p].sum() + 1e-9) for p in parts])
    ratio = float(np.median(ratios))
    if ratio > 1e4:
        return math.inf
    steady = ratio > 0 and np.mean(np.abs(ratios / ratio - 1) < 0.2) > 0.6
    return ratio if steady else None


def _whole(lengths: Floats) -> bool:
    """Whether they are all multiples of one step of 50 m or more, as an odometer's are."""
    step = float(lengths[lengths > 0].min(initial=math.inf))
    if not 50 <= step < math.inf or np.ptp(lengths) == 0:
        return False
    return np.allclose(lengths / step, np.round(lengths / step))


def _reach_m(values: dict[str, Floats], rows: Ints) -> float:
    """How far the vehicle got from where it began."""
    there_and_back = np.column_stack([np.full(len(rows), rows[0]), rows]).ravel()
    return float(np.abs(leg_lengths(values, there_and_back)).max())
