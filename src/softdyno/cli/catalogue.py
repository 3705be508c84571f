"""softdyno list, show, new and import"""

import os
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

from softdyno.cli import arguments as arg
from softdyno.cli.output import emit, present
from softdyno.errors import InputError, at, refuse_unused
from softdyno.report.page import Page


def list_bundled(as_json: arg.AsJson = False) -> None:
    """List the bundled vehicles, cycles and parts."""
    from softdyno.studies.inventory import inventory

    tables = inventory()
    emit(
        Page("Bundled with softdyno", tables={k.capitalize(): v for k, v in tables.items()}),
        tables,
        as_json,
    )


@arg.reads_files(several=False)
def show(
    name: Annotated[str, Argument(metavar="NAME|FILE", help="A bundled name, or any file.")],
    *,
    plot: arg.PlotFile = None,
    as_json: arg.AsJson = False,
    reading: arg.Reading,
) -> None:
    """Show what a vehicle, part, cycle, log or result holds, as it was understood."""
    from softdyno.studies.inspection import inspect

    arg.check_outputs(plot=plot)
    found = inspect(name, reading)
    present(found, found.summary, plot, None, as_json)


def _own_parts(changes: dict[str, Any], folder: Path) -> dict[str, Path]:
    """The part files among the changes, by their paths as seen from a folder."""
    named = (Path(str(value)) for key, value in changes.items() if key.endswith(".part"))
    files = [path.resolve() for path in named if path.is_file()]
    folder = folder.resolve()
    return {
        Path(
            os.path.relpath(path, folder) if path.anchor == folder.anchor else path
        ).as_posix(): path
        for path in files
    }


def new(
    file: Annotated[
        Path | None, Argument(help="The .toml file to write. Default: print it.")
    ] = None,
    start: Annotated[
        str, Option("--from", metavar="VEHICLE", help="The vehicle to start from.")
    ] = "compact-ev",
    settings: arg.Settings = None,
    ambient_c: arg.Ambient = None,
    name: Annotated[
        str | None, Option(metavar="TEXT", help="Name of the vehicle. Default: as in --from.")
    ] = None,
    every_key: Annotated[
        bool, Option("--all", help="Write every key, also those at their defaults.")
    ] = False,
) -> None:
    """Write a short vehicle file to edit, starting with what a spec sheet gives."""
    from softdyno.files.disk import check_output, write_text
    from softdyno.vehicle.template import template
    from softdyno.vehicle.vehicle import load_vehicle

    changes = arg.parse_settings(arg.with_ambient(settings, ambient_c))
    vehicle = load_vehicle(start, changes)
    text = template(vehicle, every_key, name, _own_parts(changes, file.parent if file else Path()))
    if file is None:
        print(text, end="")
        return
    if check_output(file, ".toml").exists():
        raise InputError(f"{file} exists already. Name another file, or delete it first.")
    write_text(file, text)
    print(f"Wrote {file}. Edit it, then: softdyno run {file} udds")


