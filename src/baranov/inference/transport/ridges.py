"""Straighten curved ridges: follow the conditional mode along each hyperparameter, and bend the transport to match."""

import numpy as np
from scipy import linalg

from baranov.inference.mode.optimise import Gradient, climb
from baranov.inference.transport.dense import KNOTS, DenseTransport, hinge, push

MAX_SIZE = 200  # Larger models are well enough informed to be nearly straight, and the search would cost more.
STEP = 0.5
DEPTH = 15.0  # How far the log density may fall before a ridge no longer matters.


def with_bends(gradient: Gradient, transport: DenseTransport, rest: np.ndarray, root: np.ndarray) -> DenseTransport:
    """`gradient` is the density with softened bounds, and `root` whitens the `rest` at the centre."""
    size, k = len(rest), len(transport.links)
    if size > MAX_SIZE:
        return transport
    plain, work = transport._replace(softness=np.zeros(size)), transport.new_work()
    top, bends = gradient(transport.centre)[0], []
    for j in range(k):
        places, misses = [0.0], [np.zeros(size - k)]
        for side in (-1, 1):
            path = [np.zeros(size)] * 2
            for t in side * np.arange(STEP, KNOTS / 2 + STEP, STEP):
                x = np.empty(size)
                log_jacobian = push(plain, t * np.eye(size)[j], x, work)
                guess = max(
                    (x + 2 * path[-1] - path[-2], x + path[-1]),
                    key=lambda point: np.nan_to_num(gradient(point)[0], nan=-np.inf),
                )
                if not np.isfinite(gradient(guess)[0]):
                    break
                found = climb(gradient, guess, rest, root, 60)
                path.append(found - x)
                places.append(t)
                misses.append(path[-1][rest])
                if gradient(found)[0] + log_jacobian < top - DEPTH:
                    break
        design = np.array([[hinge(t, knot)[0] for knot in range(KNOTS)] for t in places])
        bends.append(linalg.solve(design.T @ design + 1e-4 * np.eye(KNOTS), design.T @ np.array(misses)))
    return transport._replace(bends=np.ascontiguousarray(bends))
