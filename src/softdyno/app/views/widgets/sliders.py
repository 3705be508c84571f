"""The main keys and the weather as sliders, each with a field to type into."""

import math
import time
from functools import partial

from nicegui import ui

from softdyno.app.session.session import Session
from softdyno.app.views.widgets.fields import Binding, Fields, Rebuilt, button, region, set_props
from softdyno.app.work.forms import Form, span_of
from softdyno.app.workspace import changes
from softdyno.vehicle.description.keys import Key

#: Those that a vehicle has, with their labels. Each slides from half to twice its value.
MAIN_KEYS = {
    "chassis.mass_kg": "Mass",
    "chassis.glider_mass_kg": "Glider mass",
    "chassis.drag_coefficient": "Drag coefficient",
    "chassis.frontal_area_m2": "Frontal area",
    "chassis.rolling_resistance": "Rolling resistance",
    "engine.max_power_kw": "Engine power",
    "fuel_cell.max_power_kw": "Fuel cell power",
    "motor.max_power_kw": "Motor power",
    "battery.usable_kwh": "Usable energy",
    "battery.energy_kwh": "Pack size",
    "battery.nominal_voltage_v": "Pack voltage",
    "battery.initial_soc": "Initial SOC",
    "accessories.power_w": "Accessories",
}
_AIR = "environment.temperature_c"
_WEATHER = {_AIR: "Air", "environment.sun_w_per_m2": "Sun", "environment.headwind_mps": "Headwind"}
#: Where the air's slider rests on no day in particular.
_MILD_C = 22.0
#: Moves of one slider with no longer pause than this are one step to undo.
_GESTURE_S = 1.0


class Sliders:
    def __init__(self, session: Session, fields: Fields) -> None:
        self._session, self._fields = session, fields
        self._rows = Rebuilt()
        self.box = self._rows.box
        self._keys: dict[str, Key] = {}
        self._gesture, self._moved_at = ("", 0.0), 0.0

    def show(self, form: Form) -> None:
        self._keys = keys = form.keys
        main = [name for name in MAIN_KEYS if name in keys and keys[name].value is not None]
        self._rows.show((self._session.state.chosen, main), partial(self._build, main))
        self._clear.visible = form.has_weather

    def _build(self, main: list[str]) -> None:
        for name in main:
            self._row(self._keys[name], MAIN_KEYS[name])
        with region().classes("heading weather"):
            ui.label("Weather").classes("label")
            self._clear = button("Clear", lambda: self._session.do(changes.clear_weather))
            self._clear.props["aria-label"] = "Clear the weather"
        for name, label in _WEATHER.items():
            self._row(self._keys[name], label)

    def _text(self, name: str) -> str:
        value = self._keys[name].value
        return self._session.state.car.typed.get(name) or ("" if value is None else f"{value:.5g}")

    def _slide(self, name: str, value: float) -> None:
        now = time.monotonic()
        if self._gesture[0] != name or now - self._moved_at > _GESTURE_S:
            self._gesture = name, now
        self._moved_at = now
        self._session.do(changes.edit, name, f"{value:.10g}", gesture=self._gesture)

    def _row(self, key: Key, label: str) -> None:
        title = f"{label} ({key.unit})" if key.unit else label
        write = partial(self._session.do, changes.edit, key.name)
        with region().classes("slider-row"):
            blank = "not set" if key.name == _AIR else ""
            self._fields.text(
                key.name, Binding(partial(self._text, key.name), write), title, blank=blank
            )
            slider = ui.slider(min=0, max=1, value=0).props("dense")
        slider.props.update({"aria-label": title, "data-name": key.name})
        _set_range(slider, *span_of(key))

        def refresh() -> None:
            """The range follows a value that is typed outside it, once that has been taken."""
            own = self._keys[key.name]
            applied = _MILD_C if own.value is None else own.value
            if not slider.props["min"] <= applied <= slider.props["max"]:
                low, high = span_of(own)
                _set_range(slider, min(low, applied), max(high, applied))
            try:
                typed = float(self._text(key.name))
            except ValueError:
                typed = applied
            slider.value = typed if slider.props["min"] <= typed <= slider.props["max"] else applied

        self._fields.on_change(slider, partial(self._slide, key.name))
        self._fields.follow(slider, refresh)


def _set_range(slider: ui.slider, low: float, high: float) -> None:
    """Both ends lie on whole steps, or a slider would not stop at round values."""
    step = 10 ** math.floor(math.log10(max(high - low, 1e-9) / 70))
    low, high = (round(end / step, 6) for end in (low, high))
    set_props(
        slider,
        min=round(math.floor(low) * step, 12),
        max=round(math.ceil(high) * step, 12),
        step=step,
    )
