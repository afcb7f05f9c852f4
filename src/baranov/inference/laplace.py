"""Draws from the normal approximation at a mode."""

import numpy as np

from baranov.inference.mode.optimise import Counted, Optimum, curvature, inverse_root
from baranov.inference.program import FlatModel
from baranov.inference.transport.dense import DenseTransport
from baranov.inference.transport.mapping import Geometry
from baranov.inference.transport.steering import with_steering


def normal_draws(
    flat: FlatModel, density: Counted, mode: Optimum, held: np.ndarray, draws: int, rng: np.random.Generator
) -> np.ndarray:
    """`held` elements stay at the mode: along them the density is too flat for its curvature to mean anything.

    The shocks of a recursion are steered, as they are for NUTS. Otherwise most draws of a depleted stock would crash.
    """
    free, root, size = mode.free & ~held, mode.root, len(mode.x)
    if (mode.free & held).any():
        root = inverse_root(curvature(density, mode.x, free)[:, free])[0]
    points = np.tile(mode.x, (draws, 1))
    points[:, free] += (root @ rng.standard_normal((draws, root.shape[1])).T).T
    if steering := flat.steering:
        whole = np.zeros((size, size))
        whole[np.ix_(free, free)] = root @ np.eye(root.shape[1])
        plain = Geometry(DenseTransport.plain(mode.x, np.zeros(size), whole), mode.converged)
        if steered := with_steering(plain, density, *steering).shear:
            return steered.values(points)[1]
    return points
