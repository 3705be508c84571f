"""softdyno sweep"""

import re
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from softdyno.cli import arguments as arg
from softdyno.cli.output import present_table, progress_bar, tell
from softdyno.errors import InputError, shorten
from softdyno.files.limits import MAX_SWEEP_RUNS
from softdyno.vehicle.typed import parse_value


def _values(key: str, text: str, sampled: bool) -> Any:
    """START:STOP:COUNT, LOW:HIGH for a sample, or a list. Tables go in brackets."""
    if not re.fullmatch(r"[^,:]*\d[^,:]*(:[^,:]*){1,2}", text) or ".py:" in text:
        tables = parse_value(f"[{text}]") if text.startswith("[") else None
        listed = tables if isinstance(tables, list) else arg.values(text)
        if sampled and all(type(value) in (int, float) for value in listed):
            raise InputError(f"--vary {key}: with --sobol, numbers are given as LOW:HIGH.")
        return listed
    numbers = [parse_value(part.strip()) for part in text.split(":")]
    finite = all(type(number) in (int, float) and abs(number) < 1e99 for number in numbers)
    if finite and sampled and len(numbers) == 2:
        return numbers
    if (
        not finite
        or sampled
        or len(numbers) == 2
        or type(numbers[2]) is not int
        or not 1 <= numbers[2] <= MAX_SWEEP_RUNS
    ):
        form = (
            "LOW:HIGH with --sobol"
            if sampled
            else f"START:STOP:COUNT, with a count from 1 to the limit of {MAX_SWEEP_RUNS:,}"
        )
        raise InputError(f"--vary {key}: {shorten(text)} must be A,B,C, or {form}.")
    import numpy as np

    return np.linspace(float(numbers[0]), float(numbers[1]), numbers[2])


@arg.reads_cycles
def sweep(
    vehicle: arg.VehicleName,
    *,
    cycles: arg.CycleNames = "udds",
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=VALUES",
            help="START:STOP:COUNT or A,B,C. KEY may be battery or controller.",
        ),
    ] = None,
    sobol: Annotated[
        int | None, Option(metavar="N", help="Sample N points; --vary then takes LOW:HIGH.")
    ] = None,
    cases: Annotated[
        Path | None, Option(metavar="FILE", help="A CSV file with a column for each key.")
    ] = None,
    seed: arg.Seed = 0,
    battery: arg.BatteryName = None,
    controller: arg.ControllerName = None,
    estimator: arg.EstimatorName = None,
    settings: arg.Settings = None,
    ambient_c: arg.Ambient = None,
    dt: arg.Step = 1.0,
    repeat: arg.Repeat = 1,
    until_empty: arg.UntilEmpty = False,
    out: Annotated[
        Path | None, Option(metavar="FILE", help=".h5 or .csv. Run the command again to resume.")
    ] = None,
    threads: arg.Threads = None,
    scheduler: arg.Scheduler = None,
    figures: Annotated[
        str | None, Option(metavar="A,B", help="The figures to show and plot.")
    ] = None,
    plot: arg.PlotFile = None,
    plot_kind: Annotated[
        str | None, Option(metavar="KIND", help="line, heatmap or pareto.")
    ] = None,
    report: arg.ReportFile = None,
    as_json: arg.AsJson = False,
    reading: arg.Reading,
) -> None:
    """Run a grid, a sample or a table of cases, on all cores or on a cluster."""
    from softdyno.blocks.storage.battery import OF_THE_PACK
    from softdyno.files.case_table import read_cases
    from softdyno.studies.sweeps.sweep import sweep
    from softdyno.vehicle.description.named import cycles_by_name

    arg.check_outputs(out, (".h5", ".hdf5", ".csv"), plot, report)
    settings = arg.with_ambient(settings, ambient_c)
    varied = {
        k: _values(k, text, sobol is not None)
        for k, text in arg.split_pairs(vary, "--vary").items()
    }
    table_of_cases, parts = (
        cases and read_cases(cases),
        {"battery": battery, "controller": controller, "estimator": estimator},
    )
    swept = {*varied, *(table_of_cases or ())}
    for key in (*arg.parse_settings(settings), *(part for part, given in parts.items() if given)):
        section, _, name = key.partition(".")
        if key in swept or (section in swept and (section != "battery" or name not in OF_THE_PACK)):
            raise InputError(
                f"{key} is also swept, which would undo it. Give it in --vary or --cases alone."
            )
    csv = out if out and out.suffix.lower() == ".csv" else None
    stream = csv.with_suffix(".unfinished.h5") if csv else out
    try:
        with progress_bar("Sweeping") as progress:
            table = sweep(
                arg.assemble(vehicle, settings, "", **parts)[0],
                cycles_by_name(arg.names(cycles), **reading),
                varied,
                sobol=sobol,
                cases=table_of_cases,
                seed=seed,
                dt_s=dt,
                repeat=repeat,
                until_empty=until_empty,
                out=stream,
                threads=threads,
                scheduler=scheduler,
                figures=arg.names(figures or ""),
                plot_kind=plot_kind,
                progress=progress,
            )
    except KeyboardInterrupt:
        if stream:
            tell(f"Stopped. The rows so far are in {stream}; run the same command to go on.")
        raise
    present_table(table, csv, plot, report, as_json)
    if csv and stream:
        stream.unlink()
