"""The Drive view: a vehicle on a cycle, redrawn as its keys change."""

from typing import Any

from nicegui import ui

from softdyno.app.session import asking
from softdyno.app.session.activity import CANCELLED
from softdyno.app.session.driving import Run
from softdyno.app.session.session import Session
from softdyno.app.session.studies import Result
from softdyno.app.views.widgets.diagram import DiagramView, title_of
from softdyno.app.views.widgets.editor import Editor
from softdyno.app.views.widgets.fields import Binding, Fields, button, stored
from softdyno.app.views.widgets.files import DropZone, FileForms
from softdyno.app.views.widgets.pane import Charts, Pane, Progress, whose
from softdyno.app.views.widgets.sliders import Sliders
from softdyno.app.work.labels import in_page_terms
from softdyno.app.work.setups import section_of
from softdyno.app.workspace import changes
from softdyno.files.options import flag


class DriveView:
    def __init__(self, session: Session) -> None:
        self._session, self._fields, self._section = session, Fields(), ""
        #: The vehicle whose energy flow and maps are drawn.
        self._energy_of = ""
        with ui.element().classes("study drive"):
            self._diagram = DiagramView(self._open)
            with ui.element("aside").classes("stack"):
                self._build_cycle()
                self._sliders = Sliders(session, self._fields)
                self._editor = Editor(session, self._fields, lambda: self._open(""))
                self._reset = button("Drop all changes", lambda: session.do(changes.drop_changes))
            self._build_pane()

    def _build_cycle(self) -> None:
        session, fields = self._session, self._fields
        cycle = stored(session, "drive.cycle")._replace(read=lambda: asking.cycle(session.state))
        fields.choice("", cycle, lambda: session.choices("duty", "cycle"), "Cycle")
        self._drop = DropZone(session, "drive", "a vehicle, part, map, cycle or duty")
        self._reading = FileForms(session)
        until_empty = stored(session, "drive.until_empty")
        fields.switch("--until-empty", until_empty, "Until the battery is empty (range)")
        with ui.expansion("Laps and step").props("dense"):
            for option in ("repeat", "dt"):
                fields.text(flag(option), stored(session, f"drive.{option}"), blank="1")
            for option in ("balance_charge", "route"):
                fields.switch(flag(option), stored(session, f"drive.{option}"))

    def _build_pane(self) -> None:
        session, driving = self._session, self._session.driving
        self.pane = Pane(
            session,
            "drive",
            lambda: Progress(driving.activity, driving.cancel),
            "The run is drawn here.",
            on_zoom=self._zoom,
        )
        with self.pane.notice_box:
            self._discard = button("Discard", lambda: session.do(changes.discard_pending))
            self._retry = button("Try again", driving.retry)
        with self.pane.actions:
            self._pin = button("Pin", lambda: session.do(changes.pin), "push_pin", "outline")
            self._pin.move(target_index=0)
        with self.pane.above:
            self._pin_note = ui.label().classes("label")
            drawn = Binding(self._drawn, lambda names: session.set("drive.signals", names))
            signals = lambda: driving.run.driven.signals if driving.run else ()  # noqa: E731
            self._fields.choice("", drawn, signals, "Signals")
        with self.pane.below:
            self._energy = Charts()

    def _drawn(self) -> tuple[str, ...]:
        run = self._session.driving.run
        chosen = asking.names(self._session.state, "drive.signals")
        return chosen or tuple(run.driven.drawn if run else ())

    def _zoom(self, event: Any) -> None:
        ends = [event.args.get(f"xaxis.range[{end}]") for end in (0, 1)]
        if None not in ends or "xaxis.autorange" in event.args:
            self._session.driving.zoom(None if None in ends else (float(ends[0]), float(ends[1])))

    def _open(self, section: str) -> None:
        self._section = section
        self.show()

    def tick(self) -> None:
        self.pane.progress.show()

    def show(self) -> None:
        session, driving = self._session, self._session.driving
        state, form, run = session.state, session.checks.form, driving.run
        if form:
            self._section = self._section if self._section in form.sections else ""
            self._diagram.show(form.diagram, self._section)
            self._sliders.show(form)
        self._diagram.box.visible = bool(form)
        self._sliders.box.visible = bool(form) and not self._section
        self._editor.show(form, self._section if form else "")
        self._reset.visible = bool(state.car.typed) and not state.car.setup.name
        self._fields.show()
        self._drop.show()
        result = run and Result(run.drawing.question, run.driven.shown)
        is_stale = bool(driving.failure and run and run.drawing.question != asking.drive(state))
        self.pane.show(result, self._notice(), is_stale)
        self._pin.text = "Unpin" if state.pinned else "Pin"
        self._pin_note.text = _pin_note(run) if run else ""
        if driving.energy is not None:
            self._energy.show(driving.energy)
            self._energy_of = state.chosen
        is_current = driving.energy is not None or driving.activity.is_busy
        self.pane.below.visible = is_current and self._energy_of == state.chosen

    def _notice(self) -> str:
        """Show each message at its field or its file, and give what the pane is to say."""
        session, fields = self._session, self._fields
        failure, reasons = session.driving.failure, session.checks.reasons
        marks, lines, can_retry = dict[str, str](), [], False
        for key, reason in reasons.items():
            place = fields.blamed(reason) or key
            if fields.label_of(place):
                marks[place] = reason
                marks.setdefault(key, "Not applied yet.")
                lines.append(f"Not applied: see the message at “{fields.label_of(place)}”.")
            else:
                said, block = in_page_terms(reason), title_of(section_of(key))
                lines.append(f"Not applied in {block}: {said if key in said else f'{key}: {said}'}")
        dropped = [
            name for name in asking.drive(session.state).names if name in session.state.files
        ]
        if file := self._reading.show_failure(dropped, failure):
            lines.append(f"See the message at {file}.")
        elif place := fields.blamed(failure):
            marks[place] = failure
            lines.append(f"See the message at “{fields.label_of(place)}”.")
        elif can_retry := bool(failure):
            lines.append(failure if failure == CANCELLED else f"Error: {in_page_terms(failure)}")
        fields.mark(marks)
        self._discard.visible, self._retry.visible = bool(reasons), can_retry
        return "\n".join(dict.fromkeys(lines))


def _pin_note(run: Run) -> str:
    if not run.drawing.pinned:
        return ""
    pinned = "; ".join(filter(None, (run.driven.pinned_title, whose(run.drawing.pinned))))
    return f"Pinned, in pale lines, with the changes from it in brackets: {pinned}"
