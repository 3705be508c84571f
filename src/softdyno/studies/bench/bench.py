"""Several controllers in one car, over several cycles, each beside the optimum."""

from collections.abc import Mapping
from typing import Any

from softdyno.files.disk import PathLike
from softdyno.parallel.threads import Progress, quiet
from softdyno.studies.bench.entries import Entries, entered
from softdyno.studies.bench.ranking import Ranking
from softdyno.studies.bench.scoring import ranked
from softdyno.vehicle.description.named import Cycles, with_random_cycles
from softdyno.vehicle.disturbances import Disturbances, Ranges
from softdyno.vehicle.vehicle import Vehicle, as_vehicle

USUAL_CYCLES = ("udds", "hwfet", "us06")


def bench(
    vehicle: PathLike | Vehicle,
    controllers: Any = None,
    cycles: Cycles | None = USUAL_CYCLES,
    *,
    random_cycles: int | None = None,
    random_from: Cycles | None = None,
    seed: int = 0,
    noise: float = 0.0,
    vary: Ranges | None = None,
    objective: str = "rms",
    dt_s: float = 1.0,
    changes: Mapping[str, Any] | None = None,
    progress: Progress = quiet,
) -> Ranking:
    """Rank controllers against each other, a baseline and the optimum.

    An electric car's bank is scored by what it spares the battery, and a hybrid by its fuel. A
    score against a run that drove another trace is NaN, and a warning says why.

    Parameters
    ----------
    vehicle : str, path or Vehicle
        One with a bank, an engine and a battery, or a fuel cell.
    controllers : list or dict, optional
        Each is anything that `Vehicle.with_controller` takes, or "own" for the vehicle's own.
        Default: the bundled ones.
    cycles : str, path, Cycle or a list of them
        "random-30" is the set on which the bundled controllers' results are published.
    random_cycles : int, optional
        Drive so many random cycles of 15 minutes, and only those `cycles` that are given.
    random_from : str, path, Cycle or a list of them, optional
        What those are modelled on, as the function `random_cycles` takes it.
    seed : int
        Of the random cycles, the sensors' errors and the varied keys.
    noise : float
        The scale of the errors in what controllers see, where 1 is realistic. The optimum sees the
        truth.
    vary : dict, optional
        Keys of the plant, each with a low and a high value. Each cycle gets a value between them.
    objective : str
        With "life", a bank's optimum and the share of it are those of cycle ageing.
    dt_s : float
        The step in s.
    changes : dict, optional
        Keys that are set for all of them. If "own" is ranked, those of a controller are its alone.
    progress : callable, optional
        Is called with the work done and the total.

    Returns
    -------
    Ranking
        A table with a row for each controller on each cycle, in the order given, with its ``rank``
        there. Its `overall` has a row for each controller.

    Examples
    --------
    >>> bench("power-split-hev", ["ecms", "neural"], "us06")["fuel_over_optimum_pct"]
    """
    car, cars, origins, notes = entered(
        as_vehicle(vehicle), controllers, changes or {}, objective, dt_s
    )
    named = None if cycles is USUAL_CYCLES else cycles
    traces = with_random_cycles(named, USUAL_CYCLES, random_cycles, seed, random_from)
    drawn = Disturbances.checked(car, noise, vary, seed)
    if seed and not (random_cycles or drawn.vary or drawn.is_noisy(car)):
        notes.append("--seed does nothing without --random-cycles, --noise or --vary.")
    entries = Entries(car, cars, origins, traces, objective, dt_s, drawn, tuple(notes))
    return ranked(entries, progress)
