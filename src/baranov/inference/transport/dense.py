"""The transport of a model with a dense Hessian: whitening, and a stage for each funnel.

The first k coordinates give the hyperparameters, as offsets delta = hyper_root z from their centre. The rest,
y, pass through one stage for each hyperparameter. A stage moves and squeezes y just as the conditional
posterior would move and shrink if the model were Gaussian:

    phi = 1 / (1 - share + share exp(rate delta)) - 1,   h = 1 + weight phi,   y <- y / sqrt(h) + pull phi / h

phi is the change in the precision that the hyperparameter governs. A stage may then turn y to the axes of the
next; the last turn leads to the model's own, where a smooth curve in each of the k coordinates is added.
This takes the funnels out of a hierarchical model, and
without hyperparameters it is plain whitening. The map is one to one and its Jacobian is included, so it
changes the speed of sampling and never the posterior.
"""

from typing import NamedTuple

import numpy as np

from baranov.inference.jit import jit
from baranov.inference.transport.bounds import to_logits

KNOTS = 24
EXTRA_ROWS = 6  # Of scratch, beyond one for each stage.

kernel = jit("reassoc", "contract")


class DenseTransport(NamedTuple):
    order: np.ndarray  # The model's elements: the hyperparameters in the order of their stages, then the rest.
    centre: np.ndarray  # In the model's order.
    softness: np.ndarray  # In the model's order: see `bounds`.
    hyper_root: np.ndarray
    links: np.ndarray  # share and rate, for each stage.
    weights: np.ndarray  # A negative weight acts on 1 / (1 + phi) - 1 in place of phi.
    pulls: np.ndarray
    turns: np.ndarray  # For the last stages. Single precision, to halve the memory traffic; sums are in double.
    bends: np.ndarray  # (hyperparameter, knot, element), or with no knots: see `ridges`.

    @staticmethod
    def plain(centre: np.ndarray, softness: np.ndarray, root: np.ndarray) -> "DenseTransport":
        """Whitening alone."""
        size, turns = len(centre), np.array([root], np.float32, order="C")
        stages = (np.zeros((0, 0)), np.zeros((0, 2)), np.zeros((0, size)), np.zeros((0, size)))
        return DenseTransport(np.arange(size), centre, softness, *stages, turns, np.zeros((0, 0, size)))

    def new_work(self) -> np.ndarray:
        return np.zeros((len(self.links) + EXTRA_ROWS, len(self.order)))

    def push(self, z: np.ndarray, x: np.ndarray, work: np.ndarray) -> float:
        return push(self, z, x, work)

    def pull_back(self, z: np.ndarray, by_x: np.ndarray, by_z: np.ndarray, work: np.ndarray) -> None:
        pull_back(self, z, by_x, by_z, work)


@kernel
def hinge(z: float, knot: int) -> tuple[float, float]:
    """A smooth hinge that opens away from 0 at a whole number, and its slope. It is 0 at z = 0."""
    side = 2.0 if knot % 2 else -2.0
    u, at_zero = side * z - 2 * (knot // 2), -2.0 * (knot // 2)
    return max(u, 0.0) + np.log1p(np.exp(-abs(u))) - np.log1p(np.exp(at_zero)), side / (1 + np.exp(-u))


@kernel
def push(t: DenseTransport, z: np.ndarray, x: np.ndarray, work: np.ndarray) -> float:
    """Write the model's vector to x, and return the log Jacobian up to a constant."""
    k, n = len(t.links), t.turns.shape[1]
    y, spare, product, deltas = work[0], work[1], work[2], work[3]
    for i in range(n):
        y[i], product[i] = z[k + i], 1.0
    for j in range(max(k, 1)):
        if k:
            deltas[j] = 0.0
            for i in range(k):
                deltas[j] += t.hyper_root[j, i] * z[i]
            x[t.order[j]] = t.centre[t.order[j]] + deltas[j]
            opposite = t.links[j, 0] * np.expm1(t.links[j, 1] * deltas[j])
            phi, weights, pulls, before = -opposite / (1 + opposite), t.weights[j], t.pulls[j], work[EXTRA_ROWS + j]
            for i in range(n):
                amount = phi if weights[i] >= 0 else -opposite
                h = 1 + weights[i] * amount
                before[i], product[i] = y[i], product[i] * h
                y[i] = (y[i] * np.sqrt(h) + pulls[i] * amount) / h
        turn = j - max(k, 1) + len(t.turns)
        if turn >= 0:
            for row in range(n):
                total, axis = 0.0, t.turns[turn, row]
                for i in range(n):
                    total += axis[i] * y[i]
                spare[row] = total
            y, spare = spare, y
    for j in range(k):
        for knot in range(t.bends.shape[1]):
            amount, bend = hinge(z[j], knot)[0], t.bends[j, knot]
            for i in range(n):
                y[i] += amount * bend[i]
    log_jacobian = 0.0
    for i in range(n):
        x[t.order[k + i]] = t.centre[t.order[k + i]] + y[i]
        if k:
            log_jacobian -= 0.5 * np.log(product[i])
    return log_jacobian + to_logits(t.softness, x, work[4], work[5])


@kernel
def pull_back(t: DenseTransport, z: np.ndarray, by_x: np.ndarray, by_z: np.ndarray, work: np.ndarray) -> None:
    """After `push`: turn the gradient by x into that by z, the log Jacobian's included. Spoils `by_x`."""
    k, n = len(t.links), t.turns.shape[1]
    by_y, spare, deltas = work[0], work[1], work[3]
    for i in range(k + n):
        by_x[i], by_z[i] = by_x[i] * work[4, i] + work[5, i], 0.0
    for i in range(n):
        by_y[i] = by_x[t.order[k + i]]
    for j in range(k):
        for knot in range(t.bends.shape[1]):
            total, bend = 0.0, t.bends[j, knot]
            for i in range(n):
                total += bend[i] * by_y[i]
            by_z[j] += total * hinge(z[j], knot)[1]
    for j in range(max(k, 1) - 1, -1, -1):
        turn = j - max(k, 1) + len(t.turns)
        if turn >= 0:
            for i in range(n):
                spare[i] = 0.0
            for row in range(n):
                slope, axis = by_y[row], t.turns[turn, row]
                for i in range(n):
                    spare[i] += axis[i] * slope
            by_y, spare = spare, by_y
        if k:
            opposite = t.links[j, 0] * np.expm1(t.links[j, 1] * deltas[j])
            phi, weights, pulls, before = -opposite / (1 + opposite), t.weights[j], t.pulls[j], work[EXTRA_ROWS + j]
            by_opposite = 0.0
            for i in range(n):
                amount, chain = (phi, (1 + phi) ** 2) if weights[i] >= 0 else (-opposite, 1.0)
                inverse = 1 / (1 + weights[i] * amount)
                moved, by_y[i] = by_y[i] * pulls[i] * inverse, by_y[i] * np.sqrt(inverse)
                by_opposite -= chain * inverse * (moved - 0.5 * weights[i] * (by_y[i] * before[i] + 1))
            by_delta = by_x[t.order[j]] + by_opposite * t.links[j, 1] * (opposite + t.links[j, 0])
            for i in range(k):
                by_z[i] += t.hyper_root[j, i] * by_delta
    for i in range(n):
        by_z[k + i] = by_y[i]
