"""softdyno charge and journey"""

from typing import Annotated

from typer import Argument, Option

from softdyno.cli import arguments as arg
from softdyno.cli.output import present

OnAc = Annotated[bool, Option("--ac", help="Use the on-board AC charger. Default: DC.")]
MaxCurrent = Annotated[float | None, Option(metavar="A", help="The DC station's highest current.")]
MaxVoltage = Annotated[float | None, Option(metavar="V", help="The DC station's highest voltage.")]


def charge(
    vehicle: arg.VehicleName,
    *,
    kw: Annotated[float, Option(metavar="P", help="The station's power.")],
    from_soc: Annotated[float, Option(metavar="SOC", help="SOC at the start.")] = 0.1,
    to_soc: Annotated[float, Option(metavar="SOC", help="SOC at the end.")] = 0.8,
    ac: OnAc = False,
    max_current_a: MaxCurrent = None,
    max_voltage_v: MaxVoltage = None,
    settings: arg.Settings = None,
    ambient_c: arg.Ambient = None,
    battery: arg.BatteryName = None,
    plot: arg.PlotFile = None,
    report: arg.ReportFile = None,
    as_json: arg.AsJson = False,
) -> None:
    """Find how long a charge takes, and what limits it."""
    from softdyno.studies.charging.charge import charge

    arg.check_outputs(plot=plot, report=report)
    found = charge(
        arg.assemble(vehicle, arg.with_ambient(settings, ambient_c), battery=battery)[0],
        kw=kw,
        from_soc=from_soc,
        to_soc=to_soc,
        ac=ac,
        max_current_a=max_current_a,
        max_voltage_v=max_voltage_v,
    )
    present(found, found.summary, plot, report, as_json)


@arg.reads_cycles
def journey(
    vehicle: arg.VehicleName,
    cycle: Annotated[
        str, Argument(metavar="CYCLE", help="A bundled cycle, or a file of a cycle or a route.")
    ],
    *,
    charge_kw: Annotated[float, Option(metavar="P", help="The power of each station.")],
    km: Annotated[
        float | None,
        Option(metavar="D", help="Repeat the cycle for this distance. Default: one lap."),
    ] = None,
    reserve_soc: Annotated[
        float | None, Option(metavar="SOC", help="Lowest SOC on the way. Default: 0.1.")
    ] = None,
    leave_soc: Annotated[
        float | None,
        Option(metavar="SOC", help="SOC at which each charge ends. Default: the quickest."),
    ] = None,
    stop_minutes: Annotated[
        float, Option(metavar="M", help="Time lost at each stop, besides charging.")
    ] = 5,
    chargers_km: Annotated[
        str | None, Option(metavar="A,B", help="Positions of the chargers. Default: anywhere.")
    ] = None,
    prepare_minutes: Annotated[
        float | None,
        Option(metavar="M", help="Time of pack preconditioning before a stop. Default: 30."),
    ] = None,
    ac: OnAc = False,
    max_current_a: MaxCurrent = None,
    max_voltage_v: MaxVoltage = None,
    settings: arg.Settings = None,
    ambient_c: arg.Ambient = None,
    battery: arg.BatteryName = None,
    plot: arg.PlotFile = None,
    report: arg.ReportFile = None,
    as_json: arg.AsJson = False,
    reading: arg.Reading,
) -> None:
    """Find the stops, times and energy of a long journey."""
    from softdyno.files.cycles.reader import load_cycle
    from softdyno.studies.charging.journey import journey

    arg.check_outputs(plot=plot, report=report)
    found = journey(
        arg.assemble(vehicle, arg.with_ambient(settings, ambient_c), battery=battery)[0],
        load_cycle(cycle, **reading),
        charge_kw=charge_kw,
        km=km,
        reserve_soc=reserve_soc,
        leave_soc=leave_soc,
        stop_minutes=stop_minutes,
        chargers_km=None if chargers_km is None else arg.values(chargers_km),
        prepare_minutes=prepare_minutes,
        ac=ac,
        max_current_a=max_current_a,
        max_voltage_v=max_voltage_v,
    )
    present(found, found.summary, plot, report, as_json)
