"""Maximum likelihood with random effects, which are integrated out by Laplace's method."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from baranov.inference.mode.marginal import Conditional, expand
from baranov.inference.mode.optimise import maximise
from baranov.inference.program import Program
from baranov.inference.transport.geometry import sparsity_of

NUDGE = 1e-3  # In each fixed effect, for the curvature.
FLATTEST = 0.05  # A variance that tends to 0 leaves its log no curvature at all.
ROUNDS, STEPS = 6, 60
GAIN = 2e-4  # The search ends when a Newton step promises less than this,
STALLED = 5e-3  # or than this, if the line search can find nothing more.


@dataclass(frozen=True)
class Estimate:
    x: np.ndarray
    objective: float
    """Minus the log of the marginal likelihood."""
    converged: bool


def maximise_marginal(likelihood: Program, start: np.ndarray, random: np.ndarray) -> Estimate:
    """Rounds of BFGS in the fixed effects, each whitened afresh by their curvature."""
    gradient, fixed, sparsity = likelihood.gradient, ~random, sparsity_of(likelihood, ~random)

    def at(values: np.ndarray, near: np.ndarray) -> Conditional:
        x = near.copy()
        x[fixed] = values
        return expand(
            gradient, maximise(gradient, x, random, tolerance=1e-12, rounds=5, sparsity=sparsity).x, fixed, sparsity
        )

    def usable(tried: Conditional) -> bool:
        return tried.definite and bool(np.isfinite(tried.log_marginal) and np.isfinite(tried.slope).all())

    best = at(start[fixed], start)

    def loss(z: np.ndarray, origin: np.ndarray, root: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal best
        with suppress(linalg.LinAlgError, ValueError):
            if usable(tried := at(origin + root @ z, best.x)):
                best = tried if tried.log_marginal > best.log_marginal else best
                return -tried.log_marginal, -tried.slope @ root
        return 100 - best.log_marginal, np.zeros_like(z)

    promised = np.inf
    for _ in range(ROUNDS if usable(best) else 0):
        origin, before = best.x[fixed], best.log_marginal
        slopes = np.array([at(values, best.x).slope for values in origin + NUDGE * np.eye(len(origin))])
        curvature = np.nan_to_num((best.slope - slopes) / NUDGE, posinf=0.0, neginf=0.0)
        values, vectors = linalg.eigh((curvature + curvature.T) / 2)
        root = vectors / np.sqrt(np.maximum(np.abs(values), FLATTEST))
        options = {"maxiter": STEPS, "gtol": 1e-3}
        optimize.minimize(loss, np.zeros(len(origin)), (origin, root), jac=True, method="BFGS", options=options)
        promised = 0.5 * np.sum((best.slope @ root) ** 2)
        if promised < GAIN or best.log_marginal - before < 1e-6:
            break
    objective = -best.log_marginal - 0.5 * random.sum() * np.log(2 * np.pi)
    return Estimate(best.x, float(objective), bool(promised < STALLED))
