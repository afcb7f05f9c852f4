"""SAM's estimator (Nielsen & Berg 2014) on our graph: maximum likelihood, with the states integrated out.

The states are the logs of N and F. No parameter has a prior, and the first year's states have no density.
"""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from threadpoolctl import threadpool_limits

from baranov.analyses.refitting import Model
from baranov.analyses.verify.marginal_likelihood import maximise_marginal
from baranov.analyses.verify.reproduction import Reproduction
from baranov.assessment import Assessment
from baranov.blocks.arrays import Tensor
from baranov.blocks.metadata import Innovations, Labels, Observation, read
from baranov.errors import InputError
from baranov.inference.mode.marginal import marginal_mode
from baranov.inference.program import FlatModel, vouch_for
from baranov.inference.transport.geometry import sparsity_of

FIRST_STATES = ("initial_numbers", "_initial_f")
ANY_CORRELATION = {"dist": "Uniform", "lower": -1, "upper": 1}
RUNAWAY = 8.0  # A first-year state whose log moves this far when the priors go has no maximum.
ANCHOR_SD = 3.0
F_ROUNDING = 0.0005  # SAM's summary gives mean F to three decimals.


def reproduce(assessment: Assessment) -> Reproduction:
    model = Model.of(assessment).build(_whole_ranges(assessment)).model
    missing = _missing_values(model, assessment)
    flat = FlatModel(model)
    processes = [rv for rv in model.free_RVs if read(rv, Innovations).standardised is not None]
    first_states = [rv for rv in model.free_RVs if rv.name.endswith(FIRST_STATES)]
    states = [*processes, *missing, *first_states]
    if strays := [
        rv.name for rv in model.free_RVs if rv not in states and rv.name.endswith(("_steps", "_effects", "_shocks"))
    ]:
        raise InputError(
            f"{assessment._source}: SAM has no such process as {strays[0]}; verify the file as it was imported"
        )

    terms = {rv.name: model.logp([rv], jacobian=False) for rv in (*processes, *missing)}
    for rv in model.observed_RVs:  # SAM's densities are those of the logs.
        terms[rv.name] = model.logp([rv]) + (model[f"{rv.name}_mask"] * pt.log(model.rvs_to_values[rv])).sum()
    with threadpool_limits(1), np.errstate(all="ignore"):
        prior_fit, hyperparameters = flat.mode_density, flat.hyperparameters
        start = marginal_mode(prior_fit.gradient, flat.start, hyperparameters, sparsity_of(prior_fit, hyperparameters))
        likelihood, random = flat.compile([sum(terms.values())]), flat.elements(states)
        found = maximise_marginal(likelihood, start.x, random)
        if (loose := random & (np.abs(found.x - start.x) > RUNAWAY) & flat.elements(first_states)).any():
            values = pt.concatenate([value.ravel() for value in flat.shapes])[np.flatnonzero(loose)]
            anchor = -0.5 * (((values - start.x[loose]) / ANCHOR_SD) ** 2).sum()
            found = maximise_marginal(flat.compile([sum(terms.values()) + anchor]), start.x, random)
        at_optimum = flat.compile(list(terms.values())).values(found.x[None])
        results = flat.evaluate([model["spawning_biomass"], model["fishing_mortality"]], found.x[None, None])

    parts = {name: -float(value[0]) for name, value in zip(terms, at_optimum, strict=True)}
    by_year: dict[Any, pd.Series] = {name: values[0, 0].to_series() for name, values in results.items()}
    return Reproduction(
        "by SAM's estimator: maximum likelihood without priors, with N and F integrated out by Laplace's method",
        by_year["spawning_biomass"],
        objective=None if loose.any() else found.objective,
        terms={} if loose.any() else parts | {"integration": found.objective - sum(parts.values())},
        other_series={"fishing_mortality": (by_year["fishing_mortality"], F_ROUNDING)},
        notes=(*assessment._spec.notes, *_of_loose_states(flat, loose)),
        converged=found.converged,
    )


def _of_loose_states(flat: FlatModel, loose: np.ndarray) -> list[str]:
    if not loose.any():
        return []
    cells = []
    for name in flat.names(loose):
        ages = np.array(flat.model.coords[flat.model.named_vars_to_dims[name][0]])
        cells.append(f"{name} at age {', '.join(map(str, ages[loose[flat.elements([flat.model[name]])]]))}")
    return [
        f"These data leave SAM's likelihood no maximum, since nothing holds {' or '.join(cells)} above 0. It was given "
        "a vague prior, and so there is no objective. If SAM's script replaced zeros in the data, which its "
        "configuration does not record, do the same with the fleet's `zeros` and `zero_ages`."
    ]


def _missing_values(model: pm.Model, assessment: Assessment) -> list[Tensor]:
    """SAM takes the errors of missing values as random effects too.

    Laplace's method removes them exactly, and so they are needed only where their variance follows the states.
    """
    errors = []
    for rv in model.observed_RVs:
        about, attrs = read(rv, Observation), read(rv, Labels).attrs
        if about.linked_sd is not None and about.cells is not None:
            years = assessment._tables[attrs["table"]].only("fleet", [attrs["fleet"]]).labels("year")
            cells = (~(about.cells > 0) & about.cells["year"].isin(years)).values
            if cells.any():
                with model:
                    errors.append(pm.Normal(f"{rv.name}_missing", 0, about.linked_sd[cells.nonzero()]))
    vouch_for(model)
    return errors


def _whole_ranges(assessment: Assessment) -> dict[str, Any]:
    """Our default priors hold these correlations above 0, and SAM does not."""
    spec: Any = assessment._spec
    if spec.model != "catch-at-age":
        raise InputError(f"{assessment._source}: model: SAM's estimator needs the catch-at-age model")
    keys = [f"fleets.{name}.f_walk.rho" for name, x in spec.fisheries.items() if x.f_walk and x.f_walk.rho is None]
    if spec.recruitment.process == "ar1" and spec.recruitment.rho is None:
        keys.append("recruitment.rho")
    return dict.fromkeys(keys, ANY_CORRELATION)
