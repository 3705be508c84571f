"""The least that NiceGUI can do: a slider whose value comes back as a label. It takes a port."""

import sys

from nicegui import ui


@ui.page("/")
def page() -> None:
    label = ui.label("0").classes("echo")
    ui.slider(min=0, max=100, value=0, on_change=lambda event: label.set_text(str(event.value)))


ui.run(host="127.0.0.1", port=int(sys.argv[1]), show=False, reload=False, tailwind=False)
