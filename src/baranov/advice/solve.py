"""Roots and maxima for many draws at once."""

from collections.abc import Callable

import numpy as np

Function = Callable[[np.ndarray], np.ndarray]


def threshold(passed: Function, top: np.ndarray, steps: int = 45) -> np.ndarray:
    """Where between 0 and `top` a test turns from false to true. Gives `top` if it never does."""
    low, high = np.zeros_like(top), top.copy()
    for _ in range(steps):
        middle = (low + high) / 2
        over = passed(middle)
        low, high = np.where(over, low, middle), np.where(over, middle, high)
    return high


def peak(function: Function, top: np.ndarray) -> np.ndarray:
    """Where between 0 and `top` a function is greatest: the best of a grid, refined by its slope."""
    grid = np.linspace(0, 1, 41) ** 3
    best = np.argmax([function(share * top) for share in grid], axis=0)
    low, high = grid[np.maximum(best - 1, 0)] * top, grid[np.minimum(best + 1, 40)] * top
    return low + threshold(lambda x: slope(function, low + x) < 0, high - low, 30)


def slope(function: Function, x: np.ndarray) -> np.ndarray:
    step = 1e-7 * (x + 0.01)
    return (function(x + step) - function(x - step)) / (2 * step)
