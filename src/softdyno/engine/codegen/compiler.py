"""Compiles a wiring's loop with numba, and keeps the machine code on disk."""

import contextlib
import functools
import gc
import logging
import os
import re
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import platformdirs

from softdyno.engine.codegen import internals, views, wide
from softdyno.engine.codegen.kernels import Kernels, digest
from softdyno.engine.codegen.source import write_source
from softdyno.engine.layout import Layout
from softdyno.errors import InputError

_log = logging.getLogger("softdyno")
_lock = threading.RLock()
_MATRIX = "float64[:, ::1]"
_SIGNATURES = {
    "advance": f"void({_MATRIX}, {_MATRIX}, {_MATRIX}, int64, int64)",
    "advance_lanes": f"void({_MATRIX}, {_MATRIX}, float32[:, ::1])",
}


def cache_folder() -> Path:
    """Where loops are kept: SOFTDYNO_CACHE_DIR, or else the user's cache folder."""
    return Path(os.environ.get("SOFTDYNO_CACHE_DIR") or platformdirs.user_cache_dir("softdyno"))


@functools.lru_cache(maxsize=256)
def compiled(layout: Layout, entry: str = "advance") -> Callable[..., None]:
    """A function of the wiring's module, from the cache if it is there. It releases the GIL."""
    kernels = Kernels(layout)
    source = write_source(layout, kernels)
    own = [Path(str(module.__file__)).read_bytes() for module in (internals, views, wide)]
    versions = (numba.__version__, sys.version, own)
    key = digest((source, list(kernels.fingerprints.values()), versions))
    with _lock:
        path = cache_folder() / f"softdyno_loop_{key}.py"
        module = sys.modules.get(path.stem)
        if module is None:
            module = ModuleType(path.stem)
            exec(compile(source, path, "exec"), vars(module))
            vars(module)["row_of"] = views.row_of
            for number, caster in enumerate(views.casters(layout, kernels)):
                vars(module)[f"block{number}"] = caster
            sys.modules[path.stem] = module  # numba's cache finds it by name
        if not hasattr(getattr(module, entry), "py_func"):
            _store(source, path)
            collecting = gc.isenabled()
            gc.disable()  # the collector would take a fifth of the compile time
            try:
                setattr(module, entry, _jit(getattr(module, entry), path))
            except (numba.errors.NumbaError, internals.KernelError) as error:
                raise InputError(_explain(str(error))) from error
            finally:
                if collecting:
                    gc.enable()
        return getattr(module, entry)


def _store(source: str, path: Path) -> None:
    """Put the source where numba looks for it: whole, and only once, as numba checks its date."""
    with contextlib.suppress(OSError):
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=path.parent) as folder:
                draft = Path(folder, path.name)
                draft.write_text(source)
                os.utime(draft, (1e9, 1e9))  # so that two writers at once leave the same date
                draft.replace(path)


def _jit(function: Callable[..., None], path: Path) -> Any:
    jit = functools.partial(
        numba.njit, _SIGNATURES[function.__name__], nogil=True, error_model="numpy"
    )
    stored = list(path.parent.glob(f"__pycache__/{path.stem}.{function.__name__}-*"))
    if not stored:
        _log.info("Compiling this combination of blocks. It takes a few seconds, once.")
    try:
        return (stored and _load(function)) or internals.with_environments(
            jit(cache=True)(function)
        )
    except (numba.errors.NumbaError, internals.KernelError):
        raise
    except Exception:  # numba raises all sorts over a folder it cannot use or a damaged entry
        for entry in stored:
            with contextlib.suppress(OSError):
                entry.unlink()
        _log.warning(
            "The cache in %s could not be used, so this run compiles afresh. If that goes on, "
            "set SOFTDYNO_CACHE_DIR to a folder that you can write to.",
            path.parent,
        )
        return internals.with_environments(jit()(function))


def _load(function: Callable[..., None]) -> Any:
    """The cached function, or None. It is a short cut, and numba's usual way is the fallback.

    Before it reads its cache, numba imports all that it needs to compile, which takes a third of
    a warm command's time. Machine code that is there needs only numba's runtime.
    """
    try:
        from numba.core.runtime import rtsys

        loop = numba.njit(nogil=True, cache=True)(function)
        rtsys.initialize(loop.targetctx)
        signature = _SIGNATURES[function.__name__]
        loop.add_overload(loop._cache._load_overload(signature, loop.targetctx))
        loop.disable_compile()
        loop.stats.cache_hits[signature] += 1
    except Exception:
        return None
    return loop


def _explain(report: str) -> str:
    """The innermost cause and place in one of numba's long reports."""
    report = re.sub(r"\x1b\[[0-9;]*m", "", report)
    cause = re.findall(r"(?:Failed in nopython mode pipeline.*\n)+\s*(.+)", report)
    place = re.search(r'File "(?!.*softdyno_loop_)(.+)", line (\d+)', report)
    where = f"{place[1]}, line {place[2]}: " if place else ""
    what = re.sub(r"_[0-9a-f]{24}", "", cause[-1] if cause else report.strip().split("\n")[0])
    return (
        f"{where}numba cannot compile this kernel: {what.rstrip('.')}. Kernels may use the "
        "block's declared parameters and ports, arithmetic, math and plain functions."
    )
