"""The fields of a form, each known by the key, flag or phrase that an error would name."""

import re
from collections.abc import Callable, Iterable
from typing import Any
from weakref import WeakKeyDictionary

from nicegui import ui

_LOOK = "dense outlined stack-label hide-bottom-space no-error-icon"
_last_put = WeakKeyDictionary[ui.input, str]()


class Fields:
    def __init__(self) -> None:
        self._all: list[tuple[str, str, Any]] = []

    def text(
        self, name: str, label: str, value: str = "", hint: str = "", blank: str = ""
    ) -> ui.input:
        """A field to type into. `blank` says what holds if it is left empty."""
        field = ui.input(label, value=value, placeholder=blank or None, validation={})
        return self._add(name, label, field.props("spellcheck=false autocomplete=off"), hint)

    def choice(
        self, name: str, label: str, options: Iterable[str], value: Any, hint: str = "", **more: Any
    ) -> ui.select:
        """A list to choose from. If `value` is a list, any number may be chosen."""
        many = isinstance(value, list)
        field = ui.select(list(options), label=label, value=value, multiple=many, **more)
        return self._add(name, label, field.props("options-dense"), hint)

    def _add(self, name: str, label: str, field: Any, hint: str) -> Any:
        field.without_auto_validation().props(_LOOK)
        field.props["data-name"] = name
        if hint:
            field.props["hint"] = hint
        self._all = [own for own in self._all if not own[2].is_deleted]
        self._all.append((name, label, field))
        return field

    def blame(self, message: str, otherwise: str = "") -> str:
        """Show a message at the first field that it names, and return that field's label."""
        self.clear()
        places = []
        for name, label, field in reversed(self._all):
            found = name and re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", message)
            if (found or name == otherwise != "") and _is_shown(field):
                places.append((found.start() if found else len(message), label, field))
        if not places:
            return ""
        _, label, field = min(places, key=lambda place: place[0])
        _set_error(field, message)
        return label

    def clear(self) -> None:
        for _, _, field in self._all:
            if not field.is_deleted and field.props.get("error"):
                _set_error(field, None)


def _is_shown(field: Any) -> bool:
    return not field.is_deleted and all(box.visible for box in field.ancestors(include_self=True))


def _set_error(field: Any, message: str | None) -> None:
    field.props.update({"error": bool(message), "error-message": message})
    for fold in field.ancestors() if message else ():
        if isinstance(fold, ui.expansion):
            fold.open()


def on_commit(field: ui.input, handler: Callable[[str], None]) -> None:
    """Call a function with the text once it is entered, or the field is left with it changed."""

    def commit(event: Any) -> None:
        _last_put.pop(field, None)
        handler(str(event.args or "").strip())

    field.on("change", commit)


def put(field: ui.input, text: str) -> None:
    """Show a text, unless that is no news and would only undo what is being typed."""
    if _last_put.get(field) != text:
        field.value = _last_put[field] = text


def offer(field: ui.select, options: Iterable[str]) -> None:
    """Change what a list offers. What is chosen stays, if it is still offered."""
    if (names := list(options)) != field.options:
        field.set_options(names)


def region() -> ui.element:
    """A box whose content Vue redraws apart from the rest of the page, which is much quicker."""
    return ui.card_section().classes("region")
