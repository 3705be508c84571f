"""softdyno bench and train"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

from softdyno.cli import arguments as arg
from softdyno.cli.output import present, progress_bar, tell
from softdyno.errors import InputError


def _cycles(text: str | None, reading: arg.Reading) -> Any:
    from softdyno.vehicle.description.named import cycles_by_name

    return None if text is None else cycles_by_name(arg.names(text), **reading)


def _sources(text: str | None, reading: arg.Reading) -> Any:
    """What --random-from names: kinds of road, or else cycles."""
    from softdyno.files.cycles.random_cycles import SOURCES

    is_kind = text is not None and not SOURCES.keys().isdisjoint(arg.names(text))
    return arg.names(text or "") if is_kind else _cycles(text, reading)


@arg.reads_cycles
def bench(
    context: Context,
    vehicle: Annotated[
        str | None, Argument(metavar="VEHICLE", help="A bundled vehicle, or a file.")
    ] = None,
    *,
    controllers: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help="Bundled names, part files, my.py:name or own. Default: all bundled ones.",
        ),
    ] = None,
    cycles: arg.CycleNames = "udds,hwfet,us06",
    random_cycles: arg.RandomCycles = None,
    random_from: arg.RandomFrom = None,
    noise: arg.NoiseScale = 0.0,
    vary: arg.VariedKeys = None,
    seed: arg.Seed = 0,
    objective: Annotated[
        str, Option(help="What a bank's optimum minimises: rms, or life for the cycle ageing.")
    ] = "rms",
    battery: arg.BatteryName = None,
    settings: arg.Settings = None,
    ambient_c: arg.Ambient = None,
    dt: arg.Step = 1.0,
    rerun: Annotated[
        Path | None,
        Option(metavar="FILE", help="Repeat a saved .json, and say whether its figures agree."),
    ] = None,
    out: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE", help="The runs as .csv, the overall table as .tex or .md, or .json."
        ),
    ] = None,
    plot: arg.PlotFile = None,
    report: arg.ReportFile = None,
    as_json: arg.AsJson = False,
    reading: arg.Reading,
) -> None:
    """Rank controllers against each other and against the optimum."""
    from softdyno.studies.bench.bench import bench
    from softdyno.studies.bench.ranking import SUFFIXES, data_of
    from softdyno.studies.bench.rerun import rerun_bench

    arg.check_outputs(plot=plot, report=report)
    for path in out or ():
        arg.check_outputs(path, SUFFIXES)
    chosen = None if controllers is None else arg.names(controllers)
    with progress_bar("Benchmarking") as progress:
        if rerun is not None:
            _refuse_settings(context)
            ranking = rerun_bench(rerun, chosen, progress=progress)
        elif vehicle is None:
            raise InputError("name a VEHICLE, or a saved benchmark with --rerun FILE.")
        else:
            keys = arg.with_ambient(settings, ambient_c)
            car, later = arg.assemble(vehicle, keys, waiting="controller", battery=battery)
            ranking = bench(
                car,
                chosen,
                _cycles(cycles if arg.is_given(context, "cycles") else None, reading),
                random_cycles=random_cycles,
                random_from=_sources(random_from, reading),
                seed=seed,
                noise=noise,
                vary=arg.parse_ranges(vary),
                objective=objective,
                dt_s=dt,
                changes=later,
                progress=progress,
            )
    for path in out or ():
        ranking.save(path)
    present(ranking, data_of(ranking) if as_json else {}, plot, report, as_json)


def _refuse_settings(context: Context) -> None:
    for option in context.command.params:
        is_output = option.name in ("rerun", "controllers", "out", "plot", "report", "as_json")
        if not is_output and arg.is_given(context, str(option.name)):
            typed = "VEHICLE" if option.name == "vehicle" else option.opts[0]
            raise InputError(f"--rerun takes all settings from its file. Leave {typed} out.")


@arg.reads_cycles
def train(
    context: Context,
    vehicle: arg.VehicleName,
    *,
    out: arg.PartFile,
    cycles: arg.CycleNames = "udds",
    random_cycles: arg.RandomCycles = None,
    random_from: arg.RandomFrom = None,
    noise: arg.NoiseScale = 0.0,
    vary: arg.VariedKeys = None,
    batch: Annotated[
        int | None, Option(metavar="N", help="Number of cycles in each generation. Default: all.")
    ] = None,
    method: Annotated[str, Option(help="genetic, cma or imitate.")] = "cma",
    controller: Annotated[
        str | None,
        Option(metavar="NAME|FILE", help="Controller to tune. Default: a new network."),
    ] = None,
    validation: Annotated[
        str | None, Option(metavar="X,Y", help="Held-out cycles, which select the best generation.")
    ] = None,
    objective: Annotated[
        str | None,
        Option(
            help="rms, peak, loss, wear, life, fuel, swings, hc, co, nox, pm, or a mix: "
            "fuel=9,nox=1. Default: fuel in a hybrid, otherwise rms."
        ),
    ] = None,
    hidden: Annotated[
        str | None, Option(metavar="N,N", help="Sizes of a new network's layers.")
    ] = None,
    generations: Annotated[
        int | None, Option(metavar="N", help="Number of generations. Default: by method.")
    ] = None,
    population: Annotated[
        int | None, Option(metavar="N", help="Size of the population. Default: by method.")
    ] = None,
    mutation: Annotated[
        float | None, Option(help="Mutation rate of the genetic method. Default: 0.01.")
    ] = None,
    dt: Annotated[
        float | None,
        Option("--dt", metavar="S", help="Time step in seconds. Default: 1, or 0.1 for genetic."),
    ] = None,
    seed: arg.Seed = 0,
    runs: Annotated[
        int, Option(metavar="N", help="Train from this many seeds, and keep the best.")
    ] = 1,
    threads: arg.Threads = None,
    scheduler: arg.Scheduler = None,
    checkpoint: Annotated[
        Path | None,
        Option(metavar="FILE", help="File for the checkpoint. Default: beside --out, until done."),
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Continue from the checkpoint.")] = False,
    battery: arg.BatteryName = None,
    settings: arg.Settings = None,
    ambient_c: arg.Ambient = None,
    plot: arg.PlotFile = None,
    report: arg.ReportFile = None,
    as_json: arg.AsJson = False,
    reading: arg.Reading,
) -> None:
    """Train a neural controller for a bank or a hybrid, or tune another."""
    from softdyno.training.train import checkpoints, train
    from softdyno.vehicle.assembly.controllers import controller_blocks
    from softdyno.vehicle.vehicle import traits_of

    arg.check_outputs(out, arg.PART_SUFFIXES, plot, report, kind="controller part")
    car, later = arg.assemble(
        vehicle, arg.with_ambient(settings, ambient_c), waiting="controller", battery=battery
    )
    if later and not controller:
        raise InputError(f"--set {next(iter(later))} needs a --controller to set it in.")
    initial = None
    if controller:
        section = next(iter(controller_blocks(controller, car.blocks, traits_of(car))))
        initial = car.with_controller(controller).with_changes(later).blocks[section]
    kept = checkpoint or out.with_suffix(".checkpoint.h5")
    if kept.absolute() == out.absolute():
        raise InputError(f"{out} is also the checkpoint, and would be lost. Name another file.")
    try:
        with progress_bar("Training") as progress:
            fit = train(
                car,
                _cycles(cycles if arg.is_given(context, "cycles") else None, reading),
                method,
                controller=initial,
                validation=_cycles(validation or None, reading),
                random_cycles=random_cycles,
                random_from=_sources(random_from, reading),
                noise=noise,
                vary=arg.parse_ranges(vary),
                batch=batch,
                objective=objective,
                hidden=arg.values(hidden),
                generations=generations,
                population=population,
                mutation=mutation,
                dt_s=dt,
                seed=seed,
                runs=runs,
                threads=threads,
                scheduler=scheduler,
                checkpoint=kept,
                resume=resume,
                progress=progress,
            )
    except KeyboardInterrupt:
        if kept.exists():
            tell(f"Stopped. The training so far is in {kept}; add --resume to go on.")
        raise
    fit.save(out)
    for path in checkpoints(kept, runs) if checkpoint is None and not scheduler else ():
        path.unlink(missing_ok=True)
    rival = "ecms" if traits_of(car).is_hybrid else "filter"
    hint = f"Wrote {out}. Rank it: softdyno bench {vehicle} --controllers {rival},{out},optimum"
    present(fit, fit.summary, plot, report, as_json, [hint])
