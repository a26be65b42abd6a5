"""Where shards run: on this machine's threads, or on a Dask cluster."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from typing import Any, NamedTuple

from ..errors import InputError, ToolError
from ..support.resources import available_cores
from ..version import __version__

_CONNECT_SECONDS = 10


class Workers(NamedTuple):
    executor: Executor
    threads: Callable[[], int]


class _Cluster(Executor):
    """Submits to Dask directly, as Dask's executor can print a traceback for a cancelled task."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any:
        return self._client.submit(function, *arguments, pure=False, **options)


@contextmanager
def local_workers(threads: int | None) -> Iterator[Workers]:
    count = threads or available_cores()
    pool = ThreadPoolExecutor(count)
    try:
        yield Workers(pool, lambda: count)
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    """Connect to a Dask cluster. It runs a lost worker's shards again, with the same result."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError('--scheduler needs Dask; run `pip install "dask[distributed]"`') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"the scheduler at {address} has no workers; start some") from None
        try:
            # A lambda is pickled by value, so a worker with any release can answer.
            releases = client.run(lambda: import_module("polargen").__version__)
            if others := set(releases.values()) - {__version__}:
                raise InputError(
                    f"workers at {address} run polargen {', '.join(sorted(others))}; "
                    f"install {__version__} there, and restart them"
                )
            yield Workers(_Cluster(client), lambda: sum(client.nthreads().values()))
        except ToolError:
            # If the scheduler is gone, closing would print a traceback of the attempt to reconnect.
            logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
            raise
        except (KilledWorker, ImportError) as error:
            raise ToolError(f"the workers failed; each needs this polargen ({error})") from None
