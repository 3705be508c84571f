"""Standard figures of a vehicle: acceleration, top speed, gradeability, consumption and range."""

import math
from collections.abc import Sequence
from typing import Any

from softdyno.blocks.combustion.emission_maps import mapped_pollutants
from softdyno.blocks.combustion.engine import Engine
from softdyno.errors import as_list
from softdyno.files.cycle import Cycle, changed_cycle
from softdyno.files.cycles.reader import bundled_cycle
from softdyno.files.disk import PathLike
from softdyno.report.chart import Chart
from softdyno.report.finding import Finding
from softdyno.report.page import Page
from softdyno.report.plots.series import series_chart
from softdyno.report.wording import within_pct
from softdyno.studies.ratings import consumption, performance, wltp
from softdyno.studies.ratings.accuracy import PERFORMANCE_PCT, accuracy_of
from softdyno.studies.ratings.consumption import Test, tested
from softdyno.studies.ratings.ftp import pollutants_by_bag
from softdyno.studies.ratings.headline import PERFORMANCE, headline
from softdyno.studies.ratings.plug_in import from_full, is_of_another_procedure, label_of
from softdyno.studies.ratings.sustained import SPRINTS, sustained
from softdyno.units import KMH, MPH
from softdyno.vehicle.description.named import Cycles, cycles_by_name
from softdyno.vehicle.results.notes import assumptions, day_notes, pack_figures, pack_notes
from softdyno.vehicle.results.result import Result, inputs_of
from softdyno.vehicle.vehicle import Vehicle, as_vehicle, traits_of

#: A vehicle that is too slow for a car's tests gets the first of these that it has room above.
_SLOWER_KMH = (50, 30, 20, 10, 5)
#: The EPA's limit for passenger vehicles, of 10,000 lb.
_HEAVY_KG = 4536
_HEAVY_CYCLES, _SLOW_CYCLES = ("manhattan", "occ", "udds-hd"), ("nycc", "ece15")
#: The summary always has these, as NaN if they were not reached.
_CAR_SPRINTS = {"time_to_60_mph_s": 60 * MPH, "time_to_100_kmh_s": 100 * KMH}


