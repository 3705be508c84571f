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
    #: Whether a name means nothing without its unit, as with the many columns about fuel.
    needs_unit: bool = False

    def is_ruled_out(self, label: Label) -> bool:
        other_unit = label.quantity != self.quantity and (label.unit or self.needs_unit)
        return bool(other_unit) or not set(label.words).isdisjoint(
            f"{self.never} {_DERIVED}".split()
        )

    def score(self, label: Label) -> float:
        """Above zero if the label may be this role; the higher, the likelier."""
        words = {word for word in label.words if not word.isdigit()}
        if self.is_ruled_out(label):
            return 0.0
        fits, telling = label.quantity == self.quantity, words - _NEUTRAL
        own = telling - {*self.better.split(), *self.worse.split()} if fits else telling
        named = not words.isdisjoint(self.names.split())
        if named or any(len(s) == 1 and s <= set(self.alone.split()) for s in (telling, own)):
            score = 10.0 if named else 9.0
        elif fits and (label.bare or not own) and self.quantity not in ("share", "length"):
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
_DERIVED = (
    "max min maximum minimum limit delta dv dq dt std error derivative difference diff accuracy"
)

ROLES = {
    "time": Role(
        "time",
        "time timestamp datetime date clock zeit temps tiempo tempo testtime runtime totaltime "
        "realtime tijd czas tid время 时间 時間",
        "t test elapsed prog duration",
        better="test total cumulative prog elapsed testtime totaltime",
        worse="date datetime timestamp stamp unix dpt real realtime absolute utc trip engine",
        never="step steptime timestep phase since set pulse relative interval zone mph kph kmh "
        "mile whilst remaining",
    ),
    "speed": Role(
        "speed",
        "speed velocity vel spd geschwindigkeit fahrzeuggeschwindigkeit vitesse velocidad "
        "velocidade velocità snelheid prędkość hastighet rychlost скорость 车速 速度",
        "v vx vss",
        better="vehicle veh target cyc cycle dyno obd véhicule vehículo veículo veicolo автомобиля",
        worse="wheel gps average mean avg",
        never="engine eng motor wind headwind tailwind crosswind gust air airspeed sound flow fan "
        "shaft rotor vertical angular climb",
    ),
    "grade": Role(
        "share", "grade gradient slope incline inclination steigung pente pendiente", "grad"
    ),
    "altitude": Role(
        "length",
        "altitude elevation height alt elev ele elv höhe hoehe altitud altitudine",
        never="gain loss ride",
    ),
    "latitude": Role("share", "latitude lat", never="acceleration acc accel g"),
    "longitude": Role(
        "share", "longitude longtitude lon lng", "long", never="acceleration acc accel"
    ),
    "distance": Role(
        "length",
        "distance dist odometer odo mileage strecke distancia",
        "s position",
        better="trip total cumulative",
        never="empty remaining range mil cel service step next gap braking headway",
    ),
    "stop": Role("time", "stop dwell"),
    "payload": Role("mass", "payload"),
    "voltage": Role(
        "voltage",
        "voltage volts volt potential ecell ewe vcell vbat vbatt ubat ubatt spannung tension 电压",
        "u v e value",
        better="battery batt pack hv terminal cell ecell",
        worse="aux auxiliary module control average avg mean lv",
        never="ocv nominal set setpoint ref reference cutoff end start ece sensor adapter",
    ),
    "current": Role(
        "current",
        "current amps amp cur ibat ibatt strom courant corriente 电流",
        "i",
        better="battery batt pack hv cell",
        worse="aux auxiliary control average avg mean lv motor",
        never="nominal set setpoint range density",
    ),
    "temperature": Role(
        "temperature",
        "temperature temp temperatur température temperatura tcell tbat tbatt tsurf thermocouple "
        "thermistor ntc evtemp 温度",
        "t tc",
        better="battery batt bat cell surface case pack",
        worse="chamber ambient amb air environment room test coolant cabin aux",
        never="set setpoint requested target oil engine exchanger motor inverter controller mos "
        "mosfet fet intake exhaust catalyst transmission tyre tire brake cpu heater",
    ),
    #: The weather of a cycle is used only if the user names it. A calibration seeks temperatures.
    "sun": Role("irradiance", ""),
    "headwind": Role("speed", ""),
    "ambient": Role(
        "temperature",
        "ambient amb outside outdoor chamber test aussentemperatur außentemperatur",
        worse="sensor",
        never="battery batt pack set setpoint",
        needs_unit=True,
    ),
    "coolant": Role(
        "temperature",
        "coolant ect",
        better="engine",
        never="heater heatercore requested inlet battery batt pack",
        needs_unit=True,
    ),
    "cabin": Role("temperature", "cabin interior", never="set setpoint target", needs_unit=True),
    "charge": Role(
        "charge",
        "ah capacity cap qo",
        "q",
        better="net qo total accu",
        never="step cyc charge discharge chg dchg charging discharging nominal spec wf",
    ),
    #: Any count of Ah, even one that starts again at each step, is a witness of current and time.
    "throughput": Role(
        "charge", "ah capacity cap charge discharge", "q", never="nominal spec specific wf density"
    ),
    #: Many testers count each direction apart.
    "charged": Role(
        "charge", "chg charge charging", never="step discharge dis dchg nominal", needs_unit=True
    ),
    "discharged": Role(
        "charge", "dis dchg discharge discharging", never="step nominal", needs_unit=True
    ),
    "mode": Role("", "mode state status md", "type"),
    "power": Role(
        "power", "power", "p", better="battery batt pack hv", never="heating aircon solar pwr motor"
    ),
    "fuel": Role(
        "flow",
        "fuel kraftstoff carburant combustible combustível",
        "fc",
        better="flow rate",
        never="tank trim level air temp pressure",
        needs_unit=True,
    ),
}
#: No table can be read without these. If no name fits one, the only column in its unit is taken.
ESSENTIAL = ("time", "speed", "voltage", "current")
#: What the name of a column that is not used may look like, by the role that it might have had.
LOOKALIKES = {
    "grade": r"grad|slope|incl|steig|pente|pend|pitch|hill|climb",
    "altitude": r"(^|[^a-z])(alt|ele?v|ele\b|hgt|z\b|h\b|m?asl)|altit|height|h(ö|oe?)he",
    "payload": r"payload|passenger|cargo",
    "temperature": r"temp|[°º][cf]|deg_?c|ambient",
}
