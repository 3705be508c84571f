"""Runs a sweep on this machine's cores or on a cluster."""

import os
from collections.abc import Mapping, Sequence
from contextlib import closing
from typing import Any

import numpy as np

from softdyno.errors import InputError, as_list
from softdyno.files.case_table import read_cases
from softdyno.files.disk import PathLike, check_output, held
from softdyno.files.store.documents import HDF5_SUFFIXES
from softdyno.parallel.cluster import on_cluster
from softdyno.parallel.threads import Progress, on_threads, quiet, thread_count
from softdyno.report.table import Table
from softdyno.studies.sweeps import cases as designs
from softdyno.studies.sweeps.plan import Plan
from softdyno.studies.sweeps.store import Store
from softdyno.studies.sweeps.table import check_view, table_of
from softdyno.studies.sweeps.variant import is_whole
from softdyno.vehicle.description.named import Cycles, by_name, cycles_by_name
from softdyno.vehicle.description.sections import WEATHER_SECTIONS
from softdyno.vehicle.runs.columns import set_up_for
from softdyno.vehicle.runs.to_empty import start_warnings
from softdyno.vehicle.simulation import cycle_warnings
from softdyno.vehicle.vehicle import Vehicle, as_vehicle

#: The steps in one job: enough to drown its overhead, on a thread and on a cluster.
THREAD_STEPS, CLUSTER_STEPS = 700_000, 7_000_000


def sweep(
    vehicle: PathLike | Vehicle,
    cycles: Cycles,
    vary: Mapping[str, Any] | None = None,
    *,
    sobol: int | None = None,
    cases: PathLike | Mapping[str, Any] | None = None,
    seed: int = 0,
    dt_s: float = 1.0,
    repeat: int = 1,
    until_empty: bool = False,
    out: PathLike | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    figures: Sequence[str] = (),
    plot_kind: str | None = None,
    progress: Progress = quiet,
) -> Table:
    """Drive many variants of a vehicle, on all cores or on a cluster.

    Parameters
    ----------
    vehicle : str, path or Vehicle
        A bundled name, a file, or a vehicle.
    cycles : str, path, Cycle or a list of them
        Bundled names, files, folders of files, or cycles.
    vary : dict, optional
        Lists of values by vehicle key, or by "battery", "controller" or "estimator" for whole
        parts. The cases are their grid.
    sobol : int, optional
        In place of a grid, this many points between each key's two values.
    cases : str, path, dict or DataFrame, optional
        In place of `vary`, a column for each key. A column of text that names no key is a label.
    seed : int
        The same seed gives the same result.
    dt_s : float
        The step in s.
    repeat : int
        How many times each cycle is driven.
    until_empty : bool
        Drive until the battery is empty, for ``range_km``.
    out : str or path, optional
        An .h5 file into which the rows stream. A sweep that finds its own rows there goes on from
        them.
    threads : int, optional
        Default: all cores. The result is the same.
    scheduler : str, optional
        The address of a Dask scheduler that you trust, to share the work.
    figures : list of str, optional
        Those to show and plot.
    plot_kind : str, optional
        "line", "heatmap" or "pareto". Default: by the number of keys.
    progress : callable, optional
        Is called with the work done and the total.

    Returns
    -------
    Table
        The summary of every case on every cycle, one row a run, cycle by cycle.

    Examples
    --------
    >>> sweep("compact-ev", "udds", {"chassis.mass_kg": [1400, 1600, 1800]})["battery_wh_per_km"]
    """
    vehicle, traces, threads = as_vehicle(vehicle), cycles_by_name(cycles), thread_count(threads)
    path = None if out is None else check_output(out, *HDF5_SUFFIXES)
    design = _design(vehicle, _by_key(vary or {}, "vary"), sobol, cases, seed, len(traces))
    vehicle = set_up_for(_with_varied_sections(vehicle, design), traces.values())
    plan, runs = (
        Plan(vehicle, list(traces.values()), design, dt_s, repeat, until_empty),
        design.count * len(traces),
    )
    document: dict[str, Any] = {
        "kind": "sweep",
        "identity": plan.identity(design) if path else "",
        "cycles": list(traces),
        "routes": [name for name, trace in traces.items() if trace.route],
        "cases": design.columns,
        "choices": {key: _labels(values) for key, values in design.choices.items()},
        **({"labels": design.labels} if design.labels else {}),
        "figures": {key: np.full(runs, np.nan) for key in plan.figures},
        "status": np.zeros(runs, dtype=np.int32),
        "stops": list(plan.stops),
        "notes": list(dict.fromkeys(n for car in plan.vehicles.values() for n in car.notes))[:10],
        "warnings": plan.warnings()
        + [
            f"{name}: {w}"
            for name, trace in traces.items()
            for w in cycle_warnings(vehicle, trace, dt_s, repeat)
        ],
        "vehicle": vehicle.to_dict(),
        "settings": {"dt_s": dt_s, "repeat": repeat, "until_empty": until_empty},
    }
    if until_empty and "battery.initial_soc" not in design.columns:
        document["warnings"] += start_warnings(vehicle, vehicle["battery.initial_soc"])
    figures = as_list(figures)
    check_view(document, figures, plot_kind)
    with held(path):
        store = Store(document, path)
        _fill(store, plan, design, threads, scheduler, progress)
        store.finish()
    return table_of(store.document, figures, plot_kind, list(traces.values()))


