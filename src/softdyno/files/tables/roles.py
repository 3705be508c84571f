"""What a column can be, and how well a name fits each role."""

import difflib
from dataclasses import dataclass

from softdyno.files.tables.labels import Label


@dataclass(frozen=True)
class Role:
    """Each field but the first is a list of words, separated by spaces."""

    quantity: str
    #: Words that name the role, and letters or vague words that do if they stand alone.
    names: str
    alone: str = ""
    #: Words that make a column a better or worse choice, or rule it out.
    better: str = ""
    worse: str = ""
    never: str = ""

    def score(self, label: Label) -> float:
        """Above zero if the label may be this role; the higher, the likelier."""
        words = {word for word in label.words if not word.isdigit()}
        if not words.isdisjoint((self.never + " " + _DERIVED).split()):
            return 0.0
        fits = label.quantity == self.quantity
        if label.unit and not fits:
            return 0.0
        telling = words - _NEUTRAL
        named = not words.isdisjoint(self.names.split())
        if named or (len(telling) == 1 and telling <= set(self.alone.split())):
            score = 10.0 if named else 9.0
        elif fits and self.quantity not in ("share", "length"):
            score = 5.0
        else:
            return 3.0 if self._misspelt(label) else 0.0
        known = {*self.names.split(), *self.alone.split(), *self.better.split()}
        score += 3 * (not words.isdisjoint(self.better.split())) + 0.5 * fits
        score -= 4 * (not words.isdisjoint(self.worse.split())) + 0.25 * len(telling - known)
        return max(score, 1.0)

    def _misspelt(self, label: Label) -> bool:
        phrases = [name for name in self.names.split() if len(name) > 5]
        tails = {"".join(label.words[i:]) for i in range(min(len(label.words), 4))}
        return any(difflib.get_close_matches(tail, phrases, 1, 0.85) for tail in tails)


_NEUTRAL = {"cyc", "in", "of", "meas", "data"}
_DERIVED = "max min maximum minimum limit delta dv dq dt std error derivative"

ROLES = {
    "time": Role(
        "time",
        "time timestamp datetime date clock zeit temps tiempo tempo testtime runtime totaltime "
        "时间 時間",
        "t test elapsed",
        better="test total cumulative prog elapsed testtime totaltime",
        worse="date datetime timestamp stamp unix dpt real absolute utc",
        never="step steptime timestep phase since set pulse relative interval zone",
    ),
    "speed": Role(
        "speed",
        "speed velocity vel spd geschwindigkeit vitesse velocidad velocità 车速 速度",
        "v vx",
        better="vehicle veh target cyc cycle dyno",
        worse="wheel gps average mean avg",
        never="engine eng motor wind fan shaft rotor vertical angular",
    ),
    "grade": Role("share", "grade gradient slope incline inclination steigung pente"),
    "altitude": Role("length", "altitude elevation height alt elev ele höhe", never="gain"),
    "voltage": Role(
        "voltage",
        "voltage volts volt potential ecell ewe vcell vbat vbatt ubat ubatt spannung tension 电压",
        "u v e value",
        better="battery batt pack hv terminal cell ecell",
        worse="aux auxiliary module control average avg mean lv",
        never="ocv nominal set setpoint ref reference cutoff end start ece",
    ),
    "current": Role(
        "current",
        "current amps amp ibat ibatt strom courant corriente 电流",
        "i",
        better="battery batt pack hv cell",
        worse="aux auxiliary control average avg mean lv motor",
        never="nominal set setpoint range density",
    ),
    "temperature": Role(
        "temperature",
        "temperature temp temperatur température temperatura 温度",
        "t",
        better="battery batt cell surface case pack",
        worse="chamber ambient amb air environment room test coolant cabin",
        never="set setpoint requested target oil engine exchanger",
    ),
    "charge": Role(
        "charge",
        "ah capacity qo",
        "q",
        better="net qo total accu",
        never="step cyc charge discharge chg dchg charging discharging nominal spec wf",
    ),
    "mode": Role("", "mode state status md", "type"),
    "power": Role(
        "power", "power", "p", better="battery batt pack hv", never="heating aircon solar pwr motor"
    ),
    "fuel": Role("flow", "fuel", better="flow rate", never="tank trim level air temp pressure"),
}
