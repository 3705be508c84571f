"""Calibrates a vehicle on a published figure of its consumption or its range."""

import math
import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import scipy.optimize

from softdyno.blocks.motors.mapped import BLANK
from softdyno.errors import InputError, shorten
from softdyno.files.cycle import Cycle
from softdyno.fitting.battery.models import rounded
from softdyno.fitting.fit import Fit
from softdyno.report.chart import GREY, Bars, Chart, Panel, alone, in_rows
from softdyno.report.page import Page
from softdyno.report.wording import label_and_unit
from softdyno.vehicle.results.notes import pack_notes, range_notes
from softdyno.vehicle.results.result import Result
from softdyno.vehicle.runs.to_empty import charged
from softdyno.vehicle.simulation import simulate
from softdyno.vehicle.trial import follows
from softdyno.vehicle.vehicle import Vehicle, traits_of, with_source

#: The keys that hold losses, and those that hold what gets through.
_LOSSES = (
    "motor.copper_loss",
    "motor.switching_loss",
    "motor.iron_loss",
    "motor.windage_loss",
    "motor.conversion_loss",
    "motor.loss_w",
    "accessories.power_w",
    "engine.map_fuel_gps",
    "engine.idle_fuel_kw",
)
_SHARES = (
    "motor.efficiency",
    "motor.regen_efficiency",
    "driveline.efficiency",
    "brakes.regen_share",
    "charger.efficiency",
    "engine.efficiency",
    "engine.indicated_efficiency",
)
#: The factor on the losses is sought within these, and is warned of beyond those.
_SOUGHT, _USUAL = (0.1, 4.0), (0.5, 1.8)
_RANGE = "range_km"
#: A pack that delivers less than this share of its nominal energy is warned of.
_DELIVERED = 0.97


def with_losses(vehicle: Vehicle, factor: float, kept: Collection[str] = ()) -> Vehicle:
    """The vehicle with its engine's losses times a factor, or if it has none, all but the road's.

    An efficiency e loses 1 / e - 1 for each unit that it passes on.
    """
    has_engine, blocks = traits_of(vehicle).has_engine, dict(vehicle.blocks)
    for key in (*_LOSSES, *_SHARES):
        section, _, name = key.partition(".")
        value = getattr(blocks.get(section), name, None)
        if value is None or key in kept or (section == "engine") != has_engine:
            continue
        old = np.asarray(value)
        new = old * factor if key in _LOSSES else old / (old + factor * (1 - old))
        new = np.where((old <= BLANK) & (key in _SHARES), old, new)
        blocks[section] = blocks[section].replace(**{name: rounded(new)})
    for section, block in blocks.items():
        if block is not vehicle.blocks[section]:
            vehicle = vehicle.with_block(section, block)
    return vehicle


def _lap(vehicle: Vehicle, cycle: Cycle) -> Result:
    return simulate(vehicle, cycle, balance_charge=traits_of(vehicle).is_hybrid)


def _test(vehicle: Vehicle, cycle: Cycle, key: str) -> dict[str, Any]:
    """The summary that has the figure."""
    if key == _RANGE:
        return simulate(charged(vehicle), cycle, until_empty=True).summary
    return _lap(vehicle, cycle).summary


def _read(vehicle: Vehicle, given: Mapping[str, Any]) -> tuple[str, list[float]]:
    """The key of the figures, and their numbers. A range is given with its unit."""
    traits, keys, numbers = traits_of(vehicle), set(), []
    for name, figure in given.items():
        as_range = isinstance(figure, str) and re.fullmatch(r"([0-9]+(?:\.[0-9]*)?) *km", figure)
        number = float(as_range[1]) if as_range else figure
        if isinstance(number, bool) or not isinstance(number, int | float) or not 0 < number < 1e6:
            wanted = f"a number in {_units(vehicle)}"
            raise InputError(f"--measured: {name} needs {wanted}, not {shorten(figure)}.")
        keys.add(_RANGE if as_range else traits.consumption_key)
        numbers.append(number)
    if _RANGE in keys and not traits.all_electric:
        raise InputError(
            f"--measured: a vehicle that burns fuel needs a number in {_units(vehicle)}."
        )
    if len(keys) > 1:
        raise InputError("--measured: give either ranges or consumptions, and not both.")
    return keys.pop(), numbers


def _units(vehicle: Vehicle) -> str:
    traits = traits_of(vehicle)
    unit = label_and_unit(traits.consumption_key)[1]
    return f"{unit}, or a range such as 400km" if traits.all_electric else unit


