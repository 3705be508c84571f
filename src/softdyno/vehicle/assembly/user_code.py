"""Loads what a user names as my.py:name, and reports its errors by file and line."""

import importlib.util
import re
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from softdyno.engine.codegen.kernels import digest
from softdyno.errors import InputError, at, suggest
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


def load_named(text: str) -> Any:
    """Import the file, once for each version of it, and give the object of that name."""
    file, _, name = text.rpartition(".py")
    path, name = Path(f"{file}.py").resolve(), name.lstrip(":")
    with at(f"{file}.py"):
        key = f"softdyno_user_{digest((path, read_bytes(path, MAX_DOCUMENT_BYTES)))}"
    if key not in sys.modules:
        spec = importlib.util.spec_from_file_location(key, path)
        assert spec is not None and spec.loader is not None
        module = sys.modules[key] = importlib.util.module_from_spec(spec)
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))  # as a script finds the files beside it
        try:
            with blamed_on(f"{file}.py"):
                spec.loader.exec_module(module)
        except InputError:
            del sys.modules[key]
            raise
    members = vars(sys.modules[key])
    if name not in members:
        own = [k for k, value in members.items() if getattr(value, "__module__", None) == key]
        raise InputError(
            f"{text}: name something in the file, as in {file}.py:NAME. {suggest(name, own)}"
        )
    return members[name]
