"""Controllers side by side."""

from collections.abc import Mapping
from typing import NamedTuple

from softdyno.arrays import Floats
from softdyno.report.chart import GREY, Bars, Chart, Line, Panel, Stack, alone, in_rows
from softdyno.report.page import Rows
from softdyno.report.wording import heading

MOST_CYCLES = 12


class Baseline(NamedTuple):
    """What the controllers are held against: its score on each cycle, and its run on the first."""

    name: str
    scores: Mapping[str, float]
    run: Mapping[str, Floats]


def bench_chart(
    title: str,
    rows: Rows,
    key: str,
    runs: Mapping[str, Mapping[str, Floats]],
    signals: Mapping[str, str],
    baseline: Baseline,
) -> Chart:
    """Each cycle's ranking by `key`, and below them the signals of the runs on the first cycle.

    The rows come in the order of their ranks.
    """
    styles = {name: style for style, name in enumerate(runs)}
    cycles = list(dict.fromkeys(row["cycle"] for row in rows))[:MOST_CYCLES]
    rankings = []
    for cycle in cycles:
        ranked = [row for row in rows if row["cycle"] == cycle]
        bars = Bars(
            [*(row["controller"] for row in ranked), baseline.name],
            [round(score, 2) for score in (*(row[key] for row in ranked), baseline.scores[cycle])],
            [*(styles[row["controller"]] for row in ranked), GREY],
        )
        rankings.append(alone(Panel(cycle, [bars]), heading(key), 0.5 + 0.25 * len(bars.names)))
    traces = []
    for signal, name in signals.items():
        marks = [Line(baseline.run["time_s"], baseline.run[signal], baseline.name, GREY, True)]
        marks += [Line(run["time_s"], run[signal], own, styles[own]) for own, run in runs.items()]
        traces.append(Panel(name, marks))
    below = Stack(traces, "Time (s)", f"On {cycles[0]}", height=2.0)
    return Chart(title, [*in_rows(rankings, 3), [below]])
