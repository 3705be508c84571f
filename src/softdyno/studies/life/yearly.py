"""The state of a pack over its life, as series and as a row for each year."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.storage.ageing import Ageing
from softdyno.blocks.storage.battery import Battery
from softdyno.report.page import Rows
from softdyno.report.wording import approximate, within_pct
from softdyno.studies.life.day import TRIPS_TO_EMPTY, Morning, Routine
from softdyno.studies.life.doubt import loss_bounds
from softdyno.studies.life.years import History, first_of_each_kind
from softdyno.vehicle.vehicle import traits_of

#: The terminal has room for these columns, and after the first ten years for every fifth.
_BRIEF = (
    "years",
    "capacity_pct",
    "least_capacity_pct",
    "most_capacity_pct",
    "resistance_factor",
    "lowest_range_km",
    "highest_range_km",
    "extreme_range_km",
)


def series_of(law: Ageing, history: History, routine: Routine) -> dict[str, Floats]:
    """The range is the energy between the night's SOC and the lowest, at the day's consumption."""
    calendar, cycling = law.loss_of(history.totals("doses"))
    series = {"years": history.years(), "distance_km": history.totals("km")}
    series["capacity_pct"] = 100 * (1 - calendar - cycling)
    least_lost, most_lost = loss_bounds(law, history, series["years"])
    series["least_capacity_pct"] = 100 * np.maximum(1 - most_lost, 0)
    series["most_capacity_pct"] = 100 * (1 - least_lost)
    series |= {"calendar_loss_pct": 100 * calendar, "cycle_loss_pct": 100 * cycling}
    series["resistance_factor"] = law.resistance_factor(calendar, cycling)
    battery = routine.vehicle.blocks["battery"]
    if traits_of(routine.vehicle).all_electric and isinstance(battery, Battery):
        usable_wh = battery.nominal_energy_wh() * (routine.charge_to - battery.min_soc)
        km_per_wh = [
            day.km / day.cells_wh if day.cells_wh > 0 else math.nan for day in history.days
        ]
        series["range_km"] = usable_wh * series["capacity_pct"] / 100 * [km_per_wh[0], *km_per_wh]
    return series


def yearly_rows(series: Mapping[str, Floats]) -> list[dict[str, Any]]:
    """Each series at the end of each year, and the extremes of the range within that year."""
    years, rows = series["years"], []
    for year in range(1, int(years[-1]) + 1):
        row = {key: float(np.interp(year, years, own)) for key, own in series.items()}
        if "range_km" in series:
            within = series["range_km"][np.ceil(years - 1e-9) == year]
            row |= {"lowest_range_km": float(within.min()), "highest_range_km": float(within.max())}
        rows.append(row)
    return rows


def add_extreme_ranges(rows: list[dict[str, Any]], routine: Routine) -> list[str]:
    """Drive each year's pack until it is empty, in the routine's weather. Gives the warnings."""
    tests = []
    for row in rows:
        health, resistance = row["capacity_pct"] / 100, row["resistance_factor"]
        morning = Morning(routine.charge_to, health=health, resistance=resistance)
        row["extreme_range_km"], warnings = routine.to_empty(morning)
        tests.append((f"At {routine.air_c:g} °C in year {row['years']:.0f}", warnings))
    warnings = first_of_each_kind(tests)
    if any(math.isnan(row["extreme_range_km"]) for row in rows):
        warnings.append(f"No extreme range is given for a pack that lasts {TRIPS_TO_EMPTY} trips.")
    return warnings


def brief(rows: Rows, range_error_pct: float) -> Rows:
    """Some columns of some years, each marked with its error."""
    shown = []
    for year, row in enumerate(rows, start=1):
        if year > 10 and year % 5:
            continue
        points = (row["most_capacity_pct"] - row["least_capacity_pct"]) / 2
        own = within_pct({key: row[key] for key in _BRIEF if key in row}, range_error_pct)
        own |= {key: approximate(row[key], min(points, 9)) for key in own if "capacity" in key}
        shown.append(
            own
            | {
                "years": year,
                "resistance_factor": approximate(row["resistance_factor"], points / 100),
            }
        )
    return shown


def yearly_notes(rows: Rows) -> list[str]:
    """How to read the rows."""
    if not rows or "range_km" not in rows[0]:
        return []
    return ["Ranges are from the night's charge, in such trips, in the worst and the best month."]
