"""Where shards run: on this machine's threads, or on a Dask cluster."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple

from ..errors import InputError, ToolError
from ..runtime.work import available_cores

_CONNECT_SECONDS = 10


class Workers(NamedTuple):
    executor: Executor
    threads: Callable[[], int]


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
    """The scheduler runs a lost worker's shards again elsewhere, with the same result."""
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
            yield Workers(client.get_executor(pure=False), lambda: sum(client.nthreads().values()))
        except (KilledWorker, ImportError) as error:
            raise ToolError(f"the workers failed; each needs this polargen ({error})") from None
