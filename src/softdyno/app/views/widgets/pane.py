"""Where a view shows its answer: with progress, a way to cancel, downloads and the command."""

import time
from collections.abc import Awaitable, Callable, Sequence
from pathlib import Path
from typing import Any

from nicegui import html, ui

from softdyno.app.session import asking
from softdyno.app.session.activity import CANCELLED, Activity
from softdyno.app.session.session import Session
from softdyno.app.session.studies import Result
from softdyno.app.views.widgets.fields import Fields, button, region
from softdyno.app.work.jobs import Figures
from softdyno.app.work.labels import in_page_terms
from softdyno.app.work.questions import OfVehicle, Question

#: Work that is done sooner shows no progress bar, which would only flicker.
_QUICK_S = 0.4
_STALE = "The inputs have changed since this result."


class Charts:
    """Rows of figures. While the rows keep their shape, each figure is redrawn in its place."""

    def __init__(self, on_zoom: Callable[[Any], None] | None = None) -> None:
        self._box, self._on_zoom = region(), on_zoom
        self._rows: list[list[tuple[ui.label, ui.plotly]]] = []
        self._figures: Figures = []

    def show(self, figures: Figures) -> None:
        if figures is self._figures:
            return
        self._figures = figures
        if list(map(len, figures)) != list(map(len, self._rows)):
            self._box.clear()
            with self._box:
                self._rows = [self._row(row) for row in figures]
            return
        for places, row in zip(self._rows, figures, strict=True):
            for (label, plot), (caption, figure) in zip(places, row, strict=True):
                label.text = caption
                plot.style(f"height: {figure['layout']['height']}px").update_figure(figure)

    def _row(self, row: list[Any]) -> list[tuple[ui.label, ui.plotly]]:
        places = []
        with ui.element().classes("charts"):
            for caption, figure in row:
                with html.figure():
                    with html.figcaption():
                        label = ui.label(caption)
                    plot = ui.plotly(figure).classes("chart")
                plot.style(f"height: {figure['layout']['height']}px")
                if self._on_zoom:
                    plot.on("plotly_relayout", self._on_zoom)
                places.append((label, plot))
        return places


class Progress:
    """A bar that is seen while an activity takes a while."""

    def __init__(self, activity: Activity, on_cancel: Callable[[], None]) -> None:
        self._activity = activity
        with ui.element().classes("busy").props("role=status") as self._box:
            self._doing = ui.label()
            self._bar = ui.linear_progress(show_value=False, size="6px")
            self._bar.props("aria-label=Progress")
            button("Cancel", on_cancel)
        self._box.visible = False

    def show(self) -> None:
        own = self._activity
        self._box.visible = bool(own.began) and time.monotonic() - own.began > _QUICK_S
        if self._box.visible:
            self._doing.text = own.said or (f"{own.share:.0%} done" if own.share else "Working")
            self._bar.value = own.share or 0
            if self._bar.props.get("indeterminate") != (not own.share):
                self._bar.props["indeterminate"] = not own.share


async def download(written: Awaitable[Path | None]) -> None:
    """Hand a file to the browser, once it is written."""
    client = ui.context.client
    if (path := await written) and not client.is_deleted:
        with client:
            ui.download.file(path)


def told_at(fields: Fields, message: str) -> str:
    """Show a message at the field that it names, if any. Gives what a pane is to say of it."""
    name = fields.blamed(message)
    fields.mark({name: message} if name else {})
    if name:
        return f"See the message at “{fields.label_of(name)}”."
    return message if message in ("", CANCELLED) else f"Error: {in_page_terms(message)}"


class Pane:
    """All that it shows and downloads is of one result. A view adds its own parts to the boxes."""

    def __init__(
        self,
        session: Session,
        study: str,
        progress: Callable[[], Progress],
        hint: str,
        downloads: Sequence[str] = ("vehicle", "data", "report"),
        on_zoom: Callable[[Any], None] | None = None,
    ) -> None:
        self._session, self._study = session, study
        self.result: Result | None = None
        with region().classes("pane page").props(f"id={study}"):
            with ui.element().classes("status"):
                self.progress = progress()
                with ui.element().classes("notice").props("role=alert") as self.notice_box:
                    self._notice = ui.label()
            self._hint = ui.label(hint).classes("hint")
            with ui.element() as self._answer_box:
                self._stale = ui.label().classes("stale").props("role=status")
                with ui.element().classes("heading"):
                    with html.h2():
                        self._title = ui.label()
                    self.actions = ui.element().classes("actions")
                with region():
                    self._whose = ui.label().classes("label whose")
                    self._answer = ui.html(sanitize=False)
                self.above = region()
                self._charts = Charts(on_zoom)
                self.below = ui.element()
                with region():
                    self._rest = ui.html(sanitize=False)
                self._build_takeaways(downloads)
        self.show(None, "", False)

    def _build_takeaways(self, downloads: Sequence[str]) -> None:
        with self.actions:
            for what in downloads:
                own = button(what.capitalize(), lambda w=what: self._download(w), "download")  # type: ignore[misc]
                own.props["aria-label"] = f"Download the {what}"
        with ui.element().classes("heading"):
            ui.label("The same as a command").classes("label")
            button("Copy", lambda: ui.clipboard.write(self._command.text), "content_copy")
        with region(), html.pre():
            self._command: ui.label = ui.label().classes("command")

    def show(self, result: Result | None, notice: str, is_stale: bool) -> None:
        if notice and result and is_stale:
            notice, is_stale = f"{notice} The result below is of earlier inputs.", False
        self._notice.text, self.notice_box.visible = notice, bool(notice)
        self._hint.visible, self._answer_box.visible = not result, bool(result)
        self._stale.text = _STALE if result and is_stale else ""
        self.result = result
        if result:
            question, shown = result
            self._title.text, self._whose.text = shown.title, whose(question)
            self._command.text = asking.command(self._session.state, question)
            self._answer.content, self._rest.content = shown.answer_html, shown.rest_html
            self._charts.show(shown.figures)
        self.progress.show()

    async def _download(self, what: str) -> None:
        if not self.result:
            return
        session, question = self._session, self.result.question
        if what == "vehicle" and isinstance(question, OfVehicle):
            await download(session.vehicle_file(question.setup))
        elif what != "part":
            await download(session.result_file(self._study, question, what))
        elif name := session.state.made(question):
            ui.download.file(session.workspace.files / name)


def whose(question: Question) -> str:
    """The vehicle that a result is of, with each change."""
    if not isinstance(question, OfVehicle) or not (changes := question.setup.changes):
        return ""
    listed = ", ".join(
        f"{key} = {text if len(text) < 40 else '…'}" for key, text in changes.items()
    )
    return f"{question.setup.vehicle} with {listed}"
