"""`diagnose`: the checks that need no refit."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from arviz_stats.base import array_stats
from threadpoolctl import threadpool_limits

from baranov.analyses.diagnose import (
    flags,
    predictive,
    prior_conflict,
    residual_tests,
    residuals,
    sample_sizes,
    sensitivity,
)
from baranov.analyses.diagnose.key_quantities import key_quantities, stock_name
from baranov.analyses.diagnose.one_step import Sequential, sequential_residuals
from baranov.analyses.diagnose.replay import REPLICATES, Replay, Replayed
from baranov.analyses.diagnose.sequential_tests import sequential_tests
from baranov.analyses.graph import loo
from baranov.analyses.graph.points import points_of, thinned, unconstrained
from baranov.analyses.graph.sources import KEYS, sources_of
from baranov.analyses.profile.api import profile_of
from baranov.assessment import rebuild
from baranov.errors import InputError
from baranov.findings import Findings
from baranov.inference.program import FlatModel
from baranov.inference.progress import Stages
from baranov.run import Run

MAX_VALUES = 12_000_000  # Draws times cells, of which a few arrays are held at once.
RELIABLE_SHARE = 0.8  # With fewer points truly left out, PIT values are not tested for uniformity.
POINT_COLUMNS = ("source", *KEYS, "place", "elpd", "p_loo", "pareto_k", "reliable", "shift")
PROFILE_COLUMNS = ("quantity", "unit", "value", "total", "priors")


def diagnose(run: Run, *, profile: bool = True, seed: int = 1, progress: bool = True) -> Findings:
    """Check a fit against its data and its priors, and say what deserves attention.

    The tables are `checks/attention`, `sources`, `residuals`, `residual_groups`, `tests`, `sample_sizes`, `predictive`,
    `loo`, `prior_posterior`, `sensitivity`, `profile`, `one_step`, `process` and `sequential_tests`, all under
    `checks/`. `docs/checks.md` explains them.
    """
    if seed < 0:
        raise InputError(f"seed must be at least 0, not {seed}")
    return diagnose_model(rebuild(run).model, run.trace, profile=profile, seed=seed, stages=Stages(progress))


def diagnose_model(
    model: pm.Model, trace: xr.DataTree, *, profile: bool = True, seed: int = 1, stages: Stages | None = None
) -> Findings:
    """The same for any PyMC model and a fit of it."""
    stages, rng, notes = stages or Stages(show=False), np.random.default_rng(seed), []
    if not (sources := sources_of(model)):
        raise InputError("this model has no observed variable, so there is nothing to check it against")
    most = int(np.clip(MAX_VALUES // sum(len(source.cells) for source in sources), 1000, loo.MAX_DRAWS))
    posterior = thinned(trace["posterior"].to_dataset(), most)
    fitted = trace["mode"].to_dataset() if "mode" in trace.children else posterior

    with threadpool_limits(1), np.errstate(all="ignore"):
        with stages.stage("replay", "Replaying the draws"):
            flat, points = FlatModel(model), points_of(model, fitted)
            replay = Replay(flat, sources, rng)
            priors, replayed = replay.posterior(points)
        with stages.stage("prior", "Drawing from the priors"):
            prior = predictive.prior_draws(model, REPLICATES, rng)
            unfitted = replay.predict(unconstrained(model, prior)) if prior else {}
        with stages.stage("one-step", "Predicting each observation from those before it"):
            try:
                sequential = sequential_residuals(
                    flat, sources, np.median(points, axis=0), np.random.default_rng([seed, 1])
                )
            except InputError as error:
                sequential = Sequential.none()
                notes.append(f"There are no one-step-ahead or process residuals: {error}.")
        with stages.stage("checks", "Checking residuals and sensitivity"):
            sampled, quantities = len(points) >= loo.MIN_DRAWS, {}
            if sampled:
                known = {"constant_data": trace["constant_data"].to_dataset()} if "constant_data" in trace else {}
                quantities = key_quantities(xr.DataTree.from_dict({"posterior": posterior, **known}), rng)
            terms = {(name, prior_conflict.kind_of(model, model[name])): logp for name, logp in priors.items()}
            terms |= {(one.source.name, "data"): one.log_likelihood.sum(axis=1) for one in replayed}
            tables = _data_tables(replayed, unfitted, quantities, sampled, rng, sequential.observations)
            tables |= {"one_step": sequential.observations, "process": sequential.processes}
            tables["sequential_tests"] = sequential_tests(sequential)
            tables["prior_posterior"] = prior_conflict.prior_against_posterior(model, posterior, prior)
            tables["sensitivity"] = sensitivity.power_scaling(
                quantities, terms if sampled else {}, posterior.sizes["chain"]
            )
    tables["profile"] = pd.DataFrame(columns=PROFILE_COLUMNS)
    if profile:
        with stages.stage("profile", "Profiling the stock's size"):
            try:
                tables["profile"] = _profile(flat, trace)
            except InputError as error:
                notes.append(f"There is no profile: {error}.")

    listed = flags.attention(tables, sampled)
    notes = [*_limits(model, tables, sampled, bool(prior)), *notes]
    notes += flags.reliance(tables["sensitivity"], tables["loo"])
    notes += [f"Attention: {text}" for text in listed["finding"]] or ["Nothing in these checks calls for attention."]
    tables = {f"checks/{name}": table for name, table in {"attention": listed, **tables}.items()}
    settings = {"seed": seed, "draws": len(points), "stake": next(iter(quantities), "")}
    return Findings("diagnosis", tables, notes, trace.attrs.get("warning", ""), settings)


def _data_tables(
    replayed: Iterable[Replayed],
    unfitted: dict[str, np.ndarray],
    quantities: dict[str, np.ndarray],
    sampled: bool,
    rng: np.random.Generator,
    one_step: pd.DataFrame,
) -> dict[str, pd.DataFrame]:
    cells, series, points, summaries, tests, sizes = [], [], [], [], [], []
    for one in replayed:
        source, left_out = one.source, loo.loo(one.log_likelihood, one.source.weight) if sampled else None
        pit = residuals.pit_values(one, left_out, rng)
        scores, compositions = residuals.realised(one, pit), sample_sizes.Compositions.of(one)
        cells.append(residuals.residual_table(one, pit, left_out))
        ahead = one_step.loc[one_step["source"] == source.name, "residual"].to_numpy(float)
        if len(ahead) and cells[-1]["reliable"].mean() < RELIABLE_SHARE:
            cells[-1] = residuals.with_one_step(cells[-1], ahead)
        tests += residual_tests.pattern_tests(
            source.cells, scores, compositions.mean_errors() if compositions else None
        )
        sizes += compositions.effective_sizes() if compositions else []
        drawn = {"prior": unfitted.get(source.name, one.replicates[:0]), "posterior": one.replicates}
        series.append(predictive.series(source, drawn))

        summary: dict[str, Any] = {"source": source.name, "cells": len(source.cells), "rms": np.nan, "pit_p": np.nan}
        if (held := np.isfinite(pit)).any():
            summary["rms"] = np.median(np.sqrt(np.mean(scores[:, held] ** 2, axis=1)))
        if held.any() and cells[-1]["reliable"].mean() >= RELIABLE_SHARE:
            summary["pit_p"] = float(array_stats.uniformity_test(residuals.tested(cells[-1])["pit"].to_numpy())[0])
        for stage, replicates in drawn.items():
            summary |= {f"{stage}_{key}": x for key, x in predictive.coverage(source, replicates).items()}
        summary |= {"weight": source.weight} if "weight" in source.attrs else {}
        if left_out:
            summary |= left_out.totals()
            stake = next(iter(quantities.values()), np.zeros(len(one.log_likelihood)))
            points.append(loo.influence(source.points(), left_out, sensitivity.on_its_scale(stake)))
        summaries.append(summary)
    every_cell = pd.concat(cells, ignore_index=True)
    return {
        "sources": pd.DataFrame(summaries),
        "residuals": every_cell,
        "residual_groups": residuals.grouped(every_cell),
        "tests": residual_tests.adjusted(tests),
        "sample_sizes": pd.DataFrame(sizes, columns=sample_sizes.COLUMNS),
        "predictive": pd.concat(series, ignore_index=True),
        "loo": pd.concat(points, ignore_index=True) if points else pd.DataFrame(columns=POINT_COLUMNS),
    }


def _profile(flat: FlatModel, trace: xr.DataTree) -> pd.DataFrame:
    posterior = trace["posterior"].to_dataset()
    if not (name := stock_name(posterior)):
        raise InputError("the model reports no biomass by year; `baranov profile` takes any other quantity")
    found = profile_of(flat, trace, name, {"year": int(posterior[name][0, 0].dropna("year")["year"][-1])})
    if not found.converged and "NOT CONVERGED" not in trace.attrs.get("warning", ""):
        raise InputError("the optimiser found no mode")
    about, curve = found["profile_intervals"].iloc[0], found["profile"].drop(columns="warning", errors="ignore")
    curve.insert(0, "quantity", about["quantity"].replace(", year", " in"))
    curve.insert(1, "unit", about["unit"])
    return curve


def _limits(model: pm.Model, tables: dict[str, pd.DataFrame], sampled: bool, has_prior: bool) -> Iterable[str]:
    """What could not be checked, or only roughly."""
    sources = tables["sources"]
    if not sampled:
        yield f"LOO and sensitivity need at least {loo.MIN_DRAWS} draws by NUTS, so they are left out."
    elif bad := int(sources["unreliable"].sum()):
        worst = sources.loc[sources["unreliable"].idxmax(), "source"]
        yield (
            f"LOO is unreliable at {bad:,} of {int(sources['points'].sum()):,} points, most often in {worst}. "
            "The fit follows those closely, so its skill there is overstated."
        )
    replaced = tables["residuals"].query("method == 'one-step'")["source"].unique()
    if len(replaced):
        yield f"One-step-ahead residuals stand in for those of LOO in {', '.join(replaced)}."
    if not has_prior:
        yield "A prior cannot be drawn from, so there is no prior predictive check."
    elif model.potentials:
        yield f"Draws from the priors take no account of {', '.join(term.name for term in model.potentials)}."
    if len(blind := sources.loc[sources["rms"].isna(), "source"]):
        yield f"There are no residuals of {', '.join(blind)}: the likelihood has no generator."
