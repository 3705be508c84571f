"""A drive cycle: speed and grade over time, joined by straight lines."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from softdyno.arrays import Floats
from softdyno.errors import InputError, check_choice, shorten
from softdyno.files.disk import PathLike
from softdyno.files.limits import MAX_STEPS
from softdyno.units import KMH

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from softdyno.report.chart import Chart

MAX_SPEED_MPS = 400.0
MAX_GRADE = 2.0
MAX_DURATION_S = 1e10
#: The weather that a cycle may have, with the bounds of each.
WEATHER = {
    "temperature_c": (-100.0, 70.0),
    "sun_w_per_m2": (0.0, 2000.0),
    "headwind_mps": (-100.0, 100.0),
    "altitude_m": (-1000.0, 11_000.0),
}
MAX_PAYLOAD_KG, MAX_CHARGE_KW = 1e7, 5000.0
#: The columns that a cycle may have besides speed, grade and weather.
OPTIONAL_COLUMNS = ("payload_kg", "charge_kw")


class Cycle:
    """A drive cycle: speed over time, and perhaps grade and weather. It cannot be changed.

    Parameters
    ----------
    time_s : array
        Rising times in s. They are shifted to start at zero.
    speed_mps : array
        The speed at each time, in m/s.
    grade : float or array, optional
        Rise over run. It lies on the road, where the cycle's own speeds put it.
    name : str
        What reports call it.
    notes, warnings : list of str, optional
        How it was read, and what every run of it should warn of.
    parked_s : array, optional
        The start and the end of each time at rest in which the vehicle is switched off.
    route : bool
        Drive it to its end however long that takes. Otherwise it ends with its time.
    weather : dict, optional
        Any of temperature_c, sun_w_per_m2, headwind_mps and altitude_m, at each time. They take the
        place of those keys of a vehicle's environment.
    payload_kg : float or array, optional
        Passengers and cargo at each time. It takes the place of the key chassis.payload_kg.
    charge_kw : float or array, optional
        The power of a charger at each time. It charges while the vehicle stands, on DC if that has
        an inlet.

    Examples
    --------
    >>> simulate("compact-ev", Cycle([0, 15, 100, 115], [0, 20, 20, 0]))
    """

    def __init__(
        self,
        time_s: ArrayLike,
        speed_mps: ArrayLike,
        grade: ArrayLike | None = None,
        *,
        name: str = "cycle",
        notes: Sequence[str] = (),
        warnings: Sequence[str] = (),
        parked_s: ArrayLike = (),
        route: bool = False,
        weather: Mapping[str, ArrayLike] | None = None,
        payload_kg: ArrayLike | None = None,
        charge_kw: ArrayLike | None = None,
    ) -> None:
        time = _column("time_s", time_s, None)
        speed = _column("speed_mps", speed_mps, len(time))
        slope = _column("grade", 0.0 if grade is None else grade, len(time))
        for key, values, bad, rule in (
            ("time_s", time, np.diff(time, prepend=-np.inf) < 1e-9, "must rise"),
            ("time_s", time, time - time[0] > MAX_DURATION_S, f"may span {MAX_DURATION_S:g} s"),
            ("speed_mps", speed, speed < 0, "cannot be negative"),
            ("speed_mps", speed, speed > MAX_SPEED_MPS, f"may be at most {MAX_SPEED_MPS:g}"),
            ("grade", slope, np.abs(slope) > MAX_GRADE, "is rise over run, not a percentage"),
        ):
            if bad.any():
                raise InputError(
                    f"{key} {rule}, but at index {bad.argmax()} it is {values[bad][0]:g}."
                )
        parked = _spans(parked_s) - time[0]
        time -= time[0]
        for array in (time, speed, slope, parked):
            array.flags.writeable = False
        self._weather = _weather(weather or {}, len(time))
        self._payload = self._charge = None
        if payload_kg is not None:
            self._payload = _bounded("payload_kg", payload_kg, len(time), 0.0, MAX_PAYLOAD_KG)
        if charge_kw is not None:
            self._charge = _bounded("charge_kw", charge_kw, len(time), 0.0, MAX_CHARGE_KW)
        self._arrays, self._route = (time, speed, slope, parked), bool(route)
        self.name, self.notes, self.warnings = name, tuple(notes), tuple(warnings)

    @property
    def time_s(self) -> Floats:
        """The time of each point, from zero."""
        return self._arrays[0]

    @property
    def speed_mps(self) -> Floats:
        """The speed at each point."""
        return self._arrays[1]

    @property
    def grade(self) -> Floats:
        """Rise over run at each point."""
        return self._arrays[2]

    @property
    def parked_s(self) -> Floats:
        """The start and the end of each time for which the vehicle is parked."""
        return self._arrays[3]

    @property
    def route(self) -> bool:
        """Whether its whole distance is driven, however long that takes."""
        return self._route

    @property
    def weather(self) -> Mapping[str, Floats]:
        """Series of the weather, by the keys of [environment]."""
        return dict(self._weather)

    @property
    def payload_kg(self) -> Floats | None:
        """The payload at each point, if the cycle has one."""
        return self._payload

    @property
    def charge_kw(self) -> Floats | None:
        """The charger's power at each point, if the cycle has one."""
        return self._charge

    def as_route(self) -> "Cycle":
        """The same speeds, grades and stops, to be driven by distance."""
        return self if self.route else changed_cycle(self, route=True)

    @property
    def duration_s(self) -> float:
        """The time from the first point to the last."""
        return float(self.time_s[-1])

    @property
    def distance_km(self) -> float:
        """The distance, if the vehicle keeps up."""
        return float(np.trapezoid(self.speed_mps, self.time_s)) / 1000

    @property
    def max_speed_kmh(self) -> float:
        """The highest speed."""
        return float(self.speed_mps.max()) / KMH

    def __repr__(self) -> str:
        return f"<Cycle {self.name}: {self.duration_s:g} s, {self.distance_km:.3f} km>"

    @property
    def height_m(self) -> Floats:
        """The road's height above its start, at each time."""
        grades = (self.grade[1:] + self.grade[:-1]) / 2
        return heights(distances(self.time_s, self.speed_mps), grades)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw its speed, and any grade and height. With a path, the figure is also written."""
        from softdyno.report.picture import drawn

        return drawn(self._chart(), path)

    def _chart(self) -> "Chart":
        from softdyno.report.plots.series import series_chart

        panels = {"Speed (km/h)": {"": self.speed_mps / KMH}}
        if self.grade.any():
            panels |= {"Grade (%)": {"": 100 * self.grade}, "Height (m)": {"": self.height_m}}
        if self.payload_kg is not None:
            panels["Payload (kg)"] = {"": self.payload_kg}
        if self.charge_kw is not None:
            panels["Charger (kW)"] = {"": self.charge_kw}
        return series_chart(self.name, self.time_s, panels)


def arguments_of(cycle: Cycle) -> dict[str, Any]:
    """What `Cycle` takes to make the same one again."""
    keys = ("time_s", "speed_mps", "grade", "name", "notes", "warnings", "parked_s", "route")
    return {key: getattr(cycle, key) for key in (*keys, "weather", *OPTIONAL_COLUMNS)}


def changed_cycle(cycle: Cycle, **changes: Any) -> Cycle:
    """The cycle with some of its arguments replaced."""
    return Cycle(**arguments_of(cycle) | changes)


def further_columns(cycle: Cycle) -> dict[str, Floats]:
    """The weather, the payload and the charger, as far as the cycle has them."""
    return {**cycle.weather, **optional_columns(cycle)}


def optional_columns(cycle: Cycle) -> dict[str, Floats]:
    """The same without the weather."""
    return {key: own for key in OPTIONAL_COLUMNS if (own := getattr(cycle, key)) is not None}


def _column(key: str, values: ArrayLike, length: int | None) -> Floats:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{key} must be numbers, not {shorten(values)}.") from None
    if array.ndim == 0 and length:
        array = np.full(length, array)
    if array.ndim != 1 or len(array) < 2 or len(array) != (length or len(array)):
        wanted = f"{length}, one for each time" if length else "a list of at least two"
        raise InputError(f"{key} has {array.size} values, but needs {wanted}.")
    finite = np.abs(array) < 1e100
    if not finite.all():
        raise InputError(f"{key} must be finite, but at index {finite.argmin()} it is not.")
    return array


def _bounded(key: str, values: ArrayLike, length: int, low: float, high: float) -> Floats:
    array = _column(key, values, length)
    if (bad := (array < low) | (array > high)).any():
        raise InputError(
            f"{key} must be from {low:g} to {high:g}, but at index {bad.argmax()} it is "
            f"{array[bad][0]:g}. Check its unit."
        )
    array.flags.writeable = False
    return array


def _weather(series: Mapping[str, ArrayLike], length: int) -> dict[str, Floats]:
    for key in series:
        check_choice("weather", key, WEATHER)
    return {key: _bounded(key, values, length, *WEATHER[key]) for key, values in series.items()}


def _spans(values: ArrayLike) -> Floats:
    try:
        spans = np.array(values, dtype=float).reshape(-1, 2)
    except (TypeError, ValueError):
        spans = np.full((1, 2), np.nan)
    if not (np.isfinite(spans).all() and (np.diff(spans.ravel()) >= 0).all()):
        raise InputError(
            f"parked_s must be pairs of start and end in order, not {shorten(values)}."
        )
    return spans


def distances(time: Floats, speed: Floats) -> Floats:
    """The distance so far at each point of a trace."""
    return np.concatenate([[0.0], np.cumsum(np.diff(time) * (speed[1:] + speed[:-1]) / 2)])


def heights(distance: Floats, grade: Floats) -> Floats:
    """The height so far at each point, from the grade of each stretch between two."""
    return np.concatenate([[0.0], np.cumsum(np.diff(distance) * grade / np.hypot(1.0, grade))])


def step_times(duration_s: float, dt_s: float) -> Floats:
    """Times from zero in steps of dt. The last step is shorter if it must be."""
    if (
        isinstance(dt_s, bool)
        or not isinstance(dt_s, int | float | np.number)
        or not 1e-6 <= dt_s <= 1e9
    ):
        raise InputError(f"the step (--dt) must be from 1e-06 to 1e+09 s, not {shorten(dt_s)}.")
    steps = max(math.ceil(duration_s / dt_s - 1e-6), 1)
    check_steps(steps)
    time = np.arange(steps + 1, dtype=np.float64) * float(dt_s)
    time[-1] = duration_s
    return time


def check_steps(steps: int) -> None:
    """Refuse a run past the limit."""
    if steps > MAX_STEPS:
        raise InputError(
            f"that would take {steps:,} steps, and the limit is {MAX_STEPS:,}. "
            "Use a longer step (--dt), fewer repeats or a shorter cycle."
        )


def sample(cycle: Cycle, dt_s: float) -> tuple[Floats, Floats, Floats]:
    """Time and speed at the end of each step, and the grade in its middle."""
    time = step_times(cycle.duration_s, dt_s)
    middle = np.concatenate([[0.0], (time[:-1] + time[1:]) / 2])
    speed = np.interp(time, cycle.time_s, cycle.speed_mps)
    return time, speed, np.interp(middle, cycle.time_s, cycle.grade)
