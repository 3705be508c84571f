"""Dropping files in, and settling how they are read."""

import dataclasses
from collections.abc import Callable

from nicegui import events, ui

from softdyno.app.tab import Tab
from softdyno.app.views.fields import Fields, on_commit, put
from softdyno.app.work.questions import Pairs, pairs
from softdyno.errors import InputError
from softdyno.files.limits import MAX_UPLOAD_BYTES
from softdyno.files.options import ReadOptions, flag
from softdyno.report.wording import heading

_LIMIT = f"{MAX_UPLOAD_BYTES / 1e6:.0f} MB"


class DropZone:
    """Keeps the files that are dropped or picked, and hands on their names."""

    def __init__(self, tab: Tab, what: str, on_files: Callable[[list[str]], None]) -> None:
        self._tab, self._on_files = tab, on_files
        self._upload = ui.upload(
            multiple=True,
            auto_upload=True,
            max_total_size=MAX_UPLOAD_BYTES,
            on_multi_upload=self._keep,
            on_rejected=self._reject,
        )
        self._upload.props("flat color=white text-color=dark").classes("drop")
        self._upload.add_slot(
            "header",
            f"""<q-btn flat no-caps icon="upload_file" class="full-width" @click="props.pickFiles"
              label="Drop or pick {what}, up to {_LIMIT}"><q-uploader-add-trigger/></q-btn>""",
        )
        self._message = ui.label().classes("refusal").props("role=alert")
        self._rejected = False

    def say(self, message: str) -> None:
        """Add a message below the zone. It stays until the next drop."""
        self._message.text = f"{self._message.text}\n{message}".strip()

    def _reject(self) -> None:
        self._rejected = True
        self._message.text = f"A drop may have {_LIMIT}, and files past that were left out."

    async def _keep(self, event: events.MultiUploadEventArguments) -> None:
        if not self._rejected:
            self._message.text = ""
        self._rejected, names = False, []
        for file in event.files:
            try:
                names.append(await self._tab.keep(file))
                if names[-1] != file.name:
                    self.say(f"{file.name} is called {names[-1]} here and in the commands.")
            except InputError as error:
                self.say(error.message)
        self._upload.reset()
        if names:
            self._on_files(names)


class ReadingForm:
    """A field for each option of reading a "cycle" or a "log". An error opens it at its field."""

    def __init__(self, fields: Fields, kind: str, on_change: Callable[[], None]) -> None:
        self._inputs = {}
        with ui.expansion(f"How the {kind} is read").props("dense") as self.box:
            for option in dataclasses.fields(ReadOptions):
                if option.metadata["only_for"] in (None, kind) and option.name not in _LEFT_OUT:
                    own = fields.text(
                        flag(option.name), heading(option.name), hint=option.metadata["doc"]
                    )
                    on_commit(own, lambda _: on_change())
                    self._inputs[option.name] = own

    @property
    def options(self) -> Pairs:
        return pairs({name: field.value for name, field in self._inputs.items()})

    def fill(self, options: Pairs) -> None:
        for name, field in self._inputs.items():
            put(field, dict(options).get(name, ""))


#: These have fields of their own, or are of logs that the app does not fit.
_LEFT_OUT = ("route", "temperature_c", "fuel_unit")
