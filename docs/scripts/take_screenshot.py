"""Takes the picture of the app. Run it from the root: python -m docs.scripts.take_screenshot"""

from tests.helpers.app import App, served
from tests.helpers.browser import chromium, watched_page

with served() as server, chromium() as browser:
    page = watched_page(browser, 1440, 990)
    app = App(page, server.address)
    app.press("Pin")
    app.type("Mass (kg)", "2200")
    app.wait("drive", "=2200")
    page.mouse.move(0, 0)
    page.wait_for_timeout(1000)
    page.screenshot(path="docs/images/app.png")
