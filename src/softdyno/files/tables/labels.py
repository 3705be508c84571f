"""Splits a column's name into its words and its unit."""

import math
import re
import unicodedata
from dataclasses import dataclass

from softdyno.units import HOUR, KMH, MILE, MPH, POUND, RPM, US_GALLON_L, ZERO_CELSIUS


@dataclass(frozen=True)
class Unit:
    """value × factor + offset is in the unit used inside: SI, but °C and Ah."""

    quantity: str
    symbol: str
    factor: float = 1.0
    offset: float = 0.0
    #: A flow by volume is in cm³/s inside, and one by mass in g/s.
    by_volume: bool = False


#: For numbers that are not converted.
AS_IT_IS = Unit("", "")
_SPELLINGS = {
    Unit("time", "s"): "s sec secs second seconds sek",
    Unit("time", "ms", 1e-3): "ms msec millis millisecond milliseconds",
    Unit("time", "min", 60.0): "min mins minute minutes",
    Unit("time", "h", HOUR): "h hr hrs hour hours",
    Unit("time", "d", 24 * HOUR): "d day days",
    Unit("speed", "m/s"): "m/s mps m/sec ms-1 meterspersecond metrespersecond meters/second",
    Unit(
        "speed", "km/h", KMH
    ): "km/h kmh kph kmph km/hr км/ч km/u kmperh kilometersperhour kilometresperhour",
    Unit("speed", "mph", MPH): "mph mi/h mi/hr miles/h miles/hour milesperhour",
    Unit("speed", "ft/s", 0.3048): "ft/s fps",
    Unit("speed", "kn", 1852 * KMH / 1000): "knots kn",
    Unit("acceleration", "m/s²"): "m/s2 m/s^2 mps2 km/h/s mph/s",
    Unit("length", "m"): "m meter meters metre metres",
    Unit("length", "km", 1000.0): "km kilometers kilometres",
    Unit("length", "ft", 0.3048): "ft feet foot",
    Unit("length", "mi", MILE): "mi mile miles",
    Unit("mass", "kg"): "kg kilogram kilograms",
    Unit("mass", "lb", POUND): "lb lbs pounds",
    Unit("mass", "tonnes", 1000.0): "tonne tonnes",
    Unit("share", "percent", 0.01): "% pct percent perc percentage",
    Unit("share", "fraction"): "fraction frac ratio - 1 m/m rise/run",
    Unit("share", "degree", math.pi / 180): "deg degree degrees °",
    Unit("share", "radian"): "rad radian radians",
    Unit("voltage", "V"): "v volt volts vdc",
    Unit("voltage", "mV", 1e-3): "mv millivolt millivolts",
    Unit("current", "A"): "a amp amps ampere amperes",
    Unit("current", "mA", 1e-3): "ma mamp mamps milliamp milliamps milliampere",
    Unit("current", "µA", 1e-6): "μa ua",
    Unit("charge", "Ah"): "ah a.h a·h ahr amp-hr amphr amperehour amp-hours ahaccu",
    Unit("charge", "mAh", 1e-3): "mah ma.h ma·h mahr mamp-hr",
    Unit("temperature", "°C"): "c °c degc celsius degreecelsius degreesc oc \ufffdc ?c",
    Unit("temperature", "K", 1.0, -ZERO_CELSIUS): "k kelvin",
    Unit("temperature", "°F", 5 / 9, -160 / 9): "f °f degf fahrenheit",
    Unit("power", "W"): "w watt watts",
    Unit("power", "kW", 1000.0): "kw",
    Unit("irradiance", "W/m²"): "w/m2 w/m^2 w/m² wperm2",
    Unit("energy", "Wh"): "wh w.h",
    Unit("flow", "g/s"): "g/s gps gpers g/sec",
    Unit("flow", "kg/h", 1000 / HOUR): "kg/h kg/hr kgph kgperh",
    Unit("flow", "kg/s", 1000.0): "kg/s kgps kgpers",
    Unit("flow", "L/h", 1000 / HOUR, by_volume=True): "l/h l/hr lph l/hour litres/h liters/h л/ч",
    Unit("flow", "gal/h", 1000 * US_GALLON_L / HOUR, by_volume=True): "gal/h gal/hr gph gal./h",
    Unit("flow", "mL/min", 1 / 60, by_volume=True): "ml/min cc/min",
    Unit("flow", "mL/s", by_volume=True): "ml/s cc/s ccps cc/sec",
    Unit("flow", "g/h", 1 / HOUR): "g/h g/hr gperh",
    Unit("flow", "mg/s", 1e-3): "mg/s mgps mgpers",
    Unit("bsfc", "g/kWh"): "g/kwh gpkwh gperkwh g/kw·h g/kw*h g/kwhr g/kw/h",
    Unit("rotation", "rpm", RPM): "rpm 1/min r/min rev/min u/min min-1 min^-1",
    Unit("rotation", "rad/s"): "rad/s radps radpers rad/sec",
    Unit("torque", "Nm"): "nm n·m n*m n.m n-m",
    Unit("torque", "lb-ft", 1.3558179): "lbft lb-ft lb·ft lb.ft lbfft lbf-ft lbf·ft ftlb ft-lb "
    "ft·lb ftlbs ft-lbs ftlbf ft-lbf ft·lbf",
}
UNITS = {spelling: unit for unit, text in _SPELLINGS.items() for spelling in text.split()}
#: Terms of several words, each with the one word that stands for it.
_PHRASES = {
    "state of charge": "soc",
    "state of health": "soh",
    "depth of discharge": "dod",
    "open circuit": "ocv",
    "specific fuel": "bsfc",
    "equivalent full cycles": "efc",
    "full equivalent cycles": "efc",
    "c rate": "crate",
}
_PHRASE = re.compile(rf"\b(?:{'|'.join(_PHRASES)})\b")


