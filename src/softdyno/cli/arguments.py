"""Arguments that several commands share, so that they are spelt and explained once."""

import dataclasses
import functools
import inspect
import os
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option

from softdyno.cli.output import command_line, tell
from softdyno.errors import InputError, shorten
from softdyno.files.disk import check_output
from softdyno.files.options import CHECK_UP_OPTIONS, MAP_OPTIONS, FileOptions, ReadOptions, flag
from softdyno.report.page import PLOT_SUFFIXES, REPORT_SUFFIXES
from softdyno.vehicle.typed import assembled, parse_value

if TYPE_CHECKING:
    from softdyno.vehicle.vehicle import Vehicle

PART_SUFFIXES = (".toml", ".h5", ".hdf5")

VehicleName = Annotated[str, Argument(metavar="VEHICLE", help="A bundled vehicle, or a file.")]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Set a key of the vehicle: chassis.mass_kg=1600."),
]
Ambient = Annotated[
    float | None,
    Option(
        "--ambient-c", metavar="T", help="Air temperature in °C. It turns on the thermal models."
    ),
]
Step = Annotated[float, Option("--dt", metavar="S", help="Time step in seconds.")]
Repeat = Annotated[int, Option(metavar="N", help="Number of times to drive the cycle.")]
UntilEmpty = Annotated[
    bool, Option("--until-empty", help="Repeat until the battery is empty, for the range.")
]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object.")]
PlotFile = Annotated[
    Path | None, Option("--plot", metavar="FILE", help="Draw a plot: .png, .svg or .pdf.")
]
ReportFile = Annotated[
    Path | None, Option("--report", metavar="FILE", help="Write a self-contained .html page.")
]
PartFile = Annotated[Path, Option("--out", metavar="FILE", help="The file to write: .toml or .h5.")]
TableFile = Annotated[Path | None, Option("--out", metavar="FILE", help="Save the table as .csv.")]
CycleNames = Annotated[
    str, Option("--cycles", metavar="X,Y", help="Bundled cycles, files, or folders of files.")
]
RandomCycles = Annotated[
    int | None,
    Option(metavar="N", help="Drive N random cycles of 15 minutes, and only the --cycles named."),
]
RandomFrom = Annotated[
    str | None,
    Option(
        metavar="X,Y",
        help="Source of the random cycles: town, country, motorway, or your own logs.",
    ),
]
NoiseScale = Annotated[
    float, Option("--noise", metavar="SCALE", help="Scale of the sensor errors. 1 is realistic.")
]
VariedKeys = Annotated[
    list[str] | None,
    Option("--vary", metavar="KEY=LOW:HIGH", help="Draw a vehicle key at random for each cycle."),
]
Seed = Annotated[int, Option("--seed", metavar="N", help="Random seed.")]
Threads = Annotated[int | None, Option(metavar="N", help="Number of threads. Default: all cores.")]
Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="A Dask scheduler that you trust, to share the work."),
]
BatteryName = Annotated[
    str | None,
    Option(
        "--battery",
        metavar="PART",
        help="Swap in a battery part or my.py:Name, at the same pack energy.",
    ),
]
ControllerName = Annotated[
    str | None,
    Option("--controller", metavar="NAME|FILE", help="A bundled controller, a part or my.py:name."),
]
EstimatorName = Annotated[
    str | None,
    Option("--estimator", metavar="NAME|FILE", help="A bundled estimator, a part, or counting."),
]
PartSettings = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Set a key of the part.")
]
#: What `reads_files` hands to a command: the reading options that were given.
Reading = dict[str, Any]
_OTHER_FLAGS = {"altitude_unit": ("--height-unit",)}


_FOR_FILE = Annotated[
    list[str] | None,
    Option(
        "--for-file",
        metavar="FILE:OPTION=VALUE",
        help="One of these options for one file alone: trip.csv:speed-unit=mph.",
        rich_help_panel="Reading files",
    ),
]


def is_given(context: Context, name: str) -> bool:
    """Whether the user typed an option, though perhaps with its default."""
    source = context.get_parameter_source(name)
    return source is not None and source.name != "DEFAULT"


