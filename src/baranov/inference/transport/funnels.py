"""Measure how each hyperparameter squeezes the other parameters, and make a stage of the transport for it."""

import numpy as np
from scipy import linalg

from baranov.inference.mode.optimise import Gradient, curvature
from baranov.inference.transport.dense import DenseTransport

NUDGE = 0.05
TURN_BUDGET = 1_200_000  # Matrix elements that a gradient may spend on turns. One turn is always made.
MIN_LEAK = 2.0  # One that would stiffen its own direction by less than this needs no axes of its own.
MIN_WEIGHT = 0.01
LINKS = np.array([(share, rate) for rate in (2, 1, -1, -2) for share in np.linspace(1, 0.04, 25)])


def staged(
    gradient: Gradient,
    centre: np.ndarray,
    hyperparameters: np.ndarray,
    softness: np.ndarray,
    root: np.ndarray,
    drift: np.ndarray,
    hyper_root: np.ndarray,
) -> DenseTransport:
    """`root` whitens the rest at the centre, and `drift` is the slope of their mode against the hyperparameters."""
    places, widths = np.flatnonzero(hyperparameters), np.linalg.norm(hyper_root, axis=1)

    def moved(place: int, delta: float) -> np.ndarray:
        x = centre.copy()
        x[place] += delta
        return x

    def change(place: int) -> np.ndarray:
        above, below = (
            curvature(gradient, moved(place, d), ~hyperparameters, False)[:, ~hyperparameters] for d in (NUDGE, -NUDGE)
        )
        whitened = root.T @ (above - below) @ root / (2 * NUDGE)
        return (whitened + whitened.T) / 2

    def bend(x: np.ndarray, axis: np.ndarray) -> float:
        step = np.zeros_like(x)
        step[~hyperparameters] = 1e-3 * root @ axis
        return float((gradient(x - step)[1] - gradient(x + step)[1]) @ step) / 2e-6

    # The hyperparameters that could do most harm come last, where their stages are exact whatever the others do.
    changes = [change(place) for place in places.tolist()]
    order = np.argsort([width**2 * np.linalg.norm(w) for width, w in zip(widths, changes, strict=True)])
    stages: list[tuple[np.ndarray, ...]] = []
    axes, own_axes, turns = np.eye(len(root)), 0, []
    for j in order[::-1]:
        values, vectors = linalg.eigh(changes[j])
        steepest = vectors[:, np.argmax(np.abs(values))]
        deltas = widths[j] * np.array([-2.5, -1, 1, 2.5])
        share, rate = link = _link(deltas, np.array([bend(moved(places[j], delta), steepest) for delta in deltas]))
        slopes = np.sum(axes * (changes[j] @ axes), axis=0)
        leak = widths[j] ** 2 * (values @ values - slopes @ slopes) / 2
        affordable = own_axes == len(stages) and (own_axes + 1) * root.size <= TURN_BUDGET
        if not stages or (affordable and (leak > MIN_LEAK or root.size < TURN_BUDGET / 100)):
            turns.append((axes.T if stages else root) @ vectors)
            axes, slopes, own_axes = vectors, values, own_axes + 1
        weights = np.clip(slopes / (-share * rate), -0.999, 0.999)
        pulls = axes.T @ linalg.solve(root, drift[:, j]) / (-share * rate)
        stages.append((link, weights * (np.abs(weights) > MIN_WEIGHT), pulls * (np.abs(weights) > MIN_WEIGHT)))
    links, weights, pulls = (np.array(part[::-1]) for part in zip(*stages, strict=True))
    elements = np.concatenate([places[order], np.flatnonzero(~hyperparameters)])
    matrices = np.array(turns[::-1], np.float32, order="C")
    return DenseTransport(
        elements,
        centre,
        softness,
        np.ascontiguousarray(hyper_root[order]),
        links,
        weights,
        pulls,
        matrices,
        np.zeros((len(order), 0, len(root))),
    )


def _link(deltas: np.ndarray, curvatures: np.ndarray) -> np.ndarray:
    """The share and rate under which 1 + weight phi best follows these curvatures, for some weight up to 1."""
    curvatures = np.nan_to_num(curvatures, nan=1.0).clip(1e-3, 1e6)
    phi = 1 / (1 + LINKS[:, :1] * np.expm1(LINKS[:, 1:] * deltas)) - 1
    x, y = phi / curvatures, 1 - 1 / curvatures
    weight = np.clip(x @ y / (x**2).sum(axis=1), 0, 1)
    return LINKS[np.argmin(((y - weight[:, None] * x) ** 2).sum(axis=1))]
