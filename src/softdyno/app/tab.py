"""All that one tab of the browser has: its vehicle, its files and its workers."""

import asyncio
import re
import shutil
from collections.abc import Awaitable, Callable, Sequence
from pathlib import Path

from nicegui.elements.upload_files import FileUpload

from softdyno.app.work.forms import Dropped, Form, identify
from softdyno.app.work.jobs import Asked
from softdyno.app.work.questions import Pairs, Question, Setup
from softdyno.app.work.worker import Worker
from softdyno.errors import InputError
from softdyno.files.bundled import bundled
from softdyno.files.limits import MAX_TAB_BYTES
from softdyno.files.shell import command_text
from softdyno.report.wording import plain

_CODE_SUFFIXES = (".py", ".pyc", ".so", ".pyd", ".dll")


class Tab:
    """The Drive view sets the vehicle, and the other views follow it."""

    def __init__(self, folder: Path, plugins: Sequence[str]) -> None:
        self.folder = folder
        #: One worker drives, so that the sliders answer while the other is at a study.
        self.driver, self.student = Worker(folder, plugins), Worker(folder, plugins)
        #: The last vehicle that could be driven, its form, and the figures of its run.
        self.setup = Setup("compact-ev")
        #: The vehicle that the page's list names, and whether Drive has nothing left to try.
        self.chosen, self.at_rest = self.setup.vehicle, asyncio.Event()
        self.form: Form | None = None
        self.figure_keys: list[str] = []
        #: The section of each bundled part.
        self.parts: dict[str, str] = {}
        self.files: dict[str, Dropped] = {}
        #: How each dropped cycle is read.
        self.readings: dict[str, Pairs] = {}
        #: Counts the files that were replaced, after which an answer may no longer hold.
        self.revision = 0
        self._followers: list[Callable[[], None]] = []

    def on_change(self, follower: Callable[[], None]) -> None:
        """Have a function called when the vehicle or the files have changed."""
        self._followers.append(follower)

    def changed(self) -> None:
        for follower in self._followers:
            follower()

    def names(self, kind: str) -> list[str]:
        """The tab's own vehicles, cycles or parts of a section, and then the bundled ones."""
        own = [name for name, dropped in self.files.items() if dropped.kind == kind]
        if kind in ("vehicle", "cycle"):
            return [*own, *bundled(kind)]
        return [*own, *(name for name, section in self.parts.items() if section == kind)]

    def reading_of(self, cycles: Sequence[str]) -> Pairs:
        """A command reads all its cycles in one way, and so does a view."""
        ways = {self.readings.get(name, ()) for name in cycles}
        if len(ways) > 1:
            raise InputError("--cycles are each read in another way. Choose one of them at a time.")
        return next(iter(ways), ())

    def asked(self, question: Question) -> Asked:
        return Asked(question, self.revision)

    def command(self, question: Question) -> str:
        """The question's command, after those that make the files which it needs."""
        named = set(re.split("[,=\0]", "\0".join(word for c in question.commands() for word in c)))
        own = [tuple(words) for words in question.commands()]
        makers = [file.made_by for name, file in self.files.items() if name in named]
        first = [
            command_text(["softdyno", *words]) for words in makers if words and words not in own
        ]
        return "\n".join([*first, question.command_text()])

    async def keep(self, upload: FileUpload) -> str:
        """Store a dropped file, and return its name here, which no command can mistake."""
        name = re.sub(r"^[-.~\s]|[,=/\\:\n]|\s$", "_", plain(upload.name)) or "file"
        while len(name.encode()) > 200:
            name = f"_{name[2:]}"
        path = self.folder / (name if Path(name).suffix else f"{name}.txt")
        if path.suffix.lower() in _CODE_SUFFIXES:
            raise InputError(
                f"{name} is code, which the app does not run. Start it with your models: "
                "softdyno --plugin my.py app"
            )
        used = sum(own.stat().st_size for own in self.folder.iterdir() if own != path)
        if used + upload.size() > MAX_TAB_BYTES:
            raise InputError(
                f"{name} would take this tab past its limit of {MAX_TAB_BYTES / 1e6:,.0f} MB of "
                "files. Open a new tab."
            )
        if path.exists():
            self.revision += 1
            path.replace(self._earlier(path.name))
        await upload.save(path)
        return path.name

    def _earlier(self, name: str) -> Path:
        return self.folder / f".{name}"

    async def identify(self, name: str, call: Callable[..., Awaitable[Dropped]]) -> Dropped:
        """What a dropped file is. If it is refused, any file that it replaced comes back."""
        earlier = self._earlier(name)
        try:
            return await call(identify, name, earlier.exists())
        except InputError as error:
            if not earlier.exists():
                raise
            earlier.replace(self.folder / name)
            raise InputError(f"{error.message} The earlier {name} stays.") from None

    async def settled(self) -> None:
        """Wait until Drive has taken up the last edit, so that a study gets the vehicle shown."""
        await self.at_rest.wait()
        if self.chosen != self.setup.vehicle:
            raise InputError(f"{self.chosen} could not be driven. See the Drive view.")

    def close(self) -> None:
        self.driver.stop()
        self.student.stop()
        shutil.rmtree(self.folder, ignore_errors=True)
