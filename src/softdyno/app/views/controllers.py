"""The Controllers view: the ranking against the optimum."""

from collections.abc import Callable

from nicegui import ui

from softdyno.app.tab import Tab
from softdyno.app.views.files import DropZone
from softdyno.app.views.study import Study
from softdyno.app.work.questions import Bench, pairs
from softdyno.errors import InputError

_EXAMPLES = ("hess-ev", "parallel-hev", "fuel-cell-ev")
_LEFT_OUT = "Your changes to the vehicle's own controller are left out of the ranking."


class Controllers(Study):
    name, title, verb = "bench", "Rank controllers", "Rank"
    hint = (
        "Each controller is ranked beside the best that any could do. A bank's is scored by what "
        "it spares the battery, and a hybrid's by its fuel."
    )

    def __init__(self, tab: Tab, use_vehicle: Callable[[str], None]) -> None:
        self._use_vehicle = use_vehicle
        self._usual: list[str] = []
        super().__init__(tab)

    def build(self) -> None:
        with ui.element().classes("offer") as self._no_split:
            ui.label("This vehicle has no power to split. Take one that has:")
            for name in _EXAMPLES:
                button = ui.button(name, on_click=lambda _, own=name: self._use_vehicle(own))
                button.props("outline dense no-caps")
        self._controllers = self.fields.choice("--controllers", "Controllers", [], [])
        self._left_out = ui.label(_LEFT_OUT).classes("refusal")
        self._drop = DropZone(self.tab, "a controller", lambda n: self.pane.start(self._take(n)))
        self.cycles_field("udds", "hwfet", "us06")
        hint = "What a bank's optimum minimises."
        self._objective = self.fields.choice("--objective", "Aim", ["rms", "life"], "rms", hint)

    def follow(self) -> None:
        super().follow()
        usual = self.tab.form.controllers if self.tab.form else []
        self._no_split.visible = not usual
        self._left_out.visible = self.tab.setup != self.tab.setup.without("controller")
        own = [name for name, file in self.tab.files.items() if file.kind == "controller"]
        chosen = self._controllers.value if usual == self._usual else usual
        self._controllers.set_options([*own, *usual], value=list(chosen))
        self._usual = usual

    async def _take(self, names: list[str]) -> None:
        for name in names:
            try:
                found = await self.tab.identify(name, self.pane.call)
                if found.kind != "controller":
                    raise InputError(f"{name} is no controller, such as softdyno train writes.")
            except InputError as error:
                self._drop.say(error.message)
                continue
            self.tab.files[name] = found
            self.tab.changed()
            self._controllers.value = list(dict.fromkeys([name, *self._controllers.value]))

    def question(self) -> Bench:
        """Keys of the vehicle's own controller would not fit the others, so they are left out."""
        options = pairs({"objective": self._objective.value.replace("rms", "")})
        setup, chosen = self.tab.setup.without("controller"), tuple(self._controllers.value)
        return Bench(setup, **self.cycles(), options=options, controllers=chosen)
