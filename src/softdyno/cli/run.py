"""softdyno run, rate and size"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from softdyno.cli import arguments as arg
from softdyno.cli.output import present
from softdyno.errors import refuse_unused


@arg.reads_cycles
def run(
    vehicle: arg.VehicleName,
    cycle: Annotated[
        str,
        Argument(
            metavar="CYCLE", help="A bundled cycle, a file of one, or a duty in a .toml file."
        ),
    ],
    *,
    settings: arg.Settings = None,
    ambient_c: arg.Ambient = None,
    battery: arg.BatteryName = None,
    controller: arg.ControllerName = None,
    estimator: arg.EstimatorName = None,
    dt: arg.Step = 1.0,
    repeat: arg.Repeat = 1,
    until_empty: arg.UntilEmpty = False,
    balance_charge: Annotated[
        bool, Option("--balance-charge", help="Start a hybrid from the SOC at which it ends.")
    ] = False,
    start: Annotated[
        Path | None, Option(metavar="FILE", help="Continue from the end of a run that --out saved.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Save every signal: .h5, .csv or .mat.")
    ] = None,
    plot: arg.PlotFile = None,
    report: arg.ReportFile = None,
    as_json: arg.AsJson = False,
    reading: arg.Reading,
) -> None:
    """Drive a vehicle over a cycle.

    A duty file also has it parked and charged.
    """
    from softdyno.files.cycles.reader import load_cycle
    from softdyno.files.duties.documents import is_duty_file, load_duty
    from softdyno.vehicle.results.result import SUFFIXES
    from softdyno.vehicle.simulation import simulate

    parts = {"battery": battery, "controller": controller, "estimator": estimator}
    arg.check_outputs(out, SUFFIXES, plot, report, kind="result")
    car, _ = arg.assemble(vehicle, arg.with_ambient(settings, ambient_c), "", **parts)
    driven = (load_duty if is_duty_file(cycle) else load_cycle)(cycle, **reading)
    result = simulate(
        car,
        driven,
        dt_s=dt,
        repeat=repeat,
        until_empty=until_empty,
        balance_charge=balance_charge,
        start=start,
    )
    if out:
        result.save(out)
    phases = {"phases": result.phases} if is_duty_file(cycle) else {}
    present(result, result.summary | phases, plot, report, as_json)


@arg.reads_cycles
def rate(
    vehicle: arg.VehicleName,
    *,
    cycles: Annotated[
        str | None, Option(metavar="X,Y", help="Test cycles, such as wltp. Default: the EPA's.")
    ] = None,
    to_kmh: Annotated[
        str | None, Option(metavar="A,B", help="Also time the acceleration to these speeds.")
    ] = None,
    grade_kmh: Annotated[
        float | None, Option(metavar="SPEED", help="Speed of the grade test. Default: 55 mph.")
    ] = None,
    settings: arg.Settings = None,
    ambient_c: arg.Ambient = None,
    battery: arg.BatteryName = None,
    controller: arg.ControllerName = None,
    plot: arg.PlotFile = None,
    report: arg.ReportFile = None,
    as_json: arg.AsJson = False,
    reading: arg.Reading,
) -> None:
    """Rate acceleration, top speed, gradeability, consumption and range."""
    from softdyno.studies.ratings.rate import rate
    from softdyno.vehicle.description.named import cycles_by_name

    arg.check_outputs(plot=plot, report=report)
    if cycles is None:
        refuse_unused("the EPA's tests", **reading)
    finding = rate(
        arg.assemble(
            vehicle, arg.with_ambient(settings, ambient_c), battery=battery, controller=controller
        )[0],
        cycles=None if cycles is None else cycles_by_name(arg.names(cycles), **reading),
        to_kmh=arg.values(to_kmh),
        grade_kmh=grade_kmh,
    )
    present(finding, finding.summary, plot, report, as_json)


@arg.reads_cycles
def size(
    vehicle: arg.VehicleName,
    *,
    sprint_s: Annotated[
        float | None, Option(metavar="S", help="Longest time from rest to --to-kmh.")
    ] = None,
    to_kmh: Annotated[
        float | None, Option(metavar="SPEED", help="End speed for --sprint-s. Default: 100.")
    ] = None,
    grade_pct: Annotated[
        float | None, Option(metavar="PERCENT", help="Grade to climb at --grade-kmh.")
    ] = None,
    grade_kmh: Annotated[
        float | None, Option(metavar="SPEED", help="Speed of the grade test. Default: 55 mph.")
    ] = None,
    top_speed_kmh: Annotated[
        float | None, Option(metavar="SPEED", help="Required top speed.")
    ] = None,
    range_km: Annotated[
        float | None, Option(metavar="KM", help="Required range on --cycle, from full.")
    ] = None,
    cycle: Annotated[
        str | None, Option("--cycle", metavar="CYCLE", help="Cycle for --range-km. Default: wltp.")
    ] = None,
    day: Annotated[
        str | None,
        Option(metavar="DUTY.toml", help="Daily duty, with its charging, that the pack must last."),
    ] = None,
    health: Annotated[
        float | None,
        Option(metavar="SHARE", help="State of health of the pack for --day, such as 0.8."),
    ] = None,
    reserve_soc: Annotated[
        float | None, Option(metavar="SOC", help="Lowest SOC allowed in --day. Default: 0.1.")
    ] = None,
    parts: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help="Parts to size: motor, rear_motor, engine, fuel_cell, battery. Default: by the "
            "requirements.",
        ),
    ] = None,
    settings: arg.Settings = None,
    ambient_c: arg.Ambient = None,
    battery: arg.BatteryName = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Save the sized vehicle.")] = None,
    plot: arg.PlotFile = None,
    report: arg.ReportFile = None,
    as_json: arg.AsJson = False,
    reading: arg.Reading,
) -> None:
    """Find the smallest motor, engine or pack that meets the requirements."""
    from softdyno.files.cycles.reader import load_cycle
    from softdyno.files.duties.documents import load_duty
    from softdyno.studies.ratings.size import size

    arg.check_outputs(out, arg.PART_SUFFIXES, plot, report, kind="vehicle")
    if cycle is None and day is None:
        refuse_unused("no --cycle", **reading)
    found = size(
        arg.assemble(vehicle, arg.with_ambient(settings, ambient_c), battery=battery)[0],
        sprint_s=sprint_s,
        to_kmh=to_kmh,
        grade_pct=grade_pct,
        grade_kmh=grade_kmh,
        top_speed_kmh=top_speed_kmh,
        range_km=range_km,
        cycle=None if cycle is None else load_cycle(cycle, **reading),
        day=None if day is None else load_duty(day, **reading),
        health=health,
        reserve_soc=reserve_soc,
        parts=arg.names(parts or ""),
    )
    if out:
        found.save(out)
    present(found, found.summary, plot, report, as_json, [f"Wrote {out}."] if out else [])
