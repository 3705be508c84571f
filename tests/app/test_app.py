"""Each view in Chromium, from a dropped file to a download. The command is the reference."""

import base64
import re
from pathlib import Path

import numpy as np
import pytest
from helpers.app import App, expect, served
from helpers.browser import HOSTILE, drag_across, overflow, watched_page
from helpers.cells import TRUE, pulse_log
from helpers.sessions import is_shown_as
from helpers.support import ROOT

import softdyno as sd
from softdyno.blocks.electric.charge_limits import CURVE
from softdyno.files.bundled import bundled
from softdyno.report.wording import value_text

TRIP = "time,speed\n0,0\n10,30\n50,45\n70,0\n"


@pytest.fixture(scope="module")
def server(browser):
    with served() as own:
        yield own


@pytest.fixture
def app(server, page, cli):
    return App(page, server.address)


def written(name, text):
    Path(name).write_text(text)
    return name


def assert_same_figures(app, pane, cli):
    shown, printed = app.figures(pane), app.run_command(pane, cli)
    printed |= printed.get("headline", {})
    assert [key for key, text in shown.items() if not is_shown_as(printed, key, text)] == []
    assert len(shown) > 3
    return printed


def assert_same_column(app, pane, cli, heading, key):
    rows = app.run_command(pane, cli)["rows"]
    assert sorted(app.column(pane, heading)) == sorted(value_text(row[key], key) for row in rows)
    assert [float(row[key]) for row in app.data(pane)] == pytest.approx([row[key] for row in rows])
    return rows


def lines_of(app):
    """The x and the y of each line of the signals' chart."""
    traces = app.page.locator("#drive .chart").first.evaluate(
        "(chart) => chart.data.map((own) => [own.name, own.x?.bdata, own.x0, own.dx, own.y.bdata])"
    )
    lines = []
    for name, packed_x, first, step, packed_y in traces:
        x, y = (np.frombuffer(base64.b64decode(own or "")) for own in (packed_x, packed_y))
        lines.append((name, x if packed_x else first + step * np.arange(len(y)), y))
    return lines


def test_drive_from_dropped_files_to_downloads(app, cli):
    sd.load_part("leaf-rint").save("cell.toml")
    car = bundled("vehicle")["compact-ev"].read_text().replace("leaf-rint", "cell.toml")
    app.drop("body .drive", written("car.toml", car), "cell.toml", written("trip.csv", TRIP))
    expect(app.errors()).to_contain_text("“Speed unit”")
    app.type("Speed unit", "km/h")
    app.wait("drive", "run car.toml trip.csv --speed-unit km/h")
    app.type("Mass (kg)", "1900")
    app.wait("drive", "chassis.mass_kg=1900")
    printed = assert_same_figures(app, "drive", cli)
    assert printed["vehicle_mass_kg"] == 1900
    assert float(app.data("drive")[-1]["battery.soc"]) == pytest.approx(printed["final_soc"])
    assert sd.load_vehicle(app.download("drive", "vehicle"))["chassis.mass_kg"] == 1900
    assert "--set chassis.mass_kg=1900" in app.download("drive", "report").read_text()


def test_the_keyboard_moves_a_slider_pins_and_opens_a_block(app):
    keyboard = app.page.keyboard

    def tab_to(name):
        target = app.page.locator("*:focus").and_(name)
        for _ in range(80):
            keyboard.press("Tab")
            if target.count():
                return
        raise AssertionError("it cannot be reached by Tab")

    tab_to(app.page.get_by_role("button", name="Pin"))
    keyboard.press("Enter")
    expect(app.page.locator(".cards")).to_contain_text("(same)")
    tab_to(app.page.get_by_role("slider", name="Mass (kg)"))
    keyboard.press("PageUp")
    app.wait("drive", "chassis.mass_kg=1720")
    expect(app.page.locator(".cards .change").first).to_contain_text("+")
    power = {name: y for name, _, y in reversed(lines_of(app))}
    assert power["battery"].max() > power["battery, pinned"].max()
    assert list(power["battery, pinned"]) == pytest.approx(
        list(sd.simulate("compact-ev", "udds")["battery.power_w"] / 1000)
    )
    tab_to(app.page.get_by_role("button", name="Driveline"))
    keyboard.press("Enter")
    expect(app.page.locator(".editor")).to_contain_text("from 0.01 to 1")
    tab_to(app.page.get_by_role("textbox", name="ratio"))
    keyboard.type("7\n")
    app.wait("drive", "driveline.ratio=7")