def rate(
    vehicle: PathLike | Vehicle,
    *,
    cycles: Cycles | None = None,
    to_kmh: float | Sequence[float] = (),
    grade_kmh: float | None = None,
) -> Finding:
    """Rate a vehicle's acceleration, top speed, gradeability, consumption and range.

    A figure that the vehicle cannot reach, or that needs a cycle which it misses by more than
    2 mph, is NaN, and a warning says so. A slow or heavy vehicle also gets tests that suit it,
    and a plug-in its electric range and its figures by utility factor.

    Parameters
    ----------
    vehicle : str, path or Vehicle
    cycles : str, path, Cycle or a list of them, optional
        In place of the EPA's city and highway tests. "wltp" is the class of that cycle
        that fits the vehicle, with each of its phases.
    to_kmh : float or list of float, optional
        Further speeds to which the time from rest is taken.
    grade_kmh : float, optional
        The speed at which the steepest grade is sought. Default: 55 mph.

    Returns
    -------
    Finding
        Its summary has keys such as ``time_to_100_kmh_s`` and ``city_range_km``. Ranges are from
        a full pack. ``typical_error_pct`` is how far consumption and range are likely to be off.
        A motor with a continuous rating gives the ``continuous_`` figures, and
        ``repeated_sprints_s`` has the times of twenty sprints in a row if anything derates.
        ``headline`` has the range and the consumption that are shown first, and their test.

    Examples
    --------
    >>> rate("compact-ev", cycles="wltp", to_kmh=50).summary["wltp_range_km"]
    """
    vehicle = as_vehicle(vehicle)
    performance.check_causal(vehicle)
    for speed in as_list(to_kmh):
        performance.check_positive("--to-kmh", speed, 1000)
    if grade_kmh is not None:
        performance.check_positive("--grade-kmh", grade_kmh, 1000)
    chosen = {} if cycles is None else cycles_by_name(cycles)
    page, sprint = Page(f"Ratings of {vehicle.name}"), performance.sprint(vehicle)
    accuracy = accuracy_of(vehicle, sprint.summary["vehicle_mass_kg"], traits_of(vehicle).real_day)
    page.notes += [accuracy.note, *assumptions(vehicle), *pack_notes(vehicle), *day_notes(vehicle)]
    summary: dict[str, Any] = _performance(vehicle, sprint, as_list(to_kmh), grade_kmh, page)
    page.warnings += vehicle.warnings
    phases = {}
    for name, cycle in chosen.items():
        if name.lower() == "wltp" and cycle.name == "wltc3b":
            mass_kg = sprint.summary["vehicle_mass_kg"]
            fitting, note = wltp.class_of(vehicle, mass_kg, summary["top_speed_kmh"])
            chosen[name] = changed_cycle(fitting, route=cycle.route, warnings=cycle.warnings)
            phases = wltp.phases_of(chosen[name])
            page.notes.append(note)
    tests = {name: tested(vehicle, cycle) for name, cycle in chosen.items()}
    if not chosen:
        summary |= _epa(vehicle, page)
        followed = not all(math.isnan(v) for k, v in summary.items() if k.startswith("combined_"))
        heavy = sprint.summary["vehicle_mass_kg"] > _HEAVY_KG
        if heavy and page.tables and not traits_of(vehicle).real_day:
            page.notes.append("The EPA gives no such labels to a vehicle as heavy as this.")
        tests = _suited(vehicle, heavy, summary["top_speed_kmh"], followed)
    summary |= _on_cycles(vehicle, tests, phases, page) | pack_figures(vehicle)
    summary["typical_error_pct"] = accuracy.error_pct
    summary["headline"] = headline(summary, list(tests))
    first = {key: value for key, value in summary["headline"].items() if key != "test"}
    page.title += f", on {summary['headline']['test']}" if first else ""
    page.figures = within_pct(first, accuracy.error_pct) | within_pct(page.figures, PERFORMANCE_PCT)
    page.answer = [*first, *PERFORMANCE]
    for title, rows in page.tables.items():
        page.tables[title] = [within_pct(row, accuracy.error_pct) for row in rows]

    def draw() -> Chart:
        shown = sprint["time_s"] <= 40
        speeds = {"Speed at full throttle (km/h)": {"": sprint["chassis.speed_mps"][shown] / KMH}}
        return series_chart(page.title, sprint["time_s"][shown], speeds)

    def inputs() -> dict[str, str]:
        return inputs_of({"vehicle": vehicle.to_dict()}, list(chosen.values()), {})

    return Finding(summary | {"warnings": page.warnings}, page, draw, inputs)


def _slower_kmh(top_kmh: float) -> float:
    return next((speed for speed in _SLOWER_KMH if speed <= 0.9 * top_kmh), _SLOWER_KMH[-1])


