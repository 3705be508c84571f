"""Shares independent jobs among the cores, so that no result depends on how many there are."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from softdyno.errors import InputError

T = TypeVar("T")
R = TypeVar("R")
#: Told how much of some work is done, and how much there is.
Progress = Callable[[int, int], None]


def quiet(done: int, total: int) -> None:
    """Progress that nobody is shown."""


def part_of(progress: Progress, index: int, count: int) -> Progress:
    """Progress through one of several equal stages."""
    if count == 1:
        return progress
    return lambda done, total: progress(1000 * index + 1000 * done // total, 1000 * count)


def thread_count(wanted: int | None = None) -> int:
    """The number asked for, or else that of the cores that this process may use."""
    if wanted is None:
        known = hasattr(os, "sched_getaffinity")
        return len(os.sched_getaffinity(0)) if known else os.cpu_count() or 1
    if not isinstance(wanted, int) or not 1 <= wanted <= 1024:
        raise InputError(f"--threads must be a whole number from 1 to 1024, not {wanted}.")
    return wanted


def in_threads(
    work: Callable[[T, Callable[[int], None]], R],
    jobs: Sequence[T],
    total: int,
    progress: Progress = quiet,
) -> list[R]:
    """work(job, tick) for each job. Ticks count towards the total, and end the job on Ctrl-C."""
    from threadpoolctl import threadpool_limits

    lock, abandoned, done = threading.Lock(), threading.Event(), 0

    def tick(amount: int) -> None:
        nonlocal done
        if abandoned.is_set():
            raise KeyboardInterrupt
        with lock:
            done += amount
            progress(done, total)

    with threadpool_limits(1), ThreadPoolExecutor(thread_count()) as pool:
        try:
            return list(pool.map(lambda job: work(job, tick), jobs))
        finally:
            abandoned.set()


def side_by_side(
    work: Callable[[T, Progress], R], jobs: Sequence[T], progress: Progress = quiet
) -> list[R]:
    """work(job, progress) for some jobs of like size, each of which tells its own progress."""

    def with_ticks(job: T, tick: Callable[[int], None]) -> R:
        told = 0

        def own(done: int, total: int) -> None:
            nonlocal told
            reached = max(1000 * done // total, told)
            tick(reached - told)
            told = reached

        return work(job, own)

    return in_threads(with_ticks, jobs, 1000 * len(jobs), progress)


def on_threads(
    threads: int, work: Callable[[T], R], jobs: Iterable[T], ahead: int = 4
) -> Generator[tuple[T, R], None, None]:
    """Each job with its result, in order. At most `ahead` for each thread are ever waiting."""
    waiting: deque[tuple[T, Future[R]]] = deque()
    pool = ThreadPoolExecutor(threads)
    try:
        for job in jobs:
            waiting.append((job, pool.submit(work, job)))
            if len(waiting) > ahead * threads:
                yield waiting[0][0], waiting.popleft()[1].result()
        yield from ((job, future.result()) for job, future in waiting)
    finally:
        pool.shutdown(cancel_futures=True)
