"""Keeps the run of the Drive view up to date with the state."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from softdyno.app.session import asking
from softdyno.app.session.activity import CANCELLED, Activity
from softdyno.app.session.checks import Checks
from softdyno.app.work import jobs
from softdyno.app.work.questions import Drive
from softdyno.app.work.worker import Worker
from softdyno.app.workspace.store import Workspace
from softdyno.errors import InputError

#: The energy flow, the maps and the forms are redrawn once the hand has rested for this long.
_REST_S = 0.2
#: A run of another vehicle is ended if it has taken this long, though its worker must start anew.
_WORTH_ENDING_S = 2.0


class Run(NamedTuple):
    label: str
    drawing: jobs.Drawing
    driven: jobs.Driven


class Driving:
    """While the fields ask for a run that is refused, the vehicle's last good one is shown."""

    def __init__(
        self, workspace: Workspace, checks: Checks, worker: Worker, notify: Callable[[], None]
    ) -> None:
        self._workspace, self._checks, self._notify = workspace, checks, notify
        self.activity = Activity(notify)
        self._call = partial(self.activity.call, worker)
        self._run: Run | None = None
        self._energy: tuple[Drive, jobs.Figures] | None = None
        self._failures: dict[Drive, str] = {}
        #: The run that was zoomed into, and the times between which it is seen.
        self._zoom: tuple[Drive, tuple[float, float]] | None = None
        self._moved = asyncio.Event()
        #: The vehicle that the last job was for.
        self._at = ""

    @property
    def run(self) -> Run | None:
        """The last run, if it is of the chosen vehicle."""
        return self._run if self._run and self._run.label == self._workspace.state.chosen else None

    @property
    def energy(self) -> jobs.Figures | None:
        """That run's further charts, unless they are still those of the run before."""
        run = self.run
        return (
            self._energy[1]
            if run and self._energy and self._energy[0] == run.drawing.question
            else None
        )

    @property
    def failure(self) -> str:
        """Why there is no run of what the fields ask, if there is none."""
        return self._failures.get(asking.drive(self._workspace.state), "")

    def follow(self) -> None:
        self._moved.set()
        began, is_of_another = self.activity.began, self._at != self._workspace.state.chosen
        if is_of_another and began and time.monotonic() - began > _WORTH_ENDING_S:
            self.activity.cancel()
        if not self.activity.is_busy:
            self.activity.start(self._catch_up())

    def retry(self) -> None:
        self._failures.clear()
        self.follow()

    def cancel(self) -> None:
        self.activity.cancel()
        self._failures.setdefault(asking.drive(self._workspace.state), CANCELLED)
        self._notify()

    def zoom(self, window: tuple[float, float] | None) -> None:
        """A thinned run is fetched again for the window that is shown."""
        run = self.run
        self._zoom = (run.drawing.question, window) if run and window else None
        if run and run.driven.is_thinned:
            self.follow()

    def _drawing(self) -> jobs.Drawing | None:
        state = self._workspace.state
        for question in (asking.drive(state), state.result("drive")):
            if isinstance(question, Drive) and question not in self._failures:
                zoomed, window = self._zoom or (question, None)
                same_axis = (zoomed.sources, zoomed.options) == (question.sources, question.options)
                signals = asking.names(state, "drive.signals")
                return jobs.Drawing(question, state.pinned, signals, window if same_axis else None)
        return None

    async def _catch_up(self) -> None:
        try:
            while await self._take_a_step():
                self._notify()
        except InputError as error:
            self._failures[asking.drive(self._workspace.state)] = error.message

    async def _take_a_step(self) -> bool:
        """Do the most urgent thing that is missing. False if nothing is."""
        checks, drawing, run = self._checks, self._drawing(), self.run
        self._at = self._workspace.state.chosen
        if checks.is_due:
            await checks.check(self._call)
        elif checks.form_is_due and not checks.form:
            await checks.describe(self._call)
        elif drawing and (not run or run.drawing != drawing):
            await self._drive(self._at, drawing)
        elif checks.form_is_due:
            await checks.describe(self._call)
        elif run and self.energy is None:
            question = run.drawing.question
            self._energy = question, await self._call(jobs.energy, question)
        else:
            return False
        return True

    async def _drive(self, label: str, drawing: jobs.Drawing) -> None:
        self._moved.clear()
        is_quick_edit = self.run is not None
        try:
            driven = await self._call(jobs.drive, drawing)
        except InputError as error:
            self._failures[drawing.question] = error.message
            return
        has_moved, self._run = self._moved.is_set(), Run(label, drawing, driven)
        if self.run:
            self._workspace.amend(self._workspace.state.with_result(drawing.question))
        self._notify()
        if is_quick_edit and not has_moved:
            self._moved.clear()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._moved.wait(), _REST_S)
