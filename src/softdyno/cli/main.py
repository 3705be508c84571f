"""The entry point: the list of commands, and how errors end the program."""

import io
import logging
import sys
from typing import Annotated

import typer

from softdyno.cli import app as browser
from softdyno.cli import catalogue, charging, compare, control, fit, life, run, sweep
from softdyno.cli.help import Command, Group
from softdyno.cli.output import command_line, readings, tell
from softdyno.errors import InputError
from softdyno.version import __version__

app = typer.Typer(
    cls=Group,
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command(cls=Command)(run.run)
app.command(cls=Command)(browser.app)
app.command(cls=Command)(run.rate)
app.command(cls=Command)(run.size)
app.command(cls=Command)(charging.charge)
app.command(cls=Command)(charging.journey)
app.command(cls=Command)(life.life)
app.command(cls=Command)(compare.compare)
app.command(cls=Command)(control.bench)
app.command(cls=Command)(control.train)
app.command(cls=Command)(sweep.sweep)
app.add_typer(fit.app, name="fit")
app.command(cls=Command)(fit.replay)
app.command("list", cls=Command)(catalogue.list_bundled)
app.command(cls=Command)(catalogue.show)
app.command(cls=Command)(catalogue.new)
app.command("import", cls=Command)(catalogue.import_file)
app.command(cls=Command)(catalogue.export)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"softdyno {__version__}")
        raise typer.Exit


@app.callback()
def _softdyno(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
    plugins: Annotated[
        list[str] | None,
        typer.Option(
            "--plugin",
            metavar="FILE.py",
            help="First run this file, so that vehicle files can name its models and powertrains.",
        ),
    ] = None,
) -> None:
    """An ADVISOR-style powertrain simulator. Try: softdyno run compact-ev udds"""
    for file in plugins or ():
        from softdyno.vehicle.description.user_code import load_module

        load_module(file)


class _Teller(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        (readings.append if record.name == "softdyno.reading" else tell)(record.getMessage())


_TELLER = _Teller()


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input ends it with one message and exit status 2."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console that cannot show ° must not crash
    logger = logging.getLogger("softdyno")
    logger.setLevel(logging.INFO)
    logger.addHandler(_TELLER)
    readings.clear()
    command_line[:] = ["softdyno", *(sys.argv[1:] if arguments is None else arguments)]
    try:
        app(arguments, prog_name="softdyno")
    except InputError as error:
        tell(error.message, "Error", "bold red")
        sys.exit(2)
    except MemoryError:
        tell("there is not enough memory for this. Use a smaller input or a longer step.", "Error")
        sys.exit(2)
