"""Dask clients, for local processes or for a cluster, and tasks that outlive the loss of a worker."""

import logging
import signal
import sys
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager
from copy import copy
from typing import Any

import dask
from distributed import Client, KilledWorker, LocalCluster, as_completed
from distributed.comm.addressing import get_address_host_port

from baranov.errors import InputError

LOOPBACK = "127.0.0.1"
CONNECT_SECONDS = 20
LOCAL = {
    # Dask always opens an HTTP port on each process. These leave it with nothing to serve.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.multiprocessing-method": "spawn",  # As on Windows, whatever Dask's own settings say.
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.worker-ttl": None,  # A local worker that is silent is busy; one that dies is noticed.
}


@contextmanager
def local(workers: int) -> Iterator[Client]:
    """Processes of one thread each, which listen on loopback alone and write no results to disk."""
    with (
        dask.config.set(LOCAL),
        _script_hidden(),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            host=LOOPBACK,
            dashboard_address=f"{LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        client.run(_leave_interrupts_to_the_parent)
        yield client


@contextmanager
def remote(address: str) -> Iterator[Client]:
    """A client of a scheduler that is already running. The cluster is left as it was found."""
    try:
        get_address_host_port(address)
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, NotImplementedError) as error:
        raise InputError(f"scheduler '{address}': cannot connect ({error}); give it as tcp://HOST:PORT") from None
    with client:
        yield client


def as_they_end(
    client: Client, function: Callable[[Any, Any], Any], shared: Any, orders: Mapping[str, Any]
) -> Iterator[tuple[str, Any]]:
    """`function(shared, order)` for each order, by name; or a sentence, if it keeps killing its worker.

    Dask blames a worker's death on every task that was queued there. So each suspect runs again, alone.
    """
    # A task, and not scattered data, which would die with their worker.
    held = client.submit(copy, _Opaque(shared), pure=False)

    def submit(name: str) -> Any:
        return client.submit(_call, function, held, _Opaque(orders[name]), pure=False)

    names, suspects = {submit(name): name for name in orders}, []
    try:
        for future in as_completed(names, loop=client.loop):
            name = names.pop(future)
            try:
                yield name, future.result()
            except KilledWorker:
                suspects.append(name)
        for name in suspects:
            try:
                yield name, submit(name).result()
            except KilledWorker:
                yield name, "its worker died each time; it may need more memory"
    except CancelledError:
        raise ConnectionError("the scheduler went away; the same command goes on from the fits that ended") from None


class _Opaque:
    """Keeps Dask from looking inside a value for tasks of its own."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _call(function: Callable[[Any, Any], Any], held: _Opaque, order: _Opaque) -> Any:
    with dask.config.set(scheduler="synchronous"):  # Else xarray asks the cluster for a lock on each file in memory.
        return function(held.value, order.value)


def _leave_interrupts_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def _script_hidden() -> Iterator[None]:
    """A new process would run the user's script again, unless that tests `__name__`. No worker needs it."""
    main = vars(sys.modules["__main__"])
    hidden: dict[str, Any] = {key: main.pop(key) for key in ("__file__", "__spec__") if key in main}
    main["__spec__"] = None
    try:
        yield
    finally:
        main.update(hidden)
