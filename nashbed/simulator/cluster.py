"""Spreads the chunks of a batch over a Dask cluster."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from nashbed.errors import InputError, RunError
from nashbed.simulator.batch import Chunk, Spread, Work
from nashbed.version import VERSION

_CONNECT_SECONDS = 10
_WAIT_FOR_A_WORKER_SECONDS = 60


@contextmanager
def spread_over(address: str | None) -> Iterator[Spread]:
    """Without an address, the chunks run here, one after another."""
    if address is None:
        yield map
        return
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--cluster needs Dask; install it with: pip install 'nashbed[cluster]'"
        ) from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--cluster {address}: no Dask scheduler answers there ({error}); "
            "start one with `dask scheduler`, and give its tcp:// address"
        ) from None
    with client:
        yield lambda work, parts: _in_order(client, dask, work, parts)


def _in_order(
    client: Any, dask: Any, work: Work, parts: Iterable[Sequence[int]]
) -> Iterator[Chunk]:
    """Keep a bounded number of chunks in flight. Dask itself reruns those of a lost worker."""
    flying: deque[Any] = deque()
    for seeds in parts:
        flying.append(client.submit(_on_worker, VERSION, work, seeds, pure=False))
        if len(flying) > 4 * max(sum(client.nthreads().values()), 1):
            yield _result(client, dask, flying.popleft())
    while flying:
        yield _result(client, dask, flying.popleft())


def _result(client: Any, dask: Any, future: Any) -> Chunk:
    while True:
        try:
            chunk: Chunk = future.result(timeout=_WAIT_FOR_A_WORKER_SECONDS)
        except TimeoutError:
            if not client.nthreads():
                raise RunError(
                    "the cluster has no workers; start some with `dask worker`"
                ) from None
        except (
            ImportError,
            RuntimeError,
            OSError,
            dask.KilledWorker,
            dask.CancelledError,
        ) as error:
            raise RunError(
                f"the cluster failed: {error}. Its scheduler and workers need this same nashbed"
            ) from None
        else:
            return chunk


def _on_worker(version: str, work: Work, seeds: Sequence[int]) -> Chunk:
    if version != VERSION:
        raise RunError(f"a worker has nashbed {VERSION}, not {version}")
    return work(seeds)