def test_a_bad_value_shows_at_its_field_and_the_last_result_stays(app, tmp_path):
    before = app.figures("drive")
    for text, message in (("-5", "must be above 0"), (HOSTILE, "<img src=x")):
        app.type("Mass (kg)", text)
        expect(app.page.locator(".q-field--error", has_text="Mass (kg)")).to_contain_text(message)
    sd.load_part("leaf-rint").save("secret.toml")
    car = f'name = "x"\n[chassis]\n[battery]\npart = "{tmp_path}/secret.toml"'
    mine = bundled("vehicle")["compact-ev"].read_text()
    app.drop(".drive", written("a.toml", mine.replace('"leaf-rint"', car.split("= ")[-1])))
    expect(app.page.locator(".drive .refusal")).to_contain_text("the app reads no path")
    app.drop(".drive", written("my.py", "open('ran', 'w')"))
    expect(app.page.locator(".drive .refusal")).to_contain_text("is code")
    assert app.figures("drive") == before
    app.type("Mass (kg)", "1700")
    app.wait("drive", "run compact-ev udds --set chassis.mass_kg=1700")
    expect(app.errors()).to_have_count(0)


def test_text_stays_text_and_browsers_share_nothing(app, server, browser):
    sd.Vehicle(sd.load_vehicle("compact-ev").blocks, HOSTILE).save("<b>it's.toml")
    app.drop(".drive", "<b>it's.toml")
    expect(app.page.locator("#drive h2").first).to_have_text(f"{HOSTILE} on udds")
    with watched_page(browser) as second:
        other = App(second, server.address)
        assert second.locator("#drive .command").text_content() == "softdyno run compact-ev udds"
        other.type("Mass (kg)", "1000")
        other.wait("drive", "mass_kg=1000")
        second.locator(".top .q-select").click()
        assert "it's" not in second.locator(".q-menu").inner_text()
    assert "1000" not in app.page.locator("#drive .command").text_content()
    assert app.page.title() == "softdyno"


def test_a_million_steps_keep_their_peaks_and_a_zoom_shows_every_step(app):
    Path("long.csv").write_text(
        "time_s,speed_kmh\n0,0\n60,5\n7777,5\n7779,12\n7781,5\n10000,5\n10010,0\n"
    )
    app.drop(".drive", "long.csv")
    app.wait("drive", "long.csv")
    app.page.get_by_text("Laps and step").click()
    app.type("Step (s)", "0.01")
    app.wait("drive", "--dt 0.01")
    run = sd.simulate("compact-ev", "long.csv", dt_s=0.01)
    assert len(run["time_s"]) > 1_000_000
    _, time, amps = lines_of(app)[4]
    assert len(time) < 2100
    assert (amps.max(), amps.min()) == (
        run["battery.current_a"].max(),
        run["battery.current_a"].min(),
    )
    chart = app.page.locator("#drive .chart").first
    for _ in range(4):
        drawn = chart.evaluate("(chart) => chart.data[0].y.bdata")
        drag_across(app.page, chart)
        app.page.wait_for_function(
            "([chart, drawn]) => chart.data[0].y.bdata != drawn",
            arg=[chart.element_handle(), drawn],
        )
    assert np.diff(lines_of(app)[4][1]) == pytest.approx(0.01)


def test_batteries_from_dropped_logs_to_a_comparison(app, cli):
    pulse_log(TRUE).save("log.csv")
    written("log.csv", Path("log.csv").read_text().replace("voltage_v,current_a", "ch1,ch2"))
    app.view("Batteries")
    app.drop("#logs-study", "log.csv")
    expect(app.errors()).to_contain_text("“Columns”")
    app.type("Columns", "voltage=ch1,current=ch2", "#logs-study")
    app.press("How it is read", "#logs-study")
    app.type("Voltage unit", "V")
    app.type("Current unit", "A")
    app.wait("logs", "--current-unit A")
    expect(app.page.locator("#logs")).to_contain_text("Voltage: 'ch1', in V.")
    app.press("Fit")
    expect(app.errors()).to_contain_text("“Capacity (Ah)” is missing")
    app.type("Capacity (Ah)", "3")
    app.press("Fit")
    app.wait("fit", "--out fitted-thevenin.toml")
    assert_same_figures(app, "fit", cli)
    assert sd.load_part(app.download("fit", "part")) == sd.load_part("fitted-thevenin.toml")
    Path("fitted-thevenin.toml").unlink()
    app.press("Compare", "#compare-study")
    app.wait("compare", "fitted-thevenin.toml,pf18650-rint")
    assert len(assert_same_column(app, "compare", cli, "Final SOC", "final_soc")) == 3
    app.press("Drive it", "#fit")
    app.wait("drive", "--battery fitted-thevenin.toml")
    assert_same_figures(app, "drive", cli)


