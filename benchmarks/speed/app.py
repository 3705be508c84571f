"""Times the app in Chromium, within the page: from a key going down to the next frame drawn."""

import os
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from benchmarks.speed.release import LAST_RELEASE, release_source
from tests.helpers.app import App, served
from tests.helpers.browser import chromium, watched_page

#: Each starts a promise of the milliseconds until its element has been redrawn.
_TIMED = """(element) => { window.timed = new Promise((done, fail) => {
    let began;
    addEventListener("keydown", (event) => began = event.timeStamp, {once: true, capture: true});
    const stop = () => done(performance.now() - began);
    const drawn = () => requestAnimationFrame(() => setTimeout(stop));
    setTimeout(() => fail(new Error("nothing was drawn")), 10000);
    %s
}); }"""
_PLOT = _TIMED % "element.once('plotly_afterplot', drawn);"
_CHANGES = "{attributes: true, characterData: true, childList: true, subtree: true}"
_TEXT = _TIMED % f"new MutationObserver(drawn).observe(element, {_CHANGES});"


def _moves(page: Any, watched: str, script: str, count: int) -> list[float]:
    """The first slider is moved by a step at a time, with a pause after each."""
    page.get_by_role("slider").first.focus()
    times = []
    for _ in range(count):
        page.wait_for_timeout(600)
        page.locator(watched).first.evaluate(script)
        page.keyboard.press("ArrowRight")
        times.append(page.evaluate("window.timed"))
    return times


@contextmanager
def _bare_page(browser: Any) -> Iterator[Any]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    script = Path(__file__).with_name("bare_page.py")
    command = [sys.executable, "-P", "-u", script, str(port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        try:
            assert server.stdout and server.stdout.readline()
            with watched_page(browser) as page:
                page.wait_for_timeout(1000)
                page.goto(f"http://127.0.0.1:{port}/")
                yield page
        finally:
            server.terminate()


def _beside_the_release(browser: Any, page: Any, cache: str) -> tuple[list[float], list[float]]:
    """The slider's times on this page and in the last release's app, taken in turns."""
    source = {"PYTHONPATH": release_source(LAST_RELEASE), "SOFTDYNO_CACHE_DIR": cache}
    with served(env=os.environ | source) as server, watched_page(browser) as released:
        App(released, server.address)
        own, theirs = [], []
        for _ in range(40):
            own += _moves(page, "#drive .chart", _PLOT, 1)
            theirs += _moves(released, "#drive .chart", _PLOT, 1)
    return own, theirs


def measure() -> dict[str, list[float]]:
    """Milliseconds, by what was timed."""
    with (
        tempfile.TemporaryDirectory() as cache,
        served(env=os.environ | {"SOFTDYNO_CACHE_DIR": cache}) as server,
        chromium() as browser,
    ):
        with _bare_page(browser) as page:
            found = {"bare": _moves(page, ".echo", _TEXT, 30)}
        page = watched_page(browser)
        app = App(page, server.address)
        found["slider"], found["release"] = _beside_the_release(browser, page, cache)
        app.type("Pack size (kWh)", "2000")
        page.get_by_text("Laps and step").click()
        app.type("Laps", "731")
        app.wait("drive", "--repeat 731")
        found["million"] = _moves(page, "#drive .chart", _PLOT, 10)
        app.choose("Vehicle", "power-split-hev", within=".top")
        page.get_by_text("Compiling").wait_for()
        found["compiling"] = [_switch(page, name) for name in ("Explore", "Drive") * 3]
        assert page.get_by_text("Compiling").is_visible()
        return found


def _switch(page: Any, view: str) -> float:
    page.get_by_role("tab", name=view).focus()
    page.locator(".view").first.evaluate(_TEXT)
    page.keyboard.press("Enter")
    return page.evaluate("window.timed")
