"""softdyno fit and replay"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from softdyno.cli import arguments as arg
from softdyno.cli.help import Command, Group
from softdyno.cli.output import present, progress_bar
from softdyno.errors import InputError, refuse_unused

if TYPE_CHECKING:
    from softdyno.files.log import Log

app = typer.Typer(cls=Group, no_args_is_help=True, help="Fit a part or a vehicle to measured logs.")

LogFiles = Annotated[list[str], Argument(metavar="LOG...", help="Measured logs.")]
Capacity = Annotated[
    float | None, Option(metavar="Q", help="Cell capacity, over which the SOC is counted.")
]
InitialSoc = Annotated[
    str | None, Option(metavar="SOC", help="SOC at the start of all logs, or of each. Default: 1.")
]
Temperatures = Annotated[
    str | None,
    Option(
        metavar="T",
        help="Cell temperature of the logs, or of each: 25,10,- (a dash keeps the log's own).",
        rich_help_panel="Reading files",
    ),
]
Hidden = Annotated[str | None, Option(metavar="N,N", help="Sizes of hidden layer to try.")]
_reads_logs = arg.reads_files("cycle", "fuel_unit", "temperature_c")


def _numbers(text: str | None, option: str) -> list[Any]:
    """A list of numbers, in which a dash stands for none."""
    try:
        return [None if item == "-" else float(item) for item in arg.names(text or "-")]
    except ValueError:
        raise InputError(f"{option} takes numbers separated by commas, not {text!r}.") from None


def _read(
    paths: list[str],
    temperature_c: str | None,
    reading: arg.Reading,
    curves_ah: float | None = None,
) -> list["Log"]:
    """With a capacity in `curves_ah`, a file may also hold a datasheet's curves."""
    from softdyno.files.logs.curves import logs_in
    from softdyno.files.logs.reader import load_log
    from softdyno.fitting.samples import per_log

    each = per_log(_numbers(temperature_c, "--temperature-c"), len(paths), "--temperature-c")
    logs: list[Log] = []
    with progress_bar("Reading") as progress:
        for done, (path, celsius) in enumerate(zip(paths, each, strict=True), start=1):
            options = {"temperature_c": celsius, **reading}
            logs += (
                logs_in(path, curves_ah, **options) if curves_ah else [load_log(path, **options)]
            )
            progress(done, len(paths))
    return logs


@app.command(cls=Command)
@_reads_logs
def battery(
    logs: Annotated[
        list[str],
        Argument(
            metavar="LOG...",
            help="Measured logs, a datasheet's curves, or one battery part to imitate.",
        ),
    ],
    *,
    out: arg.PartFile,
    model: Annotated[
        str, Option(help="rint, thevenin, kinetic, neural, neural-static or neural-delayed.")
    ] = "thevenin",
    capacity_ah: Capacity = None,
    initial_soc: InitialSoc = None,
    dc_resistance_ohm: Annotated[
        float | None,
        Option(
            metavar="R", help="A datasheet's DC resistance: 10 s at 1 C, half charge and 25 °C."
        ),
    ] = None,
    rc_pairs: Annotated[int, Option(metavar="N", help="Number of RC pairs of thevenin.")] = 2,
    delays: Annotated[
        int, Option(metavar="N", help="Number of past outputs that neural-delayed sees.")
    ] = 1,
    hidden: Hidden = None,
    selection: Annotated[
        str, Option(help="Training points of the static and delayed networks: smart or random.")
    ] = "smart",
    seed: arg.Seed = 0,
    settings: arg.PartSettings = None,
    temperature_c: Temperatures = None,
    plot: arg.PlotFile = None,
    report: arg.ReportFile = None,
    as_json: arg.AsJson = False,
    reading: arg.Reading,
) -> None:
    """Fit a battery model to drive, pulse and discharge logs, or to a datasheet's curves."""
    from softdyno.fitting.battery.fit import fit_battery, names_a_part
    from softdyno.fitting.samples import check_capacity

    arg.check_outputs(out, arg.PART_SUFFIXES, plot, report, kind="battery part")
    taught = len(logs) == 1 and names_a_part(logs[0])
    if not taught:
        check_capacity(capacity_ah)
    source = logs[0] if taught else _read(logs, temperature_c, reading, capacity_ah)
    with progress_bar("Fitting") as progress:
        fit = fit_battery(
            source,
            model,
            capacity_ah=capacity_ah,
            initial_soc=_numbers(initial_soc, "--initial-soc"),
            dc_resistance_ohm=dc_resistance_ohm,
            rc_pairs=rc_pairs,
            delays=delays,
            hidden=arg.values(hidden),
            selection=selection,
            seed=seed,
            changes=arg.parse_settings(settings),
            progress=progress,
        )
    fit.save(out)
    hint = f"Wrote {out}. Drive it: softdyno run compact-ev udds --battery {out}"
    present(fit, fit.summary, plot, report, as_json, [hint])


