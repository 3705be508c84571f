"""The Controllers view: the ranking against the optimum."""

from functools import partial

from nicegui import ui

from softdyno.app.session import asking
from softdyno.app.views.widgets.fields import button, stored
from softdyno.app.views.widgets.files import DropZone
from softdyno.app.views.widgets.study import Study
from softdyno.app.workspace import changes
from softdyno.studies.bench.entries import OWN

_EXAMPLES = ("hess-ev", "parallel-hev", "fuel-cell-ev")


class Controllers(Study):
    name, title, verb = "bench", "Rank controllers", "Rank"
    hint = (
        "Each controller is ranked beside the best that any could do. A bank's is scored by what "
        "it spares the battery, and a hybrid's by its fuel."
    )

    def build(self) -> None:
        session = self.session
        with ui.element().classes("offer") as self._no_split:
            ui.label("This vehicle has no power to split. Take one that has:")
            for name in _EXAMPLES:
                button(name, partial(session.do, changes.choose, name), look="outline")
        binding = stored(session, "bench.controllers")._replace(read=self._chosen)
        hint = f"{OWN} is the vehicle's own, with your changes."
        self.fields.choice("--controllers", binding, self._offered, hint=hint)
        self._drop = DropZone(session, "bench", "a controller")
        self.cycles_field()
        self.text("random_cycles", hint="So many random cycles of 15 minutes, besides those above.")
        self.text("noise", hint="Errors in what the controllers see. 1 is realistic.")
        self.text("seed", hint="Of the random cycles and the noise.")
        self.choice("objective", lambda: ("rms", "life"), hint="What a bank's optimum minimises.")

    def _chosen(self) -> tuple[str, ...]:
        form = self.session.checks.form
        return asking.controllers(self.session.state, form) if form else ()

    def _offered(self) -> list[str]:
        form = self.session.checks.form
        return [*self.session.state.listed("controller"), OWN, *(form.controllers if form else ())]

    def show(self) -> None:
        form = self.session.checks.form
        self._no_split.visible = bool(form and not form.controllers)
        self._drop.show()
        super().show()