@arg.reads_maps
def import_file(
    file: Annotated[
        Path,
        Argument(
            help="A map or a curve (CSV, Excel, .mat), a FASTSim vehicle, a cell in BPX, an "
            "ADVISOR vehicle or part (.m) or workspace (.mat), or a network (.onnx, or weights)."
        ),
    ],
    *,
    out: arg.PartFile,
    kind: Annotated[
        str | None,
        Option(
            "--as",
            metavar="KIND",
            help="motor, engine or ocv; for ONNX, battery, controller or estimator.",
        ),
    ] = None,
    labels: Annotated[
        str | None,
        Option(
            metavar="A,B,C",
            help="Labels of a grid's rows, columns and cells, or of a table's columns.",
        ),
    ] = None,
    inputs: Annotated[
        str | None, Option(metavar="A,B", help="Names of an ONNX network's inputs, in order.")
    ] = None,
    outputs: Annotated[
        str | None, Option(metavar="C", help="Names of an ONNX network's outputs.")
    ] = None,
    base: Annotated[
        str | None,
        Option(metavar="PART", help="Part that supplies what a curve or a network lacks."),
    ] = None,
    select: Annotated[
        str | None, Option(metavar="NAME|N", help="One vehicle of FASTSim's table of many.")
    ] = None,
    settings: arg.PartSettings = None,
    plot: arg.PlotFile = None,
    as_json: arg.AsJson = False,
    reading: arg.Reading,
) -> None:
    """Turn a map or another program's file into a part or a vehicle."""
    from softdyno.exchange.parts import import_part
    from softdyno.exchange.vehicles import import_vehicle, is_foreign_vehicle
    from softdyno.files.bundled import find
    from softdyno.studies.inspection import inspect

    with at(path := find(file)):
        is_vehicle = is_foreign_vehicle(path, asks_for_part=bool(kind or labels or base))
    arg.check_outputs(out, arg.PART_SUFFIXES, plot, kind="vehicle" if is_vehicle else None)
    changes = arg.parse_settings(settings)
    named: dict[str, Any] = {"inputs": inputs or (), "outputs": outputs or ()}
    if is_vehicle:
        refuse_unused("a vehicle", labels=labels, base=base, **{"as": kind}, **named, **reading)
        car = import_vehicle(file, select=select).with_changes(changes)
        car.save(out)
        notes, usage = car.notes, f"Drive it: softdyno run {out} udds"
    else:
        refuse_unused("a part", select=select)
        part = import_part(
            file, base, kind=kind, labels=labels or (), changes=changes, **named, **reading
        )
        part.save(out)
        section = part.block.section
        has_flag = section in ("battery", "controller", "estimator")
        use = f"--{section} {out}" if has_flag else f"--set {section}.part={out}"
        notes, usage = part.notes, f"Use it with {use}"
    found = inspect(str(out), {})
    told = [note for note in notes if note not in found.summary["source"]]
    present(
        found,
        found.summary | {"notes": notes},
        plot,
        None,
        as_json,
        [*told, f"Wrote {out}. {usage}"],
    )


def export(
    context: Context,
    model: Annotated[
        str, Argument(metavar="MODEL", help="A vehicle or a part, bundled or a file; or a sweep.")
    ],
    out: Annotated[
        Path,
        Option(
            metavar="FILE",
            help="C source (.c), an FMU (.fmu), a network (.onnx, .txt, .mat), or a sweep's .csv.",
        ),
    ],
    settings: arg.Settings = None,
    ambient_c: arg.Ambient = None,
    battery: arg.BatteryName = None,
    controller: arg.ControllerName = None,
    without_controller: Annotated[
        bool, Option("--without-controller", help="Make the controller's power an input.")
    ] = False,
    battery_only: Annotated[
        bool, Option("--battery-only", help="Write only the pack, with its power as the input.")
    ] = False,
    dt: Annotated[float, Option("--dt", metavar="S", help="The model's longest step.")] = 1.0,
) -> None:
    """Write a vehicle or a part as C99 or an FMU, a network as ONNX, or a sweep as CSV."""
    from softdyno.exchange.c.export import export_vehicle, names_vehicle
    from softdyno.exchange.parts import export_part
    from softdyno.studies.sweeps.table import load_sweep

    arg.check_outputs(out, (".c", ".fmu", ".onnx", ".txt", ".mat", ".csv"))
    notes: list[str] = []
    parts = {"battery": battery, "controller": controller}
    choices = {"without_controller": without_controller, "battery_only": battery_only}
    if out.suffix.lower() != ".csv" and names_vehicle(model):
        car, _ = arg.assemble(model, arg.with_ambient(settings, ambient_c), "", **parts)
        notes = [*car.warnings, *export_vehicle(car, out, dt_s=dt, **choices)]
    else:
        step = dt if arg.is_given(context, "dt") else None
        flags = parts | {name: is_set or None for name, is_set in choices.items()}
        refuse_unused("any but a vehicle", set=settings, ambient_c=ambient_c, dt=step, **flags)
        if out.suffix.lower() == ".csv":
            with at("only a sweep can be written as .csv"):
                table = load_sweep(model)
            table.save(out)
        else:
            notes = export_part(model, out)
    print("\n".join([f"Wrote {out}.", *notes]))
