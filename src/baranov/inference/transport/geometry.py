"""Learn the shape of a posterior from its mode and curvature, as a transport for NUTS."""

import numpy as np
from scipy import linalg

from baranov.inference.mode.marginal import conditional_mode, marginal_mode
from baranov.inference.mode.optimise import Gradient, maximise
from baranov.inference.transport.bounds import soften
from baranov.inference.transport.funnels import staged
from baranov.inference.transport.mapping import Transport
from baranov.inference.transport.ridges import with_bends

NUDGE = 0.05  # In the log of a hyperparameter.


def learn(
    gradient: Gradient, start: np.ndarray, hyperparameters: np.ndarray, bounded: np.ndarray, summed: np.ndarray
) -> tuple[Transport, bool]:
    """A transport for this log density, and whether it rests on a true maximum."""
    mode, softness = maximise(gradient, start, ~hyperparameters, tolerance=1e-3), np.zeros(len(start))
    if ((bounded | summed) & ~hyperparameters).any():
        gradient, start, softness = soften(gradient, mode, bounded, summed)
        mode = maximise(gradient, start, ~hyperparameters, tolerance=1e-3)
    if not hyperparameters.any():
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

    centre = marginal_mode(gradient, mode.x, hyperparameters)
    nudged = [
        conditional_mode(gradient, centre, hyperparameters, centre.x[hyperparameters] + NUDGE * step)
        for step in np.eye(hyperparameters.sum())
    ]
    precision = np.array([(centre.slope - other.slope) / NUDGE for other in nudged])
    values, vectors = linalg.eigh((precision + precision.T) / 2)
    hyper_root = vectors / np.sqrt(np.maximum(values, 0.5))
    transport = staged(gradient, centre.x, hyperparameters, softness, centre.root, centre.drift, hyper_root)
    return with_bends(gradient, transport, ~hyperparameters, centre.root), centre.definite
