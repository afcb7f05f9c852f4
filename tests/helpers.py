"""What several test modules need."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytensor
import pytest

from baranov.advice.stock.biology import age_stock
from baranov.advice.stock.draws import Draws
from baranov.inference.program import FlatModel

ROOT = Path(__file__).resolve().parents[1]
PLAIN = pytensor.Mode(linker="py", optimizer="None")  # PyTensor in Python: no compiler.
DATA = ROOT / "data"
CASES = ROOT / "tests" / "cases"
EXTERNAL = ROOT.parent / "shared" / "external"

needs_external = pytest.mark.skipif(not EXTERNAL.is_dir(), reason="other programs' files are not beside the checkout")


def values_at(flat: FlatModel, x, *names):
    """Named variables (by default all) of a model at one point."""
    model = flat.model
    variables = [model[name] for name in names] or [*model.free_RVs, *model.deterministics]
    return flat.evaluate(variables, np.asarray(x)[None, None]).isel(chain=0, draw=0, drop=True)


def near_start(flat: FlatModel, seed=0, sd=0.02):
    return flat.start + sd * np.random.default_rng(seed).standard_normal(len(flat.start))


def assert_gradient(gradient, x, directions=12, rtol=1e-5, step=1e-6):
    """The gradient agrees with central differences along random directions."""
    slope = gradient(x)[1]
    for direction in np.random.default_rng(0).standard_normal((directions, len(x))):
        difference = (gradient(x + step * direction)[0] - gradient(x - step * direction)[0]) / (2 * step)
        assert slope @ direction == pytest.approx(difference, rel=rtol, abs=rtol * np.linalg.norm(slope))


def rms_percent(ours, theirs):
    return 100 * np.sqrt(np.mean((np.asarray(ours) / np.asarray(theirs) - 1) ** 2))


def assert_replays(trace, rtol=1e-6):
    """The projection code, given each year's fitted F and recruits, returns the fitted numbers and totals."""
    run = Draws(trace, 40)
    numbers, fishing = run.get("numbers", "year", "age"), run.get("fishing_mortality_at_age", "year", "age")
    state = numbers[:, 0]
    for t in range(numbers.shape[1] - 1):
        stock = age_stock(run, slice(t, t + 1))
        pattern = -np.expm1(-fishing[:, t]) if stock.dynamics == "availability" else fishing[:, t]
        stock = replace(stock, selectivity=pattern[..., None])
        survivors, catch = stock.fish(state, np.ones(len(state)))
        np.testing.assert_allclose(catch, run.get("catch", "year")[:, t], rtol=rtol)
        np.testing.assert_allclose(
            stock.spawners(state, np.ones(len(state))), run.get("spawning_biomass", "year")[:, t], rtol=rtol
        )
        state = stock.renew(survivors)
        state[:, 0] = numbers[:, t + 1, 0]
        np.testing.assert_allclose(state, numbers[:, t + 1], rtol=rtol)
