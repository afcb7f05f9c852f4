"""Run many fits on Dask, keep each as it ends, and pick up where an earlier attempt stopped."""

import hashlib
import json
import os
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import xarray as xr

from baranov.errors import InputError
from baranov.inference.progress import Stages
from baranov.inference.sampling.chains import available_cores

MAX_WORKERS = 256
SAME_EVERYWHERE = ("baranov", "pymc", "pytensor", "nutpie", "numba", "numpy", "scipy")

Worker = Callable[[Any, int], xr.DataTree]
"""From a task and a seed to a result. The result must not depend on which tasks came before."""


class Job(Protocol):
    """What the fits share. It travels to the workers, so it holds files and settings, and no compiled graph."""

    def identity(self) -> Any:
        """All that the results depend on, as plain data."""

    def prepare(self) -> Worker:
        """Build and compile. A worker calls this once."""


@dataclass(frozen=True)
class Outcome:
    """The results, and the reason for each failure, by name and in the order of the tasks."""

    results: dict[str, xr.DataTree] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Runner:
    """Where fits run: on `workers` local processes (0 is this one), or on the cluster of a `scheduler`.

    Each result is written to the folder `store` as it ends, and is not computed again while it is there.
    """

    workers: int | None = None
    scheduler: str | None = None
    store: str | Path | None = None
    progress: bool = True

    def __post_init__(self) -> None:
        if self.workers is not None and self.scheduler is not None:
            raise InputError("give a number of local workers or a scheduler, not both")
        if self.workers is not None and self.workers not in range(MAX_WORKERS + 1):
            raise InputError(f"workers must be a whole number from 0 to {MAX_WORKERS}, not {self.workers}")
        if self.store is not None and Path(self.store).is_file():
            raise InputError(f"{self.store}: this is a file, not a folder")

    def run(self, job: Job, tasks: Mapping[str, Any], seed: int) -> Outcome:
        """Do each task, which is plain data under a name. Its seed follows from `seed` and that name alone."""
        stages, key = Stages(self.progress), _digest([_versions(), job.identity()])
        orders = {name: Order(key, _versions(), task, seed_for(seed, name)) for name, task in tasks.items()}
        done: dict[str, xr.DataTree | str] = {
            name: saved for name, order in orders.items() if (saved := self._saved(order)) is not None
        }
        if done:
            stages.say(f"{len(done)} of {len(orders)} fits are already done.")
        waiting = {name: order for name, order in orders.items() if name not in done}
        try:
            with closing(self._answers(job, waiting, stages)) as answers:  # type: ignore[type-var]
                for name, answer in answers:
                    if isinstance(answer, bytes):
                        self._save(orders[name], answer)
                    done[name] = _decoded(answer) if isinstance(answer, bytes) else answer
                    state = "done" if isinstance(answer, bytes) else f"FAILED: {answer}"
                    stages.say(f"[{len(done)}/{len(orders)}] {name}: {state}")
        except KeyboardInterrupt:
            kept = sum(not isinstance(result, str) for result in done.values())
            hint = f"{kept} of {len(orders)} fits are saved: the same command goes on from there."
            raise KeyboardInterrupt(hint if self.store else "") from None
        return Outcome(
            {name: result for name in orders if not isinstance(result := done[name], str)},
            {name: result for name in orders if isinstance(result := done[name], str)},
        )

    def _answers(self, job: Job, orders: dict[str, "Order"], stages: Stages) -> Iterator[tuple[str, bytes | str]]:
        if self.workers == 0 or not orders:
            try:
                yield from ((name, perform(job, order)) for name, order in orders.items())
            finally:
                vars(_prepared).clear()
            return
        from baranov.inference.parallel import cluster

        workers = min(self.workers or available_cores(), len(orders))
        with cluster.remote(self.scheduler) if self.scheduler is not None else cluster.local(workers) as client:
            size = len(client.nthreads())
            stages.say(f"Fits to run: {len(orders)}. Workers: {size or 'none yet; waiting for some'}.")
            yield from cluster.as_they_end(client, perform, job, orders)

    def _path(self, order: "Order") -> Path | None:
        return None if self.store is None else Path(self.store, f"{_digest([order.job, order.task, order.seed])}.nc")

    def _saved(self, order: "Order") -> xr.DataTree | None:
        try:
            return _decoded(path.read_bytes()) if (path := self._path(order)) else None
        except (OSError, ValueError, KeyError, RuntimeError):  # Absent or damaged: it is fitted again.
            return None

    def _save(self, order: "Order", content: bytes) -> None:
        if path := self._path(order):
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_suffix(f".{os.getpid()}.draft")
            draft.write_bytes(content)
            draft.replace(path)


@dataclass(frozen=True)
class Order:
    """One task, as it is sent to a worker."""

    job: str
    versions: dict[str, str]
    task: Any
    seed: int


def seed_for(seed: int, name: str) -> int:
    return int(np.random.SeedSequence([seed, int(_digest(name), 16)]).generate_state(1)[0])


_prepared = threading.local()  # By thread, since a task changes the data of its model.


def perform(job: Job, order: Order) -> bytes | str:
    """On a worker: the result as a netCDF file, or why there is none."""
    if other := [f"{name} {found}" for name, found in _versions().items() if found != order.versions.get(name)]:
        return f"the worker has other versions than this machine ({', '.join(other)})"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)
            if getattr(_prepared, "job", None) != order.job:
                _prepared.worker, _prepared.job = job.prepare(), order.job
            return bytes(_prepared.worker(order.task, order.seed).to_netcdf(engine="h5netcdf"))
    except InputError as error:
        return "; ".join(error.faults)
    except Exception as error:
        return f"{type(error).__name__}: {error}"


def _decoded(content: bytes) -> xr.DataTree:
    return xr.load_datatree(content, engine="h5netcdf")


@cache
def _versions() -> dict[str, str]:
    return {name: version(name) for name in SAME_EVERYWHERE}


def _digest(content: Any) -> str:
    def plain(value: Any) -> Any:
        return hashlib.sha256(value).hexdigest() if isinstance(value, bytes) else vars(value)

    return hashlib.sha256(json.dumps(content, sort_keys=True, default=plain).encode()).hexdigest()[:32]
