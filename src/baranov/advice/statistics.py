"""Summaries over draws, and checks of the numbers that users give."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from baranov.errors import InputError

QUANTILES = {"estimate": 0.5, "q025": 0.025, "q10": 0.1, "q25": 0.25, "q75": 0.75, "q90": 0.9, "q975": 0.975}
MAX_OPTIONS = 1000


def percentiles(values: np.ndarray) -> dict[str, Any]:
    """The median and quantiles over the last axis."""
    return dict(zip(QUANTILES, np.quantile(values, list(QUANTILES.values()), axis=-1), strict=True))


def mean_with_error(name: str, values: np.ndarray, chains: int) -> dict[str, Any]:
    """The mean over the last axis, and its Monte Carlo error, which allows for correlated draws."""
    from arviz_stats.base import array_stats  # Here, so that a report does not wait for it to load.

    x = values.reshape(-1, chains, values.shape[-1] // chains).astype(float)
    varies, ess = np.ptp(x, axis=(1, 2)) > 0, np.full(len(x), float(values.shape[-1]))
    if varies.any() and x.shape[-1] >= 8:
        ess[varies] = np.fmin(array_stats.ess(x[varies], method="mean"), ess[varies])
    error = x.std(axis=(1, 2)) / np.sqrt(ess)
    return {name: values.mean(axis=-1), f"{name}_mcse": error.reshape(values.shape[:-1])[()]}


def in_words(value: float, digits: int = 4) -> str:
    """A number for a sentence, without an exponent however large it is."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 10 ** (digits - 1) else f"{rounded:,g}"


def numbers(name: str, values: Iterable[float] | float | None, low: float = 0.0, below: float = np.inf) -> np.ndarray:
    """The values as an array, if each is at least `low` and less than `below`."""
    try:
        array = np.array([] if values is None else values if np.isscalar(values) else list(values), float).ravel()  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise InputError(f"{name}: {values!r} is not a number or a list of numbers") from None
    for value in array:
        if not low <= value < below:
            rule = f"at least {low:g}" + (f" and below {below:g}" if np.isfinite(below) else " and finite")
            raise InputError(f"{name}: {value:g} is not possible; it must be {rule}")
    if len(array) > MAX_OPTIONS:
        raise InputError(f"{name}: {len(array)} values are more than the limit of {MAX_OPTIONS}")
    return array
