"""softdyno run"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from softdyno.cli import arguments as arg
from softdyno.cli.output import emit
from softdyno.report.page import page_of


@arg.reads_files("voltage_unit", "current_unit", "current_sign", "current_a", "temperature_c")
def run(
    vehicle: arg.VehicleName,
    cycle: Annotated[str, Argument(metavar="CYCLE", help="A bundled cycle, or a file.")],
    *,
    settings: arg.Settings = None,
    dt: arg.Step = 1.0,
    repeat: arg.Repeat = 1,
    until_empty: Annotated[
        bool, Option("--until-empty", help="Repeat until the battery is empty, for the range.")
    ] = False,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Save every signal: .h5, .csv or .mat.")
    ] = None,
    plot: arg.PlotFile = None,
    as_json: arg.AsJson = False,
    reading: arg.Reading,
) -> None:
    """Drive a vehicle over a cycle."""
    from softdyno.files.cycle_reader import load_cycle
    from softdyno.vehicle.result import SUFFIXES
    from softdyno.vehicle.simulation import simulate
    from softdyno.vehicle.vehicle import load_vehicle

    arg.check_outputs(out, SUFFIXES, plot, inputs=(vehicle, cycle))
    car = load_vehicle(vehicle, arg.parse_settings(settings))
    trace = load_cycle(cycle, **reading)
    result = simulate(car, trace, dt_s=dt, repeat=repeat, until_empty=until_empty)
    if out:
        result.save(out)
    if plot:
        result.plot(plot)
    page = page_of(result)
    page.notes += [note for note in trace.notes if "assumed" in note]
    emit(page, result.summary, as_json)
