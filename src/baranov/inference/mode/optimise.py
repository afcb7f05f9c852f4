"""Find the maximum of a log density, and its curvature there."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from baranov.inference.program import Program
from baranov.inference.sparse.hessian import Gradient, SparseRoot, Sparsity

Root = np.ndarray | SparseRoot

MAX_ROUNDS = 40
STEP = 1e-5
AT_BOUND = 12.0  # On the logit scale: within 6 millionths of the range from a bound.


class Counted:
    """A program's gradient, which counts its calls."""

    def __init__(self, program: Program) -> None:
        self.program, self.calls = program, 0

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        self.calls += 1
        return self.program.gradient(x)


@dataclass(frozen=True)
class Optimum:
    """`root` times its transpose is the inverse of minus the Hessian, over the `free` elements."""

    x: np.ndarray
    value: float
    free: np.ndarray
    root: Root
    converged: bool

    def standard_deviations(self) -> np.ndarray:
        return (
            self.root.standard_deviations() if isinstance(self.root, SparseRoot) else np.linalg.norm(self.root, axis=1)
        )


def curvature(gradient: Gradient, x: np.ndarray, elements: np.ndarray, central: bool = True) -> np.ndarray:
    """Rows of minus the Hessian, for the chosen elements, by differences of the gradient."""
    rows = np.empty((int(elements.sum()), len(x)))
    here = gradient(x)[1]
    for row, i in enumerate(np.flatnonzero(elements)):
        step = np.zeros_like(x)
        step[i] = STEP if central else STEP / 100
        behind = gradient(x - step)[1] if central else here
        rows[row] = (behind - gradient(x + step)[1]) / (step[i] * (1 + central))
    return np.nan_to_num(rows, posinf=0.0, neginf=0.0)


def inverse_root(precision: np.ndarray) -> tuple[np.ndarray, bool]:
    """A square root of the inverse, and whether the matrix was positive definite.

    If it was not, its eigenvalues are first made positive and kept away from zero.
    """
    precision = (precision + precision.T) / 2
    try:
        return linalg.solve_triangular(linalg.cholesky(precision), np.eye(len(precision))), True
    except linalg.LinAlgError:
        scale = np.sqrt(np.maximum(np.abs(np.diag(precision)), 1e-2))
        values, vectors = linalg.eigh(precision / np.outer(scale, scale))
        return vectors / np.sqrt(np.maximum(np.abs(values), 1e-4)) / scale[:, None], False


def climb(gradient: Gradient, x: np.ndarray, free: np.ndarray, root: Root, steps: int = 100) -> np.ndarray:
    """Some steps of L-BFGS, in the coordinates that `root` whitens."""
    start = gradient(x)[0]

    def point(z: np.ndarray) -> np.ndarray:
        moved = x.copy()
        moved[free] += root @ z
        return moved

    def loss(z: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = gradient(point(z))
        if not (np.isfinite(value) and np.isfinite(slope).all() and value > start - 1e12):
            return 10.0, np.zeros_like(z)  # Worse than the start, so the line search steps back.
        return start - value, -(root.T @ slope[free])

    options = {"maxiter": steps, "maxcor": 20, "ftol": 1e-14, "gtol": 1e-7}
    result = optimize.minimize(loss, np.zeros(root.shape[1]), jac=True, method="L-BFGS-B", options=options)
    return point(result.x) if loss(result.x)[0] <= 0 else x


def maximise(
    gradient: Gradient,
    x: np.ndarray,
    free: np.ndarray | None = None,
    bounded: np.ndarray | None = None,
    tolerance: float = 1e-8,
    rounds: int = MAX_ROUNDS,
    sparsity: Sparsity | None = None,
) -> Optimum:
    """Climb from x, whitening afresh by the Hessian each round, until a Newton step gains `tolerance` or less.

    An element that is `bounded` stands for a logit. One that runs off to a bound is held there.
    """
    x = x.copy()
    movable = np.ones(len(x), dtype=bool) if free is None else free
    # A large model's dense Hessian is dear. A sparse one is cheap, and is renewed more often.
    rounds, steps = (4 * rounds, 25) if sparsity else (rounds, max(100, len(x) // 8))
    root: Root
    for _ in range(rounds):
        free = movable
        if bounded is not None:
            far = bounded & (np.abs(x) > AT_BOUND)
            x[far] = np.sign(x[far]) * (AT_BOUND + 4)
            stuck = far & (gradient(x)[1] * x < 0)
            x[stuck] = np.sign(x[stuck]) * 3
            free = movable & ~(far & ~stuck)
        value, slope = gradient(x)
        if sparsity:
            root = SparseRoot(sparsity, sparsity.precision(gradient, x), free)
            definite = root.definite
        else:
            root, definite = inverse_root(curvature(gradient, x, free, central=tolerance < 1e-6)[:, free])
        if 0.5 * np.sum((slope[free] @ root) ** 2) <= tolerance:
            return Optimum(x, value, free, root, definite)
        x, before = climb(gradient, x, free, root, steps), x
        if np.array_equal(x, before):
            break
    assert free is not None
    value, slope = gradient(x)
    return Optimum(x, value, free, root, definite and 0.5 * np.sum((slope[free] @ root) ** 2) <= 1e-4)
