"""Consumption and range on a cycle, and the EPA's label figures."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from softdyno.files.cycle import Cycle
from softdyno.studies.ratings.ftp import ftp_of, in_laboratory
from softdyno.units import MILE, US_GALLON_L
from softdyno.vehicle.results.notes import range_notes
from softdyno.vehicle.results.result import Result
from softdyno.vehicle.runs.to_empty import charged
from softdyno.vehicle.simulation import simulate
from softdyno.vehicle.trial import follows
from softdyno.vehicle.vehicle import Vehicle, traits_of

Figures = dict[str, float]
#: The share of city driving in the combined figure.
CITY_SHARE = 0.55
#: The EPA's usual factor from an electric car's test results to its label.
ELECTRIC_LABEL_FACTOR = 0.7
#: Its derived five-cycle lines for fuel: label gal/mi = intercept + slope × test gal/mi.
FUEL_LABEL_LINES = {"city": (0.004091, 1.1601), "highway": (0.003191, 1.2945)}
GALLON_WH = 33_705.0
_MPG_BY_LITRES = 1e5 / MILE * US_GALLON_L


class Test(NamedTuple):
    """The figures are NaN if the vehicle missed the cycle. `lap` is one run of it."""

    figures: Figures
    lap: Result
    followed: bool
    #: The run that gave the figures. For an electric vehicle, it goes from full to empty.
    whole: Result
    notes: Sequence[str] = ()


def tested(vehicle: Vehicle, cycle: Cycle) -> Test:
    """An electric vehicle drives from full to empty, and a hybrid with its charge balanced."""
    traits, vehicle = traits_of(vehicle), charged(vehicle)
    lap = simulate(vehicle, cycle, balance_charge=traits.is_hybrid)
    followed = follows(lap)
    if traits.burns_fuel:
        used = lap.summary[traits.consumption_key] if followed else math.nan
        return Test(_hydrogen(used) if traits.has_fuel_cell else _fuel(used), lap, followed, lap)
    whole = simulate(vehicle, cycle, until_empty=True) if followed else lap
    summary = whole.summary if followed else {}
    figures = {key: summary.get(key, math.nan) for key in ("wall_wh_per_km", "range_km")}
    return Test(figures, lap, followed, whole, range_notes(vehicle, summary, cycle.name))


def whole_laps(test: Test) -> int:
    """The laps of its cycle that a test finished."""
    return int((test.whole["time_s"][-1] + 1e-6) // test.lap["time_s"][-1]) if test.followed else 0


def drives_phases_alone(vehicle: Vehicle, test: Test) -> bool:
    """A hybrid moves energy from phase to phase, and a test that failed has no phases to split."""
    return traits_of(vehicle).is_hybrid or not whole_laps(test)


def of_phase(vehicle: Vehicle, test: Test, phase: Cycle, start_s: float) -> Figures:
    """The consumption in one phase. Where it can be, it is that phase's part of the whole test."""
    if drives_phases_alone(vehicle, test):
        own = tested(vehicle, phase).figures
        return own | {"range_km": math.nan} if "range_km" in own else own
    traits, run = traits_of(vehicle), test.whole
    time_s, lap_s, laps = run["time_s"], test.lap["time_s"][-1], whole_laps(test)
    middle_s, metres = (time_s[1:] + time_s[:-1]) / 2, np.diff(run["chassis.distance_m"])
    used = run["engine.fuel_gps" if traits.burns_fuel else "battery.power_w"][1:] * np.diff(time_s)
    in_laps, into_phase_s = middle_s < laps * lap_s, middle_s % lap_s - start_s
    in_phase = in_laps & (into_phase_s > 0) & (into_phase_s < phase.duration_s)
    in_this, in_all = (used[steps].sum() / metres[steps].sum() for steps in (in_phase, in_laps))
    factor = float(in_this / in_all)
    if traits.burns_fuel:
        return _fuel(factor * test.figures["fuel_l_per_100km"])
    return {"wall_wh_per_km": factor * test.figures["wall_wh_per_km"], "range_km": math.nan}


def from_cold(vehicle: Vehicle, warm: Test) -> Test:
    """The test of a vehicle with an engine on UDDS, with the figures of the whole FTP."""
    if not warm.followed:
        return warm
    return warm._replace(figures=_fuel(ftp_of(in_laboratory(vehicle)).l_per_100km()))


def with_labels(city: Figures, highway: Figures) -> dict[str, Figures]:
    """City, highway and combined figures, each with what the EPA's label would say."""
    uses = {"city": city, "highway": highway}
    if "hydrogen_kg_per_100km" in city:
        kg = {use: own["hydrogen_kg_per_100km"] for use, own in uses.items()}
        kg["combined"] = _combined(kg["city"], kg["highway"])
        return {use: _hydrogen(own) | _hydrogen_label(own) for use, own in kg.items()}
    if "fuel_l_per_100km" not in city:
        uses["combined"] = combined(city, highway)
        return {use: own | _electric_label(own) for use, own in uses.items()}
    litres = {use: own["fuel_l_per_100km"] for use, own in uses.items()}
    label = {use: _MPG_BY_LITRES * a + b * litres[use] for use, (a, b) in FUEL_LABEL_LINES.items()}
    for figures in (litres, label):
        figures["combined"] = _combined(figures["city"], figures["highway"])
    return {
        use: _fuel(litres[use])
        | {"label_fuel_l_per_100km": label[use], "label_mpg": _inverse(_MPG_BY_LITRES, label[use])}
        for use in litres
    }


def _electric_label(figures: Figures) -> Figures:
    wh_per_km = figures["wall_wh_per_km"] / ELECTRIC_LABEL_FACTOR
    return {
        "label_wall_wh_per_km": wh_per_km,
        "label_mpge": _inverse(GALLON_WH * 1000 / MILE, wh_per_km),
        "label_range_km": figures["range_km"] * ELECTRIC_LABEL_FACTOR,
    }


def _fuel(litres: float) -> Figures:
    return {"fuel_l_per_100km": litres, "fuel_mpg": _inverse(_MPG_BY_LITRES, litres)}


def _hydrogen(kg: float) -> Figures:
    return {"hydrogen_kg_per_100km": kg, "hydrogen_miles_per_kg": _inverse(1e5 / MILE, kg)}


def _hydrogen_label(kg: float) -> Figures:
    return {f"label_{key}": own for key, own in _hydrogen(kg / ELECTRIC_LABEL_FACTOR).items()}


def combined(city: Figures, highway: Figures) -> Figures:
    return {key: _combined(city[key], highway[key]) for key in city}


def _combined(city: float, highway: float) -> float:
    return CITY_SHARE * city + (1 - CITY_SHARE) * highway


def _inverse(factor: float, value: float) -> float:
    return factor / value if value > 0 else math.nan