def _with_varied_sections(vehicle: Vehicle, design: designs.Cases) -> Vehicle:
    """A key of the weather's sections may be varied though the vehicle does not have them yet."""
    firsts = {
        key: column.item(0)
        for key, column in design.columns.items()
        if key.partition(".")[0] in WEATHER_SECTIONS or key.endswith(".continuous_power_kw")
        if key not in design.choices
    }
    return vehicle.with_changes(firsts) if firsts else vehicle


def _fill(
    store: Store,
    plan: Plan,
    design: designs.Cases,
    threads: int,
    scheduler: str | None,
    progress: Progress,
) -> None:
    """Run the rows that the store lacks."""
    if scheduler:
        jobs = filter(store.lacks, plan.jobs(design, CLUSTER_STEPS, 16))
        finished = on_cluster(scheduler, plan, jobs)
    else:
        jobs = filter(store.lacks, plan.jobs(design, THREAD_STEPS, 4 * threads))
        finished = on_threads(threads, plan, jobs)
    status = store.document["status"]
    count = np.count_nonzero(status)
    try:
        with closing(finished):
            for job, done in finished:
                store.add(job, done)
                count += job.size
                progress(min(int(count), len(status)), len(status))
    finally:
        store.flush()


def _design(
    vehicle: Vehicle, vary: dict[str, Any], sobol: int | None, cases: Any, seed: int, cycles: int
) -> designs.Cases:
    if cases is not None:
        if vary or sobol is not None:
            raise InputError("--cases excludes --vary and --sobol. Give one or the other.")
        columns = (
            read_cases(cases) if isinstance(cases, str | os.PathLike) else _by_key(cases, "cases")
        )
        return designs.table(columns, cycles)
    if sobol is not None:
        return designs.sobol(
            vary, sobol, seed, cycles, [key for key in vary if is_whole(vehicle, key)]
        )
    return designs.grid(vary, cycles)


def _by_key(given: Any, name: str) -> dict[str, Any]:
    """From a dictionary or a DataFrame."""
    if not hasattr(given, "keys"):
        raise InputError(
            f"{name} must map keys to lists, as in {{'chassis.mass_kg': [1400, 1600]}}."
        )
    return {str(key): given[key] for key in given}


def _labels(values: list[Any]) -> list[str]:
    plain = [
        str(v) if isinstance(v, bool | int | float | list | tuple | np.ndarray) else v
        for v in values
    ]
    return list(by_name(plain, "--vary"))
