"""A pytest plugin that notes which lines and models each test reaches, and what it costs.

Machine code cannot be traced, so the first steps of each test are interpreted.
"""

import inspect
import json
import os
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import coverage
import pytest

from benchmarks.mutation.mutants import FOLDERS
from softdyno.engine.backend import Backend
from softdyno.engine.codegen.references import is_own

#: The folder that the notes go to.
NOTES = "SOFTDYNO_SURVEY"
_TRACED_STEPS = 1500
#: About what a step costs in plain Python, and what compiling a loop costs, in s.
_STEP_S, _COMPILE_S = 1.5e-4, 8.0
_one_at_a_time = threading.Lock()
_tracer = coverage.Coverage(data_file=None, include=[f"*/{own}/*" for own in FOLDERS])


def _relative(path: str) -> str:
    return "softdyno/" + Path(path).as_posix().rpartition("/softdyno/")[2]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Iterator[None]:
    steps: dict[Backend, float] = {}
    advance, traced_s = Backend.advance, 0.0

    def watched(
        own: Backend, buses: Any, feed: Any, log: Any, first: int, count: int, *rest: int
    ) -> int:
        nonlocal traced_s
        if own._layout.traces or sum(steps.values()) + len(buses) > _TRACED_STEPS:
            count = advance(own, buses, feed, log, first, count, *rest)
        else:
            count, began = min(count, max(250 // len(buses), 1)), time.perf_counter()
            try:
                with _one_at_a_time:
                    own._quick(buses, feed, log, first, count, rest[0])
            except Exception:  # as the back end would, leave this to machine code
                count = advance(own, buses, feed, log, first, count, *rest)
            traced_s += time.perf_counter() - began
        steps[own] = steps.get(own, 0) + min(count, rest[1]) * len(buses)
        return count

    began = time.perf_counter()
    with pytest.MonkeyPatch.context() as patch, _tracer.collect():
        patch.setattr(Backend, "advance", watched)
        yield
    cost_s = time.perf_counter() - began - traced_s
    for own, count in steps.items():
        cost_s += _COMPILE_S if own._must_compile else min(count * _STEP_S, _COMPILE_S)
    kinds = {base for own in steps for w in own._layout.windows.values() for base in w.kind.__mro__}
    data = _tracer.get_data()
    note = {
        "test": item.nodeid,
        "cost_s": cost_s,
        "lines": {_relative(path): data.lines(path) for path in data.measured_files()},
        "models": sorted({_relative(inspect.getfile(kind)) for kind in kinds if is_own(kind)}),
    }
    _tracer.erase()
    with Path(os.environ[NOTES], f"{os.getpid()}.jsonl").open("a") as file:
        print(json.dumps(note), file=file)
