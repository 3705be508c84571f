"""How a controller's training went."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from softdyno.report.plots.style import COLOURS, new_figure
from softdyno.report.wording import heading, plain


def training_figure(
    title: str,
    curves: Mapping[str, Sequence[float]],
    input_weights: Mapping[str, float],
    key: str,
    reductions: Mapping[str, float],
) -> Figure:
    """The learning curve, the weight on each input, and the score on each cycle, where given."""
    bars = {"Mean absolute weight of each input": input_weights, heading(key): reductions}
    bars = {name: values for name, values in bars.items() if values}
    figure = new_figure(title, 11, 4)
    panels = list(figure.subplots(1, len(bars) + bool(curves), squeeze=False)[0])
    if curves:
        axes = panels.pop(0)
        for name, values in curves.items():
            axes.plot(range(1, len(values) + 1), values, label=name)
        axes.set(title="Reduction of the objective (%)", xlabel="Generation")
        axes.legend(loc="best")
    for axes, (name, heights) in zip(panels, bars.items(), strict=True):
        labels = [plain(label)[:30] for label in heights]
        axes.barh(
            range(len(labels)), list(heights.values()), 0.6, color=COLOURS[0], tick_label=labels
        )
        axes.set(title=name, ylim=(max(len(labels), 4) - 0.5, -0.5))
        axes.grid(axis="y", visible=False)
    return figure
