"""One charge, with its curve."""

from typing import Any

import numpy as np

from softdyno.blocks.electric.charge_limits import LIMITS, USUAL_MAX_C
from softdyno.errors import InputError, check_number, refuse_unused
from softdyno.files.disk import PathLike
from softdyno.files.duties.phases import Charge, Duty
from softdyno.report.chart import Chart
from softdyno.report.finding import Finding
from softdyno.report.page import Page
from softdyno.report.plots.charging import charge_chart
from softdyno.vehicle.results.notes import assumptions, fast_charging_notes, pack_notes
from softdyno.vehicle.results.result import Result, inputs_of
from softdyno.vehicle.simulation import simulate
from softdyno.vehicle.vehicle import Vehicle, as_vehicle, traits_of, was_set

#: A charge that gains less SOC than this has not taken place.
_LEAST_GAIN = 0.001
#: It is noted if a pack counts as empty above this SOC.
_HIDDEN_SOC = 0.02


def charge(
    vehicle: PathLike | Vehicle,
    *,
    kw: float,
    from_soc: float = 0.1,
    to_soc: float = 0.8,
    ac: bool = False,
    max_current_a: float | None = None,
    max_voltage_v: float | None = None,
) -> Finding:
    """Charge a parked vehicle, and find how long that takes and what limits it.

    Parameters
    ----------
    vehicle : str, path or Vehicle
        A bundled name, a file, or a vehicle. With weather, its pack starts as warm as the air.
    kw : float
        The station's power.
    from_soc, to_soc : float
        The state of charge at the start and at the end.
    ac : bool
        Charge through the vehicle's own charger. Default: on DC.
    max_current_a, max_voltage_v : float, optional
        The limits of a DC station.

    Returns
    -------
    Finding
        Its summary has ``duration_s``, ``peak_kw``, ``plug_kwh``, ``battery_max_temperature_c``,
        ``limits`` with the time for which each one binds, and the curve as ``rows``.

    Examples
    --------
    >>> charge("generic-ev", kw=150).summary["duration_s"]
    """
    vehicle = as_vehicle(vehicle)
    check_number("--kw", kw, 1e-4, 5000)
    station = station_of(vehicle, ac, max_current_a, max_voltage_v)
    check_number("--from-soc", from_soc, 0, 1)
    check_number("--to-soc", to_soc, _LEAST_GAIN, vehicle["battery.max_soc"])
    if to_soc < from_soc + 2 * _LEAST_GAIN:
        raise InputError(
            f"--to-soc is {to_soc:g}, and must be above the {from_soc:g} at the start."
        )
    warnings = []
    if was_set(vehicle, "battery.initial_soc") and vehicle["battery.initial_soc"] != from_soc:
        warnings.append("battery.initial_soc does nothing here. --from-soc sets the start.")
    vehicle = vehicle.with_changes({"battery.initial_soc": float(from_soc)})
    duty = Duty([Charge(kw=kw, to_soc=to_soc, **station)])
    run = simulate(vehicle, duty)
    if run.summary["final_soc"] < from_soc + _LEAST_GAIN:
        limit = LIMITS[run["charger.limit"][-1]]
        raise InputError(
            f"the pack takes no charge at SOC {from_soc:g}, {run['battery.voltage_v'][0]:.0f} V "
            f"and {run['battery.temperature_c'][0]:.0f} °C. It is limited by {limit}."
        )
    figures, rows, limits = _figures(run), _curve_rows(run), _limit_rows(run)
    title = f"{vehicle.name} on {kw:g} kW {'AC' if ac else 'DC'}, from SOC {from_soc:g}"
    shown = {"charging_minutes": figures["duration_s"] / 60, **figures}
    del shown["duration_s"], shown["initial_soc"]
    held = [{"limited_by": row["limit"], "minutes": row["duration_s"] / 60} for row in limits]
    warnings += run.summary["warnings"]
    notes = [*assumptions(vehicle), *pack_notes(vehicle), *charging_notes(vehicle, ac)]
    if vehicle["battery.min_soc"] > _HIDDEN_SOC:
        notes.append(
            f"The SOC is that of the cells. A dashboard would show 0 at "
            f"{vehicle['battery.min_soc']:.2f}, so its 10 to 80 % are less energy than these."
        )
    page = Page(title, shown, {"": held}, notes, warnings, {"The curve": rows})

    def draw() -> Chart:
        return charge_chart(title, run, LIMITS)

    summary = {**figures, "limits": limits, "rows": rows, "warnings": warnings}
    return Finding(summary, page, draw, lambda: inputs_of({"vehicle": vehicle.to_dict()}, duty, {}))