def _performance(
    vehicle: Vehicle, sprint: Result, to_kmh: list[float], grade_kmh: float | None, page: Page
) -> dict[str, Any]:
    top_kmh = performance.top_speed_kmh(vehicle)
    figures = {key: performance.time_to(sprint, speed) for key, speed in _CAR_SPRINTS.items()}
    if math.isnan(figures["time_to_100_kmh_s"]) and not to_kmh:
        to_kmh = [_slower_kmh(top_kmh)]
        missed = "100 km/h" if figures["time_to_60_mph_s"] > 0 else "60 mph"
        page.warnings.append(f"{missed} is not reached in {performance.SPRINT_S:g} s.")
    for speed in to_kmh:
        key = f"time_to_{speed:g}_kmh_s".replace(".", "_")
        figures[key] = performance.time_to(sprint, speed * KMH)
        if math.isnan(figures[key]):
            page.warnings.append(f"{speed:g} km/h is not reached in {performance.SPRINT_S:g} s.")
    figures["top_speed_kmh"] = top_kmh
    speed = grade_kmh or performance.GRADE_KMH
    named = f"{speed:g} km/h" if grade_kmh else "55 mph"
    figures["gradeability_pct"] = performance.gradeability_pct(vehicle, speed * KMH)
    if math.isnan(figures["gradeability_pct"]):
        page.warnings.append(f"The vehicle cannot hold {named} on the flat.")
        if grade_kmh is None:
            speed = _slower_kmh(top_kmh)
            named, key = f"{speed:g} km/h", f"gradeability_at_{speed:g}_kmh_pct"
            figures[key] = performance.gradeability_pct(vehicle, speed * KMH)
    sprint_kmh = 100 if figures["time_to_100_kmh_s"] > 0 else _slower_kmh(top_kmh)
    when_hot, sprints = sustained(vehicle, sprint_kmh, speed)
    figures |= when_hot
    page.figures = {key: value for key, value in figures.items() if not math.isnan(value)}
    page.notes.append(f"Gradeability is at {named} for {performance.GRADE_S:g} s.")
    if len(sprints) == SPRINTS:
        page.notes.append(f"The last sprint is that of {SPRINTS} in a row to {sprint_kmh:g} km/h.")
    elif sprints:
        page.warnings.append(f"Sprint {len(sprints) + 1} in a row misses {sprint_kmh:g} km/h.")
    return figures | {"repeated_sprints_s": sprints}


def _epa(vehicle: Vehicle, page: Page) -> dict[str, Any]:
    """The city and the highway test, and their labels."""
    tests = {name: tested(vehicle, bundled_cycle(name)) for name in ("udds", "hwfet")}
    starts_cold = (
        isinstance(vehicle.blocks.get("engine"), Engine) and not traits_of(vehicle).real_day
    )
    if starts_cold:
        tests["udds"] = consumption.from_cold(vehicle, tests["udds"])
    uses = consumption.with_labels(tests["udds"].figures, tests["hwfet"].figures)
    if traits_of(vehicle).real_day:
        celsius = vehicle["environment.temperature_c"]
        adjustment = f"Each test is at {celsius:g} °C, for which there is no label. City is UDDS."
        uses = {
            use: {key: math.nan if key.startswith("label") else own[key] for key in own}
            for use, own in uses.items()
        }
    elif traits_of(vehicle).has_fuel_cell:
        factor = consumption.ELECTRIC_LABEL_FACTOR
        adjustment = f"City is UDDS, with the charge balanced. Labels use a factor of {factor}."
    elif traits_of(vehicle).burns_fuel:
        start = "from a cold start" if starts_cold else "warm"
        adjustment = (
            f"City is the FTP-75, {start}. Labels follow the EPA's derived five-cycle lines."
        )
    else:
        factor = consumption.ELECTRIC_LABEL_FACTOR
        adjustment = f"City is UDDS, from full to empty. Labels use the EPA's factor of {factor}."
    if rows := _rows("driving", uses):
        page.tables["The EPA's tests"] = rows
        page.notes.append(f"{adjustment} Combined is 55 % city and 45 % HWFET.")
    _add_remarks(tests, page)
    summary = _flat(uses) | {"label_adjustment": adjustment}
    if mapped_pollutants(vehicle.blocks) and tests["udds"].followed:
        summary |= _pollutants(vehicle, tests["hwfet"], page)
    if traits_of(vehicle).is_plug_in:
        pairs = {"city": tests["udds"], "highway": tests["hwfet"]}
        full = {use: from_full(vehicle, test, use) for use, test in pairs.items()}
        full["combined"] = consumption.combined(full["city"], full["highway"])
        labels = {use: label_of(own) for use, own in full.items()}
        if traits_of(vehicle).real_day:
            labels = {use: dict.fromkeys(own, math.nan) for use, own in labels.items()}
        summary |= _full_charge_table("driving", full, page) | _flat(labels)
        page.tables["From a full charge, as on the label"] = _rows("driving", labels)
        summary |= {key: full["combined"][key] for key in ("electric_range_km", "utility_factor")}
        summary |= labels["combined"]
    return summary