@dataclass(frozen=True)
class Label:
    """The words of a name, its unit, and what stood in the unit's place if that is not known."""

    words: tuple[str, ...]
    unit: Unit | None = None
    strange_unit: str = ""
    #: Whether the name is nothing but the unit, as in mph.
    bare: bool = False

    @property
    def quantity(self) -> str | None:
        return self.unit.quantity if self.unit else None


def find_unit(text: str) -> Unit | None:
    """The unit spelt this way, in any letter case."""
    text = unicodedata.normalize("NFKC", text).lower().strip("[]() ")
    text = re.sub(r"^[^ -~]{1,3}(?=c$)", "°", text)  # a degree sign that lost its encoding
    return UNITS.get(re.sub(r"[\s_]", "", text)) or UNITS.get(re.sub(r"[\s_]+", "/", text))


def is_unit(text: str) -> bool:
    """Whether a cell holds nothing but a unit."""
    return find_unit(text) is not None


def units_in(text: str) -> list[Unit]:
    """The units that stand anywhere in a free text, those of the most words first."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=\d)(?=[^\W\d]|°)", " ", text[:200])
    pieces = re.findall(r"[^\s_,;:()\[\]{}]+", spaced)
    runs = (" ".join(pieces[k : k + n]) for n in (3, 2, 1) for k in range(len(pieces) - n + 1))
    return [unit for run in runs if (unit := find_unit(run) or find_unit(run.partition("/")[2]))]


def words_in(text: str) -> list[str]:
    """Whole words in lower case, also of names such as cellTemp_2."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    spaced = " ".join(re.findall(r"[^\W\d_]+|\d+|%", text.lower()))
    return _PHRASE.sub(lambda match: _PHRASES[match[0]], spaced).split()


def read_label(name: str) -> Label:
    """Understands Speed (km/h), Speed [km/h], Speed / km/h, Speed, km/h, speed_kmh and cycMps."""
    name = unicodedata.normalize("NFKC", name[:200]).strip()
    strange = ""
    for match in reversed(list(re.finditer(r"[(\[{]([^()\[\]{}]*)[)\]}]", name))):
        rest = tuple(words_in(name[: match.start()] + " " + name[match.end() :]))
        if unit := find_unit(match[1]):
            return Label(rest, unit)
        strange = strange or match[1].strip()
    if unit := find_unit(name):
        return Label(tuple(words_in(name)), None if len(name) == 1 else unit, bare=True)
    cuts = [match.end() for match in re.finditer(r"[/,_ .]|(?<=[a-z]{2})(?=[A-Z])", name)]
    for cut in cuts:
        if (unit := find_unit(name[cut:])) and not name[cut:].isdigit():
            return Label(tuple(words_in(name[:cut])), unit)
    words = words_in(re.sub(r"[(\[{].*", "", name) or name)
    if words and (unit := UNITS.get(words[0])) and unit.quantity == "speed":
        return Label(tuple(words[1:]), unit)
    return Label(tuple(words), None, strange)
