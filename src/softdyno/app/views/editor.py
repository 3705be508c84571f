"""All keys of one block, with their units, limits and help."""

from collections.abc import Callable, Mapping

from nicegui import html, ui

from softdyno.app.tab import Tab
from softdyno.app.views.diagram import title_of
from softdyno.app.views.fields import Fields, on_commit, put
from softdyno.app.work.forms import Form
from softdyno.vehicle.description.keys import Key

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
        self._section, self._takes_focus = "", False

    def show(self, form: Form, section: str) -> None:
        """Follow the vehicle, or with no section, close."""
        self.box.visible, self._pending = bool(section), {}
        self._takes_focus |= section != self._section
        if not section:
            self._built_for, self._section = None, ""
            return
        own, setup = form.sections[section], self._tab.setup
        part = (
            setup.battery if section == "battery" else dict(setup.settings).get(f"{section}.part")
        )
        parts = self._tab.names(own.family or "")
        self._texts = {key.name: " ".join(key.text.split()) for key in own.keys}
        self._texts |= {f"{section}.model": own.model, f"{section}.part": part or ""}
        self._section, self._own = section, own
        if self._built_for != (section, own.model, parts):
            self._built_for, self._inputs = (section, own.model, parts), {}
            self._build(parts)
        self._takes_focus = False
        self._further.clear()
        for name, field in self._inputs.items():
            if field.is_deleted:
                continue
            if isinstance(field, ui.select):
                field.value = self._texts[name] or None
            else:
                put(field, self._texts[name])

    def _build(self, parts: list[str]) -> None:
        section, own = self._section, self._own
        self.box.clear()
        with self.box:
            with ui.element().classes("heading"):
                with html.h2():
                    ui.label(title_of(section))
                back = ui.button("Sliders", icon="arrow_back", on_click=self._on_close)
                back.props("flat dense no-caps")
            if parts:
                self._choice(f"{section}.part", "Part", parts, "Else the vehicle's own.")
                self._inputs[f"{section}.part"].props("clearable")
            if len(own.models) > 1 and own.model in own.models:
                self._choice(f"{section}.model", "Model", list(own.models), "")
            #: Holds the keys of a model that was chosen, until it has all that it needs.
            self._further = ui.element().classes("stack")
            for key in sorted(own.keys, key=lambda key: not key.text):
                self._field(key)
        if self._takes_focus:
            ui.run_javascript(f"setTimeout(() => getHtmlElement({back.id})?.focus(), 50)")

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
        if text == self._texts.get(name) and name not in self._pending:
            return
        self._takes_focus = True
        if name == f"{self._section}.part":
            self._on_part(self._section, text)
            return
        if name == f"{self._section}.model":
            self._offer_keys_of(text)
        self._set(name, text)

    def _offer_keys_of(self, model: str) -> None:
        """Changes to keys that the model lacks are dropped, and those that it adds get fields."""
        wanted = {key.name: key for key in self._own.models[model]}
        present = {key.name for key in self._own.keys}
        self._pending = dict.fromkeys(present - wanted.keys(), "")
        self._further.clear()
        with self._further:
            for key in (key for name, key in wanted.items() if name not in present):
                self._texts[key.name] = ""
                self._field(key)

    def _set(self, name: str, text: str) -> None:
        self._pending[name] = text
        self._on_set(self._pending, name)