def test_controllers_from_a_dropped_part_to_the_ranking(app, cli):
    sd.load_part("filter").save("mine.toml")
    app.view("Controllers")
    app.press("hess-ev")
    expect(app.page.locator("#bench-study")).to_contain_text("own, rule, filter")
    app.drop("#bench-study", "mine.toml")
    expect(app.page.locator("#bench-study")).to_contain_text("mine.toml, own, rule")
    app.press("Rank")
    app.wait("bench", "--controllers mine.toml,own,rule")
    assert_same_column(app, "bench", cli, "Share of optimum (%)", "share_of_optimum_pct")
    assert app.column("bench", "Controller")[0] == "optimum"
    expect(app.page.locator("#bench .legendtext", has_text="mine.toml")).to_have_count(3)
    app.page.set_viewport_size({"width": 800, "height": 900})
    app.page.wait_for_function("document.documentElement.scrollWidth <= 800")
    assert overflow(app.page) == 0


def test_explore_from_a_dropped_cycle_to_a_map_and_a_life(app, cli):
    app.drop(".drive", written("trip.csv", TRIP.replace("speed", "speed_kmh")))
    app.wait("drive", "trip.csv")
    app.view("Explore")
    app.choose("Cycles", "trip.csv", "udds", within="#sweep-study")
    app.choose("Second key", "chassis.drag_coefficient")
    app.type("Count", "0")
    app.press("Sweep")
    expect(app.page.locator("#sweep-study")).to_contain_text("must be a whole number")
    app.type("Count", "3")
    app.press("Sweep")
    app.wait("sweep", "--cycles trip.csv --vary chassis.mass_kg")
    expect(app.page.locator("#sweep .hm")).to_be_visible()
    rows = assert_same_column(app, "sweep", cli, "Battery energy (Wh/km)", "battery_wh_per_km")
    assert len(rows) == 21 * 3
    app.type("Distance a day (km)", "60")
    app.press("Find the life")
    app.wait("life", "--km-per-day 60")
    printed = assert_same_figures(app, "life", cli)
    assert len(app.data("life")) == len(printed["rows"])
    app.type("Distance a day (km)", "70")
    expect(app.page.locator("#life-study")).to_contain_text("The inputs have changed")


def test_a_charge_a_journey_and_a_day_of_phases(app, cli):
    app.view("Charge")
    app.type("To SOC", "80", within="#charge-study")
    app.press("Find the time")
    expect(app.page.locator("#charge-study")).to_contain_text("“To SOC” must be from")
    app.type("To SOC", "0.7", within="#charge-study")
    app.press("Find the time")
    app.wait("charge", "--to-soc 0.7")
    assert app.run_command("charge", cli)["rows"][-1]["soc"] == float(app.data("charge")[-1]["soc"])
    app.type("Distance (km)", "200", within="#journey-study")
    app.press("Plan the stops")
    app.wait("journey", "hwfet --km 200")
    assert app.run_command("journey", cli)["stops"] == len(app.data("journey")) > 0
    app.press("Remove", within="#phase-3")
    app.type("Power (kW)", "40", within="#phase-3")
    app.page.locator("#phase-3").get_by_role("checkbox", name="On DC").click()
    app.press("Move up", within="#phase-3")
    expect(app.page.locator("#phase-2")).to_contain_text("2. Charge")
    app.press("Drive this day")
    app.wait("drive", "my-day.toml")
    rows = app.data("drive")
    assert max(float(row["battery.power_w"]) for row in rows[-400:]) == 0
    assert CURVE in {float(row["charger.limit"]) for row in rows}


