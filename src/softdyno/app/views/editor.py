"""All keys of one block, with their units, limits and help."""

from collections.abc import Callable, Mapping

from nicegui import html, ui

from softdyno.app.tab import Tab
from softdyno.app.views.diagram import title_of
from softdyno.app.views.fields import Fields, on_commit, put
from softdyno.app.work.forms import Form
from softdyno.vehicle.keys import Key

#: A longer table is changed in its file.
_MOST_LETTERS = 2000


class Editor:
    """Some keys are only valid together, so a refused edit is tried again with the next."""

    def __init__(
        self,
        tab: Tab,
        fields: Fields,
        on_set: Callable[[Mapping[str, str], str], None],
        on_part: Callable[[str, str], None],
        on_close: Callable[[], None],
    ) -> None:
        self._tab, self._fields = tab, fields
        self._on_set, self._on_part, self._on_close = on_set, on_part, on_close
        self.box = ui.element().classes("stack editor")
        self._built_for: object = None
        self._inputs: dict[str, ui.input | ui.select] = {}
        self._texts: dict[str, str] = {}
        self._pending: dict[str, str] = {}

    def show(self, form: Form, section: str) -> None:
        """Follow the vehicle, or with no section, close."""
        self.box.visible, self._pending = bool(section), {}
        if not section:
            self._built_for = None
            return
        own, setup = form.sections[section], self._tab.setup
        part = (
            setup.battery if section == "battery" else dict(setup.settings).get(f"{section}.part")
        )
        parts = self._tab.names(own.family or "")
        self._texts = {key.name: " ".join(key.text.split()) for key in own.keys}
        self._texts[f"{section}.model"] = own.model
        if self._built_for != (section, own.model, part, parts):
            is_new = self._built_for is None
            self._built_for, self._inputs = (section, own.model, part, parts), {}
            self.box.clear()
            with self.box:
                self._build_head(section, parts, part, is_new)
                if len(own.models) > 1 and own.model in own.models:
                    self._choice(f"{section}.model", "Model", own.models, "")
                for key in sorted(own.keys, key=lambda key: not key.text):
                    self._field(key)
        for name, field in self._inputs.items():
            if isinstance(field, ui.select):
                field.value = self._texts[name] or None
            else:
                put(field, self._texts[name])

    def _build_head(self, section: str, parts: list[str], part: str | None, focus: bool) -> None:
        with ui.element().classes("heading"):
            with html.h2():
                ui.label(title_of(section))
            back = ui.button("Sliders", icon="arrow_back", on_click=self._on_close)
            back.props("flat dense no-caps")
            if focus:
                ui.run_javascript(f"setTimeout(() => getHtmlElement({back.id})?.focus(), 50)")
        if parts:
            hint = "Else the vehicle's own."
            field = self._fields.choice(
                f"{section}.part", "Part", parts, part or None, hint, clearable=True
            )
            field.on_value_change(lambda event: self._on_part(section, event.value or ""))

    def _field(self, key: Key) -> None:
        name, text = key.name.partition(".")[2], self._texts[key.name]
        label = f"{name} ({key.unit})" if key.unit else name
        hint = "; ".join(part for part in (key.help, key.limits) if part)
        if key.choices:
            self._choice(key.name, label, list(key.choices), hint)
        elif len(text) > _MOST_LETTERS:
            self._fields.text(key.name, label, "a large table: set it in a file", hint).disable()
        else:
            field = self._inputs[key.name] = self._fields.text(key.name, label, text, hint)
            on_commit(field, lambda typed: self._set(key.name, typed))

    def _choice(self, name: str, label: str, options: list[str], hint: str) -> None:
        field = self._fields.choice(name, label, options, self._texts[name] or None, hint)
        field.on_value_change(lambda event: self._choose(name, event.value or ""))
        self._inputs[name] = field

    def _choose(self, name: str, text: str) -> None:
        if text != self._texts[name] or name in self._pending:
            self._set(name, text)

    def _set(self, name: str, text: str) -> None:
        self._pending[name] = text
        self._on_set(self._pending, name)
