"""The Explore view: a sweep of one or two keys, and the battery's life."""

from nicegui import ui

from softdyno.app.session import asking
from softdyno.app.session.session import Session
from softdyno.app.views.widgets.fields import Binding, Fields, set_props, stored
from softdyno.app.views.widgets.study import Study

_ENDS = {"start": "From", "end": "To", "count": "Count"}


class _Axis:
    """A key of a sweep, with its span. What is typed for a key stays with that key."""

    def __init__(self, session: Session, fields: Fields, place: str) -> None:
        self._session, self._place = session, place
        key = stored(session, f"sweep.{place}")._replace(read=self._key)
        label = f"{place.capitalize()} key"
        fields.choice(f"The {place} key", key, self._keys, label, with_input=True, clearable=True)
        with ui.element().classes("three") as self._row:
            self._span = {
                end: fields.text(f"The {end} of the {place} key", self._binding(end), label)
                for end, label in _ENDS.items()
            }

    def _key(self) -> str:
        form = self._session.checks.form
        return asking.swept_key(self._session.state, form, self._place) if form else ""

    def _keys(self) -> list[str]:
        form = self._session.checks.form
        return asking.sweepable(form) if form else []

    def _binding(self, end: str) -> Binding:
        session = self._session
        return Binding(
            lambda: asking.text(session.state, f"sweep.{end}.{self._key()}"),
            lambda text: session.set(f"sweep.{end}.{self._key()}", text),
        )

    def show(self) -> None:
        form, key = self._session.checks.form, self._key()
        self._row.visible = bool(key)
        for end, text in asking.suggested(form, key).items() if form and key else ():
            set_props(self._span[end], placeholder=text)


class SweepStudy(Study):
    name, title, verb = "sweep", "Sweep one or two keys", "Sweep"
    hint = "One key gives lines, and two give a heat map. A blank span is the one shown in grey."

    def build(self) -> None:
        session = self.session
        self._axes = [_Axis(session, self.fields, place) for place in ("first", "second")]
        self.cycles_field()
        self.choice(
            "figures", self._figures, hint="Default: the vehicle's main figures.", clearable=True
        )
        label = "Until the battery is empty (range)"
        self.fields.switch("--until-empty", stored(session, "sweep.until_empty"), label)

    def _figures(self) -> list[str]:
        run = self.session.driving.run
        return run.driven.figure_keys if run else []

    def show(self) -> None:
        for axis in self._axes:
            axis.show()
        super().show()


class LifeStudy(Study):
    name, title, verb = "life", "Battery life", "Find the life"
    hint = "The vehicle is driven, parked and charged day after day, until its battery has 80 %."

    def build(self) -> None:
        session = self.session
        self.text("km_per_day")
        self.text("days_per_week", blank="7")
        self.text("ambient_c", hint="One value, or one for each month.")
        self.text("charge_kw", blank="what suits the pack")
        self.text("charge_to", blank="0.9")
        self.cycles_field()
        hint = "A duty file that was dropped in Drive. It replaces distance, charger and cycles."
        self.choice("day", lambda: session.choices("duty"), hint=hint, clearable=True)
        laws = lambda: session.choices("ageing")  # noqa: E731
        hint = "Default: the vehicle's, or one by chemistry."
        self.fields.choice(
            "ageing.part", stored(session, "life.law"), laws, "Ageing law", hint, clearable=True
        )
