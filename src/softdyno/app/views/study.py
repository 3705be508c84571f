"""What the studies share: a form, a button that runs it, and a pane beside them."""

from collections.abc import Mapping
from typing import Any, ClassVar

from nicegui import html, ui

from softdyno.app.tab import Tab
from softdyno.app.views.fields import Fields, offer, region
from softdyno.app.views.pane import DOWNLOADS, Pane
from softdyno.app.work import jobs
from softdyno.app.work.questions import Question
from softdyno.errors import InputError

_STALE = "The inputs have changed since this result."


class Study:
    """A subclass builds its fields, and makes its question from them."""

    name: ClassVar[str]
    title: ClassVar[str]
    #: What stands in the pane until there is an answer.
    hint: ClassVar[str]
    verb: ClassVar[str] = ""
    needs_vehicle: ClassVar[bool] = True
    downloads: ClassVar[Mapping[str, str]] = DOWNLOADS

    def __init__(self, tab: Tab, fields: Fields | None = None) -> None:
        self.tab, self.fields = tab, fields or Fields()
        self._cycles: ui.select | None = None
        with ui.element("section").classes("study").props(f"id={self.name}-study"):
            with ui.element("aside").classes("stack"):
                with html.h2():
                    ui.label(self.title)
                self.build()
                if self.verb:
                    ui.button(self.verb, on_click=self.run).props("unelevated no-caps")
                with region():
                    self._stale = ui.label().classes("refusal").props("role=status")
            self.pane = Pane(tab, tab.student, self.name, self.fields, self.hint, self.downloads)
        tab.on_change(self.follow)
        ui.timer(0.5, self._mark_stale)

    def build(self) -> None:
        raise NotImplementedError

    def question(self) -> Question:
        raise NotImplementedError

    def follow(self) -> None:
        """Bring the fields up to date with the tab's vehicle and files."""
        if self._cycles:
            offer(self._cycles, self.tab.names("cycle"))

    def answered(self, question: Any) -> None:
        """Is called once an answer is shown."""

    def cycles_field(self, *first: str) -> None:
        self._cycles = self.fields.choice("--cycles", "Cycles", self.tab.names("cycle"), [*first])

    def cycles(self) -> dict[str, Any]:
        """The chosen cycles and their reading, as a question takes them."""
        assert self._cycles
        chosen = tuple(self._cycles.value)
        return {"cycles": chosen, "reading": self.tab.reading_of(chosen)}

    def run(self) -> None:
        """Answer the question that the fields now ask, in place of any that is under way."""
        self.pane.cancel()
        self.pane.tell("")
        self.pane.start(self._answer())

    async def _answer(self) -> None:
        if self.needs_vehicle:
            await self.pane.wait_for(self.tab.settled(), "Waiting for the vehicle")
        asked = self.tab.asked(self.question())
        self.pane.show(asked, await self.pane.call(jobs.show, asked))
        self.answered(asked.question)

    def _mark_stale(self) -> None:
        try:
            is_stale = self.pane.asked and self.pane.asked != self.tab.asked(self.question())
        except InputError:
            is_stale = True
        self._stale.text = _STALE if is_stale and self.pane.asked and not self.pane.is_busy else ""
