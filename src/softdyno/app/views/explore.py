"""The Explore view: a sweep of one or two keys, and the battery's life."""

from nicegui import ui

from softdyno.app.tab import Tab
from softdyno.app.views.fields import Fields, offer
from softdyno.app.views.sliders import span_of
from softdyno.app.views.study import Study
from softdyno.app.work.questions import Life, Sweep, pairs
from softdyno.errors import InputError


class _Axis:
    """A key of a sweep, with its range."""

    def __init__(self, tab: Tab, fields: Fields, label: str) -> None:
        self._tab = tab
        self.key = fields.choice(
            f"The {label.lower()}", label, [], None, with_input=True, clearable=True
        )
        with ui.element().classes("three") as self._row:
            self._span = [
                fields.text(f"The {what} of the {label.lower()}", name)
                for what, name in (("start", "From"), ("end", "To"), ("count", "Count"))
            ]
        self._row.visible = False
        self.key.on_value_change(self.suggest)

    def suggest(self) -> None:
        """Fill in a range about the vehicle's own value."""
        name = self.key.value
        self._row.visible = bool(name)
        if name and self._tab.form:
            texts = *(f"{end:.10g}" for end in span_of(self._tab.form.keys[name])), "21"
            for field, text in zip(self._span, texts, strict=True):
                field.value = text

    def varied(self) -> tuple[str, str, str, str]:
        first, last, count = (field.value.strip() for field in self._span)
        return self.key.value, first, last, count


class SweepStudy(Study):
    name, title, verb = "sweep", "Sweep one or two keys", "Sweep"
    hint = "One key gives lines, and two give a heat map."

    def build(self) -> None:
        self._vehicle = ""
        self._axes = [_Axis(self.tab, self.fields, label) for label in ("First key", "Second key")]
        self.cycles_field("udds")
        hint = "Else the vehicle's usual ones."
        self._figure = self.fields.choice("--figures", "Figure", [], None, hint, clearable=True)
        self._until_empty = ui.checkbox("Until the battery is empty, for the range").props("dense")

    def follow(self) -> None:
        super().follow()
        keys = self.tab.form.keys if self.tab.form else {}
        numeric = [
            name
            for name, key in keys.items()
            if type(key.value) in (int, float) or name == "environment.temperature_c"
        ]
        for axis in self._axes:
            offer(axis.key, numeric)
            if self._vehicle != self.tab.setup.vehicle:
                axis.suggest()
        self._vehicle = self.tab.setup.vehicle
        offer(self._figure, self.tab.figure_keys)
        if numeric and not self._axes[0].key.value:
            self._axes[0].key.value = next(name for name in numeric if name.startswith("chassis."))

    def question(self) -> Sweep:
        if not self._axes[0].key.value:
            raise InputError("The first key is missing. Choose one.")
        varied = tuple(axis.varied() for axis in self._axes if axis.key.value)
        setup = self.tab.setup.setting({key: "" for key, *_ in varied})
        options = {"figures": self._figure.value, "until_empty": self._until_empty.value and "true"}
        return Sweep(setup, **self.cycles(), options=pairs(options), varied=varied)


class LifeStudy(Study):
    name, title, verb = "life", "Battery life", "Find the life"
    hint = "The vehicle is driven, parked and charged day after day, until its battery has 80 %."

    def build(self) -> None:
        text = self.fields.text
        self._options = {
            "km_per_day": text("--km-per-day", "Distance a day (km)", "50"),
            "days_per_week": text("--days-per-week", "Days a week", blank="7"),
            "ambient_c": text("--ambient-c", "Air (°C)", hint="One value, or one for each month."),
            "charge_kw": text("--charge-kw", "Charger (kW)", blank="what suits the pack"),
            "charge_to": text("--charge-to", "Charge to SOC", blank="0.9"),
        }
        self.cycles_field("udds")
        hint = "A duty file that was dropped in Drive. It replaces distance, charger and cycles."
        self._day = self.fields.choice("--day", "Your own day", [], None, hint, clearable=True)
        hint = "Else the vehicle's, or one by chemistry."
        self._law = self.fields.choice("ageing.part", "Ageing law", [], None, hint, clearable=True)

    def follow(self) -> None:
        super().follow()
        offer(self._day, self.tab.names("duty"))
        offer(self._law, self.tab.names("ageing"))

    def question(self) -> Life:
        law = {"ageing.part": self._law.value} if self._law.value else {}
        setup = self.tab.setup.setting(law)
        texts = {name: field.value for name, field in self._options.items()}
        if day := self._day.value:
            own = {name: texts[name] for name in ("days_per_week", "ambient_c")} | {"day": day}
            return Life(setup, (), self.tab.reading_of([day]), pairs(own))
        return Life(setup, **self.cycles(), options=pairs(texts))