def reads_files(
    *without: str, several: bool = True
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the options for reading files, gathered in its `reading` argument.

    `without` names options, or "cycle" or "log" for all that only such a file needs. A command
    that reads `several` files also gets --for-file.
    """
    options = [
        item
        for item in dataclasses.fields(ReadOptions)
        if item.name not in without and item.metadata["only_for"] not in without
    ]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def wrapper(**given: Any) -> None:
            reading = {item.name: given.pop(item.name) for item in options}
            entries = given.pop("for_file", None)
            own = reading["for_file"] = FileOptions(entries) if entries else None
            command(**given, reading={k: v for k, v in reading.items() if v is not None})
            for name in sorted(own.unread) if own else ():
                tell(f"--for-file does nothing for {name}, which was not read.", "Warning")

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
        added = [
            inspect.Parameter(
                item.name,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[
                    item.type if item.type in (float | None, bool | None) else str | None,
                    Option(
                        flag(item.name),
                        *_OTHER_FLAGS.get(item.name, ()),
                        help=item.metadata["doc"],
                        rich_help_panel="Reading files",
                    ),
                ],
            )
            for item in options
        ]
        if several:
            kind = inspect.Parameter.KEYWORD_ONLY
            added.append(inspect.Parameter("for_file", kind, default=None, annotation=_FOR_FILE))
        wrapper.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        wrapper.__annotations__ = {p.name: p.annotation for p in (*own, *added)}
        return wrapper

    return decorate


def _reads_with(options: Sequence[str]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    others = (item.name for item in dataclasses.fields(ReadOptions) if item.name not in options)
    return reads_files(*others, several=False)


reads_cycles = reads_files("log")
reads_maps = _reads_with(MAP_OPTIONS)
reads_check_ups = _reads_with(CHECK_UP_OPTIONS)


def names(text: str) -> list[str]:
    """The items of a list with commas. The name of a file may hold a comma."""
    if os.path.exists(text):  # noqa: PTH110 (unlike Path.exists, it never raises)
        return [text]
    return [item.strip() for item in text.split(",") if item.strip()]


def values(text: str | None) -> list[Any]:
    """The same, with numbers as numbers."""
    return [parse_value(item) for item in names(text or "")]


def with_ambient(settings: list[str] | None, ambient_c: float | None) -> list[str]:
    """The pairs of --set, with the one that --ambient-c stands for."""
    weather = [] if ambient_c is None else [f"environment.temperature_c={ambient_c}"]
    return [*(settings or ()), *weather]


def assemble(
    name: str, settings: list[str] | None, waiting: str = "", **parts: str | None
) -> tuple["Vehicle", dict[str, Any]]:
    """The vehicle with parts swapped in and --set applied, and the settings of `waiting`."""
    return assembled(name, parse_settings(settings), waiting, **parts)


def parse_settings(settings: list[str] | None, option: str = "--set") -> dict[str, Any]:
    """KEY=VALUE pairs as a dictionary."""
    return {key: parse_value(text) for key, text in split_pairs(settings, option).items()}


def parse_ranges(pairs: list[str] | None) -> dict[str, Any]:
    """KEY=LOW:HIGH pairs as a dictionary of lists."""
    texts = split_pairs(pairs, "--vary")
    return {key: [parse_value(end) for end in text.split(":")] for key, text in texts.items()}


def split_pairs(pairs: list[str] | None, option: str) -> dict[str, str]:
    """KEY=TEXT pairs as a dictionary. Given twice, a key is refused, as one would be ignored."""
    found = {}
    for pair in pairs or ():
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (key and equals and text):
            raise InputError(f"{option} takes KEY=VALUE, not {shorten(pair)}.")
        if key in found:
            raise InputError(f"{option} gives {key} twice. Keep one.")
        found[key] = text
    return found


def check_outputs(
    out: Path | None = None,
    suffixes: tuple[str, ...] = (),
    plot: Path | None = None,
    report: Path | None = None,
    kind: str | None = None,
) -> None:
    """Before the work starts, refuse output paths that will not work or would lose a file.

    `kind` is that of the document which goes into `out`.
    """
    from softdyno.files.store.documents import SUFFIXES, check_same_kind

    for path, endings in ((out, suffixes), (plot, PLOT_SUFFIXES), (report, REPORT_SUFFIXES)):
        if path is not None:
            check_output(path, *endings)
            if sum(_names(word, path) for word in command_line[1:]) > 1:
                raise InputError(f"{path} is also an input, and would be lost. Name another file.")
    if out is not None and kind is not None and out.suffix.lower() in SUFFIXES:
        check_same_kind(out, kind)


def _names(word: str, path: Path) -> bool:
    """Whether a word of the command names this file, by any path, or its folder of trips."""
    for piece in {word, word.partition("=")[2], *re.split(r"[,=]", word)}:
        with suppress(OSError, ValueError):
            named = Path(piece.strip())
            if piece and named.samefile(path):
                return True
            if (
                piece
                and path.suffix.lower() == ".csv"
                and path.exists()
                and named.samefile(path.parent)
            ):
                return True
    return False