@app.command(cls=Command)
@_reads_logs
def estimator(
    logs: LogFiles,
    *,
    out: arg.PartFile,
    model: Annotated[
        str | None,
        Option(
            help="combined (the default), neural, kalman, lolimot, anfis, soac, supercap or "
            "counting."
        ),
    ] = None,
    capacity_ah: Capacity = None,
    initial_soc: InitialSoc = None,
    memory_s: Annotated[
        str | None, Option(metavar="S,S", help="Add low-passed voltages and currents as inputs.")
    ] = None,
    hidden: Hidden = None,
    bands_a: Annotated[
        str | None, Option(metavar="A,A", help="Currents that divide the bands of soac.")
    ] = None,
    seed: arg.Seed = 0,
    settings: arg.PartSettings = None,
    temperature_c: Temperatures = None,
    plot: arg.PlotFile = None,
    report: arg.ReportFile = None,
    as_json: arg.AsJson = False,
    reading: arg.Reading,
) -> None:
    """Fit an estimator of the charge that is left."""
    from softdyno.fitting.estimator.fit import fit_estimator
    from softdyno.fitting.samples import check_capacity

    arg.check_outputs(out, arg.PART_SUFFIXES, plot, report, kind="estimator part")
    check_capacity(capacity_ah)
    read = _read(logs, temperature_c, reading)
    with progress_bar("Fitting") as progress:
        fit = fit_estimator(
            read,
            model,
            capacity_ah=capacity_ah,
            initial_soc=_numbers(initial_soc, "--initial-soc"),
            memory_s=arg.values(memory_s),
            hidden=arg.values(hidden),
            bands_a=arg.values(bands_a),
            seed=seed,
            changes=arg.parse_settings(settings),
            progress=progress,
        )
    fit.save(out)
    present(
        fit,
        fit.summary,
        plot,
        report,
        as_json,
        [f"Wrote {out}. Score it: softdyno replay {out} LOG"],
    )


@app.command(cls=Command)
@_reads_logs
def supercap(
    logs: LogFiles,
    *,
    out: arg.PartFile,
    settings: arg.PartSettings = None,
    temperature_c: Temperatures = None,
    plot: arg.PlotFile = None,
    report: arg.ReportFile = None,
    as_json: arg.AsJson = False,
    reading: arg.Reading,
) -> None:
    """Fit a supercapacitor cell to logs that start at rest."""
    from softdyno.fitting.supercap import fit_supercap

    arg.check_outputs(out, arg.PART_SUFFIXES, plot, report, kind="bank part")
    fit = fit_supercap(_read(logs, temperature_c, reading), changes=arg.parse_settings(settings))
    fit.save(out)
    hint = f'Wrote {out}. In a vehicle file, put part = "{out}" and the counts of cells in [bank].'
    present(fit, fit.summary, plot, report, as_json, [hint])


