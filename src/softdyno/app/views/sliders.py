"""The main keys and the weather as sliders, each with a field to type into."""

import math
from collections.abc import Callable, Mapping

from nicegui import ui

from softdyno.app.views.fields import Fields, on_commit, put, region
from softdyno.app.work.forms import Form
from softdyno.vehicle.description.keys import Key

#: Those that a vehicle has, with their labels. Each slides from half to twice its first value.
MAIN_KEYS = {
    "chassis.mass_kg": "Mass",
    "chassis.glider_mass_kg": "Glider mass",
    "chassis.drag_coefficient": "Drag coefficient",
    "chassis.rolling_resistance": "Rolling resistance",
    "engine.max_power_kw": "Engine power",
    "fuel_cell.max_power_kw": "Fuel cell power",
    "motor.max_power_kw": "Motor power",
    "battery.energy_kwh": "Pack size",
    "battery.initial_soc": "Initial SOC",
    "accessories.power_w": "Accessories",
}
#: The label and the range of each key of the weather.
_WEATHER = {
    "environment.temperature_c": ("Air", -30.0, 50.0),
    "environment.sun_w_per_m2": ("Sun", 0.0, 1000.0),
    "environment.headwind_mps": ("Headwind", -15.0, 15.0),
}
#: Where the air's slider rests on no day in particular.
_MILD_C = 22.0


def span_of(key: Key) -> tuple[float, float]:
    """A range about the key's value that is worth trying."""
    if key.name in _WEATHER:
        return _WEATHER[key.name][1:]
    if key.name.endswith("_soc"):
        return 0.05, 1.0
    ends = sorted((key.value / 2, 2 * key.value)) if key.value else (0.0, 1000.0)
    return max(float(f"{ends[0]:.2g}"), key.low), min(float(f"{ends[1]:.2g}"), key.high)


class Sliders:
    def __init__(self, fields: Fields, on_set: Callable[[str, str], None]) -> None:
        self._fields, self._on_set = fields, on_set
        self.box = ui.element().classes("stack")
        self._rows: dict[str, tuple[ui.slider, ui.input]] = {}
        self._built_for: object = None
        self._following = False

    def show(self, form: Form, typed: Mapping[str, str], identity: object) -> None:
        """Follow the vehicle. The ranges stay as they are while `identity` does."""
        keys = form.keys
        main = [name for name in MAIN_KEYS if name in keys and keys[name].value is not None]
        if self._built_for != (identity, main):
            self._built_for = identity, main
            self.box.clear()
            with self.box:
                self._rows = {name: self._row(keys[name], MAIN_KEYS[name]) for name in main}
                ui.label("Weather").classes("label")
                self._rows |= {
                    name: self._row(keys[name], own[0]) for name, own in _WEATHER.items()
                }
        self._following = True
        for name, (slider, field) in self._rows.items():
            value = keys[name].value
            slider.value = _MILD_C if value is None else value
            put(field, typed.get(name, "" if value is None else f"{value:.5g}"))
        self._following = False

    def _row(self, key: Key, label: str) -> tuple[ui.slider, ui.input]:
        low, high = span_of(key)
        step = 10 ** math.floor(math.log10(max(high - low, 1e-9) / 70))
        low = math.ceil(round(low / step, 6)) * step
        title = f"{label} ({key.unit})" if key.unit else label

        def slide(value: float) -> None:
            if not self._following:
                put(field, f"{value:.10g}")
                self._on_set(key.name, field.value)

        with region().classes("slider-row"):
            blank = "mild day" if key.name == "environment.temperature_c" else ""
            field = self._fields.text(key.name, title, blank=blank)
            slider = ui.slider(min=low, max=high, step=step, value=low).props("dense")
        slider.props.update({"aria-label": title, "data-name": key.name})
        slider.on_value_change(lambda event: slide(event.value))
        on_commit(field, lambda text: self._on_set(key.name, text))
        return slider, field
