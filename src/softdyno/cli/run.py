"""softdyno run and rate"""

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
    battery: arg.BatteryName = None,
    controller: arg.ControllerName = None,
    estimator: arg.EstimatorName = None,
    dt: arg.Step = 1.0,
    repeat: arg.Repeat = 1,
    until_empty: Annotated[
        bool, Option("--until-empty", help="Repeat until the battery is empty, for the range.")
    ] = False,
    balance_charge: Annotated[
        bool, Option("--balance-charge", help="Start a hybrid from the SOC at which it ends.")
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
    from softdyno.files.cycles.reader import load_cycle
    from softdyno.vehicle.runs.result import SUFFIXES
    from softdyno.vehicle.runs.simulation import simulate

    parts = {"battery": battery, "controller": controller, "estimator": estimator}
    arg.check_outputs(out, SUFFIXES, plot, report, kind="result")
    car, _ = arg.assemble(vehicle, settings, "", **parts)
    trace = load_cycle(cycle, **reading)
    result = simulate(
        car, trace, dt_s=dt, repeat=repeat, until_empty=until_empty, balance_charge=balance_charge
    )
    if out:
        result.save(out)
    present(result, result.summary, plot, report, as_json)


def rate(
    vehicle: arg.VehicleName,
    *,
    settings: arg.Settings = None,
    battery: arg.BatteryName = None,
    controller: arg.ControllerName = None,
    plot: arg.PlotFile = None,
    report: arg.ReportFile = None,
    as_json: arg.AsJson = False,
) -> None:
    """Rate acceleration, top speed, gradeability, consumption and range."""
    from softdyno.studies.ratings.rate import rate

    arg.check_outputs(plot=plot, report=report)
    finding = rate(arg.assemble(vehicle, settings, battery=battery, controller=controller)[0])
    present(finding, finding.summary, plot, report, as_json)
