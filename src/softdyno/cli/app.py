"""softdyno app"""

import importlib.util
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from softdyno.errors import InputError, check_whole


def app(
    context: Context,
    saved: Annotated[
        Path | None, Argument(metavar="[WORKSPACE.zip]", help="A saved workspace to open.")
    ] = None,
    *,
    port: Annotated[
        int | None, Option(metavar="N", help="Port to listen on. Default: 8765, or any free one.")
    ] = None,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Open the simulator in a browser, on this machine. Ctrl-C ends it."""
    if importlib.util.find_spec("nicegui") is None:
        raise InputError(
            "the app needs NiceGUI. Install it: pip install 'softdyno[app]', or in a clone: "
            "pip install '.[app]'"
        )
    if port is not None:
        check_whole("--port", port, 0, 65535)
    from softdyno.app.server import serve

    plugins = context.find_root().params["plugins"] or ()
    serve(port, not no_browser, [str(Path(file).resolve()) for file in plugins], saved)
