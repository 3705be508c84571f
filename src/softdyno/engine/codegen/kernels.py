"""Finds every function that a wiring will compile, and fingerprints them for the cache.

numba checks only the file of the outermost function, so an edit to a kernel elsewhere would
leave stale machine code. The fingerprint covers all that the kernels can reach instead.
"""

import hashlib
import inspect
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from softdyno.engine.block import Block
from softdyno.engine.layout import Layout

PASSES = ("start", "offer", "request", "deliver", "commit", "finish", "commit_lanes")
_DEFINED_ELSEWHERE = ("numpy", "numba", "softdyno.engine.lanes")
_COMPILED_BY_NUMBA = ("numpy", "numba", "math", "random", "operator", "builtins")


def digest(value: object) -> str:
    """A short fingerprint of anything with a stable repr."""
    return hashlib.sha256(repr(value).encode()).hexdigest()[:24]


def method_of(kind: type[Block], name: str) -> FunctionType | None:
    """A block's own function of that name; the empty ones of Block do not count."""
    member = inspect.getattr_static(kind, name, None)
    if isinstance(member, FunctionType) and member is not getattr(Block, name, None):
        return member
    return None


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for value in code.co_consts:
        if isinstance(value, CodeType):
            yield from _codes(value)


class Kernels:
    """The methods of each block, and the plain functions that they call, with fingerprints."""

    def __init__(self, layout: Layout) -> None:
        self._windows = layout.windows
        self.methods: dict[str, dict[str, FunctionType]] = {name: {} for name in layout.windows}
        self.helpers: dict[FunctionType, str] = {}
        for name in layout.windows:
            for entry in PASSES:
                self._find(name, entry)
        own = {name: self._block(name) for name in layout.windows}
        self.fingerprints = {name: digest([own[n] for n in self._reach(name)]) for name in own}

    def _reach(self, block: str) -> list[str]:
        """A block, its peers, and theirs."""
        found = [block]
        for name in found:
            found += [peer for peer in self._windows[name].peers.values() if peer not in found]
        return found

    def _find(self, block: str, name: str) -> None:
        function = method_of(self._windows[block].kind, name)
        if function is not None and name not in self.methods[block]:
            self.methods[block][name] = function
            for code in _codes(function.__code__):
                for attribute in code.co_names:
                    for owner in self._reach(block):
                        self._find(owner, attribute)

    def _block(self, name: str) -> str:
        window = self._windows[name]
        code = {key: self._function(method) for key, method in sorted(self.methods[name].items())}
        return digest((window.numbers, window.rows, sorted(window.writable), window.peers, code))

    def _function(self, function: FunctionType) -> str:
        parts = [self._value(function.__defaults__, ())]
        for code in _codes(function.__code__):
            names = code.co_names
            constants = [value for value in code.co_consts if not isinstance(value, CodeType)]
            reached = [function.__globals__.get(name) for name in names]
            reached += [cell.cell_contents for cell in function.__closure__ or ()]
            parts += [code.co_code, code.co_argcount, names, constants]
            parts += [self._value(value, names) for value in reached]
        return digest(parts)

    def _value(self, value: Any, names: tuple[str, ...]) -> Any:
        """What numba would freeze of a global value."""
        if isinstance(value, ModuleType):
            if value.__name__.split(".")[0] in _COMPILED_BY_NUMBA:
                return value.__name__
            return [
                self._value(vars(value).get(name), tuple(n for n in names if n != name))
                for name in names
            ]
        if isinstance(value, np.ndarray):
            return value.shape, value.dtype, value.tobytes()
        if isinstance(value, tuple):
            return [self._value(item, names) for item in value]
        if isinstance(value, int | float | complex | str | np.generic):
            return value
        value = getattr(value, "py_func", value)
        if not isinstance(value, FunctionType) or value.__module__.startswith(_DEFINED_ELSEWHERE):
            return getattr(value, "__name__", None)
        if value not in self.helpers:
            self.helpers[value] = ""  # in case it calls itself
            self.helpers[value] = self._function(value)
        return self.helpers[value]
