"""Loads what a user names as my.py:name, and reports its errors by file and line."""

import linecache
import re
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from softdyno.engine.codegen.fingerprints import digest
from softdyno.errors import InputError, at, suggest
from softdyno.files.confinement import check_code
from softdyno.files.disk import read_bytes
from softdyno.files.limits import MAX_DOCUMENT_BYTES

_PACKAGE = str(Path(__file__).parents[2])


def names_code(text: object) -> bool:
    """Whether the text is of the form my.py:name, or lacks only the name."""
    return isinstance(text, str) and bool(re.fullmatch(r".+\.py(:\w*)?", text))


@contextmanager
def blamed_on(what: str) -> Iterator[None]:
    """Turn an exception in a user's code into one message. Python users still get its cause."""
    try:
        yield
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [
            f
            for f in frames
            if not f.filename.startswith((_PACKAGE, "<frozen", sys.base_prefix, sys.prefix))
        ]
        place = f" in {Path(own[-1].filename).name}, line {own[-1].lineno}" if own else ""
        raise InputError(f"{what}: {type(error).__name__}{place}: {error}") from error


def _run_as_module(name: str, path: Path, text: bytes) -> None:
    """Python's .pyc files miss an edit within the second, so none is read or written."""
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # as a script finds the files beside it
    linecache.checkcache(str(path))
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        exec(compile(text, path, "exec"), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    finally:
        sys.dont_write_bytecode = before


def load_module(file: str) -> ModuleType:
    """Import a user's file, once for each version of it."""
    check_code(file)
    path = Path(file).resolve()
    with at(file):
        text = read_bytes(path, MAX_DOCUMENT_BYTES)
    key = f"softdyno_user_{digest((path, text))}"
    if key not in sys.modules:
        with blamed_on(file):
            _run_as_module(key, path, text)
    return sys.modules[key]


def load_named(text: str) -> Any:
    """The object that my.py:name stands for."""
    file, _, name = text.rpartition(".py")
    module, name = load_module(f"{file}.py"), name.lstrip(":")
    members, key = vars(module), module.__name__
    if name not in members:
        own = [k for k, value in members.items() if getattr(value, "__module__", None) == key]
        raise InputError(
            f"{text}: name something in the file, as in {file}.py:NAME. {suggest(name, own)}"
        )
    return members[name]
