"""An open workspace: the user's actions on it, and the work that follows from them."""

import asyncio
import shutil
import tempfile
from collections.abc import Callable, Coroutine, Sequence
from pathlib import Path, PurePath
from typing import Any

from softdyno.app.session import asking
from softdyno.app.session.activity import Activity
from softdyno.app.session.checks import Checks
from softdyno.app.session.driving import Driving
from softdyno.app.session.intake import Intake, Upload
from softdyno.app.session.studies import Studies
from softdyno.app.work import forms, jobs
from softdyno.app.work.questions import Drive, OfVehicle, Question
from softdyno.app.work.setups import Setup
from softdyno.app.work.worker import Worker
from softdyno.app.workspace import changes
from softdyno.app.workspace.archive import save_archive
from softdyno.app.workspace.state import State, safe_name
from softdyno.app.workspace.store import Workspace
from softdyno.errors import InputError
from softdyno.files.bundled import bundled

#: Workers that have nothing to do are ended when no page has been open for this long.
_IDLE_S = 20
_KEPT_DOWNLOADS = 5


class Session:
    """Any number of pages may watch it. They show its state, and keep none of their own."""

    def __init__(self, folder: Path, plugins: Sequence[str] = ()) -> None:
        self.workspace = workspace = Workspace(folder)
        self._downloads = folder / "downloads"
        shutil.rmtree(self._downloads, ignore_errors=True)
        #: One worker drives, so that the sliders answer during a study. A third helps out.
        self._workers = [Worker(workspace.files, plugins) for _ in range(3)]
        self._driver, self._student, self._helper = self._workers
        self._watchers: list[Callable[[], None]] = []
        self._idle_timer: asyncio.TimerHandle | None = None
        self._notice, self.is_closed = (0, ""), False
        #: Where files were last dropped.
        self.place = "workspace"
        #: Why the spec sheet's form gave no vehicle, with what it then held.
        self._sheet_failure: tuple[Setup | None, str] = None, ""
        self.checks = Checks(workspace)
        self.driving = Driving(workspace, self.checks, self._driver, self._notify)
        self.studies = Studies(workspace, self.checks, self._worker_for, self._follow_studies)
        #: Drops, downloads and other short work.
        self.errands = Activity(self._notify)
        self.intake = Intake(workspace, self.checks, self._call)
        workspace.on_change = self._follow
        self._follow()

    @property
    def state(self) -> State:
        return self.workspace.state

    @property
    def notice(self) -> str:
        """Why the last action failed. It holds until the next step."""
        step, message = self._notice
        return message if step == self.workspace.steps_taken else ""

    def tell(self, message: str) -> None:
        self._notice = self.workspace.steps_taken, message
        self._notify()

    def watch(self, watcher: Callable[[], None]) -> None:
        """Have a function called whenever anything that a page shows may have changed."""
        if watcher not in self._watchers:
            self._watchers.append(watcher)

    def unwatch(self, watcher: Callable[[], None]) -> None:
        if watcher in self._watchers:
            self._watchers.remove(watcher)
        self._notify()

    def _notify(self) -> None:
        for watcher in self._watchers:
            watcher()
        if self._idle_timer:
            self._idle_timer.cancel()
        if not self._watchers:
            self._idle_timer = asyncio.get_running_loop().call_later(
                _IDLE_S, self._end_idle_workers
            )

    def _end_idle_workers(self) -> None:
        for worker in self._workers:
            if not worker.is_busy:
                worker.stop()

    def _follow(self) -> None:
        self.driving.follow()
        if self.intake.untried and not self.errands.is_busy:
            self._errand(self.intake.take_up(self.place))
        self._follow_studies()

    def _follow_studies(self) -> None:
        if not self.is_closed:
            self.studies.follow()
        self._notify()

    def _or_helper(self, worker: Worker) -> Worker:
        return self._helper if worker.is_busy else worker

    def _worker_for(self, study: str) -> Worker:
        """The logs are read at once, even during a fit."""
        return self._or_helper(self._student) if study == "logs" else self._student

    async def _call(self, job: Callable[..., Any], *arguments: Any) -> Any:
        worker = self._helper if self.driving.activity.is_busy else self._driver
        return await self.errands.call(worker, job, *arguments)

    def _errand(self, work: Coroutine[Any, Any, Any]) -> "asyncio.Task[Any]":
        async def told() -> Any:
            try:
                found = await work
                if self.intake.untried:
                    await self.intake.take_up(self.place)
                return found
            except InputError as error:
                self.tell(error.message)
                return None

        task = self.errands.start(told())
        task.add_done_callback(lambda _: work.close())
        return task

    def do(self, change: Callable[..., State], *arguments: Any, gesture: object = None) -> None:
        """Take a step with a function of `changes`."""
        try:
            self.workspace.change(change(self.state, *arguments), gesture)
        except InputError as error:
            self.tell(error.message)

    def set(self, field: str, value: str | tuple[str, ...]) -> None:
        self.do(State.with_value, field, value)

    def undo(self) -> None:
        self._go(self.workspace.undo)

    def redo(self) -> None:
        self._go(self.workspace.redo)

    def _go(self, move: Callable[[], None]) -> None:
        try:
            move()
        except InputError as error:
            self.tell(error.message)

    def run(self, study: str) -> None:
        self.studies.run(study)
        self._notify()

    def drop(self, uploads: Sequence[Upload], place: str) -> None:
        self.place = place
        self._errand(self.intake.drop(uploads, place))

    def show_fit(self, name: str) -> None:
        """Make a part's fit the one that is shown."""
        self.do(State.with_result, self.state.files[name].made_by)

    def name_part(self, name: str, wanted: str) -> None:
        """As no file ever changes, the part is stored again under the new name."""

        def named(state: State) -> State:
            suffix = PurePath(name).suffix
            new = safe_name(wanted.removesuffix(suffix) + suffix)
            if new == name or not wanted:
                return state
            if self.workspace.free_name(new) != new:
                raise InputError(f"{new} is, or was, another file here. Choose another name.")
            copy = self.workspace.keep(new, (self.workspace.files / name).read_bytes())
            return changes.name_part(state, name, copy)

        self.do(named)

    @property
    def sheet_failure(self) -> str:
        setup, message = self._sheet_failure
        return message if setup == asking.spec_sheet(self.state) else ""

    def add_spec_sheet(self) -> None:
        """Make a vehicle of the spec sheet's form, and choose it."""

        async def add(setup: Setup) -> None:
            try:
                changes.add_vehicle(self.state, setup)
                await self._call(forms.form_of, setup)
                self.workspace.change(changes.add_vehicle(self.state, setup))
            except InputError as error:
                self._sheet_failure = setup, error.message

        self._errand(add(asking.spec_sheet(self.state)))

    def choices(self, *kinds: str) -> list[str]:
        """The user's own cycles or parts of these kinds, and then the bundled ones."""
        parts = self.checks.form.parts if self.checks.form else {}
        usual = list(bundled("cycle")) if "cycle" in kinds else []
        return [
            *self.state.listed(*kinds),
            *usual,
            *(n for n, kind in parts.items() if kind in kinds),
        ]

    def _download_path(self, name: str) -> Path:
        """The browser fetches it from there, so the last few are kept."""
        try:
            self._downloads.mkdir(exist_ok=True)
            earlier = sorted(self._downloads.iterdir(), key=lambda path: path.stat().st_mtime)
            for folder in earlier[:-_KEPT_DOWNLOADS]:
                shutil.rmtree(folder, ignore_errors=True)
            return Path(tempfile.mkdtemp(dir=self._downloads), safe_name(name))
        except OSError as error:
            raise InputError(f"{name} cannot be written: {error.strerror}.") from None

    def _written(
        self, name: str, worker: Worker, job: Callable[..., None], *arguments: Any
    ) -> "asyncio.Task[Path | None]":
        async def write() -> Path:
            path = self._download_path(name)
            await self.errands.call(self._or_helper(worker), job, *arguments, path)
            return path

        return self._errand(write())

    def vehicle_file(self, setup: Setup) -> "asyncio.Task[Path | None]":
        """A task that gives the file to download, or None if it could not be written."""
        return self._written(f"{_stem(setup)}.toml", self._driver, jobs.save_vehicle, setup)

    def result_file(self, study: str, question: Question, what: str) -> "asyncio.Task[Path | None]":
        """The same for the "data" or the "report" of a result, whatever has been asked since."""
        owner = PurePath(self.state.made(question) or "").stem
        owner = _stem(question.setup) if isinstance(question, OfVehicle) else owner
        stem = f"{owner}-{study}".strip("-")
        worker = self._driver if isinstance(question, Drive) else self._student
        if what == "data":
            return self._written(f"{stem}.csv", worker, jobs.save_data, question)
        command = asking.command(self.state, question)
        return self._written(f"{stem}.html", worker, jobs.save_report, question, command)

    def archive_file(self) -> "asyncio.Task[Path | None]":
        """The same for the whole workspace."""

        async def write() -> Path:
            path = self._download_path("workspace.zip")
            await asyncio.to_thread(save_archive, self.state, self.workspace.files, path)
            return path

        return self._errand(write())

    def _activities(self) -> list[Activity]:
        return [self.driving.activity, self.errands, *self.studies.activities.values()]

    async def at_rest(self) -> None:
        """Wait until all work has ended."""
        while tasks := [task for own in self._activities() for task in own.tasks]:
            await asyncio.wait(tasks)
            for task in tasks:
                if not task.cancelled():
                    task.result()

    def close(self) -> None:
        self.is_closed = True
        for activity in self._activities():
            activity.cancel()
        for worker in self._workers:
            worker.stop()
        self.workspace.close()


def _stem(setup: Setup) -> str:
    if setup.name:
        return setup.name
    return PurePath(setup.vehicle).stem + "-changed" * bool(setup.changes)
