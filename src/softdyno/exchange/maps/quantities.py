"""What the label of an axis or a column says, and its numbers in softdyno's units."""

import re
from typing import NamedTuple

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError, shorten
from softdyno.units import HOUR, RPM

#: The words that name each quantity. A label is the first that fits.
_WORDS = {
    "dod": r"dod|depth of discharge",
    "soc": r"soc|state of charge",
    "bsfc": r"[bi]?sfc|specific fuel",
    "efficiency": r"eff|efficienc(y|ies)|eta|η|bte|wirkungsgrad",
    "fuel": r"fuel|consumption|verbrauch",
    "loss": r"loss|losses|ploss|verlust(leistung)?",
    "torque": r"torque|torques|trq|tq|(dreh)?moment",
    "speed": r"speed|speeds|spd|omega|drehzahl",
    "temperature": r"temp|temperature",
    "ocv": r"ocv|voc|uoc|voltage|volts|open circuit",
}
_PER = r" ?(?:/|per|p| ) ?"
#: Each unit's spellings, its quantity, and the factor to rpm, Nm, W, g/s, cm³/s, g/kWh or V.
_UNITS = (
    (rf"g{_PER}\(?kw ?[·*]?hr?\)?", "bsfc", 1.0),
    (rf"g{_PER}s(ec)?", "fuel", 1.0),
    (rf"mg{_PER}s", "fuel", 1e-3),
    (rf"kg{_PER}s", "fuel", 1e3),
    (rf"g{_PER}hr?", "fuel", 1 / HOUR),
    (rf"kg{_PER}hr?", "fuel", 1e3 / HOUR),
    (rf"l{_PER}hr?", "fuel volume", 1e3 / HOUR),
    (rf"rpm|(1|r|rev|u){_PER}min|min\^?-1", "speed", 1.0),
    (rf"rad{_PER}s(ec)?", "speed", 1 / RPM),
    (r"lbf?[ ·*.-]?ft|ft[ ·*.-]?lbf?s?", "torque", 1.3558179),
    (r"n[ ·*.-]?m", "torque", 1.0),
    (r"kw", "loss", 1e3),
    (r"w", "loss", 1.0),
    (r"mv", "ocv", 1e-3),
    (r"v", "ocv", 1.0),
    (r"(°|deg ?)?c", "temperature", 1.0),
)
#: These units say by themselves what is measured.
_TELLING = ("bsfc", "speed", "torque")
_EXAMPLES = {
    "speed": "rpm or rad/s",
    "torque": "Nm or lb-ft",
    "loss": "W or kW",
    "fuel": "g/s, kg/h, L/h or g/kWh",
    "bsfc": "g/kWh",
    "temperature": "C",
}
HOW_TO_LABEL = (
    "Give the labels of a grid's rows, columns and cells, or of a table's columns, as in --labels "
    '"torque Nm,speed rpm,efficiency %".'
)


class Label(NamedTuple):
    """`quantity` is empty if the text names none, and `factor` is None if it has no unit."""

    text: str
    quantity: str
    factor: float | None


def read_label(text: str) -> Label:
    """A torque that is called the highest, or the like, is a "torque limit"."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:200]).replace("_", " ").lower()

    def has(pattern: str) -> bool:
        return bool(re.search(rf"(?<![a-zη/])(?:{pattern})(?![a-z/])", spaced))

    quantity = next((name for name, words in _WORDS.items() if has(words)), "")
    factor = None
    for pattern, measures, own_factor in _UNITS:
        fits = quantity == measures.split()[0] or (quantity, measures) == ("fuel", "bsfc")
        if (fits or (not quantity and measures in _TELLING)) and has(pattern):
            quantity, factor = measures, own_factor
            break
    if quantity == "torque" and has("max|maximum|peak|limit|full|wot|min|regen|gen"):
        quantity = "regen limit" if has("min|regen|gen") else "torque limit"
    return Label(text, quantity, factor)


def in_our_units(label: Label, numbers: Floats) -> Floats:
    """Shares may be fractions or percentages, which their size tells. All else needs its unit."""
    largest = float(np.nanmax(np.abs(numbers), initial=0.0))
    if label.quantity in ("efficiency", "soc", "dod"):
        return numbers / 100 if largest > 1.5 else numbers
    if label.factor is None and label.quantity == "ocv" and largest < 1000:
        return numbers
    if label.factor is None and label.quantity == "bsfc" and largest > 100:
        return numbers
    if label.factor is None:
        example = _EXAMPLES.get(label.quantity, "Nm" if "limit" in label.quantity else "V or mV")
        raise InputError(f"what is the unit of {shorten(label.text)}: {example}? {HOW_TO_LABEL}")
    return numbers * label.factor
