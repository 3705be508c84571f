"""Has a worker check the edits of a vehicle, and describe it for the forms."""

from collections.abc import Awaitable, Callable
from typing import Any

from softdyno.app.work.forms import Form, form_of
from softdyno.app.work.setups import Pairs, Setup, checked
from softdyno.app.workspace.state import Car
from softdyno.app.workspace.store import Workspace
from softdyno.errors import InputError

#: Has a worker do a job with its arguments.
Call = Callable[..., Awaitable[Any]]


class Checks:
    """All is of the chosen vehicle."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        #: For each vehicle, the setup that was checked, the edits that it refused, and why.
        self._refused: dict[str, tuple[Setup, Pairs, Pairs]] = {}
        self._forms: dict[str, tuple[Setup, Form | None]] = {}

    def _chosen(self) -> tuple[str, Car]:
        return self._workspace.state.chosen, self._workspace.state.car

    @property
    def is_due(self) -> bool:
        label, car = self._chosen()
        return bool(car.pending) and self._refused.get(label, ())[:2] != (car.setup, car.pending)

    @property
    def reasons(self) -> dict[str, str]:
        """Why each key's last text is not applied."""
        label, car = self._chosen()
        _, refused, reasons = self._refused.get(label, (None, (), ()))
        last = dict(car.pending)
        return {key: dict(reasons)[key] for key, text in refused if last.get(key) == text}

    async def check(self, call: Call) -> None:
        """Apply the pending edits that can be. Any that come meanwhile stay pending."""
        label, car = self._chosen()
        found = await call(checked, car.setup, car.pending)
        state = self._workspace.state
        now, count = state.car_named(label), len(car.pending)
        if now.setup == car.setup and now.pending[:count] == car.pending:
            self._refused[label] = found
            pending = found.refused + now.pending[count:]
            self._workspace.amend(state.with_car(label, setup=found.setup, pending=pending))

    @property
    def form(self) -> Form | None:
        """It may be of the vehicle as it was a moment ago."""
        label, car = self._chosen()
        setup, form = self._forms.get(label, (car.setup, None))
        return form if setup.vehicle == car.setup.vehicle else None

    @property
    def form_is_due(self) -> bool:
        label, car = self._chosen()
        return label not in self._forms or self._forms[label][0] != car.setup

    async def describe(self, call: Call) -> None:
        label, car = self._chosen()
        try:
            self._forms[label] = car.setup, await call(form_of, car.setup)
        except InputError:  # a run then says what is wrong
            self._forms[label] = car.setup, None
