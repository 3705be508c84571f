"""Reports in a real browser, and display in notebooks."""

from pathlib import Path

import pytest
from helpers.browser import HOSTILE, drag_across, overflow
from helpers.cells import TRUE, pulse_log

import softdyno as sd


def opened(page, width=1280):
    page.set_viewport_size({"width": width, "height": 900})
    page.goto(Path("report.html").resolve().as_uri())
    page.locator(".chart").last.locator(".main-svg").first.wait_for()
    return page


@pytest.mark.parametrize("width", [1280, 375])
def test_a_report_fits_the_screen_and_leads_with_the_answer(cli, page, width):
    weak = sd.load_vehicle("compact-ev", {"motor.max_power_kw": 30})
    sd.Vehicle(weak.blocks, HOSTILE).save("car.toml")
    cli("run", "car.toml", "us06", "--report", "report.html")
    opened(page, width)
    assert page.inner_text("h1") == f"{HOSTILE} on us06"
    assert overflow(page) == 0
    parts = (".cards", "[role=alert]", ".chart", ".figures")
    tops = [page.locator(part).first.bounding_box()["y"] for part in parts]
    assert tops == sorted(tops)
    assert page.locator(".cards dt").first.inner_text() == "Battery energy"
    assert "residual" not in page.inner_text(".cards")
    assert page.text_content("body").count("Battery RMS current") == 1


def test_a_reports_chart_has_hover_and_zoom(cli, page):
    cli("run", "compact-ev", "udds", "--report", "report.html")
    chart = opened(page).locator(".chart").first
    chart.locator(".nsewdrag").first.hover()
    chart.locator(".hoverlayer .legend").wait_for()
    assert "achieved" in chart.locator(".hoverlayer").text_content()
    drag_across(page, chart)
    shown = chart.evaluate("(chart) => chart.layout.xaxis.range")
    assert shown == pytest.approx([1369 / 4, 1369 / 2], abs=10)


def test_names_stay_text_in_a_chart(cli, page):
    name = "<a href='x'>link</a> <b>&amp;"
    cycles = {name: "nycc"}
    sd.bench("hess-ev", {name: "filter"}, cycles).report("report.html")
    opened(page)
    assert page.locator(".chart a[href], .chart .main-svg a").count() == 0
    assert name in page.locator(".legendtext").all_text_contents()
    assert name in page.locator(".ytick").all_text_contents()
    assert page.inner_text("figcaption") == name


def test_a_report_holds_every_row_and_column_once(cli, page):
    table = sd.sweep("compact-ev", "nycc", {"chassis.mass_kg": range(1000, 1060)})
    table.report("report.html")
    opened(page).get_by_text("Further columns").click()
    assert page.locator("tbody").first.locator("tr").count() == 60
    headings = page.locator("th").all_inner_texts()
    figures = [text for text in headings if text not in ("Cycle", "chassis.mass_kg")]
    assert len(figures) == len(set(figures))
    assert {"Battery energy (Wh/km)", "Battery heat (Wh)"} <= set(figures)


@pytest.mark.parametrize(
    "command",
    [
        "compare compact-ev --batteries leaf-rint --cycles nycc",
        "bench hess-ev --controllers filter --cycles nycc",
        "sweep compact-ev --vary chassis.mass_kg=1000,2000",
        "sweep compact-ev --vary chassis.mass_kg=1000,2000 --vary accessories.power_w=0,900",
        "fit battery log.csv --capacity-ah 3 --out cell.toml",
        "train hess-ev --generations 2 --out net.h5",
        "rate compact-ev",
    ],
)
def test_each_report_stands_alone_and_says_how_to_repeat_it(cli, page, command):
    pulse_log(TRUE).save("log.csv")
    cli(*command.split(), "--report", "report.html")
    opened(page, 800)
    assert f"softdyno {command}" in page.inner_text("pre")
    page.evaluate("document.querySelectorAll('details').forEach((part) => part.open = true)")
    assert overflow(page) == 0


def test_without_scripts_a_report_shows_its_picture(cli, browser):
    cli("run", "compact-ev", "nycc", "--report", "report.html")
    with browser.new_page(java_script_enabled=False) as page:
        page.goto(Path("report.html").resolve().as_uri())
        assert page.locator("img").bounding_box()["height"] > 500


def test_results_and_tables_show_themselves_in_a_notebook():
    result, table = (
        sd.simulate("compact-ev", "nycc"),
        sd.compare("compact-ev", {HOSTILE: "leaf-rint"}, "nycc"),
    )
    assert "Battery energy" in result._repr_html_()
    assert "&lt;script&gt;" in table._repr_html_()
    assert table.plot()._repr_png_().startswith(b"\x89PNG")
    assert result.to_dataframe()["time_s"].iloc[-1] == table.to_dataframe()["duration_s"][0] == 598
