"""A workspace on disk: a folder of files that never change, and a database of its states."""

import hashlib
import itertools
import json
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePath

from softdyno.app.work.jobs import Shown
from softdyno.app.work.questions import Question
from softdyno.app.workspace.state import State, read_state, safe_name, state_text
from softdyno.errors import InputError, at
from softdyno.files.disk import replacing
from softdyno.files.limits import MAX_WORKSPACE_BYTES
from softdyno.version import __version__

MOST_UNDO_STEPS = 100
#: With a write-ahead log, a commit survives the end of the process, and costs no wait for the disk.
_SCHEMA = """
PRAGMA locking_mode = EXCLUSIVE;
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
BEGIN EXCLUSIVE;
CREATE TABLE IF NOT EXISTS steps (number INTEGER PRIMARY KEY, state TEXT, is_undone INTEGER);
CREATE TABLE IF NOT EXISTS pages (question TEXT PRIMARY KEY, page TEXT);
COMMIT;
"""


class Workspace:
    """Each change is on disk before it is seen. A file is stored before any state names it."""

    def __init__(self, folder: Path, first: State | None = None) -> None:
        self.folder, self.files = folder, folder / "files"
        self.on_change: Callable[[], None] = lambda: None
        #: Counts the user's own steps, by which a message can tell that it is out of date.
        self.steps_taken = 0
        self._gesture: object = None
        self._pages: dict[Question, Shown] = {}
        with self._writing():
            self.files.mkdir(parents=True, exist_ok=True)
            self._database = sqlite3.connect(folder / "workspace.sqlite", timeout=0)
            self._database.executescript(_SCHEMA)
            rows = self._database.execute("SELECT * FROM steps ORDER BY number").fetchall()
        with at(folder):
            self._history = {number: read_state(text) for number, text, _ in rows}
        self._now = max((number for number, _, is_undone in rows if not is_undone), default=0)
        if not rows:
            self._store(0, first or State())
        self._remove_files(set(self._stored_files()) - self._files_in_history())
        self._remove_pages()
        #: In lower case, as some systems tell no case apart.
        self._taken = {name.casefold() for name in self._stored_files()}

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            if "locked" in str(error):
                raise InputError(
                    "This workspace is open in another softdyno app. End that one, and reload."
                ) from None
            raise InputError(f"The workspace in {self.folder} cannot be used: {error}.") from None

    @property
    def state(self) -> State:
        return self._history[self._now]

    @property
    def can_undo(self) -> bool:
        return self._now - 1 in self._history

    @property
    def can_redo(self) -> bool:
        return self._now + 1 in self._history

    def change(self, state: State, gesture: object = None) -> None:
        """Take a step that can be undone. The steps of one gesture, such as a drag, are one."""
        if state == self.state:
            return
        goes_on = gesture is not None and gesture == self._gesture
        self._store(self._now if goes_on else self._now + 1, state)
        self._gesture = gesture
        self.steps_taken += 1
        self.on_change()

    def amend(self, state: State) -> None:
        """Note what has followed from the last step, such as its result."""
        if state != self.state:
            self._store(self._now, state)
            self.on_change()

    def _store(self, number: int, state: State) -> None:
        state = state.without_unused_files()
        text, kept = state_text(state), self._history.keys()
        dropped = [n for n in kept if n >= number or n < number - MOST_UNDO_STEPS]
        dropped = dropped if number > self._now else []
        with self._writing(), self._database as database:
            database.executemany("DELETE FROM steps WHERE number = ?", zip(dropped))
            database.execute("REPLACE INTO steps VALUES (?, ?, 0)", (number, text))
        for step in dropped:
            del self._history[step]
        self._history[number], self._now = state, number

    def undo(self) -> None:
        self._go_to(self._now - 1)

    def redo(self) -> None:
        self._go_to(self._now + 1)

    def _go_to(self, number: int) -> None:
        if number in self._history:
            with self._writing(), self._database as database:
                database.execute("UPDATE steps SET is_undone = number > ?", (number,))
            self._now, self._gesture = number, None
            self.steps_taken += 1
            self.on_change()

    def free_name(self, wanted: str) -> str:
        """The name, or if it has ever meant another file, that with a number."""
        path = PurePath(safe_name(wanted))
        numbered = (safe_name(f"{path.stem}-{n}{path.suffix}") for n in itertools.count(2))
        names = itertools.chain([path.name], numbered)
        return next(name for name in names if name.casefold() not in self._taken)

    def keep(self, wanted: str, data: bytes) -> str:
        """Store a new file, and give its name. Unless a state then lists it, `discard` it."""
        name = self.free_name(wanted)
        self._make_room(wanted, len(data))
        with replacing(self.files / name) as draft:
            draft.write_bytes(data)
        self._taken.add(name.casefold())
        return name

    def discard(self, name: str) -> None:
        """Remove a file that no state has named, and free its name."""
        self._remove_files({name})
        self._taken.discard(name.casefold())

    def size(self) -> int:
        """The bytes of the files that the present state has."""
        return sum(size for name, size in self._stored_files().items() if name in self.state.files)

    def _make_room(self, name: str, size: int) -> None:
        """Files that only Undo could bring back make way, and it then reaches no further."""
        if self.size() + size > MAX_WORKSPACE_BYTES:
            raise InputError(
                f"{name} would take this workspace past its limit of "
                f"{MAX_WORKSPACE_BYTES / 1e6:,.0f} MB. Delete files in the Workspace view."
            )
        if sum(self._stored_files().values()) + size > MAX_WORKSPACE_BYTES:
            with self._writing(), self._database as database:
                database.execute("DELETE FROM steps WHERE number != ?", (self._now,))
            self._history = {self._now: self.state}
            self._remove_files(set(self._stored_files()) - self.state.files.keys())

    def _stored_files(self) -> dict[str, int]:
        with self._writing():
            return {path.name: path.stat().st_size for path in self.files.iterdir()}

    def _files_in_history(self) -> set[str]:
        return {name for state in self._history.values() for name in state.files}

    def _remove_files(self, names: set[str]) -> None:
        for name in names:
            with suppress(OSError):
                (self.files / name).unlink()

    def page(self, question: Question) -> Shown | None:
        """A result as it was shown, so that it need not be worked out again."""
        if question not in self._pages:
            asked = "SELECT page FROM pages WHERE question = ?", (_key(question),)
            for (text,) in self._database.execute(*asked):
                shown = Shown(*json.loads(text))
                figures = [[(caption, figure) for caption, figure in row] for row in shown.figures]
                self._pages[question] = shown._replace(figures=figures)
        return self._pages.get(question)

    def keep_page(self, question: Question, shown: Shown) -> None:
        self._remove_pages()
        with self._writing(), self._database as database:
            database.execute(
                "REPLACE INTO pages VALUES (?, ?)", (_key(question), json.dumps(shown))
            )
        self._pages[question] = shown

    def _remove_pages(self) -> None:
        """Those that no state has a use for."""
        states = self._history.values()
        used: set[Question] = {asked for state in states for asked in state.results.values()}
        cars = (car for state in states for car in state.cars.values())
        used |= {asked for car in cars for asked in car.results.values()}
        used |= {own.made_by for state in states for own in state.files.values() if own.made_by}
        with self._writing(), self._database as database:
            stored = {key for (key,) in database.execute("SELECT question FROM pages")}
            unused = stored - set(map(_key, used))
            database.executemany("DELETE FROM pages WHERE question = ?", zip(unused))
        self._pages = {asked: page for asked, page in self._pages.items() if asked in used}


def _key(question: Question) -> str:
    return hashlib.sha256(f"{__version__} {question!r}".encode()).hexdigest()
