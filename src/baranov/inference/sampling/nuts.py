"""Sample until the verdict is good, or a stated limit is reached."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from baranov.inference.progress import Stages
from baranov.inference.sampling.chains import Draws, Plan, Sampler, joined
from baranov.inference.transport.mapping import Geometry, transported
from baranov.inference.verdict import MIN_CHAINS, Verdict, diagnose, judge

DRAWS = 1000
TARGET_ACCEPT = 0.9
RECURSION_ACCEPT = 0.95  # Steering leaves rare tight bends. A shorter step costs less than starting again after one.
SHRINK = 0.45  # Of the step, after a divergence.
RETRIES, CHEAP_RETRIES, CHEAP_SIZE = 2, 4, 200  # A model with few parameters can afford more.
MAX_THIN = 32  # A chain grows to at most this many times DRAWS, and is thinned to keep memory level.
SCREENED = 32
HOPELESS_RHAT = 1.5
HOPELESS_DIVERGENCES = 0.1


@dataclass(frozen=True)
class Sampled:
    points: np.ndarray
    posterior: xr.Dataset
    statistics: dict[str, np.ndarray]
    diagnostics: xr.Dataset
    verdict: Verdict
    attempts: list[dict[str, Any]]


def sample(
    sampler: Sampler,
    geometry: Geometry,
    quantities: Callable[[np.ndarray], xr.Dataset],
    *,
    draws: int | None,
    chains: int,
    rng: np.random.Generator,
    stages: Stages,
    target_accept: float = TARGET_ACCEPT,
) -> Sampled:
    """Divergences start the chains again with a smaller step. Slow mixing doubles their length.

    A number of `draws` that the user chose is never raised.
    """
    transport, whitened = geometry.transport, geometry.definite
    kept, retries = draws or DRAWS, CHEAP_RETRIES if len(transport.order) <= CHEAP_SIZE else RETRIES
    plan = Plan(200 if whitened else 1000, kept, target_accept, low_rank=not whitened)
    starts = _starts(sampler, chains, rng)
    attempts: list[dict[str, Any]] = []
    held: Draws | None = None
    while True:
        doing = f"Sampling {chains} chains of {plan.draws:,}{' more' if held else ''} draws"
        with stages.stage("sample", doing, chains * (plan.tune + plan.draws)) as report:
            fresh = sampler.run(f"attempt-{len(attempts)}", starts, rng.integers(2**31, size=chains), plan, report)
        held = joined([held, fresh], axis=1) if held else fresh
        attempts.append({**vars(plan), "divergences": fresh.divergences, "gradients": fresh.gradients})
        starts = held.z[:, -1]

        hopeless = len(attempts) > 1 and fresh.divergences > HOPELESS_DIVERGENCES * chains * plan.draws
        if held.divergences and retries and chains >= MIN_CHAINS and not hopeless:
            stages.say(f"{held.divergences} divergences: starting again with a smaller step.")
            step = SHRINK * float(np.median(held.statistics["step_size"]))
            plan, held, retries = replace(plan, draws=kept, thin=1, max_step=step), None, retries - 1
            continue

        extended = len(attempts) > 1 and attempts[-2]["max_step"] == plan.max_step
        thin = 2 * plan.thin if extended else 2
        may_extend = not draws and thin <= MAX_THIN
        with stages.stage("diagnose", "Judging convergence"):
            points = geometry.to_model(held.z)
            # The slowest parameters usually settle whether to go on, and cost a hundredth of the whole.
            for variables in (_slowest, quantities):
                posterior = variables(points)
                diagnostics = diagnose(posterior, sampler.cores)
                verdict = judge(diagnostics, chains, held.divergences)
                if go_on := may_extend and not verdict and _worth_extending(verdict, chains, extended):
                    break
        attempts[-1] |= {"max_rhat": verdict.max_rhat, "min_ess_bulk": verdict.min_ess_bulk}
        if not go_on:
            return Sampled(points, posterior, held.statistics, diagnostics, verdict, attempts)
        stages.say(f"R-hat {verdict.max_rhat:.3f}, bulk ESS {verdict.min_ess_bulk:.0f}: drawing more.")
        held = _thinned(held)
        plan = replace(plan, draws=kept * thin // 2, thin=thin)


def _slowest(points: np.ndarray) -> xr.Dataset:
    moves = (np.diff(points, axis=1) ** 2).mean(axis=(0, 1)) / points.var(axis=(0, 1))
    return xr.Dataset({"slowest": (("chain", "draw", "element"), points[..., np.argsort(moves)[:SCREENED]])})


def _worth_extending(verdict: Verdict, chains: int, extended: bool) -> bool:
    if chains < MIN_CHAINS or verdict.divergences or verdict.max_rhat is None:
        return False
    return not extended or verdict.max_rhat < HOPELESS_RHAT


def _thinned(draws: Draws) -> Draws:
    return replace(draws, z=draws.z[:, 1::2], statistics={name: x[:, 1::2] for name, x in draws.statistics.items()})


def _starts(sampler: Sampler, chains: int, rng: np.random.Generator) -> np.ndarray:
    """Draws from the normal approximation, moved towards its centre until the density is not absurd."""
    gradient, size = transported(sampler.density, sampler.transport), len(sampler.transport.order)
    starts = rng.standard_normal((chains, size))
    floor = gradient(np.zeros(size))[0] - 10 * size - 50
    for z in starts:
        for _ in range(30):
            value, slope = gradient(z)
            if value > floor and np.isfinite(slope).all():
                break
            z *= 0.7
    return starts
