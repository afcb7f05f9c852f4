"""Straighten the bananas of a large model, which no single parameter leads.

A shear z <- z + a (v . z)^2, with a at right angles to v, keeps volumes. If the transported density is a banana
along v, a is half its third derivative there. Shears are added one by one, while they raise the mean log density of
standard normal points: that is, while they bring the posterior nearer to N(0, I).
"""

import numpy as np

from baranov.inference.optimise import Gradient
from baranov.inference.ridges import MAX_SIZE
from baranov.inference.transport import Transport, transported

PROBES = 100  # Pairs of points.
MOST = 24
CANDIDATES = 5
ITERATIONS = 8
REACH = 1.0  # Of the differences, in posterior standard deviations.
LEAST_GAIN = 0.1  # In mean log density.


def with_shears(gradient: Gradient, transport: Transport) -> Transport:
    """`gradient` is the model's own density."""
    if len(transport.order) <= MAX_SIZE:
        return transport
    half = np.random.default_rng(0).standard_normal((PROBES, len(transport.order)))
    points = np.concatenate([half, -half])
    values, slopes = _probe(transported(gradient, transport), points)
    for _ in range(MOST):
        usable = np.isfinite(values) & np.isfinite(slopes).all(axis=1)
        if usable.mean() < 0.9:
            break
        for v in np.linalg.svd((slopes + points)[usable], full_matrices=False)[2][:CANDIDATES]:
            shear = _steepest(transported(gradient, transport), v)
            tried = transport._replace(shears=np.concatenate([shear[None], transport.shears]))
            new_values, new_slopes = _probe(transported(gradient, tried), points)
            if np.mean((new_values - values)[usable]) > LEAST_GAIN:
                transport, values, slopes = tried, new_values, new_slopes
                break
        else:
            break
    return transport


def _probe(gradient: Gradient, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    values, slopes = zip(*map(gradient, points), strict=True)
    return np.array(values), np.array(slopes)


def _steepest(gradient: Gradient, v: np.ndarray) -> np.ndarray:
    """The v near this one along which the density bends most, and its a: power iteration on the third derivative."""
    here = gradient(np.zeros_like(v))[1]

    def bend(direction: np.ndarray, reach: float) -> np.ndarray:
        return (gradient(reach * direction)[1] + gradient(-reach * direction)[1] - 2 * here) / (2 * reach**2)

    def across(x: np.ndarray, unit: np.ndarray) -> np.ndarray:
        return x - (x @ unit) * unit

    for _ in range(ITERATIONS):
        u = _unit(across(bend(v, 0.1), v))
        v = _unit(v + _unit(across(bend(v + u, 0.1) - bend(v - u, 0.1), u)))
    return np.array([v, across(bend(v, REACH), v)])


def _unit(x: np.ndarray) -> np.ndarray:
    return x / np.linalg.norm(x)
