"""One-step-ahead residuals and process residuals (Thygesen et al. 2017), from the model made linear about its fit.

A one-step-ahead residual is the error in predicting an observation from all those before it, in predictive SDs.
Hyperparameters are held, and everything else is integrated out. Let r be the standardised residuals at the fit, J
their gradients and H the posterior precision. Then I - J H^-1 J' is the precision of the observations with the states
integrated out. With its triangular root U, taken from the last observation to the first, the residuals are U^-1 r.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from scipy import linalg

from baranov.analyses.graph.sources import KEYS, Source, cell_labels
from baranov.blocks.arrays import Tensor
from baranov.blocks.metadata import Innovations, Observation, read
from baranov.errors import InputError
from baranov.inference.mode.optimise import curvature
from baranov.inference.program import FlatModel, Program, label

MOST_PARAMETERS, MOST_CELLS = 3000, 4000
STEP = 1e-6
BLOCK = 100  # Parameters moved at a time, which bounds the memory.
WEAKENED, WIDENED = 0.01, 2.0  # A prediction rests on the priors if with that weight on them its SD grows so much.
COLUMNS = ("source", *KEYS, "place", "time", "residual")


@dataclass(frozen=True)
class Sequential:
    """Tables of `COLUMNS`. A residual is blank where no earlier data can predict its observation."""

    observations: pd.DataFrame
    processes: pd.DataFrame

    @classmethod
    def none(cls) -> "Sequential":
        return cls(pd.DataFrame(columns=COLUMNS), pd.DataFrame(columns=COLUMNS))


def sequential_residuals(flat: FlatModel, sources: list[Source], x: np.ndarray, rng: np.random.Generator) -> Sequential:
    """About the point x. They are of the normal and lognormal sources, given all of any others."""
    model, free = flat.model, ~flat.hyperparameters
    sources = [one for one in sources if read(one.variable, Observation).gaussian and one.cells["year"].notna().all()]
    shocks = {rv: own for rv in model.free_RVs if (own := _innovations(flat, rv)) is not None}
    if not sources or not shocks:
        return Sequential.none()
    cells = pd.concat([source.cells for source in sources], ignore_index=True)
    if free.sum() > MOST_PARAMETERS or len(cells) > MOST_CELLS:
        raise InputError(f"the model passes the limit of {MOST_PARAMETERS:,} parameters or {MOST_CELLS:,} observations")

    @cache
    def squared() -> Tensor:
        fitted = [model[f"{source.name}_residual"].ravel()[np.flatnonzero(source.used)] for source in sources]
        return model.replace_rvs_by_values([pt.concatenate([*fitted, *(own.ravel() for own in shocks.values())])])[0]

    residuals, jacobian = _linearised(flat.program("standardised residuals", lambda: [squared()]), x, free)
    rest = flat.program("all but the squares", lambda: [model.logp() + 0.5 * (squared() ** 2).sum()]).gradient
    of_rest, of_squares = _semidefinite(curvature(rest, x, free, central=False)[:, free]), jacobian.T @ jacobian

    root = _root(of_squares + of_rest)
    to_mode = linalg.cho_solve((root, True), rest(x)[1][free] - residuals @ jacobian)
    residuals = residuals + jacobian @ to_mode
    order = np.argsort(cells["time"].to_numpy(), kind="stable")
    upper = _sequential_root(root, jacobian[order])
    vague = np.diag(upper) > WIDENED * np.diag(
        _sequential_root(_root(of_squares + WEAKENED * of_rest), jacobian[order])
    )
    one_step = np.where(vague, np.nan, linalg.solve_triangular(upper, residuals[order]))
    cells.loc[order, "residual"] = one_step

    # One draw of the states from their posterior is a draw from their prior, if the model is right.
    drawn = residuals + jacobian @ linalg.solve_triangular(root.T, rng.standard_normal(len(root)))
    processes = pd.concat([_labels(flat, rv) for rv in shocks], ignore_index=True).assign(residual=drawn[len(cells) :])
    return Sequential(cells[list(COLUMNS)], processes[list(COLUMNS)])


def _innovations(flat: FlatModel, rv: Any) -> Tensor | None:
    """Those that a latent process states, or else the standardised values of normal variables by year."""
    stated, dims = read(rv, Innovations).standardised, flat.model.named_vars_to_dims.get(rv.name) or ()
    by_year = any(str(dim).endswith("year") for dim in dims)
    if stated is not None or not by_year or getattr(rv.owner.op, "name", "") != "normal":
        return stated
    mean, sd = rv.owner.op.dist_params(rv.owner)
    return (rv - mean) / sd


def _labels(flat: FlatModel, rv: Any) -> pd.DataFrame:
    shape = flat.shapes[flat.model.rvs_to_values[rv]]
    return cell_labels(flat.model, rv, label(flat.model, rv, np.zeros(shape)), np.ones(shape, bool))


def _linearised(program: Program, x: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    here, elements, columns = program.values(x[None])[0][0], np.flatnonzero(free), []
    for first in range(0, len(elements), BLOCK):
        moved = np.tile(x, (len(elements[first : first + BLOCK]), 1))
        moved[np.arange(len(moved)), elements[first : first + BLOCK]] += STEP
        columns.append((program.values(moved)[0] - here) / STEP)
    jacobian = np.concatenate(columns).T
    if not np.isfinite(jacobian).all():
        raise InputError("a residual is not finite at the fit")
    return here, jacobian


def _semidefinite(precision: np.ndarray) -> np.ndarray:
    """Without any direction of negative curvature. Most parameters have no part in it."""
    result, held = np.zeros(precision.shape), np.flatnonzero(np.abs(precision).max(axis=1) > 1e-4)
    values, vectors = linalg.eigh(((precision + precision.T) / 2)[np.ix_(held, held)])
    result[np.ix_(held, held)] = vectors * np.maximum(values, 0) @ vectors.T
    return result


def _root(precision: np.ndarray) -> np.ndarray:
    try:
        return linalg.cholesky(precision + 1e-4 * np.eye(len(precision)), lower=True)
    except linalg.LinAlgError:
        raise InputError("the posterior's precision is not positive definite") from None


def _sequential_root(root: np.ndarray, jacobian: np.ndarray) -> np.ndarray:
    """Upper triangular. Its diagonal is each observation's own SD over its predictive SD."""
    whitened = linalg.solve_triangular(root, jacobian.T, lower=True)
    marginal = (1 + 1e-10) * np.eye(len(jacobian)) - whitened.T @ whitened
    try:
        return linalg.cholesky(marginal[::-1, ::-1], lower=True)[::-1, ::-1]
    except linalg.LinAlgError:
        raise InputError("some data are fitted too closely for their predictions to be computed") from None
