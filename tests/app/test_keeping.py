"""What the page keeps, and where it says what is wrong, in Chromium."""

import re
import subprocess
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from helpers.app import App, expect, served
from helpers.browser import HOSTILE, overflow
from helpers.sessions import TRIP
from helpers.support import ROOT

import softdyno as sd

SAVED = ROOT / "tests/formats/1/workspace.zip"


@pytest.fixture(scope="module")
def server(browser):
    with served() as own:
        yield own


@pytest.fixture
def app(server, page, cli):
    return App(page, server.address)


def field(app, label):
    return app.page.get_by_role("textbox", name=label, exact=True)


def test_a_reload_keeps_what_is_typed_and_undo_reaches_across_it(app, server):
    page = app.page
    app.type("Mass (kg)", "1900")
    app.type("Frontal area (m²)", "-2")
    expect(app.errors()).to_have_count(1)
    field(app, "Accessories (W)").fill("777")
    page.reload()
    app.wait("drive", "chassis.mass_kg=1900 --set accessories.power_w=777")
    expect(field(app, "Frontal area (m²)")).to_have_value("-2")
    expect(app.errors()).to_contain_text("“Frontal area (m²)” must be at least 0")
    address = page.url
    assert re.search("/w/[0-9a-f]{32}", address)
    page.goto(server.address)
    app.wait("drive", "power_w=777")
    page.wait_for_url(address)
    for keys, watts in (("Control+z", "250"), ("Control+Shift+z", "777")):
        page.keyboard.press(keys)
        expect(field(app, "Accessories (W)")).to_have_value(watts)
    app.press("Discard")
    expect(field(app, "Frontal area (m²)")).to_have_value("2.28")
    page.goto(f"{server.address}w/{'0' * 32}")
    expect(page.get_by_role("alert")).to_contain_text("no workspace at this address")


def test_the_page_carries_on_after_a_lost_connection_and_after_the_app_is_killed(
    page, cli, tmp_path
):
    """A page whose time is up is forgotten by the server; here that takes a second."""
    Path("brief.py").write_text("import softdyno.app.server as own\nown._KEPT_S = 1")
    Path("trip.csv").write_bytes(TRIP.replace(b"speed", b"speed_kmh"))
    with served("--plugin", "brief.py", data=tmp_path, stderr=subprocess.PIPE) as first:
        app = App(page, first.address)
        app.drop(".drive", "trip.csv")
        app.wait("drive", "trip.csv")
        app.type("Mass (kg)", "1900")
        page.evaluate("window.socket.disconnect()")
        page.wait_for_timeout(2500)
        with page.expect_navigation():
            page.evaluate("window.socket.connect()")
        app.wait("drive", "trip.csv --set chassis.mass_kg=1900")
        app.type("Pack size (kWh)", "40")
        app.wait("drive", "energy_kwh=40")
        before = app.figures("drive")
        first.kill()
        assert "Traceback" not in first.stderr.read()
    with page.expect_navigation(), served(data=tmp_path, port=urlsplit(first.address).port):
        page.wait_for_event("load")
        app.wait("drive", "trip.csv --set chassis.mass_kg=1900 --set battery.energy_kwh=40")
        assert app.figures("drive") == before
        page.close()
    page.problems[:] = [text for text in page.problems if "ERR_CONNECTION" not in text]


def test_what_is_typed_while_the_connection_is_lost_is_taken_when_it_is_back(app):
    app.page.evaluate("window.socket.disconnect()")
    app.type("Mass (kg)", "1900")
    app.page.evaluate("window.socket.connect()")
    app.wait("drive", "chassis.mass_kg=1900")


def test_a_sliders_range_follows_a_typed_value(app):
    app.type("Pack size (kWh)", "64")
    app.wait("drive", "energy_kwh=64")
    slider = app.page.get_by_role("slider", name="Pack size (kWh)")
    expect(slider).to_have_attribute("aria-valuemax", "130")
    app.page.wait_for_timeout(400)
    app.page.locator(".slider-row", has=slider).locator(".q-slider__thumb").click()
    app.type("Pack voltage (V)", "400")
    app.wait("drive", "nominal_voltage_v=400")
    assert float(field(app, "Pack size (kWh)").input_value()) == pytest.approx(64, abs=1)


