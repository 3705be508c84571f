"""softdyno compare"""

from typing import Annotated

from typer import Option

from softdyno.cli import arguments as arg
from softdyno.cli.output import present_table, progress_bar


@arg.reads_cycles
def compare(
    vehicle: arg.VehicleName,
    *,
    batteries: Annotated[
        str, Option(metavar="A,B", help="Bundled batteries, part files or my.py:Name.")
    ],
    cycles: arg.CycleNames = "udds,hwfet,us06",
    settings: arg.Settings = None,
    ambient_c: arg.Ambient = None,
    dt: arg.Step = 1.0,
    out: arg.TableFile = None,
    plot: arg.PlotFile = None,
    report: arg.ReportFile = None,
    as_json: arg.AsJson = False,
    reading: arg.Reading,
) -> None:
    """Compare batteries in one vehicle, each at the pack's voltage and energy."""
    from softdyno.studies.compare import compare
    from softdyno.vehicle.description.named import cycles_by_name

    arg.check_outputs(out, (".csv",), plot, report)
    car, later = arg.assemble(vehicle, arg.with_ambient(settings, ambient_c), waiting="battery")
    traces = cycles_by_name(arg.names(cycles), **reading)
    with progress_bar("Comparing") as progress:
        table = compare(
            car, arg.names(batteries), traces, dt_s=dt, changes=later, progress=progress
        )
    present_table(table, out, plot, report, as_json)
