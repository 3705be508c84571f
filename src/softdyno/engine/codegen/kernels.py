"""Finds every function that a wiring will run, and gives each block a fingerprint."""

from types import FunctionType

from softdyno.engine.block import Block
from softdyno.engine.codegen.fingerprints import Fingerprints, digest
from softdyno.engine.codegen.references import is_own, names_in
from softdyno.engine.layout import Layout

PASSES = ("start", "offer", "request", "deliver", "commit", "finish", "commit_lanes")


def method_of(kind: type[Block], name: str) -> FunctionType | None:
    """A block's own function of that name; the empty ones of Block do not count."""
    owner = next((base for base in kind.__mro__ if name in vars(base)), Block)
    member = vars(owner).get(name)
    return member if isinstance(member, FunctionType) and owner not in Block.__mro__ else None


class Kernels:
    """The methods of each block, and the plain functions that they call, with fingerprints."""

    def __init__(self, layout: Layout) -> None:
        self._windows = layout.windows
        self._prints = Fingerprints()
        #: Each method with its class, its name and its fingerprint.
        self._found: list[tuple[type[Block], str, FunctionType, str]] = []
        self.methods: dict[str, dict[str, FunctionType]] = {name: {} for name in layout.windows}
        self._code: dict[str, dict[str, str]] = {name: {} for name in layout.windows}
        for block in layout.windows:
            for name in PASSES:
                self._find(block, name)
        own = {block: self._fingerprint(block) for block in layout.windows}
        self.fingerprints = {b: digest([own[peer] for peer in self._with_peers(b)]) for b in own}
        self.helpers = self._prints.helpers
        self.cacheable = self._prints.complete
        self._users = [entry for entry in self._found if not is_own(entry[0])]

    def are_current(self) -> bool:
        """Whether users' kernels, and all that they read, are still as they were found."""
        prints = Fingerprints()
        for kind, name, function, fingerprint in self._users:
            if method_of(kind, name) is not function:
                return False
            if not is_own(function) and prints.of_function(function) != fingerprint:
                return False
        return True

    def _with_peers(self, block: str) -> list[str]:
        """A block, its peers, and theirs."""
        found = [block]
        for name in found:
            found += [peer for peer in self._windows[name].peers.values() if peer not in found]
        return found

    def _find(self, block: str, name: str) -> None:
        kind = self._windows[block].kind
        function = None if name in self.methods[block] else method_of(kind, name)
        if function is None:
            return
        self.methods[block][name] = function
        self._code[block][name] = self._prints.of_function(function)
        self._found.append((kind, name, function, self._code[block][name]))
        for owner in self._with_peers(block):
            for mentioned in names_in(function):
                self._find(owner, mentioned)

    def _fingerprint(self, block: str) -> str:
        window, code = self._windows[block], sorted(self._code[block].items())
        return digest((window.numbers, window.rows, sorted(window.writable), window.peers, code))
