"""Weights at age in which a 0 means that no fish were weighed."""

import numpy as np


def unweighed(weights: np.ndarray) -> np.ndarray:
    """Which cells (..., year, age) are 0 at an age that has a weight in other years."""
    return (weights == 0) & (weights > 0).any(axis=-2, keepdims=True)


def fill_unweighed(weights: np.ndarray) -> np.ndarray:
    """Give those cells the last weight of their age before them, or else the first after them."""
    weighed, years = weights > 0, np.arange(weights.shape[-2])[:, None]
    last = np.maximum.accumulate(np.where(weighed, years, -1), axis=-2)
    source = np.where(last >= 0, last, weighed.argmax(axis=-2, keepdims=True))
    return np.where(unweighed(weights), np.take_along_axis(weights, source, axis=-2), weights)
