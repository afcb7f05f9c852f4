"""Read the priors in force from a built graph."""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import ancestors

from baranov.blocks.metadata import PriorNote, read
from baranov.blocks.priors import DISTRIBUTIONS


def priors_in_force(model: pm.Model) -> pd.DataFrame:
    """One row for each free variable and each penalty: `parameter, size, prior, source`."""
    rows = [(rv.name, _size(model, rv), _distribution(model, rv), _source(rv)) for rv in model.free_RVs]
    rows += [(penalty.name, 0, "penalty", _source(penalty)) for penalty in model.potentials]
    return pd.DataFrame(rows, columns=["parameter", "size", "prior", "source"])


def _source(variable: Any) -> str:
    return read(variable, PriorNote).source


def _size(model: pm.Model, rv: Any) -> int:
    dims = model.named_vars_to_dims.get(rv.name) or ()
    if len(dims) == rv.ndim and all(model.coords.get(dim) for dim in dims):
        return int(np.prod([len(model.coords[dim]) for dim in dims]))
    return int(np.prod(_value(rv.shape)))


def _distribution(model: pm.Model, rv: Any) -> str:
    op = rv.owner.op
    form = read(rv, PriorNote).form
    if form is not None:
        return form
    if getattr(op, "extended_signature", "") is None:  # PyMC cannot say which inputs are its arguments.
        return str(op._print_name[0])
    name = {"Lognormal": "LogNormal", "InvGamma": "InverseGamma"}.get(op._print_name[0], op._print_name[0])
    values = [_argument(model, argument) for argument in op.dist_params(rv.owner)]
    # PyTensor holds a scale where PyMC takes a rate, and gives the half-normal a location.
    keys = {
        "Gamma": ("alpha", "scale"),
        "Exponential": ("scale",),
        "HalfNormal": ("mu", "sigma"),
        "TruncatedNormal": ("mu", "sigma", "lower", "upper"),
    }.get(name)
    keys = keys or DISTRIBUTIONS.get(name, ((),))[0]
    if len(keys) != len(values):
        return f"{name}({', '.join(values)})"
    return f"{name}({', '.join(f'{key}={value}' for key, value in zip(keys, values, strict=True))})"


def _argument(model: pm.Model, argument: Any) -> str:
    parents = [v.name for v in ancestors([argument], blockers=model.free_RVs) if v in model.free_RVs]
    if parents:
        return f"f({', '.join(parents)})"
    values = _value(argument)
    low, high = np.min(values), np.max(values)
    return f"{low:.4g}" if low == high else f"{low:.4g} to {high:.4g}"


def _value(variable: Any) -> np.ndarray:
    """The value of a graph of constants, without the cost of compiling it."""
    if variable.owner is None:
        return variable.data if isinstance(variable, Constant) else variable.get_value()
    node = variable.owner
    results: list[list[Any]] = [[None] for _ in node.outputs]
    node.op.perform(node, [_value(argument) for argument in node.inputs], results)
    return results[variable.index][0]
