"""The transport of a state-space model: an exact whitening that follows the hyperparameters.

The first k coordinates give the hyperparameters. Given those, the other elements have a Gaussian approximation about
their centre, with precision Q = L L' and gradient g, and the other coordinates z are its standard normals:

    u = centre + L'^-1 (z + L^-1 g)

Q and g are sums of terms: each a number times a slot of a small tape of the hyperparameters (see `gauss_newton`).
The map is one to one and its Jacobian is included, so it changes the speed of sampling and never the posterior.
"""

from typing import NamedTuple

import numpy as np

from baranov.inference.autodiff.kernels import backward, forward
from baranov.inference.autodiff.plan import room
from baranov.inference.jit import jit
from baranov.inference.sparse import cholesky
from baranov.inference.sparse.cholesky import Tiling
from baranov.inference.transport.bounds import to_logits

kernel = jit("reassoc", "contract")


class SparseTransport(NamedTuple):
    order: np.ndarray  # The model's elements: the hyperparameters, and then the rest as they are factored.
    centre: np.ndarray  # In the model's order.
    softness: np.ndarray  # In the model's order: see `bounds`.
    hyper_root: np.ndarray
    starts: np.ndarray  # These three are the tiling.
    rows: np.ndarray
    targets: np.ndarray
    steps: np.ndarray  # These four are the tape's plan.
    left: np.ndarray
    right: np.ndarray
    constants: np.ndarray
    slots: np.ndarray  # Those that the terms use,
    ends: np.ndarray  # and where the terms of each end.
    positions: np.ndarray  # Of each term, in Q or g.
    numbers: np.ndarray

    def new_work(self) -> np.ndarray:
        """That of the factor; then the tape's slots and their derivatives; then two vectors for `to_logits`."""
        slots = room(self.steps, len(self.constants) + len(self.hyper_root))
        return Tiling(self.starts, self.rows, self.targets).new_work(2 * slots + 2 * len(self.order))

    def push(self, z: np.ndarray, x: np.ndarray, work: np.ndarray) -> float:
        return push(self, z, x, work)

    def pull_back(self, z: np.ndarray, by_x: np.ndarray, by_z: np.ndarray, work: np.ndarray) -> None:
        pull_back(self, z, by_x, by_z, work)


@kernel
def _parts(t: SparseTransport, work: np.ndarray, first: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    third, fourth = len(work) - 2 * len(t.order), len(work) - len(t.order)
    second = (first + third) // 2
    return work[first:second], work[second:third], work[third:fourth], work[fourth:]


@kernel
def push(t: SparseTransport, z: np.ndarray, x: np.ndarray, work: np.ndarray) -> float:
    """Write the model's vector to x, and return the log Jacobian up to a constant."""
    tiling, k, first_input = Tiling(t.starts, t.rows, t.targets), len(t.hyper_root), len(t.constants)
    at = cholesky.places(tiling)
    v, _, slope, bend = _parts(t, work, at.end)
    for i in range(first_input):
        v[i] = t.constants[i]
    for j in range(k):
        value = t.centre[t.order[j]]
        for i in range(k):
            value += t.hyper_root[j, i] * z[i]
        x[t.order[j]] = v[first_input + j] = value
    forward(t.steps, t.left, t.right, v)

    for i in range(at.upper):
        work[i] = 0.0
    first = np.uint64(0)
    for j in range(len(t.slots)):
        value, end = v[t.slots[j]], np.uint64(t.ends[j])
        for i in range(first, end):
            work[t.positions[i]] += value * t.numbers[i]
        first = end

    log_determinant = cholesky.factor(tiling, work)
    cholesky.solve_lower(tiling, work, at.v)
    for i in range(at.a - at.y):
        work[at.y + i] = work[at.v + i] + z[k + i] if k + i < len(z) else 0.0
    cholesky.solve_upper(tiling, work, at.y)
    for i in range(k, len(z)):
        x[t.order[i]] = t.centre[t.order[i]] + work[at.y + i - k]
    return to_logits(t.softness, x, slope, bend) - log_determinant


@kernel
def pull_back(t: SparseTransport, z: np.ndarray, by_x: np.ndarray, by_z: np.ndarray, work: np.ndarray) -> None:
    """After `push`: turn the gradient by x into that by z, the log Jacobian's included. Spoils `by_x`."""
    tiling, k, first_input = Tiling(t.starts, t.rows, t.targets), len(t.hyper_root), len(t.constants)
    at = cholesky.places(tiling)
    v, d, slope, bend = _parts(t, work, at.end)
    for i in range(len(z)):
        by_x[i] = by_x[i] * slope[i] + bend[i]
    for i in range(at.adjoint - at.a):
        work[at.a + i] = by_x[t.order[k + i]] if k + i < len(z) else 0.0
    cholesky.solve_lower(tiling, work, at.a)
    for i in range(at.adjoint - at.a):
        work[at.b + i] = work[at.a + i]
    for i in range(k, len(z)):
        by_z[i] = work[at.a + i - k]
    cholesky.solve_upper(tiling, work, at.b)
    cholesky.adjoint(tiling, work)

    # The adjoint holds minus the gradient by Q. Give that by g the same sign.
    for i in range(at.b, at.spare):
        work[i] = -work[i]
    for i in range(first_input + k):
        d[i] = 0.0
    first, by_term = np.uint64(0), work[at.adjoint :]
    for j in range(len(t.slots)):
        total, end = 0.0, np.uint64(t.ends[j])
        for i in range(first, end):
            total += by_term[t.positions[i]] * t.numbers[i]
        d[t.slots[j]], first = -total, end
    backward(t.steps, t.left, t.right, v, d)
    for i in range(k):
        by_z[i] = 0.0
        for j in range(k):
            by_z[i] += t.hyper_root[j, i] * (by_x[t.order[j]] + d[first_input + j])
