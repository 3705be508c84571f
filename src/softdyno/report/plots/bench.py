"""Controllers side by side."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from softdyno.arrays import Floats
from softdyno.report.page import Rows
from softdyno.report.plots.style import GREY, legend_above, line, new_figure
from softdyno.report.wording import heading, plain

MOST_CYCLES = 12


class Baseline(NamedTuple):
    """What the controllers are held against: its score on each cycle, and its run on the first."""

    name: str
    scores: Mapping[str, float]
    run: Mapping[str, Floats]


def bench_figure(
    title: str,
    rows: Rows,
    key: str,
    runs: Mapping[str, Mapping[str, Floats]],
    signals: Mapping[str, str],
    baseline: Baseline,
) -> Figure:
    """A bar for each row's `key`, and below them the signals of the runs on the first cycle."""
    controllers, cycles = (
        list(dict.fromkeys(row[k] for row in rows)) for k in ("controller", "cycle")
    )
    cycles = cycles[:MOST_CYCLES]
    figure = new_figure(title, 11, 7.5)
    top, *below = figure.subplots(1 + len(signals), height_ratios=[1.6] + [1] * len(signals))
    values, width = (
        {(row["controller"], row["cycle"]): row[key] for row in rows},
        0.85 / len(controllers),
    )
    middles, scores = np.arange(len(cycles)), [baseline.scores[cycle] for cycle in cycles]
    top.hlines(scores, middles - 0.46, middles + 0.46, GREY, linewidth=2.4, label=baseline.name)
    for axes, signal in zip(below, signals, strict=True):
        line(axes, baseline.run["time_s"], baseline.run[signal], color=GREY, linewidth=2.4)
    for number, controller in enumerate(controllers):
        places = middles + (number + 0.5) * width - 0.425
        colour = GREY if controller == "off" else f"C{number - ('off' in controllers[:number])}"
        heights = [values[controller, cycle] for cycle in cycles]
        bars = top.bar(places, heights, 0.92 * width, color=colour, label=plain(controller)[-30:])
        top.bar_label(bars, fmt="{:.3g}", fontsize=8 if len(values) < 30 else 6)
        for axes, signal in zip(below, signals, strict=True):
            line(
                axes,
                runs[controller]["time_s"],
                runs[controller][signal],
                color=colour,
                linewidth=0.8,
            )
    top.set_xticks(range(len(cycles)), [plain(cycle)[-24:] for cycle in cycles])
    top.set_title(heading(key))
    top.grid(axis="x", visible=False)
    top.margins(y=0.12)
    legend_above(top)
    for axes, name in zip(below, signals.values(), strict=True):
        axes.set_title(f"{name} on {plain(cycles[0])[-40:]}")
    below[-1].set_xlabel("Time (s)")
    return figure
