"""The page: the vehicle and the choice of views at the top, and the views below."""

from pathlib import Path

from nicegui import html, ui

from softdyno.app.tab import Tab
from softdyno.app.views.batteries import build_batteries
from softdyno.app.views.controllers import Controllers
from softdyno.app.views.drive import VEHICLE, DriveView
from softdyno.app.views.explore import LifeStudy, SweepStudy
from softdyno.app.views.fields import Fields, region
from softdyno.report.html import TEMPLATES

VIEWS = ("Drive", "Batteries", "Controllers", "Explore")


def build_page(tab: Tab) -> None:
    """Views that are not chosen keep their size out of sight, so that their charts stay drawn."""
    ui.colors(primary="#0b6aa2", negative="#b3261e")
    for sheet in (TEMPLATES / "page.css", Path(__file__).with_name("app.css")):
        ui.add_css(sheet.read_text(encoding="utf-8"))
    fields = Fields()
    with ui.element("header").classes("top"):
        html.h1("softdyno")
        with ui.tabs().props("dense no-caps") as tabs:
            for name in VIEWS:
                ui.tab(name)
        with region():
            changes = ui.label().classes("label changes")
        vehicle = fields.choice(VEHICLE, "Vehicle", tab.names("vehicle"), tab.setup.vehicle)
    with ui.element().classes("away"):
        ui.plotly({"data": []})  # so that its library loads while the worker starts
    views = {name: ui.element().classes("view").props("role=tabpanel") for name in VIEWS}

    def choose() -> None:
        for name, view in views.items():
            view.classes(replace="view" if name == tabs.value else "view away")

    def drive_battery(name: str) -> None:
        drive.use_part("battery", name)
        tabs.value = "Drive"

    def count_changes() -> None:
        count = len(tab.setup.settings) + bool(tab.setup.battery)
        changes.text = f"{count} {'change' if count == 1 else 'changes'} to" if count else ""

    with views["Drive"]:
        drive = DriveView(tab, vehicle, fields)
    with views["Batteries"]:
        build_batteries(tab, drive_battery)
    with views["Controllers"]:
        Controllers(tab, drive.use_vehicle)
    with views["Explore"]:
        SweepStudy(tab)
        LifeStudy(tab)
    tab.on_change(count_changes)
    tabs.on_value_change(choose)
    tabs.value = "Drive"
