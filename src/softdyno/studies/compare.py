"""Several batteries in one car, over several cycles."""

from collections.abc import Mapping, Sequence
from typing import Any

from softdyno.engine import Block
from softdyno.files.disk import PathLike
from softdyno.parallel.threads import Progress, quiet
from softdyno.report.chart import Chart
from softdyno.report.columns import columns_of
from softdyno.report.page import Page
from softdyno.report.plots.compare import overlay_chart
from softdyno.report.table import Table
from softdyno.vehicle.description.named import Cycles, by_name, cycles_by_name
from softdyno.vehicle.part import Part
from softdyno.vehicle.results.result import inputs_of
from softdyno.vehicle.runs.python_control import afresh
from softdyno.vehicle.simulation import simulate
from softdyno.vehicle.vehicle import Vehicle, as_vehicle, with_each_battery

_SHOWN = (
    "battery",
    "cycle",
    "battery_wh_per_km",
    "fuel_l_per_100km",
    "hydrogen_kg_per_100km",
    "final_soc",
    "battery_rms_current_a",
    "battery_min_voltage_v",
    "battery_heat_wh",
    "climate_wh",
    "max_speed_miss_kmh",
)
_PLOTTED = {
    "battery.voltage_v": "Voltage (V)",
    "battery.current_a": "Current (A)",
    "battery.soc": "State of charge",
}


def compare(
    vehicle: PathLike | Vehicle,
    batteries: Sequence[PathLike | Part | Block],
    cycles: Cycles,
    *,
    dt_s: float = 1.0,
    changes: Mapping[str, Any] | None = None,
    progress: Progress = quiet,
) -> Table:
    """Drive one vehicle with several batteries, each at the pack's voltage and energy.

    Parameters
    ----------
    vehicle : str, path or Vehicle
        A bundled name, a file, or a vehicle.
    batteries : list or dict
        Each is anything that `Vehicle.with_battery` takes. A dictionary gives them names.
    cycles : str, path, Cycle or a list of them
        Bundled names, files, folders of files, or cycles.
    dt_s : float
        The step in s.
    changes : dict, optional
        Keys that are set after each battery is put in.
    progress : callable, optional
        Is called with the work done and the total.

    Returns
    -------
    Table
        A row for each battery on each cycle, with the figures of its run.

    Examples
    --------
    >>> compare("compact-ev", ["pf18650-rint", "pf18650-thevenin"], "us06")["battery_min_voltage_v"]
    """
    vehicle, traces = as_vehicle(vehicle), cycles_by_name(cycles)
    named = by_name(batteries, "--batteries")
    swapped = with_each_battery(vehicle, named.values())
    cars = {name: car.with_changes(changes or {}) for name, car in zip(named, swapped, strict=True)}
    page = Page(f"Batteries in {vehicle.name}")
    page.notes = list(dict.fromkeys(note for car in cars.values() for note in car.notes))
    if changes:
        page.notes.append(f"After that, each had {', '.join(changes)} set.")
    rows: list[dict[str, Any]] = []
    runs: dict[str, Any] = {cycle: {} for cycle in traces}
    for cycle, trace in traces.items():
        for battery, car in cars.items():
            result = simulate(afresh(car), trace, dt_s=dt_s)
            rows.append({"battery": battery, "cycle": cycle, **result.summary})
            runs[cycle][battery] = {key: result[key].copy() for key in ("time_s", *_PLOTTED)}
            page.warnings += [f"{battery} on {cycle}: {w}" for w in result.summary["warnings"]]
            progress(len(rows), len(cars) * len(traces))

    def draw(_: Table) -> Chart:
        return overlay_chart(page.title, runs, _PLOTTED)

    def inputs() -> dict[str, str]:
        documents = {f"vehicle with {name}": car.to_dict() for name, car in cars.items()}
        return inputs_of(documents, list(traces.values()), {"dt_s": dt_s})

    return Table(columns_of(rows), page, _SHOWN, draw, inputs)
