"""The page: the vehicle and the choice of views at the top, and the views below."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from fastapi import Request
from nicegui import background_tasks, html, ui

from softdyno.app.home import Home
from softdyno.app.views.batteries import Comparison, Fit, Logs
from softdyno.app.views.charging import ChargeStudy, DayEditor, JourneyStudy
from softdyno.app.views.controllers import Controllers
from softdyno.app.views.drive import DriveView
from softdyno.app.views.explore import LifeStudy, SweepStudy
from softdyno.app.views.ratings import Rating, SideBySide
from softdyno.app.views.widgets.fields import Binding, Fields, icon_button, region
from softdyno.app.views.widgets.lists import count_of
from softdyno.app.views.widgets.pane import Progress
from softdyno.app.views.workspace import WorkspaceView
from softdyno.app.workspace import changes
from softdyno.report.html import TEMPLATES

VIEWS = ("Drive", "Rate", "Charge", "Batteries", "Controllers", "Explore", "Workspace")
#: It lists the browser's workspaces, the last used first. No browser keeps a cookie for longer.
_COOKIE, _COOKIE_DAYS, _MOST_REMEMBERED = "softdyno", 400, 50
#: A text that is still being typed is handed in before the page goes.
_ON_LEAVING = "addEventListener('beforeunload', () => document.activeElement?.blur())"


class View(Protocol):
    def show(self) -> None:
        """Follow the session."""

    def tick(self) -> None:
        """Show how far its work has come."""


def remembered(request: Request, home: Home) -> list[str]:
    """The tokens of the workspaces that the browser has used."""
    return [token for token in request.cookies.get(_COOKIE, "").split(".") if home.has(token)]


def add_styles() -> None:
    ui.colors(primary="#0b6aa2", negative="#b3261e")
    for sheet in (TEMPLATES / "page.css", Path(__file__).with_name("app.css")):
        ui.add_css(sheet.read_text(encoding="utf-8"))


def build_refusal(message: str) -> None:
    """In place of a workspace that cannot be shown."""
    with ui.element().classes("stack hint"):
        ui.label(message).props("role=alert")
        ui.link("Go to your last workspace", "/")
        ui.link("Start another", "/?new=true")


class Page:
    """Only the chosen view follows the session. The others keep their size, out of sight."""

    def __init__(self, home: Home, token: str, known: Sequence[str], view: str) -> None:
        self._session = session = home.session(token)
        self._client, self._token, self._fields = ui.context.client, token, Fields()
        self._is_dirty = self._is_drawing = False
        others = [own for own in known if own != token][:_MOST_REMEMBERED]
        self._build_top()
        with ui.element().classes("away"):
            ui.plotly({"data": []})  # so that its library loads while the worker starts
        self._boxes = {name: ui.element().classes("view").props("role=tabpanel") for name in VIEWS}
        makers: dict[str, list[Any]] = {
            "Drive": [DriveView],
            "Rate": [Rating, SideBySide],
            "Charge": [
                ChargeStudy,
                JourneyStudy,
                partial(DayEditor, on_drive=partial(self._go_to, "Drive")),
            ],
            "Batteries": [Logs, partial(Fit, drive=self._drive_battery), Comparison],
            "Controllers": [Controllers],
            "Explore": [SweepStudy, LifeStudy],
            "Workspace": [lambda _: WorkspaceView(home, token, others, self._go_to)],
        }
        self._views: dict[str, list[View]] = {}
        for name, box in self._boxes.items():
            with box:
                self._views[name] = [make(session) for make in makers[name]]
        self._tabs.on_value_change(self._choose)
        self._tabs.value = view if view in VIEWS else VIEWS[0]
        lasting = f"path=/; samesite=lax; max-age={_COOKIE_DAYS * 86_400}"
        cookie = f"{_COOKIE}={'.'.join([token, *others])}; {lasting}"
        ui.run_javascript(f"document.cookie = '{cookie}'; {_ON_LEAVING}")
        ui.timer(0.2, self._tick)
        self._client.on_connect(self._watch)
        self._client.on_disconnect(self._unwatch)
        self._watch()

    def _build_top(self) -> None:
        session = self._session
        with ui.element("header").classes("top"):
            html.h1("softdyno")
            with ui.tabs().props("dense no-caps") as self._tabs:
                for name in VIEWS:
                    ui.tab(name)
            with region().classes("tools"):
                self._undo = icon_button("undo", "Undo", session.undo)
                self._redo = icon_button("redo", "Redo", session.redo)
                chosen = Binding(lambda: session.state.chosen, partial(session.do, changes.choose))
                self._fields.choice("", chosen, lambda: changes.vehicles(session.state), "Vehicle")
                self._changes = ui.label().classes("label changes")
        with region().classes("errands"):
            self._errands = Progress(session.errands, session.errands.cancel)
            self._notice = ui.label().classes("notice").props("role=alert")
        ui.keyboard(self._press, repeating=False, ignore=["input", "textarea"])

    def _press(self, event: Any) -> None:
        key, held = str(event.key.name).lower(), event.modifiers
        if event.action.keydown and (held.ctrl or held.meta) and key in ("z", "y"):
            (self._session.redo if key == "y" or held.shift else self._session.undo)()

    def _choose(self) -> None:
        for name, box in self._boxes.items():
            box.classes(replace="view" if name == self._tabs.value else "view away")
        address = f"/w/{self._token}?view={self._view}"
        ui.run_javascript(f"history.replaceState(null, '', '{address}')")
        self._show()

    @property
    def _view(self) -> str:
        return next((name for name in VIEWS if name == self._tabs.value), VIEWS[0])

    def _go_to(self, view: str, study: str = "") -> None:
        self._tabs.value = view
        target = f"document.getElementById('{study}-study')?.offsetTop - 60 || 0"
        ui.run_javascript(f"setTimeout(() => scrollTo(0, {target}), 200)")

    def _drive_battery(self, name: str) -> None:
        self._session.do(changes.edit, "battery.part", name)
        self._go_to("Drive")

    def _watch(self) -> None:
        self._session.watch(self._changed)
        self._changed()

    def _unwatch(self) -> None:
        if not self._client.has_socket_connection:
            self._session.unwatch(self._changed)

    def _changed(self) -> None:
        self._is_dirty = True
        if not self._is_drawing:
            self._is_drawing = True
            background_tasks.create(self._draw())

    async def _draw(self) -> None:
        """Runs are sent no faster than the browser draws them."""
        drive: Any = self._views["Drive"][0]
        try:
            while self._is_dirty and self._client.has_socket_connection:
                self._is_dirty, before = False, drive.pane.result
                with self._client:
                    self._show()
                if (now := drive.pane.result) and (not before or now.shown is not before.shown):
                    with suppress(TimeoutError):
                        await self._client.run_javascript("0", timeout=5)
        finally:
            self._is_drawing = False

    def _show(self) -> None:
        session = self._session
        if session.is_closed:
            ui.navigate.to(f"/w/{self._token}")
            return
        self._fields.show()
        self._undo.enabled, self._redo.enabled = (
            session.workspace.can_undo,
            session.workspace.can_redo,
        )
        refused = len(session.checks.reasons)
        counts = count_of(session.state.car), f"{refused} not applied" * bool(refused)
        self._changes.text = "\n".join(filter(None, counts))
        self._notice.text, self._notice.visible = session.notice, bool(session.notice)
        for view in self._views[self._view]:
            view.show()

    def _tick(self) -> None:
        if self._client.has_socket_connection:
            self._errands.show()
            for view in self._views[self._view]:
                view.tick()
