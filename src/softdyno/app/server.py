"""Serves the page on this machine."""

import os
import signal
import socket
import webbrowser
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import uvicorn
from fastapi import FastAPI, Request
from nicegui import app, ui

from softdyno.app.guard import Guard
from softdyno.app.home import Home, new_token
from softdyno.app.views.page import Page, add_styles, build_refusal, remembered
from softdyno.errors import InputError

USUAL_PORT = 8765
#: A page that has lost its connection for less than this carries on. Any other reloads itself.
_KEPT_S = 600


def serve(port: int | None, open_browser: bool, plugins: Sequence[str], saved: Path | None) -> None:
    """Print the address, and serve until Ctrl-C. With a saved workspace, it is that one's."""
    with _listener(port) as listener:
        _serve(listener, open_browser, Home(plugins), saved)


def _serve(listener: socket.socket, open_browser: bool, home: Home, saved: Path | None) -> None:
    port = listener.getsockname()[1]
    address = f"http://127.0.0.1:{port}/" + (f"w/{home.unpack(saved, str(saved))}" if saved else "")

    async def show(request: Request, token: str, view: str) -> None:
        """Nothing is stored for a request that no browser's page follows."""
        add_styles()
        await ui.context.client.connected()
        if not ui.context.client.has_socket_connection:
            return
        try:
            Page(home, token, remembered(request, home), view)
        except InputError as error:
            build_refusal(error.message)

    @ui.page("/")
    async def own_page(request: Request, new: bool = False) -> None:
        known = [] if new else remembered(request, home)
        await show(request, known[0] if known else new_token(), "")

    @ui.page("/w/{token}")
    async def named_page(request: Request, token: str, view: str = "") -> None:
        if home.has(token):
            await show(request, token, view)
        else:
            add_styles()
            build_refusal("There is no workspace at this address. It may have been deleted.")

    def announce() -> None:
        print(address, flush=True)
        if open_browser:
            webbrowser.open(address)

    app.on_startup(announce)
    app.on_shutdown(home.close)
    site = FastAPI(openapi_url=None)
    ui.run_with(
        site,
        title="softdyno",
        favicon="🔋",
        language="en-US",
        tailwind=False,
        binding_refresh_interval=None,
        reconnect_timeout=_KEPT_S,
        message_history_length=100,
        gzip_middleware_factory=None,
        show_welcome_message=False,
    )
    config = uvicorn.Config(
        Guard(site, port),
        log_level="warning",
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=2,
    )
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the workers end too
    with suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])


def _listener(port: int | None) -> socket.socket:
    """On loopback only. With no port given, it takes any free one if the usual is taken."""
    try:
        return socket.create_server(("127.0.0.1", USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listener(0)
        raise InputError(
            f"--port {port} cannot be used: {os.strerror(error.errno or 0)}. Name another, or "
            "leave it out."
        ) from None
