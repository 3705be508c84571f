"""Trains a power-split controller, and scores it with the ordinary engine."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from softdyno.blocks.catalog import model_name
from softdyno.blocks.control.bank.controller import Strategy
from softdyno.blocks.control.bank.learned import Learned
from softdyno.blocks.control.bank.neural import NeuralController
from softdyno.blocks.control.bank.thesis import ThesisNetwork
from softdyno.blocks.control.hybrid.neural import NeuralManager
from softdyno.blocks.network import Networked
from softdyno.errors import InputError, as_list, check_choice, check_whole, refuse_unused
from softdyno.files.disk import PathLike, check_output
from softdyno.files.store.documents import HDF5_SUFFIXES
from softdyno.fitting.fit import Fit
from softdyno.parallel.cluster import on_cluster
from softdyno.parallel.threads import Progress, part_of, quiet, thread_count
from softdyno.report.chart import Chart
from softdyno.report.page import Page
from softdyno.report.plots.training import training_chart
from softdyno.training.checkpoint import History
from softdyno.training.population import objective_weights
from softdyno.training.trainer import Trainer, plant_kind
from softdyno.vehicle.ageing import with_law
from softdyno.vehicle.assembly.controllers import controller_blocks
from softdyno.vehicle.description.named import Cycles, cycles_by_name, with_random_cycles
from softdyno.vehicle.disturbances import Disturbances, Ranges
from softdyno.vehicle.part import Part
from softdyno.vehicle.runs.columns import charges_on
from softdyno.vehicle.vehicle import Vehicle, as_vehicle, traits_of

#: Each method's usual generations, population and step in seconds.
METHODS = {"genetic": (200, 20, 0.1), "cma": (1200, 32, 1.0), "imitate": (1, 4, 1.0)}
THESIS_MUTATION = 0.01
#: A hybrid is driven whole and twice for each member, and its network is smaller.
_HYBRID_GENERATIONS = 300


def train(
    vehicle: PathLike | Vehicle,
    cycles: Cycles | None = None,
    method: str = "cma",
    *,
    controller: Any = None,
    validation: Cycles | None = None,
    random_cycles: int | None = None,
    random_from: Cycles | None = None,
    noise: float = 0.0,
    vary: Ranges | None = None,
    batch: int | None = None,
    objective: str | Mapping[str, float] | None = None,
    hidden: Sequence[int] = (),
    generations: int | None = None,
    population: int | None = None,
    mutation: float | None = None,
    dt_s: float | None = None,
    seed: int = 0,
    runs: int = 1,
    threads: int | None = None,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
    resume: bool = False,
    progress: Progress = quiet,
) -> Fit:
    """Train a neural controller, or tune the parameters of another.

    Parameters
    ----------
    vehicle : str, path or Vehicle
        One with a bank, or a hybrid.
    cycles : str, path, Cycle or a list of them, optional
        Bundled names, files, folders of files, or cycles. Default: UDDS, unless there are random
        cycles.
    method : str
        "cma" is the evolution strategy CMA-ES, "genetic" is the method and the network of Dueck
        (2020), and "imitate" learns from the optimum.
    controller : optional
        One to tune or to start from, as `Vehicle.with_controller` takes it. Default: a new network.
    validation : str, path, Cycle or a list of them, optional
        Cycles that are not trained on. The generation that does best on them is kept.
    random_cycles : int, optional
        Also train on so many random cycles, from a stream that no benchmark uses.
    random_from : str, path, Cycle or a list of them, optional
        What those are modelled on, as `random_cycles` takes it.
    noise : float
        The scale of the sensors' errors, where 1 is realistic. Each generation draws new ones.
    vary : dict, optional
        Keys of the plant, each with a low and a high value. Each cycle gets a value between them.
    batch : int, optional
        Each generation drives only so many of the cycles, in turn. Default: all.
    objective : str or dict, optional
        "rms", "peak", "loss", "wear", "life", "fuel", "swings", "hc", "co", "nox" or "pm", or
        weights by those names. Default: a hybrid's fuel, or the battery's RMS current.
    hidden : list of int, optional
        The sizes of a new network's hidden layers.
    generations, population : int, optional
        Default: 200 of 20 for "genetic", and 1,200 of 32 for "cma". That takes 300 in a hybrid, and
        60 of 12 to tune a controller.
    mutation : float, optional
        The share of genes that "genetic" mutates.
    dt_s : float, optional
        The step in s. Default: the method's own.
    seed : int
        The same seed gives the same result.
    runs : int
        Of this many trainings, with seeds from `seed` up, the best is kept.
    threads : int, optional
        Default: all cores. The result is the same.
    scheduler : str, optional
        The address of a Dask scheduler that you trust, to share the work.
    checkpoint : str or path, optional
        A file into which the state is written as it goes.
    resume : bool
        Go on from the checkpoint.
    progress : callable, optional
        Is called with the work done and the total.

    Returns
    -------
    Fit
        The controller as its `part`, and its scores in the summary.

    References
    ----------
    Dueck (2020). Neural Network Trained via Reinforced Learning as Control for a Battery
    Super-Capacitor Hybrid Energy Storage System in Electric Vehicles. Thesis, University of British
    Columbia.

    Hansen and Ostermeier (2001). Completely Derandomized Self-Adaptation in Evolution Strategies.
    doi:10.1162/106365601750190398.

    Examples
    --------
    >>> fit = train("hess-ev", ["udds", "us06"], validation="nycc", generations=100)
    >>> bench("hess-ev", [fit.part, "optimum"], "nedc")
    """
    check_choice("--method", method, METHODS)
    vehicle = as_vehicle(vehicle)
    kind = plant_kind(vehicle)
    weights = objective_weights(
        kind.headline if objective is None else objective, kind.objectives(vehicle)
    )
    vehicle, assumed = with_law(vehicle) if "life" in weights else (vehicle, [])
    hidden = as_list(hidden)
    if method != "genetic":
        refuse_unused(method, mutation=mutation)
    if method == "imitate":
        refuse_unused(method, generations=generations, population=population, batch=batch)
    initial = _initial(vehicle, controller, method, hidden)
    usual_generations, usual_population, usual_dt = METHODS[method]
    if traits_of(vehicle).is_hybrid:
        usual_generations, usual_dt = min(usual_generations, _HYBRID_GENERATIONS), 1.0
    if not isinstance(initial, type | Networked):
        usual_generations, usual_population = 60, 12
    disturbances = Disturbances.checked(vehicle, noise, vary, seed)
    trained_on = with_random_cycles(cycles, "udds", random_cycles, seed, random_from, True)
    trainer = Trainer(
        vehicle,
        initial,
        list(trained_on.values()),
        list(cycles_by_name(validation).values()) if validation else [],
        method,
        weights,
        tuple(hidden) or (initial.usual_hidden if controller is None else ()),
        usual_generations if generations is None else generations,
        usual_population if population is None else population,
        THESIS_MUTATION if mutation is None else mutation,
        usual_dt if dt_s is None else dt_s,
        seed,
        disturbances,
        batch,
    )
    _check(trainer)
    check_whole("--runs", runs, 1, 10_000)
    seeds, threads = range(seed, seed + runs), thread_count(threads)
    if resume and (checkpoint is None or scheduler or method == "imitate"):
        raise InputError(
            "--resume needs the checkpoint of a genetic or cma training on this machine."
        )
    found = {}
    if scheduler:
        for own, outcome in on_cluster(scheduler, functools.partial(_one_run, trainer), seeds):
            found[own] = outcome
            progress(len(found), runs)
    else:
        paths = (
            [None] * runs if checkpoint is None else _checked(checkpoints(checkpoint, runs), resume)
        )
        for number, (own, path) in enumerate(zip(seeds, paths, strict=True)):
            going_on = resume and (number == 0 or (path is not None and path.exists()))
            found[own] = replace(trainer, seed=own).run(
                threads, path, going_on, part_of(progress, number, runs)
            )
    fits = [_report(replace(trainer, seed=own), *found[own], assumed) for own in seeds]
    best = max(fits, key=lambda fit: fit.summary["objective_reduction_pct"])
    best.summary["objective_reduction_by_seed_pct"] = [
        fit.summary["objective_reduction_pct"] for fit in fits
    ]
    return best


def _one_run(trainer: Trainer, seed: int) -> tuple[Part, History]:
    return replace(trainer, seed=seed).run(threads=1)


def checkpoints(first: PathLike, runs: int) -> list[Path]:
    """The checkpoint of each run."""
    path = check_output(first, *HDF5_SUFFIXES)
    return [path, *(path.with_stem(f"{path.stem}-{number}") for number in range(2, runs + 1))]


def _initial(vehicle: Vehicle, controller: Any, method: str, hidden: Sequence[int]) -> Any:
    traits = traits_of(vehicle)
    if not (traits.is_hybrid or traits.steers_bank):
        raise InputError(
            f"train needs a supercapacitor bank behind a dcdc converter, or a hybrid, and "
            f"{vehicle.name} is neither. Use hess-ev, or add [bank] and [converter]."
        )
    if controller is None and traits.is_hybrid:
        return NeuralManager
    if controller is None:
        return ThesisNetwork if method == "genetic" else NeuralController
    section = next(iter(controller_blocks(controller, vehicle.blocks, traits)))
    block = vehicle.with_controller(controller).blocks[section]
    name = model_name(type(block))
    if hidden:
        raise InputError("--hidden is for a new network. Leave it out, or --controller.")
    if not isinstance(block, Networked):
        if method == "imitate":
            raise InputError(
                f"imitate trains networks. Tune the {name} controller with --method cma."
            )
        if not isinstance(block, Strategy) or len(block.tunable) < 1 + (method == "cma"):
            raise InputError(
                f"the {name} controller has too little to tune. A Controller or a Manager "
                "lists its parameters' ranges in `tunable`; cma needs two or more."
            )
    return block


def _check(trainer: Trainer) -> None:
    check_whole("--generations", trainer.generations, 1, 100_000)
    check_whole("--population", trainer.population, 4, 1000)
    if trainer.batch is not None:
        check_whole("--batch", trainer.batch, 1, len(trainer.cycles))
    check_whole("the number of layers in --hidden", max(len(trainer.hidden), 1), 1, 4)
    for size in trainer.hidden:
        check_whole("--hidden", size, 1, 60)
    for held in trainer.validation:
        if any(np.array_equal(held.speed_mps, cycle.speed_mps) for cycle in trainer.cycles):
            raise InputError(
                f"--validation: {held.name} is trained on too. Hold out another cycle."
            )
    if not 0 <= trainer.mutation <= 1:
        raise InputError(f"--mutation must be from 0 to 1, not {trainer.mutation}.")
    for cycle in (*trainer.cycles, *trainer.validation):
        if "temperature_c" in cycle.weather:
            raise InputError(f"{cycle.name}: training takes its temperature from --ambient-c.")
    planned = ["fuel"] if traits_of(trainer.vehicle).is_hybrid else ["rms", "life"]
    if trainer.method == "imitate" and list(trainer.objective) not in [[own] for own in planned]:
        raise InputError(
            f"there is an optimum for {' and '.join(planned)}. For another --objective, use cma."
        )


def _checked(paths: list[Path], resume: bool) -> Sequence[Path | None]:
    for path in paths:
        if path.exists() and not resume:
            raise InputError(
                f"{path} holds an earlier training. Add --resume to go on, or delete it."
            )
    return paths


def _report(trainer: Trainer, part: Part, history: History, notes: list[str]) -> Fit:
    kind = plant_kind(trainer.vehicle)
    headline = f"{kind.headline}_reduction_pct"
    rows: list[dict[str, Any]] = []
    warnings = list(trainer.vehicle.with_controller(part.block).warnings)
    for use, cycles in (("training", trainer.cycles), ("validation", trainer.validation)):
        for cycle in cycles:
            car = trainer.disturbed(cycle)
            if charges_on(car, [cycle]):
                warnings.append(
                    f"Training leaves out the charge_kw of {cycle.name}, but its scores include it."
                )
            pair = car.with_controller(part.block), kind.baseline(car)
            names = {kind.headline: 0.0, **trainer.objective}
            (own, said), (idle, more) = (kind.scored(c, cycle, trainer.dt_s, names) for c in pair)
            warnings += [f"On {cycle.name}: {warning}" for warning in dict.fromkeys(said + more)]
            gains = {
                f"{n}_reduction_pct": 100 * float(1 - a / b)
                for n, a, b in zip(names, own, idle, strict=True)
            }
            rows.append({"cycle": cycle.name, "used_for": use, **gains})
    figures = {
        f"{use}_{headline}": float(np.mean(gains_))
        for use in ("training", "validation")
        if (gains_ := [row[headline] for row in rows if row["used_for"] == use])
    }
    choosing = rows[len(trainer.cycles) :] or rows
    gained = np.mean(
        [
            sum(w * row[f"{n}_reduction_pct"] for n, w in trainer.objective.items())
            for row in choosing
        ]
    )
    title = f"{part.name}, trained by {trainer.method}"
    note = "The controller has seen all these cycles. To score it on others, use softdyno bench."
    if traits_of(trainer.vehicle).is_hybrid:
        note += " Reductions are against the vehicle's own controller."
    page = Page(title[0].upper() + title[1:], figures, {"": rows[:40]}, [note, *notes], warnings)
    curves = {
        "best member": [100 - 100 * float(costs.min()) for costs in history.costs],
        "mean member": [100 - 100 * float(costs.mean()) for costs in history.costs],
    }
    if trainer.validation:
        curves["best, on validation"] = [100 - 100 * cost for cost in history.selection]

    def draw() -> Chart:
        block, bars = part.block, {row["cycle"]: row[headline] for row in rows[:15]}
        inputs = {}
        if isinstance(block, Learned | NeuralManager):
            sizes = np.abs(block.network().matrices()[0][:, 1:]).mean(axis=0)
            inputs = dict(zip(block.input_names, sizes.tolist(), strict=True))
        return training_chart(page.title, curves if history.costs else {}, inputs, headline, bars)

    plain = {
        k: v
        for k, v in vars(trainer).items()
        if k not in ("vehicle", "initial", "cycles", "validation", "disturbances") and v is not None
    }
    plain |= {"noise": trainer.disturbances.noise} if trainer.disturbances.noise else {}
    plain |= {"vary": dict(trainer.disturbances.vary)} if trainer.disturbances.vary else {}
    summary = {
        "method": trainer.method,
        "seed": trainer.seed,
        **figures,
        "objective_reduction_pct": float(gained),
        "rows": rows,
        "warnings": warnings,
    }
    return Fit(
        part,
        summary | {"learning_curve_pct": curves["best member"]},
        page,
        draw,
        plain | trainer.vehicle.to_dict(),
    )
