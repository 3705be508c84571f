"""Work in the background, which shows its progress and can be cancelled."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

from softdyno.app.work.worker import Worker

T = TypeVar("T")
CANCELLED = "Cancelled."


class Activity:
    """`on_end` is called whenever a piece of the work has ended, in whichever way."""

    def __init__(self, on_end: Callable[[], None]) -> None:
        self._on_end = on_end
        self._tasks: set[asyncio.Task[Any]] = set()
        #: When the present job began, or 0; what it last said; and the share that is done.
        self.began, self.said = 0.0, ""
        self.share: float | None = None

    @property
    def is_busy(self) -> bool:
        return any(not (task.done() or task.cancelling()) for task in self._tasks)

    def start(self, work: Coroutine[Any, Any, T]) -> "asyncio.Task[T]":
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._ended)
        return task

    def _ended(self, task: "asyncio.Task[Any]") -> None:
        self._tasks.discard(task)
        self._on_end()

    def cancel(self) -> None:
        for task in self._tasks:
            task.cancel()

    @property
    def tasks(self) -> "set[asyncio.Task[Any]]":
        return set(self._tasks)

    async def call(self, worker: Worker, job: Callable[..., T], *arguments: Any) -> T:
        """Have a worker do a job."""
        began = self.began = time.monotonic()
        self.said, self.share = "", None
        try:
            return await worker.call(self._listen, job, *arguments)
        finally:
            if self.began == began:
                self.began = 0.0

    def _listen(self, text: str, share: float | None) -> None:
        self.said = text
        self.share = self.share if share is None else share