def test_a_message_is_in_view_and_goes_with_its_cause(app):
    page = app.page
    page.set_viewport_size({"width": 1280, "height": 600})
    app.press("Battery")
    app.type("min_soc", "2")
    expect(app.errors()).to_be_in_viewport()
    app.press("Sliders")
    page.mouse.move(800, 400)
    page.mouse.wheel(0, 900)
    expect(page.locator("#drive .notice")).to_contain_text(
        "Not applied in Battery: battery.min_soc"
    )
    expect(page.locator("#drive .notice")).to_be_in_viewport()
    app.view("Explore")
    app.type("Charge to SOC", "7")
    app.press("Find the life")
    expect(app.errors()).to_contain_text("“Charge to SOC” must")
    expect(app.errors()).to_be_in_viewport()
    app.type("Charge to SOC", "0.8")
    expect(app.errors()).to_have_count(0)
    expect(page.locator("#life .notice")).to_be_hidden()


def test_a_vehicle_is_made_named_rated_compared_downloaded_and_deleted(app, cli):
    page = app.page
    app.view("Workspace")
    sheet = {
        "Name of the vehicle": "Saloon",
        "Mass as driven (kg)": "1800",
        "Drag coefficient": "0.23",
    }
    for label, text in sheet.items():
        app.type(label, text, "#lists")
    app.press("Add the vehicle")
    expect(app.errors()).to_contain_text("“Frontal area (m²)”")
    app.type("Frontal area (m²)", "2.2", "#lists")
    app.press("Add the vehicle")
    app.type("Name", name := HOSTILE[:30], "[data-item=Saloon]")
    with page.expect_download() as started:
        app.press(f"Download {name}")
    started.value.save_as("mine.toml")
    assert sd.load_vehicle("mine.toml").name == name
    app.press("Compare", "#lists")
    expect(page.locator("#rate h2").first).to_contain_text(f"Ratings of {name}")
    printed = app.run_command("rate", cli)["headline"]
    assert float(app.figures("rate")["range_km"]) == pytest.approx(printed["range_km"], abs=5)
    app.press("Compare", "#vehicles-study")
    app.wait("vehicles", "rate compact-ev")
    assert app.column("vehicles", "Vehicle") == [name, "compact-ev", "generic-ev"]
    app.choose("Vehicle", "plug-in-hev", within=".top")
    expect(page.locator("#rate .cards")).to_contain_text("Electric range")
    app.view("Workspace")
    app.press(f"Delete {name}")
    expect(page.locator("#lists .item")).to_have_count(0)
    app.press("Undo")
    expect(page.locator("#lists .item")).to_have_count(1)


def test_a_workspace_is_opened_saved_and_deleted(app, server):
    page, first = app.page, app.page.url.partition("?")[0]
    app.view("Workspace")
    Path("broken.zip").write_bytes(SAVED.read_bytes()[:999])
    app.drop("#workspace", "broken.zip")
    expect(page.locator("#workspace .refusal")).to_contain_text("broken.zip: it is damaged")
    app.drop("#workspace", SAVED)
    expect(page.locator("#drive h2").first).to_have_text("Long range on trip.csv")
    page.set_viewport_size({"width": 800, "height": 900})
    for view, pane in (("Rate", "vehicles"), ("Explore", "life"), ("Batteries", "compare")):
        app.view(view)
        app.wait(pane, "softdyno")
        page.wait_for_function("document.documentElement.scrollWidth <= 800")
    assert overflow(page) == 0
    app.view("Workspace")
    with page.expect_download() as started:
        app.press("Save as one file")
    started.value.save_as("again.zip")
    folder = server.data / "workspaces" / urlsplit(page.url).path[3:]
    assert folder.is_dir()
    app.press("Delete this workspace")
    app.press("Delete it for good")
    page.get_by_role("link", name="Go to your last workspace").click()
    page.wait_for_url(f"{first}**")
    assert not folder.exists()
    with served(after=["again.zip"]) as elsewhere:
        page.goto(elsewhere.address)
        expect(page.locator("#drive h2").first).to_have_text("Long range on trip.csv")
        page.close()