def fit_to_figures(vehicle: Vehicle, cycles: Mapping[str, Cycle], given: list[Any]) -> Fit:
    """One factor on the losses, at the least squares of the errors on these cycles."""
    key, figures = _read(vehicle, dict(zip(cycles, given, strict=True)))
    # A range says nothing of the charger, and falls as the losses rise.
    kept, sign = (["charger.efficiency"], -1) if key == _RANGE else ([], 1)
    unit = label_and_unit(key)[1]
    for name, cycle in cycles.items():
        lap = _lap(charged(vehicle) if key == _RANGE else vehicle, cycle)
        if not follows(lap) or lap.summary["stop_reason"] != "completed":
            raise InputError(
                f"the vehicle cannot drive {name}. {' '.join(lap.summary['warnings'])}"
            )
    before = [_test(vehicle, cycle, key)[key] for cycle in cycles.values()]

    def error(log_factor: float) -> float:
        try:
            car = with_losses(vehicle, math.exp(log_factor), kept)
        except ValueError:  # an efficiency has left its bounds
            return math.copysign(9.0, log_factor)
        # With large losses the vehicle may miss the cycle, and then it has a distance but no range.
        own = "distance_km" if key == _RANGE else key
        found = [_test(car, cycle, key)[own] for cycle in cycles.values()]
        return sign * float(np.log(np.maximum(found, 1e-9) / figures).mean())

    low, high = np.log(_SOUGHT)
    reached = error(low) < 0 < error(high)
    log_factor = scipy.optimize.brentq(error, low, high, xtol=1e-6) if reached else 0.0
    if not (reached and abs(error(log_factor)) < 0.01):
        raise InputError(
            f"--measured: no losses bring the vehicle from {before[0]:.4g} to {figures[0]:g} "
            f"{unit}. Give the test's own figure in {_units(vehicle)}. Check the mass and the "
            "road load too."
        )
    factor = math.exp(log_factor)
    aims = ", ".join(f"{f:g} {unit} on {name}" for name, f in zip(cycles, figures, strict=True))
    source = f"{vehicle.source} Its losses were scaled by {factor:.3g}, to give {aims}.".strip()
    tuned = with_source(with_losses(vehicle, factor, kept), source, calibrated_on="figure")
    rows, notes = [], []
    for (name, cycle), figure, was in zip(cycles.items(), figures, before, strict=True):
        after = _test(tuned, cycle, key)
        rows.append({"cycle": name, "measured": float(figure), "before": was, "after": after[key]})
        notes += range_notes(tuned, after, name)
    warnings = _pack_warnings(tuned, after) if key == _RANGE else []
    return _finding(vehicle, tuned, factor, rows, key, notes, warnings)


def _pack_warnings(vehicle: Vehicle, summary: Mapping[str, Any]) -> list[str]:
    """A range that is fitted with too little energy bends the losses to make up for that."""
    window = vehicle["battery.max_soc"] - vehicle["battery.min_soc"]
    nominal_kwh = window * summary["battery_energy_kwh"]
    delivered_kwh = summary["battery_wh_per_km"] * summary["distance_km"] / 1000
    if vehicle["battery.usable_kwh"] is not None or delivered_kwh > _DELIVERED * nominal_kwh:
        return []
    return [
        f"The pack delivers {delivered_kwh:.3g} of its nominal {nominal_kwh:.3g} kWh, and the "
        "losses make up for that. If you know the usable energy, set battery.usable_kwh first."
    ]


def _finding(
    old: Vehicle,
    new: Vehicle,
    factor: float,
    rows: list[dict[str, Any]],
    key: str,
    notes: list[str],
    warnings: list[str],
) -> Fit:
    heading = "{} ({})".format(*label_and_unit(key))
    moved = [
        {"key": own, "before": old[own], "after": new[own]}
        for own in (*_LOSSES, *_SHARES)
        if hasattr(old.blocks.get(own.partition(".")[0]), own.partition(".")[2])
        and old[own] != new[own]
    ]
    warnings = [*new.warnings, *warnings]
    if not _USUAL[0] < factor < _USUAL[1]:
        warnings.append(
            f"The losses had to be scaled by {factor:.2f}. Check the mass and the road load, and "
            "that the figure is the test's own, and not a label's, which is adjusted."
        )
    warnings += [
        f"One factor cannot meet all figures: {row['cycle']} is {miss:+.1%} off."
        for row in rows
        if abs(miss := row["after"] / row["measured"] - 1) > 0.03
    ]
    shown = [row for row in moved if np.size(row["after"]) <= 6]
    notes = [
        "The figures are those that it was fitted to. For how well other cycles are then "
        "predicted, see the manual's validation.",
        *pack_notes(new),
        *notes,
    ]
    figures = {"loss_factor": factor}
    page = Page(
        f"{old.name}, calibrated", figures, {heading: rows, "Scaled": shown}, notes, warnings
    )

    def draw() -> Chart:
        names = ("before", "measured", "after")
        panels = [
            Panel(row["cycle"], [Bars(names, [row[name] for name in names], (1, GREY, 0))])
            for row in rows
        ]
        return Chart(page.title, in_rows([alone(panel, heading, 1.6) for panel in panels], 3))

    calibrated = {row["key"]: row["after"] for row in moved}
    summary = {**figures, "rows": rows, "calibrated": calibrated, "warnings": warnings}
    return Fit(new, summary, page, draw, old.to_dict())
