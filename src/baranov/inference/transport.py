"""The map from the space that NUTS explores, where the posterior is nearly N(0, I), to the model's.

The first k coordinates give the spreads: their offset from the centre is delta = spread_root z.
The others give the remaining elements, as centre + basis y. The precision h and the mean of each
y follow the spreads as they would if the model were Gaussian:

    phi = (exp(2 delta) - 1, exp(-2 delta) - 1),  h = 1 + phi weights,  y = phi pulls / h + z / sqrt(h)

This takes the funnel out of a hierarchical model. Without spreads it is plain whitening. The map is
one to one and its Jacobian is included, so it changes the speed of sampling and never the posterior.
"""

from typing import NamedTuple

import numba
import numpy as np

from baranov.inference.bounds import to_logits

WORK_ROWS = 7

kernel = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})


class Transport(NamedTuple):
    order: np.ndarray  # The model's elements: the spreads, then the rest.
    centre: np.ndarray  # In the model's order.
    spread_root: np.ndarray
    basis: np.ndarray  # Single precision, to halve the memory traffic; sums are in double.
    weights: np.ndarray
    pulls: np.ndarray
    softness: np.ndarray  # In the model's order: see `bounds`.

    def to_model(self, points: np.ndarray) -> np.ndarray:
        """The model's vector for each point along the last axis."""
        flat = np.ascontiguousarray(points.reshape(-1, len(self.order)))
        result, work = np.empty_like(flat), self.new_work()
        for z, x in zip(flat, result, strict=True):
            push(self, z, x, work)
        return result.reshape(points.shape)

    def new_work(self) -> np.ndarray:
        return np.zeros((WORK_ROWS, 2 * len(self.order)))


@kernel
def push(t: Transport, z: np.ndarray, x: np.ndarray, work: np.ndarray) -> float:
    """Write the model's vector to x, and return the log Jacobian up to a constant."""
    k, n = len(t.spread_root), len(t.basis)
    phi, h, pull, y = work[0], work[1], work[2], work[3]
    for j in range(k):
        delta = 0.0
        for i in range(k):
            delta += t.spread_root[j, i] * z[i]
        x[t.order[j]] = t.centre[t.order[j]] + delta
        phi[j], phi[k + j] = np.expm1(2 * delta), np.expm1(-2 * delta)
    for i in range(n):
        h[i], pull[i] = 1.0, 0.0
    for j in range(2 * k):
        amount, weights, pulls = phi[j], t.weights[j], t.pulls[j]
        for i in range(n):
            h[i] += amount * weights[i]
            pull[i] += amount * pulls[i]
    log_jacobian = 0.0
    for i in range(n):
        y[i] = pull[i] / h[i] + z[k + i] / np.sqrt(h[i])
        if k:
            log_jacobian -= 0.5 * np.log(h[i])
    for row in range(n):
        total, basis = 0.0, t.basis[row]
        for i in range(n):
            total += basis[i] * y[i]
        x[t.order[k + row]] = t.centre[t.order[k + row]] + total
    return log_jacobian + to_logits(t.softness, x, work[5], work[6])


@kernel
def pull_back(t: Transport, z: np.ndarray, by_x: np.ndarray, by_z: np.ndarray, work: np.ndarray) -> None:
    """After `push`: turn the gradient by x into that by z, the log Jacobian's included. Spoils `by_x`."""
    k, n = len(t.spread_root), len(t.basis)
    phi, h, pull, by_pull, by_h = work[0], work[1], work[2], work[3], work[4]
    for i in range(k + n):
        by_x[i] = by_x[i] * work[5, i] + work[6, i]
    for i in range(n):
        by_pull[i] = 0.0
    for row in range(n):
        slope, basis = by_x[t.order[k + row]], t.basis[row]
        for i in range(n):
            by_pull[i] += basis[i] * slope
    for i in range(n):
        by_z[k + i] = by_pull[i] / np.sqrt(h[i])
        by_pull[i] /= h[i]
        by_h[i] = -(by_pull[i] * pull[i] + 0.5 * (by_z[k + i] * z[k + i] + 1)) / h[i]
    for j in range(k):
        by_z[j] = 0.0
    for j in range(2 * k):
        by_phi, weights, pulls = 0.0, t.weights[j], t.pulls[j]
        for i in range(n):
            by_phi += weights[i] * by_h[i] + pulls[i] * by_pull[i]
        by_delta = by_x[t.order[j]] + 2 * (phi[j] + 1) * by_phi if j < k else -2 * (phi[j] + 1) * by_phi
        for i in range(k):
            by_z[i] += t.spread_root[j % k, i] * by_delta
