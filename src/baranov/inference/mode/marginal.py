"""The mode of a hierarchical model.

The joint mode is useless: it sends a standard deviation to zero. So the
hyperparameters are set to the mode of their marginal density, by Laplace's method, and the rest to their
mode given those.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from baranov.inference.mode.optimise import Gradient, Optimum, Root, climb, curvature, inverse_root, maximise
from baranov.inference.sparse.hessian import SparseRoot, Sparsity

PROBE = 0.05  # In posterior standard deviations.
REACH = 4.0  # How far the search may take the log of a hyperparameter from its first guess.


@dataclass(frozen=True)
class Conditional:
    """The Laplace approximation at fixed hyperparameters."""

    x: np.ndarray
    root: Root
    drift: np.ndarray  # How the mode of the rest moves with the hyperparameters.
    log_marginal: float
    slope: np.ndarray
    definite: bool
    sparsity: Sparsity | None


def reported_mode(
    gradient: Gradient,
    start: np.ndarray,
    hyperparameters: np.ndarray,
    bounded: np.ndarray,
    sparsity: Sparsity | None = None,
) -> Optimum:
    """The mode, with any hyperparameters held at their marginal mode."""
    x = marginal_mode(gradient, start, hyperparameters, sparsity).x if hyperparameters.any() else start
    return maximise(gradient, x, ~hyperparameters, bounded, tolerance=1e-10, sparsity=sparsity)


def marginal_mode(
    gradient: Gradient, start: np.ndarray, hyperparameters: np.ndarray, sparsity: Sparsity | None = None
) -> Conditional:
    """The mode of the hyperparameters with the rest integrated out, and the mode of the rest there."""
    first = maximise(gradient, start, ~hyperparameters, tolerance=1e-3, sparsity=sparsity)
    best = expand(gradient, first.x, hyperparameters, sparsity)
    unit = 0.25  # L-BFGS takes a first step of length 1.

    def loss(z: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal best
        tried = conditional_mode(gradient, best, hyperparameters, start[hyperparameters] + unit * z)
        if not (tried.definite and np.isfinite(tried.log_marginal) and np.isfinite(tried.slope).all()):
            return 100 - best.log_marginal, np.zeros_like(z)
        if tried.log_marginal > best.log_marginal or not best.definite:
            best = tried
        return -tried.log_marginal, -unit * tried.slope

    k = int(hyperparameters.sum())
    scaled = 1 / max(1.0, float(np.linalg.norm(unit * best.slope)))  # With bounds, the first step is the slope.
    optimize.minimize(
        lambda z: tuple(scaled * part for part in loss(z)),
        np.zeros(k),
        jac=True,
        method="L-BFGS-B",
        bounds=[(-REACH / unit, REACH / unit)] * k,
        options={"maxfun": 60, "gtol": 0.05 * scaled, "ftol": 1e-9, "maxls": 6, "maxcor": 30},
    )
    return best


def conditional_mode(
    gradient: Gradient, near: Conditional, hyperparameters: np.ndarray, values: np.ndarray
) -> Conditional:
    x = near.x.copy()
    x[hyperparameters] = values
    return expand(gradient, climb(gradient, x, ~hyperparameters, near.root), hyperparameters, near.sparsity)


def expand(gradient: Gradient, x: np.ndarray, hyperparameters: np.ndarray, sparsity: Sparsity | None) -> Conditional:
    rest = ~hyperparameters
    value, slope = gradient(x)
    root: Root
    if sparsity:
        root = SparseRoot(sparsity, sparsity.precision(gradient, x), rest)
        log_determinant, definite = root.log_determinant, root.definite
        across = curvature(gradient, x, hyperparameters)[:, rest].T
        total = slope + sparsity.slope_of_log_root(gradient, x, root)
    else:
        rows = curvature(gradient, x, rest, central=False)
        root, definite = inverse_root(rows[:, rest])
        log_determinant, across = np.linalg.slogdet(root)[1], rows[:, hyperparameters]
        # The gradient of that is a sum of second differences along the whitened axes.
        bend, probe = np.zeros_like(x), np.zeros_like(x)
        for axis in root.T:
            probe[rest] = PROBE * axis
            bend += gradient(x + probe)[1] + gradient(x - probe)[1] - 2 * slope
        total = slope + bend / (2 * PROBE**2)
    drift = -(root @ (root.T @ across))
    marginal_slope = total[hyperparameters] + total[rest] @ drift
    return Conditional(x, root, drift, value + log_determinant, marginal_slope, definite, sparsity)
