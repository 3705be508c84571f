"""A process that does a workspace's work. The page never waits for it. To cancel is to end it."""

import asyncio
import logging
import multiprocessing
import signal
import traceback
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from softdyno.errors import InputError, SoftdynoWarning
from softdyno.files.confinement import confine

T = TypeVar("T")
#: Is told what is going on, and the share of the work that is done, if that is known.
Listener = Callable[[str, float | None], None]


class Worker:
    """Runs one job at a time. Its process starts with the first, and after a cancelled one."""

    def __init__(self, folder: Path, plugins: Sequence[str]) -> None:
        self._folder, self._plugins = folder, plugins
        self._process: Any = None
        self._turn = asyncio.Lock()
        self._waiter = ThreadPoolExecutor(1)

    @property
    def is_busy(self) -> bool:
        return self._turn.locked()

    async def call(self, listener: Listener, job: Callable[..., T], *arguments: Any) -> T:
        """What a function of `jobs` returns. Its InputError is raised here."""
        if self._turn.locked():
            listener("Waiting for other work", None)
        async with self._turn:
            if self._process is None or not self._process.is_alive():
                self._start()
            try:
                kind, value = await self._exchange(listener, job, arguments)
            except asyncio.CancelledError:
                self.stop()
                raise
            except (EOFError, OSError):
                self.stop()
                kind, value = "error", "the work stopped, perhaps as it ran out of memory."
        if kind == "error":
            raise InputError(value)
        return value

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(
            target=_work, args=(far_end, self._folder, self._plugins), daemon=True
        )
        self._process.start()
        far_end.close()

    async def _exchange(self, listener: Listener, job: Any, arguments: Any) -> tuple[str, Any]:
        loop, pipe = asyncio.get_running_loop(), self._pipe
        listener("", None)
        await loop.run_in_executor(self._waiter, pipe.send, (job, arguments))
        while True:
            kind, value = await loop.run_in_executor(self._waiter, pipe.recv)
            if kind != "status":
                return kind, value
            listener(*value)

    def stop(self) -> None:
        """End the process, whatever it is doing."""
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._process = None


class _Forwarder(logging.Handler):
    """Passes on messages such as that about compiling."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.name != "softdyno.reading":
            _pipe.send(("status", (record.getMessage(), None)))


_pipe: Any = None


def progress(done: int, total: int) -> None:
    """Within a job, tell the page how far it has come."""
    _pipe.send(("status", ("", done / max(total, 1))))


def _work(pipe: Any, folder: Path, plugins: Sequence[str]) -> None:
    global _pipe
    _pipe = pipe
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's to handle
    from softdyno.engine.codegen.ahead import compile_behind
    from softdyno.vehicle.description.user_code import load_module

    for file in plugins:
        load_module(file)
    confine(folder)
    compile_behind()
    warnings.simplefilter("ignore", SoftdynoWarning)  # the page shows them
    logger = logging.getLogger("softdyno")
    logger.setLevel(logging.INFO)
    logger.addHandler(_Forwarder())
    with suppress(EOFError, OSError):  # the server is gone
        while True:
            job, arguments = pipe.recv()
            pipe.send(_outcome(job, arguments))


def _outcome(job: Callable[..., Any], arguments: Any) -> tuple[str, Any]:
    try:
        return "value", job(*arguments)
    except InputError as error:
        return "error", error.message
    except BrokenPipeError:  # the job could not report its progress
        raise
    except MemoryError:
        return "error", "there is not enough memory for this. Use a smaller input or a longer step."
    except Exception as error:
        traceback.print_exc()
        return "error", f"softdyno failed with {error!r}. Its terminal has the details."
