"""Several runs of each cycle, laid over each other."""

from collections.abc import Mapping

from softdyno.arrays import Floats
from softdyno.report.chart import Chart, Line, Panel, Stack, in_rows

Signals = Mapping[str, Floats]
MOST_CYCLES = 4


def overlay_chart(
    title: str, runs: Mapping[str, Mapping[str, Signals]], signals: Mapping[str, str]
) -> Chart:
    """A stack for each cycle's runs, with a panel for each signal, which maps to its title."""
    stacks = []
    for cycle in list(runs)[:MOST_CYCLES]:
        panels = [Panel(name, _lines(runs[cycle], signal)) for signal, name in signals.items()]
        stacks.append(Stack(panels, "Time (s)", f"On {cycle}", height=1.8))
    return Chart(title, in_rows(stacks, 3))


def _lines(runs: Mapping[str, Signals], signal: str) -> list[Line]:
    return [
        Line(run["time_s"], run[signal], name, style)
        for style, (name, run) in enumerate(runs.items())
    ]