def test_a_dropped_duty_is_driven_and_lived(app, cli):
    app.drop(".drive", written("day.toml", (ROOT / "examples/commute.toml").read_text()))
    app.wait("drive", "day.toml")
    assert "plug_kwh" in app.figures("drive")
    assert_same_figures(app, "drive", cli)
    app.view("Explore")
    app.choose("Your own day", "day.toml")
    app.press("Find the life")
    app.wait("life", "--day day.toml")
    assert_same_figures(app, "life", cli)


def test_compiling_and_fitting_leave_the_page_alive_and_can_be_cancelled(page, cli, tmp_path):
    """The plug-in's model takes for ever to compile, and so does any fit."""
    plugin = """
import os, softdyno.fitting.battery.fit as fit, softdyno.engine.codegen.compiler as compiler
os.environ["SOFTDYNO_COMPILE"] = "always"
def endless(*arguments):
    while True: pass
def compiled(unit, usual=compiler.compiled):
    if "environment" in unit.layout.windows:
        compiler._log.info("Compiling for ever.")
        endless()
    return usual(unit)
compiler.compiled = compiled
fit.fit_block = lambda samples, how, progress: (progress(1, 2), endless())
"""
    pulse_log(TRUE).save("log.csv")
    with served("--plugin", written("slow.py", plugin)) as server:
        app = App(page, server.address)
        before = app.figures("drive")
        app.type("Air (°C)", "-7")
        expect(page.locator("#drive .busy")).to_contain_text("Compiling")
        app.view("Batteries")
        app.drop("#logs-study", "log.csv")
        app.type("Capacity (Ah)", "3")
        app.wait("logs", "log.csv")
        app.press("Fit")
        expect(page.locator("#fit .busy")).to_contain_text("50% done")
        app.view("Drive")
        app.press("Cancel", "#drive")
        expect(page.locator("#drive .notice")).to_contain_text("Cancelled")
        expect(page.locator("#drive .notice")).to_contain_text("is of earlier inputs")
        assert app.figures("drive") == before
        app.type("Air (°C)", "")
        app.type("Mass (kg)", "1800")
        app.wait("drive", re.compile(r"udds --set chassis.mass_kg=1800$"))
        app.view("Batteries")
        app.press("Cancel", "#fit")
        app.press("Compare", "#compare-study")
        app.wait("compare", "chassis.mass_kg=1800")
        page.close()


def test_the_page_says_what_was_driven_after_any_refusal(app):
    page = app.page
    page.get_by_text("Laps and step").click()
    page.get_by_role("checkbox", name="Balance a hybrid's charge").click()
    expect(page.locator("#drive .notice")).to_contain_text("“Balance a hybrid's charge” is for")
    page.get_by_role("checkbox", name="Balance a hybrid's charge").click()
    expect(page.locator("#drive .notice")).to_be_hidden()
    app.type("Pack size (kWh)", "30")
    app.wait("drive", "energy_kwh=30")
    app.press("Battery")
    app.choose("Model", "thevenin")
    expect(app.errors().filter(has_text="“rc_resistance_ohm (Ω)” is missing")).to_be_visible()
    app.type("rc_resistance_ohm (Ω)", "[0.001]")
    app.type("rc_time_constant_s (s)", "[20]")
    app.wait("drive", "battery.model=thevenin")
    expect(page.get_by_role("button", name="Sliders")).to_be_focused()
    app.choose("Part", "pf18650-rint")
    app.wait("drive", re.compile("--battery pf18650-rint --set battery.energy_kwh=30$"))
    good = bundled("vehicle")["compact-ev"].read_text()
    app.drop(".drive", written("car.toml", good))
    app.wait("drive", "run car.toml")
    app.drop(".drive", written("car.toml", good.replace("1620", "-1")))
    expect(page.locator(".drive .refusal")).to_contain_text("car.toml: chassis.mass_kg must")
    page.get_by_role("checkbox", name="Until the battery is empty").first.click()
    app.wait("drive", "run car.toml udds --until-empty")
    app.view("Explore")
    app.choose("Vehicle", "compact-petrol", within=".top")
    app.press("Sweep")
    app.wait("sweep", "sweep compact-petrol")
    assert "810:3200" not in page.locator("#sweep .command").text_content()
