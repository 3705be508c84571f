"""Standard figures of a vehicle: acceleration, top speed, gradeability, consumption and range."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from softdyno.blocks.body.chassis import NOTICEABLE_MISS
from softdyno.errors import InputError
from softdyno.files.cycle import MAX_SPEED_MPS, Cycle
from softdyno.files.disk import PathLike
from softdyno.report.finding import Finding
from softdyno.report.page import Page
from softdyno.units import KMH, MILE, MPH, US_GALLON_L
from softdyno.vehicle.runs.result import Result, inputs_of
from softdyno.vehicle.runs.simulation import simulate
from softdyno.vehicle.vehicle import Vehicle, as_vehicle, traits_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The share of city driving in the combined figure.
CITY_SHARE = 0.55
#: The EPA's usual factor from an electric car's test results to its label.
ELECTRIC_LABEL_FACTOR = 0.7
#: Its derived five-cycle lines for fuel: label gal/mi = intercept + slope × test gal/mi.
FUEL_LABEL_LINES = {"city": (0.004091, 1.1601), "highway": (0.003191, 1.2945)}
GALLON_WH = 33_705.0
GRADE_SPEED, GRADE_S = 55 * MPH, 60.0
_MPG_BY_LITRES = 1e5 / MILE * US_GALLON_L


def _full_throttle(vehicle: Vehicle, seconds: float, dt_s: float) -> Result:
    return simulate(
        vehicle, Cycle([0, 1e-3, seconds], [0, MAX_SPEED_MPS, MAX_SPEED_MPS]), dt_s=dt_s
    )


def time_to(result: Result, speed_mps: float) -> float:
    """When a speed is first reached; NaN if never."""
    speed, time = result["chassis.speed_mps"], result["time_s"]
    step = int(np.argmax(speed >= speed_mps))
    return (
        float(np.interp(speed_mps, speed[step - 1 : step + 1], time[step - 1 : step + 1]))
        if step
        else math.nan
    )


def _gradeability_pct(vehicle: Vehicle) -> float:
    def holds(grade: float) -> bool:
        summary = simulate(vehicle, Cycle([0, GRADE_S], [GRADE_SPEED] * 2, grade)).summary
        return (
            summary["max_speed_miss_kmh"] * KMH < 1e-3 * NOTICEABLE_MISS
            and summary["duration_s"] == GRADE_S
        )

    low, high = 0.0, 2.0
    for _ in range(16):
        low, high = ((low + high) / 2, high) if holds((low + high) / 2) else (low, (low + high) / 2)
    return 100 * low if holds(low) else math.nan


def _combined(values: dict[str, float]) -> dict[str, float]:
    return values | {"combined": CITY_SHARE * values["city"] + (1 - CITY_SHARE) * values["highway"]}


def _inverse(factor: float, value: float) -> float:
    return factor / value if value > 0 else math.nan


def _electric(vehicle: Vehicle) -> tuple[dict[str, dict[str, float]], dict[str, Result]]:
    full = vehicle.with_changes({"battery.initial_soc": vehicle["battery.max_soc"]})
    runs = {
        use: simulate(full, cycle, until_empty=True)
        for use, cycle in (("city", "udds"), ("highway", "hwfet"))
    }
    use, reach = (
        _combined({k: run.summary[key] for k, run in runs.items()})
        for key in ("wall_wh_per_km", "range_km")
    )
    return {
        name: {
            "wall_wh_per_km": use[name],
            "range_km": reach[name],
            "label_wall_wh_per_km": use[name] / ELECTRIC_LABEL_FACTOR,
            "label_mpge": _inverse(ELECTRIC_LABEL_FACTOR * GALLON_WH * 1000 / MILE, use[name]),
            "label_range_km": reach[name] * ELECTRIC_LABEL_FACTOR,
        }
        for name in use
    }, {"udds": simulate(full, "udds"), "hwfet": simulate(full, "hwfet")}


def _fuelled(vehicle: Vehicle) -> tuple[dict[str, dict[str, float]], dict[str, Result]]:
    """The FTP's three bags weigh 0.43, 1 and 0.57.

    The third repeats the first, and the engine is warm in both, so they come to one UDDS.
    """
    hybrid = traits_of(vehicle).is_hybrid
    runs = {cycle: simulate(vehicle, cycle, balance_charge=hybrid) for cycle in ("udds", "hwfet")}
    key = "balanced_fuel_l_per_100km" if hybrid else "fuel_l_per_100km"
    tested = dict(zip(FUEL_LABEL_LINES, (run.summary[key] for run in runs.values()), strict=True))
    label = _combined(
        {use: _MPG_BY_LITRES * a + b * tested[use] for use, (a, b) in FUEL_LABEL_LINES.items()}
    )
    return {
        name: {
            "fuel_l_per_100km": litres,
            "fuel_mpg": _inverse(_MPG_BY_LITRES, litres),
            "label_fuel_l_per_100km": label[name],
            "label_mpg": _inverse(_MPG_BY_LITRES, label[name]),
        }
        for name, litres in _combined(tested).items()
    }, runs


def rate(vehicle: PathLike | Vehicle) -> Finding:
    """A figure that the vehicle cannot reach is NaN, and a warning says so."""
    vehicle = as_vehicle(vehicle)
    if traits_of(vehicle).sees_ahead:
        raise InputError("rate needs a controller that does not see ahead. Choose another.")
    sprint, flat_out = _full_throttle(vehicle, 120, 0.02), _full_throttle(vehicle, 600, 0.5)
    figures = {
        "time_to_60_mph_s": time_to(sprint, 60 * MPH),
        "time_to_100_kmh_s": time_to(sprint, 100 * KMH),
        "top_speed_kmh": float(flat_out["chassis.speed_mps"].max()) / KMH,
        "gradeability_pct": _gradeability_pct(vehicle),
    }
    unmet = {
        "time_to_60_mph_s": "60 mph is not reached in 120 s.",
        "time_to_100_kmh_s": "100 km/h is not reached in 120 s.",
        "gradeability_pct": "The vehicle cannot hold 55 mph on the flat.",
    }
    warnings = [text for key, text in unmet.items() if math.isnan(figures[key])]
    fuelled = traits_of(vehicle).burns_fuel
    uses, runs = _fuelled(vehicle) if fuelled else _electric(vehicle)
    warnings += vehicle.warnings
    for cycle, run in runs.items():
        warnings += [f"On {cycle}: {w}" for w in run.summary["warnings"] if w not in warnings]
    adjustment = (
        "City is a warm FTP-75, weighted by bag. Labels follow the EPA's derived five-cycle lines."
        if fuelled
        else f"City is UDDS to empty. Labels use the EPA's factor of {ELECTRIC_LABEL_FACTOR}."
    )
    notes = [
        f"Gradeability is at 55 mph for {GRADE_S:g} s. Combined is 55 % city and 45 % HWFET.",
        adjustment,
    ]
    rows = [{"driving": name, **values} for name, values in uses.items()]
    page = Page(
        f"Ratings of {vehicle.name}", figures, {"": rows}, [*vehicle.notes, *notes], warnings
    )

    def draw() -> "Figure":
        from softdyno.report.plots.style import new_figure

        figure = new_figure(page.title, 8, 4)
        axes, shown = figure.subplots(), sprint["time_s"] <= 40
        axes.plot(sprint["time_s"][shown], sprint["chassis.speed_mps"][shown] / KMH)
        axes.set(title="Speed at full throttle (km/h)", xlabel="Time (s)")
        return figure

    flat: dict[str, Any] = {
        f"{name}_{key}": value for name, own in uses.items() for key, value in own.items()
    }
    summary = {**figures, **flat, "label_adjustment": adjustment, "warnings": warnings}
    return Finding(summary, page, draw, lambda: inputs_of({"vehicle": vehicle.to_dict()}, [], {}))
