"""Profile intervals about the mode."""

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import xarray as xr
from scipy import stats
from threadpoolctl import threadpool_limits

from baranov.analyses.graph.points import points_of, thinned
from baranov.assessment import rebuild
from baranov.blocks.metadata import Labels, Misfit, read
from baranov.errors import InputError, suggest
from baranov.findings import Findings
from baranov.inference.mode import resampling
from baranov.inference.mode.marginal import reported_mode
from baranov.inference.program import FlatModel
from baranov.inference.transport.geometry import sparsity_of
from baranov.run import Run

LEVELS = (0.8, 0.95)


def profile(run: Run, quantity: str = "biomass", **labels: int | str) -> Findings:
    """The profile of one positive quantity, in all and by source of data, with its 80% and 95% intervals.

    `labels` pick its cell, as in `year=1998`; a label that is left out is the last.
    """
    return profile_of(FlatModel(rebuild(run).model), run.trace, quantity, labels)


def profile_of(flat: FlatModel, trace: xr.DataTree, quantity: str, labels: dict[str, int | str]) -> Findings:
    """The search for the mode starts from the fit, so that it stays with the same one of any rivals."""
    model = flat.model
    known = [variable.name for variable in (*model.free_RVs, *model.deterministics)]
    if quantity not in known:
        raise InputError(f"this run has no quantity '{quantity}'; {suggest(quantity, known)}")
    dims, cell = model.named_vars_to_dims.get(quantity, ()), {}
    if len(dims) != model[quantity].ndim or not all(model.coords.get(dim) for dim in dims):
        raise InputError(f"{quantity} has a dimension without labels, so no cell of it can be chosen")
    labels = {next((dim for dim in dims if dim.endswith(f"_{key}")), key): x for key, x in labels.items()}
    if "year" in dims and quantity in trace["posterior"].data_vars:  # The last year may have numbers, but no F.
        years = trace["posterior"].dataset[quantity][0, 0].dropna("year", how="all")["year"].values
        labels = {"year": int(years[-1])} | labels if len(years) else labels
    for dim in {*dims, *labels}:
        if dim not in dims or labels.get(dim, model.coords[dim][-1]) not in model.coords[dim]:
            raise InputError(f"{quantity} has no {dim} {labels[dim]}")
        cell[dim] = labels.get(dim, model.coords[dim][-1])
    value = model[quantity][tuple(model.coords[dim].index(cell[dim]) for dim in dims)]

    with threadpool_limits(1), np.errstate(all="ignore"):
        fitted = trace["mode"].dataset if "mode" in trace.children else thinned(trace["posterior"].dataset, 400)
        start = np.median(points_of(model, fitted), axis=0)
        density = flat.mode_density
        gradient, sparsity = density.gradient, sparsity_of(density, flat.hyperparameters)
        mode = reported_mode(gradient, start, flat.hyperparameters, flat.bounded, sparsity)
        points, roots = resampling.profile(flat, gradient, mode, pt.log(value))
        terms = [term.sum() for term in flat.log_terms(model.observed_RVs)]
        cohorts = [rv for rv in model.free_RVs if read(rv, Misfit).term.endswith("recruitment")]
        if cohorts:
            terms += flat.at_mode([pt.add(*(term.sum() for term in flat.log_terms(cohorts)), 0.0)])
        values, *sources = flat.compile([*model.replace_rvs_by_values([value]), *terms]).values(points)

    best = int(np.argmin(np.abs(roots)))
    names = [*(rv.name for rv in model.observed_RVs), *(["recruitment_deviations"] if cohorts else [])]
    parts = {name: 2 * (logp[best] - logp) for name, logp in zip(names, sources, strict=True)}
    curve = pd.DataFrame({"value": values, "total": roots**2, **parts, "priors": roots**2 - sum(parts.values())})
    unit = read(model[quantity], Labels).attrs.get("units", "")
    name = quantity + "".join(f", {dim} {cell[dim]}" for dim in dims)
    rows = []
    for level in LEVELS:
        z = stats.norm.ppf(0.5 + level / 2)
        ends = np.exp(np.interp([-z, z], np.maximum.accumulate(roots), np.log(values), left=np.nan, right=np.nan))
        rows.append(
            {
                "quantity": name,
                "unit": unit,
                "estimate": values[best],
                "level": level,
                "lower": ends[0],
                "upper": ends[1],
            }
        )
    notes = ["Twice the fall in log density from the mode, with all else refitted. An empty limit was not reached."]
    warning = "; ".join(
        dict.fromkeys(
            filter(None, [*trace.attrs.get("warning", "").split("; "), "NOT CONVERGED" * (not mode.converged)])
        )
    )
    return Findings("profile", {"profile": curve, "profile_intervals": pd.DataFrame(rows)}, notes, warning)
