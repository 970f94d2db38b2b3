"""Spreading blocks of queries over the workers of a Dask cluster."""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, LimitError, optional_module

_BLOCKS_IN_FLIGHT_PER_THREAD = 3
_CONNECT_SECONDS = 10
_Shared = TypeVar("_Shared")
_Result = TypeVar("_Result")


@contextmanager
def cluster(scheduler: str | None = None, workers: int | None = None) -> Iterator[Any]:
    """A Dask client: of the scheduler at that address, or of that many new processes on loopback; else None."""
    if scheduler and workers:
        raise InputError("give either --scheduler or --workers")
    if not scheduler and not workers:
        yield None
        return
    distributed = optional_module("distributed", "dask")
    if scheduler:
        try:
            client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
        with client:
            yield client
        return
    # Even without a dashboard, the scheduler serves HTTP, and by default on every interface.
    with (
        distributed.LocalCluster(
            n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, memory_limit=0,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"}, silence_logs=logging.CRITICAL,
        ) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):  # fmt: skip
        yield client


def thread_total(client: Any) -> int:
    total = sum(client.nthreads().values())
    if not total:
        raise InputError("the Dask cluster has no workers", "start some with 'dask worker ADDRESS'")
    return total


def on_workers(
    client: Any, work: Callable[[_Shared, Array], _Result], shared: _Shared, blocks: Sequence[Array]
) -> Iterator[_Result]:
    """`work(shared, block)` for each block, in order. `shared` is sent once. Dask runs again what a lost worker had."""
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    in_flight = _BLOCKS_IN_FLIGHT_PER_THREAD * thread_total(client)
    job = client.scatter(shared, broadcast=True, hash=False)
    running: deque[Any] = deque()
    try:
        for block in blocks:
            running.append(client.submit(work, job, block, pure=False))
            if len(running) > in_flight:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    except (KilledWorker, CancelledError) as error:
        hint = "start its workers again (a job that wrote with -o goes on with --resume)"
        raise LimitError(f"the cluster lost the job: {error}", hint) from None
    finally:
        client.cancel([*running, job])
