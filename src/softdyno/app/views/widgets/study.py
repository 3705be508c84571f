"""What the studies share: a form, a button that runs it, and a pane beside them."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar

from nicegui import html, ui

from softdyno.app.session.session import Session
from softdyno.app.views.widgets.fields import Fields, stored
from softdyno.app.views.widgets.pane import Pane, Progress, told_at
from softdyno.files.options import flag


class Study:
    """A subclass builds its fields. The state keeps each as the study's name and its option."""

    name: ClassVar[str]
    title: ClassVar[str]
    #: What stands in the pane until there is an answer.
    hint: ClassVar[str]
    verb: ClassVar[str] = ""
    downloads: ClassVar[Sequence[str]] = ("vehicle", "data", "report")

    def __init__(self, session: Session) -> None:
        self.session, self.fields = session, Fields()
        studies = session.studies

        def progress() -> Progress:
            return Progress(studies.activities[self.name], lambda: studies.cancel(self.name))

        with ui.element("section").classes("study").props(f"id={self.name}-study"):
            with ui.element("aside").classes("stack"):
                with html.h2():
                    ui.label(self.title)
                self.build()
                if self.verb:
                    run = ui.button(self.verb, on_click=lambda: session.run(self.name))
                    run.props("unelevated no-caps")
            self.pane = Pane(session, self.name, progress, self.hint, self.downloads)

    def build(self) -> None:
        raise NotImplementedError

    def text(self, option: str, **more: str) -> ui.input:
        return self.fields.text(flag(option), stored(self.session, f"{self.name}.{option}"), **more)

    def choice(
        self, option: str, options: Callable[[], Iterable[str]], many: bool = False, **more: Any
    ) -> ui.select:
        binding = stored(self.session, f"{self.name}.{option}", many)
        return self.fields.choice(flag(option), binding, options, **more)

    def cycles_field(self, **more: Any) -> None:
        self.choice("cycles", lambda: self.session.choices("cycle"), many=True, **more)

    def notice(self, failure: str) -> str:
        """Show why the study failed at its field, and give what the pane is to say."""
        notice = told_at(self.fields, failure)
        if any(failure.startswith(f"{name}: ") for name in self.session.state.listed("cycle")):
            notice += " Choose that cycle in Drive to say how it is read."
        return notice

    def show(self) -> None:
        studies = self.session.studies
        self.fields.show()
        result, asked = studies.result(self.name), studies.question(self.name)
        is_stale = bool(result and asked and result.question != asked)
        self.pane.show(result, self.notice(studies.failure(self.name)), is_stale)

    def tick(self) -> None:
        self.pane.progress.show()
