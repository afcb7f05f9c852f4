import numpy as np
import pymc as pm
import pytest
import xarray as xr
from helpers import values_at

from baranov.blocks import observations
from baranov.blocks.priors import Prior
from baranov.blocks.processes import AR1, Blocks, RandomWalk, YearEffects, through_time
from baranov.blocks.settings import SettingError
from baranov.inference.program import FlatModel

YEARS = np.arange(2000, 2006)


def log_draws(process):
    with pm.Model(coords={"year": YEARS}):
        return np.log(pm.draw(through_time("q", process, YEARS), 20_000, random_seed=1, mode="FAST_COMPILE"))


def test_a_walk_has_the_stated_steps():
    draws = log_draws(RandomWalk(level=2.0, sd=0.1, sd_factor={2003: 3}, breaks=[2005], break_sd=0.4))
    np.testing.assert_allclose(draws[:, 0], np.log(2))
    np.testing.assert_allclose(np.diff(draws).std(axis=0), [0.1, 0.1, 0.3, 0.3, 0.5], rtol=0.03)


def test_an_estimated_sd_mixes_over_its_prior():
    draws = log_draws(YearEffects(level=1.0, sd=Prior(dist="HalfNormal", sigma=0.2)))
    assert draws.std() == pytest.approx(0.2, rel=0.03)


def test_ar1_is_stationary_with_the_stated_correlation():
    draws = log_draws(AR1(level=1.0, sd=0.5, rho=0.7))
    np.testing.assert_allclose(draws.std(axis=0), 0.5, rtol=0.03)
    np.testing.assert_allclose(np.corrcoef(draws.T)[0], 0.7 ** np.arange(6), atol=0.03)


def test_blocks_change_in_the_years_named():
    with pm.Model(coords={"year": YEARS}) as model:
        blocks = Blocks(level=Prior(dist="LogNormal", median=1, sigma=1), starts=[2004, 2002])
        pm.Deterministic("q", through_time("q", blocks, YEARS), dims="year")
    np.testing.assert_allclose(values_at(FlatModel(model), np.log([1, 2, 3]))["q"], [1, 1, 2, 2, 3, 3])


def test_a_break_outside_the_years_is_refused():
    with pm.Model(coords={"year": YEARS}), pytest.raises(SettingError, match="1990"):
        through_time("q", RandomWalk(level=1.0, sd=0.1, breaks=[1990]), YEARS)


def test_observations_draw_from_their_density_and_masks_drop_cells():
    observed = xr.DataArray([1.0, np.nan, 0.0, 2.0, 3.0, 4.0], {"year": YEARS})
    with pm.Model(coords={"year": YEARS}) as model:
        y = observations.lognormal("y", observed, pm.LogNormal("level") * 0 + 2.0, 0.3)
    assert y.tag.attrs == {"fitted": 4, "zeros_left_out": 1}
    draws = np.log(pm.draw(y, 5000, random_seed=1, mode="FAST_COMPILE")[:, 0])
    assert (draws.mean(), draws.std()) == pytest.approx((np.log(2), 0.3), rel=0.03)
    flat = FlatModel(model)
    (cells,) = flat.compile(model.logp([y], sum=False)).values(flat.start[None])
    from scipy.stats import lognorm

    np.testing.assert_allclose(cells[0], np.where(observed > 0, lognorm.logpdf(observed, 0.3, scale=2), 0))
