"""Controllers side by side."""

from collections.abc import Mapping
from typing import NamedTuple

from softdyno.arrays import Floats
from softdyno.report.chart import GREY, Bars, Chart, Line, Panel, Stack, alone, in_rows
from softdyno.report.page import Rows
from softdyno.report.wording import heading

MOST_CYCLES = 12


class CycleRuns(NamedTuple):
    """The signals of each controller on a cycle, and of the baseline, with its score."""

    baseline_score: float
    baseline: Mapping[str, Floats]
    controllers: Mapping[str, Mapping[str, Floats]]


def bench_chart(
    title: str,
    rows: Rows,
    key: str,
    cycles: Mapping[str, CycleRuns],
    signals: Mapping[str, str],
    baseline_name: str,
) -> Chart:
    """Each cycle's ranking by `key`, and below them the signals of the runs on each.

    The rows come in the order of their ranks.
    """
    rankings, traces = [], []
    for cycle, runs in cycles.items():
        styles = {name: style for style, name in enumerate(runs.controllers)}
        ranked = [row for row in rows if row["cycle"] == cycle]
        bars = Bars(
            [*(row["controller"] for row in ranked), baseline_name],
            [round(score, 2) for score in (*(row[key] for row in ranked), runs.baseline_score)],
            [*(styles[row["controller"]] for row in ranked), GREY],
        )
        rankings.append(alone(Panel(cycle, [bars]), heading(key), 0.5 + 0.25 * len(bars.names)))
        panels = []
        for signal, name in signals.items():
            marks = [
                Line(runs.baseline["time_s"], runs.baseline[signal], baseline_name, GREY, True)
            ]
            for own, run in runs.controllers.items():
                marks.append(Line(run["time_s"], run[signal], own, styles[own]))
            panels.append(Panel(name, marks))
        traces.append([Stack(panels, "Time (s)", f"On {cycle}", height=2.0)])
    return Chart(title, [*in_rows(rankings, 3), traces[0]], traces[1:])
