"""softdyno run"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from softdyno.cli import arguments as arg
from softdyno.cli.output import present


@arg.reads_cycles
def run(
    vehicle: arg.VehicleName,
    cycle: Annotated[str, Argument(metavar="CYCLE", help="A bundled cycle, or a file.")],
    *,
    settings: arg.Settings = None,
    battery: Annotated[
        str | None, Option(metavar="PART", help="Swap the cells, keeping voltage and energy.")
    ] = None,
    dt: arg.Step = 1.0,
    repeat: arg.Repeat = 1,
    until_empty: Annotated[
        bool, Option("--until-empty", help="Repeat until the battery is empty, for the range.")
    ] = False,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Save every signal: .h5, .csv or .mat.")
    ] = None,
    plot: arg.PlotFile = None,
    report: arg.ReportFile = None,
    as_json: arg.AsJson = False,
    reading: arg.Reading,
) -> None:
    """Drive a vehicle over a cycle."""
    from softdyno.files.cycle_reader import load_cycle
    from softdyno.vehicle.result import SUFFIXES
    from softdyno.vehicle.simulation import simulate

    arg.check_outputs(out, SUFFIXES, plot, report, inputs=(vehicle, cycle, battery))
    car, later = arg.vehicle_and_part_settings(vehicle, settings, ["battery"] * bool(battery))
    if battery:
        car = car.with_battery(battery)
    car = car.with_changes(later) if later else car
    trace = load_cycle(cycle, **reading)
    result = simulate(car, trace, dt_s=dt, repeat=repeat, until_empty=until_empty)
    if out:
        result.save(out)
    assumed = [note for note in trace.notes if "assumed" in note]
    present(result, result.summary, plot, report, as_json, assumed)
