"""The terms of a model's log density, on the graph as it was written.

`model.logp` rewrites the graph, in case a variable's density has to be derived, and copies it for each variable. In a
large model that takes longer than all else before sampling. It leaves the potentials as they were, so that they no
longer share the stock's dynamics with the likelihood, and a tape computes those twice.
"""

from collections.abc import Sequence

import pymc as pm
from pymc.pytensorf import rvs_in_graph
from pytensor.tensor import TensorVariable


def log_terms(model: pm.Model, variables: Sequence[TensorVariable]) -> list[TensorVariable] | None:
    """The log density of each variable or potential, without Jacobians. None if one of them has to be derived."""
    return _by_values(model, [_term(model, variable) for variable in variables])


def log_density(model: pm.Model, *, jacobian: bool) -> TensorVariable | None:
    """The sum of all the terms."""
    terms = [_term(model, variable) for variable in (*model.basic_RVs, *model.potentials)]
    for rv in model.free_RVs if jacobian else ():
        if transform := model.rvs_to_transforms[rv]:
            terms.append(transform.log_jac_det(model.rvs_to_values[rv], *rv.owner.inputs))
    found = _by_values(model, [pm.math.stack([term.sum() for term in terms]).sum()])
    return found[0] if found else None


def _term(model: pm.Model, variable: TensorVariable) -> TensorVariable:
    return pm.logp(variable, variable, warn_rvs=False) if variable in model.rvs_to_values else variable


def _by_values(model: pm.Model, terms: list[TensorVariable]) -> list[TensorVariable] | None:
    replaced = model.replace_rvs_by_values(terms)
    return None if rvs_in_graph(replaced) else replaced
