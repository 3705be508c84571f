"""softdyno life"""

from typing import Annotated

from typer import Option

from softdyno.cli import arguments as arg
from softdyno.cli.output import present, progress_bar


@arg.reads_cycles
def life(
    vehicle: arg.VehicleName,
    *,
    km_per_day: Annotated[
        float | None, Option(metavar="D", help="Daily distance, shared equally among the trips.")
    ] = None,
    day: Annotated[
        str | None,
        Option(metavar="DUTY.toml", help="Your own daily duty, in place of --km-per-day."),
    ] = None,
    days_per_week: Annotated[float, Option(metavar="N", help="Driving days in a week.")] = 7,
    trips: Annotated[
        int | None,
        Option(metavar="N", help="Trips a day. Default: one for each cycle, and at least 2."),
    ] = None,
    cycles: arg.CycleNames = "udds",
    ambient_c: Annotated[
        str | None,
        Option(metavar="T|T1,...,T12", help="Air temperature all year, or in each month."),
    ] = None,
    extreme_c: Annotated[
        float | None, Option(metavar="T", help="Also give each year's range at this temperature.")
    ] = None,
    charge_kw: Annotated[
        float | None,
        Option(metavar="P", help="Charging power at the wall. Default: 7, or what suits the pack."),
    ] = None,
    charge_to: Annotated[
        float | None, Option(metavar="SOC", help="SOC after each night's charge. Default: 0.9.")
    ] = None,
    ageing: Annotated[
        str | None,
        Option(metavar="PART", help="Ageing law. Default: the vehicle's, or one by chemistry."),
    ] = None,
    controller: arg.ControllerName = None,
    battery: arg.BatteryName = None,
    settings: arg.Settings = None,
    every_day: Annotated[
        bool, Option("--every-day", help="Simulate every day, and not one typical day a month.")
    ] = False,
    plot: arg.PlotFile = None,
    report: arg.ReportFile = None,
    as_json: arg.AsJson = False,
    reading: arg.Reading,
) -> None:
    """Find the years and km until the battery has 80 % of its capacity."""
    from softdyno.files.duties.documents import load_duty
    from softdyno.studies.life.life import life
    from softdyno.vehicle.description.named import cycles_by_name

    arg.check_outputs(plot=plot, report=report)
    law = [f"ageing.part={ageing}"] if ageing else []
    car, _ = arg.assemble(
        vehicle, [*law, *(settings or ())], battery=battery, controller=controller
    )
    with progress_bar("Ageing") as progress:
        found = life(
            car,
            cycles if day else cycles_by_name(arg.names(cycles), **reading),
            km_per_day=km_per_day,
            day=load_duty(day, **reading) if day else None,
            days_per_week=days_per_week,
            trips=trips,
            ambient_c=None if ambient_c is None else arg.values(ambient_c),
            extreme_c=extreme_c,
            charge_kw=charge_kw,
            charge_to=charge_to,
            every_day=every_day,
            progress=progress,
        )
    present(found, found.summary, plot, report, as_json)
