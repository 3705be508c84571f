"""Serves the page on this machine."""

import os
import signal
import socket
import tempfile
import webbrowser
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from nicegui import app, ui

from softdyno.app.guard import Guard
from softdyno.app.tab import Tab
from softdyno.app.views.page import build_page
from softdyno.errors import InputError

USUAL_PORT = 8765
#: A tab that has lost its connection, as when the machine sleeps, is kept for this long.
_KEPT_S = 30


def serve(port: int | None, open_browser: bool, plugins: Sequence[str]) -> None:
    """Print the address, and serve until Ctrl-C. Dropped files go with the server."""
    listener = _listener(port)
    port = listener.getsockname()[1]
    address = f"http://127.0.0.1:{port}/"
    with tempfile.TemporaryDirectory(prefix="softdyno-", ignore_cleanup_errors=True) as folder:

        @ui.page("/")
        def page() -> None:
            tab = Tab(Path(tempfile.mkdtemp(dir=folder)), plugins)
            ui.context.client.on_delete(tab.close)
            build_page(tab)

        def announce() -> None:
            print(address, flush=True)
            if open_browser:
                webbrowser.open(address)

        app.on_startup(announce)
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
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the files go then too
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
