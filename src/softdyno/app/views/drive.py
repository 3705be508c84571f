"""The Drive view: a vehicle on a cycle, redrawn as its keys change."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from nicegui import ui

from softdyno.app.tab import Tab
from softdyno.app.views.diagram import DiagramView
from softdyno.app.views.editor import Editor
from softdyno.app.views.fields import Fields, offer, on_commit, put
from softdyno.app.views.files import DropZone, ReadingForm
from softdyno.app.views.pane import NO_FIELD, Charts, Pane
from softdyno.app.views.sliders import Sliders
from softdyno.app.work import forms, jobs
from softdyno.app.work.jobs import Asked
from softdyno.app.work.questions import Drive, Setup, pairs
from softdyno.errors import InputError

#: The energy flow, the maps and the forms are redrawn once the hand has rested for this long.
_REST_S = 0.2
#: The names of two fields that no message names.
VEHICLE, CYCLE = "the chosen vehicle", "the chosen cycle"
_SWITCHES = {
    "until_empty": "Until the battery is empty",
    "balance_charge": "Balance a hybrid's charge",
    "route": "Drive the whole distance",
}
#: These hold only for some kinds of vehicle, so they do not carry over to another.
_OF_A_KIND = ("until_empty", "balance_charge")


class DriveView:
    """Every edit changes the run that is wanted. One that is refused goes back to the last good."""

    def __init__(self, tab: Tab, vehicle: ui.select, fields: Fields) -> None:
        self._tab, self._vehicle, self._fields = tab, vehicle, fields
        self._wanted = self._good = Drive(tab.setup, ("udds",))
        #: The field of the last edit, at which an error is shown if it names no other.
        self._edited = ""
        self._moved = asyncio.Event()
        self._pinned: Asked | None = None
        #: The run whose energy flow and maps are shown.
        self._caught_up: Asked | None = None
        self._chosen: list[str] | None = None
        self._window: tuple[float, float] | None = None
        self._is_thinned = self._following = False
        self._section, self._zooms = "", 0
        with ui.element().classes("study drive"):
            self._diagram = DiagramView(self._open)
            with ui.element("aside").classes("stack"):
                self._build_cycle()
                self._sliders = Sliders(fields, lambda key, text: self._set({key: text}, key))
                self._editor = Editor(tab, fields, self._set, self.use_part, lambda: self._open(""))
                reset = ui.button("Undo all changes", on_click=lambda: self.use_vehicle(None))
                reset.props("flat dense no-caps")
            self._build_pane()
        self._on_choice(vehicle, self.use_vehicle)
        ui.timer(0, self._redraw, once=True)

    def _build_cycle(self) -> None:
        self._cycle = self._fields.choice(CYCLE, "Cycle", self._drivable(), "udds")
        self._on_choice(self._cycle, self._use_cycle)
        self._drop = DropZone(
            self._tab,
            "a vehicle, part, cycle or duty",
            lambda names: self._pane.start(self._take(names)),
        )
        self._reading = ReadingForm(self._fields, "cycle", self._reread)
        self._reading.box.visible = False
        self._options: dict[str, Any] = {}
        with ui.expansion("Laps and step").props("dense"):
            for name, label in (("repeat", "Laps"), ("dt", "Step (s)")):
                self._options[name] = self._fields.text(f"--{name}", label, blank="1")
                on_commit(self._options[name], lambda _: self._rerun(""))
            for name, label in _SWITCHES.items():
                self._options[name] = ui.checkbox(label).props("dense")
                self._on_choice(self._options[name], lambda _: self._rerun(NO_FIELD))

    def _drivable(self) -> list[str]:
        return [*self._tab.names("duty"), *self._tab.names("cycle")]

    def _build_pane(self) -> None:
        hint = "Starting the simulator."
        self._pane = Pane(
            self._tab, self._tab.driver, "drive", self._fields, hint, on_zoom=self._zoom
        )
        self._pane.on_cancel = self._give_up
        with self._pane.actions:
            self._pin = ui.button("Pin", icon="push_pin", on_click=self._toggle_pin)
            self._pin.props("outline dense no-caps").move(target_index=0)
        with self._pane.above:
            self._pin_note = ui.label().classes("label")
            self._signals = self._fields.choice("", "Signals", [], [])
            self._on_choice(self._signals, self._draw)
        with self._pane.below:
            self._energy = Charts()

    def _on_choice(self, field: Any, handler: Callable[[Any], None]) -> None:
        """Call a function with what the user chooses, but not when the field follows a run."""
        field.on_value_change(lambda event: None if self._following else handler(event.value))

    def use_vehicle(self, name: str | None) -> None:
        """Drive another vehicle, or with None the same one without any changes."""
        self._tab.chosen = name or self._wanted.setup.vehicle
        for_any = tuple(pair for pair in self._wanted.options if pair[0] not in _OF_A_KIND)
        self._want(VEHICLE, setup=Setup(self._tab.chosen), options=for_any)

    def use_part(self, section: str, name: str) -> None:
        """Put a part into the vehicle, or with no name the vehicle's own."""
        if section == "battery":
            setup = replace(self._wanted.setup.for_other_cells(), battery=name)
        else:
            setup = self._wanted.setup.without(section).setting({f"{section}.part": name})
        self._want(f"{section}.part", setup=setup)

    def _set(self, texts: Mapping[str, str], edited: str) -> None:
        self._want(edited, setup=self._wanted.setup.setting(texts))

    def _use_cycle(self, name: str) -> None:
        self._reading.box.visible = name in self._tab.files
        self._reading.fill(self._tab.readings.get(name, ()))
        self._unzoom()
        self._want(CYCLE, cycles=(name,), reading=self._reading.options)

    def _reread(self) -> None:
        self._tab.readings[self._cycle.value] = self._reading.options
        self._use_cycle(self._cycle.value)
        if self._vehicle.value != self._good.setup.vehicle:  # it was dropped with the cycle
            self.use_vehicle(self._vehicle.value)

    def _rerun(self, edited: str) -> None:
        values = {name: field.value for name, field in self._options.items()}
        self._unzoom()
        self._want(
            edited, options=pairs({k: "true" if v is True else v for k, v in values.items()})
        )

    def _want(self, edited: str, **changes: Any) -> None:
        self._wanted, self._edited = replace(self._wanted, **changes), edited
        self._redraw()

    def _draw(self, signals: list[str]) -> None:
        self._chosen = signals
        self._redraw()

    def _toggle_pin(self) -> None:
        self._pinned = None if self._pinned else self._pane.asked
        self._redraw()

    def _unzoom(self) -> None:
        """Plotly keeps a zoom for as long as the figure's revision stays the same."""
        self._window = None
        self._zooms += 1

    def _zoom(self, event: Any) -> None:
        """A thinned run is fetched again for the window that is shown."""
        ends = [event.args.get(f"xaxis.range[{end}]") for end in (0, 1)]
        if None not in ends or "xaxis.autorange" in event.args:
            self._window = None if None in ends else (float(ends[0]), float(ends[1]))
            if self._is_thinned:
                self._redraw()

    def _open(self, section: str) -> None:
        self._section = section
        self._pane.forget_errors()
        self._show_forms()

    def _redraw(self) -> None:
        if not self._moved.is_set():
            self._moved.set()
            self._tab.at_rest.clear()
            self._pane.start(self._drive_and_rest())

    async def _drive_and_rest(self) -> None:
        try:
            await self._drive()
        finally:
            if not self._moved.is_set():
                self._tab.at_rest.set()

    async def _drive(self) -> None:
        """Draw the signals at once, and the rest unless another edit comes first."""
        self._moved.clear()
        asked = self._tab.asked(wanted := self._wanted)
        if self._pinned and self._pinned.revision != asked.revision:
            self._pinned = None
            ui.notify("The pin is gone, as a file was replaced.")
        try:
            run = await self._pane.call(jobs.drive, asked, self._pinned, self._chosen, self._window)
        except InputError as error:
            self._pane.refuse(error, self._edited)
            if self._wanted is wanted:
                self._wanted = self._good
                self._show_switches()
                await self._catch_up()
            return
        self._good, self._tab.setup = wanted, wanted.setup
        self._show_run(asked, run)
        with suppress(TimeoutError):
            await ui.run_javascript("0", timeout=5)  # so as to send no faster than it is drawn
            await asyncio.wait_for(self._moved.wait(), _REST_S)
        if not self._moved.is_set():
            await self._catch_up()
        if not self._moved.is_set():
            self._show_forms()

    def _give_up(self) -> None:
        self._moved.clear()
        self._wanted = self._good
        self._tab.at_rest.set()
        self._show_forms()
        self._pane.start(self._catch_up())

    def _show_run(self, asked: Asked, run: jobs.Driven) -> None:
        layout = run.shown.figures[0][0][1]["layout"]
        if run.left_window:
            self._unzoom()
        layout["uirevision"] = repr((self._zooms, run.drawn))
        layout["xaxis"]["uirevision"] = repr(self._zooms)
        self._pane.show(asked, run.shown)
        self._is_thinned, self._tab.figure_keys = run.is_thinned, run.figure_keys
        self._pin.text = "Unpin" if self._pinned else "Pin"
        pinned = self._pinned.question.command_text() if self._pinned else ""
        self._pin_note.text = (
            pinned and f"Pinned, in pale lines, with the changes from it in brackets: {pinned}"
        )
        self._following = True
        offer(self._signals, run.signals)
        self._signals.value = run.drawn
        self._following = False

    async def _catch_up(self) -> None:
        """Bring the energy flow, the maps and the other views up to the run that is shown."""
        asked = self._pane.asked
        if asked and asked != self._caught_up and asked.revision == self._tab.revision:
            self._energy.show(await self._pane.call(jobs.energy, asked))
            self._tab.form = await self._pane.call(forms.form_of, self._good.setup)
            self._tab.parts = self._tab.parts or await self._pane.call(forms.bundled_parts)
            self._caught_up = asked
            self._tab.changed()

    def _show_forms(self) -> None:
        """Make every field say what was driven."""
        form, good = self._tab.form, self._good
        if form is None:
            return
        self._section = self._section if self._section in form.sections else ""
        self._diagram.show(form.diagram, self._section)
        identity = good.setup.vehicle, good.setup.battery, self._tab.revision
        self._sliders.show(form, dict(good.setup.settings), identity)
        self._sliders.box.visible = not self._section
        self._editor.show(form, self._section)
        self._following = True
        self._vehicle.value, self._cycle.value = good.setup.vehicle, good.cycles[0]
        self._reading.box.visible = good.cycles[0] in self._tab.files
        self._reading.fill(good.reading)
        self._tab.chosen = good.setup.vehicle
        for name in self._options.keys() - _SWITCHES.keys():
            put(self._options[name], dict(good.options).get(name, ""))
        self._show_switches()

    def _show_switches(self) -> None:
        self._following = True
        for name in _SWITCHES:
            self._options[name].value = name in dict(self._good.options)
        self._following = False

    async def _take(self, names: list[str]) -> None:
        """Use dropped files. A part that comes with a vehicle is taken to be named in it."""
        found = []
        for name in names:
            try:
                found.append(await self._tab.identify(name, self._pane.call))
            except InputError as error:
                self._drop.say(error.message)
        self._tab.files |= {own.name: own for own in found}
        self._following = True
        offer(self._vehicle, self._tab.names("vehicle"))
        offer(self._cycle, self._drivable())
        with_vehicle = any(own.kind == "vehicle" for own in found)
        for own in found:
            for note in own.notes:
                self._drop.say(note)
            if own.kind in ("cycle", "duty"):
                self._cycle.value = own.name
                self._use_cycle(own.name)
            elif own.kind == "vehicle":
                self._vehicle.value = own.name
                self.use_vehicle(own.name)
            elif self._vehicle.value != self._good.setup.vehicle or with_vehicle:
                self.use_vehicle(self._vehicle.value)
            else:
                self.use_part(own.kind, own.name)
        self._following = False
        self._tab.changed()
        self._redraw()
