"""The quickest way to drive a long way, with stops to charge."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from softdyno.errors import InputError, as_list, check_number
from softdyno.files.cycle import Cycle
from softdyno.files.cycles.reader import as_cycle
from softdyno.files.disk import PathLike
from softdyno.files.duties.phases import Duty
from softdyno.report.chart import Chart
from softdyno.report.finding import Finding
from softdyno.report.page import Page, Rows
from softdyno.report.plots.charging import journey_chart
from softdyno.studies.charging.charge import charging_notes, station_of
from softdyno.studies.charging.road import Road
from softdyno.studies.charging.stops import Progress, Traveller
from softdyno.studies.ratings.performance import check_causal
from softdyno.units import HOUR
from softdyno.vehicle.results.notes import assumptions, day_notes, pack_notes
from softdyno.vehicle.results.result import Result, inputs_of
from softdyno.vehicle.runs.columns import set_up_for
from softdyno.vehicle.simulation import simulate
from softdyno.vehicle.vehicle import Vehicle, as_vehicle, plugged, system_of, traits_of

MOST_KM = 20_000
_USUAL_RESERVE, _USUAL_PREPARING_MINUTES = 0.1, 30.0
#: A level at which to leave is given up once its journey takes this many times the best.
_HOPELESS = 1.25


def journey(
    vehicle: PathLike | Vehicle,
    cycle: PathLike | Cycle,
    *,
    charge_kw: float,
    km: float | None = None,
    reserve_soc: float | None = None,
    leave_soc: float | None = None,
    stop_minutes: float = 5,
    chargers_km: float | Sequence[float] | None = None,
    prepare_minutes: float | None = None,
    ac: bool = False,
    max_current_a: float | None = None,
    max_voltage_v: float | None = None,
) -> Finding:
    """Find the stops, times and energy of a journey, and the SOC at which to leave each stop.

    The vehicle starts at its `battery.initial_soc`, and drives until it is down to the reserve. A
    stop charges no further than the next leg needs.

    Parameters
    ----------
    vehicle : str, path or Vehicle
        A battery-electric vehicle, in any weather.
    cycle : str, path or Cycle
        A cycle or a route. Its whole distance is covered, however long that takes.
    charge_kw : float
        The power of each station.
    km : float, optional
        The distance, for which the cycle is repeated. Otherwise it is driven once.
    reserve_soc : float, optional
        The lowest state of charge on the way. Default: 0.1.
    leave_soc : float, optional
        The state of charge at which a stop ends. Default: the one that is quickest.
    stop_minutes : float
        What a stop takes besides its charge.
    chargers_km : list of float, optional
        Where the chargers are, from the start. Default: anywhere.
    prepare_minutes : float, optional
        For how long `[pack_climate]` prepares the pack before a stop. Default: 30.
    ac : bool
        Charge through the vehicle's own charger. Default: on DC.
    max_current_a, max_voltage_v : float, optional
        The limits of a DC station.

    Returns
    -------
    Finding
        Its summary has ``duration_s``, ``charging_s``, the number of ``stops``, ``leave_soc``,
        ``rows`` with one for each stop, and ``levels`` with the time for each SOC that was tried.

    Examples
    --------
    >>> journey("generic-ev", "hwfet", km=1000, charge_kw=150).summary["stops"]
    """
    cycle = as_cycle(cycle)
    vehicle = set_up_for(as_vehicle(vehicle), [cycle])
    if not traits_of(vehicle).all_electric:
        raise InputError(f"{vehicle.name} burns fuel, so it needs no stops to charge. Use run.")
    check_causal(vehicle)
    check_number("--charge-kw", charge_kw, 1e-4, 5000)
    check_number("--stop-minutes", stop_minutes, 0, 600)
    station = {"kw": charge_kw, **station_of(vehicle, ac, max_current_a, max_voltage_v)}
    road, reserve = _road_of(cycle, km, chargers_km), _reserve_of(vehicle, reserve_soc)
    full, vehicle = vehicle["battery.max_soc"], plugged(vehicle)
    if leave_soc is not None:
        check_number("--leave-soc", leave_soc, reserve + 0.02, full)
    preparing_s = _preparing_s(vehicle, prepare_minutes, ac)
    traveller = Traveller(vehicle, road, reserve, station, 60 * stop_minutes, preparing_s)
    best, tried = _quickest(traveller, reserve, full, leave_soc)
    run = simulate(vehicle, Duty(best.phases, cycle.name))
    rows = _stop_rows(run)
    figures = _figures(run, rows)
    levels = [
        {"leave_soc": level, "duration_s": own.seconds, "stops": own.stops}
        for level, own in sorted(tried.items())
        if rows
    ]
    title = f"{vehicle.name} over {road.km(road.end):.4g} km of {cycle.name}, on {charge_kw:g} kW"
    notes = [
        f"It starts at SOC {vehicle['battery.initial_soc']:g} (battery.initial_soc), and keeps a "
        f"reserve of {reserve:g}. "
        f"Each stop takes {stop_minutes:g} minutes besides its charge."
        + " There is a charger wherever one is needed." * (chargers_km is None)
        + f" The pack is prepared for {preparing_s / 60:g} minutes before it." * bool(preparing_s),
        *assumptions(vehicle),
        *pack_notes(vehicle),
        *day_notes(vehicle),
        *(charging_notes(vehicle, ac) if rows else ()),
    ]
    warnings = run.summary["warnings"]
    if cycle.charge_kw is not None:
        warnings.append(
            f"The charge_kw of {cycle.name} is not used. --chargers-km places chargers."
        )
    tables: dict[str, Rows] = {"Stops": [_shown_stop(row) for row in rows]} if rows else {}
    details: dict[str, Rows] = {"Each SOC on leaving": levels} if len(levels) > 1 else {}
    page = Page(title, _shown(figures), tables, notes, warnings, details)

    def draw() -> Chart:
        return journey_chart(title, run, reserve, levels)

    settings = {key: value for key, value in station.items() if value is not None}
    settings |= {"km": road.km(road.end), "reserve_soc": reserve, "stop_minutes": stop_minutes}
    summary = {**figures, "reserve_soc": reserve, "rows": rows, "levels": levels}
    return Finding(
        summary | {"warnings": warnings},
        page,
        draw,
        lambda: inputs_of({"vehicle": vehicle.to_dict()}, cycle, settings),
    )


def _road_of(cycle: Cycle, km: float | None, chargers_km: float | Sequence[float] | None) -> Road:
    if km is None and not cycle.distance_km:
        raise InputError(f"{cycle.name} covers no distance. Give a cycle that does.")
    km = cycle.distance_km if km is None else km
    check_number("--km", km, 0.1, MOST_KM)
    places = None if chargers_km is None else as_list(chargers_km)
    for place in places or ():
        check_number("--chargers-km", place, 0, km)
    return Road(cycle, km, places)


def _reserve_of(vehicle: Vehicle, reserve_soc: float | None) -> float:
    empty, full = vehicle["battery.min_soc"], vehicle["battery.max_soc"]
    if reserve_soc is None:
        reserve_soc = max(_USUAL_RESERVE, round(empty + 0.02, 2))
    check_number("--reserve-soc", reserve_soc, round(empty, 3), full - 0.05)
    return float(reserve_soc)


def _preparing_s(vehicle: Vehicle, minutes: float | None, ac: bool) -> float:
    if "pack_climate.preparing" not in system_of(vehicle).layout.feeds:
        if minutes is not None:
            raise InputError(
                "--prepare-minutes needs weather and a pack heater. Give --ambient-c, and a key of "
                "[pack_climate], as in --set pack_climate.max_heating_kw=6."
            )
        return 0.0
    minutes = (0.0 if ac else _USUAL_PREPARING_MINUTES) if minutes is None else minutes
    check_number("--prepare-minutes", minutes, 0, 600)
    return 60.0 * minutes


class _Outcome(NamedTuple):
    seconds: float
    stops: int


def _quickest(
    traveller: Traveller, reserve: float, full: float, leave_soc: float | None
) -> tuple[Progress, dict[float, _Outcome]]:
    """The quickest journey, and the outcome of each SOC on leaving that was tried.

    It tries every fifth percent, and then each percent around the best two numbers of stops. Only
    the best journey is kept, since each holds the speed trace of the whole road.
    """
    first = leave_soc or min(max(0.8, reserve + 0.05), full)
    journey = traveller.travel(first)
    assert journey is not None
    best, tried = journey, {first: _Outcome(journey.seconds, journey.stops)}
    if leave_soc is not None or not best.stops:
        return best, tried

    def attempt(level: float) -> bool:
        nonlocal best
        if level not in tried and reserve + 0.02 <= level <= full:
            try:
                found = traveller.travel(level, _HOPELESS * best.seconds)
            except InputError:  # such as a charge that is too slow to get that far
                found = None
            if found is not None:
                tried[level] = _Outcome(found.seconds, found.stops)
                best = min(best, found, key=lambda own: own.seconds)
        return level in tried

    for way in (-0.05, 0.05):
        level = first
        while attempt(level := round(level + way, 2)):
            pass
    by_time = sorted(tried, key=lambda own: tried[own].seconds)
    for stops in list(dict.fromkeys(tried[level].stops for level in by_time))[:2]:
        centre = next(level for level in by_time if tried[level].stops == stops)
        for percent in range(-4, 5):
            attempt(round(centre + percent / 100, 2))
    return best, tried


def _stop_rows(run: Result) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = []
    km, time = 0.0, run["time_s"]
    for phase in run.phases:
        km += phase["distance_km"]
        if phase["kind"] == "charge":
            first, last = np.searchsorted(
                time, phase["start_s"] + np.array([0, phase["duration_s"]])
            )
            rows.append(
                {
                    "stop": len(rows) + 1,
                    "at_km": km,
                    "arrival_soc": phase["initial_soc"],
                    "leave_soc": phase["final_soc"],
                    "charging_s": phase["duration_s"],
                    "peak_kw": float(run["charger.wall_power_w"][first : last + 1].max()) / 1000,
                    "plug_kwh": phase["plug_kwh"],
                    "cells_c": run["battery.temperature_c"].item(first),
                }
            )
    return rows


def _figures(run: Result, rows: Rows) -> dict[str, Any]:
    summary = run.summary
    return {
        "duration_s": summary["duration_s"],
        "driving_s": sum(row["duration_s"] for row in run.phases if row["kind"] == "drive"),
        "charging_s": math.fsum(row["charging_s"] for row in rows),
        "stops": len(rows),
        "leave_soc": max((row["leave_soc"] for row in rows), default=math.nan),
        "distance_km": summary["distance_km"],
        "mean_speed_kmh": HOUR * summary["distance_km"] / summary["duration_s"],
        **{key: summary[key] for key in ("battery_wh_per_km", "plug_kwh", "final_soc")},
        "battery_max_temperature_c": summary["battery_max_temperature_c"],
    }


def _shown(figures: dict[str, Any]) -> dict[str, Any]:
    def clock(seconds: float) -> str:
        return "{} h {:02} min".format(*divmod(round(seconds / 60), 60))

    times = {key.removesuffix("_s"): clock(own) for key, own in figures.items() if key[-2:] == "_s"}
    return times | {key: own for key, own in figures.items() if key[-2:] != "_s" and own == own}


def _shown_stop(row: dict[str, Any]) -> dict[str, Any]:
    shown = {key: own for key, own in row.items() if key not in ("charging_s", "cells_c")}
    return shown | {
        "cells_on_arrival_c": row["cells_c"],
        "charging_minutes": row["charging_s"] / 60,
    }
