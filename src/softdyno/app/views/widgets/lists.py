"""The user's vehicles, parts and files, each with what can be done with it."""

from collections.abc import Callable, Mapping
from functools import partial

from nicegui import html, ui

from softdyno.app.session import asking
from softdyno.app.session.session import Session
from softdyno.app.views.widgets.fields import Binding, Fields, Rebuilt, button, icon_button
from softdyno.app.views.widgets.pane import download
from softdyno.app.work.questions import FitBattery
from softdyno.app.workspace import changes
from softdyno.app.workspace.state import NOT_PARTS, Car, File
from softdyno.files.bundled import bundled

_KINDS = {"log": "battery log", "import": "waits for an answer", "imported": "has been imported"}


def count_of(car: Car) -> str:
    """How many changes a vehicle has, in words."""
    count = len(car.setup.changes)
    return f"{count} {'change' if count == 1 else 'changes'}" if count else ""


class Lists:
    """`go_to` opens a view, and scrolls to a study in it."""

    def __init__(self, session: Session, go_to: Callable[..., None]) -> None:
        self._session, self._go_to, self._fields = session, go_to, Fields()
        self._boxes = {}
        for title in ("Your vehicles", "Your parts", "Your files"):
            with html.h2():
                ui.label(title)
            self._boxes[title] = Rebuilt("listing")

    def show(self) -> None:
        state, (vehicles, parts, files) = self._session.state, self._boxes.values()
        cars = {k: own for k, own in state.cars.items() if own.typed or k not in bundled("vehicle")}
        listed = {name: own for name, own in state.files.items() if own.is_listed}
        own_parts = {name: own for name, own in listed.items() if own.kind not in NOT_PARTS}
        others = {
            k: own.kind for k, own in listed.items() if k not in own_parts and own.kind != "vehicle"
        }
        empty = "Change a vehicle in Drive, drop one in, or fill in a spec sheet."
        setups = [(label, car.setup) for label, car in cars.items()]
        vehicles.show(setups, partial(_rows, self._vehicle, cars, empty))
        empty = "Fit a cell in Batteries, or drop in a part or a map."
        parts.show(own_parts, partial(_rows, self._part, own_parts, empty))
        files.show(others, partial(_rows, self._file, others, "Drop in cycles, duties or logs."))
        self._fields.show()

    def _name_field(self, name: str, write: Callable[[str], None]) -> None:
        self._fields.text("", Binding(lambda: name, write), "Name")

    def _add_to(self, field: str, name: str, view: str) -> None:
        chosen = asking.names(self._session.state, field)
        self._session.set(field, tuple(dict.fromkeys([name, *chosen])))
        self._go_to(view, field.partition(".")[0])

    def _vehicle(self, label: str, car: Car) -> None:
        session = self._session

        def drive() -> None:
            session.do(changes.choose, label)
            self._go_to("Drive")

        self._name_field(label, partial(session.do, changes.name_vehicle, label))
        ui.label(" with ".join(filter(None, (car.setup.vehicle, count_of(car))))).classes("label")
        with ui.element().classes("actions"):
            button("Drive", drive)
            button("Compare", partial(self._add_to, "vehicles.vehicles", label, "Rate"))
            icon_button(
                "download", f"Download {label}", lambda: download(session.vehicle_file(car.setup))
            )
            icon_button(
                "delete", f"Delete {label}", partial(session.do, changes.delete_vehicle, label)
            )

    def _part(self, name: str, file: File) -> None:
        session, maker = self._session, file.made_by

        def drive() -> None:
            session.do(changes.edit, f"{file.kind}.part", name)
            self._go_to("Drive")

        def see() -> None:
            session.show_fit(name)
            self._go_to("Batteries", "fit")

        self._name_field(name, partial(session.name_part, name))
        is_fit = isinstance(maker, FitBattery)
        origin = f", {'fitted to' if is_fit else 'from'} {', '.join(maker.names)}" if maker else ""
        ui.label(f"{file.kind}{origin}").classes("label")
        with ui.element().classes("actions"):
            if is_fit:
                button("See the fit", see)
            button("Drive", drive)
            if file.kind == "battery":
                button("Compare", partial(self._add_to, "compare.batteries", name, "Batteries"))
            self._file_buttons(name)

    def _file(self, name: str, kind: str) -> None:
        ui.label(name)
        ui.label(_KINDS.get(kind, kind)).classes("label")
        with ui.element().classes("actions"):
            self._file_buttons(name)

    def _file_buttons(self, name: str) -> None:
        session = self._session
        icon_button(
            "download", f"Download {name}", lambda: ui.download.file(session.workspace.files / name)
        )
        icon_button("delete", f"Delete {name}", partial(session.do, changes.delete_file, name))


def _rows(build: Callable[..., None], items: Mapping[str, object], empty: str) -> None:
    for name, item in items.items():
        with ui.element().classes("item") as row:
            row.props["data-item"] = name
            build(name, item)
    if not items:
        ui.label(empty).classes("hint")
