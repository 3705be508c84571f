"""The fields of a form. Each shows a value of the state, and hands on what the user enters."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from nicegui import ui

from softdyno.app.session import asking
from softdyno.app.session.session import Session
from softdyno.app.work.labels import LABELS, in_page_terms
from softdyno.report.wording import plain

_LOOK = "dense outlined stack-label hide-bottom-space no-error-icon"
#: A fold takes a while to open, so the field is followed until it has its message and stands still.
_INTO_VIEW = """(async () => {
    let last;
    for (let tries = 0; tries < 25; tries++) {
        await new Promise(done => setTimeout(done, 200));
        const field = getHtmlElement(%d)?.closest('.q-field--error');
        const isMoving = document.querySelector('.q-expansion-item__content[style*=height]');
        field?.scrollIntoView({block: 'nearest'});
        const place = field?.getBoundingClientRect().bottom;
        if (field && !isMoving && place === last) return;
        last = place;
    }
})()"""


class Binding(NamedTuple):
    read: Callable[[], Any]
    write: Callable[[Any], None]


def stored(session: Session, field: str, many: bool = False) -> Binding:
    """The binding of a field that the state keeps under this name."""
    value_of = asking.names if many else asking.text
    return Binding(lambda: value_of(session.state, field), lambda own: session.set(field, own))


class _Field(NamedTuple):
    name: str
    label: str
    element: Any
    refresh: Callable[[], object]


class Fields:
    """Each field is known by the key, flag or phrase that an error would name.

    A flag has the label that messages give it.
    """

    def __init__(self) -> None:
        self._all: list[_Field] = []
        self._following = False

    def text(
        self, name: str, binding: Binding, label: str = "", hint: str = "", blank: str = ""
    ) -> ui.input:
        """A field to type into. `blank` says what holds if it is left empty."""
        label = label or LABELS[name]
        field = ui.input(label, placeholder=blank or None, validation={})
        shown: list[str] = []

        def refresh() -> None:
            """A text that is no news would only undo what is being typed."""
            if shown != [text := binding.read()]:
                field.value, shown[:] = text, [text]

        def commit(event: Any) -> None:
            shown.clear()
            binding.write(plain(str(event.args or "")).strip())

        field.props("spellcheck=false autocomplete=off").on("change", commit)
        return self._add(name, label, field.without_auto_validation().props(_LOOK), refresh, hint)

    def choice(
        self,
        name: str,
        binding: Binding,
        options: Callable[[], Iterable[str]],
        label: str = "",
        hint: str = "",
        **more: Any,
    ) -> ui.select:
        """A list to choose from. If the binding gives a tuple, any number may be chosen."""
        label, many = label or LABELS[name], isinstance(binding.read(), tuple)
        field = ui.select([], label=label, multiple=many, **more).props("options-dense")

        def refresh() -> None:
            value = binding.read()
            chosen = list(value) if many else [value] if value else []
            if (names := list(dict.fromkeys([*options(), *chosen]))) != field.options:
                field.set_options(names)
            field.value = chosen if many else value or None

        self.on_change(field, lambda own: binding.write(tuple(own or ()) if many else own or ""))
        return self._add(name, label, field.without_auto_validation().props(_LOOK), refresh, hint)

    def switch(self, name: str, binding: Binding, label: str = "") -> ui.checkbox:
        box = ui.checkbox(label or LABELS[name]).props("dense")
        self.on_change(box, lambda is_on: binding.write("true" if is_on else ""))
        self.follow(box, lambda: box.set_value(bool(binding.read())))
        return box

    def on_change(self, element: Any, handler: Callable[[Any], None]) -> None:
        """Call a function with what the user chooses, but not when the field follows the state."""
        element.on_value_change(lambda event: None if self._following else handler(event.value))

    def follow(self, element: Any, refresh: Callable[[], object]) -> None:
        """Have a function bring an element up to date, for as long as that exists."""
        self._all.append(_Field("", "", element, refresh))

    def _add(
        self, name: str, label: str, field: Any, refresh: Callable[[], object], hint: str
    ) -> Any:
        field.props["data-name"] = name
        if hint:
            field.props["hint"] = hint
        self._all.append(_Field(name, label, field, refresh))
        return field

    def show(self) -> None:
        """Make every field say what the state has."""
        self._all = [own for own in self._all if not own.element.is_deleted]
        self._following = True
        try:
            for own in self._all:
                own.refresh()
        finally:
            self._following = False

    def _shown(self) -> dict[str, _Field]:
        return {
            own.name: own
            for own in self._all
            if own.name and not own.element.is_deleted
            if all(box.visible for box in own.element.ancestors(include_self=True))
        }

    def label_of(self, name: str) -> str:
        """The label of the field of this name, if one is shown."""
        return own.label if (own := self._shown().get(name)) else ""

    def blamed(self, message: str) -> str:
        """The name of the first field that a message names, if any."""
        places = {}
        for name in self._shown() if message else ():
            if found := re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", message):
                places[found.start()] = name
        return places[min(places)] if places else ""

    def mark(self, messages: Mapping[str, str]) -> None:
        """Show each message at the field of that name, and none at the others."""
        shown = self._shown() if messages else {}
        for own in self._all:
            message = messages.get(own.name) if shown.get(own.name) is own else None
            if message:
                named = (
                    message if own.name in LABELS else message.replace(own.name, f"“{own.label}”")
                )
                message = in_page_terms(named)
            if own.name and message != own.element.props.get("error-message"):
                own.element.props.update({"error": bool(message), "error-message": message})
                if message:
                    _bring_into_view(own.element)


def _bring_into_view(field: Any) -> None:
    for fold in field.ancestors():
        if isinstance(fold, ui.expansion):
            fold.open()
    ui.run_javascript(_INTO_VIEW % field.id)


def set_props(element: Any, **props: Any) -> None:
    """The browser is told only if something has changed."""
    if any(element.props.get(name) != value for name, value in props.items()):
        element.props.update(props)


def region() -> ui.element:
    """A box whose content Vue redraws apart from the rest of the page, which is much quicker."""
    return ui.card_section().classes("region")


def button(
    label: str, on_click: Callable[[], Any], icon: str | None = None, look: str = "flat"
) -> ui.button:
    return ui.button(label, icon=icon, on_click=on_click).props(f"{look} dense no-caps")


def icon_button(icon: str, saying: str, on_click: Callable[[], Any]) -> ui.button:
    own = ui.button(icon=icon, on_click=on_click).props("flat dense round")
    own.props.update({"aria-label": saying, "title": saying})
    return own


class Rebuilt:
    """A box whose content is built anew whenever what it is built for has changed."""

    def __init__(self, classes: str = "stack") -> None:
        self.box = ui.element().classes(classes)
        self._built_for: object = self

    def show(self, built_for: object, build: Callable[[], None]) -> None:
        if built_for != self._built_for:
            self._built_for = built_for
            self.box.clear()
            with self.box:
                build()