@app.command(cls=Command)
@arg.reads_files("current_a", "temperature_c", "route")
def vehicle(
    vehicle: arg.VehicleName,
    logs: Annotated[
        list[str] | None, Argument(metavar="LOG...", help="Speed, with pack power or fuel flow.")
    ] = None,
    *,
    out: arg.PartFile,
    measured: Annotated[
        list[str] | None,
        Option(
            metavar="CYCLE=FIGURE",
            help="In place of logs: a test's Wh/km at the wall, its L/100 km, or a range: 400km.",
        ),
    ] = None,
    keys: Annotated[
        str | None,
        Option(
            metavar="A,B", help="Keys to calibrate. Default: losses, regeneration and accessories."
        ),
    ] = None,
    sun_w_per_m2: Annotated[
        str | None, Option(metavar="A,B", help="The sunshine, for all logs or for each.")
    ] = None,
    setpoint_c: Annotated[
        str | None, Option(metavar="A,B", help="The cabin's set point or off, for all or each.")
    ] = None,
    settings: arg.Settings = None,
    ambient_c: arg.Ambient = None,
    plot: arg.PlotFile = None,
    report: arg.ReportFile = None,
    as_json: arg.AsJson = False,
    reading: arg.Reading,
) -> None:
    """Calibrate a vehicle on dynamometer or road logs, or on a published figure."""
    from softdyno.fitting.vehicle.fit import fit_vehicle

    arg.check_outputs(out, arg.PART_SUFFIXES, plot, report, kind="vehicle")
    car, _ = arg.assemble(vehicle, arg.with_ambient(settings, ambient_c))
    figures = arg.parse_settings(measured, "--measured")
    with progress_bar("Calibrating") as progress:
        fit = fit_vehicle(
            car,
            logs or (),
            measured=figures,
            sun_w_per_m2=arg.values(sun_w_per_m2),
            setpoint_c=arg.values(setpoint_c),
            keys=arg.names(keys or ""),
            progress=progress,
            **reading,
        )
    fit.save(out)
    present(
        fit, fit.summary, plot, report, as_json, [f"Wrote {out}. Drive it: softdyno run {out} udds"]
    )


@app.command(cls=Command)
@arg.reads_check_ups
def ageing(
    table: Annotated[Path, Argument(metavar="TABLE", help="A row for each check-up of a cell.")],
    *,
    out: arg.PartFile,
    settings: arg.PartSettings = None,
    plot: arg.PlotFile = None,
    report: arg.ReportFile = None,
    as_json: arg.AsJson = False,
    reading: arg.Reading,
) -> None:
    """Fit a law of calendar and cycle ageing."""
    from softdyno.fitting.ageing.fit import fit_ageing

    arg.check_outputs(out, arg.PART_SUFFIXES, plot, report, kind="ageing part")
    with progress_bar("Fitting") as progress:
        changes = arg.parse_settings(settings)
        fit = fit_ageing(table, changes=changes, progress=progress, **reading)
    fit.save(out)
    hint = f"Wrote {out}. Use it: softdyno life compact-ev --km-per-day 40 --ageing {out}"
    present(fit, fit.summary, plot, report, as_json, [hint])


@_reads_logs
def replay(
    part: Annotated[
        str, Argument(metavar="PART", help="A storage model, estimator or law, or several: A,B.")
    ],
    log: Annotated[
        Path, Argument(metavar="LOG", help="A measured log of one cell, or a table of check-ups.")
    ],
    *,
    capacity_ah: Capacity = None,
    initial_soc: Annotated[
        float | None, Option(metavar="SOC", help="SOC at the start of the log. Default: 1.")
    ] = None,
    settings: arg.PartSettings = None,
    temperature_c: Temperatures = None,
    plot: arg.PlotFile = None,
    report: arg.ReportFile = None,
    as_json: arg.AsJson = False,
    reading: arg.Reading,
) -> None:
    """Score a storage model, an estimator or a law of ageing on measurements."""
    from softdyno.files.check_ups import load_check_ups
    from softdyno.studies.replay import are_laws, replay

    arg.check_outputs(plot=plot, report=report)
    measured: Any
    if are_laws(arg.names(part)):
        measured = load_check_ups(log, **reading)
        refuse_unused("a table of check-ups", temperature_c=temperature_c)
    else:
        measured = _read([str(log)], temperature_c, reading)[0]
    finding = replay(
        arg.names(part),
        measured,
        capacity_ah=capacity_ah,
        initial_soc=initial_soc,
        changes=arg.parse_settings(settings),
    )
    present(finding, finding.summary, plot, report, as_json)
