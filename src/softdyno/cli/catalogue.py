"""softdyno list, show, new and import"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from softdyno.cli import arguments as arg
from softdyno.cli.output import emit
from softdyno.errors import InputError, at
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


@arg.reads_files()
def show(
    name: Annotated[str, Argument(metavar="NAME|FILE", help="A bundled name, or any file.")],
    *,
    as_json: arg.AsJson = False,
    reading: arg.Reading,
) -> None:
    """Show what a vehicle, part, cycle, log or result holds, as it was understood."""
    from softdyno.studies.inspection import inspect

    emit(*inspect(name, reading), as_json)


def new(
    file: Annotated[Path | None, Argument(help="The .toml file to write; else print it.")] = None,
    start: Annotated[
        str, Option("--from", metavar="VEHICLE", help="The vehicle to start from.")
    ] = "compact-ev",
    settings: arg.Settings = None,
    every_key: Annotated[
        bool, Option("--all", help="Write every key, also those at their defaults.")
    ] = False,
) -> None:
    """Write a short vehicle file to edit, starting with what a spec sheet gives."""
    from softdyno.files.disk import check_output, write_text
    from softdyno.vehicle.template import template
    from softdyno.vehicle.vehicle import load_vehicle

    text = template(load_vehicle(start, arg.parse_settings(settings)), every_key)
    if file is None:
        print(text, end="")
        return
    if check_output(file, ".toml").exists():
        raise InputError(f"{file} exists already. Name another file, or delete it first.")
    write_text(file, text)
    print(f"Wrote {file}. Edit it, then: softdyno run {file} udds")


def import_file(
    file: Annotated[
        Path, Argument(help="An ADVISOR battery (ESS_*.m) or motor (MC_*.m), or network weights.")
    ],
    out: arg.PartFile,
    base: Annotated[
        str | None, Option(metavar="PART", help="For weights: the part that gives all the rest.")
    ] = None,
    as_json: arg.AsJson = False,
) -> None:
    """Turn a file from another program into a part."""
    from softdyno.exchange.parts import import_part
    from softdyno.studies.inspection import inspect

    arg.check_outputs(out, arg.PART_SUFFIXES)
    part = import_part(file, base)
    part.save(out)
    page, data = inspect(str(out), {})
    page.notes += [*part.notes, f"Wrote {out}. Use it with --set {part.block.section}.part={out}"]
    emit(page, data | {"notes": part.notes}, as_json)


def export(
    model: Annotated[
        str, Argument(metavar="MODEL", help="A bundled part, or a file of a part or a sweep.")
    ],
    out: Annotated[
        Path,
        Option(metavar="FILE", help="C source (.c), weights (.txt or .mat), or a sweep's .csv."),
    ],
) -> None:
    """Write a controller or an estimator as C99, a network's weights, or a sweep as CSV."""
    from softdyno.exchange.parts import export_part
    from softdyno.studies.sweeps.table import load_sweep

    arg.check_outputs(out, (".c", ".txt", ".mat", ".csv"))
    if out.suffix.lower() == ".csv":
        with at("only a sweep can be written as .csv"):
            table = load_sweep(model)
        table.save(out)
    else:
        export_part(model, out)
    print(f"Wrote {out}.")
