"""Fit a model by one of the three methods."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, get_args

import numpy as np
import pymc as pm
import xarray as xr
from threadpoolctl import threadpool_limits

from baranov.errors import InputError, suggest
from baranov.inference import geometry, nuts, resampling, results
from baranov.inference.chains import available_cores
from baranov.inference.optimise import Counted
from baranov.inference.program import FlatModel
from baranov.inference.progress import Stages
from baranov.inference.rivals import best_start
from baranov.inference.verdict import Verdict

Method = Literal["nuts", "mode", "laplace"]

MAX_DRAWS = 100_000
MAX_CHAINS = 64
LAPLACE_DRAWS = 4000


@dataclass(frozen=True)
class Fit:
    """The draws, the verdict, and how they came about."""

    trace: xr.DataTree
    verdict: Verdict
    record: dict[str, Any]


def check_options(method: str, seed: int | None, draws: int | None, chains: int, bootstrap: int | None = None) -> None:
    if method not in get_args(Method):
        raise InputError(f"method '{method}' is unknown; {suggest(method, get_args(Method))}")
    limits = {"seed": (seed, 0, 2**63 - 1), "draws": (draws, 4, MAX_DRAWS), "chains": (chains, 1, MAX_CHAINS)}
    if bootstrap is not None and method != "mode":
        raise InputError("the bootstrap goes with the method 'mode'")
    limits["bootstrap"] = (bootstrap, 2, MAX_DRAWS)
    for name, (value, low, high) in limits.items():
        if value is not None and not (isinstance(value, int | np.integer) and low <= value <= high):
            raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {value}")


def fit(
    model: pm.Model | FlatModel,
    method: Method = "nuts",
    *,
    seed: int | None = None,
    draws: int | None = None,
    chains: int = 4,
    bootstrap: int | None = None,
    cores: int | None = None,
    stages: Stages | None = None,
    keep: Sequence[str] | None = None,
) -> Fit:
    """Fit any PyMC model with continuous parameters. Without a seed, one is drawn and recorded.

    With `keep`, the results are only the free variables and these quantities, which is quicker.
    """
    check_options(method, seed, draws, chains, bootstrap)
    seed = int(np.random.SeedSequence().generate_state(1)[0] if seed is None else seed)
    stages, rng = stages or Stages(show=False), np.random.default_rng(seed)
    # One BLAS thread: more would fight the chains, and would make the draws depend on the machine's size.
    with threadpool_limits(1), np.errstate(all="ignore"):
        with stages.stage("compile", "Preparing the model"):
            flat = model if isinstance(model, FlatModel) else FlatModel(model)
            gradient = Counted((flat.log_density if method == "nuts" else flat.mode_density).gradient)
            _require_finite_start(flat, gradient)
        start, rival = flat.start, False
        if (suspects := flat.tagged("rivals")).any():
            with stages.stage("mode", "Searching for rival modes"):
                start, rival = best_start(gradient, flat.start, ~flat.spreads, suspects)
        if method == "nuts":
            groups, verdict, record = _sample(
                flat, gradient, start, keep, draws, chains, cores or available_cores(), rng, stages
            )
        else:
            groups, verdict, record = _optimise(
                flat, gradient, start, keep, method, draws or LAPLACE_DRAWS, bootstrap, rng, stages
            )
    if rival:
        remark = f"Another mode in {', '.join(flat.names(suspects))} is nearly as high, and these results leave it out."
        verdict = replace(verdict, remarks=(*verdict.remarks, remark))
    record["gradients"] = gradient.calls + sum(attempt["gradients"] for attempt in record.get("attempts", []))
    trace = xr.DataTree.from_dict(groups)
    for node in (trace, trace["posterior"]):
        node.attrs |= {"method": method, "converged": int(verdict.converged), "verdict": str(verdict)}
    return Fit(
        trace,
        verdict,
        {
            "seed": seed,
            "options": {"draws": draws, "chains": chains, "bootstrap": bootstrap},
            "parameters": len(flat.start),
            **record,
        },
    )


def _sample(
    flat: FlatModel,
    gradient: Counted,
    start: np.ndarray,
    keep: Sequence[str] | None,
    draws: int | None,
    chains: int,
    cores: int,
    rng: np.random.Generator,
    stages: Stages,
) -> tuple[dict[str, xr.Dataset], Verdict, dict[str, Any]]:
    with stages.stage("mode", "Finding the mode"):
        transport, whitened = geometry.learn(gradient, start, flat.leaders, flat.bounded)
    variables = results.posterior_variables(flat.model, keep)
    options: dict[str, Any] = {"draws": draws, "chains": chains, "cores": cores, "rng": rng, "stages": stages}
    sampled = nuts.sample(flat.log_density, transport, partial(flat.evaluate, variables), whitened=whitened, **options)
    statistics = {name: (("chain", "draw"), values) for name, values in sampled.statistics.items()}
    with stages.stage("results", "Computing fitted values"):
        groups = {
            "posterior": sampled.posterior,
            "sample_stats": xr.Dataset(statistics, {dim: sampled.posterior[dim] for dim in ("chain", "draw")}),
            "diagnostics": sampled.diagnostics,
            **(results.data_groups(flat, sampled.points) if keep is None else {}),
        }
    record = {"chains": chains, "draws": sampled.posterior.sizes["draw"], "attempts": sampled.attempts}
    return groups, sampled.verdict, record


def _optimise(
    flat: FlatModel,
    gradient: Counted,
    start: np.ndarray,
    keep: Sequence[str] | None,
    method: str,
    draws: int,
    bootstrap: int | None,
    rng: np.random.Generator,
    stages: Stages,
) -> tuple[dict[str, xr.Dataset], Verdict, dict[str, Any]]:
    remarks, spreads = [], flat.spreads
    with stages.stage("mode", "Finding the mode"):
        mode = geometry.reported_mode(gradient, start, spreads, flat.bounded)
    if spreads.any():
        remarks.append(f"Set by Laplace's method, then held: {', '.join(flat.names(spreads))}.")
    if (at_bound := ~mode.free & ~spreads).any():
        remarks.append(f"On a bound, and held there: {', '.join(flat.names(at_bound))}.")
    problems = [] if mode.converged else ["the optimiser found no maximum with a positive definite Hessian"]

    points = mode.x[None]
    if method == "laplace":
        points = np.tile(mode.x, (draws, 1))
        points[:, mode.free] += rng.standard_normal((draws, len(mode.root))) @ mode.root.T
    elif bootstrap:
        with stages.stage("bootstrap", "Refitting to resampled residuals", bootstrap) as report:
            points, replaced, calls = resampling.bootstrap(flat, mode, bootstrap, rng, report)
        gradient.calls += calls
        remarks.append(f"Intervals are from {len(points)} bootstrap refits; {replaced} more failed or reached a bound.")
        problems += ["most bootstrap refits failed or reached a bound"] * (len(points) < bootstrap)

    with stages.stage("results", "Computing results"):
        variables, points = results.posterior_variables(flat.model, keep), points[None]
        best = flat.evaluate(variables, mode.x[None, None]).isel(chain=0, draw=0, drop=True)
        groups = {"posterior": flat.evaluate(variables, points), "mode": best}
        groups |= results.data_groups(flat, points) if keep is None else {}
    remedy = "Check that the data can inform every parameter, or sample with NUTS." if problems else ""
    return (
        groups,
        Verdict(method, tuple(problems), remedy, remarks=tuple(remarks)),
        {
            "objective": -mode.value,
            "log_likelihood": flat.program("likelihood", lambda: [flat.model.observedlogp]).gradient(mode.x)[0],
        },
    )


def _require_finite_start(flat: FlatModel, gradient: Counted) -> None:
    """Name the term and the cell at which the density is not finite."""
    value, slope = gradient(flat.start)
    if np.isfinite(value) and np.isfinite(slope).all():
        return
    model = flat.model
    terms = [*model.basic_RVs, *model.potentials]
    places = []
    for term, values in zip(terms, flat.compile(model.logp(terms, sum=False)).values(flat.start[None]), strict=True):
        if not np.isfinite(values).all():
            cell = np.argwhere(~np.isfinite(values[0]))[0]
            dims = (model.named_vars_to_dims.get(term.name) or ())[: len(cell)]
            where = [
                f"{dim} {model.coords[dim][i]}" for dim, i in zip(dims, cell, strict=False) if model.coords.get(dim)
            ]
            places.append(term.name + (f" at {', '.join(where)}" if where else ""))
    cause = "; ".join(places[:5]) or f"the gradient of {', '.join(flat.names(~np.isfinite(slope))[:5])}"
    raise InputError(
        f"the log density is not finite at the centre of the priors: {cause}. "
        "Check those data, and that the priors and fixed values allow them"
    )
