"""Several controllers in one car, over several cycles, each beside the optimum."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from softdyno.blocks.control.bank.controller import Strategy
from softdyno.errors import InputError
from softdyno.files.disk import PathLike
from softdyno.parallel.threads import Progress, quiet
from softdyno.report.chart import Chart
from softdyno.report.columns import columns_of
from softdyno.report.page import Page
from softdyno.report.plots.bench import Baseline, bench_chart
from softdyno.report.table import Table
from softdyno.studies.bench.kinds import benchmark_kind
from softdyno.studies.bench.runs import runs_by_cycle
from softdyno.vehicle.ageing import with_law
from softdyno.vehicle.description.named import Cycles, by_name, cycles_by_name
from softdyno.vehicle.results.notes import ageing_notes
from softdyno.vehicle.results.result import Result, inputs_of
from softdyno.vehicle.vehicle import Vehicle, as_vehicle, traits_of


def _unrepeatable(first: Result, again: Result) -> list[str]:
    if np.array_equal(first["battery.current_a"], again["battery.current_a"]):
        return []
    return [
        "A second run gave another result, so the controller is random, or keeps state that "
        "cannot be reset. Keep state in a class, which is made anew for each run."
    ]


def _ranks(scores: list[float]) -> list[float]:
    """1 for the highest score. Equal ones share a rank, and a void one has none."""
    return [
        math.nan if math.isnan(own) else 1.0 + sum(other > own for other in scores)
        for own in scores
    ]


def bench(
    vehicle: PathLike | Vehicle,
    controllers: Any = None,
    cycles: Cycles = ("udds", "hwfet", "us06"),
    *,
    objective: str = "rms",
    dt_s: float = 1.0,
    changes: Mapping[str, Any] | None = None,
    progress: Progress = quiet,
) -> Table:
    """Rank controllers against each other, a baseline and the optimum.

    An electric car's bank is scored by what it spares the battery, and a hybrid by its fuel. A
    score against a run that drove another trace is NaN, and a warning says why.

    Parameters
    ----------
    vehicle : str, path or Vehicle
        One with a bank, an engine and a battery, or a fuel cell.
    controllers : list or dict, optional
        Each is anything that `Vehicle.with_controller` takes; else the bundled ones.
    cycles : str, path, Cycle or a list of them
    objective : str
        With "life", a bank's optimum and the share of it are those of cycle ageing.
    dt_s : float
        The step in s.
    changes : dict, optional
        Keys that are set for all of them.
    progress : callable, optional
        Is called with the work done and the total.

    Returns
    -------
    Table
        A row for each controller on each cycle, in the order given, with its ``rank`` there.

    Examples
    --------
    >>> bench("power-split-hev", ["ecms", "neural"], "us06")["fuel_over_optimum_pct"]
    """
    own = {key: value for key, value in (changes or {}).items() if key.startswith("controller.")}
    shared = {key: value for key, value in (changes or {}).items() if key not in own}
    vehicle, traces = as_vehicle(vehicle).with_changes(shared), cycles_by_name(cycles)
    kind = benchmark_kind(vehicle, objective)
    try:
        vehicle, assumed = with_law(vehicle)
    except InputError as error:
        if objective == "life":
            raise
        assumed = [f"Life is not scored, as {error.message}"]
    benchmark = kind(vehicle, objective, dt_s)
    named = by_name(benchmark.usual if controllers is None else controllers, "--controllers")
    cars = {name: benchmark.with_controller(c).with_changes(own) for name, c in named.items()}
    page = Page(
        f"Controllers in {vehicle.name}", notes=[*vehicle.notes, *benchmark.notes, *assumed]
    )
    rows: list[dict[str, Any]] = []
    first_runs: dict[str, Any] = {}
    baselines: dict[str, tuple[float, Any]] = {}
    references = [car for car in benchmark.references() if car is not None]
    entrants = [*references, *cars.values()]
    driven = runs_by_cycle(benchmark, entrants, list(traces.values()), progress)
    for (cycle, trace), runs in zip(traces.items(), driven, strict=True):
        baseline, best = runs[0].result, runs[1].result if len(references) > 1 else None
        baselines[cycle] = benchmark.score(baseline, baseline, best)[0][benchmark.drawn], baseline
        for (name, car), (result, seconds) in zip(cars.items(), runs[-len(cars) :], strict=True):
            block = car.blocks["controller"]
            assert isinstance(block, Strategy)
            facts = {
                "trained_on_cycle": block.has_seen(trace.duration_s, trace.distance_km),
                "sees_ahead": traits_of(car).sees_ahead,
                "ns_per_step": 1e9 * seconds / len(result["time_s"]),
                "optimum_error_pct": benchmark.error_pct,
            }
            scores, doubts = benchmark.score(result, baseline, best)
            if traits_of(car).asks_python and name not in first_runs:
                doubts += _unrepeatable(result, benchmark.drive(car, trace))
            summary = result.summary | {"warnings": result.summary["warnings"] + doubts}
            rows.append({"controller": name, "cycle": cycle, **scores, **facts, **summary} | scores)
            first_runs.setdefault(name, result)
            page.warnings += [f"{name} on {cycle}: {w}" for w in summary["warnings"]]
        rivals = rows[-len(cars) :]
        for row, rank in zip(rivals, _ranks([r[benchmark.ranking] for r in rivals]), strict=True):
            row["rank"] = rank
    page.notes += dict.fromkeys(note for row in rows for note in ageing_notes(row))
    by_rank = np.lexsort(([row["rank"] for row in rows], np.arange(len(rows)) // len(cars)))

    def draw(_: Table) -> Chart:
        values = {cycle: value for cycle, (value, _) in baselines.items()}
        usual = Baseline(benchmark.baseline_name, values, next(iter(baselines.values()))[1])
        ranked = [rows[row] for row in by_rank]
        return bench_chart(
            page.title, ranked, benchmark.drawn, first_runs, benchmark.signals, usual
        )

    def inputs() -> dict[str, str]:
        documents = {f"vehicle with {name}": car.to_dict() for name, car in cars.items()}
        return inputs_of(documents, list(traces.values()), {"dt_s": dt_s, "objective": objective})

    shown = ("cycle", "rank", "controller", *benchmark.shown, "trained_on_cycle", "sees_ahead")
    return Table(columns_of(rows), page, shown, draw, inputs, by_rank)
