"""Models beside measurements."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from softdyno.arrays import Floats
from softdyno.report.chart import GREY, Chart, Line, Panel, Stack, in_rows, lines

#: A chart of more logs than this shows the first ones.
MOST_LOGS = 6
_CURVES_A_PANEL = 7


class Comparison(NamedTuple):
    """One quantity of one log: what was measured, and what each model gave."""

    title: str
    time_s: Floats
    measured: Floats
    models: Mapping[str, Floats]
    #: The unit of the error below the series, and the factor to it.
    error_unit: str
    error_factor: float = 1.0


class FittedCurve(NamedTuple):
    """One discharge curve of a datasheet, and a model's voltage along it."""

    name: str
    charge_ah: Floats
    given_v: Floats
    fitted_v: Floats


def curves_chart(title: str, curves: Sequence[FittedCurve]) -> Chart:
    """Each model curve on its datasheet curve, which is wide and pale, and the errors below."""
    stacks = []
    for first in range(0, len(curves), _CURVES_A_PANEL):
        volts, errors = [], []
        for style, (name, ah, given, fitted) in enumerate(curves[first : first + _CURVES_A_PANEL]):
            volts += [Line(ah, given, "", style, backdrop=True), Line(ah, fitted, name, style)]
            errors.append(Line(ah, 1000 * (fitted - given), name, style))
        panels = [Panel("Voltage (V); the datasheet's is pale", volts), Panel("Error (mV)", errors)]
        stacks.append(Stack(panels, "Discharged (Ah)", height=2.6))
    return Chart(title, in_rows(stacks, 2))


def log_chart(title: str, comparisons: Sequence[Comparison], truth: str = "measured") -> Chart:
    """The series of each comparison, with the models' errors below them."""
    stacks = []
    for own in comparisons[:MOST_LOGS]:
        errors = {name: (y - own.measured) * own.error_factor for name, y in own.models.items()}
        series = [Line(own.time_s, own.measured, truth, GREY, True), *lines(own.time_s, own.models)]
        panels = [Panel("", series), Panel(f"Error ({own.error_unit})", lines(own.time_s, errors))]
        stacks.append(Stack(panels, "Time (s)", own.title, height=1.6))
    return Chart(title, in_rows(stacks, 2))
