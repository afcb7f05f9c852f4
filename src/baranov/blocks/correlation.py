"""Standard normals that are correlated along the last axis, each taken given those before it.

That turns a multivariate density into a sum of plain ones, lets any cell be missing, and needs no matrix to be
factored. The functions work on NumPy arrays and PyTensor tensors alike.
"""

from typing import Any, Literal

import numpy as np

from baranov.blocks.arrays import Array, Tensor, Value, array_library

type Form = Literal["ar1", "uniform", "unstructured"]
"""The last axis of `rho` holds the correlation of each pair of neighbours (`ar1`), one for all pairs (`uniform`), or
the partial correlation of each pair given the cells before both, in the order of `pairs` (`unstructured`)."""

type Cells = Tensor | Array


def pairs(count: int) -> list[tuple[int, int]]:
    return [(first, second) for second in range(count) for first in range(second)]


def given_earlier(form: Form, z: Cells, seen: Cells, rho: Cells, count: int) -> tuple[Cells, Cells]:
    """The mean and SD of each of the `count` cells of z, given the earlier ones in which `seen` is 1."""
    library = array_library(z, seen, rho)
    means, variances = FORMS[form](z, seen, rho, count)
    zero = 0 * seen[..., 0]
    mean = library.stack([cell + 0 * z[..., 0] for cell in means], axis=-1)
    return mean, library.sqrt(library.stack([cell + zero + 0 * rho[..., 0] for cell in variances], axis=-1))


def correlate(form: Form, shocks: Array, rho: Array) -> Array:
    """Correlated standard normals from independent ones."""
    z, count = np.zeros(shocks.shape), shocks.shape[-1]
    for cell in range(count):
        mean, sd = given_earlier(form, z, np.ones(z.shape), rho, count)
        z[..., cell] = (mean + sd * shocks)[..., cell]
    return z


def _ar1(z: Cells, seen: Cells, rho: Cells, count: int) -> tuple[list[Any], list[Any]]:
    """A cell that is not seen passes on what was known of it."""
    means, variances = [0.0], [1.0]
    for cell in range(count - 1):
        known, link = seen[..., cell], rho[..., cell]
        means.append(link * (known * z[..., cell] + (1 - known) * means[-1]))
        variances.append(1 - link**2 * (1 - (1 - known) * variances[-1]))
    return means, variances


def _uniform(z: Cells, seen: Cells, rho: Cells, count: int) -> tuple[list[Any], list[Any]]:
    means, variances = [], []
    total = number = 0 * seen[..., 0]
    for cell in range(count):
        weight = rho[..., 0] / (1 + (number - 1) * rho[..., 0])
        means.append(weight * total)
        variances.append(1 - number * rho[..., 0] * weight)
        total, number = total + seen[..., cell] * z[..., cell], number + seen[..., cell]
    return means, variances


def _unstructured(z: Cells, seen: Cells, rho: Cells, count: int) -> tuple[list[Any], list[Any]]:
    """Condition on one cell after another. Each mean is kept as its slopes on the cells of z."""
    covariance = correlation_matrix(rho, count)
    slopes, means, variances = np.zeros((count, count)), [], []
    for cell in range(count):
        means.append((slopes[..., cell, :] * z).sum(axis=-1))
        variances.append(covariance[..., cell, cell])
        gain = (seen[..., cell] / variances[-1])[..., None] * covariance[..., cell]
        surprise = np.eye(count)[cell] - slopes[..., cell, :]
        slopes = slopes + gain[..., None] * surprise[..., None, :]
        covariance = covariance - gain[..., None] * covariance[..., cell, :][..., None, :]
    return means, variances


def correlation_matrix(partial: Cells, count: int) -> Cells:
    """From partial correlations, any of which may lie anywhere between -1 and 1 (Lewandowski et al. 2009)."""
    library, place = array_library(partial), {pair: i for i, pair in enumerate(pairs(count))}
    rows, zero = [], 0 * partial[..., 0]
    for second in range(count):
        row, left = [], 1 + zero
        for first in range(second):
            row.append(left * partial[..., place[first, second]])
            left = left * library.sqrt(1 - partial[..., place[first, second]] ** 2)
        rows.append(library.stack([*row, left, *[zero] * (count - second - 1)], axis=-1))
    root = library.stack(rows, axis=-2)
    return (root[..., :, None, :] * root[..., None, :, :]).sum(axis=-1)


FORMS = {"ar1": _ar1, "uniform": _uniform, "unstructured": _unstructured}


def whiten(z: Cells, rho_year: Value, rho_age: Value) -> Cells:
    """Standard normals (year, age) that are AR(1) along both axes, as independent ones."""
    library = array_library(z, rho_year, rho_age)
    z = library.concatenate([z[:1], (z[1:] - rho_year * z[:-1]) / library.sqrt(1 - rho_year**2)], axis=0)
    return library.concatenate([z[:, :1], (z[:, 1:] - rho_age * z[:, :-1]) / library.sqrt(1 - rho_age**2)], axis=1)


def log_whitening(rho_year: Value, rho_age: Value, shape: tuple[int, int]) -> Value:
    """The log Jacobian of `whiten`."""
    log, (years, ages) = array_library(rho_year, rho_age).log, shape
    return -0.5 * ((years - 1) * ages * log(1 - rho_year**2) + years * (ages - 1) * log(1 - rho_age**2))


def colour(shocks: Array, rho_year: Value, rho_age: Value) -> Array:
    """The inverse of `whiten`."""
    z = shocks.copy()
    for along, rho in ((z, rho_year), (z.T, rho_age)):
        for i in range(1, len(along)):
            along[i] = rho * along[i - 1] + np.sqrt(1 - rho**2) * along[i]
    return z
