"""The Rate view: the chosen vehicle's range, consumption and sprint, and several side by side."""

from softdyno.app.views.widgets.study import Study
from softdyno.app.workspace import changes


class Rating(Study):
    name, title, verb = "rate", "Range, consumption and sprint", "Rate"
    hint = "The vehicle is put through the EPA's tests, a sprint and a grade."

    def build(self) -> None:
        self.cycles_field(hint="Default: the EPA's tests. The WLTP's cycle is wltc3b.")
        self.text("to_kmh", hint="Besides 100 km/h and 60 mph.")
        self.text("grade_kmh", blank="88.5")

    def show(self) -> None:
        """It is rated whenever it is looked at."""
        if self.session.studies.is_due(self.name):
            self.session.studies.run(self.name)
        super().show()


class SideBySide(Study):
    name, title, verb = "vehicles", "Compare vehicles", "Compare"
    hint = "Each vehicle is rated with its own changes, on the cycles above."
    downloads = ("data", "report")

    def build(self) -> None:
        self.choice("vehicles", lambda: changes.vehicles(self.session.state), many=True)
