import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import special, stats

from baranov.blocks.observations.compositions import composition
from baranov.inference.program import FlatModel

P = np.array([0.2, 0.3, 0.5])


def density(kind, rows, sizes, dispersion=1.0):
    observed = xr.DataArray(np.array(rows, float), {"year": range(len(rows)), "age": [1, 2, 3]})
    with pm.Model(coords={dim: observed[dim].values for dim in observed.dims}) as model:
        y = composition(
            "y", observed, np.array(sizes), pm.LogNormal("scale") * np.tile(P, (len(rows), 1)), kind, dispersion
        )
    flat = FlatModel(model)
    return flat.compile(model.logp([y], sum=False)).values(flat.start[None])[0][0]


def test_multinomial_with_zeros_missing_cells_and_fractional_sizes():
    ours = density("multinomial", [[0, 4, 6], [np.nan, 4, 6], [1, 1, 1], [1, 1, 2]], [10, 10, 0, 2.5])
    counts = 2.5 * np.array([0.25, 0.25, 0.5])
    fractional = special.gammaln(3.5) - special.gammaln(counts + 1).sum() + counts @ np.log(P)
    expected = [float(stats.multinomial.logpmf([0, 4, 6], 10, P)), stats.binom.logpmf(4, 10, 0.375), 0, fractional]
    assert ours == pytest.approx(expected)


def test_dirichlet_multinomial():
    expected = stats.dirichlet_multinomial.logpmf([0, 4, 6], 0.7 * 10 * P, 10)
    assert density("dirichlet-multinomial", [[0, 4, 6]], [10], 0.7) == pytest.approx([expected])


def test_logistic_normal_is_a_normal_on_log_ratios():
    shares = np.array([0.1, 0.4, 0.5])
    ratios = stats.multivariate_normal(np.log(P[:2] / P[2]), 0.3**2 * (np.eye(2) + 1))
    expected = ratios.logpdf(np.log(shares[:2] / shares[2])) - np.log(shares).sum()
    assert density("logistic-normal", [shares], [10], 0.3) == pytest.approx([expected])
