"""Dropping files in, and settling how each is read."""

import re
from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import partial

from nicegui import events, ui

from softdyno.app.session.session import Session
from softdyno.app.views.widgets.fields import Binding, Fields, Rebuilt, button, icon_button
from softdyno.app.work.labels import in_page_terms
from softdyno.app.workspace import changes
from softdyno.errors import FLAG
from softdyno.exchange.maps.reader import KINDS
from softdyno.exchange.onnx.reader import KINDS as NETWORK_KINDS
from softdyno.files.limits import MAX_UPLOAD_BYTES
from softdyno.files.options import MAP_OPTIONS, ReadOptions, flag

LIMIT = f"{MAX_UPLOAD_BYTES / 1e6:.0f} MB"
_READ_AS = {"cycle": "a cycle", "log": "a battery log", "import": "a part or a vehicle"}
_HINTS = {option.name: option.metadata["doc"] for option in fields(ReadOptions)} | {
    "select": "Of FASTSim's table of many: a name or a number.",
    "labels": "Of a grid's rows, columns and cells: torque Nm,speed rpm,efficiency %.",
    "inputs": "Of an ONNX network, in order: current_a,soc.",
    "outputs": "Of an ONNX network: voltage_v.",
    "set": "As in max_power_kw=80; fuel=diesel.",
}
#: These have fields of their own, or are of logs that the app does not fit.
_LEFT_OUT = ("route", "temperature_c", "fuel_unit")


def upload_zone(label: str, **handlers: Callable[..., object]) -> ui.upload:
    """`label` is our own text, as it becomes part of a template."""
    upload = ui.upload(auto_upload=True, max_total_size=MAX_UPLOAD_BYTES, **handlers)  # type: ignore[arg-type]
    upload.props("flat color=white text-color=dark").classes("drop")
    upload.add_slot(
        "header",
        f"""<q-btn flat no-caps icon="upload_file" class="full-width" @click="props.pickFiles"
          label="{label}"><q-uploader-add-trigger/></q-btn>""",
    )
    return upload


class FileForm:
    """The answers that belong to one file. Unless all are asked for, it shows those that matter."""

    def __init__(self, session: Session, name: str) -> None:
        self._session, self._name, self._fields = session, name, Fields()
        kind = session.state.files[name].kind
        with ui.element().classes("stack file") as box:
            box.props["data-file"] = name
            with ui.element().classes("file-name"):
                ui.label(name)
                icon_button(
                    "close", f"Remove {name}", lambda: session.do(changes.delete_file, name)
                )
            self._message = ui.label().classes("refusal").props("role=alert")
            if kind == "log":
                with ui.element().classes("two"):
                    self._text("temperature_c", blank="as logged")
                    self._text("initial_soc", blank="as found")
            self._optional: dict[str, ui.element] = {}
            self._build_reading(kind)
            self._shows_all, self._last_message = False, ""
            self._more = button("", self._toggle).classes("more")

    def _toggle(self) -> None:
        self._shows_all = not self._shows_all
        self.show(self._last_message)

    def _binding(self, option: str) -> Binding:
        session, name = self._session, self._name
        return Binding(
            lambda: dict(session.state.source(name).answers).get(option, ""),
            lambda text: session.do(changes.answer, name, option, text),
        )

    def _text(self, option: str, **more: str) -> ui.input:
        return self._fields.text(flag(option), self._binding(option), **more)

    def _build_reading(self, kind: str) -> None:
        session, kinds = self._session, {words: own for own, words in _READ_AS.items()}
        if kind in _READ_AS:
            binding = Binding(
                lambda: _READ_AS[kind],
                lambda words: session.do(changes.read_as, self._name, kinds[words]),
            )
            self._optional["kind"] = self._fields.choice("", binding, lambda: kinds, "Read it as")
        if kind == "import":
            parts = partial(session.choices, "battery", "motor", "engine", "controller")
            for option, offered in (("as", lambda: (*KINDS, *NETWORK_KINDS)), ("base", parts)):
                own = self._fields.choice(
                    flag(option), self._binding(option), offered, clearable=True
                )
                self._optional[option] = own
            options = ["select", "inputs", "outputs", "labels", "set", *MAP_OPTIONS]
        else:
            suited = (None, "log" if kind == "log" else "cycle")
            options = [
                own.name for own in fields(ReadOptions) if own.metadata["only_for"] in suited
            ]
        for option in options:
            if option not in _LEFT_OUT:
                self._optional[option] = self._text(option, hint=_HINTS[option])

    def show(self, message: str) -> None:
        self._fields.show()
        self._last_message, answers = message, dict(self._session.state.source(self._name).answers)
        answers |= {match[1].replace("-", "_"): "" for match in FLAG.finditer(message)}
        answers |= {"kind": ""} if "--columns" in message else {}
        for option, field in self._optional.items():
            field.visible = self._shows_all or option in answers
        self._more.text = "Fewer options" if self._shows_all else "How it is read"
        message = message.removeprefix(f"{self._name}: ")
        name = self._fields.blamed(message)
        self._fields.mark({name: message} if name else {})
        self._message.text = "" if name else in_page_terms(message)


class FileForms:
    def __init__(self, session: Session) -> None:
        self._session, self._box = session, Rebuilt()
        self._forms: dict[str, FileForm] = {}

    def show(self, names: Sequence[str], message_of: Callable[[str], str]) -> None:
        def build() -> None:
            self._forms = {name: FileForm(self._session, name) for name in names}

        self._box.show([(name, self._session.state.files[name].kind) for name in names], build)
        for name, form in self._forms.items():
            form.show(message_of(name))

    def show_failure(self, names: Sequence[str], failure: str) -> str:
        """Show a message at the file that it is about, and give that file's name, if any."""
        found = (
            (re.search(rf"(?<!\S){re.escape(name)}(?![\w-])", failure), name) for name in names
        )
        blamed = min(((own.start(), name) for own, name in found if own), default=(0, ""))[1]
        self.show(names, lambda name: failure if name == blamed else "")
        return blamed


class DropZone:
    """Hands dropped files to the session. Below it stands what there is to say or to ask."""

    def __init__(self, session: Session, place: str, what: str) -> None:
        self._session, self._place = session, place
        self._upload = upload_zone(
            f"Drop or pick {what}, up to {LIMIT}",
            on_multi_upload=self._keep,
            on_rejected=self._reject,
        )
        self._upload.props("multiple")
        self._message = ui.label().classes("refusal").props("role=alert")
        self._imports = FileForms(session)

    def _reject(self) -> None:
        ui.notify(f"A drop may have {LIMIT}, and files past that were left out.", type="negative")

    async def _keep(self, event: events.MultiUploadEventArguments) -> None:
        self._session.drop([(file.name, await file.read()) for file in event.files], self._place)
        self._upload.reset()

    def show(self) -> None:
        intake = self._session.intake
        self._message.text = "\n".join(map(in_page_terms, intake.messages(self._place)))
        asks_here = self._place in ("workspace", self._session.place)
        waiting = self._session.state.listed("import") if asks_here else []
        self._imports.show(waiting, intake.open_question)
