"""Several controllers in one car, over several cycles, each beside the optimum."""

import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from softdyno.blocks.control.bank.controller import Off, Strategy
from softdyno.blocks.electric.dcdc import DcDc
from softdyno.errors import InputError, check_choice
from softdyno.files.cycle import Cycle
from softdyno.files.disk import PathLike
from softdyno.parallel.threads import Progress, quiet
from softdyno.report.columns import columns_of
from softdyno.report.page import Page
from softdyno.report.table import Table
from softdyno.studies.bench.split_scores import SCORED, ratio, same_work, split_scores
from softdyno.vehicle.assembly.ageing import aiming_at_life, with_law
from softdyno.vehicle.named import Cycles, by_name, cycles_by_name
from softdyno.vehicle.runs.handover import afresh
from softdyno.vehicle.runs.result import Result, inputs_of
from softdyno.vehicle.runs.simulation import simulate
from softdyno.vehicle.vehicle import Vehicle, as_vehicle, system_of, traits_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Gives a run's scores, and why any of them are void.
Scorer = Callable[[Result], tuple[dict[str, float], list[str]]]
#: The optimum is planned on a grid, so a controller may pass it by this much.
_MOST_SHARE_PCT = 100.5
_AGAINST_OPTIMUM = ("share_of_optimum_pct", "fuel_over_optimum_pct")


def _void(scores: dict[str, float], keys: Iterable[str]) -> dict[str, float]:
    return scores | {key: math.nan for key in keys if key in scores}


def _held_to_optimum(
    scores: dict[str, float], own: Result, best: Result
) -> tuple[dict[str, float], list[str]]:
    """The scores, without those against the optimum if that is no bound for this run."""
    if not same_work(own, best):
        reason = "It drove another trace than the optimum, as the powertrain's limits hold one back"
    elif scores["share_of_optimum_pct"] > _MOST_SHARE_PCT:
        reason = "It did better than the optimum, whose plan is not exact for this battery or day"
    else:
        return scores, []
    return _void(scores, _AGAINST_OPTIMUM), [f"{reason}, so it is not ranked against it."]


def _with_controller(vehicle: Vehicle, controller: Any, objective: str) -> Vehicle:
    """The optimum is that of the objective."""
    car = vehicle.with_controller(controller)
    return aiming_at_life(car) if objective == "life" else car


def _split_scorer(vehicle: Vehicle, cycle: Cycle, dt_s: float, objective: str) -> Scorer:
    switched_off = vehicle.with_block("controller", Off())
    steered = traits_of(vehicle).steers_bank
    if not steered:
        switched_off = switched_off.with_block("converter", DcDc(max_current_a=0.0))
    idle = simulate(switched_off, cycle, dt_s=dt_s)
    best = None
    if steered:
        best = simulate(_with_controller(vehicle, "optimum", objective), cycle, dt_s=dt_s)

    def score(result: Result) -> tuple[dict[str, float], list[str]]:
        scores = split_scores(result, idle, best, objective)
        if not same_work(result, idle):
            return _void(scores, scores.keys() - {"papr_pavr"}), [
                "It drove another trace than the car with the converter off, as the stores' limits "
                "hold one back, so it is not ranked. Use a gentler cycle or wider limits."
            ]
        return _held_to_optimum(scores, result, best) if best else (scores, [])

    return score


def _fuel_scorer(vehicle: Vehicle, cycle: Cycle, dt_s: float, objective: str) -> Scorer:
    best = simulate(vehicle.with_controller("optimum"), cycle, dt_s=dt_s, balance_charge=True)

    def score(result: Result) -> tuple[dict[str, float], list[str]]:
        share = ratio(*(run.summary["balanced_fuel_l_per_100km"] for run in (best, result)))
        scores = {
            "rms_reduction_pct": math.nan,
            "share_of_optimum_pct": 100 * share,
            "fuel_over_optimum_pct": 100 * (ratio(1, share) - 1),
        }
        return _held_to_optimum(scores, result, best)

    return score


def _unrepeatable(first: Result, again: Result) -> list[str]:
    if np.array_equal(first["battery.current_a"], again["battery.current_a"]):
        return []
    return [
        "A second run gave another result, so the controller is random, or keeps state that "
        "cannot be reset. Keep state in a class, which is made anew for each run."
    ]


class _Contest(NamedTuple):
    """How the controllers of one kind of vehicle are run, scored and shown."""

    usual: Sequence[str]
    scorer: Callable[[Vehicle, Cycle, float, str], Scorer]
    settings: Mapping[str, Any]
    shown: Sequence[str]
    signals: Mapping[str, str]
    note: str


