"""Reports in a real browser, and display in notebooks."""

import html
import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from helpers.cells import TRUE, pulse_log

import softdyno as sd

HOSTILE = "<img src=x onerror=alert(1)><script>document.title='ran'</script> $x^ {{7*7}}"
#: Shows the report in a frame of some width, and writes down what the browser made of it.
FRAME = """<iframe src="report.html" style="width: %dpx; height: 800px; border: 0" onload="
  const page = this.contentDocument, top = (s) => page.querySelector(s).getBoundingClientRect().top;
  document.body.textContent = JSON.stringify({
    title: page.querySelector('h1').textContent,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    pictures: [...page.images].map((image) => image.naturalWidth > 0),
    scripts: page.scripts.length,
    order: [top('[role=alert]'), top('dl'), top('img')],
  })"></iframe>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
@pytest.mark.parametrize("width", [1280, 375])
def test_a_report_fits_the_screen_and_keeps_text_as_text(cli, tmp_path, width):
    sd.Vehicle(sd.load_vehicle("compact-ev", {"motor.max_power_kw": 30}).blocks, HOSTILE).save(
        "car.toml"
    )
    cli("run", "car.toml", "us06", "--report", "report.html")
    Path("frame.html").write_text(FRAME % width)
    flags = [
        "--headless",
        "--no-sandbox",
        "--allow-file-access-from-files",
        "--disable-background-networking",
    ]
    command = [
        "chromium",
        *flags,
        f"--user-data-dir={tmp_path}/profile",
        "--dump-dom",
        (tmp_path / "frame.html").as_uri(),
    ]
    shown = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    seen = json.loads(html.unescape(re.search(r"<body>(.*?)\s*</body>", shown, re.S)[1]))
    assert (seen["title"], seen["overflow"], seen["pictures"], seen["scripts"]) == (
        f"{HOSTILE} on us06",
        0,
        [True],
        0,
    )
    assert seen["order"] == sorted(seen["order"])


@pytest.mark.parametrize(
    "command",
    [
        "compare compact-ev --batteries leaf-rint --cycles nycc",
        "bench hess-ev --controllers filter --cycles nycc",
        "sweep compact-ev --vary chassis.mass_kg=1000,2000",
        "fit battery log.csv --capacity-ah 3 --out cell.toml",
        "train hess-ev --generations 2 --out net.h5",
        "rate compact-ev",
    ],
)
def test_each_report_stands_alone_and_says_how_to_repeat_it(cli, command):
    pulse_log(TRUE).save("log.csv")
    cli(*command.split(), "--report", "report.html")
    page = Path("report.html").read_text()
    assert f"softdyno {command}" in page
    assert [link[:10] for link in re.findall(r'(?:src|href)="([^"]*)', page)] == ["data:image"]


def test_results_and_tables_show_themselves_in_a_notebook():
    result, table = (
        sd.simulate("compact-ev", "nycc"),
        sd.compare("compact-ev", {HOSTILE: "leaf-rint"}, "nycc"),
    )
    assert "Battery energy" in result._repr_html_()
    assert "&lt;script&gt;" in table._repr_html_()
    assert table.plot()._repr_png_().startswith(b"\x89PNG")
    assert result.to_dataframe()["time_s"].iloc[-1] == table.to_dataframe()["duration_s"][0] == 598
