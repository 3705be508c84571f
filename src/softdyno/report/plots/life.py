"""Charts of a battery's ageing."""

from collections.abc import Mapping, Sequence

import numpy as np

from softdyno.arrays import Floats
from softdyno.report.chart import DARK, GREY, Band, Chart, Dots, Line, Panel, alone, in_rows, lines

#: A cell's title, its days, its measured capacity, and each law's.
CheckUpPanel = tuple[str, Floats, Floats, Mapping[str, Floats]]


def check_ups_chart(title: str, cells: Sequence[CheckUpPanel]) -> Chart:
    """Measured capacities as dots, and predicted ones as lines, all on one scale."""
    values = np.concatenate([v for _, _, own, laws in cells for v in (own, *laws.values())])
    span = float(np.nanmin(values)) - 1, float(np.nanmax(values)) + 1
    panels = [
        Panel(name, [Dots(days, own, "measured", DARK), *lines(days, laws)], "Capacity (%)", span)
        for name, days, own, laws in cells
    ]
    return Chart(title, in_rows([alone(panel, "Days", 2.0) for panel in panels], 3))


def life_chart(title: str, series: Mapping[str, Floats]) -> Chart:
    """The capacity with its band of doubt, the two losses, and the range if there is one."""
    years = series["years"]
    capacity: list[Band | Line] = [
        Band(years, series["least_capacity_pct"], series["most_capacity_pct"], "plausible", GREY),
        Line(years, series["capacity_pct"], "expected"),
        Line(years[[0, -1]], np.full(2, 80.0), style=DARK),
    ]
    losses = {"calendar": series["calendar_loss_pct"], "cycling": series["cycle_loss_pct"]}
    panels = [
        Panel("Capacity (%)", capacity, y_range=(70, 100.5)),
        Panel("Capacity lost (points)", lines(years, losses)),
    ]
    if "range_km" in series:
        span = 0.0, 1.05 * float(np.nanmax(np.append(series["range_km"], 1)))
        marks = [Line(years, series["range_km"])]
        panels.append(Panel("Range from the night's charge (km)", marks, y_range=span))
    return Chart(title, [[alone(panel, "Years") for panel in panels]])
