"""The powertrain as a diagram, in which each block is a button."""

from collections.abc import Callable

from nicegui import ui

from softdyno.app.views.widgets.fields import set_props
from softdyno.engine.layout import ELECTRIC_BUS
from softdyno.vehicle.diagram import Diagram

_ROW_PX = 40
#: Each kind of link has its own stroke, which the style sheet gives, and its name in the key.
_KINDS = {"shaft": "shaft", "wire": "electric", "control": "control"}


def title_of(section: str) -> str:
    """A section's name as a heading."""
    return {"environment": "Weather", "mg1": "MG1"}.get(
        section, section.replace("_", " ").capitalize()
    )


class DiagramView:
    def __init__(self, on_open: Callable[[str], None]) -> None:
        self._on_open = on_open
        self.box = ui.element("nav").classes("diagram").props("aria-label=Powertrain")
        self._drawn: Diagram | None = None
        self._buttons: dict[str, ui.button] = {}

    def show(self, diagram: Diagram, opened: str) -> None:
        """Draw the diagram if it is new, and mark the block whose keys are open."""
        if diagram != self._drawn:
            self._drawn, self._buttons = diagram, {}
            self.box.clear()
            with self.box:
                self._draw(diagram)
        for name, button in self._buttons.items():
            set_props(button, **{"aria-pressed": "true" if name == opened else "false"})

    def _draw(self, diagram: Diagram) -> None:
        columns, rows = zip(*diagram.places.values(), strict=True)
        across, top, down = max(columns) + 1, min(rows), max(rows) - min(rows) + 1
        middles = {n: (x + 0.5, y - top + 0.5) for n, (x, y) in diagram.places.items()}
        paths = []
        for first, second, kind in diagram.links:
            (x1, y1), (x2, y2) = sorted((middles[first], middles[second]))
            paths.append(f'<path class="{kind}" d="M{x1} {y1}H{(x1 + x2) / 2}V{y2}H{x2}"/>')
        with ui.element().classes("plant").style(f"height: {down * _ROW_PX}px"):
            frame = f'viewBox="0 0 {across} {down}" preserveAspectRatio="none" aria-hidden="true"'
            ui.html(f"<svg {frame}>{''.join(paths)}</svg>", sanitize=False)
            for name, (x, y) in middles.items():
                bus = ui.label("Electric bus").classes("bus") if name == ELECTRIC_BUS else None
                place = f"left: {100 * x / across}%; top: {y * _ROW_PX}px; width: {78 / across}%"
                (bus or self._button(name)).classes("node").style(place)
        with ui.element().classes("others"):
            for name in diagram.others:
                self._button(name)
            ui.label("Choose a block to set its keys.").classes("label")
            ui.space()
            for kind in dict.fromkeys(link.kind for link in diagram.links):
                stroke = f'<svg width="24" height="8"><path class="{kind}" d="M0 4H24"/></svg>'
                ui.html(f"{stroke} {_KINDS[kind]}", sanitize=False).classes("label")

    def _button(self, name: str) -> ui.button:
        button = ui.button(title_of(name), color=None, on_click=lambda: self._on_open(name))
        self._buttons[name] = button.props("unelevated dense no-caps")
        return button