_BANK_CONTEST = _Contest(
    ("rule", "filter", "neural", "predictive", "optimum"),
    _split_scorer,
    {},
    (
        "rms_reduction_pct",
        "cycle_life_gain_pct",
        "share_of_optimum_pct",
        "peak_reduction_pct",
        "wear_reduction_pct",
        "added_energy_pct",
    ),
    {"battery.current_a": "Battery current (A)", "bank.voltage_v": "Bank voltage (V)"},
    "Scores are against the same car with the converter off. Cycle life leaves out the ageing "
    "with time, which softdyno life adds.",
)
_FUEL_CONTEST = _Contest(
    ("thermostat", "follower", "assist", "ecms", "optimum"),
    _fuel_scorer,
    {"balance_charge": True},
    (
        "balanced_fuel_l_per_100km",
        "fuel_over_optimum_pct",
        "share_of_optimum_pct",
        "engine_starts",
        "ageing_cycles",
    ),
    {"battery.soc": "State of charge", "engine.power_w": "Engine power (W)"},
    "Each run starts from the SOC that it comes closest to ending at.",
)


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
    """A row for each controller on each cycle; without `controllers`, for the bundled ones.

    Each is anything that `Vehicle.with_controller` takes, and `changes` sets keys for all of them.
    A score against a run that drove another trace is NaN, and a warning says why.
    With the `objective` "life", a bank's optimum and the share of it are those of cycle ageing.
    """
    check_choice("--objective", objective, SCORED)
    own = {key: value for key, value in (changes or {}).items() if key.startswith("controller.")}
    shared = {key: value for key, value in (changes or {}).items() if key not in own}
    vehicle, traces = as_vehicle(vehicle).with_changes(shared), cycles_by_name(cycles)
    traits = traits_of(vehicle)
    contest = _FUEL_CONTEST if traits.is_hybrid else _BANK_CONTEST
    if not (traits.is_hybrid or traits.has_bank):
        raise InputError(
            f"{vehicle.name} has no supercapacitor bank and is no hybrid, so there is no power "
            "to split. Use hess-ev, series-hev or parallel-hev, or add [bank] and [converter]."
        )
    if traits.is_hybrid and objective != "rms":
        raise InputError("--objective is for a car with a bank. A hybrid is ranked by its fuel.")
    try:
        vehicle, assumed = with_law(vehicle)
    except InputError as error:
        if objective == "life":
            raise
        assumed = [f"Life is not scored, as {error.message}"]
    named = by_name(contest.usual if controllers is None else controllers, "--controllers")
    cars = {
        name: _with_controller(vehicle, c, objective).with_changes(own) for name, c in named.items()
    }
    page = Page(f"Controllers in {vehicle.name}", notes=[*vehicle.notes, contest.note, *assumed])
    rows: list[dict[str, Any]] = []
    first_runs: dict[str, Any] = {}
    for cycle, trace in traces.items():
        score = contest.scorer(vehicle, trace, dt_s, objective)
        for name, car in cars.items():
            block = car.blocks["controller"]
            assert isinstance(block, Strategy) and system_of(car).advance is not None
            began = time.perf_counter()
            result = simulate(afresh(car), trace, dt_s=dt_s, **contest.settings)
            facts = {
                "trained_on_cycle": block.has_seen(trace.duration_s, trace.distance_km),
                "sees_ahead": traits_of(car).sees_ahead,
                "ns_per_step": 1e9 * (time.perf_counter() - began) / len(result["time_s"]),
            }
            scores, doubts = score(result)
            if traits_of(car).asks_python and name not in first_runs:
                doubts += _unrepeatable(result, simulate(afresh(car), trace, **result.settings))
            result.summary["warnings"] += doubts
            rows.append({"controller": name, "cycle": cycle, **scores, **facts, **result.summary})
            first_runs.setdefault(name, result)
            page.warnings += [f"{name} on {cycle}: {w}" for w in result.summary["warnings"]]
            progress(len(rows), len(cars) * len(traces))

    def draw(_: Table) -> "Figure":
        from softdyno.report.plots.bench import bench_figure

        return bench_figure(
            page.title, rows, contest.shown[objective == "life"], first_runs, contest.signals
        )

    def inputs() -> dict[str, str]:
        documents = {f"vehicle with {name}": car.to_dict() for name, car in cars.items()}
        return inputs_of(documents, list(traces.values()), {"dt_s": dt_s, "objective": objective})

    shown = ("controller", "cycle", *contest.shown, "trained_on_cycle", "sees_ahead")
    return Table(columns_of(rows), page, shown, draw, inputs)