def station_of(
    vehicle: Vehicle, ac: bool, max_current_a: float | None, max_voltage_v: float | None
) -> dict[str, Any]:
    """The arguments of a `Charge` that describe the station, checked against the vehicle."""
    traits, limits = traits_of(vehicle), {"max_current_a": max_current_a}
    limits["max_voltage_v"] = max_voltage_v
    if not traits.plugs_in:
        raise InputError(f"{vehicle.name} has no plug, and cannot be charged.")
    if ac:
        refuse_unused("--ac", **limits)
    elif not traits.has_dc_inlet:
        raise InputError(
            f"{vehicle.name} has no DC inlet. Add --ac to charge it from the wall, or give it an "
            "inlet with charger.max_dc_kw or charger.minutes_10_to_80."
        )
    for key, value in limits.items():
        if value is not None:
            check_number(f"--{key.replace('_', '-')}", value, 0.001, 100_000)
    return {"dc": not ac, **limits}


def charging_notes(vehicle: Vehicle, ac: bool) -> list[str]:
    """What is assumed of the vehicle's curve, and of its pack's temperature."""
    notes = [] if ac else fast_charging_notes(vehicle)
    if traits_of(vehicle).real_day:
        notes.append(
            "Charging in the cold and tapering in the heat are not checked by measurement."
        )
    elif vehicle["battery.heat_capacity_j_per_k"] is None:
        return [*notes, "The pack's temperature is held. With --ambient-c, it warms and cools."]
    if not ac and vehicle["battery.max_temperature_c"] is None:
        notes.append(f"On DC, the cells are kept below an assumed {USUAL_MAX_C:g} °C.")
    return notes


def _figures(run: Result) -> dict[str, float]:
    summary = run.summary
    gained_wh = sum(row["energy_wh"] for row in run.audit if row["term"] == "battery")
    return {
        "duration_s": summary["duration_s"],
        "initial_soc": summary["initial_soc"],
        "final_soc": summary["final_soc"],
        "peak_kw": float(run["charger.wall_power_w"].max()) / 1000,
        "mean_kw": 3600 * summary["plug_kwh"] / summary["duration_s"],
        "plug_kwh": summary["plug_kwh"],
        "stored_kwh": gained_wh / 1000,
        "battery_max_temperature_c": summary["battery_max_temperature_c"],
    } | {key: summary[key] for key in ("battery_min_anode_potential_v",) if key in summary}


def _limit_rows(run: Result) -> list[dict[str, Any]]:
    """Each limit that binds, in the order in which they first do."""
    codes, steps = run["charger.limit"][1:], np.diff(run["time_s"])
    return [
        {"limit": LIMITS[code], "duration_s": float(steps[codes == code].sum())}
        for code in dict.fromkeys(codes.tolist())
        if code in LIMITS
    ]


def _curve_rows(run: Result) -> list[dict[str, Any]]:
    """The step in which each whole percent of SOC is passed."""
    soc = np.maximum.accumulate(run["battery.soc"])
    levels = np.arange(np.ceil(100 * soc[0] - 1e-6), 100 * soc[-1] - 1e-6) / 100
    steps = np.minimum(np.searchsorted(soc, levels, side="right"), len(soc) - 1).clip(1)
    return [
        {
            "soc": float(level),
            "elapsed_s": float(np.interp(level, soc, run["time_s"])),
            "power_kw": run["charger.wall_power_w"].item(step) / 1000,
            "current_a": -run["battery.current_a"].item(step),
            "voltage_v": run["battery.voltage_v"].item(step),
            "temperature_c": run["battery.temperature_c"].item(step),
            "limit": LIMITS.get(run["charger.limit"].item(step), ""),
        }
        for level, step in zip(levels, steps, strict=True)
    ]
