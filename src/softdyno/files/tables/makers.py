"""What is known of each maker's and app's files, beyond what their headers say."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Maker:
    """Column names are given in lower case, and without a unit in brackets."""

    name: str
    #: A table that has all of these columns is of this maker.
    signature: tuple[str, ...]
    #: What each column holds, as a header that said so outright would put it.
    meanings: Mapping[str, str] = field(default_factory=dict)
    #: Whether all other columns are of no use.
    nothing_else: bool = False
    #: What positive current does, where the format lays that down.
    positive_current: str | None = None
    #: Whether the speed is negative when rolling backwards.
    signed_speed: bool = False
    #: Whether each row of a route gives a target speed and a grade that hold until the next.
    targets: bool = False


_VECTO = {
    "t": "time (s)",
    "s": "distance (m)",
    "v": "speed (km/h)",
    "grad": "grade (%)",
    "stop": "stop (s)",
}

MAKERS = (
    Maker("VECTO", ("<v>",), {f"<{k}>": v for k, v in _VECTO.items()}, True, targets=True),
    Maker("VECTO", ("s", "v", "grad", "stop"), _VECTO, True, targets=True),
    Maker(
        "SUMO",
        ("timestep_time", "vehicle_speed"),
        {
            "timestep_time": "time (s)",
            "vehicle_id": "vehicle id",
            "vehicle_speed": "speed (m/s)",
            "vehicle_slope": "grade (degree)",
        },
        nothing_else=True,
    ),
    Maker(
        "VESC Tool",
        ("ms_today", "input_voltage"),
        {
            "ms_today": "time (ms)",
            "input_voltage": "voltage (V)",
            "current_in": "current (A)",
            "current_in_setup": "battery current (A)",  # of all the controllers together
            "speed_meters_per_sec": "speed (m/s)",
            "gnss_gvel": "GPS speed (m/s)",
            "gnss_lat": "latitude",
            "gnss_lon": "longitude",
            "gnss_alt": "altitude (m)",
        },
        nothing_else=True,
        positive_current="discharge",
        signed_speed=True,
    ),
    Maker(
        "LeafSpy",
        ("gids", "pack volts"),
        {"ahr": "", "speed1": "", "speed2": "", "hvolt1": "", "hvolt2": ""},
    ),
    Maker(
        "Battery Data Format",
        ("test time / s", "voltage / v", "current / a"),
        positive_current="charge",
    ),
    Maker(
        "Battery Data Format",
        ("test_time_second", "voltage_volt", "current_ampere"),
        positive_current="charge",
    ),
)
UNKNOWN = Maker("", ())

#: OBD apps such as Car Scanner write one row for each reading, with columns of these names.
READING_NAMES = (
    "pid",
    "parameter",
    "signal",
    "sensor",
    "name",
    "variable",
    "measurement",
    "metric",
)
READING_VALUES = ("value", "reading")
READING_UNITS = ("unit", "units")

_BITRODE = (
    "Exclude,Time(s),Cycle,Loop,Loop,Loop,Step,StepTime(s),Current(A),Voltage(V),Power(W),"
    "Capacity(Ah),Energy(Wh),Mode,Data"
)


def key_of(name: str) -> str:
    """A column's name as a Maker gives it."""
    return re.sub(r"\s*[\[(][^\[(]*$", "", name[:200]).strip().lower()


def maker_of(names: Sequence[str]) -> Maker:
    """The maker of a table with these columns."""
    keys = set(map(key_of, names))
    return next((maker for maker in MAKERS if keys.issuperset(maker.signature)), UNKNOWN)


def names_by_cells(row: Sequence[str]) -> list[str]:
    """The columns of a table without a header, if a row tells them. Bitrode testers write such."""
    if len(row) >= 14 and row[0] in ("No", "Yes") and row[13] in ("REST", "CHRG", "DCHG"):
        return _BITRODE.split(",")
    return []
