"""The Batteries view: logs are read, a cell is fitted, and models are driven side by side."""

from collections.abc import Callable

from softdyno.app.session.session import Session
from softdyno.app.views.widgets.fields import button
from softdyno.app.views.widgets.files import DropZone, FileForms
from softdyno.app.views.widgets.pane import told_at
from softdyno.app.views.widgets.study import Study
from softdyno.fitting.battery.models import MODELS


class Logs(Study):
    name, title = "logs", "1. Read your logs"
    hint = "Drop in logs of one cell, or its datasheet's curves, to see how they are read."
    downloads = ()

    def build(self) -> None:
        self._drop = DropZone(self.session, "logs", "logs")
        self._forms = FileForms(self.session)

    def notice(self, failure: str) -> str:
        """What the fit has to say of a log stands at that log too."""
        session = self.session
        self._drop.show()
        shown = failure or session.studies.failure("fit")
        name = self._forms.show_failure(session.state.listed("log"), shown)
        return f"See the message at {name}." if name and failure else told_at(self.fields, failure)


class Fit(Study):
    name, title, verb = "fit", "2. Fit a cell", "Fit"
    hint = "The fit is scored on data that a trial fit did not see."
    downloads = ("part", "data", "report")

    def __init__(self, session: Session, drive: Callable[[str], None]) -> None:
        """`drive` takes a part to the Drive view."""
        super().__init__(session)

        def drive_it() -> None:
            if self.pane.result and (name := session.state.made(self.pane.result.question)):
                drive(name)

        with self.pane.actions:
            button("Drive it", drive_it, look="outline").move(target_index=0)

    def build(self) -> None:
        self.choice("model", lambda: MODELS)
        self.text("capacity_ah", hint="From full to empty.")
        self.text("dc_resistance_ohm", hint="Only for a datasheet's curves, if it gives one.")
        self.text("set", hint="Set after the fit, as in min_voltage_v=2.5; max_voltage_v=4.2.")


class Comparison(Study):
    name, title, verb = "compare", "3. Compare batteries", "Compare"
    hint = "Each battery is driven in the vehicle above, in a pack of the same voltage and energy."

    def build(self) -> None:
        self.choice("batteries", lambda: self.session.choices("battery"), many=True)
        self.cycles_field()
