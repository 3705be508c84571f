"""The Batteries view: logs are read, a cell is fitted, and models are driven side by side."""

import itertools
from collections.abc import Callable
from dataclasses import replace

from nicegui import ui

from softdyno.app.tab import Tab
from softdyno.app.views.fields import Fields, offer, on_commit
from softdyno.app.views.files import DropZone, ReadingForm
from softdyno.app.views.study import Study
from softdyno.app.work.forms import Dropped
from softdyno.app.work.questions import Compare, FitBattery, ReadLogs, pairs
from softdyno.errors import InputError
from softdyno.fitting.battery.models import MODELS


class Logs(Study):
    name, title = "logs", "1. Read your logs"
    hint = "Drop in logs of one cell, with time, voltage and current, to see how they are read."
    needs_vehicle = False
    downloads = {}  # noqa: RUF012

    def build(self) -> None:
        self._drop = DropZone(self.tab, "logs", self._take)
        #: The fit is the one to refuse a log's initial SOC, so it shares these fields.
        self.fit_fields = Fields()
        self._list = ui.element().classes("stack")
        #: The fields for the temperature and the initial SOC of each log.
        self._rows: dict[str, tuple[ui.input, ui.input]] = {}
        self._reading = ReadingForm(self.fields, "log", self.run)

    def _take(self, names: list[str]) -> None:
        for name in names:
            if name not in self._rows:
                self._add_row(name)
        self.run()

    def _add_row(self, name: str) -> None:
        def remove() -> None:
            row.delete()
            del self._rows[name]
            self.pane.empty()
            if self._rows:
                self.run()

        with self._list, ui.element().classes("log-row") as row:
            ui.label(name)
            button = ui.button(icon="close", on_click=remove).props("flat dense round size=sm")
            button.props["aria-label"] = f"Leave out {name}"
            celsius = self.fields.text(f"The temperature of {name}", "Cell (°C)", blank="as logged")
            soc = self.fit_fields.text(f"The start of {name}", "Initial SOC", blank="as found")
            self._rows[name] = celsius, soc
        on_commit(celsius, lambda _: self.run())

    def question(self) -> ReadLogs:
        if not self._rows:
            raise InputError("there are no logs. Drop some in.")
        logs = tuple((name, celsius.value.strip()) for name, (celsius, _) in self._rows.items())
        return ReadLogs(logs, self._reading.options)

    def starts(self) -> tuple[str, ...]:
        return tuple(soc.value.strip() for _, soc in self._rows.values())


class Fit(Study):
    name, title, verb = "fit", "2. Fit a cell", "Fit"
    hint = "The fit is scored on data that a trial fit did not see."
    needs_vehicle = False
    downloads = {"part": "cell.toml", "data": "scores.csv", "report": "report.html"}  # noqa: RUF012

    def __init__(
        self, tab: Tab, logs: Logs, on_fit: Callable[[str], None], drive: Callable[[str], None]
    ) -> None:
        self._logs, self._on_fit, self._last = logs, on_fit, ""
        super().__init__(tab, logs.fit_fields)
        with self.pane.actions:
            button = ui.button("Drive it", on_click=lambda: drive(self._last))
            button.props("outline dense no-caps").move(target_index=0)

    def build(self) -> None:
        self._model = self.fields.choice("--model", "Model", MODELS, "thevenin")
        self._capacity = self.fields.text(
            "--capacity-ah", "Capacity (Ah)", hint="From full to empty."
        )

    def question(self) -> FitBattery:
        """Each new fit gets a file of its own, so that earlier ones can be compared with it."""
        options = pairs({"capacity_ah": self._capacity.value})
        fit = FitBattery(
            self._logs.question(), self._model.value, self._logs.starts(), options, self._last
        )
        if self.pane.asked == self.tab.asked(fit):
            return fit
        names = (f"fitted-{fit.model}-{number}.toml" for number in itertools.count(1))
        return replace(fit, out=next(n for n in names if not (self.tab.folder / n).exists()))

    def answered(self, question: FitBattery) -> None:
        self._last = question.out
        self.tab.files[question.out] = Dropped(question.out, "battery", (*question.commands()[0],))
        self.tab.changed()
        self._on_fit(question.out)


class Comparison(Study):
    name, title, verb = "compare", "3. Compare batteries", "Compare"
    hint = "Each battery is driven in the vehicle above, in a pack of the same voltage and energy."

    def build(self) -> None:
        first = ["pf18650-rint", "pf18650-thevenin"]
        self._batteries = self.fields.choice("--batteries", "Batteries", first, list(first))
        self.cycles_field("us06")

    def follow(self) -> None:
        super().follow()
        if self.tab.parts:
            offer(self._batteries, self.tab.names("battery"))

    def add(self, name: str) -> None:
        self._batteries.value = list(dict.fromkeys([name, *self._batteries.value]))

    def question(self) -> Compare:
        own = self.tab.setup.for_other_cells()
        return Compare(own, **self.cycles(), batteries=tuple(self._batteries.value))


def build_batteries(tab: Tab, drive: Callable[[str], None]) -> None:
    """`drive` takes a fitted part to the Drive view."""
    Fit(tab, Logs(tab), lambda name: comparison.add(name), drive)
    comparison = Comparison(tab)
