"""Any series over time."""

from collections.abc import Mapping

from softdyno.arrays import Floats
from softdyno.report.chart import Chart, Panel, Stack, lines


def series_chart(title: str, time_s: Floats, panels: Mapping[str, Mapping[str, Floats]]) -> Chart:
    """`panels` has the lines by their names, under each panel's title."""
    own = [Panel(name, lines(time_s, series)) for name, series in panels.items()]
    return Chart(title, [[Stack(own, "Time (s)", height=max(1.6, 3 / len(own)))]])
