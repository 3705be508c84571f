"""All keys of one block, with their units, limits and help."""

from collections.abc import Callable
from functools import partial

from nicegui import html, ui

from softdyno.app.session.session import Session
from softdyno.app.views.widgets.diagram import title_of
from softdyno.app.views.widgets.fields import Binding, Fields, Rebuilt, button
from softdyno.app.work.forms import Form, Section
from softdyno.app.workspace import changes
from softdyno.vehicle.description.keys import Key

#: A longer table is changed in its file.
_MOST_LETTERS = 2000


class Editor:
    """A model that was chosen, and still lacks keys, gets fields for those at the top."""

    def __init__(self, session: Session, fields: Fields, on_close: Callable[[], None]) -> None:
        self._session, self._fields, self._on_close = session, fields, on_close
        self._content = Rebuilt("stack editor")
        self._texts: dict[str, str] = {}

    def show(self, form: Form | None, section: str) -> None:
        """Follow the vehicle, or with no section, close."""
        self._content.box.visible = bool(section)
        if not (form and section):
            self._content.show(None, lambda: None)
            return
        own, state = form.sections[section], self._session.state
        self._texts = {key.name: " ".join(key.text.split()) for key in own.keys}
        self._texts[f"{section}.model"] = own.model
        wanted = self._binding(f"{section}.model").read()
        self._content.show(
            (state.chosen, section, own.model, wanted), partial(self._build, section, own, wanted)
        )

    def _binding(self, name: str) -> Binding:
        session = self._session
        return Binding(
            lambda: session.state.car.typed.get(name) or self._texts.get(name, ""),
            partial(session.do, changes.edit, name),
        )

    def _build(self, section: str, own: Section, wanted: str) -> None:
        with ui.element().classes("heading"):
            with html.h2():
                ui.label(title_of(section))
            back = button("Sliders", self._on_close, "arrow_back")
        parts = partial(self._session.choices, own.family or "")
        if parts():
            name, hint = f"{section}.part", "Default: the vehicle's own."
            self._fields.choice(name, self._binding(name), parts, "Part", hint, clearable=True)
        if len(own.models) > 1 and own.model in own.models:
            name = f"{section}.model"
            self._fields.choice(name, self._binding(name), lambda: own.models, "Model")
        further = own.models.get(wanted, []) if wanted != own.model else []
        further = [key for key in further if key.name not in self._texts]
        for key in (*further, *sorted(own.keys, key=lambda key: not key.text)):
            self._field(key)
        ui.run_javascript(f"setTimeout(() => getHtmlElement({back.id})?.focus(), 50)")

    def _field(self, key: Key) -> None:
        name, binding = key.name.partition(".")[2], self._binding(key.name)
        label = f"{name} ({key.unit})" if key.unit else name
        hint = "; ".join(part for part in (key.help.removesuffix("."), key.limits) if part)
        if key.choices:
            self._fields.choice(key.name, binding, lambda: key.choices, label, hint)
        elif len(self._texts.get(key.name, "")) > _MOST_LETTERS:
            fixed = binding._replace(read=lambda: "a large table: set it in a file")
            self._fields.text(key.name, fixed, label, hint).disable()
        else:
            self._fields.text(key.name, binding, label, hint)
