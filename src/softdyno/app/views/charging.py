"""The Charge view: one charge, a journey, and a day of phases."""

from collections.abc import Callable
from functools import partial

from nicegui import html, ui

from softdyno.app.session import day
from softdyno.app.session.session import Session
from softdyno.app.views.widgets.fields import Fields, Rebuilt, button, icon_button, stored
from softdyno.app.views.widgets.study import Study


class ChargeStudy(Study):
    name, title, verb = "charge", "One charge", "Find the time"
    hint = "The vehicle is charged, in the weather that it has in Drive."

    def build(self) -> None:
        self.text("kw")
        self.text("from_soc", blank="0.1")
        self.text("to_soc", blank="0.8")
        self.text("max_current_a", blank="no limit")
        self.text("max_voltage_v", blank="no limit")
        self.fields.switch("--ac", stored(self.session, "charge.ac"))


class JourneyStudy(Study):
    name, title, verb = "journey", "A journey", "Plan the stops"
    hint = "The vehicle drives a long way, and stops to charge for as long as is quickest."

    def build(self) -> None:
        cycles = partial(self.session.choices, "cycle")
        self.fields.choice("cycle", stored(self.session, "journey.cycle"), cycles, "Cycle or route")
        self.text("km", blank="the cycle's own")
        self.text("charge_kw")
        self.text("reserve_soc", blank="0.1")
        self.text("leave_soc", blank="what is quickest")
        self.text("stop_minutes", blank="5")
        self.text("chargers_km", blank="anywhere")


class DayEditor:
    """Its day becomes a duty file of the workspace. `on_drive` then shows the Drive view."""

    def __init__(self, session: Session, on_drive: Callable[[], None]) -> None:
        self._session, self._fields, self._on_drive = session, Fields(), on_drive
        with ui.element("section").classes("study").props("id=day-study"):
            with ui.element("aside").classes("stack"):
                with html.h2():
                    ui.label("A day of phases")
                ui.label(
                    f"It is kept as {day.FILE_NAME}, which Explore can also take as the day of a "
                    "battery's life."
                ).classes("label")
                with ui.element():
                    for kind in day.KEYS:
                        button(kind.capitalize(), partial(session.do, day.add, kind), "add")
                self._drive = ui.button("Drive this day", on_click=self._hand_in)
                self._drive.props("unelevated no-caps")
            self._rows = Rebuilt()

    def _hand_in(self) -> None:
        self._session.drop([(day.FILE_NAME, day.duty_file(self._session.state))], "drive")
        self._on_drive()

    def _build_rows(self) -> None:
        session = self._session
        for place, (number, kind) in enumerate(day.phases(session.state), start=1):
            with ui.element().classes("phase").props(f"id=phase-{place}"):
                ui.label(f"{place}. {kind.capitalize()}")
                with ui.element().classes("keys"):
                    for key, label in day.KEYS[kind].items():
                        self._build_field(day.field(number, key), key, label)
                icon_button("arrow_upward", "Move up", partial(session.do, day.move_up, number))
                icon_button("close", "Remove", partial(session.do, day.remove, number))

    def _build_field(self, name: str, key: str, label: str) -> None:
        binding = stored(self._session, name)
        if key == "cycle":
            self._fields.choice(name, binding, partial(self._session.choices, "cycle"), label)
        elif key == "dc":
            self._fields.switch(name, binding, label)
        else:
            self._fields.text(name, binding, label)

    def show(self) -> None:
        phases = day.phases(self._session.state)
        self._rows.show(phases, self._build_rows)
        self._drive.enabled = bool(phases)
        self._fields.show()

    def tick(self) -> None:
        """It has no work of its own."""