def _pollutants(vehicle: Vehicle, highway: Test, page: Page) -> dict[str, Any]:
    found = pollutants_by_bag(vehicle)
    if highway.followed:
        found["highway"] = {key: highway.lap.summary[key] for key in found["ftp"]}
    named = {
        key.replace("_", " ").replace("ftp", "FTP, weighted"): own for key, own in found.items()
    }
    page.tables["Pollutants"] = _rows("test", named)
    return _flat(found)


def _full_charge_table(
    heading: str, found: dict[str, consumption.Figures], page: Page
) -> dict[str, Any]:
    if rows := _rows(heading, found):
        page.tables["From a full charge, as tested"] = rows
        page.notes.append(
            "The first table is with the charge sustained. Utility factors and weighted figures "
            "are those of the US fleet (SAE J2841)."
        )
        if others := [name for name in found if is_of_another_procedure(name)]:
            page.notes[-1] += f" They are not given for {', '.join(others)}, which has other rules."
    page.warnings += [
        f"On {name} there is no full-charge test, as the cycle is missed or spends too little."
        for name, own in found.items()
        if name != "combined" and math.isnan(own["depleting_range_km"])
    ]
    return _flat(found)


def _suited(vehicle: Vehicle, heavy: bool, top_kmh: float, follows_epa: bool) -> dict[str, Test]:
    """Schedules for a heavy or slow vehicle, or if it can follow none, a steady speed."""
    names = _HEAVY_CYCLES if heavy else () if follows_epa else _SLOW_CYCLES
    tests = {name: tested(vehicle, bundled_cycle(name)) for name in names}
    if follows_epa or any(test.followed for test in tests.values()):
        return tests
    speed = _slower_kmh(top_kmh)
    return tests | {f"steady_{speed:g}_kmh": tested(vehicle, Cycle([0, 600], [speed * KMH] * 2))}


def _on_cycles(
    vehicle: Vehicle, tests: dict[str, Test], phases: dict[str, Cycle], page: Page
) -> dict[str, Any]:
    """`phases` are those of the WLTP. One that its class lacks has no figures."""
    found = {}
    for name, test in tests.items():
        found[name] = test.figures
        if name.lower() == "wltp" and phases:
            found |= {f"wltp_{key}": dict.fromkeys(test.figures, math.nan) for key in wltp.PHASES}
            for phase, cycle in phases.items():
                start_s = wltp.PHASES[phase][0]
                found[f"wltp_{phase}"] = consumption.of_phase(vehicle, test, cycle, start_s)
            if consumption.drives_phases_alone(vehicle, test):
                page.notes.append("Each WLTP phase is a test of its own, so they need not add up.")
    if rows := _rows("cycle", found):
        page.tables["On each cycle"] = rows
    _add_remarks(tests, page)
    if traits_of(vehicle).is_plug_in and tests:
        full = {name: from_full(vehicle, test) for name, test in tests.items()}
        _full_charge_table("cycle", full, page)
        found = {name: own | full.get(name, {}) for name, own in found.items()}
    return _flat(found) | {"cycles": [{"cycle": name, **own} for name, own in found.items()]}


def _rows(heading: str, found: dict[str, consumption.Figures]) -> list[dict[str, Any]]:
    known = {name: own for name, own in found.items() if not all(map(math.isnan, own.values()))}
    keys = {key for own in known.values() for key, value in own.items() if not math.isnan(value)}
    return [{heading: name} | {k: own[k] for k in own if k in keys} for name, own in known.items()]


def _flat(found: dict[str, consumption.Figures]) -> dict[str, Any]:
    return {f"{name}_{key}": value for name, own in found.items() for key, value in own.items()}


def _add_remarks(tests: dict[str, Test], page: Page) -> None:
    page.notes += [note for test in tests.values() for note in test.notes][:1]
    for name, (_, lap, followed, *_) in tests.items():
        if followed:
            own = [warning for warning in lap.summary["warnings"] if warning not in page.warnings]
            page.warnings += [f"On one lap of {name}: {warning}" for warning in own]
        else:
            page.warnings.append(
                f"The vehicle misses {name} by {lap.summary['max_speed_miss_kmh']:.1f} km/h, so "
                "no figure is given for it."
            )
