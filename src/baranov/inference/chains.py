"""Run NUTS chains with nutpie, as many at a time as there are cores."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import nutpie
from nutpie.compile_pymc import CompiledPyMCModel
from nutpie.compiled_pyfunc import from_pyfunc

from baranov.inference.callback import callbacks, pack
from baranov.inference.program import Program
from baranov.inference.tape import Tape
from baranov.inference.transport import Transport, pull_back, push

STATISTICS = ("diverging", "energy", "logp", "n_steps", "depth", "maxdepth_reached", "step_size")


@dataclass(frozen=True)
class Plan:
    """One stretch of sampling. Of its draws, every `thin`-th is kept."""

    tune: int
    draws: int
    target_accept: float
    max_step: float = np.pi
    low_rank: bool = False
    thin: int = 1


@dataclass(frozen=True)
class Draws:
    """Kept draws in the transported space, by chain. The two counts cover thinned draws too."""

    z: np.ndarray
    statistics: dict[str, np.ndarray]
    divergences: int
    gradients: int


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def transported(density: Program, transport: Transport) -> Callable[[np.ndarray], tuple[float, np.ndarray]]:
    """The log density of z, with its gradient."""
    work = transport.new_work()

    def gradient(z: np.ndarray) -> tuple[float, np.ndarray]:
        z = np.array(z)
        x, by_z = np.empty_like(z), np.empty_like(z)
        log_jacobian = push(transport, z, x, work)
        value, by_x = density.gradient(x)
        pull_back(transport, z, by_x, by_z, work)
        return value + log_jacobian, by_z

    return gradient


def run_chains(
    density: Program,
    transport: Transport,
    starts: np.ndarray,
    seeds: np.ndarray,
    plan: Plan,
    cores: int,
    report: Callable[[int], None],
) -> Draws:
    """One chain from each start. The draws depend on the seeds, and not on the number of cores."""
    cores = cores if isinstance(density, Tape) else 1
    waiting, done = list(range(len(starts))), [0] * len(starts)
    running: dict[int, Any] = {}
    results: dict[int, Draws] = {}

    def start(chain: int) -> Any:
        return nutpie.sample(
            _sampler_model(density, transport, starts[chain]),
            tune=plan.tune,
            draws=plan.draws,
            chains=1,
            cores=1,
            seed=int(seeds[chain]),
            target_accept=plan.target_accept,
            max_step_size=plan.max_step,
            adaptation="low_rank" if plan.low_rank else "diag",
            blocking=False,
            return_raw_trace=True,
            progress_bar=False,
            progress_callback=lambda chains: done.__setitem__(chain, chains[0].finished_draws),
        )

    try:
        while waiting or running:
            while waiting and len(running) < cores:
                chain = waiting.pop(0)
                running[chain] = start(chain)
            for chain in list(running):
                with suppress(TimeoutError):
                    results[chain] = _collect(running[chain].wait(timeout=0.02), plan, starts.shape[1])
                    done[chain] = plan.tune + plan.draws
                    del running[chain]
            report(sum(done))
    finally:
        for sampler in running.values():
            sampler.cancel()
    chains = [results[chain] for chain in sorted(results)]
    return Draws(
        np.concatenate([chain.z for chain in chains]),
        {name: np.concatenate([chain.statistics[name] for chain in chains]) for name in STATISTICS},
        sum(chain.divergences for chain in chains),
        sum(chain.gradients for chain in chains),
    )


def _collect(raw: Any, plan: Plan, size: int) -> Draws:
    import pyarrow

    (draws,), (stats,) = raw.get_arrow_trace()
    z = pyarrow.array(draws.column("z")).flatten().to_numpy().reshape(-1, size)
    statistics = {name: pyarrow.array(stats.column(name)).to_numpy(zero_copy_only=False) for name in STATISTICS}
    kept = slice(plan.tune + plan.thin - 1, None, plan.thin)
    diverged = statistics["diverging"][plan.tune :]
    thinned = {name: values[None, kept].copy() for name, values in statistics.items()}
    thinned["diverging"] = diverged.reshape(1, -1, plan.thin).any(axis=2)
    return Draws(z[None, kept].copy(), thinned, int(diverged.sum()), int(statistics["n_steps"].sum()))


def _sampler_model(density: Program, transport: Transport, start: np.ndarray) -> Any:
    size = len(start)
    labels = {"dims": {"z": ("element",)}, "coords": {"element": np.arange(size)}}
    if not isinstance(density, Tape):
        return from_pyfunc(
            size,
            lambda: transported(density, transport),
            lambda *seeds: lambda z: {"z": np.array(z)},
            [np.dtype("float64")],
            [(size,)],
            ["z"],
            make_initial_point_fn=lambda seed: start.copy(),
            **labels,
        )
    table, arrays = pack(density, transport)
    log_density, store = callbacks()
    return CompiledPyMCModel(
        dims=labels["dims"],
        compiled_logp_func=log_density,
        compiled_expand_func=store,
        initial_point_func=lambda seed: start.copy(),
        shared_data=dict(enumerate(arrays)),
        shared_var_keys={},
        user_data=table,
        n_expanded=size,
        shape_info=(["z"], [slice(0, size)], [(size,)]),
        logp_func=None,
        expand_func=None,
        _n_dim=size,
        _shapes={"z": (size,)},
        _coords=labels["coords"],
    )
