"""How a controller's training went."""

from collections.abc import Mapping, Sequence

import numpy as np

from softdyno.report.chart import Bars, Chart, Line, Panel, alone
from softdyno.report.wording import heading


def training_chart(
    title: str,
    curves: Mapping[str, Sequence[float]],
    input_weights: Mapping[str, float],
    key: str,
    reductions: Mapping[str, float],
) -> Chart:
    """The learning curve, the weight on each input, and the score on each cycle, where given."""
    learning = [
        Line(np.arange(1.0, len(values) + 1), np.array(values), name, style)
        for style, (name, values) in enumerate(curves.items())
    ]
    row = [alone(Panel("Reduction of the objective (%)", learning), "Generation")] if curves else []
    bars = {"Mean absolute weight of each input": input_weights, heading(key): reductions}
    row += [
        alone(Panel(name, [Bars(list(values), list(values.values()))]))
        for name, values in bars.items()
        if values
    ]
    return Chart(title, [row])
