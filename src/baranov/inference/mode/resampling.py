"""Uncertainty about a mode as the papers take it: likelihood profiles, and the residual bootstrap."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from baranov.blocks.metadata import Labels, read
from baranov.errors import InputError
from baranov.inference.mode.optimise import Gradient, Optimum, climb, maximise
from baranov.inference.program import FlatModel

PROFILE_STEP = 0.25  # In standard deviations.
PROFILE_REACH = special.ndtri(0.99)
MAX_PROFILE_STEPS = 60


def profile(flat: FlatModel, gradient: Gradient, mode: Optimum, log_quantity: Any) -> tuple[np.ndarray, np.ndarray]:
    """Points along the profile of a positive scalar, in its order, and the signed root of their deviance.

    A stiff spring pulls the quantity to each value in turn. Wherever it comes to rest is on the profile.
    """
    quantity = flat.compile(flat.model.replace_rvs_by_values([log_quantity])).gradient
    centre, slope = quantity(mode.x)
    sd = np.linalg.norm(slope[mode.free] @ mode.root)
    if not sd > 0:
        raise InputError("this quantity does not depend on any free parameter, or is not above 0")
    found = [(centre, 0.0, mode.x)]
    for side in (-1, 1):
        x = mode.x
        for step in range(1, MAX_PROFILE_STEPS + 1):

            def pulled(
                x: np.ndarray, target: float = centre + side * step * PROFILE_STEP * sd
            ) -> tuple[float, np.ndarray]:
                (value, by_x), (level, level_by_x) = gradient(x), quantity(x)
                stretch = (level - target) / (0.2 * sd)
                return value - 0.5 * stretch**2, by_x - stretch / (0.2 * sd) * level_by_x

            x = climb(pulled, x, mode.free, mode.root, 300)
            root = np.sqrt(2 * max(mode.value - gradient(x)[0], 0))
            found.append((quantity(x)[0], side * root, x))
            if root > PROFILE_REACH:
                break
    found.sort(key=lambda point: point[0])
    return np.array([x for *_, x in found]), np.array([root for _, root, _ in found])


def bootstrap(
    flat: FlatModel, mode: Optimum, trials: int, rng: np.random.Generator, report: Callable[[int], None]
) -> tuple[np.ndarray, int, int]:
    """Modes of refits to pooled, resampled log residuals, the number of trials replaced, and the gradients used.

    It takes the observed variables whose attributes say `resampled`. A trial that fails, or that
    reaches a bound, is replaced.
    """
    model = flat.model
    names = [rv.name for rv in model.observed_RVs if read(rv, Labels).attrs.get("resampled")]
    if not names:
        raise InputError("the residual bootstrap is for the indices of a production model")
    fits = flat.evaluate(
        [model[name + part] for name in names for part in ("_expected", "_residual")], mode.x[None, None]
    )
    expected, residual = (
        np.concatenate([fits[name + part].values.ravel() for name in names]) for part in ("_expected", "_residual")
    )
    data = [model[f"{name}_observed"] for name in names]
    observed = np.concatenate([values.get_value().ravel() for values in data])
    used = np.concatenate([model[f"{name}_mask"].get_value().ravel() > 0 for name in names])
    sd = np.log(observed / expected)[used] / residual[used]
    density, size = flat.compile([flat.mode_logp], data).gradient, len(mode.x)

    kept: list[np.ndarray] = []
    replaced = calls = 0

    def gradient(x: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal calls
        calls += 1
        value, slope = density(np.concatenate([x, observed]))
        return value, slope[:size]

    while len(kept) < trials and replaced < trials:
        observed[used] = expected[used] * np.exp(sd * rng.choice(residual[used], used.sum()))
        refit = maximise(gradient, climb(gradient, mode.x, mode.free, mode.root), mode.free, flat.bounded, 1e-5)
        if refit.converged and refit.free.sum() == mode.free.sum():
            kept.append(refit.x)
        else:
            replaced += 1
        report(len(kept))
    return np.array(kept or [mode.x]), replaced, calls
