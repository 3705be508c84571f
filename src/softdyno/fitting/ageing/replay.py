"""What a law of ageing predicts for a table of check-ups."""

from collections.abc import Mapping

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.storage.ageing import Ageing
from softdyno.files.check_ups import CheckUps
from softdyno.fitting.battery.replay import rms
from softdyno.report.chart import Chart
from softdyno.report.plots.life import check_ups_chart
from softdyno.units import DAY, YEAR

#: A cycled cell is taken to spend equal times at these places in its window of SOC.
_WINDOW = (np.arange(10) + 0.5) / 10 - 0.5
_MOST_PANELS = 25


def losses(law: Ageing, table: CheckUps) -> tuple[Floats, Floats]:
    """The shares of the capacity that time and cycling have taken at each check-up."""
    soc = table.soc[:, None] + table.depth[:, None] * _WINDOW
    years = table.since_last(table.days) * DAY / YEAR
    steps = [years * own.mean(axis=1) for own in law.calendar_rates(soc, table.celsius[:, None])]
    weight = law.cycle_weight(table.charge_c, table.discharge_c, table.depth, table.celsius)
    steps.append(table.since_last(table.efc) * weight)
    # Doses differ by many powers of ten, so a running sum over all cells would drown the small.
    cells = np.split(np.column_stack(steps), 1 + np.flatnonzero(np.diff(table.cell)))
    return law.loss_of(np.concatenate([own.cumsum(axis=0) for own in cells]))


def capacity(law: Ageing, table: CheckUps) -> Floats:
    """At each check-up, as a share of the new cell's."""
    return 1 - np.sum(losses(law, table), axis=0)


def scores(predicted: Floats, table: CheckUps) -> dict[str, float]:
    """In points of the new capacity, over all rows."""
    errors = 100 * (predicted - table.capacity)
    return {"capacity_rmse_pct": rms(errors), "capacity_max_error_pct": float(np.abs(errors).max())}


def condition_name(table: CheckUps, row: int) -> str:
    """Such as "45 °C, SOC 0.5, depth 0.8, 1 C"."""
    name = f"{table.celsius[row]:.3g} °C, SOC {table.soc[row]:.3g}"
    if table.efc[row] > 0:
        name += f", depth {table.depth[row]:.2g}, {table.charge_c[row]:.2g} C"
    return name


def check_up_chart(title: str, table: CheckUps, predicted: Mapping[str, Floats]) -> Chart:
    """A panel for each of the first cells."""
    panels = []
    for cell in np.unique(table.cell)[:_MOST_PANELS]:
        rows = np.flatnonzero(table.cell == cell)
        lines = {name: 100 * values[rows] for name, values in predicted.items()}
        name = condition_name(table, rows[-1])
        panels.append((name, table.days[rows], 100 * table.capacity[rows], lines))
    return check_ups_chart(title, panels)
