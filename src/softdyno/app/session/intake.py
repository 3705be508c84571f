"""Takes dropped files into a workspace. A file that is refused changes nothing."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePath

from softdyno.app.session import asking
from softdyno.app.session.checks import Call, Checks
from softdyno.app.work import dropping, jobs
from softdyno.app.work.questions import Import
from softdyno.app.work.setups import Setup
from softdyno.app.workspace import changes
from softdyno.app.workspace.state import NOT_PARTS, Car, File, State, safe_name
from softdyno.app.workspace.store import Workspace
from softdyno.errors import InputError

#: The name and the contents of a dropped file.
Upload = tuple[str, bytes]
_WHERE = {
    "cycle": "a cycle, and is now among the cycles to drive",
    "duty": "a duty, and is now among the cycles to drive",
    "log": "a battery log, and is now in the Batteries view",
    "vehicle": "a vehicle, and is now in the list at the top",
}


class Intake:
    """A `place` is where files were dropped: "drive", "logs", "bench" or "workspace"."""

    def __init__(self, workspace: Workspace, checks: Checks, call: Call) -> None:
        self._workspace, self._checks, self._call = workspace, checks, call
        self._turn = asyncio.Lock()
        #: The place of the last drop, the user's step that it ended with, and what it had to say.
        self._said: tuple[str, int, list[str]] = "", 0, []
        self._failures: dict[Import, str] = {}

    def messages(self, place: str) -> list[str]:
        """They hold until the user's next step."""
        said_at, step, messages = self._said
        return messages if (said_at, step) == (place, self._workspace.steps_taken) else []

    def say(self, place: str, messages: list[str]) -> None:
        self._said = place, self._workspace.steps_taken, messages

    def _import_of(self, name: str) -> Import:
        return Import(sources=(self._workspace.state.source(name),))

    def open_question(self, name: str) -> str:
        """What a file that is to be imported still lacks."""
        return self._failures.get(self._import_of(name), "")

    @property
    def untried(self) -> list[str]:
        return [
            name for name in self._workspace.state.listed("import") if not self.open_question(name)
        ]

    async def drop(self, uploads: Sequence[Upload], place: str) -> None:
        """All of one drop is one step to undo."""
        async with self._turn:
            gesture, names, messages = object(), list[str](), list[str]()
            for given, data in sorted(uploads, key=_names_others):
                try:
                    names.append(await self._take(given, data, place, gesture))
                except InputError as error:
                    messages.append(error.message)
                    continue
                if names[-1] != given:
                    messages.append(f"{given} is called {names[-1]} here and in the commands.")
            is_whole = len(names) == len(uploads)
            made = [await self._import(name, messages) for name in names]
            state = self._used(list(filter(None, made)), place, is_whole, messages)
            self._workspace.change(state, gesture)
            self.say(place, messages)

    async def take_up(self, place: str) -> None:
        """Import the files whose answers have changed."""
        async with self._turn:
            messages: list[str] = []
            if made := list(
                filter(None, [await self._import(own, messages) for own in self.untried])
            ):
                self._workspace.amend(self._used(made, place, True, messages))
                self.say(place, messages)

    async def _take(self, given: str, data: bytes, place: str, gesture: object) -> str:
        workspace, dropped_as = self._workspace, safe_name(given)
        name = workspace.keep(dropped_as, data)
        try:
            latest = {
                own.dropped_as or n: n for n, own in workspace.state.files.items() if own.is_listed
            }
            relinked, needs = await self._call(dropping.relinked, name, latest)
            if relinked:
                workspace.discard(name)
                name = workspace.keep(dropped_as, data := relinked)
            kind = await self._call(dropping.identify, name, "log" if place == "logs" else "cycle")
        except BaseException as error:
            workspace.discard(name)
            if isinstance(error, InputError):
                raise InputError(error.message.replace(name, given)) from None
            raise
        state, file = workspace.state, File(kind, dropped_as, needs=needs)
        for earlier, own in state.files.items():
            is_alike = (own.dropped_as, own.kind, own.is_listed) == (dropped_as, kind, True)
            if is_alike and (workspace.files / earlier).read_bytes() == data:
                workspace.discard(name)
                name, file = earlier, own
                break
        others = {other: own for other, own in state.files.items() if other != name}
        workspace.change(_with_file(replace(state, files=others), name, file), gesture)
        return name

    async def _import(self, name: str, messages: list[str]) -> str | None:
        """The name of the file that can be used; None while a question is open."""
        workspace = self._workspace
        if name not in workspace.state.listed("import"):
            return name if name in workspace.state.files else None
        question = self._import_of(name)
        try:
            made = await self._call(jobs.make, question)
            if name not in workspace.state.listed("import") or question != self._import_of(name):
                return None
            out = workspace.keep(f"{PurePath(name).stem}.toml", made.data)
        except InputError as error:
            self._failures[question] = error.message
            return None
        state = workspace.state.with_file(name, kind="imported")
        workspace.amend(_with_file(state, out, File(made.kind, made_by=question)))
        messages += [f"{name} is imported as {out}.", *made.notes]
        return out

    def _used(self, names: list[str], place: str, is_whole: bool, messages: list[str]) -> State:
        """The state with the files put to the use of their place.

        A part that comes with a vehicle, or with a file that was refused, is taken to belong to it.
        """
        state, form = self._workspace.state, self._checks.form
        kinds = {}
        for name in names:
            with suppress(KeyError):
                kinds[name] = state.files[name].kind
        takes_parts = is_whole and "vehicle" not in kinds.values()
        for name, kind in kinds.items():
            if place == "drive" and kind in ("cycle", "duty"):
                state = state.with_value("drive.cycle", name)
            elif place == "drive" and kind == "vehicle":
                state = changes.choose(state, name)
            elif place == "drive" and kind not in NOT_PARTS and takes_parts:
                state = changes.edit(state, f"{kind}.part", name)
            elif place == "bench" and kind == "controller" and form:
                chosen = dict.fromkeys([name, *asking.controllers(state, form)])
                state = state.with_value("bench.controllers", tuple(chosen))
            elif (place, kind) != ("logs", "log") and place != "workspace":
                what = _WHERE.get(kind, f"a part for the {kind}, and is now among its parts")
                messages.append(f"{name} is {what}.")
        return state


def _names_others(upload: Upload) -> bool:
    """Whether a file may name others, which must be taken before it."""
    name, data = upload
    return name.lower().endswith(".toml") and (b"chassis" in data or b"phase" in data)


def _with_file(state: State, name: str, file: File) -> State:
    """A vehicle stands in the list of vehicles, and not in that of files."""
    state = replace(state, files=state.files | {name: file})
    if file.kind == "vehicle" and name not in state.cars:
        return replace(state, cars=state.cars | {name: Car(Setup(name))})
    return state
