"""How long a vehicle's battery lasts in daily use."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from softdyno.blocks.electric.prices import Prices
from softdyno.blocks.storage.ageing import Ageing
from softdyno.errors import InputError, check_number, refuse_unused
from softdyno.files.cycle import Cycle
from softdyno.files.disk import PathLike
from softdyno.files.duties.documents import Driven
from softdyno.files.duties.phases import Duty
from softdyno.parallel.threads import Progress, quiet
from softdyno.report.chart import Chart
from softdyno.report.finding import Finding
from softdyno.report.page import Page, Rows
from softdyno.report.plots.life import life_chart
from softdyno.studies.life.day import Morning, Routine
from softdyno.studies.life.doubt import (
    certainty_note,
    extrapolations,
    fast_charging_warnings,
    life_bounds,
    rounded_figures,
    too_fast,
)
from softdyno.studies.life.usage import (
    USUAL_DAY,
    as_new,
    charging_of,
    months_of,
    own_day,
    trips_of,
)
from softdyno.studies.life.yearly import (
    add_extreme_ranges,
    brief,
    series_of,
    yearly_notes,
    yearly_rows,
)
from softdyno.studies.life.years import END_LOSS, MOST_YEARS, History, live
from softdyno.studies.ratings.accuracy import accuracy_of
from softdyno.units import HOUR
from softdyno.vehicle.ageing import aiming_at_life, with_law
from softdyno.vehicle.description.named import Cycles, cycles_by_name
from softdyno.vehicle.description.parts import AnyPart
from softdyno.vehicle.results.result import inputs_of
from softdyno.vehicle.runs.columns import column_warnings
from softdyno.vehicle.vehicle import Vehicle, as_vehicle, traits_of

_UNFILLED = {
    "charger": "the charger is too weak",
    "pack": "it takes charge too slowly",
    "time": "its time on the plug is too short",
}
#: The figures that are void if the law does not reach the pack's current.
_FORECASTS = (
    "years_to_80_pct",
    "km_to_80_pct",
    "shortest_plausible_years",
    "longest_plausible_years",
    "calendar_loss_pct",
    "cycle_loss_pct",
    "resistance_growth_pct",
    "full_cycles",
    "storage_price_per_100km",
)


def life(
    vehicle: PathLike | Vehicle,
    cycles: Cycles = "udds",
    *,
    km_per_day: float | None = None,
    day: Driven | None = None,
    days_per_week: float = 7,
    trips: int | None = None,
    ambient_c: float | Sequence[float] | None = None,
    extreme_c: float | None = None,
    charge_kw: float | None = None,
    charge_to: float | None = None,
    ageing: AnyPart | None = None,
    controller: Any = None,
    every_day: bool = False,
    progress: Progress = quiet,
) -> Finding:
    """Drive, park and charge day after day, until the battery has 80 % of its capacity.

    Give `km_per_day` for a usual day with a charge in the evening, or your own `day`.

    Parameters
    ----------
    vehicle : str, path or Vehicle
        A bundled name, a file, or a vehicle.
    cycles : str, path, Cycle or a list of them
        The day's trips follow them in turn.
    km_per_day : float, optional
        The distance in km of a day of driving, which its trips share equally.
    day : list of phases, str or path, optional
        A duty or its file, in place of the cycles, trips and charging. The vehicle is parked for
        the rest of the 24 hours.
    days_per_week : float
        The days of driving. On the others, the vehicle stands charged.
    trips : int, optional
        The trips of a day. Default: one for each cycle, and at least two.
    ambient_c : float or 12 floats, optional
        The air in °C, all year or in each month from January. Default: the vehicle's own, or 25.
    extreme_c : float, optional
        The air in °C of a very cold or hot day. Each year's row gets the range on such a day.
    charge_kw : float, optional
        The power at the wall in kW. Default: 7, or what suits the pack.
    charge_to : float, optional
        The state of charge at which each night's charge ends. Default: 0.9.
    ageing : str, path or Part, optional
        The law. Default: the vehicle's own, or a bundled one that suits the cell's voltage.
    controller : optional
        Anything that `Vehicle.with_controller` takes.
    every_day : bool
        Drive each day. Otherwise one day stands for its month.
    progress : callable, optional
        Is called with the work done and the total.

    Returns
    -------
    Finding
        Its summary has ``years_to_80_pct``, ``km_to_80_pct``, and ``rows``: for each year the
        capacity, the resistance and the range. ``first_day`` has a row for each phase of that day.

    References
    ----------
    Naumann et al. (2018), on calendar ageing, doi:10.1016/j.est.2018.01.019, and (2020), on cycle
    ageing, doi:10.1016/j.jpowsour.2019.227666.

    Examples
    --------
    >>> life("compact-ev", "udds", km_per_day=50, ambient_c=15).summary["years_to_80_pct"]
    """
    vehicle, notes = with_law(as_vehicle(vehicle), ageing)
    vehicle = vehicle if controller is None else vehicle.with_controller(controller)
    vehicle, unused = as_new(aiming_at_life(vehicle))
    check_number("--days-per-week", days_per_week, 0.1, 7)
    settings: dict[str, Any] = {"days_per_week": days_per_week}
    if day is not None:
        of_a_usual_day = {"km_per_day": km_per_day, "trips": trips}
        of_a_usual_day |= {"charge_kw": charge_kw, "charge_to": charge_to}
        refuse_unused("--day", **of_a_usual_day, cycles=None if cycles == "udds" else True)
        duty = own_day(vehicle, day)
        traces = duty.cycles
        km_per_day = sum(drive.repeat * drive.cycle.distance_km for drive in duty.drives)
    elif km_per_day is None:
        raise InputError("say how the vehicle is used, with --km-per-day or --day.")
    else:
        traces = list(cycles_by_name(cycles).values())
        driving = trips_of(traces, km_per_day, trips, notes)
        duty = Duty([*driving, *charging_of(vehicle, charge_kw, charge_to, notes)], USUAL_DAY)
        unused += [
            f"The weather of {cycle.name} is not used. --ambient-c gives the climate."
            for cycle in traces
            if cycle.weather.keys() - {"altitude_m"}
        ]
    if days_per_week < 7:
        days = "day" if days_per_week == 1 else "days"
        notes.append(f"It is driven on {days_per_week:g} {days} a week.")

    def routine_at(celsius: float | None) -> Routine:
        weather = {} if celsius is None else {"environment.temperature_c": celsius}
        return Routine(vehicle.with_changes(weather), duty, days_per_week / 7)

    months = months_of(routine_at, ambient_c, notes)
    if extreme_c is not None:
        check_number("--extreme-c", extreme_c, -60, 70)
        if not traits_of(vehicle).all_electric:
            refuse_unused("a vehicle that burns fuel", extreme_c=True)
    start = Morning(months[0].charge_to if months[0].charges else vehicle["battery.initial_soc"])
    history = live(months, start, every_day, progress)
    if history.failed and history.years()[-1] < 1:
        raise InputError(_why_empty(history, months[0], km_per_day))
    law = months[0].law
    figures = _figures(law, history, vehicle)
    warnings = [*months[0].vehicle.warnings, *unused, *history.warnings()]
    warnings += _of_cycles(traces, months)
    if void := too_fast(law, history):
        figures |= {key: math.nan for key in _FORECASTS if key in figures}
    warnings += [void] if void else _of_life(law, history, months[0], figures, km_per_day)
    warnings += fast_charging_warnings(law, history)
    series = series_of(law, history, months[0])
    rows = yearly_rows(series)
    if extreme_c is not None:
        warnings += add_extreme_ranges(rows, routine_at(extreme_c))
        notes.append(f"The extreme range is at {extreme_c:g} °C, until the pack is empty.")
    air = sorted({month.air_c for month in months})
    climate = f"{air[0]:g} to {air[-1]:g}" if air[1:] else f"{air[0]:g}"
    title = f"Battery life of {vehicle.name}, at {km_per_day:.4g} km a day and {climate} °C"
    notes = [*vehicle.notes, *notes, *yearly_notes([] if void else rows)]
    first_day = months[0].phase_rows(start)
    details: dict[str, Rows] = {"Year by year": rows, "The first day": first_day}
    mass_kg = history.days[0].figures["vehicle_mass_kg"]
    accuracy = accuracy_of(vehicle, mass_kg, in_weather=months[0].air_c is not None)
    shown = rounded_figures(figures, accuracy.error_pct)
    tables = {"The pack as it ages": brief(rows, accuracy.error_pct)} if rows and not void else {}
    notes = [*([] if void else [certainty_note(figures, accuracy.error_pct)]), *notes]
    page = Page(title, shown, tables, notes, warnings, details)

    def draw() -> Chart:
        return life_chart(title, series)

    settings["ambient_c"] = [month.air_c for month in months]
    settings |= {} if extreme_c is None else {"extreme_c": extreme_c}
    return Finding(
        {
            **figures,
            "typical_error_pct": accuracy.error_pct,
            "rows": rows,
            "first_day": first_day,
            "warnings": warnings,
        },
        page,
        draw,
        lambda: inputs_of({"vehicle": vehicle.to_dict()}, duty, settings),
    )


def _why_empty(history: History, routine: Routine, km_per_day: float) -> str:
    assert history.failed is not None
    day = sum(history.counts) + 1
    when = f"on day {day:.0f}" if day < 365 else f"after {history.years()[-1]:.1f} years"
    empty = f"{when} it is empty after {math.floor(history.failed.km)} of {km_per_day:.4g} km"
    held_by = history.days[-1].held_by if history.days else ""
    if held_by == "charger":
        needed_kwh = history.days[-1].wall_wh / routine.driven_share / 1000
        hours = routine.spare_s / HOUR
        power = "--charge-kw" if routine.plan.duty.name == USUAL_DAY else "kw ="
        return (
            f"The charger is too weak to refill the pack, and {empty}. A night of "
            f"{hours:.1f} hours needs {power} {1.1 * needed_kwh / max(hours, 0.1):.2g} or more."
        )
    if held_by == "time":
        return f"The day's charges are too short to refill the pack, and {empty}."
    if held_by == "pack":
        return f"The pack takes its charge too slowly, in the cold or by its limits, and {empty}."
    return (
        f"The pack cannot do the day's driving from SOC {routine.charge_to:g}: {empty}. "
        "Drive less, charge further, or use a larger pack."
    )


def _figures(law: Ageing, history: History, vehicle: Vehicle) -> dict[str, Any]:
    calendar, cycling = (float(loss) for loss in law.loss_of(history.totals("doses")[-1]))
    reached = 1.0 if calendar + cycling > END_LOSS - 1e-4 else math.nan
    km, bounds = float(history.totals("km")[-1]), life_bounds(law, history)
    figures = {
        "years_to_80_pct": reached * float(history.years()[-1]),
        "km_to_80_pct": reached * km,
        "shortest_plausible_years": bounds[0],
        "longest_plausible_years": bounds[1],
        "calendar_loss_pct": 100 * calendar,
        "cycle_loss_pct": 100 * cycling,
        "resistance_growth_pct": 100 * (law.resistance_factor(calendar, cycling) - 1),
        "full_cycles": float(history.totals("full_cycles")[-1]),
        "wall_wh_per_km": float(history.totals("wall_wh")[-1]) / km,
    }
    if isinstance(prices := vehicle.blocks.get("prices"), Prices):
        figures["storage_price"] = history.days[0].figures["storage_price"]
        energy = prices.energy_per_kwh * figures["wall_wh_per_km"] / 10
        figures["energy_price_per_100km"] = energy
        figures["storage_price_per_100km"] = (
            100 * figures["storage_price"] / figures["km_to_80_pct"]
        )
    return figures


def _of_cycles(cycles: Sequence[Cycle], months: Sequence[Routine]) -> list[str]:
    warnings = [f"{cycle.name}: {warning}" for cycle in cycles for warning in cycle.warnings]
    for month in dict.fromkeys(months):
        for cycle in month.plan.duty.cycles:
            warnings += column_warnings(month.vehicle, cycle)
    return list(dict.fromkeys(warnings))


def _of_life(
    law: Ageing, history: History, routine: Routine, figures: dict[str, Any], km_per_day: float
) -> Iterator[str]:
    left = 100 - figures["calendar_loss_pct"] - figures["cycle_loss_pct"]
    if history.failed:
        yield f"{_why_empty(history, routine, km_per_day)} The figures end there, at {left:.0f} %."
    elif math.isnan(figures["years_to_80_pct"]):
        yield f"The pack still has {left:.0f} % after {MOST_YEARS} years, where the figures end."
    for held_by, nights in history.unfilled().items():
        nights = round(nights * routine.driven_share)
        yield f"The pack is not refilled on {nights:,} nights, as {_UNFILLED[held_by]}."
    if not law.cycle_loss_pct:
        yield "The law has no cycle loss, so driving costs nothing and the life is too long."
    if not law.calendar_exponent:
        yield "The law has no calendar loss, so parking costs nothing and the life is too long."
    if beyond := "; ".join(extrapolations(law, history)):
        yield f"This life lies outside the law's data: {beyond}."
