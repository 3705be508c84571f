"""Opens the app of the softdyno command that is named, and changes a key in Chromium."""

import os
import sys

from tests.helpers.app import App, served
from tests.helpers.browser import chromium, watched_page

os.environ.pop("PYTHONPATH")
with served(program=sys.argv[1:]) as server, chromium() as browser:
    page = watched_page(browser)
    app = App(page, server.address)
    app.type("Mass (kg)", "1900")
    app.wait("drive", "chassis.mass_kg=1900")
    assert "plotly" in app.download("drive", "report").read_text()
    assert page.problems == [], page.problems
