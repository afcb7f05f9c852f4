"""The batched diagnostics are held to ArviZ's."""

import numpy as np
import pytest
import xarray as xr
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from baranov.inference import mixing
from baranov.inference.verdict import diagnose


def arviz(series):
    with np.errstate(all="ignore"):
        rhat = array_stats.rhat(series, method="rank") if series.shape[1] > 1 else np.full(len(series), np.nan)
        bulk = array_stats.ess(series, method="bulk")
        tail = array_stats.ess(series, method="tail", prob=(0.05, 0.95))
        return np.column_stack([rhat, bulk, tail, array_stats.mcse(series, method="median")])


def ordinary(rng, chains, draws):
    """From antithetic to very slow; then skewed, tied, repeated as by rejections, apart, and of unequal spread."""
    noise = rng.standard_normal((6, chains, draws))
    x = np.array([lfilter([1], [1, -rho], e) for rho, e in zip((-0.9, -0.3, 0, 0.5, 0.9, 0.995), noise, strict=True)])
    chain = np.arange(chains)[:, None]
    repeated = x[:, :, np.arange(draws) // 3]
    return np.concatenate([x, np.exp(x), x.round(), repeated, x + chain, x * (1 + chain), 1e9 + 1e-6 * x, 1e-200 * x])


def awkward(rng, chains, draws):
    x = rng.standard_normal((10, chains, draws))
    x[0, 0] = 0.3  # One chain is stuck.
    x[1] = x[1, :, :1]  # All are.
    x[2] = x[2] > 0
    x[3] = np.arange(draws) % 2  # Every draw is as far from the median.
    x[4] = np.minimum(x[4], 0)  # Half are on a bound.
    x[5] = np.arange(draws) == draws // 2  # With an odd number, neither half sees it move.
    x[6, 0, 1], x[7, 0, 1], x[8, 0, 1] = np.inf, -np.inf, np.nan
    x[9] = np.arange(draws)
    return x


@pytest.mark.parametrize("make", [ordinary, awkward])
@pytest.mark.parametrize("chains", [1, 2, 4, 5])
@pytest.mark.parametrize("draws", [3, 4, 5, 7, 8, 10, 13, 21, 100, 101, 1000])
def test_every_figure_is_arviz_s(make, chains, draws):
    series = make(np.random.default_rng([chains, draws]), chains, draws)
    np.testing.assert_allclose(mixing.statistics(series), arviz(series), rtol=1e-9)


def test_chains_too_slow_for_direct_sums_are_arviz_s_too():
    series = np.random.default_rng(1).standard_normal((2, 4, 5 * mixing.MAX_LAG)).cumsum(axis=2)
    np.testing.assert_allclose(mixing.statistics(series), arviz(series), rtol=1e-9)


def test_ordinary_series_are_not_handed_to_arviz(monkeypatch):
    monkeypatch.delattr(mixing, "by_arviz")
    for chains, draws in ((4, 1000), (1, 501)):
        assert np.isfinite(mixing.statistics(ordinary(np.random.default_rng(1), chains, draws))[:, 1:]).all()


def test_each_cell_gets_its_own_figures_among_constant_and_repeated_ones():
    series = ordinary(np.random.default_rng(1), 4, 1000)[:36]
    cells = np.moveaxis(series, 0, -1)
    mixed = np.stack([cells[..., ::-1], np.full_like(cells, 7), np.full_like(cells, np.nan)], axis=-1)
    arrays = {"x": (("chain", "draw", "year"), cells), "y": (("chain", "draw", "year", "age"), mixed)}
    found = diagnose(xr.Dataset(arrays, {"age": [1, 2, 3]}), cores=2)
    np.testing.assert_allclose(found["x"].T, arviz(series), rtol=1e-9)
    np.testing.assert_allclose(found["y"].sel(age=1).T, arviz(series)[::-1], rtol=1e-9)
    assert found["y"].sel(age=[2, 3]).isnull().all()
