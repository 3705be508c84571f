"""Shares independent jobs among the workers of a Dask scheduler."""

import functools
import itertools
import logging
import os
import site
import sys
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from softdyno.errors import InputError
from softdyno.version import __version__

J = TypeVar("J")
R = TypeVar("R")
_CONNECT_S = 10


def _versions() -> str:
    """Code that is sent by value runs only on the same minor version of Python."""
    return f"softdyno {__version__} on Python {sys.version_info.major}.{sys.version_info.minor}"


def _installed_folders() -> tuple[str, ...]:
    """Where packages are installed, with the folders that .pth files or PYTHONPATH add."""
    added = [folder for folder in sys.path if folder and any(Path(folder).glob("*.dist-info"))]
    usual = [
        sys.prefix,
        sys.base_prefix,
        site.getusersitepackages(),
        str(Path(__file__).parents[1]),
    ]
    return tuple(os.path.join(folder, "") for folder in (*usual, *added))  # noqa: PTH118


def _is_users(module: ModuleType, installed: tuple[str, ...]) -> bool:
    """Whether a module is neither installed nor ours, so that a worker may lack it."""
    file = str(getattr(module, "__file__", None))
    return file.endswith(".py") and not file.startswith(installed)


def _packed(work: object) -> bytes:
    """The work with the user's own code inside it."""
    import cloudpickle

    installed, modules = _installed_folders(), list(sys.modules.items())
    own = [m for name, m in modules if _is_users(m, installed) and m.__name__ == name]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(work)
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


@functools.lru_cache(maxsize=2)
def _unpacked(packed: bytes) -> Any:
    import cloudpickle

    return cloudpickle.loads(packed)


def _do(packed: bytes, version: str, job: Any) -> tuple[Any, Any]:
    if version != _versions():
        raise InputError(f"a worker has {_versions()}. Install {version} on all of them.")
    return job, _unpacked(packed)(job)


def on_cluster(
    address: str, work: Callable[[J], R], jobs: Iterable[J]
) -> Generator[tuple[J, R], None, None]:
    """Each job with its result, once, as they finish. The jobs of a lost worker are done again."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install it: pip install 'softdyno[cluster]'"
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: {error}. Start one with: dask scheduler"
        ) from None
    with client:
        if not client.nthreads():
            logging.getLogger("softdyno").info(
                "Waiting for workers. Start them with: dask worker %s", address
            )
        # As the result of a task, it is made again if its worker dies; scattered data is not.
        shared = client.submit(bytes, _packed(work), pure=False)
        waiting, running = iter(jobs), distributed.as_completed(loop=client.loop)
        try:
            for count in itertools.count():
                if count % 32 == 0:
                    room = 32 + 3 * sum(client.nthreads().values())
                for job in itertools.islice(waiting, max(room - running.count(), 0)):
                    running.add(client.submit(_do, shared, _versions(), job, pure=False))
                if running.is_empty():
                    return
                yield next(running).result()
        except (distributed.KilledWorker, CancelledError, OSError) as error:
            raise InputError(
                f"--scheduler {address}: the cluster failed ({error}). Run the command again."
            ) from None
