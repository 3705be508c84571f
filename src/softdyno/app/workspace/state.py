"""All that a user has entered. A state never changes: each action makes another."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Annotated, Any

from pydantic import AfterValidator, TypeAdapter, ValidationError

from softdyno.app.work.questions import Drive, Making, Source, Stored
from softdyno.app.work.setups import Pairs, Setup
from softdyno.errors import InputError, shorten
from softdyno.files.limits import MAX_DOCUMENT_BYTES
from softdyno.files.store.documents import FORMAT
from softdyno.report.wording import plain
from softdyno.version import __version__

#: What a field of a form holds: a text, or the names that are chosen in a list.
Value = str | tuple[str, ...]
#: The studies that are of the chosen vehicle. Each vehicle keeps its own results of them.
OF_A_VEHICLE = ("drive", "rate", "compare", "bench", "sweep", "life", "charge", "journey")
#: The fields that suit only some vehicles, and so are kept with each.
_FIELDS_OF_A_VEHICLE = (
    "drive.signals",
    "drive.until_empty",
    "drive.balance_charge",
    "bench.controllers",
    "bench.objective",
    "sweep.figures",
    "sweep.until_empty",
)
_CODE_SUFFIXES = (".py", ".pyc", ".so", ".pyd", ".dll")
_MOST_NAME_BYTES = 200
#: The kinds of file that are not parts. "imported" is an "import" that has been made into a file.
NOT_PARTS = ("vehicle", "cycle", "duty", "log", "import", "imported")


def safe_name(given: str) -> str:
    """A name for a file that any system can store, and that no command can mistake."""
    name = re.sub(r'^[-.~\s]|[,=/\\:*?"<>|\n]|[.\s]$', "_", plain(given)) or "file"
    name = re.sub(r"(?i)^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))", "_", name)
    name = name if PurePath(name).suffix else f"{name}.txt"
    while len(name.encode()) > _MOST_NAME_BYTES:
        name = f"_{name[2:]}"
    if PurePath(name).suffix.lower() in _CODE_SUFFIXES:
        raise InputError(
            f"{name} is code, which the app does not run. Start it with your models: "
            "softdyno --plugin my.py app"
        )
    return name


def _checked_name(name: str) -> str:
    if safe_name(name) != name:
        raise ValueError(f"{shorten(name)} is no plain name of a file")
    return name


@dataclass(frozen=True)
class File:
    """What is known of a file. Its contents never change, and its name never means another."""

    kind: str
    #: The name that it was dropped under, if it was.
    dropped_as: str = ""
    answers: Pairs = ()
    #: The files that its own text names.
    needs: tuple[str, ...] = ()
    made_by: Making | None = None
    #: A file that is deleted stays, unlisted, for as long as a vehicle or a result needs it.
    is_listed: bool = True

    def __post_init__(self) -> None:
        Source("", self.answers)  # it checks their names


@dataclass(frozen=True)
class Car:
    """A vehicle in the list. `pending` are the edits that are not yet applied, or were refused."""

    setup: Setup
    pending: Pairs = ()
    fields: dict[str, Value] = field(default_factory=dict)
    results: dict[str, Stored] = field(default_factory=dict)

    @property
    def typed(self) -> dict[str, str]:
        """The last text that was given for each key."""
        return self.setup.changes | dict(self.pending)


@dataclass(frozen=True)
class State:
    """A result is kept as its question, which holds all its inputs."""

    chosen: str = "compact-ev"
    #: By their names in the list. A bundled vehicle is here once it has been used.
    cars: dict[str, Car] = field(default_factory=dict)
    files: dict[Annotated[str, AfterValidator(_checked_name)], File] = field(default_factory=dict)
    fields: dict[str, Value] = field(default_factory=dict)
    results: dict[str, Stored] = field(default_factory=dict)
    pinned: Drive | None = None

    @property
    def car(self) -> Car:
        return self.car_named(self.chosen)

    def car_named(self, label: str) -> Car:
        return self.cars.get(label) or Car(Setup(label))

    def with_car(self, label: str, **changes: Any) -> "State":
        return replace(self, cars=self.cars | {label: replace(self.car_named(label), **changes)})

    def with_file(self, name: str, **changes: Any) -> "State":
        return replace(self, files=self.files | {name: replace(self.files[name], **changes)})

    def value(self, name: str) -> Value | None:
        """What a field holds, or None if the user has not touched it."""
        return (self.car if name in _FIELDS_OF_A_VEHICLE else self).fields.get(name)

    def with_value(self, name: str, value: Value) -> "State":
        if name in _FIELDS_OF_A_VEHICLE:
            return self.with_car(self.chosen, fields=self.car.fields | {name: value})
        return replace(self, fields=self.fields | {name: value})

    def result(self, study: str) -> Stored | None:
        found = (self.car if study in OF_A_VEHICLE else self).results.get(study)
        return found if found and found.kind == study else None

    def with_result(self, question: Stored) -> "State":
        """With a result of the chosen vehicle, or of none."""
        if question.kind in OF_A_VEHICLE:
            return self.with_car(self.chosen, results=self.car.results | {question.kind: question})
        return replace(self, results=self.results | {question.kind: question})

    def listed(self, *kinds: str) -> list[str]:
        return [name for name, own in self.files.items() if own.is_listed and own.kind in kinds]

    def source(self, name: str) -> Source:
        return Source(name, self.files[name].answers if name in self.files else ())

    def made(self, question: object) -> str | None:
        """The name of the file that a question made. A listed one comes first."""
        names = [name for name, own in self.files.items() if own.made_by == question]
        return max(names, key=lambda name: self.files[name].is_listed, default=None)

    def without_unused_files(self) -> "State":
        if all(own.is_listed for own in self.files.values()):
            return self
        document = _STATE.dump_python(self)
        entries, kept = document.pop("files"), set[str]()
        named = {*_words_in(document), self.made(self.results.get("fit", ""))}
        named |= {name for name, own in self.files.items() if own.is_listed}
        while new := (named & entries.keys()) - kept:
            kept |= new
            named |= set(_words_in([entries[name] | {"dropped_as": ""} for name in new]))
        return replace(self, files={name: own for name, own in self.files.items() if name in kept})


def _words_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield from value.split(",")
    elif isinstance(value, dict | list | tuple):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _words_in(inner)


_STATE = TypeAdapter(State)


def state_text(state: State) -> str:
    """The state as JSON, with the number of its format."""
    text = json.dumps({"format": FORMAT, "kind": "workspace"} | _STATE.dump_python(state))
    if len(text) > MAX_DOCUMENT_BYTES:
        raise InputError(
            f"That would take what is typed in this workspace past {MAX_DOCUMENT_BYTES / 1e6:.0f} "
            "MB. Put a large table into a file, and drop that in."
        )
    return text


def read_state(text: str | bytes) -> State:
    """The state in such a text."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        raise InputError("its list of contents is damaged.") from None
    if not isinstance(document, dict) or document.get("kind") != "workspace":
        raise InputError("this is no workspace of softdyno's.")
    if document.get("format") != FORMAT:
        raise InputError(
            f"it has format {shorten(document.get('format'))}, and softdyno {__version__} reads "
            f"{FORMAT}. Upgrade softdyno."
        )
    try:
        return _STATE.validate_python(document)
    except ValidationError as error:
        problem = error.errors()[0]
        place = shorten(".".join(map(str, problem["loc"])))
        raise InputError(f"it is damaged at {place}: {problem['msg'][:200]}.") from None
