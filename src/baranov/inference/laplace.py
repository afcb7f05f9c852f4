"""Draws from the normal approximation at a mode."""

import numpy as np

from baranov.inference.mode.optimise import Counted, Optimum, curvature, inverse_root
from baranov.inference.program import FlatModel
from baranov.inference.transport.dense import DenseTransport
from baranov.inference.transport.mapping import Geometry
from baranov.inference.transport.steering import with_steering

FLAT_LOGIT_SD = np.pi / np.sqrt(3)  # That of a uniform distribution.


def too_wide(mode: Optimum, vague: np.ndarray) -> np.ndarray:
    """The `vague` elements whose normal curve, on the logit scale, would pile draws on both of their bounds."""
    sd = np.zeros(len(mode.x))
    if vague.any():
        sd[mode.free] = mode.standard_deviations()
    return vague & (sd > FLAT_LOGIT_SD)


def impossible_draws(flat: FlatModel, points: np.ndarray) -> int:
    """Of a recursion: those in which it breaks down."""
    return int((~np.isfinite(flat.mode_density.values(points)[0])).sum()) if flat.shocks.any() else 0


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
