"""What must be compiled for a wiring, and whether that has been done. This needs no numba."""

import functools
import os
from pathlib import Path
from typing import NamedTuple

import platformdirs

from softdyno.engine.codegen.fingerprints import digest
from softdyno.engine.codegen.kernels import Kernels, block_apart
from softdyno.engine.codegen.source import write_apart, write_source
from softdyno.engine.layout import Layout


def cache_folder() -> Path:
    """Where loops are kept: SOFTDYNO_CACHE_DIR, or else the user's cache folder."""
    return Path(os.environ.get("SOFTDYNO_CACHE_DIR") or platformdirs.user_cache_dir("softdyno"))


@functools.cache
def _generator() -> str:
    return digest([path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))])


class Unit(NamedTuple):
    """One function to compile, with the module that holds it."""

    entry: str
    layout: Layout
    kernels: Kernels
    source: str

    @property
    def key(self) -> str:
        """A fingerprint of all that its machine code depends on, but the tools and the machine."""
        prints = [self.kernels.fingerprints[block] for block in self.kernels.callers]
        return digest((self.source, prints, _generator()))

    @property
    def marker(self) -> Path:
        """An empty file that exists once the function is in the cache."""
        return cache_folder() / f"{self.key}.{self.entry}"


def whole_unit(layout: Layout, entry: str, callers: list[str] | None = None) -> Unit:
    """The loop with the kernels of these blocks in it; by default, of all."""
    kernels = Kernels(layout, callers)
    return Unit(entry, layout, kernels, write_source(layout, kernels))


def units_of(layout: Layout, entry: str = "advance") -> list[Unit]:
    """The loop, and then any block that it calls by address. Such blocks share the one loop."""
    apart = block_apart(layout) if entry == "advance" else None
    if apart is None:
        return [whole_unit(layout, entry)]
    own = Kernels(layout, [apart])
    rest = whole_unit(layout, entry, [name for name in layout.windows if name != apart])
    return [rest, Unit("take_pass", layout, own, write_apart(layout, own))]


def is_cached(unit: Unit) -> bool:
    """Whether it has been compiled before. Other tools or another processor compile it again."""
    return os.access(unit.marker, os.F_OK)
