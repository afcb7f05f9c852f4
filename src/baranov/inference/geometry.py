"""Learn the shape of a posterior from its mode and curvature, as a transport for NUTS.

The joint mode of a hierarchical model is useless: it sends a standard deviation to zero. So the
spreads are set to the mode of their marginal density, by Laplace's method, and the rest to their
mode given those.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from baranov.inference.bounds import soften
from baranov.inference.funnels import staged
from baranov.inference.optimise import Gradient, Optimum, climb, curvature, inverse_root, maximise
from baranov.inference.ridges import with_bends
from baranov.inference.transport import Transport

PROBE = 0.05  # In posterior standard deviations.
NUDGE = 0.05  # In the log of a spread.
REACH = 4.0  # How far the search may take the log of a spread from its first guess.


@dataclass(frozen=True)
class Conditional:
    """The Laplace approximation at fixed spreads."""

    x: np.ndarray
    root: np.ndarray
    drift: np.ndarray  # How the mode of the rest moves with the spreads.
    log_marginal: float
    slope: np.ndarray
    definite: bool


def learn(
    gradient: Gradient, start: np.ndarray, spreads: np.ndarray, bounded: np.ndarray, summed: np.ndarray
) -> tuple[Transport, bool]:
    """A transport for this log density, and whether it rests on a true maximum."""
    mode, softness = maximise(gradient, start, ~spreads, tolerance=1e-3), np.zeros(len(start))
    if ((bounded | summed) & ~spreads).any():
        gradient, start, softness = soften(gradient, mode, bounded, summed)
        mode = maximise(gradient, start, ~spreads, tolerance=1e-3)
    if not spreads.any():
        none, turns = np.zeros((0, len(start))), np.array([mode.root], np.float32, order="C")
        plain = Transport(
            np.arange(len(start)),
            mode.x,
            softness,
            np.zeros((0, 0)),
            np.zeros((0, 2)),
            none,
            none,
            turns,
            none[:, None][:, :0],
        )
        return plain, mode.converged

    centre = marginal_mode(gradient, mode.x, spreads)
    nudged = [
        _conditional(gradient, centre, spreads, centre.x[spreads] + NUDGE * step) for step in np.eye(spreads.sum())
    ]
    precision = np.array([(centre.slope - other.slope) / NUDGE for other in nudged])
    values, vectors = linalg.eigh((precision + precision.T) / 2)
    spread_root = vectors / np.sqrt(np.maximum(values, 0.5))
    transport = staged(gradient, centre.x, spreads, softness, centre.root, centre.drift, spread_root)
    return with_bends(gradient, transport, ~spreads, centre.root), centre.definite


def reported_mode(gradient: Gradient, start: np.ndarray, spreads: np.ndarray, bounded: np.ndarray) -> Optimum:
    """The mode, with any spreads held at their marginal mode."""
    x = marginal_mode(gradient, start, spreads).x if spreads.any() else start
    return maximise(gradient, x, ~spreads, bounded, tolerance=1e-10)


def marginal_mode(gradient: Gradient, start: np.ndarray, spreads: np.ndarray) -> Conditional:
    """The mode of the spreads with the rest integrated out, and the mode of the rest there."""
    first = maximise(gradient, start, ~spreads, tolerance=1e-3)
    best = _expand(gradient, first.x, spreads)
    unit = 0.25  # L-BFGS takes a first step of length 1.

    def loss(z: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal best
        tried = _conditional(gradient, best, spreads, start[spreads] + unit * z)
        if not (tried.definite and np.isfinite(tried.log_marginal) and np.isfinite(tried.slope).all()):
            return 100 - best.log_marginal, np.zeros_like(z)
        if tried.log_marginal > best.log_marginal or not best.definite:
            best = tried
        return -tried.log_marginal, -unit * tried.slope

    k = int(spreads.sum())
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


def _conditional(gradient: Gradient, near: Conditional, spreads: np.ndarray, values: np.ndarray) -> Conditional:
    x = near.x.copy()
    x[spreads] = values
    return _expand(gradient, climb(gradient, x, ~spreads, near.root), spreads)


def _expand(gradient: Gradient, x: np.ndarray, spreads: np.ndarray) -> Conditional:
    rest = ~spreads
    value, slope = gradient(x)
    rows = curvature(gradient, x, rest, central=False)
    precision = (rows[:, rest] + rows[:, rest].T) / 2
    root, definite = inverse_root(precision)
    drift = -root @ (root.T @ rows[:, spreads])
    # The gradient of half the log determinant is a sum of second differences along the whitened axes.
    bend, probe = np.zeros_like(x), np.zeros_like(x)
    for axis in root.T:
        probe[rest] = PROBE * axis
        bend += gradient(x + probe)[1] + gradient(x - probe)[1] - 2 * slope
    total = slope + bend / (2 * PROBE**2)
    log_marginal = value + np.linalg.slogdet(root)[1]
    return Conditional(x, root, drift, log_marginal, total[spreads] + total[rest] @ drift, definite)
