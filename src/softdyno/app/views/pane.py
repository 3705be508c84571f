"""Where a view shows its answer: with progress, a way to cancel, downloads and the command."""

import asyncio
import tempfile
import time
from collections.abc import Awaitable, Callable, Coroutine, Mapping
from pathlib import Path
from typing import Any, TypeVar

from nicegui import background_tasks, html, ui

from softdyno.app.tab import Tab
from softdyno.app.views.fields import Fields, region
from softdyno.app.work import jobs
from softdyno.app.work.jobs import Asked, Figures, Shown
from softdyno.app.work.worker import Worker
from softdyno.errors import InputError

T = TypeVar("T")
#: Work that is done sooner shows no progress bar, which would only flicker.
_QUICK_S = 0.4
#: In place of a field: the error is shown in the pane, whichever fields it names.
NO_FIELD = "no field"
#: The name of each download's file.
DOWNLOADS = {"vehicle": "vehicle.toml", "data": "data.csv", "report": "report.html"}


class Charts:
    """Rows of figures. While the rows keep their shape, each figure is redrawn in its place."""

    def __init__(self, on_zoom: Callable[[Any], None] | None = None) -> None:
        self._box, self._on_zoom = region(), on_zoom
        self._rows: list[list[tuple[ui.label, ui.plotly]]] = []

    def show(self, figures: Figures) -> None:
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


class Pane:
    """It keeps the last good answer through any error. A view adds its own parts to the boxes."""

    def __init__(
        self,
        tab: Tab,
        worker: Worker,
        name: str,
        fields: Fields,
        hint: str = "",
        downloads: Mapping[str, str] = DOWNLOADS,
        on_zoom: Callable[[Any], None] | None = None,
    ) -> None:
        self.tab, self.fields, self._worker, self._name = tab, fields, worker, name
        self.asked: Asked | None = None
        self._task: asyncio.Task[Any] | None = None
        self._began, self._said = 0.0, ""
        self._share: float | None = None
        self.on_cancel: Callable[[], None] = lambda: None
        with region().classes("pane page").props(f"id={name}") as self.box:
            self._build_status()
            self._hint = ui.label(hint).classes("hint")
            with ui.element() as self._answer_box:
                with ui.element().classes("heading"):
                    with html.h2():
                        self._title = ui.label()
                    self.actions = ui.element().classes("actions")
                with region():
                    self._answer = ui.html(sanitize=False)
                self.above = region()
                self._charts = Charts(on_zoom)
                self.below = ui.element()
                with region():
                    self._rest = ui.html(sanitize=False)
                self._build_takeaways(downloads)
        self._answer_box.visible = False
        ui.timer(0.2, self._refresh_status)

    def _build_status(self) -> None:
        with ui.element().classes("busy").props("role=status") as self._busy:
            self._doing = ui.label()
            self._bar = ui.linear_progress(show_value=False, size="6px").props(
                "aria-label=Progress"
            )
            ui.button("Cancel", on_click=self.cancel).props("flat dense no-caps")
        self._busy.visible = False
        self._notice = ui.label().classes("notice").props("role=alert")
        self.tell("")

    def _build_takeaways(self, downloads: Mapping[str, str]) -> None:
        with self.actions:
            for what, file in downloads.items():
                button = ui.button(what.capitalize(), icon="download")
                button.props(f'flat dense no-caps aria-label="Download the {what}"')
                button.on_click(lambda _, w=what, f=file: self.start(self._download(w, f)))
        with ui.element().classes("heading"):
            ui.label("The same as a command").classes("label")
            copy = ui.button("Copy", icon="content_copy").props("flat dense no-caps")
            copy.on_click(lambda: ui.clipboard.write(self._command.text))
        with region(), html.pre():
            self._command: ui.label = ui.label().classes("command")

    @property
    def is_busy(self) -> bool:
        return self._task is not None and not self._task.done()

    def start(self, work: Coroutine[Any, Any, None]) -> None:
        """Do some work in the background, after any that is under way."""
        earlier = (
            self._task if self._task and self.is_busy and not self._task.cancelling() else None
        )

        async def in_turn() -> None:
            try:
                if earlier:
                    await earlier
                with self.box:
                    await work
            except InputError as error:
                self.refuse(error)

        self._task = background_tasks.create(in_turn())
        self._task.add_done_callback(lambda _: work.close())

    async def call(self, job: Callable[..., T], *arguments: Any) -> T:
        """Have the worker do a job, and show its progress."""
        return await self.wait_for(self._worker.call(self._listen, job, *arguments))

    async def wait_for(self, work: Awaitable[T], saying: str = "") -> T:
        self._began, self._said, self._share = time.monotonic(), saying, None
        try:
            return await work
        finally:
            self._began = 0.0
            self._busy.visible = False

    def _listen(self, text: str, share: float | None) -> None:
        self._said = text
        self._share = self._share if share is None else share

    def _refresh_status(self) -> None:
        if self._began and time.monotonic() - self._began > _QUICK_S:
            self._busy.visible = True
            done = f"{self._share:.0%} done" if self._share else "Working"
            self._doing.text = self._said or done
            self._bar.value = self._share or 0
            self._bar.props["indeterminate"] = not self._share

    def cancel(self) -> None:
        if self._task is not None and self._task.cancel():
            self.tell("Cancelled." + self._standing())
            self.on_cancel()

    def tell(self, notice: str) -> None:
        """Show a notice above the answer, or with an empty text, none."""
        self._notice.text, self._notice.visible = notice, bool(notice)

    def _standing(self) -> str:
        return " The last good result stays." if self.asked else ""

    def refuse(self, error: InputError, otherwise: str = "") -> None:
        """Show an error at the field that it names, or else at `otherwise`, or else here."""
        if otherwise != NO_FIELD and (label := self.fields.blame(error.message, otherwise)):
            self.tell(f"See the message at “{label}”.{self._standing()}")
        else:
            self.tell(f"Error: {error.message}{self._standing()}")

    def forget_errors(self) -> None:
        self.tell("")
        self.fields.clear()

    def empty(self) -> None:
        """Show no answer."""
        self.asked = None
        self.forget_errors()
        self._hint.visible, self._answer_box.visible = True, False

    def show(self, asked: Asked, shown: Shown) -> None:
        self.asked = asked
        self.forget_errors()
        self._hint.visible, self._answer_box.visible = False, True
        self._title.text, self._command.text = shown.title, self.tab.command(asked.question)
        self._answer.content, self._rest.content = shown.answer_html, shown.rest_html
        self._charts.show(shown.figures)

    async def _download(self, what: str, file: str) -> None:
        assert self.asked
        if self.asked.revision != self.tab.revision:
            raise InputError("a file has been replaced since this result. Run it again first.")
        path = Path(tempfile.mkdtemp(dir=self.tab.folder), f"{self._name}-{file}")
        await self.call(jobs.save, self.asked, what, path, self._command.text)
        ui.download.file(path)
