"""A real Chromium, whose pages remember their errors and their requests to other hosts."""

import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

from playwright.sync_api import sync_playwright

#: Markup and template syntax, which must be shown as typed.
HOSTILE = "<img src=x onerror=alert(1)><script>document.title='ran'</script> $x^ {{7*7}}"


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        yield browser
        browser.close()


def watched_page(browser, width=1440, height=900):
    """A page whose `problems` lists all that must not happen."""
    page = browser.new_page(viewport={"width": width, "height": height})
    page.problems = problems = []

    def check_host(request):
        if urlsplit(request.url).hostname not in (None, "127.0.0.1"):
            problems.append(f"a request to {request.url}")

    page.on("request", check_host)
    page.on("websocket", check_host)
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("dialog", lambda dialog: (problems.append("a dialog"), dialog.dismiss()))
    return page


def overflow(page):
    """By how many pixels the page, or any table on it, is too wide to be seen whole."""
    return page.evaluate(
        """Math.max(...[document.documentElement, ...document.querySelectorAll('.wide')]
        .map((element) => element.scrollWidth - element.clientWidth))"""
    )


def drag_across(page, chart):
    """Zoom into the second quarter of a chart's first panel."""
    chart.scroll_into_view_if_needed()
    box = chart.locator(".nsewdrag").first.bounding_box()
    middle = box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + 0.25 * box["width"], middle)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.5 * box["width"], middle, steps=4)
    page.mouse.up()
