"""The Workspace view: a spec sheet's form, the user's lists, and the workspace as a whole."""

import asyncio
import io
import time
from collections.abc import Callable, Sequence
from functools import partial

from nicegui import events, html, ui

from softdyno.app.home import Home
from softdyno.app.session import asking
from softdyno.app.session.session import Session
from softdyno.app.views.widgets.fields import Fields, Rebuilt, button, stored
from softdyno.app.views.widgets.files import LIMIT, DropZone, upload_zone
from softdyno.app.views.widgets.lists import Lists
from softdyno.app.views.widgets.pane import download
from softdyno.app.work.labels import in_page_terms
from softdyno.errors import InputError
from softdyno.files.limits import MAX_WORKSPACE_BYTES

_SHEET_LABELS = {
    "chassis.mass_kg": "Mass as driven (kg)",
    "chassis.drag_coefficient": "Drag coefficient",
    "chassis.frontal_area_m2": "Frontal area (m²)",
    "chassis.rolling_resistance": "Rolling resistance",
    "chassis.wheel_radius_m": "Wheel radius (m)",
    "chassis.drive": "Driven wheels",
    "motor.max_power_kw": "Motor power (kW)",
    "motor.max_torque_nm": "Motor torque (Nm)",
    "driveline.ratio": "Gear ratio",
    "engine.max_power_kw": "Engine power (kW)",
    "battery.usable_kwh": "Usable energy (kWh)",
    "battery.energy_kwh": "Pack size (kWh)",
}


class SpecSheet:
    def __init__(self, session: Session) -> None:
        self._session, self._fields = session, Fields()
        with html.h2():
            ui.label("A vehicle from its spec sheet")
        self._fields.text("A vehicle's name", stored(session, "sheet.name"), "Name of the vehicle")
        self._fields.choice("", stored(session, "sheet.kind"), lambda: asking.SPEC_SHEETS, "Kind")
        self._keys = Rebuilt("two")
        self._note = ui.label().classes("label")
        ui.button("Add the vehicle", on_click=session.add_spec_sheet).props("unelevated no-caps")
        self._message = ui.label().classes("refusal").props("role=alert")

    def _build(self, keys: Sequence[str]) -> None:
        for key in keys:
            binding, label = stored(self._session, f"sheet.{key}"), _SHEET_LABELS[key]
            if key == "chassis.drive":
                self._fields.choice(key, binding, lambda: ("front", "rear", "all"), label)
            else:
                self._fields.text(key, binding, label)

    def show(self) -> None:
        session, fields = self._session, self._fields
        base, keys = asking.sheet_of(session.state)
        self._keys.show(keys, partial(self._build, keys))
        self._note.text = f"What is blank, and all else, is as in {base}."
        if base == "generic-ev":
            self._note.text += f" With a drag, the rolling resistance is {asking.ASSUMED_ROLLING}."
        fields.show()
        failure = session.sheet_failure
        name = fields.blamed(failure)
        fields.mark({name: failure} if name else {})
        self._message.text = "" if name else in_page_terms(failure)


class WorkspaceView:
    """`others` are the tokens of the other workspaces that this browser remembers."""

    def __init__(
        self, home: Home, token: str, others: Sequence[str], go_to: Callable[..., None]
    ) -> None:
        self._home, self._token = home, token
        self._session = session = home.session(token)
        with ui.element("section").classes("study").props("id=lists"):
            with ui.element("aside").classes("stack"):
                self._sheet = SpecSheet(session)
            with ui.element().classes("stack page"):
                self._drop = DropZone(session, "workspace", "any files")
                self._lists = Lists(session, go_to)
        with ui.element("section").classes("study").props("id=workspace"):
            with ui.element("aside").classes("stack"):
                self._build_actions()
            with ui.element().classes("page"):
                self._about = ui.label().classes("hint")
                for other in others:
                    used = time.strftime("%Y-%m-%d %H:%M", time.localtime(home.last_used(other)))
                    with html.p():
                        ui.link(f"Your other workspace, last changed {used}", f"/w/{other}")

    def _build_actions(self) -> None:
        with html.h2():
            ui.label("This workspace")
        button(
            "Save as one file",
            lambda: download(self._session.archive_file()),
            "download",
            "outline",
        )
        self._upload = upload_zone(
            "Open a saved workspace", on_upload=self._open, on_rejected=self._reject
        )
        self._message = ui.label().classes("refusal").props("role=alert")
        button("Start another", lambda: ui.navigate.to("/?new=true"), "add")
        with ui.dialog() as dialog, ui.card():
            ui.label(
                "Delete this workspace, with all its files and results? That cannot be undone."
            )
            with ui.element().classes("actions"):
                button("Keep it", dialog.close)
                button("Delete it for good", self._delete, look="unelevated color=negative")
        button("Delete this workspace", dialog.open, "delete", "flat color=negative")

    def _reject(self) -> None:
        self._message.text = f"A file of over {LIMIT} is opened by: softdyno app workspace.zip"

    async def _open(self, event: events.UploadEventArguments) -> None:
        """It becomes a workspace of its own, so that this one stays as it is."""
        source = io.BytesIO(await event.file.read())
        self._upload.reset()
        try:
            token = await asyncio.to_thread(self._home.unpack, source, event.file.name)
        except InputError as error:
            self._message.text = error.message
        else:
            ui.navigate.to(f"/w/{token}")

    async def _delete(self) -> None:
        await self._home.delete(self._token)

    def tick(self) -> None:
        """Its work is all errands, whose progress the page shows."""

    def show(self) -> None:
        workspace = self._session.workspace
        self._sheet.show()
        self._drop.show()
        self._lists.show()
        self._about.text = (
            f"All that you enter is kept as you go, and this browser comes back to it. Its files "
            f"take {workspace.size() / 1e6:,.1f} of {MAX_WORKSPACE_BYTES / 1e6:,.0f} MB, in "
            f"{workspace.files}"
        )
