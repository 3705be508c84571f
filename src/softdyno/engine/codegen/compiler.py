"""Compiles a wiring's loop with numba, and keeps the machine code on disk."""

import contextlib
import functools
import gc
import hashlib
import inspect
import logging
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import llvmlite.binding
import numba
import numpy as np

from softdyno.engine.codegen import internals
from softdyno.engine.codegen.fingerprints import digest
from softdyno.engine.codegen.kernels import Kernels
from softdyno.engine.codegen.references import is_own
from softdyno.engine.codegen.units import BY_NUMBA, Unit, cache_folder, is_cached, numba_unit
from softdyno.errors import InputError, Unsupported

Loop = Callable[..., None]

_log = logging.getLogger("softdyno")
_MATRIX = "float64[:, ::1]"
#: The type of each argument of the generated functions that is no whole number.
_TYPES = {"buses": _MATRIX, "feed": _MATRIX, "log": _MATRIX, "moved": "int64[::1]"}
#: numba's settings that leave its machine code as it is.
_HARMLESS_SETTINGS = ("NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS")
#: Users' plain functions, with whether numba had an overload of theirs before it had ours.
_overloaded_by_user: dict[FunctionType, bool] = {}


def processor() -> tuple[str, str]:
    """The name and the features of this machine's processor."""
    try:
        features = llvmlite.binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on some systems
        features = ""
    return llvmlite.binding.get_host_cpu_name(), features


@functools.cache
def _toolchain() -> str:
    """A fingerprint of all that machine code depends on, apart from a unit's own key."""
    versions = (numba.__version__, llvmlite.__version__, np.__version__, sys.version)
    settings = sorted(
        item
        for item in os.environ.items()
        if item[0].startswith("NUMBA_") and item[0] not in _HARMLESS_SETTINGS
    )
    return digest((versions, settings, processor()))


def compiled_loop(unit: Unit) -> Loop:
    """The loop for one bus at a time. What the front end does not take is left to numba."""
    try:
        return compiled(unit)
    except Unsupported:
        return compiled(numba_unit(unit.layout, unit.kernels))


def compiled_lanes(unit: Unit) -> Loop | None:
    """The loop in lanes, unless a kernel cannot run in them."""
    with contextlib.suppress(Unsupported):
        return compiled(unit) if _can_be_cached(unit.kernels) else None
    return None


def compiled(unit: Unit) -> Loop:
    """The unit's function, from the cache if it is there. It releases the GIL."""
    entry, layout, kernels, source = unit
    path = cache_folder() / f"softdyno_loop_{digest((unit.key, _toolchain()))}.py"
    module = sys.modules.get(path.stem)
    if module is None:
        module = ModuleType(path.stem)
        exec(compile(source, path, "exec"), vars(module))
        sys.modules[path.stem] = module  # numba's cache finds it by name
    function = getattr(module, entry)
    if not isinstance(function, FunctionType):
        return function

    def teach_numba() -> None:
        if entry != BY_NUMBA:
            from softdyno.engine.codegen.llvm.loop import loop_globals, width_for

            width = width_for(processor()[1])
            vars(module).update(loop_globals(layout, module.ONE_BUS, module.VARYING, width))
        else:
            from softdyno.engine.codegen import views

            vars(module).update(views.loop_globals(layout, kernels))

    def afresh(cache: bool) -> Any:
        # A planner runs a third slower if its loop is optimised only once.
        return _compile(function, teach_numba, cache=cache, in_one_pass=not layout.traces)

    loop = None
    if _can_be_cached(kernels):
        _store(source, path)
        loop = _through_cache(function, path, afresh)
        if loop is not None and not is_cached(unit):
            with contextlib.suppress(OSError):
                unit.marker.touch()
    else:
        _log.info("Compiling. A kernel reads something that cannot be cached, so this recurs.")
    if loop is None:
        loop = afresh(cache=False)
    loop.disable_compile()
    setattr(module, entry, loop)
    return loop


def _can_be_cached(kernels: Kernels) -> bool:
    """The fingerprints cover neither unknown objects, nor an overload in a function's place."""
    users = [function for function in kernels.helpers if not is_own(function)]
    if users:
        is_overloaded = internals.overloaded_functions()
        for function in users:
            _overloaded_by_user.setdefault(function, is_overloaded(function))
    return kernels.cacheable and not any(_overloaded_by_user[function] for function in users)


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


def _signature(function: FunctionType) -> str:
    names = inspect.signature(function).parameters
    return f"void({', '.join(_TYPES.get(name, 'int64') for name in names)})"


def _dispatcher(function: FunctionType, **options: Any) -> Any:
    return numba.njit(nogil=True, error_model="numpy", **options)(function)


def _checksum(paths: Iterable[Path]) -> bytes:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(paths))).digest()


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with contextlib.suppress(OSError):
            path.unlink()


def _through_cache(function: FunctionType, path: Path, afresh: Callable[..., Any]) -> Any:
    """The loop from the cache, or compiled into it. None if the cache cannot be used."""
    stored: list[Path] = []
    try:
        loop = _dispatcher(function, cache=True)
        folder, name = Path(loop.stats.cache_path), f"{path.stem}.{function.__name__}"
        stored += folder.glob(f"{name}-*.nb?")
        checksum = folder / f"{name}.checksum"
        if stored and not (checksum.exists() and checksum.read_bytes() == _checksum(stored)):
            _remove(stored)  # damaged machine code would crash the process
            stored = []
        if not stored:
            _log.info("Compiling this combination of blocks. It takes a few seconds, once.")
        elif internals.load_quickly(loop, _signature(function)):
            return loop
        loop = afresh(cache=True)
        with contextlib.suppress(OSError):
            checksum.write_bytes(_checksum(folder.glob(f"{name}-*.nb?")))
        return loop
    except InputError:
        raise
    except Exception:  # numba raises all sorts over a folder it cannot use or a damaged entry
        _remove(stored)
        _warn_of_cache(path.parent)
        return None


@functools.cache
def _warn_of_cache(folder: Path) -> None:
    _log.warning(
        "The cache in %s could not be used, so this run compiles afresh. If that goes on, set "
        "SOFTDYNO_CACHE_DIR to a folder that you can write to.",
        folder,
    )


def _compile(
    function: FunctionType, teach_numba: Callable[[], None], *, cache: bool, in_one_pass: bool
) -> Any:
    collecting = gc.isenabled()
    gc.disable()  # the collector would take a fifth of the compile time
    try:
        teach_numba()
        options = internals.one_pass_options() if in_one_pass else {}
        loop = _dispatcher(function, cache=cache, **options)
        loop.compile(_signature(function))
    except (numba.errors.NumbaError, internals.KernelError) as error:
        raise InputError(_explain(str(error))) from error
    finally:
        if collecting:
            gc.enable()
    internals.enable_printing(loop)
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
